"""For some prefixes, every router's exits and the step that decided them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from orr_automation._analysis.check import Judgement
from orr_automation._analysis.checks.judged import users
from orr_automation._analysis.exits import distinguisher, whole
from orr_automation._analysis.explain import deciding_step, ideal_loss
from orr_automation._analysis.explanation import STABILITY
from orr_automation._analysis.validation.observation import Observation
from orr_automation._analysis.withheld import Withheld
from orr_automation._model.routes import nlri_of
from orr_automation._model.settings import Vrf
from orr_automation._model.values import Family
from orr_automation._reference.decision import Path
from orr_automation._reference.network import Network
from orr_automation._reference.stability import Verdict
from orr_automation._reference.tables import indexes_of
from orr_automation._reference.vrfs import VpnPrefix

CELLS = 24_000
"""Routers times prefixes in a page, besides the prefixes that were asked for."""
MOST = 300


class Way(NamedTuple):
    exit: str | None
    cost: str | None
    why: str


class Trace(NamedTuple):
    """One prefix in one table, or in the VRFs of one name."""

    table: Family
    ways: dict[str, tuple[Way, Way, Way]]
    """By router: the ideal, the predicted and the observed one."""
    indexes: list[int]
    """The prefixes of the route table that bear on it."""
    absent: str = ""
    """Why the other routers have none."""


class Traces:
    def __init__(
        self,
        judged: Judgement,
        asked: Sequence[int],
        named: Iterable[str],
        seen: Observation | None,
    ) -> None:
        """Those asked for, those that findings name, then one of each class, the largest first."""
        self._prediction = prediction = judged.audit.prediction
        self._imports = judged.vrfs.classes.imports if judged.vrfs else None
        self._table = table = judged.table
        self._seen = seen
        room = max(1, min(MOST, CELLS // (len(prediction.routers) or 1)))
        largest = prediction.examples[np.argsort(-prediction.sizes, kind="stable")[:room]].tolist()
        found = indexes_of(table, [key.rpartition(" ")[2] for key in named])
        self._chosen = [*dict.fromkeys((*asked, *found, *largest, *range(min(room, len(table)))))]
        del self._chosen[len(asked) + room :]
        self._traces: dict[str, Trace] = {}
        self.indexes: list[int] = []
        """Of the prefixes that are traced."""
        for index in self._chosen:
            if len(self.indexes) <= len(asked) or len(self._traces) < len(asked) + room:
                self.indexes.append(index)
                self._traces |= self._of(index)
        self.prefixes = list(dict.fromkeys(table.prefixes[index] for index in self.indexes))

    @property
    def exits(self) -> dict[Family, set[str]]:
        found: dict[Family, set[str]] = defaultdict(set)
        for trace in self._traces.values():
            exits = {way.exit for ways in trace.ways.values() for way in ways if way.exit}
            found[trace.table] |= exits & self._prediction.design.speakers.keys()
        return found

    def data(self) -> dict[str, Any]:
        design, words = self._prediction.design, dict[str | None, int]()
        routers, unsure = list(design.intent.routers), Withheld(design, self._table)

        def row(ways: Iterable[Way]) -> list[int] | None:
            return [words.setdefault(cell, len(words)) for way in ways for cell in way] or None

        prefixes = {
            label: {
                "table": trace.table,
                "rows": [row(trace.ways.get(name, ())) for name in routers],
                "absent": trace.absent,
                "unchecked": np.flatnonzero(withheld.any(axis=0)).tolist(),
            }
            for label, trace in self._traces.items()
            for withheld in [unsure.mask(routers, np.array(trace.indexes))]
        }
        traced = {"traced": len(self.indexes), "observed": self._seen is not None}
        return {"prefixes": prefixes, "words": list(words), **traced}

    def _of(self, index: int) -> dict[str, Trace]:
        nlri = self._table.nlri(index)
        network = self._prediction.network(nlri.family)
        if nlri.rd is None:
            ways = dict(self._in_table(index, network.speakers))
            return {nlri.prefix: Trace(nlri.family, ways, [index])}
        traces = dict(self._in_vrfs(index))
        if users(network) or not traces:
            routers = [name for name in network.speakers if network.sessions_into[name]]
            ways, absent = dict(self._in_table(index, routers)), f"no session carries {nlri.family}"
            label = f"{nlri.prefix} under {distinguisher(nlri)}"
            traces[label] = Trace(nlri.family, ways, [index], absent)
        return traces

    def _in_table(
        self, index: int, routers: Collection[str]
    ) -> Iterator[tuple[str, tuple[Way, Way, Way]]]:
        nlri, routes = self._table.nlri(index), self._table.routes(index)
        network, solution = self._prediction.network(nlri.family), self._prediction.solution(index)
        for router in routers:
            decision = network.decision(router, network.ideal_view(router)) or ()
            ideal, why_ideal = deciding_step(decision, network.every_path(router, routes))
            chosen, why = None, _unsettled(solution.verdict)
            if outcome := solution.outcome:
                chosen, why = deciding_step(network.own_decision(router), outcome.held[router])
                if ideal and (chosen and chosen.gateway) != ideal.gateway:
                    why = ideal_loss(network, outcome, router, ideal.gateway)
            predicted = _way(network, router, chosen, why)
            observed = self._observed(network, router, str(nlri), predicted)
            yield router, (_way(network, router, ideal, why_ideal), predicted, observed)

    def _observed(self, network: Network, router: str, key: str, predicted: Way) -> Way:
        if not (self._seen and self._seen.covers(router, key)):
            return Way(None, None, "not collected")
        if not (others := self._seen.exits(router, key) - {predicted.exit}):
            return predicted._replace(why="as predicted")
        taken = min(others, key=str)
        cost = _cost(network, router, taken) if taken and taken in network.speakers else None
        return Way(taken, cost, "NOT as predicted")

    @cached_property
    def _destinations(self) -> dict[str, list[int]]:
        """By prefix, for those that may be traced."""
        imports, found = self._imports, defaultdict(list)
        if imports:
            wanted = imports.among([self._table.prefixes[index] for index in self._chosen])
            for destination in np.flatnonzero(wanted).tolist():
                found[imports.prefix(destination)].append(destination)
        return found

    def _in_vrfs(self, index: int) -> Iterator[tuple[str, Trace]]:
        """For each name of a VRF that imports the route, all the VRFs of that name."""
        if not (imports := self._imports):
            return
        nlri, names, vrfs = self._table.nlri(index), dict[str, None](), defaultdict(list)
        for destination in self._destinations[nlri.prefix]:
            is_imported = index in imports.nlri[imports.paths(np.array([destination]))]
            for member in (imports.vrfs[i] for i in imports.members[imports.vpn[destination]]):
                vrfs[member.name].append((destination, member))
                names |= {member.name: None} if is_imported else {}
        for name in names:
            if (label := f"{nlri.prefix} in VRF {name}") in self._traces:
                continue
            indexes = imports.bearing_on(np.array([each for each, _ in vrfs[name]])).tolist()
            routes = [route for each in indexes for route in self._table.routes(each)]
            solved = VpnPrefix(self._prediction.network, routes)
            ways = {each.router: _in_vrf(solved, each.router, each.vrf) for _, each in vrfs[name]}
            yield label, Trace(nlri.family, ways, indexes, f"no VRF {name} here imports it")


def _in_vrf(solved: VpnPrefix, router: str, vrf: Vrf) -> tuple[Way, Way, Way]:
    network, verdict = solved.network(), solved.verdict(router, vrf)
    decision = network.decision(router, network.ideal_view(router)) or ()
    ideal, why_ideal = deciding_step(decision, solved.every_path(router, vrf))
    chosen, why = None, _unsettled(verdict)
    if verdict == Verdict.STABLE:
        chosen, why = deciding_step(solved.decision(router), solved.held(router, vrf))
        if ideal and (chosen and chosen.gateway) != ideal.gateway:
            nlri = nlri_of(ideal.route)
            solution, why = solved.solution(nlri), f"{ideal.gateway} withdraws its path"
            if solution and solution.outcome:
                lost = ideal_loss(solved.network(nlri), solution.outcome, router, ideal.gateway)
                why = f"under {distinguisher(nlri)}, {lost}"
    ways = _way(network, router, ideal, why_ideal), _way(network, router, chosen, why)
    return *ways, Way(None, None, "VRFs are not collected")


def _unsettled(verdict: Verdict) -> str:
    return f"no single outcome: {STABILITY[verdict]}"


def _way(network: Network, router: str, path: Path | None, why: str) -> Way:
    return (
        Way(path.gateway, _cost(network, router, path.via), why) if path else Way(None, None, why)
    )


def _cost(network: Network, router: str, via: str) -> str | None:
    cost = whole(network.hop_cost(router, via))
    return None if cost is None else f"{cost:,}"
