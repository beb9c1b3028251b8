"""An intent as its platforms will really run it."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from orr_automation._model import roles
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.intent import Intent
from orr_automation._model.settings import Multipath
from orr_automation._model.speaker import OWN_VIEW, Neighbor, Speaker
from orr_automation._model.values import Family
from orr_automation._model.wording import listing
from orr_automation._platforms import limits, platform_named
from orr_automation._platforms.capabilities import Capabilities, for_release
from orr_automation._platforms.interface import Platform, Target
from orr_automation._platforms.rankings import NoSuchViewError, Rankings
from orr_automation._reference.design import Design, design_of


@dataclass(frozen=True)
class Refused:
    routers: tuple[str, ...]
    message: str
    hint: str


@dataclass(frozen=True, eq=False)
class Deployment:
    design: Design
    """Where a platform refuses something, the speaker stays as the intent asks."""
    targets: Mapping[str, Target]
    """The BGP routers that have a platform; orr manages no others."""
    refused: tuple[Refused, ...]
    igp_only: Mapping[str, Target]
    """The routers with `bgp: false` that have a platform. Their speakers have no AS."""

    def platform(self, router: str) -> Platform:
        return platform_named(self.design.intent.routers[router].platform or "")

    def require_supported(self) -> None:
        if self.refused:
            raise InputError(Problem(each.message, hint=each.hint) for each in self.refused)

    def render(self, routers: Collection[str] | None = None) -> dict[str, str]:
        """Owned config by router. If any platform refuses anything, nothing is rendered."""
        self.require_supported()
        names = self.targets if routers is None else routers
        return {name: self.platform(name).render(self.targets[name]) for name in names}


def deployment_of(intent: Intent, families: tuple[Family, ...] | None = None) -> Deployment:
    design = design_of(intent, families)
    rankings = Rankings(intent)
    speakers = dict(design.speakers)
    refused: dict[tuple[str, limits.Refusal], list[str]] = defaultdict(list)
    able: dict[str, tuple[Platform, str, Capabilities]] = {}
    idle = {n: Speaker(r.bgp_id, 0, name=n) for n, r in intent.routers.items() if not r.bgp}
    speakers |= idle
    for name in speakers:
        router = intent.routers[name]
        if router.platform is None:
            continue
        platform = platform_named(router.platform)
        release = router.release or platform.default_release
        label = f"{platform.title} {release}"
        if (can := for_release(platform.capabilities, release)) is None:
            oldest = f"the oldest release is {platform.capabilities[0].since}"
            if router.bgp:
                refused[label, ("be configured by orr", oldest)].append(name)
            continue
        try:
            speakers[name] = _adapted(speakers[name], can, rankings)
            if can.one_path_over_ebgp and not intent.complete:
                speakers[name] = _with_one_exit(speakers[name])
        except NoSuchViewError as error:
            refused[label, (error.args[0], error.args[1])].append(name)
        else:
            able[name] = platform, release, can
    roots = {
        (intent.routers[name].platform, root)
        for name, speaker in speakers.items()
        for neighbor in speaker.neighbors
        for root in neighbor.view.roots
    }
    loopbacks = frozenset(router.loopback for router in intent.routers.values())
    loopbacks6 = {r.loopback: r.loopback6 for r in intent.routers.values() if r.loopback6}
    has_policies = any(speaker.policies for speaker in speakers.values())
    targets, names = {}, roles.names_by_address(intent)
    for name, (platform, release, can) in able.items():
        speaker, router = speakers[name], intent.routers[name]
        is_root = (router.platform, router.loopback) in roots
        target = Target(
            speaker,
            release,
            can,
            intent.igp,
            router.interface,
            is_root,
            loopbacks6,
            names=names,
            families=intent.families,
            complete=intent.complete,
            unpaired=router.unpaired,
            loopbacks=loopbacks,
            has_policies=has_policies,
        )
        targets[name] = target
        # A platform's own rules may assume a speaker that is within its capabilities.
        found = (
            ([*limits.refusals(speaker, can)] or platform.refusals(target)) if router.bgp else ()
        )
        for refusal in dict.fromkeys(found):
            refused[f"{platform.title} {release}", refusal].append(name)
    return Deployment(
        design.replacing(
            {n: _as_rendered(targets[n]) if n in targets else speakers[n] for n in design.speakers}
        ),
        {name: target for name, target in targets.items() if name not in idle},
        tuple(
            Refused(tuple(routers), f"{listing(routers)}: {label} cannot {what}", hint)
            for (label, (what, hint)), routers in refused.items()
        ),
        {name: target for name, target in targets.items() if name in idle},
    )


def _as_rendered(target: Target) -> Speaker:
    speaker = target.speaker
    if not (target.capabilities.renders_communities and target.lets_communities_pass):
        return speaker
    ends = (replace(n, send_communities=n.send_communities is not False) for n in speaker.neighbors)
    return replace(speaker, neighbors=tuple(ends))


def _without_idle_view(neighbor: Neighbor) -> Neighbor:
    """A non-client that is sent every path gets the same from any position."""
    idle = neighbor.role != "client" and neighbor.send == "all" and not neighbor.send_prefixes
    return replace(neighbor, view=OWN_VIEW) if idle else neighbor


def _with_one_exit(speaker: Speaker) -> Speaker:
    if {"confederation", "route-server"}.isdisjoint(end.role for end in speaker.neighbors):
        return speaker
    single = dict.fromkeys((end.family for end in speaker.neighbors), Multipath(ebgp=1))
    return replace(speaker, multipath={**single, **speaker.multipath})


def _adapted(speaker: Speaker, can: Capabilities, rankings: Rankings) -> Speaker:
    speaker = replace(speaker, behaviour=can.behaviour)
    if not can.views_for_non_clients and speaker.cluster_id:
        speaker = replace(speaker, neighbors=tuple(map(_without_idle_view, speaker.neighbors)))
    if can.confederation_first and speaker.confederation:
        speaker = replace(speaker, confederation_first=True)
    kinds = {neighbor.view.by for neighbor in speaker.neighbors if neighbor.role != "member"}
    if can.fixed_ranking and kinds - {"own"}:
        return rankings.fix(speaker)
    if "angle" in kinds and "root" in can.selects:
        return rankings.root(speaker, can.max_roots or 1)
    return speaker
