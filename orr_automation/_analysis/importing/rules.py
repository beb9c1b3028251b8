"""What is left once clusters and groups are known: each router's own settings and policies."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from orr_automation._analysis.importing.groups import unranked
from orr_automation._analysis.importing.mesh import in_order
from orr_automation._analysis.importing.routers import Routers
from orr_automation._analysis.importing.sessions import AT_EXCHANGE, End, Sessions
from orr_automation._model.policy import Policy, policies_used
from orr_automation._model.speaker import Neighbor, Speaker
from orr_automation._model.values import Family, Frozen
from orr_automation._reference.design import Design

Setting = tuple[str, Any]
Scope = tuple[tuple[str, ...], tuple[Family, ...]]
_AS_NAMED = (
    *("next_hop", "import_policy", "export_policy", "default_originate", "best_external"),
    *("diverse_path", "weight", "send_communities", "aigp", "cluster_id"),
)


def plain(model: Frozen) -> dict[str, Any]:
    return model.model_dump(mode="json", exclude_defaults=True)


def router_keys(speaker: Speaker) -> dict[str, Any]:
    member = any(end.role == "route-server" for end in speaker.neighbors)
    return {
        "peers": [plain(peer) for peer in speaker.peers if not member],
        "prefer_external": (speaker.prefer_external and not member) or None,
        "listen": sorted({end.address for end in speaker.listen}),
        "originates": [plain(each) for each in speaker.originates],
        "decision": plain(speaker.decision),
        "multipath": {family: plain(each) for family, each in speaker.multipath.items()},
        "client_to_client": None if speaker.client_to_client else False,
        "rewrites_reflected": speaker.rewrites_reflected,
        "vrfs": {name: plain(vrf) for name, vrf in speaker.vrfs.items()},
        "tunnels": speaker.tunnels or None,
        "installs": None if speaker.installs else False,
    }


def policies(sessions: Sessions) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The policies that several routers have alike, and by router the others."""
    names: dict[str, set[str]] = defaultdict(set)
    for end in sessions.ends:
        names[end.router].update(end.config.import_policy or (), end.config.export_policy or ())
    used = {r: policies_used(found, sessions.speakers[r].policies) for r, found in names.items()}
    versions: dict[str, list[Policy]] = defaultdict(list)
    for name, policy in (item for found in used.values() for item in found.items()):
        versions[name].append(policy)
    alike = {
        name: found[0] for name, found in versions.items() if found[1:] and len(set(found)) == 1
    }
    shared = {
        name: policy
        for name, policy in sorted(alike.items())
        if all(set(each.calls()) <= alike.keys() for each in policies_used([name], alike).values())
    }
    own = {
        r: {n: plain(p) for n, p in found.items() if n not in shared} for r, found in used.items()
    }
    return {name: plain(policy) for name, policy in shared.items()}, own


def neighbor_rules(sessions: Sessions, draft: Design) -> dict[str, list[dict[str, Any]]]:
    """By router, the fewest rules that make the draft's ends the configured ones."""
    drafted = {(n, e.address, e.family): e for n, s in draft.speakers.items() for e in s.neighbors}
    by_router: dict[str, list[End]] = defaultdict(list)
    wanted: dict[str, dict[Setting, list[End]]] = defaultdict(lambda: defaultdict(list))
    for end in sessions.ends:
        if assumed := drafted.get((end.router, end.config.address, end.config.family)):
            by_router[end.router].append(end)
            for setting in _settings(end, assumed, sessions.routers):
                wanted[end.router][setting].append(end)
    return {name: _rules(found, by_router[name]) for name, found in wanted.items()}


def _settings(end: End, assumed: Neighbor, routers: Routers) -> Iterator[Setting]:
    config = end.config
    for key in _AS_NAMED:
        if getattr(config, key) != getattr(assumed, key):
            yield key, getattr(config, key)
    if config.role != assumed.role and "client" in (config.role, assumed.role):
        yield "client", config.role == "client"
    if (config.send, config.send_prefixes) != (assumed.send, assumed.send_prefixes):
        yield "add_path", config.send
        if config.send_prefixes:
            yield "add_path_prefixes", config.send_prefixes
    if end.far and end.far.send != "best" and not config.receive:
        yield "add_path_receive", False
    has, gets = unranked(config.view), assumed.view
    rooted = {has.by, gets.by} <= {"own", "root", "client"} or has.by == "own"
    roots = routers.named(has.roots)
    if rooted and config.role not in AT_EXCHANGE and roots != routers.named(gets.roots):
        yield "roots", tuple(roots)
        if not has.fallback:
            yield "fallback", False


def _rules(wanted: Mapping[Setting, list[End]], every: list[End]) -> list[dict[str, Any]]:
    sessions: dict[Family, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for end in every:
        sessions[end.config.family][end.other].add(end.config.address)
    rules: dict[Scope, dict[str, Any]] = defaultdict(dict)
    for (key, value), ends in wanted.items():
        for scope in _scopes(ends, sessions):
            rules[scope][key] = list(value) if isinstance(value, tuple) else value
    return [
        {key: list(each) for key, each in (("to", to), ("families", families)) if each} | keys
        for (to, families), keys in sorted(rules.items(), key=lambda item: item[0])
    ]


def _scopes(ends: list[End], sessions: Mapping[Family, Mapping[str, set[str]]]) -> Iterator[Scope]:
    """`to` and `families` that select just these ends, each left empty where it means all."""
    chosen: dict[Family, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for end in ends:
        chosen[end.config.family][end.other].add(end.config.address)
    by_neighbors: dict[tuple[str, ...], list[Family]] = defaultdict(list)
    for family, found in chosen.items():
        whole = (([n] if at == sessions[family][n] else sorted(at)) for n, at in found.items())
        listed = tuple(sorted(each for some in whole for each in some))
        by_neighbors[() if found == sessions[family] else listed].append(family)
    for to, families in by_neighbors.items():
        yield to, () if len(families) == len(sessions) else tuple(in_order(families))
