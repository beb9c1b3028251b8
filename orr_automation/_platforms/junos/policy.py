"""Junos policies in the model's terms."""

import re
from collections import defaultdict
from collections.abc import Iterator
from ipaddress import IPv4Network, IPv6Network, ip_network

from orr_automation._model.communities import parse_community, parse_pattern
from orr_automation._model.policy import NEVER, Match, PrefixRange
from orr_automation._model.values import Family, Source
from orr_automation._platforms.common.addresses import canonical, is_address
from orr_automation._platforms.common.braced import is_pattern
from orr_automation._platforms.common.junoslike.as_paths import regex_of
from orr_automation._platforms.common.junoslike.policies import (
    BGP_SOURCES,
    EVERY_COMMUNITY,
    Draft,
    Policies,
    either,
    on_the_way,
    prefix_list,
)
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.junos.config import matches
from orr_automation._platforms.junos.families import IN_POLICY, SPELLING, TABLES

Network = IPv4Network | IPv6Network
STANDARD = "^[0-9]+:[0-9]+$"
SOURCES: dict[str, tuple[Source, ...]] = {
    "bgp": BGP_SOURCES,
    "static": ("static",),
    "direct": ("connected",),
    "aggregate": ("aggregate",),
    **dict.fromkeys(("ospf", "ospf2", "ospf3", "isis"), ("igp",)),
}
_PREFIX_MATCHES = ("route-filter", "route-filter-list", "prefix-list", "prefix-list-filter")
_HARMLESS = re.compile(
    r"tag2?|color2?|priority|trace|load-balance|damping|class|(?:destination|source|forwarding)-class"
    r"|cos-next-hop-map|label-allocation|prefix-segment|bgp-output-queue-priority|external|srv6"
    r"|fib-install-priority|no-entropy-label-capability|validation-state|analyze|advertise-locator"
    r"|(?:aggregate|limit|auto-link)-bandwidth|no-backup|apply-macro"
)
_UNSEEN = re.compile(
    r"(?:origin|bandwidth[\w-]*|domain-id|src-as|rt-import|l2vpn-id|encapsulation):"
)
"""Extended communities that do nothing to a path unless a policy looks for them."""
_ONE_STEP = re.compile(
    r"protocol|family|rib|route-type|community|as-path|next-hop|local-preference|metric|origin"
)
_SETS = {"local-preference": "local_pref", "metric": "med", "origin": "origin"}


class JunosPolicies(Policies):
    def terms(self, policy: Tree) -> Iterator[tuple[str | None, Tree]]:
        yield from policy.at("term").items()
        if last := {
            w: n for w, n in policy.items() if w not in ("term", "defaults", "apply-macro")
        }:
            yield None, Tree(last)

    def drafts(self, term: Tree, policy: Tree) -> Iterator[Draft]:
        """A route filter may have actions of its own, which then stand in for the term's."""
        try:
            lists = [*self._prefix_lists(term.at("from"), policy.has("defaults", "route-filter"))]
        except (ValueError, LookupError):
            draft = self._draft(term, term.at("then"))
            draft.unknown += (("from", w) for w in term.at("from") if w in _PREFIX_MATCHES)
            yield draft
            return
        by_actions: dict[tuple[Words, ...], list[Match]] = defaultdict(list)
        for actions, match in lists:
            by_actions[actions].append(match)
        for actions in sorted(by_actions, reverse=True) or [()]:
            draft = self._draft(term, Tree.of(actions) if actions else term.at("then"))
            if lists:
                draft.require(either(by_actions[actions]))
            yield draft

    def restricted(self, policy: Tree, family: Family) -> Tree:
        word = SPELLING.get(family, ("",))[0]
        copy = Tree({w: node for w, node in policy.items() if w == "defaults"}).clone()
        for label, term in self.terms(policy) if IN_POLICY.get(word) == family else ():
            if term.value("from", "family") in (None, word):
                copy.put(("term", label or "ORR-LAST"), term)
                copy.add("term", label or "ORR-LAST", "from", "family", word)
        return copy

    def _draft(self, term: Tree, actions: Tree) -> Draft:
        draft = Draft()
        draft.unknown += (
            w for w in term.statements() if w[0] not in ("from", "then", "apply-macro")
        )
        for side, statements, read in (
            ("from", term.at("from"), self._condition),
            ("then", actions, self._action),
        ):
            for word, node in statements.items():
                try:
                    if _ONE_STEP.fullmatch(word) and any(node.values()):
                        raise ValueError(word)  # it goes on with more than its value
                    read(word, node, draft)
                except (ValueError, LookupError):
                    draft.unknown.append((side, word, *node))
        if step := actions.value("next"):  # it wins over `accept` and `reject`
            draft.then = "next-policy" if step == "policy" else "next-term"
        return draft

    def _condition(self, word: str, node: Tree, draft: Draft) -> None:
        if word == "protocol":
            draft.other_sources += (name for name in node if name not in SOURCES)
            draft.require_sources(source for name in node for source in SOURCES.get(name, ()))
        elif word == "neighbor":
            draft.neighbors = tuple(map(canonical, node))
            raise ValueError(word)
        elif word not in _PREFIX_MATCHES:
            draft.require(self._match(word, node))

    def _match(self, word: str, node: Tree) -> Match:
        value = node.value() or ""
        match word:
            case "family":
                return self.in_families(IN_POLICY.get(value, "other"))
            case "rib":
                return Match(families=(TABLES[value],))
            case "route-type":
                return Match(protocols=({"external": "ebgp", "internal": "ibgp"}[value],))
            case "community":
                return either(map(self._has_community, node))
            case "as-path":
                return either(_as_path(self.options["as-path"][name]) for name in node)
            case "as-path-group":
                groups = (self.options["as-path-group"][name]["as-path"] for name in node)
                return either(_as_path(each) for group in groups for each in group.values())
            case "next-hop":
                return Match(next_hops=tuple(node))
            case "local-preference":
                return Match(local_pref=int(value))
            case "metric":
                return Match(med=int(value))
            case "policy" if len(node) == 1:
                return self.subroutine(value)
        raise ValueError(word)

    def _action(self, word: str, node: Tree, draft: Draft) -> None:
        value = node.value() or ""
        if word in ("accept", "reject") and not node:
            draft.then = "accept" if word == "accept" else "reject"
        elif word in _SETS and (value.isdigit() or word == "origin"):
            draft.sets[_SETS[word]] = value
        elif word == "next-hop" and (value == "self" or is_address(value)):
            draft.sets["next_hop"] = value
        elif word == "community":
            for action in node:
                self._change_communities(*action.split(" ", 1), draft=draft)
        elif word != "next" and not _HARMLESS.fullmatch(word):
            raise ValueError(word)

    def _change_communities(self, action: str, name: str = "", *, draft: Draft) -> None:
        community = self.options["community"][name]
        members = [each for each in community["members"] if not _UNSEEN.match(each)]
        if "invert-match" in community:
            raise ValueError(name)
        if action == "delete":
            draft.remove([pattern for member in members for pattern in _patterns(member)])
            return
        draft.remove(EVERY_COMMUNITY if action == "set" else ())
        draft.added += map(parse_community, members)

    def _has_community(self, name: str) -> Match:
        community = self.options["community"][name]
        found = (_patterns(member) for member in community["members"])
        match = Match(communities=tuple(each[0] if len(each) == 1 else "/:/" for each in found))
        return Match(none_of=(match,)) if "invert-match" in community else match

    def _prefix_lists(
        self, conditions: Tree, walkup: bool
    ) -> Iterator[tuple[tuple[Words, ...], Match]]:
        """A route matches if it is in any of these."""
        for name in conditions.at("prefix-list"):
            yield (
                (),
                prefix_list(PrefixRange(n, n.prefixlen, n.prefixlen) for n in self._list(name)),
            )
        for name, kinds in conditions.at("prefix-list-filter").items():
            listed = Tree({str(network): kinds for network in self._list(name)})
            yield from _route_filters(listed, walkup)
        for name in conditions.at("route-filter-list"):
            yield from _route_filters(self.options["route-filter-list"][name], walkup)
        if "route-filter" in conditions:
            yield from _route_filters(conditions["route-filter"], walkup)

    def _list(self, name: str) -> list[Network]:
        entries = self.options["prefix-list"][name]
        found = [word for word in entries if word not in ("apply-path", "apply-macro")]
        if path := entries.value("apply-path"):
            found += applied_path(self.config, path)
        return [*dict.fromkeys(map(network_of, found))]


def applied_path(config: Tree, path: str) -> list[str]:
    """The values that an `apply-path` picks."""
    level = [("", config)]
    for step in path.split():
        level = [
            (word, child)
            for _, node in level
            for word, child in node.items()
            if (matches(step[1:-1], word) if is_pattern(step) else word == step)
        ]
    return [word for word, _ in level]


def network_of(text: str) -> Network:
    """Junos takes `10/8`."""
    address, slash, length = text.partition("/")
    padded = address if ":" in address else address + ".0" * (3 - address.count("."))
    return ip_network(padded + slash + length, strict=False)


def _as_path(definition: Tree) -> Match:
    return Match(as_path=regex_of(" ".join(next(definition.statements(), ("?",)))))


def _patterns(member: str) -> tuple[str, ...]:
    if member in ("*:*", ".*:.*", ".*", "^.*$"):  # these take in extended and large ones too
        return EVERY_COMMUNITY
    if member == STANDARD:
        return ("*:*",)
    kind, rest = re.fullmatch(r"(?:\^?(large|target):)?(.*)", member).groups()  # type: ignore[union-attr]
    if re.fullmatch(r"[a-z-]+|(?:(?:\*|\d+L?|\d+(?:\.\d+){3})(?::|$))+", rest):
        return (parse_pattern(f"target:{rest}" if kind == "target" else rest),)
    if re.search(r"[a-z]{2}", rest):
        raise ValueError(member)
    rest = re.sub(r"(^|:)\*", r"\1.*", rest)
    start = {"target": "^target:", "large": "^(?=[0-9]+:[0-9]+:)"}.get(kind)
    if start is None and rest.startswith("^"):
        start, rest = "^(?=[0-9]+:[0-9]+$)", rest[1:]
    return (parse_pattern(f"/{start}(?:{rest})/" if start else f"/{rest}/"),)


def _route_filters(filters: Tree, walkup: bool) -> Iterator[tuple[tuple[Words, ...], Match]]:
    """Only the longest prefix that covers a route counts, and then its type must fit."""
    entries: dict[Network, list[tuple[tuple[Words, ...], PrefixRange]]] = {}
    for text, kinds in filters.items():
        listed = entries.setdefault(network := network_of(text), [])
        for kind, node in kinds.items():
            plain = kind in ("exact", "longer", "orlonger")
            for value, below in [("", node)] if plain else node.items():
                own = tuple(_split_actions(below))
                listed += ((own, each) for each in _ranges(network, kind, value))
    lengths = {network.prefixlen for network in entries}
    inner = {
        network
        for network in entries
        if any(network.supernet(new_prefix=n) in entries for n in lengths if n < network.prefixlen)
    }
    in_order = sorted(entries, key=lambda n: -n.prefixlen) if inner else [*entries]
    for actions in {own: None for listed in entries.values() for own, _ in listed} or [()]:
        ranges: list[PrefixRange] = []
        for network in in_order:
            mixed = network in inner or any(own == actions for own, _ in entries[network])
            ranges += (r._replace(permit=own == actions) for own, r in entries[network] if mixed)
            whole = PrefixRange(network, network.prefixlen, network.max_prefixlen, permit=False)
            if network in inner and not walkup and all(r[:3] != whole[:3] for r in ranges[-1:]):
                ranges.append(whole)
        yield actions, prefix_list(ranges) if ranges else NEVER


def _split_actions(actions: Tree) -> Iterator[Words]:
    for words in actions.statements():
        yield (words[0], " ".join(words[1:])) if words[0] == "community" else words


def _ranges(network: Network, kind: str, value: str) -> Iterator[PrefixRange]:
    length, most = network.prefixlen, network.max_prefixlen
    if kind == "through":
        yield from on_the_way(network, network_of(value))
        return
    ends = [int(each) for each in re.findall(r"/(\d+)", value)] or [length]
    bounds = {
        "exact": (length, length),
        "orlonger": (length, most),
        "longer": (length + 1, most),
        "upto": (length, ends[-1]),
        "prefix-length-range": (max(ends[0], length), ends[-1]),
    }
    yield PrefixRange(network, *bounds[kind])
