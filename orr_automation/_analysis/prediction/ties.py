"""Which copy of a path a router prefers, and how that copy fares in a tie on distance."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, Bounds, Masks, Relation
from orr_automation._analysis.prediction.control_plane import ControlPlane
from orr_automation._analysis.prediction.supported import BeyondArraysError

Keys = NDArray[np.int32]
"""The steps after distance in one number; lower is better."""
LAST = np.iinfo(np.int32).max
LATER = 1 << 30
"""Added for a copy from the own member AS, where the router prefers one from another."""
MAX_SESSIONS, MAX_ROUTERS = 1 << 10, 1 << 14


def tie_key(
    plane: ControlPlane, router: str, hops: int, originator: str, peer: int
) -> tuple[int, int]:
    """A copy's key, and what each place of its gateway's router ID adds to that.

    `peer` is the place of the sender's address among the router's neighbours.
    """
    per_hop, per_id = (
        (1 << 24, 1 << 10) if plane.graph.cluster_list_first(router) else (1 << 10, 1 << 16)
    )
    key = min(hops, 63) * per_hop + peer
    return (
        (key + per_id * int(plane.id_places[plane.column[originator]]), 0)
        if originator
        else (key, per_id)
    )


def require_room(plane: ControlPlane) -> None:
    sessions = max(map(len, plane.flooding.inputs.values()), default=0)
    if sessions > MAX_SESSIONS or len(plane.routers) > MAX_ROUTERS:
        raise BeyondArraysError("too many routers for the keys that break ties")


def first_copies(held: Bounds) -> Bounds:
    """Channel by class: the paths that no earlier channel holds."""
    low = held.low & ~_earlier(held.high)
    return Bounds(low, low if held.exact else held.high & ~_earlier(held.low))


def only_copies(copies: Masks) -> Masks:
    """The paths that exactly one channel has."""
    return np.asarray(
        np.bitwise_or.reduce(copies) & ~np.bitwise_or.reduce(copies & _earlier(copies))
    )


def tie_order(batch: Batch, first: Bounds, keys: NDArray[Any]) -> Bounds:
    """Who beats whom by the keys of their first copies. `keys` is slot by channel by class."""
    absent = batch.unpack(first.high).view(np.int8) - np.int8(1)
    best = (keys | absent).view(np.uint32).min(axis=1).astype(np.int64) << 16
    best += (slots := np.arange(batch.width)[:, None])
    if first.exact:
        return Bounds(order := _before(batch, best, best), order)
    worst = ((keys | absent).max(axis=1).view(np.uint32).astype(np.int64) << 16) + slots
    return Bounds(_before(batch, worst, best), _before(batch, best, worst))


def crossed_order(batch: Batch, crossed: Bounds) -> Bounds:
    """A path from another member AS, or one of the router's own, beats the others."""

    def beats(mine: Masks, theirs: Masks) -> Relation:
        return np.asarray(batch.unpack(mine) * (batch.everything & ~theirs) & ~batch.bits[:, None])

    surely = beats(crossed.low, crossed.high)
    return Bounds(surely, surely if crossed.exact else beats(crossed.high, crossed.low))


def _before(batch: Batch, mine: NDArray[Any], theirs: NDArray[Any]) -> Relation:
    order: Relation = batch.pack(theirs[:, None] > mine) & ~batch.bits[:, None]
    return order


def _earlier(held: Masks) -> Masks:
    """For each channel, what those before it hold."""
    earlier = np.zeros_like(held)
    if held.shape[1] < 8 * len(held):
        np.bitwise_or.accumulate(held[:-1], out=earlier[1:])
    else:  # NumPy accumulates one class at a time
        for place in range(1, len(held)):
            np.bitwise_or(earlier[place - 1], held[place - 1], out=earlier[place])
    return earlier
