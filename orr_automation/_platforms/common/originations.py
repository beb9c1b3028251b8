"""The routes that a `network` or `redistribute` gives, once its route map has run."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from orr_automation._model.communities import TARGET
from orr_automation._model.policy import Policy, Rewrite
from orr_automation._model.settings import Origination
from orr_automation._model.values import Family, Origin, Source, family_of, ip_versions
from orr_automation._platforms.common.route_maps import Problem, RouteMaps
from orr_automation._reference import policy

OF_IGP_ORIGIN: tuple[Source, ...] = ("network", "aggregate")
_NO_WEIGHT = -1


class Originator:
    """Those of one family. `problems` gathers what their route maps leave out."""

    def __init__(
        self,
        maps: RouteMaps,
        family: Family,
        local_pref: int = 100,
        of_igp_origin: tuple[Source, ...] = OF_IGP_ORIGIN,
    ) -> None:
        self.of_igp_origin = of_igp_origin
        self.maps, self.family, self.local_pref = maps, family, local_pref
        self.problems: list[Problem] = []

    def routes(
        self, prefixes: Iterable[str], source: Source, route_map: str | None, med: int | None
    ) -> Iterator[Origination]:
        chain = self.maps.chain(route_map, self.family)
        policies, problems = self.maps.policies(chain), self.maps.problems(chain, self.family)
        origin: Origin = "igp" if source in self.of_igp_origin else "incomplete"
        own = tuple(each for each in prefixes if family_of(each) in ip_versions(self.family))
        self.problems += (Problem(problem.text, own) for problem in problems if own)
        for prefix in own:
            route = Origination(
                prefix=prefix, source=source, local_pref=self.local_pref, med=med, origin=origin
            )
            if kept := filtered(route, chain, policies, self.family):
                yield kept


def filtered(
    own: Origination, chain: Sequence[str], policies: Mapping[str, Policy], family: Family
) -> Origination | None:
    """The route once these policies have run; none if they reject it."""
    before = policy.Attributes(own.prefix, family, own.source, local_pref=own.local_pref)
    before = before._replace(med=own.med, weight=_NO_WEIGHT, origin=own.origin)
    verdict, route, _ = policy.run(chain, policies, before)
    hop = route.new_next_hop
    keys = {
        "local_pref": route.local_pref,
        "med": route.med,
        "origin": route.origin,
        "communities": tuple(sorted(route.communities)),
        "weight": None if route.weight == _NO_WEIGHT else route.weight,
        "next_hop": None if hop in ("self", "unchanged") else hop,
    }
    return None if verdict == "reject" else own.model_copy(update=keys)


def exported(own: Origination, rd: str | None, targets: Iterable[str]) -> Origination:
    """A VRF's route as it enters a VPN family."""
    communities = sorted({*own.communities, *(TARGET + each for each in targets)})
    return own.model_copy(update={"rd": rd, "communities": tuple(communities)})


def rewrite_for(own: Origination) -> Rewrite:
    """What a policy must set on the route of a `network`."""
    return Rewrite(
        local_pref=None if own.local_pref == 100 else own.local_pref,
        med=own.med or None,
        weight=own.weight,
        origin=None if own.origin == "igp" else own.origin,
        add_communities=own.communities,
        next_hop=own.next_hop,
    )
