"""Each VRF's exit for each class of destinations. A cell is one class in one VRF.

The arrays take each distinguisher's best path and choose among those. That is exact where the
paths are in one order, and reach the PE as they entered. All else goes to the reference.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction import NONE, Prediction
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._analysis.vpn.choice import Candidates, Rules
from orr_automation._analysis.vpn.classes import Destinations
from orr_automation._analysis.vpn.imports import Imports, spread
from orr_automation._model.routes import RouteTable
from orr_automation._model.values import Family
from orr_automation._reference.decision import ATTRIBUTE_STEPS, losers, number
from orr_automation._reference.design import Design
from orr_automation._reference.multipath import next_hop_of
from orr_automation._reference.network import Network
from orr_automation._reference.stability import Verdict
from orr_automation._reference.tables import is_vpn
from orr_automation._reference.vrfs import VpnPrefix

CELLS = 1 << 21
"""About the most cells times paths in one batch."""


def vrf_exits(design: Design, table: RouteTable) -> "VrfExits | None":
    """None without VPN routes, or without VRFs."""
    used = is_vpn(table).any() and any(speaker.vrfs for speaker in design.speakers.values())
    return VrfExits(design, Destinations(design, table)) if used else None


class VrfExits:
    """Arrays by cell. Exits index the design's speakers."""

    def __init__(
        self,
        design: Design,
        classes: Destinations,
        down: frozenset[str] = frozenset(),
        sample: tuple[Imports, Indexes] | None = None,
    ) -> None:
        """`sample` replaces that of `classes`, and its weights."""
        self.design = design
        self.classes = classes
        imports, weights = sample or (classes.sample, classes.weights)
        self.imports = imports
        self.examples = imports.find(classes.keys)
        """By class, a destination of `imports`."""
        self.routers = tuple(design.speakers)
        self.prediction = Prediction(design, imports.table, down, weights=weights)
        self.paths_held = 0
        """VPN paths learned over the design's sessions, by all routers."""
        self.network: Callable[[Family], Network] = self.prediction.network
        self.column = {name: i for i, name in enumerate(self.routers)}
        sizes = np.array([len(each) for each in imports.members], np.intp)
        listed = np.array([vrf for each in imports.members for vrf in each], np.intp)
        vpn = imports.vpn[self.examples]
        self.starts = np.concatenate(([0], np.cumsum(sizes[vpn])))
        """The first cell of each class."""
        self.class_of = np.repeat(np.arange(len(vpn)), sizes[vpn])
        self.vrf = listed[spread((np.cumsum(sizes) - sizes)[vpn], sizes[vpn])]
        self.router = np.array([self.column[each.router] for each in imports.vrfs], np.intp)[
            self.vrf
        ]
        self.up = np.array([name not in down for name in self.routers])[self.router]
        self.verdict = np.zeros(len(self.vrf), np.int8)
        self.exit, self.ideal = np.full((2, len(self.vrf)), NONE, np.int16)
        self.cost, self.ideal_cost = np.full((2, len(self.vrf)), np.nan)
        self.outranked = np.zeros(len(self.vrf), np.bool_)
        """It would lose to the ideal path on attributes."""
        self.shared = np.zeros(len(self.vrf), np.bool_)
        """Several PEs send the ideal path's prefix under one distinguisher."""
        self.unprotected = np.zeros(len(self.vrf), np.bool_)
        """It holds one other PE's path alone, although another has one with equal attributes."""
        self.by_reference = np.zeros(len(self.vrf), np.bool_)
        self._path = np.zeros(len(self.vrf), np.intp)
        self._solved = lru_cache(maxsize=64)(self._solve)
        for cells in self._batches():
            self._choose(cells)
        for cell in np.flatnonzero(self.by_reference & self.up).tolist():
            self._ask_reference(cell)

    @property
    def weights(self) -> Indexes:
        """By cell, how many prefixes it stands for."""
        return self.classes.sizes[self.class_of]

    def next_hops(self, cell: int) -> tuple[str, ...]:
        if self.exit[cell] == NONE:
            return ()
        name, _, vrf = self.imports.vrfs[self.vrf[cell]]
        imports, class_ = self.imports, int(self.class_of[cell])
        alone = imports.counts[self.examples[class_]] == 1
        is_own = self.exit[cell] == self.router[cell]
        if self.by_reference[cell] or (
            not alone and (is_own or self.design.speakers[name].multipath)
        ):
            paths = self._solved(class_).in_use(name, vrf)
        elif is_own:
            index = imports.nlri[self._path[cell]]
            own = imports.table.route(index, self._path[cell])
            paths = list(
                filter(None, [self.network(imports.table.nlri(index).family).entering(own)])
            )
        else:
            return (self.design.intent.routers[self.routers[self.exit[cell]]].loopback,)
        return tuple(sorted(filter(None, set(map(next_hop_of, paths))), key=number))

    def _batches(self) -> Iterator[Indexes]:
        """Cells whose classes have the same number of paths."""
        widths = self.imports.counts[self.examples][self.class_of]
        for width in np.unique(widths).tolist():
            cells = np.flatnonzero((widths == width) & self.up)
            yield from filter(len, np.array_split(cells, len(cells) * width // CELLS + 1))

    def _choose(self, cells: Indexes) -> None:
        imports, (exits, ideals, split, verdicts) = self.imports, self._per_distinguisher
        destinations = self.examples[self.class_of[cells]]
        rows = imports.paths(destinations).reshape(len(cells), -1)
        classes = self.prediction.class_of[imports.nlri[rows]]
        router = self.router[cells, None]
        paths = Candidates(self._rules, rows, router)
        held = exits[classes, router] == paths.gateway
        self.verdict[cells] = verdicts[classes].max(axis=1)
        held &= (self.verdict[cells] == Verdict.STABLE)[:, None]
        taken, tied = paths.best(held)
        ideal, ideal_tied = paths.best(ideals[classes, router] == paths.gateway)
        for slot, gateways, costs in (
            (taken, self.exit, self.cost),
            (ideal, self.ideal, self.ideal_cost),
        ):
            gateways[cells] = paths.pick(paths.gateway, slot, NONE)
            costs[cells] = paths.pick(paths.cost, slot, np.nan)
        self._path[cells] = paths.pick(rows, taken, 0)
        equals = paths.equals(ideal)
        self.outranked[cells] = ~paths.pick(equals, taken, True)
        self.shared[cells] = paths.pick(imports.shared[imports.nlri[rows]], ideal, False)
        other = paths.gateway != self.exit[cells, None]
        has_more = (held & other | split[classes, router]).any(axis=1)
        has_more |= self._rules.hears_several[router[:, 0]] | (self.exit[cells] == router[:, 0])
        self.unprotected[cells] = (taken != NONE) & (equals & other).any(axis=1) & ~has_more
        several = split[classes, router] | self._rules.hears_several[router]
        blind = (several & imports.shared[imports.nlri[rows]]).any(axis=1)
        blind &= ~self._rules.sees_distance[router[:, 0]]
        self.by_reference[cells] = blind | ~paths.exact(taken, tied | ideal_tied)

    @cached_property
    def _rules(self) -> Rules:
        return Rules(self.prediction, self.imports)

    @cached_property
    def _per_distinguisher(
        self,
    ) -> tuple[NDArray[np.int16], NDArray[np.int16], NDArray[np.bool_], NDArray[np.int8]]:
        shape = len(self.prediction.sizes), len(self.routers)
        exits, ideals = np.zeros((2, *shape), np.int16)
        split, verdicts = np.zeros(shape, np.bool_), np.zeros(shape[0], np.int8)
        for block in self.prediction.blocks():
            exits[block.classes], ideals[block.classes] = block.exit, block.ideal
            split[block.classes], verdicts[block.classes] = block.split, block.verdict
            self.paths_held += int(block.held.sum())
        return exits, ideals, split, verdicts

    def _solve(self, class_: int) -> VpnPrefix:
        imports = self.imports
        found = map(imports.table.routes, imports.bearing_on(self.examples[[class_]]).tolist())
        return VpnPrefix(self.network, [route for routes in found for route in routes])

    def _ask_reference(self, cell: int) -> None:
        solved = self._solved(int(self.class_of[cell]))
        (name, _, vrf), network = self.imports.vrfs[self.vrf[cell]], solved.network()
        self.verdict[cell] = verdict = solved.verdict(name, vrf)
        taken = solved.best(name, vrf) if verdict == Verdict.STABLE else None
        ideal, every = solved.ideal(name, vrf), solved.every_path(name, vrf)
        for path, gateways, costs in (
            (taken, self.exit, self.cost),
            (ideal, self.ideal, self.ideal_cost),
        ):
            gateways[cell] = self.column[path.gateway] if path else NONE
            costs[cell] = network.hop_cost(name, path.via) if path else np.nan
        steps = dict(losers(solved.decision(name), every))
        equals = {path.gateway for path in every if steps.get(path) not in ATTRIBUTE_STEPS}
        held = {path.gateway for path in solved.held(name, vrf)}
        rivals = {each.gateway for each in every if ideal and each.route.rd == ideal.route.rd}
        self.outranked[cell] = bool(taken and taken.gateway not in equals)
        self.shared[cell] = len(rivals) > 1
        self.unprotected[cell] = bool(
            taken and len(held) == 1 and name not in held and equals - held
        )
