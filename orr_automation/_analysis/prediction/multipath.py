"""The paths that share a router's traffic with its best one, as in `_reference.multipath`."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, Masks, Relation
from orr_automation._analysis.prediction.exit_points import ExitPoints
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._analysis.prediction.rules import Rules, same_as_path
from orr_automation._model.speaker import Speaker
from orr_automation._model.values import Family, rib_of
from orr_automation._reference.decision import number


class Limit(NamedTuple):
    most: int
    same: Literal["as-path", "neighbor-as"] | None


class Sharing(NamedTuple):
    internal: Limit
    external: Limit
    rules: Rules
    survivors_only: bool
    """A path that another beats on MED takes no share, although it ties with the best."""

    @classmethod
    def of(cls, speaker: Speaker, family: Family) -> "Sharing | None":
        behaviour = speaker.behaviour
        setting = next((s for name, s in speaker.multipath.items() if rib_of(name) == family), None)
        internal = setting.ibgp if setting else 1
        external = (setting and setting.ebgp) or behaviour.ebgp_multipath
        if internal == external == 1:
            return None
        relaxed = (setting and setting.relax) or behaviour.multipath_any_as

        def limit(most: int, whole: bool) -> Limit:
            return Limit(most, None if relaxed else "as-path" if whole else "neighbor-as")

        return cls(
            limit(internal, behaviour.multipath_same_as_path),
            limit(external, behaviour.ebgp_multipath_same_as_path),
            Rules.of(speaker),
            behaviour.multipath_any_as and speaker.decision.deterministic_med,
        )


def hop_places(points: ExitPoints, numbers: Indexes) -> Indexes:
    """For some exit points, the place of each one's next hop among theirs."""
    addresses = [number(points[each].next_hop) if each >= 0 else 0 for each in numbers.tolist()]
    places = {address: place for place, address in enumerate(sorted(set(addresses)))}
    return np.array([places[each] for each in addresses], np.intp)


def sharers(
    batch: Batch,
    rules: Rules,
    limit: Limit,
    cells: tuple[Indexes, Indexes],
    equal: Masks,
    hops: Indexes,
) -> NDArray[np.bool_]:
    """Slot by cell. A cell is a best slot and a class, with the other paths that are as near.

    `hops` is slot by cell too.
    """
    equal = equal & ~batch.beats_on_med(rules)[cells]
    if limit.same:
        equal &= (_same_as_path(batch) if limit.same == "as-path" else batch.same_neighbor_as)[
            cells
        ]
    flags = batch.unpack(equal) & (hops != hops[cells[0], np.arange(len(equal))])
    for slot in range(1, batch.width):
        flags[slot] &= ~(flags[:slot] & (hops[:slot] == hops[slot])).any(axis=0)
    if limit.most < batch.width:
        flags &= np.array([(flags & (hops < each)).sum(axis=0) for each in hops]) < limit.most - 1
    return np.asarray(flags)


def _same_as_path(batch: Batch) -> Relation:
    same: Relation = batch.remembered(
        "as-path", lambda: batch.pack(same_as_path(batch.table, batch.rows))
    )
    return same
