"""Which of its paths a router offers a neighbour: the best, ADD-PATH, best-external or diverse."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from orr_automation._model.speaker import View
from orr_automation._model.values import AddPath
from orr_automation._reference.arrival import Paths, best_bounds, winners
from orr_automation._reference.decision import Decision, Path

Bounds = tuple[Paths, Paths]
"""The paths that must be selected, and those that may."""
Alike = Callable[[Path], object]
"""A router offers at most one of the paths for which this is equal, unless it offers all."""


def _via(path: Path) -> object:
    return path.via


def _next_hop(path: Path) -> object:
    return path.via, path.next_hop


@dataclass(frozen=True, eq=False)
class Selection:
    """One run of the decision process on a router, shared by all sessions that it feeds."""

    router: str
    view: View
    process: Callable[[str, View], Decision | None]
    add_path: AddPath = "best"
    add_path_prefixes: frozenset[str] = frozenset()
    excluded: frozenset[str] = frozenset()
    """Gateways whose paths take no part."""
    best_external: bool = False
    diverse_path: bool = False
    keeps_next_hops: bool = False
    """Its own eBGP paths keep their next hops, so each counts toward a number of paths."""
    admits: Callable[[Path], bool] | None = None
    """An export policy that runs before the decision."""

    @cached_property
    def decision(self) -> Decision:
        return self.process(self.router, self.view) or ()

    def mode(self, prefix: str) -> AddPath:
        limited = self.add_path_prefixes and prefix not in self.add_path_prefixes
        return "best" if limited else self.add_path

    def eligible(self, paths: Iterable[Path]) -> Paths:
        listed = (path for path in paths if path.gateway not in self.excluded)
        return frozenset(filter(self.admits, listed) if self.admits else listed)

    def choices(self, prefix: str, paths: Paths) -> list[Paths]:
        """What it may select from eligible paths. There are several where arrival has a say."""
        mode, decision = self.mode(prefix), self.decision
        if self.diverse_path and mode == "best":
            found = [
                frozenset({second})
                for first in winners(decision, paths)
                for second in winners(decision, _unlike(first, paths, self._alike)) or [first]
            ]
            return list(dict.fromkeys(found)) or [Paths()]
        found = choices(decision, mode, paths, self._alike)
        if not (external := self._best_external(paths)):
            return found
        return [
            chosen if _has_own(chosen) else (Paths() if mode == "best" else chosen) | {path}
            for chosen in found
            for path in (external[:1] if _has_own(chosen) else external)
        ]

    def bounds(self, prefix: str, sure: Paths, possible: Paths) -> Bounds:
        """What `choices` must and may give for any table between `sure` and `possible`."""
        mode = self.mode(prefix)
        low, high = _bounds(self.decision, mode, sure, possible, self._alike)
        if self.diverse_path and mode == "best":
            if not low:
                return low, possible
            first = next(iter(low))
            rest = _unlike(first, possible, self._alike)
            low, high = best_bounds(self.decision, sure & rest, rest)
            return low, high if sure & rest else high | {first}
        if not (external := self._best_external(sure)):
            return low, high
        if mode != "best":
            return low, high.union(external)
        high = Paths(path for path in high if path.learned_from is None).union(external)
        return high if len(high) == 1 else Paths(), high

    @property
    def _alike(self) -> Alike:
        return _next_hop if self.keeps_next_hops else _via

    def _best_external(self, paths: Paths) -> list[Path]:
        if not self.best_external:
            return []
        return winners(self.decision, [path for path in paths if path.is_external])


def choices(
    decision: Decision, mode: AddPath, paths: Collection[Path], alike: Alike = _via
) -> list[Paths]:
    """The paths that an ADD-PATH mode may pick, before the reflection rules apply."""
    if mode == "all" or not paths:
        return [frozenset(paths)]
    if mode == "group-best":
        groups = (winners(decision, group) for group in _by_neighbor_as(paths))
        return list(map(frozenset, product(*groups)))
    if mode in ("best", 1):
        return [frozenset({first}) for first in winners(decision, paths)]
    found = (
        rest | {first}
        for first in winners(decision, paths)
        for rest in choices(decision, int(mode) - 1, _unlike(first, paths, alike), alike)
    )
    return list(dict.fromkeys(found))


def _bounds(decision: Decision, mode: AddPath, sure: Paths, maybe: Paths, alike: Alike) -> Bounds:
    if mode == "all":
        return sure, maybe
    if mode == "group-best":
        parts = [best_bounds(decision, sure & group, group) for group in _by_neighbor_as(maybe)]
        return Paths().union(*(p[0] for p in parts)), Paths().union(*(p[1] for p in parts))
    low, high = best_bounds(decision, sure, maybe)
    if mode in ("best", 1):
        return low, high
    if not low:
        return low, maybe
    rest = _unlike(next(iter(low)), maybe, alike)
    next_low, next_high = _bounds(decision, int(mode) - 1, sure & rest, rest, alike)
    return low | next_low, low | next_high


def _unlike(first: Path, paths: Iterable[Path], alike: Alike) -> Paths:
    return frozenset(path for path in paths if alike(path) != alike(first))


def _has_own(paths: Paths) -> bool:
    return any(path.learned_from is None for path in paths)


def _by_neighbor_as(paths: Collection[Path]) -> list[Paths]:
    groups: dict[int, set[Path]] = defaultdict(set)
    for path in paths:
        groups[path.neighbor_as].add(path)
    return [frozenset(groups[asn]) for asn in sorted(groups)]
