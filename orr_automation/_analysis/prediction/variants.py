"""The forms that each kind of path takes somewhere, as far as the decision can tell them apart."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.effects import Effects
from orr_automation._analysis.prediction.exit_points import ExitPoint
from orr_automation._analysis.prediction.kinds import Kinds
from orr_automation._analysis.prediction.numbering import distinct
from orr_automation._model.routes import ORIGINS
from orr_automation._reference.decision import Path
from orr_automation._reference.network import Network

AS_ENTERED = -1


class Changes(NamedTuple):
    """To what the route table says of a path."""

    weight: int = 0
    preferred: bool = False
    """Its router originates it, and prefers such paths."""
    local_pref: int = AS_ENTERED
    med: int = AS_ENTERED
    origin: int = AS_ENTERED
    member_as: int = 0
    """The AS that announced it at an exchange."""


class Variant(NamedTuple):
    kind: int
    changes: Changes
    next_hop: str | None


def variant_of(effects: Effects, place: int) -> Variant:
    path, kind = effects.paths[place], effects.kind_of[place]
    own: Path = effects.paths[effects.own[kind]]
    changes = Changes(
        path.weight,
        False,
        AS_ENTERED if path.local_pref == own.local_pref else path.local_pref,
        AS_ENTERED if path.med == own.med else path.med or 0,
        AS_ENTERED if path.origin == own.origin else ORIGINS.index(path.origin),
        path.neighbor_as * (path.length > own.length),
    )
    return Variant(kind, changes, path.next_hop)


class Variants:
    """Arrays are by variant, with a last entry for an empty slot."""

    def __init__(self, network: Network, kinds: Kinds, learned: Iterable[Variant]) -> None:
        """A gateway's own form shares the variant of a learned one with the same changes."""
        self.kinds = kinds
        names, speakers = kinds.table.gateways, network.design.speakers
        loopbacks = [ExitPoint.loopback(network, name) for name in names]
        by_kind: list[list[Variant]] = [[] for _ in kinds.routes]
        learned = sorted(set(learned), key=lambda each: (each.next_hop or "", each.changes))
        for variant in learned:
            by_kind[variant.kind].append(variant)
        own = []
        for kind, (route, found) in enumerate(zip(kinds.routes, by_kind, strict=True)):
            prefers = route.at in speakers and speakers[route.at].behaviour.prefers_local
            changes = Changes(route.weight, prefers and route.source != "ebgp")
            if not any(each.changes == changes for each in found):
                found.append(Variant(kind, changes, loopbacks[kinds.gateway[kind]].next_hop))
            own.append(next(each for each in found if each.changes == changes))
        self.all = [each for found in by_kind for each in found]
        self.number = {each: number for number, each in enumerate(self.all)}
        self.count = np.array(list(map(len, by_kind)), np.intp)
        self.first = np.cumsum(self.count) - self.count
        """By kind, as is `count`."""
        self.kind = np.array([*(each.kind for each in self.all), len(kinds)], np.intp)
        self.gateway = np.append(kinds.gateway, len(names))[self.kind]
        self.is_own = self.flags(own)
        self.is_external = np.array([*(r.source == "ebgp" for r in kinds.routes), False])[self.kind]
        self.is_learned = self.flags(learned)
        columns = np.array([*(each.changes for each in self.all), Changes()], np.int64).T
        self.changes = dict(zip(Changes._fields, columns, strict=True))
        self.changed = {n for n, column in self.changes.items() if (column != column[-1]).any()}
        self.changes["weight"] = np.unique(self.changes["weight"], return_inverse=True)[1]
        used = [ExitPoint(names[kinds.gateway[each.kind]], each.next_hop) for each in self.all]
        self.points = list(dict.fromkeys((*loopbacks, *used)))
        """The gateways' loopbacks come first, in the table's order."""
        self.point = np.append(distinct((*loopbacks, *used))[0][len(names) :], len(self.points))

    def flags(self, some: Iterable[Variant]) -> NDArray[np.bool_]:
        flags = np.zeros(len(self.all) + 1, np.bool_)
        flags[[self.number[each] for each in some]] = True
        return flags
