"""The best path where the order of arrival has a say, and where the table is only partly known.

A router that keeps the older of two equal eBGP paths may end with either. One that compares paths
in pairs as they come may end with any path from which a chain of wins leads to all the others.
"""

from collections.abc import Collection
from functools import cache

from orr_automation._reference.decision import OLDEST, Decision, Path, best, surviving

Paths = frozenset[Path]


def winners(decision: Decision, paths: Collection[Path]) -> list[Path]:
    """Each path that is best after some order of arrival, the one that the RFC picks first."""
    first = best(decision, paths)
    if first is None or len(paths) == 1 or not any(step.by_arrival for step in decision):
        return [first] if first else []
    table = frozenset(paths)
    return [first, *sorted(best_bounds(decision, table, table)[1] - {first}, key=repr)]


def best_bounds(decision: Decision, sure: Paths, possible: Paths) -> tuple[Paths, Paths]:
    """What must and what may be best, in any table between `sure` and `possible`.

    At each step a path is out if a sure rival beats it, and sure if no possible rival does.
    """
    low, high = list(sure), list(possible)
    for place, step in enumerate(decision):
        if not low or len(high) == 1:
            break
        if step is OLDEST and all(path.is_external for path in high):
            return Paths(), Paths(high)
        if step.by_arrival and step is not OLDEST and _med_is_no_order(high):
            return _in_pairs(decision[place:], low, high)
        low, high = step.survivors(low, high), step.survivors(high, low)
    if len(low) > 1 and len(low) == len(high):
        low = high = [min(low, key=repr)]
    return Paths(low if len(high) == 1 else ()), Paths(high)


def _med_is_no_order(paths: list[Path]) -> bool:
    """It compares some of these paths and not others."""
    groups, meds = {path.neighbor_as for path in paths}, {path.med for path in paths}
    some_lack_one = None in meds and len(meds) > 2  # which matters with `missing_med_skips`
    return some_lack_one or 1 < len(groups) < len({(p.neighbor_as, p.med) for p in paths})


def _in_pairs(decision: Decision, sure: list[Path], possible: list[Path]) -> tuple[Paths, Paths]:
    until_age = decision[: decision.index(OLDEST)] if OLDEST in decision else decision

    @cache
    def may_beat(path: Path, rival: Path) -> bool:
        either = until_age if path.is_external and rival.is_external else decision
        return path in surviving(either, (path, rival))

    def leads_to_all(path: Path) -> bool:
        beaten, pending = {path}, [path]
        while pending:
            winner = pending.pop()
            pending += (new := [p for p in possible if p not in beaten and may_beat(winner, p)])
            beaten.update(new)
        return beaten.issuperset(sure)

    high = Paths(filter(leads_to_all, possible))
    return high if len(high) == 1 else Paths(), high
