"""The steps of the decision from AS path length to MED, as a router's switches have them."""

from collections.abc import Collection
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._model.routes import RouteTable
from orr_automation._model.speaker import Speaker
from orr_automation._model.values import MAX_U32

Rows = NDArray[np.integer]
"""Rows of a route table, slot by class."""


class Rules(NamedTuple):
    as_path: bool = True
    med: Literal["same-as", "always", "never"] = "same-as"
    missing_med: int = 0

    @classmethod
    def of(cls, speaker: Speaker) -> "Rules":
        switches = speaker.decision
        return cls(
            "as-path" not in switches.ignore,
            "never"
            if "med" in switches.ignore
            else "always"
            if switches.always_compare_med
            else "same-as",
            MAX_U32 if switches.missing_med_worst else 0,
        )

    def quality(self, length: NDArray[Any], origin: NDArray[Any]) -> NDArray[np.int32]:
        """AS path length and origin in one number; lower is better."""
        return np.asarray(length.astype(np.int32) * (4 * self.as_path) + origin)

    def meds(self, table: RouteTable, rows: Rows) -> NDArray[np.uint32]:
        med = table.med[rows]
        if self.missing_med:
            med[lacks_med(table, rows)] = self.missing_med
        return med


STANDARD = Rules()


def filled_in_med_counts(speakers: Collection[Speaker]) -> bool:
    """A reflector gives paths the MED 0, and some router tells that from a missing one."""
    return any(each.behaviour.reflects_zero_med for each in speakers) and any(
        each.decision.missing_med_worst or each.decision.missing_med_skips for each in speakers
    )


def lacks_med(table: RouteTable, rows: Rows) -> NDArray[np.bool_]:
    lacks: NDArray[np.bool_] = table.med[rows] == 0
    if column := table.optional.get("zero_med"):
        lacks &= ~np.array(column.values, np.bool_)[column.codes[rows]]
    return lacks


def same_as_path(table: RouteTable, rows: Rows) -> NDArray[np.bool_]:
    """Slot by slot by class. Texts are compared only where length and neighbour AS agree."""
    start = table.neighbor_as[rows].astype(np.int64) << 16 | table.length[rows]
    same = start[:, None] == start
    doubtful = same.sum(axis=0) > 1
    hashes = np.zeros(rows.shape, np.int64)
    hashes[doubtful] = as_path_hashes(table, rows[doubtful])
    return np.asarray(same & (hashes[:, None] == hashes))


def as_path_hashes(table: RouteTable, rows: Rows) -> NDArray[np.int64]:
    texts = map(table.as_paths.__getitem__, table.as_path[rows].ravel().tolist())
    return np.fromiter(map(hash, texts), np.int64, rows.size).reshape(rows.shape)
