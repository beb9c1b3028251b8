"""What a design's policies can tell about a route. Each test is worked out once for each value."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from socket import AF_INET, AF_INET6, inet_pton

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.numbering import Codes, combined, examples, recoded
from orr_automation._analysis.prediction.supported import ends_of, policies_of
from orr_automation._model.communities import (
    LOCAL_AS,
    NO_ADVERTISE,
    NO_EXPORT,
    PEER_AS,
    TARGET,
    matcher,
)
from orr_automation._model.policy import prefix_range
from orr_automation._reference.design import Design
from orr_automation._reference.policy import as_path_pattern, permits
from orr_automation._reference.updates import DEFAULT_LOCAL_PREF

WELL_KNOWN = (NO_ADVERTISE, LOCAL_AS, NO_EXPORT)


class Matches:
    def __init__(self, design: Design) -> None:
        terms = [term for policy in policies_of(design) for term in policy.terms]
        parts = [part for term in terms for part in term.match.parts()]
        self.sets = [term.set for term in terms]
        self.prefix_lists = list({part.prefixes for part in parts if part.prefixes})
        self.as_paths = list({as_path_pattern(p.as_path) for p in parts if p.as_path is not None})
        self.local_prefs = sorted({p.local_pref for p in parts if p.local_pref is not None})
        self.meds = sorted({part.med for part in parts if part.med is not None})
        self.next_hops = any(part.next_hops for part in parts)
        self.patterns = list({pattern for part in parts for pattern in part.communities})
        self._removed = list({pattern for each in self.sets for pattern in each.remove_communities})
        ends = ends_of(design.speakers.values())
        self.constrained = any(end.family == "rt-constraint" for end in ends)
        self._asns = {str(end.asn) for end in ends}
        numbers = (value for each in self.sets for value in (each.local_pref, each.med))
        taken = {0, DEFAULT_LOCAL_PREF, *self.local_prefs, *self.meds, *numbers}
        self.unmatched = min(set(range(len(taken) + 1)) - taken)
        """A LOCAL_PREF or MED that no policy tests or sets. It stands for all such."""
        self.asns_named = cache(self._asns_named)
        self._stand_in = cache(self._first_alike)
        self._alike: dict[object, str] = {}

    def communities(self, communities: Iterable[str]) -> tuple[str, ...]:
        """Only those that matter, each replaced by the first that fits the same patterns."""
        return tuple(sorted(set(filter(None, map(self._stand_in, communities)))))

    def by_prefix(self, prefixes: Sequence[str], is_ipv6: NDArray[np.bool_]) -> Codes:
        """The same number for prefixes that each list permits or denies alike.

        The lists' networks cut the addresses into runs. Only the run and the length count.
        """
        networks = {prefix_range(rule).network for rules in self.prefix_lists for rule in rules}
        cuts = {
            int(network.network_address) + step << 128 - network.max_prefixlen
            for network in networks
            for step in (0, network.num_addresses)
        }
        bounds = np.array([each.to_bytes(16) for each in sorted(cuts) if each < 1 << 128], "S16")
        halves = [prefix.partition("/") for prefix in prefixes]
        packed = [inet_pton(AF_INET6 if ":" in at else AF_INET, at) for at, _, _ in halves]
        lengths = np.array([length for _, _, length in halves]).astype(np.uint8)
        cells = combined(
            np.searchsorted(bounds, np.array(packed, "S16"), "right"), lengths, is_ipv6
        )
        example = examples(cells)
        return recoded(
            cells,
            lambda n: tuple(permits(rules, prefixes[example[n]]) for rules in self.prefix_lists),
        )

    def by_as_path(self, as_path: str) -> tuple[bool, ...]:
        return tuple(bool(pattern.search(as_path)) for pattern in self.as_paths)

    def _first_alike(self, community: str) -> str | None:
        is_target = community.startswith(TARGET)
        if community in WELL_KNOWN or (is_target and self.constrained):
            return community
        fits = tuple(self._fits(pattern, community) for pattern in (*self.patterns, *self._removed))
        if not any(fits[: len(self.patterns)]):
            return None
        return self._alike.setdefault((is_target, fits), community)

    def _fits(self, pattern: str, community: str) -> bool | frozenset[str]:
        """With `peer-as`, the neighbour ASes for which it does."""
        if PEER_AS not in pattern:
            return matcher(pattern)(community)
        asns = self._asns if pattern.startswith("/") else self._asns & set(community.split(":"))
        return frozenset(n for n in asns if matcher(pattern.replace(PEER_AS, n))(community))

    def _asns_named(self, community: str) -> frozenset[int]:
        """The neighbour ASes toward which `peer-as` gives the community a meaning."""
        found = (self._fits(pattern, community) for pattern in (*self.patterns, *self._removed))
        return frozenset(int(n) for asns in found if isinstance(asns, frozenset) for n in asns)


def asns_in(as_path: str) -> set[int]:
    return set(map(int, re.findall(r"\d+", as_path)))
