"""Who peers with whom, in the intent's terms: clusters, families, and the exceptions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, get_args

from orr_automation._analysis.importing.sessions import AT_EXCHANGE, Sessions
from orr_automation._model.values import Family
from orr_automation._reference.design import Design

Pair = tuple[str, str]
Carried = dict[Pair, dict[Pair, set[Family]]]
"""By two routers in name order, and then by their addresses, the families of each session."""


def in_order(families: Iterable[Family]) -> list[Family]:
    return sorted(set(families), key=get_args(Family).index)


def families(sessions: Sessions) -> tuple[list[Family], dict[str, list[Family]]]:
    """Those of the whole network, and of each router that has fewer."""
    own: dict[str, set[Family]] = {
        name: {end.family for end in (*speaker.neighbors, *speaker.listen)}
        for name, speaker in sessions.speakers.items()
    }
    for end in (end for end in sessions.ends if end.far is None):
        own.setdefault(end.other, set()).add(end.config.family)
    every = in_order(family for found in own.values() for family in found) or ["ipv4"]
    return every, {name: in_order(found) for name, found in own.items() if found != set(every)}


def clusters(sessions: Sessions) -> dict[str, Any]:
    """Reflectors form one cluster if they have the same clients and peer with each other."""
    speakers = sessions.speakers
    served: dict[str, set[str]] = {
        name: set()
        for name, speaker in speakers.items()
        if any(end.role == "client" for end in (*speaker.neighbors, *speaker.listen))
    }
    for end in sessions.having("client"):
        served[end.router].add(end.other)
    peering = {(end.router, end.other) for end in sessions.ends}
    ids = [speakers[name].cluster_id or speakers[name].router_id for name in served]
    found: list[tuple[list[str], dict[str, Any]]] = []
    for name, cluster_id in sorted(zip(served, ids, strict=True)):
        keys: dict[str, Any] = {"clients": sorted(served[name])}
        if cluster_id != speakers[name].router_id or ids.count(cluster_id) > 1:
            keys["cluster_id"] = cluster_id
        alike = (
            reflectors
            for reflectors, others in found
            if others == keys and all((name, each) in peering for each in reflectors)
        )
        if (reflectors := next(alike, None)) is None:
            found.append((reflectors := [], keys))
        reflectors.append(name)
    return {
        "core" if len(found) == 1 else reflectors[0]: {"reflectors": reflectors, **keys}
        for reflectors, keys in found
    }


def is_full_mesh(sessions: Sessions) -> bool:
    """Whether most pairs of non-clients peer, so that the exceptions are the shorter list."""
    apart = {end.other for end in sessions.having("client", *AT_EXCHANGE)}
    apart |= {end.router for end in sessions.having(*AT_EXCHANGE)}
    meshes: dict[int, set[str]] = defaultdict(set)
    for end in (end for end in sessions.ends if end.other not in apart):
        meshes[end.config.asn].add(end.other)
    for name, speaker in sessions.speakers.items():
        if name not in apart and speaker.neighbors:
            meshes[speaker.asn].add(name)
    there = {
        frozenset((end.router, end.other))
        for end in sessions.having("internal")
        if apart.isdisjoint((end.router, end.other))
    }
    return 4 * len(there) >= sum(len(mesh) * (len(mesh) - 1) for mesh in meshes.values())


def exceptions(sessions: Sessions, draft: Design) -> Iterator[dict[str, Any]]:
    """The `sessions` of each pair that has others than the draft gives it."""
    actual = _carried(
        (end.router, end.source, end.other, end.config.address, end.config.family)
        for end in sessions.having("client", "internal", "confederation")
    )
    assumed = _carried(
        (name, end.local_address or "", end.name, end.address, end.family)
        for name, speaker in draft.speakers.items()
        for end in speaker.neighbors
        if end.role not in AT_EXCHANGE
    )
    routers = draft.intent.routers
    for a, b in sorted(actual.keys() | assumed.keys()):
        if actual.get((a, b)) == assumed.get((a, b)):
            continue
        if (a, b) not in actual:
            yield {"a": a, "b": b, "families": []}
        for (at_a, at_b), carried in sorted(actual.get((a, b), {}).items()):
            usual = (at_a, at_b) == (routers[a].loopback, routers[b].loopback)
            addresses = (
                {} if usual and "ipv6" not in carried else {"a_address": at_a, "b_address": at_b}
            )
            yield {"a": a, "b": b, "families": in_order(carried), **addresses}


def _carried(ends: Iterable[tuple[str, str, str, str, Family]]) -> Carried:
    found: Carried = defaultdict(lambda: defaultdict(set))
    for router, source, other, address, family in ends:
        (a, at_a), (b, at_b) = sorted(((router, source), (other, address)))
        found[a, b][at_a, at_b].add(family)
    return dict(found)
