"""SR OS policies in the model's terms."""

import re
from collections.abc import Iterator
from ipaddress import ip_network

from orr_automation._model.communities import parse_community, parse_pattern
from orr_automation._model.policy import Match, PrefixRange
from orr_automation._model.values import FAMILIES, ROUTED, VPN_FAMILIES, Family, Source, rib_of
from orr_automation._platforms.common.addresses import canonical, is_address
from orr_automation._platforms.common.junoslike.as_paths import regex_of
from orr_automation._platforms.common.junoslike.origins import is_decided
from orr_automation._platforms.common.junoslike.policies import (
    BGP_SOURCES,
    Draft,
    Policies,
    Then,
    either,
    on_the_way,
    prefix_list,
)
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.sros.statements import FAMILY, SPELLING

BGP_FAMILIES: dict[str, tuple[Family, ...]] = {
    "bgp": FAMILIES,
    "bgp-label": ("ipv4-labeled", "ipv6-labeled"),
    "bgp-vpn": VPN_FAMILIES,
}
SOURCES: dict[str, tuple[Source, ...]] = {
    **dict.fromkeys(BGP_FAMILIES, BGP_SOURCES),
    "static": ("static",),
    "direct": ("connected",),
    "aggregate": ("aggregate",),
    **dict.fromkeys(("ospf", "ospf3", "isis"), ("igp",)),
}
THEN: dict[str, Then] = {
    "accept": "accept",
    "reject": "reject",
    "next-entry": "next-term",
    "next-policy": "next-policy",
}
_HARMLESS = re.compile(
    r"tag|type|damping|advertise-label|bgp-high-priority|bgp-leak|(?:dest|source|forwarding)-class"
    r"|(?:e|in)gress-statistics|install-backup-path|sticky-ecmp|sr-label-index|nat-policy"
    r"|origin-validation-state|srv6-(?:micro-segment-)?locator|prefer-transport-frr"
)
_UNSEEN = ("origin:", "bandwidth:")
"""Extended communities that do nothing to a path unless a policy looks for them."""
_NUMBERS = {
    ("local-preference",): "local_pref",
    ("metric", "set"): "med",
    ("bgp-med", "set"): "med",
}


class SrosPolicies(Policies):
    def terms(self, policy: Tree) -> Iterator[tuple[str | None, Tree]]:
        numbered = sorted(policy.at("entry").items(), key=lambda entry: int(entry[0]))
        # An entry without an action is not complete, and does nothing.
        yield from (e for e in (*numbered, *policy.at("named-entry").items()) if "action" in e[1])
        if "default-action" in policy:
            yield None, Tree(action=policy["default-action"])

    def drafts(self, term: Tree, policy: Tree) -> Iterator[Draft]:
        draft = Draft()
        known = ["from", "action", "description"]
        toward = [BGP_FAMILIES.get(name, ()) for name in term.at("to", "protocol", "name")]
        if any(toward) and [*term.at("to")] == ["protocol"]:
            draft.require(Match(families=tuple(f for each in toward for f in each)))
            known.append("to")
        draft.unknown += (words for words in term.statements() if words[0] not in known)
        for side, read in (("from", self._condition), ("action", self._action)):
            for word, node in term.at(side).items():
                try:
                    read(word, node, draft)
                except (ValueError, LookupError):
                    draft.unknown.append((side, word, *next(node.statements(), ())))
        yield draft

    def restricted(self, policy: Tree, family: Family) -> Tree:
        words = [word for each, word in SPELLING.items() if rib_of(each) == family]
        copy = Tree()
        for _, entry in self.terms(policy):
            listed = entry.at("from", "family")
            if kept := [word for word in words if not listed or word in listed]:
                path = ("entry", str(len(copy.at("entry")) + 1))
                copy.put(path, entry)
                copy.put((*path, "from", "family"), Tree.of((word,) for word in kept))
        return copy

    def _condition(self, word: str, node: Tree, draft: Draft) -> None:
        if word == "protocol" and set(node) == {"name"}:
            names = node["name"]
            draft.other_sources += (name for name in names if name not in SOURCES)
            draft.require_sources(source for name in names for source in SOURCES.get(name, ()))
            covered = [family for name in names for family in BGP_FAMILIES.get(name, ())]
            if covered and {*self.carried} & {*ROUTED} - {*covered}:
                if "bgp" not in names and any(n not in BGP_FAMILIES for n in names):
                    raise ValueError(word)
                draft.require(Match(families=tuple(covered)))
        elif word == "neighbor":
            draft.neighbors = tuple(map(canonical, node["ip-address"]))
            raise ValueError(word)
        else:
            draft.require(self._match(word, node))

    def _match(self, word: str, node: Tree) -> Match:
        given = {key: child.value() for key, child in node.items() if child.value() != "equal"}
        match word, given:
            case "family", _:
                return Match(families=tuple(dict.fromkeys(FAMILY.get(n, "other") for n in node)))
            case "prefix-list", _:
                return either(map(self._prefix_list, node))
            case "path-type", _:
                return Match.model_validate({"protocols": [*node]})
            case "policy", _:
                called = self.subroutine(node.value() or "")
                if is_decided(self.read(node.value() or "").policy):
                    return called
            case "community", {"name": str(name), **rest} if not rest:
                return Match(communities=tuple(map(_pattern, self._members(name))))
            case "as-path", {"name": str(name), **rest} if not rest:
                return _as_path(self.options["as-path"][name])
            case "as-path", {"group": str(name), **rest} if not rest:
                return either(map(_as_path, self.options["as-path-group"][name]["entry"].values()))
            case "next-hop", {"ip-address": str(address)}:
                return Match(next_hops=(address,))
            case "next-hop", {"prefix-list": str(name)} if rules := self._prefix_list(
                name
            ).prefixes:
                return Match(next_hops=rules)
            case "local-preference" | "metric", {"value": str(value), **rest} if not rest:
                return Match(med=int(value)) if word == "metric" else Match(local_pref=int(value))
        raise ValueError(word)

    def _action(self, word: str, node: Tree, draft: Draft) -> None:
        *path, value = (word, *next(node.statements(), ("",)))
        if word == "action-type":
            draft.then = THEN[value]
        elif (*path,) in _NUMBERS and len(node) == 1:
            draft.sets[_NUMBERS[*path]] = int(value)
        elif word == "origin" or (word == "next-hop" and (value == "self" or is_address(value))):
            draft.sets[word.replace("-", "_")] = value
        elif word == "community":
            draft.remove(("*",) if "replace" in node else ())
            for action in ("remove", "add", "replace"):
                found = (each for name in node.at(action) for each in self._members(name))
                members = [each for each in found if not each.startswith(_UNSEEN)]
                if action == "remove":
                    draft.remove([*map(_pattern, members)])
                else:
                    draft.added += map(parse_community, members)
        elif not _HARMLESS.fullmatch(word):
            raise ValueError(word)

    def _members(self, name: str) -> list[str]:
        return [*self.options["community"][name]["member"]]

    def _prefix_list(self, name: str) -> Match:
        entries = self.options["prefix-list"][name].at("prefix")
        return prefix_list(
            each
            for prefix, entry in entries.items()
            for kind, bounds in entry["type"].items()
            for each in _ranges(prefix, kind, bounds)
        )


def _as_path(definition: Tree) -> Match:
    return Match(as_path=regex_of(definition["expression"].value() or ""))


def _pattern(member: str) -> str:
    """Of the regular expressions, only those for any value of a field are read."""
    fields = re.sub(r"\(?\.\*\)?", "*", member.removeprefix("^").removesuffix("$"))
    return parse_pattern(fields.replace("&", ":"))


def _ranges(prefix: str, kind: str, bounds: Tree) -> Iterator[PrefixRange]:
    network = ip_network(prefix, strict=False)
    length = network.prefixlen
    if kind == "to":
        for last in bounds["to-prefix"]:
            yield from on_the_way(network, ip_network(last, strict=False))
        return
    shortest, longest = {
        "exact": (length, length),
        "longer": (length, network.max_prefixlen),
        "through": (length, bounds.value("through-length")),
        "range": (bounds.value("start-length"), bounds.value("end-length")),
    }[kind]
    yield PrefixRange(network, int(str(shortest)), int(str(longest)))
