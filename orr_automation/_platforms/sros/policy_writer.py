"""The model's policies as SR OS config."""

import re
from collections.abc import Iterator, Sequence

from orr_automation._model.policy import Match, Rewrite, Term, prefix_range
from orr_automation._platforms.common.junoslike.as_paths import expression_of
from orr_automation._platforms.common.junoslike.policy_writing import PolicyWriter
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.sros.policy import SOURCES, THEN
from orr_automation._platforms.sros.statements import SPELLING

_ACTION = {then: word for word, then in THEN.items()}


class SrosPolicyWriter(PolicyWriter):
    mark = ("description", "Added by orr")

    def term(self, term: Term) -> Tree:
        conditions = (("from", *words) for words in self._conditions(term.match))
        actions = (("action", *words) for words in self._actions(term.set))
        return Tree.of((*conditions, ("action", "action-type", _ACTION[term.then]), *actions))

    def assembled(self, terms: Sequence[tuple[str | None, Tree]], otherwise: str) -> Tree:
        decides = otherwise != "next-policy" or not terms
        policy = Tree.of([("default-action", "action-type", otherwise)] * decides)
        number = 0
        for label, node in terms:
            own = int(label) if label and label.isascii() and label.isdigit() else 0
            number = own if number < own < 2**31 else number + 10
            policy.put(("entry", str(number)), node)
        return policy

    def _conditions(self, match: Match) -> Iterator[Words]:
        if match.prefixes:
            yield "prefix-list", self._prefix_list(match.prefixes)
        if len(hops := match.next_hops) == 1 and prefix_range(hops[0]).network.num_addresses == 1:
            yield "next-hop", "ip-address", str(prefix_range(hops[0]).network[0])
        elif hops:
            yield "next-hop", "prefix-list", self._prefix_list(hops)
        if match.communities:
            yield "community", "name", self._community(match.communities)
        if match.as_path is not None:
            definition = Tree.of([("expression", expression_of(match.as_path, "null"))])
            yield "as-path", "name", self.named("as-path", definition)
        sources = set(match.protocols)
        if "network" in sources or (len(kinds := sources & {"ebgp", "ibgp"}) == 1 < len(sources)):
            raise ValueError(f"the protocols {', '.join(match.protocols)} in one term")
        yield from (("protocol", "name", name) for name, of in SOURCES.items() if sources & {*of})
        yield from (("path-type", kind) for kind in kinds if len(kinds) == 1)
        yield from (("family", SPELLING[family]) for family in match.families if family in SPELLING)
        given = {"local-preference": match.local_pref, "metric": match.med}
        yield from ((word, "value", str(n)) for word, n in given.items() if n is not None)
        if match.policy:
            yield "policy", match.policy

    def _actions(self, rewrite: Rewrite) -> Iterator[Words]:
        given = {
            ("local-preference",): rewrite.local_pref,
            ("metric", "set"): rewrite.med,
            ("origin",): rewrite.origin,
            ("next-hop",): rewrite.next_hop,
        }
        yield from ((*words, str(value)) for words, value in given.items() if value is not None)
        if patterns := rewrite.remove_communities:
            spelt = [p for each in patterns for p in (("*:*", "*:*:*") if each == "*" else (each,))]
            yield "community", "remove", self._community(spelt)
        if rewrite.add_communities:
            yield "community", "add", self._community(rewrite.add_communities)

    def _community(self, patterns: Sequence[str]) -> str:
        return self.named("community", Tree.of(("member", _member(each)) for each in patterns))

    def _prefix_list(self, rules: Sequence[str]) -> str:
        entries = Tree()
        for network, shortest, longest, permit in map(prefix_range, rules):
            length, kinds = network.prefixlen, entries.add("prefix", str(network), "type")
            if not permit or (longest > length and "range" in kinds):
                raise ValueError(f"the list with {network}")
            if longest == length:
                kinds.add("exact")
            else:
                kinds.add("range", "start-length", str(shortest))
                kinds.add("range", "end-length", str(longest))
        return self.named("prefix-list", entries)


def _member(pattern: str) -> str:
    if not re.fullmatch(r"(?:target:)?[\d.*]+(?::[\d*]+){1,2}", pattern):
        raise ValueError(f"the community pattern {pattern}")
    kind = "target:" * pattern.startswith("target:")
    fields = pattern.removeprefix(kind).split(":")
    joint = "&" if "*" in fields and (kind or len(fields) == 3) else ":"
    return kind + joint.join(".*" if each == "*" else each for each in fields)
