"""The routes that policies bring into BGP or an IGP, and the targets that they give a VRF."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from ipaddress import ip_interface
from typing import Literal, NamedTuple

from orr_automation._model.communities import TARGET
from orr_automation._model.discovered import Advertised, Interface
from orr_automation._model.policy import Match, Policy, Rewrite, prefix_range
from orr_automation._model.settings import Origination
from orr_automation._model.values import Family, Source, family_of, rib_of
from orr_automation._platforms.common.junoslike.policies import Policies, may_be_local
from orr_automation._platforms.common.junoslike.sessions import Note
from orr_automation._reference import policy as reference

_ANY_ROUTE = {"ipv4": "192.0.2.255/32", "ipv6": "100::ffff/128"}
_MOST_RANGES = 200


class OwnRoute(NamedTuple):
    """A static, direct or aggregate route."""

    route: Origination
    unknown: tuple[str, ...] = ()
    """Its statements that are not modelled."""


def direct_routes(interfaces: Iterable[Interface]) -> list[OwnRoute]:
    subnets = (ip_interface(a).network for each in interfaces for a in each.addresses)
    return [
        OwnRoute(Origination(prefix=str(subnet), source="connected", in_bgp=False))
        for subnet in dict.fromkeys(subnets)
    ]


def is_accepted(
    chain: Sequence[str],
    policies: Mapping[str, Policy],
    family: Family,
    prefix: str,
    source: Source,
    communities: Sequence[str] = (),
) -> bool:
    route = reference.Attributes(prefix, family, source, communities=frozenset(communities))
    return reference.run(chain, policies, route).verdict == "accept"


def exported(
    chain: Sequence[str], policies: Mapping[str, Policy], family: Family, own: Sequence[OwnRoute]
) -> Iterator[OwnRoute]:
    for each in own:
        route = each.route
        if family_of(route.prefix) == rib_of(family) and is_accepted(
            chain, policies, family, route.prefix, route.source, route.communities
        ):
            # The model takes a subroutine that decides nothing as true, as it is for a BGP route.
            called = {name for policy in policies.values() for name in policy.calls()}
            undecided = [
                f"policy {name}, a subroutine that may decide nothing, on a route outside BGP"
                for name in sorted(called)
                if not is_decided(policies[name])
            ]
            yield OwnRoute(route, (*each.unknown, *undecided))


def is_decided(policy: Policy) -> bool:
    """Whether it accepts or rejects every route."""
    for term in policy.terms:
        if term.then == "next-policy":
            return False
        if term.then != "next-term" and not any(v not in (None, ()) for _, v in term.match):
            return True
    return policy.otherwise != "next-policy"


def from_the_igp(
    chain: Sequence[str], policies: Mapping[str, Policy], family: Family, own: Sequence[OwnRoute]
) -> Iterator[Note]:
    """Config cannot tell which routes the IGP has, so try one for each range that policy names."""
    if rib_of(family) not in _ANY_ROUTE:
        return
    terms = [term for policy in policies.values() for term in policy.terms]
    by_default = any(policy.otherwise == "accept" for policy in policies.values())
    if not by_default and not any(t.then == "accept" and may_be_local(t.match) for t in terms):
        return
    mine = {each.route.prefix for each in own}
    rules = (rule for term in terms for part in term.match.parts() for rule in part.prefixes)
    ranges = [
        each
        for each in map(prefix_range, dict.fromkeys(rules))
        if each.permit and family_of(str(each.network)) == rib_of(family) and str(each) not in mine
    ]
    samples = {f"{r.network[0]}/{r.longest}": str(r.network) for r in ranges[:_MOST_RANGES]}
    found = [
        wide for one, wide in samples.items() if is_accepted(chain, policies, family, one, "igp")
    ]
    anything = is_accepted(chain, policies, family, _ANY_ROUTE[rib_of(family)], "igp")
    if len(ranges) > _MOST_RANGES:
        found += (str(each.network) for each in ranges[_MOST_RANGES:])
    if anything or found:
        text = f"export {' '.join(chain)} may bring the IGP's routes into BGP"
        prefixes = () if anything else tuple(dict.fromkeys(found))
        yield Note(text, (family,), prefixes=prefixes, originates=True)


def redistributed(
    policies: Policies,
    chain: Sequence[str],
    own: Sequence[OwnRoute],
    external: Literal["1", "2"] | None,
    metric: int,
) -> Iterator[Advertised]:
    """What an IGP's export policies take of a router's own routes."""
    used = {name: read.policy for name, read in policies.used(chain).items()}
    for route in (each.route for each in own if chain):
        family, communities = family_of(route.prefix), frozenset(route.communities)
        seen = reference.Attributes(
            route.prefix, family, route.source, "", communities, med=route.med
        )
        if (done := reference.run(chain, used, seen)).verdict == "accept":
            cost = metric if done.route.med is None else done.route.med
            yield Advertised(route.prefix, cost, external)


def policy_targets(policies: Policies, chain: Sequence[str], side: str) -> tuple[list[str], bool]:
    """The targets that a VRF's policies import or export, and whether that is all they do.

    Routes are given as they enter the VPN, so an export policy may do what it likes.
    """
    reads = [policies.read(name) for name in chain]
    terms = [term for read in reads for term in read.policy.terms]
    if side == "export":
        added = (each for term in terms for each in term.set.add_communities)
        return [each for each in added if each.startswith(TARGET)], True
    found: list[str] = []
    exact = not any(read.skipped or read.policy.otherwise == "accept" for read in reads)
    for term in terms:
        if term.then == "reject" and term is terms[-1]:
            continue
        alternatives = term.match.any_of or (Match(communities=term.match.communities),)
        listed = [c for each in alternatives for c in each.communities if _is_target(c)]
        found += listed if term.then == "accept" else ()
        rest = term.match.model_copy(update={"protocols": (), "families": ()})
        single = [Match(communities=(each,)) for each in listed]
        plain = rest in (*single[:1], Match(any_of=tuple(single))) and bool(listed)
        exact &= plain and term.then == "accept" and term.set == Rewrite()
    return found, exact


def _is_target(pattern: str) -> bool:
    return pattern.startswith(TARGET) and not set(pattern) & set("*-")
