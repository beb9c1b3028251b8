"""Pick K columns of a cost matrix so that the rows' cheapest picks sum to the least: p-median."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from orr_automation._analysis.grouping.demand import Matrix

SEARCHED = 320
"""A matrix with more rows and columns is searched in a summary of about this many."""
CACHED = 1 << 16
"""About how many cells are worked on at once."""


def total(costs: Matrix, columns: list[int]) -> float:
    return float(costs[:, columns].min(axis=1).sum())


class Medians:
    """The search is seeded."""

    def __init__(self, costs: Matrix) -> None:
        self.costs = costs

    def best(self, count: int, start: list[int], shakes: int, *, polish: bool = True) -> list[int]:
        """From `start`, which may have fewer columns. The result is never worse."""
        costs = self.costs
        if costs.size <= SEARCHED**2:
            return sorted(_searched(costs, count, start, shakes)[0])
        merged, pool = self._summary
        pool = list(dict.fromkeys((*start, *pool, *range(count))))
        found = _searched(merged[:, pool], count, list(range(len(start))), shakes)
        tried = [[pool[place] for place in each] for each in found[: 5 if polish else 1]]
        tried = [_centred(costs, _centred(merged, each)) for each in tried]
        best = min(tried, key=lambda columns: total(costs, columns))
        if start and total(costs, best) > total(costs, start):
            best = _grown(costs, start, count)
        return sorted(_swapped(costs, best) if polish else best)

    @cached_property
    def _summary(self) -> tuple[Matrix, list[int]]:
        """Rows that like the same columns are summed. The columns that suit those stay."""
        costs, rng = self.costs, np.random.default_rng(0)
        favourites = costs.argmin(axis=1)
        least = costs[np.arange(len(costs)), favourites]
        paid, pool = np.full(len(costs), costs.max() + 1), list[int]()
        while len(pool) < SEARCHED // 2 and (loss := paid - least).any():
            pool.append(int(favourites[rng.choice(len(costs), p=loss / loss.sum())]))
            paid = np.minimum(paid, costs[:, pool[-1]])
        merged = _sums(costs, costs[:, pool].argmin(axis=1), len(pool))
        # The best column for many rows is seldom the favourite of any, so draw groups of all sizes.
        for size in rng.integers(1, min(len(pool), 32) + 1, 24).tolist():
            pool += _centred(merged, rng.permutation(pool[: len(merged)])[:size].tolist())
        return merged, list(dict.fromkeys(pool))


def cover(allowed: NDArray[np.bool_]) -> list[int]:
    """The fewest columns that give every row a true entry."""
    from scipy.optimize import LinearConstraint, milp  # it is slow to load

    ones = np.ones(allowed.shape[1], int)
    constraint = LinearConstraint(csr_array(allowed).astype(float), lb=1)
    solved = milp(ones, constraints=constraint, integrality=ones, options={"node_limit": 2000})
    assert solved.x is not None  # all columns together are a solution
    return np.flatnonzero(solved.x > 0.5).tolist()


def _searched(costs: Matrix, count: int, start: list[int], shakes: int) -> list[list[int]]:
    """Grow `start` greedily, swap while that helps, then shake and swap again. Best first."""
    best = _swapped(costs, _grown(costs, start, count))
    found = {frozenset(best): best}
    rng = np.random.default_rng(count)
    for _ in range(shakes if 1 < count < costs.shape[1] else 0):
        if not total(costs, best):
            break
        size = int(rng.integers(2, min(count, 6) + 1))
        kept = rng.permutation(best)[size:].tolist()
        others = np.setdiff1d(np.arange(costs.shape[1]), kept)
        tried = _swapped(costs, kept + rng.choice(others, size, replace=False).tolist())
        found.setdefault(frozenset(tried), tried)
        if total(costs, tried) < total(costs, best):
            best = tried
    return sorted(found.values(), key=lambda columns: total(costs, columns))


def _grown(costs: Matrix, columns: list[int], count: int) -> list[int]:
    columns = list(columns)
    while len(columns) < min(count, costs.shape[1]):
        now = costs[:, columns].min(axis=1, initial=np.inf)
        totals = np.minimum(costs, now[:, None]).sum(axis=0)
        totals[columns] = np.inf
        columns.append(int(totals.argmin()))
    return columns


def _sums(costs: Matrix, owners: NDArray[np.intp], count: int) -> Matrix:
    """By owner, the sum of its rows."""
    rows = np.arange(len(costs))
    return np.asarray(csr_array((np.ones(len(rows)), (owners, rows)), (count, len(rows))) @ costs)


def _centred(costs: Matrix, columns: list[int]) -> list[int]:
    """Give the rows of each column the one that suits them best, until none changes."""
    while True:
        better = _sums(costs, costs[:, columns].argmin(axis=1), len(columns)).argmin(axis=1)
        if len(set(better)) < len(columns) or total(costs, [*better]) >= total(costs, columns):
            return columns
        columns = better.tolist()


def _swapped(costs: Matrix, columns: list[int]) -> list[int]:
    """Make the best single exchange of a column until none helps."""
    step = CACHED // costs.shape[1] + 1
    while len(columns) > 1:
        picked = costs[:, columns]
        first, second = np.partition(picked, 1, axis=1)[:, :2].T
        served = np.equal.outer(np.arange(len(columns)), picked.argmin(axis=1)).astype(float)
        totals = np.zeros((len(columns), costs.shape[1]))
        for start in range(0, len(costs), step):
            rows = slice(start, start + step)
            without = np.minimum(costs[rows], second[rows, None])
            totals += served[:, rows] @ without
            totals += (1 - served[:, rows]) @ np.minimum(without, first[rows, None], out=without)
        totals[:, columns] = np.inf
        leaving, entering = np.unravel_index(totals.argmin(), totals.shape)
        if totals[leaving, entering] >= first.sum() * (1 - 1e-12):
            break
        columns[leaving] = int(entering)
    return columns
