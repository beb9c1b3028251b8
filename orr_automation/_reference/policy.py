"""Run a session's policies on one route."""

import re
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from ipaddress import ip_network
from typing import Literal, NamedTuple

from orr_automation._model.communities import PEER_AS, matcher
from orr_automation._model.policy import Match, Policy, Rewrite, prefix_range
from orr_automation._model.values import Family, Origin, Source

Verdict = Literal["accept", "reject", "next-policy"]


class Attributes(NamedTuple):
    """A route as policy sees it."""

    prefix: str
    family: Family = "ipv4"
    protocol: Source = "ebgp"
    as_path: str = ""
    communities: frozenset[str] = frozenset()
    """With the route targets."""
    next_hop: str | None = None
    local_pref: int = 100
    med: int | None = None
    weight: int = 0
    origin: Origin = "igp"
    new_next_hop: str | None = None
    """What a term asked for: `self`, `unchanged` or an address."""


class Filtered(NamedTuple):
    verdict: Verdict
    """`next-policy` if none decided."""
    route: Attributes
    acted: tuple[str, ...]
    """The terms that changed the route or decided on it, as `POLICY term NAME`."""


def run(
    names: Sequence[str], policies: Mapping[str, Policy], route: Attributes, peer_as: int = 0
) -> Filtered:
    """Each policy in turn, until one decides. Later terms see what earlier ones set."""
    running = _Run(policies, route, peer_as)
    verdicts = (running.policy(name) for name in names)
    verdict: Verdict = next((each for each in verdicts if each != "next-policy"), "next-policy")
    return Filtered(verdict, running.route, tuple(running.acted))


def permits(rules: tuple[str, ...], prefix: str) -> bool:
    """Whether the first entry of a prefix list that fits is a `permit`."""
    version, length, bits = _bits(prefix)
    fitting = (
        (place, permit)
        for (of_version, size), entries in _by_length(rules).items()
        if of_version == version and size <= length
        for place, shortest, longest, permit in entries.get(bits >> (length - size), ())
        if shortest <= length <= longest
    )
    return min(fitting, default=(0, False))[1]


@cache
def as_path_pattern(regex: str) -> re.Pattern[str]:
    return re.compile(regex.replace("_", r"(?:^|$|[ ,{}])"))


@lru_cache(maxsize=1 << 16)
def _bits(prefix: str) -> tuple[int, int, int]:
    network = ip_network(prefix)
    shift = network.max_prefixlen - network.prefixlen
    return network.version, network.prefixlen, int(network.network_address) >> shift


_Entries = dict[int, list[tuple[int, int, int, bool]]]


@cache
def _by_length(rules: tuple[str, ...]) -> dict[tuple[int, int], _Entries]:
    """A look-up costs one probe for each length in the list, however long the list is."""
    found: dict[tuple[int, int], _Entries] = {}
    for place, entry in enumerate(map(prefix_range, rules)):
        version, length, bits = _bits(str(entry.network))
        same = found.setdefault((version, length), {}).setdefault(bits, [])
        same.append((place, entry.shortest, entry.longest, entry.permit))
    return found


class _Run:
    def __init__(self, policies: Mapping[str, Policy], route: Attributes, peer_as: int) -> None:
        self.policies = policies
        self.route = route
        self.peer_as = str(peer_as)
        self.acted: list[str] = []

    def policy(self, name: str) -> Verdict:
        policy = self.policies[name]
        for place, term in enumerate(policy.terms, 1):
            if not self._holds(term.match):
                continue
            before, self.route = self.route, self._rewritten(term.set)
            if self.route != before or term.then in ("accept", "reject"):
                self.acted.append(f"{name} term {term.name or place}")
            if term.call and self.policy(term.call) == "reject":
                return "reject"
            if term.then != "next-term":
                return term.then
        if policy.otherwise == "reject":
            self.acted.append(f"the end of {name}")
        return policy.otherwise

    def _holds(self, match: Match) -> bool:
        route = self.route
        return (
            (not match.families or route.family in match.families)
            and (not match.protocols or route.protocol in match.protocols)
            and match.local_pref in (None, route.local_pref)
            and match.med in (None, route.med or 0)
            and (not match.prefixes or permits(match.prefixes, route.prefix))
            and (
                not match.next_hops
                or bool(route.next_hop and permits(match.next_hops, route.next_hop))
            )
            and all(self._fitting(pattern) for pattern in match.communities)
            and (
                match.as_path is None or bool(as_path_pattern(match.as_path).search(route.as_path))
            )
            and all(map(self._holds, match.all_of))
            and (not match.any_of or any(map(self._holds, match.any_of)))
            and not any(map(self._holds, match.none_of))
            and (match.policy is None or self.policy(match.policy) != "reject")
        )

    def _fitting(self, pattern: str) -> set[str]:
        return set(filter(matcher(pattern.replace(PEER_AS, self.peer_as)), self.route.communities))

    def _rewritten(self, rewrite: Rewrite) -> Attributes:
        route = self.route
        kept = route.communities.difference(*map(self._fitting, rewrite.remove_communities))
        return route._replace(
            communities=kept.union(rewrite.add_communities),
            local_pref=route.local_pref if rewrite.local_pref is None else rewrite.local_pref,
            med=route.med if rewrite.med is None else rewrite.med,
            weight=route.weight if rewrite.weight is None else rewrite.weight,
            origin=rewrite.origin or route.origin,
            new_next_hop=rewrite.next_hop or route.new_next_hop,
        )
