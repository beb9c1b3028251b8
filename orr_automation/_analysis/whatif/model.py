"""The intact network, against which each failure is measured."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.checks.judged import users
from orr_automation._analysis.checks.stability import unsettled
from orr_automation._analysis.forwarding import Cells, Faults, Forwarding, Indexes, cells
from orr_automation._analysis.prediction import NONE, Prediction
from orr_automation._analysis.prediction.block import Exits
from orr_automation._analysis.prediction.distances import Distances
from orr_automation._analysis.prediction.exit_points import ExitPoint, costs_between
from orr_automation._analysis.vpn.exits import vrf_exits
from orr_automation._analysis.whatif.comparison import Baseline, Comparison
from orr_automation._analysis.whatif.expectations import Expected
from orr_automation._analysis.whatif.failures import Failure
from orr_automation._analysis.whatif.impact import CUT_OFF, DROPPED, LOOP, LOST, Impact, Loss
from orr_automation._analysis.whatif.touched import Flags
from orr_automation._analysis.whatif.vrfs import add_vrfs, load_of
from orr_automation._model.routes import RouteTable
from orr_automation._model.values import Family
from orr_automation._reference.design import Design
from orr_automation._reference.network import Network
from orr_automation._reference.stability import Verdict


class _Paths:
    """Where packets go in one network. Matrices are router by exit, the last one `NONE`."""

    def __init__(self, network: Network, table: RouteTable) -> None:
        self.network = network
        self.routers = tuple(network.design.speakers)
        self._gateways = tuple(name for name in table.gateways if name in self.routers)
        self._columns = [self.routers.index(name) for name in self._gateways]
        self.up = np.array([name in network.speakers for name in self.routers])

    @cached_property
    def unused(self) -> Flags:
        """By router: it does not forward by this table."""
        return np.array([name not in users(self.network) for name in self.routers])

    @cached_property
    def costs(self) -> NDArray[np.float64]:
        costs = np.full((len(self.routers), len(self.routers) + 1), np.nan)
        costs[:, self._columns] = costs_between(self.network, self.routers, self._gateways)
        return costs

    @cached_property
    def isolated(self) -> Flags:
        """By router: it is no gateway, and has neither a session nor a route to one."""
        network, reaching = self.network, np.isfinite(self.costs).any(axis=1)
        alone = np.array([not network.sessions_into.get(name) for name in self.routers])
        return np.asarray(alone & ~reaching & network.next_hops.only_loopbacks)

    @cached_property
    def black_holes(self) -> NDArray[np.bool_]:
        """A summary or default route can keep an exit in use that packets no longer reach."""
        loopbacks = [ExitPoint.loopback(self.network, name) for name in self._gateways]
        distances, holes = Distances(self.network, loopbacks), np.zeros_like(self.costs, bool)
        holes[:, self._columns] = (distances.usable & ~distances.reachable)[:, :-1]
        return holes

    @cached_property
    def forwarding(self) -> Forwarding:
        return Forwarding(self.network, self.routers, self._gateways)


class FailureModel:
    def __init__(self, design: Design, table: RouteTable) -> None:
        self.design = design
        self.table = table
        self.prediction = Prediction(design, table)
        self.routers = self.prediction.routers
        self._baselines: dict[Family, list[Baseline]] = defaultdict(list)
        for scope in self.prediction.scopes:
            self._baselines[scope.network.family].append(Baseline(self.prediction, scope))
        self._paths = {f: _Paths(self.prediction.network(f), table) for f in self._baselines}
        shape = len(self.routers), len(self.routers) + 1
        self._usage = {family: np.zeros(shape, np.int64) for family in self._baselines}
        """Router by exit: how many prefixes."""
        self.unsettled = Loss()
        """The prefixes that have no one outcome to compare with."""
        for family, baselines in self._baselines.items():
            for intact in (part for baseline in baselines for part in baseline.parts):
                part, (_, answers) = intact.part, intact.computed()
                _count(self._usage[family], np.arange(shape[0]), answers.exit, part.sizes[:, None])
                rows = np.flatnonzero(answers.verdict != Verdict.STABLE)
                self._note(self.unsettled, part.sizes[rows], part.examples[rows])
            self._usage[family][self._paths[family].unused] = 0
        self.vrfs = vrf_exits(design, table)
        listed = dict.fromkeys(each.prefixes for each in design.intent.expect)
        self._expected = [Expected(design, table, prefixes) for prefixes in listed]

    @property
    def load(self) -> Counter[str]:
        """Exits by gateway."""
        load = self._by_gateway(np.sum(list(self._usage.values()), axis=(0, 1)))
        return load + load_of(self.vrfs) if self.vrfs else load

    def impact(self, failure: Failure) -> Impact:
        design, impact = failure.applied_to(self.design), Impact(str(failure))
        load = np.zeros(len(self.routers) + 1, np.int64)
        for family, baselines in self._baselines.items():
            old = self._paths[family]
            topology = old.network.topology.after(design.intent, failure.routers)
            new = _Paths(Network(design, family, topology=topology), self.table)
            rerouted = _is_rerouted(old.network, new.network)
            if rerouted and old.forwarding.is_straight:
                new.forwarding = old.forwarding
            staying = self._usage[family].copy()
            broken = (old if rerouted else new).black_holes & ~old.black_holes
            for comparison in (
                each for b in baselines for each in b.compare(new.network, rerouted=rerouted)
            ):
                before, after = comparison.before.exit, comparison.after.exit
                after = _without(broken, after)
                rows, columns = changed = cells((before != after) & ~old.unused)
                _count(staying, columns, before[changed], -comparison.sizes[rows])
                np.subtract.at(load, before[changed], comparison.sizes[rows])
                np.add.at(load, after[changed], comparison.sizes[rows])
                self._moves(impact, comparison, changed, after[changed], old, new)
                self._stability(impact, comparison)
                every = np.arange(len(after))
                self._packets(impact, comparison, every, comparison.after.exit, old, new)
                if comparison.states:
                    self._in_any_state(impact, comparison, broken, old, new)
            used = staying > 0
            impact.add_costs(new.costs[used] - old.costs[used], staying[used])
            impact.roots += () if rerouted else _roots(old.network, new.network)
        impact.load_change = self._by_gateway(load)
        if self.vrfs:
            add_vrfs(impact, self.vrfs, design, failure.routers)
        for expected in self._expected:
            expected.add(impact, design, failure.routers)
        impact.trim()
        return impact

    def _moves(
        self, impact: Impact, pair: Comparison, changed: Cells, now: Exits, old: _Paths, new: _Paths
    ) -> None:
        (rows, columns), was = changed, pair.before.exit[changed]
        moved = (was != NONE) & (now != NONE)
        weights = pair.sizes[rows[moved]]
        impact.moved_exits += int(weights.sum())
        impact.add_costs((new.costs[columns, now] - old.costs[columns, was])[moved], weights)
        lost = (now == NONE) & new.up[columns] & (pair.after.verdict == Verdict.STABLE)[rows]
        self._lost(impact, pair, (rows[lost], columns[lost]), new)

    def _in_any_state(
        self, impact: Impact, pair: Comparison, broken: Flags, old: _Paths, new: _Paths
    ) -> None:
        """Any of several stable states may come about, so what goes wrong in one counts."""
        rows, exits = (np.array(each) for each in zip(*pair.states, strict=True))
        gone = (
            (_without(broken, exits) == NONE)
            & (pair.before.exit[rows] != NONE)
            & new.up
            & ~old.unused
        )
        lost = np.zeros(pair.before.exit.shape, np.bool_)
        np.logical_or.at(lost, rows, gone)
        self._lost(impact, pair, cells(lost), new)
        self._packets(impact, pair, rows, exits, old, new)

    def _lost(self, impact: Impact, pair: Comparison, where: Cells, new: _Paths) -> None:
        rows, columns = where
        if len(rows):
            within_reach = ~new.isolated[columns]
            if within_reach.any():
                within_reach = pair.ideal()[where] != NONE
            for kind, some in ((LOST, within_reach), (CUT_OFF, ~within_reach)):
                self._note_cells(impact.losses[kind], pair, (rows[some], columns[some]))

    def _stability(self, impact: Impact, pair: Comparison) -> None:
        earlier = unsettled(pair.before.verdict, pair.before.may_cycle)
        for code, where in unsettled(pair.after.verdict, pair.after.may_cycle).items():
            rows = where if code.unchecked else where & ~earlier[code]
            self._note(impact.losses[code.name], pair.sizes[rows], pair.examples[rows])

    def _packets(
        self,
        impact: Impact,
        pair: Comparison,
        rows: Indexes,
        exits: Exits,
        old: _Paths,
        new: _Paths,
    ) -> None:
        """`rows` gives the row of the comparison that each row of `exits` belongs to."""
        width = len(self.routers)
        found = _by_kind(new.forwarding.faults(exits), width)
        if any(map(len, found.values())):
            known = _by_kind(old.forwarding.faults(pair.before.exit), width)
            for kind, places in found.items():
                added = np.setdiff1d(rows[places // width] * width + places % width, known[kind])
                self._note_cells(impact.losses[kind], pair, np.divmod(added, width))

    def _note_cells(self, loss: Loss, pair: Comparison, where: Cells) -> None:
        rows, columns = (np.flatnonzero(np.bincount(each)) for each in where)
        self._note(loss, pair.sizes[rows], pair.examples[rows])
        loss.add(0, (), int(pair.sizes[where[0]].sum()), (self.routers[each] for each in columns))

    def _note(self, loss: Loss, sizes: NDArray[np.int64], examples: NDArray[np.intp]) -> None:
        loss.add(int(sizes.sum()), (str(self.table.nlri(index)) for index in np.sort(examples)))

    def _by_gateway(self, counts: NDArray[np.int64]) -> Counter[str]:
        return Counter(
            {name: n for name, n in zip(self.routers, counts.tolist(), strict=False) if n}
        )


def _is_rerouted(old: Network, new: Network) -> bool:
    """Whether only costs have changed, so that the same sessions carry the same paths."""
    before, after = old.topology, new.topology
    return (
        new.design.speakers is old.design.speakers
        and not after.down
        and before.is_flat
        and after.is_flat
        and np.array_equal(np.isinf(before.costs), np.isinf(after.costs))
    )


def _without(broken: Flags, exits: Exits) -> Exits:
    """`broken` is router by exit."""
    if not broken.any():
        return exits
    return np.where(broken[np.arange(len(broken)), exits], np.int16(NONE), exits)


def _count(
    usage: NDArray[np.int64], routers: NDArray[np.intp], exits: Exits, sizes: NDArray[np.int64]
) -> None:
    places = routers * usage.shape[1] + exits % usage.shape[1]
    # Only flat indexes take NumPy's quick way.
    np.add.at(usage.reshape(-1), places.ravel(), np.broadcast_to(sizes, places.shape).ravel())


def _by_kind(faults: Faults, width: int) -> dict[str, NDArray[np.intp]]:
    """Each cell as one number."""
    dropped = [rows * width + columns for _, (rows, columns) in faults.dropped]
    loops = faults.loops[0] * width + faults.loops[1]
    return {LOOP: loops, DROPPED: np.concatenate([loops[:0], *dropped])}


def _roots(old: Network, new: Network) -> Iterator[str]:
    for name, speaker in new.speakers.items():
        rooted = {(end.group, end.view) for end in speaker.neighbors if end.view.by == "root"}
        for group, view in sorted(rooted, key=lambda each: (each[0] or "", each[1].roots)):
            root = new.views.active_root(name, view)
            if root == old.views.active_root(name, view):
                continue
            if view.ranking is not None:
                outcome = "keeps its fixed ranking"
            elif root:
                outcome = f"uses backup root {root}"
            else:
                outcome = "uses its own view" if view.fallback else "sends nothing"
            yield f"{name} {outcome}" + (f" for group {group}" if group else "")
