"""A session's chain of policies, as one of its families sees it.

A chain holds for the whole session. Where families differ, it has copies of policies that act on
one family each. Its first policy may say no more than a field of `Neighbor` does.
"""

import re
from collections.abc import Collection, Sequence
from ipaddress import ip_network
from typing import Any, Literal, NamedTuple, cast

from orr_automation._model.policy import Match, Policy, Rewrite, Term, prefix_range
from orr_automation._model.settings import Origination
from orr_automation._model.speaker import Preference, Role
from orr_automation._model.values import Family, rib_of
from orr_automation._platforms.common.junoslike.groups import NEXT_HOP, NO_TRANSIT, PREFER, PREFIX
from orr_automation._platforms.common.junoslike.policies import (
    BGP_SOURCES,
    Policies,
    Read,
    meaning,
)

Direction = Literal["import", "export"]
DIRECTIONS: tuple[Direction, ...] = ("import", "export")
NOTHING = "ORR-NONE"
"""A level cannot have an empty chain, so this one hides what it would inherit."""
ALWAYS_SELF = "ORR-NEXT-HOP-ALL"
ORIGINATE = "ORR-ORIGINATE"
_COPY = re.compile(r"ORR-ONLY-([a-z0-9-]+)_(.+)")


class Chain(NamedTuple):
    lead: str | None
    says: dict[str, Any]
    """What the lead stands for: fields of `Neighbor`, or `gateways`."""
    policies: tuple[str, ...]
    originates: bool
    """It ends in `ORIGINATE`."""


def copy_name(name: str, family: Family) -> str:
    return f"ORR-ONLY-{rib_of(family)}_{name}"


def original_of(name: str) -> str | None:
    return found[2] if (found := _COPY.fullmatch(name)) else None


def family_of_copy(name: str) -> Family:
    return cast(Family, name.removeprefix("ORR-ONLY-").partition("_")[0])


def in_family(policies: Policies, names: Sequence[str], family: Family) -> list[str]:
    """A copy stands for its original as long as the two agree."""
    found, defined = [], policies.defined
    for name in names:
        original, only = original_of(name), family_of_copy(name)
        copy = policies.restricted(defined.at(original), only) if original else None
        if not original or (
            copy != defined.at(name) and (copy or policies.read(name).policy != Policy())
        ):
            found.append(name)
        elif only == rib_of(family):
            found.append(original)
    return found


def split(
    policies: Policies,
    names: Sequence[str],
    direction: Direction,
    role: Role,
    family: Family,
    borders: Collection[str],
) -> Chain:
    """`borders` are the router's neighbours in other member ASes."""
    originates = direction == "export" and ORIGINATE in names[-1:]
    names = names[: len(names) - originates]
    says = None
    if names and names[0] in policies.defined:
        read = policies.read(names[0])
        says = _orrs_own(names[0], read, direction, role)
        if says is None and direction == "export" and role not in ("member", "route-server"):
            says = _next_hop(names[0], read, family, borders, alone=len(names) == 1)
    if says is None:
        return Chain(None, {}, tuple(names), originates)
    return Chain(names[0], says, tuple(names[1:]), originates)


def ranking(preference: Preference) -> Policy:
    steps = [((hop,), value) for hop, value in preference.by_next_hop]
    terms = (
        Term(
            match=Match(next_hops=hops, local_pref=preference.local_pref),
            set=Rewrite(local_pref=value),
            then="next-policy",
        )
        for hops, value in (*steps, ((), preference.otherwise))
    )
    return Policy(terms=tuple(terms))


def denial(next_hops: Sequence[str]) -> Policy:
    return Policy(terms=(Term(match=Match(next_hops=tuple(next_hops)), then="reject"),))


def always_self() -> Policy:
    term = Term(
        match=Match(protocols=BGP_SOURCES), set=Rewrite(next_hop="self"), then="next-policy"
    )
    return Policy(terms=(term,))


def origination(routes: Sequence[Origination]) -> Policy:
    terms = (
        Term(
            match=Match(
                prefixes=(route.prefix,), protocols=("static", "connected", "aggregate", "igp")
            ),
            set=Rewrite(
                local_pref=None if route.local_pref == 100 else route.local_pref,
                med=route.med,
                origin=route.origin,
                add_communities=route.communities,
            ),
            then="accept",
        )
        for route in routes
    )
    return Policy(terms=tuple(terms))


def originated(read: Read) -> list[Origination] | None:
    """What `ORIGINATE` brings into BGP; none if it is not as orr writes it."""
    routes = [
        Origination(
            prefix=str(prefix_range(term.match.prefixes[0]).network),
            local_pref=100 if term.set.local_pref is None else term.set.local_pref,
            med=term.set.med,
            origin=term.set.origin or "igp",
            communities=term.set.add_communities,
        )
        for term in read.policy.terms
        if term.match.prefixes
    ]
    intact = not read.skipped and meaning(origination(routes)) == meaning(read.policy)
    return routes if intact else None


def _orrs_own(name: str, read: Read, direction: Direction, role: Role) -> dict[str, Any] | None:
    policy, terms = meaning(read.policy), read.policy.terms
    if name == NO_TRANSIT and role == "route-server" and policy == Policy():
        return {} if all(s.neighbors and s.then == "reject" for s in read.skipped) else None
    if read.skipped or not name.startswith(PREFIX):
        return None
    hops = [str(ip_network(h.split()[-1], False)[0]) for t in terms for h in _hosts(t.match)]
    if name == NOTHING and policy == Policy():
        return {}
    if name.endswith("-DENY") and direction == "export" and policy == denial(hops):
        return {"deny": tuple(sorted(hops))}
    values = [term.set.local_pref or 0 for term in terms]
    if name.endswith("-RANK") and direction == "import" and len(terms) == len(hops) + 1:
        by_next_hop = tuple(zip(hops, values, strict=False))
        preference = Preference(terms[0].match.local_pref or 0, by_next_hop, values[-1])
        return {"preference": preference} if policy == ranking(preference) else None
    if name == PREFER and role == "route-server":
        steps = (
            Term(match=Match(next_hops=(h,)), set=Rewrite(local_pref=101 + i), then="next-policy")
            for i, h in enumerate(reversed(hops))
        )
        return {"gateways": tuple(hops)} if policy == Policy(terms=(*steps,)[::-1]) else None
    return None


def _hosts(match: Match) -> list[str]:
    return [rule for rule in match.next_hops if " " not in rule]


def _next_hop(
    name: str, read: Read, family: Family, borders: Collection[str], alone: bool
) -> dict[str, Any] | None:
    spared = (
        s.neighbors and s.then == "next-policy" and set(s.neighbors) <= set(borders)
        for s in read.skipped
    )
    if len(read.policy.terms) != 1 or read.policy.otherwise != "next-policy" or not all(spared):
        return None
    [term] = read.policy.terms
    sources, families = term.match.protocols, term.match.families
    # To accept is what happens anyway, to a BGP route at the end of a chain.
    goes_on = term.then.startswith("next") or (term.then == "accept" and alone and bool(sources))
    covers = name == NEXT_HOP or not families or family in families
    plain = term.match == Match(protocols=sources, families=families)
    if not (goes_on and covers and plain and term.set == Rewrite(next_hop="self")):
        return None
    if sources == ("ebgp",):
        return {"next_hop": "self"}
    return {"next_hop": "always-self"} if sources in ((), BGP_SOURCES) else None
