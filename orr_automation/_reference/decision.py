"""The decision process (RFC 4271 9.1.2.2, RFC 4456 9, RFC 7311 4)."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache
from ipaddress import ip_address
from itertools import takewhile
from math import inf
from typing import Any, NamedTuple

from orr_automation._model import settings
from orr_automation._model.communities import TARGET
from orr_automation._model.routes import ORIGINS, Route, as_path_length, neighbor_as
from orr_automation._model.speaker import Behaviour, Role
from orr_automation._model.values import MAX_U32, Origin


class Path(NamedTuple):
    """A route as one router holds it."""

    route: Route
    local_pref: int
    length: int
    neighbor_as: int
    learned_from: str | None = None
    """None at the gateway."""
    role: Role | None = None
    """What `learned_from` is to the holder."""
    originator: float = inf
    """ORIGINATOR_ID, or without one the neighbour's router ID."""
    cluster_list: tuple[str, ...] = ()
    confederation_path: tuple[int, ...] = ()
    peer: float = inf
    next_hop: str | None = None
    """None if the holder originates the route, or if the eBGP neighbour is not known."""
    via: str = ""
    """Where the next hop is; see `next_hops`. At the gateway, the gateway."""
    med: int | None = None
    origin: Origin = "igp"
    weight: int = 0
    communities: frozenset[str] = frozenset()
    """With the route targets."""
    aigp: int | None = None
    cluster_id: str | None = None
    """That of the session on which it came, if it is not the holder's."""

    @classmethod
    def at_gateway(cls, route: Route) -> "Path":
        next_hop = route.next_hop or route.peer
        return cls(
            route,
            route.local_pref,
            as_path_length(route.as_path),
            neighbor_as(route.as_path),
            originator=number(route.peer_id),
            peer=number(route.peer),
            next_hop=next_hop if number(next_hop) else None,
            via=route.at,
            med=route.med or (0 if route.zero_med else None),
            origin=route.origin,
            weight=route.weight,
            communities=frozenset((*route.communities, *(TARGET + t for t in route.route_targets))),
            aigp=route.aigp,
        )

    @property
    def gateway(self) -> str:
        """Where it entered the AS."""
        return self.route.at

    @property
    def is_local(self) -> bool:
        """The holder originates it."""
        return self.learned_from is None and self.route.source != "ebgp"

    @property
    def is_external(self) -> bool:
        """The holder has it from an eBGP neighbour of its own."""
        return self.learned_from is None and self.route.source == "ebgp"

    @property
    def as_path(self) -> str:
        """With the member ASes that it has crossed, and the AS that announced it at an exchange."""
        announced = self.length > as_path_length(self.route.as_path)
        added = (*self.confederation_path, *([self.neighbor_as] if announced else ()))
        return " ".join((*map(str, added), self.route.as_path)).strip()


@cache
def number(address: str | None) -> float:
    """Addresses compare as numbers; an unknown one is the highest."""
    return int(ip_address(address)) if address else inf


class Step(NamedTuple):
    name: str
    survivors: Callable[[Collection[Path], Collection[Path]], list[Path]]
    """Those of the contenders that none of the rivals beats."""
    by_arrival: bool = False
    """The order in which paths arrived has a say here; `survivors` gives one of the results."""


Decision = tuple[Step, ...]
ATTRIBUTE_STEPS = (
    "prefer_external",
    "weight",
    "LOCAL_PREF",
    "locally originated",
    "AIGP",
    "AS path length",
    "origin",
    "MED",
)
OLDEST = Step("age", lambda contenders, _: list(contenders), by_arrival=True)
_TIE_BREAKS: dict[settings.TieBreak, tuple[str, Callable[[Path], float]]] = {
    "router-id": ("originator ID", lambda p: p.originator),
    "cluster-list": ("cluster list length", lambda p: len(p.cluster_list)),
    "peer-address": ("peer address", lambda p: p.peer),
}
_AFTER_DISTANCE = {OLDEST.name, *(name for name, _ in _TIE_BREAKS.values()), "tie"}


def decision_process(
    distance: Callable[[str], float],
    *,
    switches: settings.Decision | None = None,
    behaviour: Behaviour | None = None,
    prefer_external: bool = False,
    confederation_first: bool = False,
    policy: Mapping[str, int] | None = None,
    tolerance: int = 0,
    cost: Callable[[str], float] | None = None,
) -> Decision:
    """The steps in order, given the distance to each `via` and its place in a policy.

    AIGP adds `cost`, where distance is no IGP cost.
    """
    switches, behaviour = switches or settings.Decision(), behaviour or Behaviour()
    order, metric, skipped = policy or {}, cost or distance, switches.ignore
    steps = (
        prefer_external and _lowest("prefer_external", lambda p: p.learned_from is not None),
        _lowest("weight", lambda p: -p.weight),
        _lowest("LOCAL_PREF", lambda p: -p.local_pref),
        behaviour.prefers_local and _lowest("locally originated", lambda p: not p.is_local),
        bool(order) and _lowest("gateway policy", lambda p: order.get(p.via, inf)),
        switches.aigp
        and _lowest("AIGP", lambda p: inf if p.aigp is None else p.aigp + metric(p.via)),
        "as-path" not in skipped and _lowest("AS path length", lambda p: p.length),
        _lowest("origin", lambda p: ORIGINS.index(p.origin)),
        "med" not in skipped and _lowest_med(switches),
        _lowest("eBGP over iBGP", lambda p: p.learned_from is not None),
        confederation_first and _lowest("other member AS", lambda p: p.role != "confederation"),
        "distance" not in skipped and _lowest("distance", lambda p: distance(p.via), tolerance),
        switches.oldest_external and OLDEST,
        *(_lowest(*_TIE_BREAKS[name]) for name in switches.order or behaviour.order),
        _lowest("tie", _arbitrary),
    )
    return tuple(step for step in steps if isinstance(step, Step))


def _lowest(name: str, key: Callable[[Path], Any], tolerance: int = 0) -> Step:
    def survivors(contenders: Collection[Path], rivals: Collection[Path]) -> list[Path]:
        lowest = min(map(key, rivals))
        limit = lowest + tolerance if tolerance else lowest
        return [path for path in contenders if key(path) <= limit]

    return Step(name, survivors)


def _lowest_med(switches: settings.Decision) -> Step:
    missing = MAX_U32 if switches.missing_med_worst else 0

    def med(path: Path) -> int:
        return missing if path.med is None else path.med

    def survivors(contenders: Collection[Path], rivals: Collection[Path]) -> list[Path]:
        lowest: dict[int, float] = defaultdict(lambda: inf)
        for path in rivals:
            lowest[path.neighbor_as] = min(lowest[path.neighbor_as], med(path))
        return [path for path in contenders if med(path) <= lowest[path.neighbor_as]]

    def among_those_with_one(contenders: Collection[Path], rivals: Collection[Path]) -> list[Path]:
        def beats(rival: Path, path: Path) -> bool:
            compared = switches.always_compare_med or rival.neighbor_as == path.neighbor_as
            return compared and None not in (rival.med, path.med) and med(rival) < med(path)

        return [path for path in contenders if not any(beats(rival, path) for rival in rivals)]

    if switches.missing_med_skips:
        return Step("MED", among_those_with_one, by_arrival=True)
    if switches.always_compare_med:
        return _lowest("MED", med)
    return Step("MED", survivors, by_arrival=not switches.deterministic_med)


def _arbitrary(path: Path) -> tuple[object, ...]:
    """BGP leaves what remains to chance; this order keeps results independent of input order."""
    route = path.route
    within_gateway = number(route.peer_id), number(route.peer), path.neighbor_as, route.as_path
    way = path.cluster_list, path.confederation_path, path.next_hop or ""
    return route.at, *within_gateway, route.local_pref, *way, sorted(path.communities), route.source


def losers(decision: Decision, paths: Collection[Path]) -> Iterator[tuple[Path, str]]:
    """Each path but the best, with the step at which it lost."""
    for step in decision if paths else ():
        survivors = step.survivors(paths, paths)
        yield from ((path, step.name) for path in paths if path not in survivors)
        paths = survivors


def best(decision: Decision, paths: Collection[Path]) -> Path | None:
    """The winner; of several that the order of arrival allows, the one that the RFC picks."""
    left = surviving(decision, paths)
    return min(left, key=repr) if len(left) > 1 else next(iter(left), None)


def surviving(decision: Decision, paths: Collection[Path]) -> Collection[Path]:
    for step in decision:
        if len(paths) <= 1:
            break
        paths = step.survivors(paths, paths)
    return paths


def through_distance(decision: Decision) -> Decision:
    """The steps that two paths must tie on to share traffic."""
    return tuple(takewhile(lambda step: step.name not in _AFTER_DISTANCE, decision))
