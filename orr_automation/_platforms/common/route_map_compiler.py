"""Policies as one route map.

A session takes one route map, so a chain of policies and all that they call become one, whose
entries name their policy. What one entry cannot say is said with jumps.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from urllib.parse import quote

from orr_automation._model.communities import PEER_AS, TARGET
from orr_automation._model.policy import Match, Policy, Rewrite, Term
from orr_automation._model.values import Family, family_of, ip_versions
from orr_automation._platforms.common import indented
from orr_automation._platforms.common.route_map_clauses import NUMBERS
from orr_automation._platforms.common.route_map_dialect import (
    MARK,
    POLICY_MARK,
    Dialect,
    InexpressibleError,
    ListKind,
)
from orr_automation._platforms.common.route_map_lists import EVERY, ONLY, kind_of
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.templates import digest


def compiled(
    chain: Sequence[str], policies: Mapping[str, Policy], family: Family, dialect: Dialect
) -> Tree:
    """The route map for one family, with its lists."""
    return _Program(dialect, policies, family).written(chain)


@dataclass(eq=False)
class _Label:
    """A place to jump to: that of the next entry to be written."""

    place: int = 0


_Onward = _Label | bool
"""Where a route goes next. True and false accept and reject it."""


class _Program:
    def __init__(self, dialect: Dialect, policies: Mapping[str, Policy], family: Family) -> None:
        self.dialect, self.policies, self.family = dialect, policies, family
        self.lists = Tree()
        self.entries: list[tuple[list[str], _Onward]] = []
        self.label: list[str] = []

    def written(self, chain: Sequence[str]) -> Tree:
        for name in chain:
            self.label, start = [f"description orr:{quote(name, safe='')}"], len(self.entries)
            self._policy(name, True, False, end := _Label(), last=name == chain[-1])
            if len(self.entries) == start:
                self._add([], end)
            self._mark(end)
        self.entries.append(([], True))
        numbered = [
            (onward is not False, [*lines, *self._jump(onward)]) for lines, onward in self.entries
        ]
        name = POLICY_MARK + digest(numbered)
        for place, (permit, lines) in enumerate(numbered, 1):
            heading = f"route-map {name} {'permit' if permit else 'deny'} {place * 10}"
            self.lists[heading] = Tree.of((line,) for line in lines)
        return self.lists

    def _jump(self, onward: _Onward) -> list[str]:
        return [self._spelt("goto", onward.place * 10)] if isinstance(onward, _Label) else []

    def _mark(self, label: _Label) -> None:
        label.place = len(self.entries) + 1

    def _add(self, lines: list[str], onward: _Onward) -> None:
        self.entries.append(([*self.label, *lines], onward))

    def _policy(
        self, name: str, accept: _Onward, reject: _Onward, end: _Label, last: bool = True
    ) -> None:
        """A route that is neither accepted nor rejected falls through to `end`."""
        policy, start = self.policies[name], len(self.entries)
        verdicts = {"accept": accept, "reject": reject, "next-policy": end}
        for term in policy.terms:
            after = _Label()
            plain = term.model_copy(update={"match": _positive(term.match)})
            self._term(plain, verdicts.get(term.then, after), reject, after)
            self._mark(after)
        if policy.otherwise != "next-policy":
            self._add([], verdicts[policy.otherwise])
        # What a jump leads to is read as a policy that is called, which cannot pass a route on.
        own = enumerate(self.entries[start:], start + 2)
        jumps = any(isinstance(to, _Label) and to.place not in (0, at) for at, (_, to) in own)
        if jumps and not last:
            raise InexpressibleError("hold so intricate a policy before another")

    def _term(self, term: Term, onward: _Onward, reject: _Onward, after: _Label) -> None:
        clauses = self._clauses(term.match)
        if clauses is None:
            return
        if _is_nested(term.match) or term.call or len(clauses) > len({c[:17] for c in clauses}):
            self._test(term.match, after)
            clauses = []
        deleting, setting = self._sets(term.set) if onward is not False else ([], [])
        if deleting and setting and not self.dialect.deletes_first:
            if clauses:
                self._test(term.match, after)
            self._add(deleting, following := _Label())
            self._mark(following)
            clauses, deleting = [], []
        if term.call:
            self._add([*deleting, *setting], following := _Label())
            self._mark(following)
            self._policy(term.call, back := _Label(), reject, back)
            self._mark(back)
            self._add([], onward)
        else:
            self._add([*clauses, *deleting, *setting], onward)

    def _test(self, match: Match, otherwise: _Label) -> None:
        """A route that matches falls through."""
        if (clauses := self._clauses(match)) is None:
            self._add([], otherwise)
        for clause in clauses or ():
            self._add([clause], passed := _Label())
            self._add([], otherwise)
            self._mark(passed)
        for inner in match.all_of:
            self._test(inner, otherwise)
        if match.any_of:
            self._first(match.any_of, passed := _Label())
            self._add([], otherwise)
            self._mark(passed)
        self._first(match.none_of, otherwise)
        if match.policy:
            self._policy(match.policy, passed := _Label(), otherwise, passed)
            self._mark(passed)

    def _first(self, matches: Sequence[Match], onward: _Label) -> None:
        for match in matches:
            self._term(Term(match=match), onward, False, after := _Label())
            self._mark(after)

    def _clauses(self, match: Match) -> list[str] | None:
        """For the match's own keys. None if no route of this family can fit."""
        if match.families and self.family not in match.families:
            return None
        lines = [
            f"match {word} {value}"
            for word, key in NUMBERS.items()
            if (value := getattr(match, key, None)) is not None
        ]
        for word, rules in (("address", match.prefixes), ("next-hop", match.next_hops)):
            own = [rule for rule in rules if family_of(rule) in ip_versions(self.family)]
            if rules and not own:
                return None
            if len(versions := set(map(family_of, own))) > 1:
                raise InexpressibleError("match IPv4 and IPv6 prefixes in one EVPN term")
            if own:
                ip = "ip" if versions == {"ipv4"} else "ipv6"
                rows = [rule if rule.startswith("deny") else f"permit {rule}" for rule in own]
                name = self._list(f"{ip} prefix-list", rows)
                lines.append(f"match {ip} {word} prefix-list {name}")
        if match.as_path is not None:
            rows = [f"permit {_typed(match.as_path or '.*')}"]
            lines.append(f"match as-path {self._list('as-path access-list', rows)}")
        for pattern in match.communities:
            kind, name = self._community_list([pattern])
            lines.append(self._spelt(f"match {kind}", name))
        if match.protocols:
            lines.append(self._fixed(self.dialect.matches, "protocols", match.protocols))
        return lines

    def _sets(self, rewrite: Rewrite) -> tuple[list[str], list[str]]:
        """Those that delete communities, and the others."""
        removed = [p for each in rewrite.remove_communities for p in _by_kind(each)]
        deleting = [
            self._spelt(f"delete {kind}", self._community_list([*run])[1])
            for kind, run in groupby(sorted(removed, key=_kind), key=_kind)
        ]
        numbers = ((word, getattr(rewrite, key)) for word, key in NUMBERS.items())
        setting = [f"set {word} {value}" for word, value in numbers if value is not None]
        setting += [f"set origin {rewrite.origin}"] if rewrite.origin else []
        for kind, run in groupby(sorted(rewrite.add_communities, key=kind_of), key=kind_of):
            setting.append(self._spelt(f"add {kind}", " ".join(map(self._name, _in_order(run)))))
        if (hop := rewrite.next_hop) in ("self", "unchanged"):
            setting.append(self._fixed(self.dialect.sets, "next_hop", hop))
        elif hop:
            setting.append(self._spelt(f"{family_of(hop)} next hop", hop))
        return deleting, setting

    def _fixed(self, lines: Mapping[str, Match | Rewrite], key: str, value: object) -> str:
        other = " ip " if ip_versions(self.family) == ("ipv6",) else " ipv6 "
        for line, meaning in lines.items():
            has = getattr(meaning, key)
            same = set(has) == set(value) if isinstance(value, tuple) else has == value
            if same and other not in line:
                return line
        raise InexpressibleError(f"have {key}: {value}")

    def _community_list(self, patterns: list[str]) -> tuple[ListKind, str]:
        kind = _kind(patterns[0])
        if all(re.fullmatch(rf"({TARGET})?[\d.:]+", pattern) for pattern in patterns):
            start = "permit rt" if kind == "extcommunity-list" else "permit"
            rows = [f"{start} {self._name(pattern)}" for pattern in patterns]
            return kind, self._list("standard", rows, kind)
        return kind, self._list("expanded", [f"permit {_regex(p)}" for p in patterns], kind)

    def _name(self, community: str) -> str:
        return self.dialect.community_names.get(community, community.removeprefix(TARGET))

    def _list(self, key: str, rules: list[str], kind: str = "") -> str:
        name = f"{MARK}LIST-{digest((key, kind, rules))}"
        for place, rule in enumerate(dict.fromkeys(rules), 1):
            text = self._spelt(key, name=name, seq=place * 5, rule=rule, kind=kind)
            self.lists.merge(indented.parse(text))
        return name

    def _spelt(self, key: str, *values: object, **named: object) -> str:
        if key not in self.dialect.spelling:
            raise InexpressibleError(f"have `{key}` on this platform")
        return self.dialect.spelling[key].format(*values, **named)


def _positive(match: Match) -> Match:
    """Not being in a prefix list is being in its opposite, which needs no jump."""
    rules = match.none_of[0].prefixes if match.none_of else ()
    if not rules or match != Match(none_of=(Match(prefixes=rules),)):
        return match
    flipped = (r.removeprefix("deny ") if r.startswith("deny ") else f"deny {r}" for r in rules)
    return Match(prefixes=(*flipped, "0.0.0.0/0 le 32", "::/0 le 128"))


def _is_nested(match: Match) -> bool:
    return bool(match.all_of or match.any_of or match.none_of or match.policy)


def _in_order(values: Iterator[str]) -> list[str]:
    return sorted(set(values), key=lambda value: [*map(int, re.findall(r"\d+", value))])


def _by_kind(pattern: str) -> list[str]:
    return [EVERY["community-list"], EVERY["large-community-list"]] if pattern == "*" else [pattern]


def _kind(pattern: str) -> ListKind:
    known = (kind for kind, start in ONLY.items() if pattern.startswith(f"/{start}("))
    return next(known, None) or kind_of(pattern)


def _regex(pattern: str) -> str:
    if pattern.startswith(TARGET) or PEER_AS in pattern or pattern == "*":
        raise InexpressibleError(f"match {pattern}")
    if pattern.startswith("/"):
        body, start = pattern[1:-1], f"{ONLY[_kind(pattern)]}("
        body = body[len(start) : -1] if body.startswith(start) else body
        return re.sub(r"(?<!\[)\^|\$", "_", _typed(body))
    return f"_{':'.join(map(_field, pattern.split(':')))}_"


def _field(field: str) -> str:
    low, _, high = field.partition("-")
    if not high:
        return "[0-9]+" if field == "*" else field
    blocks, number = [], int(low)
    while number <= int(high):
        left = int(high) + 1 - number
        digits = max(n for n in range(10) if not number % 10**n and 10**n <= min(left, number or 1))
        blocks.append(f"{number // 10**digits}{'[0-9]' * digits}")
        number += 10**digits
    return f"({'|'.join(blocks)})"


def _typed(regex: str) -> str:
    """In the syntax that all three have, and with nothing that a command line acts on."""
    plain = regex.replace(r"\d", "[0-9]").replace("(?:", "(")
    if not re.fullmatch(r"[-0-9_^$.*+|()\[\]:,]+( [-0-9_^$.*+|()\[\]:,]+)*", plain):
        raise InexpressibleError(f"have the expression {regex!r}")
    return plain
