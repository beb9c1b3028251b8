"""A PE's second choice (RFC 4364 4.3): among the paths of all distinguishers that a VRF imports."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache

from orr_automation._model.communities import TARGET
from orr_automation._model.routes import Nlri, Route, nlri_of
from orr_automation._model.settings import Vrf
from orr_automation._model.values import Family
from orr_automation._reference.arrival import winners
from orr_automation._reference.decision import ATTRIBUTE_STEPS, Decision, Path, best, losers
from orr_automation._reference.multipath import in_use
from orr_automation._reference.network import Network
from orr_automation._reference.stability import Solution, Verdict, solve


def imports(vrf: Vrf, path: Path) -> bool:
    """A VRF also has the routes that entered through it, whatever their targets."""
    if path.learned_from is None and path.route.rd == vrf.rd:
        return True
    return any(TARGET + target in path.communities for target in vrf.import_)


class VpnPrefix:
    """One IP prefix under all of its distinguishers.

    A VRF exports only its best path. So a PE withdraws its own where it prefers an imported one.
    """

    def __init__(self, network: Callable[[Family], Network], routes: Sequence[Route]) -> None:
        self._network = network
        self.routes: dict[Nlri, list[Route]] = defaultdict(list)
        for route in routes:
            self.routes[nlri_of(route)].append(route)
        self._solve = cache(self._solved)
        self.withdrawn: frozenset[Route] = frozenset()
        seen = set()
        while self.withdrawn not in seen:
            seen.add(before := self.withdrawn)
            self.withdrawn = frozenset(route for route in routes if self._loses_at_home(route))
        self._settled = self.withdrawn == before

    def network(self, nlri: Nlri | None = None) -> Network:
        return self._network((nlri or next(iter(self.routes))).family)

    def solution(self, nlri: Nlri) -> Solution | None:
        """None if all of its paths are withdrawn."""
        left = tuple(route for route in self.routes[nlri] if route not in self.withdrawn)
        return self._solve(left) if left else None

    def verdict(self, router: str, vrf: Vrf) -> Verdict:
        if not self._settled:
            return Verdict.UNDECIDED
        imported = {nlri_of(path.route) for path in self.every_path(router, vrf)}
        solutions = filter(None, map(self.solution, imported))
        if worst := max((each.verdict for each in solutions), default=Verdict.STABLE):
            return worst
        exits = {path.gateway for path in winners(self.decision(router), self.held(router, vrf))}
        return Verdict.MULTIPLE if len(exits) > 1 else Verdict.STABLE

    def held(self, router: str, vrf: Vrf) -> list[Path]:
        outcomes = (each.outcome for each in filter(None, map(self.solution, self.routes)))
        paths = [path for each in outcomes if each for path in each.held.get(router, ())]
        paths += self._own(router, self.withdrawn)
        return [path for path in paths if imports(vrf, path)]

    def every_path(self, router: str, vrf: Vrf) -> list[Path]:
        found = (self.network(nlri).every_path(router, each) for nlri, each in self.routes.items())
        return [path for paths in found for path in paths if imports(vrf, path)]

    def decision(self, router: str) -> Decision:
        network = self.network()
        return network.decision(router, network.design.speakers[router].view) or ()

    def best(self, router: str, vrf: Vrf) -> Path | None:
        return best(self.decision(router), self.held(router, vrf))

    def ideal(self, router: str, vrf: Vrf) -> Path | None:
        network = self.network()
        decision = network.decision(router, network.ideal_view(router))
        return best(decision or (), self.every_path(router, vrf))

    def in_use(self, router: str, vrf: Vrf) -> list[Path]:
        """Under any order of arrival."""
        network, held, decision = self.network(), self.held(router, vrf), self.decision(router)
        speaker = network.speakers[router]
        return [
            path
            for winner in winners(decision, held)
            for path in in_use(speaker, network.family, decision, winner, held)
        ]

    def _solved(self, routes: tuple[Route, ...]) -> Solution:
        return solve(self.network(nlri_of(routes[0])), routes)

    def _own(self, router: str, routes: Iterable[Route]) -> list[Path]:
        entering = (self.network(nlri_of(r)).entering(r) for r in routes if r.at == router)
        return [path for path in entering if path]

    def _loses_at_home(self, route: Route) -> bool:
        network = self.network(nlri_of(route))
        speaker = network.speakers.get(route.at)
        home = (
            next((v for v in speaker.vrfs.values() if v.rd == route.rd), None) if speaker else None
        )
        if home is None or any(
            s.sending_end.best_external for s in network.sessions_from[route.at]
        ):
            return False
        held, decision = self.held(route.at, home), self.decision(route.at)
        winner, lost = best(decision, held), losers(decision, held)
        beaten = any(path.route == route and step in ATTRIBUTE_STEPS for path, step in lost)
        return beaten and winner is not None and nlri_of(winner.route) != nlri_of(route)
