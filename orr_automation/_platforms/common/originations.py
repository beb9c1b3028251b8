"""The routes that a `network` or `redistribute` gives, once its route map has run."""

from collections.abc import Iterable, Iterator

from orr_automation._model.settings import Origination
from orr_automation._model.values import Family, Origin, Source, family_of, ip_versions
from orr_automation._platforms.common.route_maps import Problem, RouteMaps
from orr_automation._reference import policy

_NO_WEIGHT = -1


class Originator:
    """Those of one family. `problems` gathers what their route maps leave out."""

    def __init__(self, maps: RouteMaps, family: Family, local_pref: int = 100) -> None:
        self.maps, self.family, self.local_pref = maps, family, local_pref
        self.problems: list[Problem] = []

    def routes(
        self, prefixes: Iterable[str], source: Source, route_map: str | None, med: int | None
    ) -> Iterator[Origination]:
        chain = self.maps.chain(route_map, self.family)
        policies, problems = self.maps.policies(chain), self.maps.problems(chain, self.family)
        origin: Origin = "igp" if source in ("network", "aggregate") else "incomplete"
        own = tuple(each for each in prefixes if family_of(each) in ip_versions(self.family))
        self.problems += (Problem(problem.text, own) for problem in problems if own)
        for prefix in own:
            before = policy.Attributes(prefix, self.family, source, local_pref=self.local_pref)
            before = before._replace(med=med, weight=_NO_WEIGHT, origin=origin)
            verdict, route, _ = policy.run(chain, policies, before)
            if verdict != "reject":
                hop = route.new_next_hop
                yield Origination(
                    prefix=prefix,
                    source=source,
                    local_pref=route.local_pref,
                    med=route.med,
                    origin=route.origin,
                    communities=tuple(sorted(route.communities)),
                    weight=None if route.weight == _NO_WEIGHT else route.weight,
                    next_hop=None if hop in ("self", "unchanged") else hop,
                )
