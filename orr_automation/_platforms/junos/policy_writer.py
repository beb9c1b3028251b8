"""The model's policies as Junos config."""

import re
from collections.abc import Iterator, Sequence

from orr_automation._model.policy import Match, Rewrite, Term, prefix_range
from orr_automation._model.values import rib_of
from orr_automation._platforms.common.junoslike.as_paths import expression_of
from orr_automation._platforms.common.junoslike.policy_writing import PolicyWriter
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.junos.families import IN_POLICY
from orr_automation._platforms.junos.policy import SOURCES, STANDARD
from orr_automation._platforms.templates import identifier

_THEN: dict[str, list[Words]] = {
    "accept": [("then", "accept")],
    "reject": [("then", "reject")],
    "next-term": [("then", "next", "term")],
    "next-policy": [("then", "next", "policy")],
}
_WELL_KNOWN = {
    "65535:65281": "no-export",
    "65535:65282": "no-advertise",
    "65535:65283": "no-export-subconfed",
}


class JunosPolicyWriter(PolicyWriter):
    mark = ("apply-macro", "ORR")

    def term(self, term: Term) -> Tree:
        conditions = (("from", *words) for words in self._conditions(term.match))
        actions = (("then", *words) for words in self._actions(term.set))
        return Tree.of((*conditions, *actions, *_THEN[term.then]))

    def assembled(self, terms: Sequence[tuple[str | None, Tree]], otherwise: str) -> Tree:
        # The last has no name, and so is the policy's own `then`.
        policy = Tree.of(_THEN[otherwise] if otherwise != "next-policy" or not terms else ())
        for place, (label, node) in enumerate(terms, 1):
            name = identifier(label or str(place), 64, "_.-")
            while policy.has("term", name):
                name += f"-{place}"
            policy.put(("term", name), node)
        return policy

    def takes(self, match: Match) -> bool:
        """Of route filters that overlap, only the longest counts."""
        if match.any_of:
            plain = [Match(communities=each.communities) for each in match.any_of]
            return plain == [*match.any_of] and all(each.communities for each in plain)
        networks = {prefix_range(rule).network for rule in match.prefixes}
        lengths = {network.prefixlen for network in networks}
        return (
            super().takes(match)
            and len({network.version for network in networks}) == 1
            and not any(
                network.supernet(new_prefix=length) in networks
                for network in networks
                for length in lengths
                if length < network.prefixlen
            )
        )

    def _conditions(self, match: Match) -> Iterator[Words]:
        yield from (("route-filter", *_route_filter(rule)) for rule in match.prefixes)
        hosts = [str(prefix_range(rule).network[0]) for rule in match.next_hops]
        if Match(next_hops=tuple(hosts)).next_hops != match.next_hops:
            raise ValueError("the range of next hops")
        yield from (("next-hop", host) for host in hosts)
        if match.communities and match.any_of:
            raise ValueError("`communities` beside `any_of`")
        for each in (part for part in (match, *match.any_of) if part.communities):
            yield "community", self._community(each.communities)
        if match.as_path is not None:
            expression = expression_of(match.as_path, "()")
            yield "as-path", self.named("as-path", Tree.of([(expression,)]))
        yield from _protocols(match)
        words = [word for word, f in IN_POLICY.items() if f in map(rib_of, match.families)]
        if match.families and len(words) != 1:
            raise ValueError("the families of one term")
        yield from (("family", word) for word in words)
        given = {"local-preference": match.local_pref, "metric": match.med, "policy": match.policy}
        yield from ((word, str(value)) for word, value in given.items() if value is not None)

    def _actions(self, rewrite: Rewrite) -> Iterator[Words]:
        given = {
            "local-preference": rewrite.local_pref,
            "metric": rewrite.med,
            "origin": rewrite.origin,
            "next-hop": rewrite.next_hop,
        }
        yield from ((word, str(value)) for word, value in given.items() if value is not None)
        if patterns := rewrite.remove_communities:
            spelt = [p for each in patterns for p in (("*:*", "*:*:*") if each == "*" else (each,))]
            yield "community", f"delete {self._community(spelt)}"
        if rewrite.add_communities:
            yield "community", f"add {self._community(rewrite.add_communities)}"

    def _community(self, patterns: Sequence[str]) -> str:
        return self.named("community", Tree.of(("members", _member(each)) for each in patterns))


def _member(pattern: str) -> str:
    if pattern == "*:*":
        return STANDARD
    if not re.fullmatch(r"(?:target:)?[\d.*]+(?::[\d*]+){1,2}", pattern):
        raise ValueError(f"the community pattern {pattern}")
    if found := re.fullmatch(r"target:(\d+):(.*)", pattern):
        return f"target:{found[1]}{'L' * (int(found[1]) > 0xFFFF)}:{found[2]}"
    is_large = pattern.count(":") == 2 and not pattern.startswith("target")
    return f"large:{pattern}" if is_large else _WELL_KNOWN.get(pattern, pattern)


def _protocols(match: Match) -> Iterator[Words]:
    sources = set(match.protocols)
    names = [name for name, of in SOURCES.items() if sources & {*of} and name != "ospf2"]
    if len(sources & {"ebgp", "ibgp"}) == 1:
        yield "route-type", "external" if "ebgp" in sources else "internal"
    if "network" in sources or (len(sources & {"ebgp", "ibgp"}) == 1 and len(sources) > 1):
        raise ValueError(f"the protocols {', '.join(match.protocols)} in one term")
    yield from (("protocol", name) for name in names)


def _route_filter(rule: str) -> Words:
    network, shortest, longest, _ = prefix_range(rule)
    length, most = network.prefixlen, network.max_prefixlen
    usual = {(length, most): "orlonger", (length + 1, most): "longer", (length, length): "exact"}
    if kind := usual.get((shortest, longest)):
        return str(network), kind
    if shortest == length:
        return str(network), "upto", f"/{longest}"
    return str(network), "prefix-length-range", f"/{shortest}-/{longest}"
