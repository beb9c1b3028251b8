"""From a running config and the intent's speaker to the config that the router should have.

    text -> config tree -> speaker -> what differs -> written in place -> read back

Reading back makes every platform safe alike: an edit that leaves something undone, or that changes
what nobody asked for, is refused.
"""

from dataclasses import dataclass, replace

from orr_automation._model.discovered import RunningConfig
from orr_automation._model.errors import UncheckedError
from orr_automation._model.plan import Edit
from orr_automation._model.speaker import OWN_VIEW, Neighbor, Speaker, accepting
from orr_automation._model.wording import listing
from orr_automation._platforms.common.compare import differences, is_stated
from orr_automation._platforms.common.edits import edit_between
from orr_automation._platforms.common.probing import Chain, told_apart
from orr_automation._platforms.common.settings import statement_of
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import Difference, Platform, Target

_CHAINS = ("import_policy", "export_policy")
_OF_POLICY = (*_CHAINS, "policies")


class NotWritableError(UncheckedError):
    """The config cannot be made the intent's without a surprise."""


@dataclass(frozen=True, eq=False)
class Revision:
    """One router's config as it is, and as it would be."""

    old: Tree
    new: Tree
    before: RunningConfig
    after: RunningConfig
    edit: Edit
    asked: tuple[Difference, ...]
    kept: tuple[Difference, ...]
    """Where the router stays unlike the intent, which did not ask for a change there."""
    resets: frozenset[str]

    @property
    def changes(self) -> bool:
        return bool(self.edit.replacements)


def revise(platform: Platform, running: str, target: Target) -> Revision:
    old, before = platform.parse(running), _read(platform, running, target)
    asked, kept = sorted_out(platform, old, before.speaker, target)
    new = old.clone()
    if asked or target.speaker.asn or (target.is_root and target.capabilities.configures_roots):
        platform.write(new, target, asked)
    edit = edit_between(old, new, platform.ordered)
    if not edit.replacements:
        _refuse_undone(asked)
        _refuse_other_policies(before.speaker, before.speaker, target.speaker)
        return Revision(old, old, before, before, edit, (), kept, frozenset())
    after = _read(platform, platform.text(new), target)
    undone, left = sorted_out(platform, new, after.speaker, target)
    _refuse_undone(undone)
    _refuse_other_policies(before.speaker, after.speaker, target.speaker)
    if any(each.setting in _OF_POLICY for each in asked):
        _refuse_unmodelled(before, after)
    if before.speaker.asn:
        _refuse_side_effects(before, after, asked, kept, left, target)
    resets = platform.resets(old, new, asked) if before.speaker.asn else set()
    return Revision(old, new, before, after, edit, asked, left, frozenset(resets))


def unrevised(platform: Platform, running: str, target: Target) -> Revision:
    config, read = platform.parse(running), _read(platform, running, target)
    return Revision(config, config, read, read, Edit(), (), (), frozenset())


def sorted_out(
    platform: Platform, config: Tree, running: Speaker, target: Target
) -> tuple[tuple[Difference, ...], tuple[Difference, ...]]:
    """The differences that the intent asks to have mended, and the others."""
    asked: list[Difference] = []
    kept: list[Difference] = []
    for difference in differences(running, target):
        stated = is_stated(difference, running, target)
        wanted = platform.asks(difference, config) if stated is None else stated
        (asked if wanted else kept).append(difference)
    return tuple(asked), tuple(kept)


def _read(platform: Platform, text: str, target: Target) -> RunningConfig:
    """With what config does not say: its platform's ways, and who uses its listen ranges."""
    running, wanted = platform.read_config(text), target.speaker
    speaker = accepting(running.speaker, (neighbor.address for neighbor in wanted.neighbors))
    named = (replace(n, name=target.names.get(n.address, n.name)) for n in speaker.neighbors)
    speaker = replace(
        speaker,
        neighbors=tuple(named),
        loopback=speaker.loopback or wanted.loopback,
        loopback6=speaker.loopback6 or wanted.loopback6,
        rival_reflectors=wanted.rival_reflectors,
        name=wanted.name,
        behaviour=wanted.behaviour,
        confederation_first=wanted.confederation_first,
    )
    return replace(running, speaker=speaker)


def _refuse_undone(undone: tuple[Difference, ...]) -> None:
    # A policy may read back in other terms than it was written in, so it is judged by its effect.
    if missing := [each for each in undone if each.setting != "policies"]:
        raise NotWritableError(f"orr cannot write this in place: {listing(missing, 3)}")


def _refuse_other_policies(before: Speaker, after: Speaker, wanted: Speaker) -> None:
    """Each session's policies act as the intent's do, or where that names none, as they did."""
    had, gets = ({(n.address, n.family): n for n in s.neighbors} for s in (before, wanted))
    tried = set()
    for end in after.neighbors:
        key = end.address, end.family
        for setting in _CHAINS:
            stated = getattr(gets.get(key), setting, None)
            if stated is None and key not in had:
                continue
            due = (getattr(had[key], setting) or ()) if stated is None else stated
            has = getattr(end, setting) or ()
            if (case := (due, has, stated is None, end.family)) in tried:
                continue
            tried.add(case)
            model = Chain(due, (before if stated is None else wanted).policies)
            if route := told_apart(Chain(has, after.policies), model, end.family):
                unlike = "before" if stated is None else "the intent says"
                raise NotWritableError(
                    f"its {setting} toward {end.address} ({listing(has) or 'none'}) would treat "
                    f"a route to {route.prefix} otherwise than {unlike}"
                )


def _refuse_unmodelled(before: RunningConfig, after: RunningConfig) -> None:
    had, has = (
        {statement_of(each.text) for each in config.unmodelled} for config in (before, after)
    )
    if added := sorted(has - had):
        raise NotWritableError(f"orr could not tell what it would write: {listing(added, 3)}")


def unranked(end: Neighbor | None) -> Neighbor | None:
    """A reflector with fixed rankings fixes its own view too, which means the same as before."""
    return replace(end, view=OWN_VIEW) if end and end.view.by == "own" else end


def _refuse_side_effects(
    before: RunningConfig,
    after: RunningConfig,
    asked: tuple[Difference, ...],
    kept: tuple[Difference, ...],
    left: tuple[Difference, ...],
    target: Target,
) -> None:
    """What was not asked for must be as it was. A new session may inherit from its group."""
    had = {(n.address, n.family): n for n in before.speaker.neighbors}
    has = {(n.address, n.family): n for n in after.speaker.neighbors}
    originating = any(each.setting == "originates" for each in asked)

    def lasting(found: tuple[Difference, ...]) -> set[str]:
        ends = (
            (each, each.neighbor and (each.neighbor.address, each.neighbor.family))
            for each in found
            if each.setting != "originates" or not originating
        )
        return {str(each) for each, key in ends if key is None or (key in had and key in has)}

    moved = sorted(lasting(kept) ^ lasting(left))
    meant = {(n.address, n.family) for n in target.speaker.neighbors}
    staying = [key for key in had if key[0] in target.unpaired and key not in meant]
    staying += [(e.was.address, e.was.family) for e in kept if e.setting == "session"]
    others = {*staying, *(has.keys() - meant)}
    moved += [
        f"the {key[1]} session to {key[0]}"
        for key in sorted(others)
        if unranked(had.get(key)) != unranked(has.get(key))
    ]
    was, now, due = (
        {(route.prefix, route.rd) for route in speaker.originates}
        for speaker in (before.speaker, after.speaker, target.speaker)
    )
    if now - was - due or (was - now and not (originating and target.complete)):
        moved.append("the routes that it originates")
    if set(before.speaker.peers) - set(after.speaker.peers):
        moved.append("its eBGP neighbours")
    if moved:
        raise NotWritableError(f"the edit would also change {listing(moved, 3)}")
