"""Whether two chains of policies treat routes alike, however they are worded.

A policy may read back in other terms than it was written in. So both are run on routes that are
made from their own conditions. That can prove a difference, and make the lack of one likely.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from ipaddress import ip_network
from random import Random
from typing import TypeVar

from orr_automation._model.communities import PEER_AS
from orr_automation._model.policy import Match, Policy, policies_used, prefix_range
from orr_automation._model.values import Family, family_of, ip_versions
from orr_automation._reference.policy import Attributes, run

T = TypeVar("T")
_TRIES = 24
"""Routes for each term, or fewer where a policy has more than a hundred."""
_PEER_AS = 64496
_ANY_PREFIX = {"ipv4": "203.0.113.0/24", "ipv6": "2001:db8::/48"}


@dataclass(frozen=True)
class Chain:
    names: tuple[str, ...]
    defined: Mapping[str, Policy]

    @property
    def used(self) -> dict[str, Policy]:
        return policies_used(self.names, self.defined)

    def treats(self, route: Attributes) -> Attributes | None:
        verdict, left, _ = run(self.names, self.defined, route, _PEER_AS)
        return None if verdict == "reject" else left


def told_apart(one: Chain, other: Chain, family: Family) -> Attributes | None:
    """A route that the two treat differently, if one is found."""
    if (one.names, one.used) == (other.names, other.used):
        return None
    routes = _Routes([*one.used.values(), *other.used.values()], family)
    return next((each for each in routes if one.treats(each) != other.treats(each)), None)


class _Routes:
    """Routes that fit one term, or just miss it, and that fit up to two others too."""

    def __init__(self, policies: list[Policy], family: Family) -> None:
        self.terms = [term for policy in policies for term in policy.terms]
        self.versions = ip_versions(family)
        self.plain = Attributes(_ANY_PREFIX[self.versions[0]], family, "ibgp", "1")
        self.random = Random(0)

    def __iter__(self) -> Iterator[Attributes]:
        yield self.plain
        yield self.plain._replace(local_pref=101, med=1, weight=1, origin="egp")
        tries = max(min(_TRIES, 100 * _TRIES // (len(self.terms) or 1)), 2)
        for term in self.terms:
            marked = self.plain._replace(communities=_communities(term.set.remove_communities))
            for number in range(tries):
                others = self.random.choices(self.terms, k=number % 3)
                route = marked
                for each in (*others, term):
                    route = self._fitted(route, each.match, loosely=number >= tries // 2)
                yield route
            for part in term.match.parts():
                prefixes = [each for each in _edges(part.prefixes) if self._is_carried(each)]
                route = self._fitted(marked, term.match, loosely=False)
                yield from (route._replace(prefix=each) for each in prefixes)

    def _fitted(self, route: Attributes, match: Match, loosely: bool) -> Attributes:
        pick = self.random.choice
        keys: dict[str, list[object]] = {
            "prefix": [*filter(self._is_carried, _edges(self._some(match.prefixes)))],
            "next_hop": [each.partition("/")[0] for each in _edges(self._some(match.next_hops))],
            "protocol": [*match.protocols],
            "as_path": [*_paths(match.as_path)] if match.as_path is not None else [],
            "local_pref": [match.local_pref] if match.local_pref is not None else [],
            "med": [match.med] if match.med is not None else [],
        }

        def is_met() -> bool:
            return not loosely or self.random.random() < 0.7

        communities = route.communities | _communities(
            tuple(c for c in match.communities if is_met())
        )
        chosen = {key: pick(values) for key, values in keys.items() if values and is_met()}
        route = route._replace(communities=communities, **chosen)  # type: ignore[arg-type]
        inner = (*match.all_of, *self._some(match.any_of), *self._some(match.none_of) * loosely)
        for each in (each for each in inner if is_met()):
            route = self._fitted(route, each, loosely)
        return route

    def _some(self, values: tuple[T, ...]) -> tuple[T, ...]:
        return (self.random.choice(values),) if values else ()

    def _is_carried(self, prefix: str) -> bool:
        return family_of(prefix) in self.versions


def _edges(rules: tuple[str, ...]) -> Iterator[str]:
    """For each entry of a prefix list, the lengths at both ends of its range and beside them."""
    for network, shortest, longest, _ in map(prefix_range, rules):
        for length in dict.fromkeys((shortest, longest, shortest - 1, longest + 1)):
            if 0 <= length <= network.max_prefixlen:
                yield str(ip_network(f"{network.network_address}/{length}", strict=False))


def _communities(patterns: tuple[str, ...]) -> frozenset[str]:
    """One for each pattern. For a regular expression, it is a guess from its numbers."""

    def example(pattern: str) -> str:
        if pattern == "*" or pattern.startswith("/"):
            return ":".join([*re.findall(r"(?<![-\[\d])\d+", pattern), "1", "1"][:2])
        return re.sub(r"-\d+", "", pattern.replace(PEER_AS, str(_PEER_AS))).replace("*", "1")

    return frozenset(map(example, patterns))


def _paths(regex: str) -> Iterator[str]:
    """AS paths with the numbers that a regular expression names, in each position."""
    numbers = re.findall(r"(?<![-\[{,\d])\d+", regex)
    yield from ("", " ".join(numbers))
    for each in numbers:
        yield from (each, f"{each} 1", f"1 {each}", f"1 {each} 1")
