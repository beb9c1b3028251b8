"""The classes in which the order of arrival can have a say. The reference solves those."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, Masks, Relation, union
from orr_automation._analysis.prediction.control_plane import ControlPlane
from orr_automation._analysis.prediction.rules import Rules

Flags = NDArray[np.bool_]


class Arrival:
    def __init__(self, plane: ControlPlane) -> None:
        self._plane = plane
        speakers = plane.network.speakers
        self._rules = set(map(Rules.of, speakers.values()))
        self._skipping = {Rules.of(s) for s in speakers.values() if s.decision.missing_med_skips}
        in_pairs = {Rules.of(s) for s in speakers.values() if not s.decision.deterministic_med}
        in_pairs |= self._skipping
        self._in_pairs = [rules for rules in in_pairs if rules.med == "same-as"]
        self.by_age = {
            plane.gateway_index[name]: Rules.of(speakers[name])
            for name in plane.live_gateways
            if speakers[name].decision.oldest_external
        }
        """The gateways that keep the older of two equal eBGP paths."""

    def matters(self, batch: Batch) -> Flags:
        found = np.zeros(batch.count, np.bool_)
        for rules in self._in_pairs:
            found |= self._med_is_no_order(batch, rules)
        for rules in self._skipping:
            lacking = batch.lacks_med()
            mixed = self._level(batch, rules) & _meds_differ(batch, rules) & ~batch.pack(lacking)
            found |= ((mixed != 0) & lacking).any(axis=0)
        if (tied := self.tied(batch)).any():
            found |= (tied & ~self._interchangeable(batch)).any(axis=0)
        return found

    def tied(self, batch: Batch) -> Relation:
        """A gateway's own paths of which it may keep either."""
        tied = batch.zeros(batch.width)
        if not self.by_age or batch.siblings is None:
            return tied
        for rules in set(self.by_age.values()):
            own = union(batch.own[[at for at, each in self.by_age.items() if each == rules]])
            level = batch.same(batch.tiers(rules)) & ~_meds_differ(batch, rules)
            tied |= (level & batch.siblings & own) * batch.unpack(own)
        return tied

    def _med_is_no_order(self, batch: Batch, rules: Rules) -> Flags:
        """It tells two paths apart, and compares neither with a third."""
        level = self._level(batch, rules)
        third = (level & ~batch.same_neighbor_as) != 0
        return np.asarray((third & (level & batch.beats_on_med(rules) != 0)).any(axis=0))

    def _level(self, batch: Batch, rules: Rules) -> Relation:
        """The paths that may be left together for the MED step."""
        return batch.same(batch.quality(rules) if self._ranks_paths else batch.tiers(rules))

    def _interchangeable(self, batch: Batch) -> Relation:
        """Nothing that another router decides on tells these apart."""
        kinds, kind = self._plane.kinds, batch.variants.kind[batch.variant]
        sent_as = np.append(kinds.sent_as, 0)[kind]
        external = batch.variants.is_external[batch.variant]
        alike = batch.same(sent_as) & batch.same(batch.tiers()) * external
        in_race, same_med = batch.zeros(), batch.same_neighbor_as
        for rules in self._rules:
            rivals = batch.same(batch.quality(rules)) & _meds_differ(batch, rules)
            in_race |= batch.whole_paths(union(rivals))
            same_med = same_med & batch.same(batch.meds(rules))
        alike &= same_med | ~in_race * ~batch.unpack(in_race)
        if self._group_best:
            # Each is alone in its group, or both are in the same one.
            alone = batch.pack(batch.same_neighbor_as == batch.whole_paths(_each(batch)))
            alike &= batch.same_neighbor_as | alone * batch.unpack(alone)
        return np.asarray(alike)

    @cached_property
    def _ranks_paths(self) -> bool:
        """A client's own LOCAL_PREF can make paths equal that were not."""
        return any(map(self._plane.graph.preference, self._plane.network.speakers))

    @cached_property
    def _group_best(self) -> bool:
        graph = self._plane.graph
        return any(graph.choice_of(each).mode == "group-best" for each in graph.sessions)


def _each(batch: Batch) -> Masks:
    return batch.zeros(batch.width) | batch.bits[:, None]


def _meds_differ(batch: Batch, rules: Rules) -> Relation:
    compared = batch.same_neighbor_as if rules.med == "same-as" else batch.everything
    return np.asarray((compared & ~batch.same(batch.meds(rules))) * (rules.med != "never"))
