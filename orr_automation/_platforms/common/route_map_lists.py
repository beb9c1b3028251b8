"""The prefix, access, community and AS path lists that route maps name."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from ipaddress import IPv4Address, IPv4Network, ip_network
from itertools import groupby
from typing import Any, NamedTuple, cast

from orr_automation._model.communities import TARGET, parse_community, parse_regex
from orr_automation._model.policy import ALWAYS, NEVER, Match, PrefixRange, prefix_range
from orr_automation._platforms.common.route_map_dialect import (
    Dialect,
    InexpressibleError,
    ListKind,
)
from orr_automation._platforms.common.tree import Tree

LIST = re.compile(
    r"(?:(ip|ipv6|bgp) )?((?:prefix|(?:large-|ext)?community|(?:as-path )?access)-list)"
    r"(?: (standard|expanded|extended|regexp))? (\S+)(?: (.*))?"
)
EVERY: dict[ListKind, str] = {
    "community-list": "*:*",
    "large-community-list": "*:*:*",
    "extcommunity-list": f"{TARGET}*:*",
}
ONLY: dict[ListKind, str] = {
    "community-list": r"^(?=\d+:\d+$).*",
    "large-community-list": r"^(?=\d+:\d+:\d+$).*",
}
"""Keeps a regular expression to its own kind of community."""
_ROW = re.compile(r"(?:(?:seq )?(\d{1,10}) )?(permit|deny)(?: (.*))?")
_REMARK = re.compile(r"(seq \d+ |\d+ )?(description|remark)\b.*")
_ADDRESS = r"(any|host \S+|[\d.]+ [\d.]+|[\d.]+)"


class _Row(NamedTuple):
    permit: bool
    text: str
    expanded: bool


class Lists:
    """Each method raises `ValueError` for a list that the model cannot express."""

    def __init__(self, config: Tree, dialect: Dialect) -> None:
        self.dialect = dialect
        self._lines: dict[tuple[str, str], list[tuple[str | None, str]]] = defaultdict(list)
        for line, inner in config.items():
            if found := LIST.fullmatch(line):
                version, kind, style, name, rest = found.groups()
                if kind == "prefix-list" or version == "ipv6":
                    kind = f"{version} {kind}"
                self._lines[kind, name] += ((style, row) for row in ([rest] if rest else inner))
        self.match = cache(self._match)

    def _match(self, kind: ListKind, name: str) -> Match:
        if not (rows := self._rows(kind, name)):
            if (matches := self.dialect.undefined_lists.get(kind)) is None:
                raise InexpressibleError(f"{kind} {name} is not defined")
            return ALWAYS if matches else NEVER
        if kind in EVERY:
            return _first_match([(row.permit, self._having(kind, row)) for row in rows])
        if kind == "as-path access-list":
            return _first_match([(row.permit, self._as_path(row.text)) for row in rows])
        rules = (
            str(each._replace(permit=row.permit)) for row in rows for each in _ranges(kind, row)
        )
        return Match(prefixes=listed) if (listed := tuple(rules)) else NEVER

    def members(self, kind: ListKind, name: str) -> tuple[str, ...]:
        """The patterns of the communities that a list deletes."""
        rows = self._rows(kind, name)
        if not rows or not all(row.permit for row in rows):
            raise InexpressibleError(f"{kind} {name} is not defined, or has a deny")
        return tuple(each for row in rows for each in self._patterns(kind, row, singly=True))

    def _rows(self, kind: ListKind, name: str) -> list[_Row]:
        by_number = self.dialect.numbers_are_expanded and name.isdecimal() and len(name) > 2
        rows: dict[int, _Row] = {}
        last = 0
        for style, line in self._lines.get((kind, name), ()):
            if found := _ROW.fullmatch(line):
                number = int(found[1] or last // 5 * 5 + 5)
                expanded = style != "standard" if style else by_number
                rows[number] = _Row(found[2] == "permit", found[3] or "", expanded)
                last = max(last, number)
            elif not _REMARK.fullmatch(line):
                raise InexpressibleError(f"{kind} {name} has `{line}`")
        return [rows[number] for number in sorted(rows)]

    def _as_path(self, text: str) -> Match:
        regex = self.dialect.as_path(text)
        if re.search(r"\[:|\\[<>.(]|[\"']", regex):
            raise InexpressibleError(f"the expression {text}")
        return ALWAYS if regex == ".*" else Match(as_path=parse_regex(regex))

    def _having(self, kind: ListKind, row: _Row) -> Match:
        if row.text in ("", "internet") or (row.expanded and row.text == ".*"):
            return ALWAYS
        return Match(communities=self._patterns(kind, row, self.dialect.regex_per_community))

    def _patterns(self, kind: ListKind, row: _Row, singly: bool) -> tuple[str, ...]:
        if row.text in ("", "internet") or (row.expanded and row.text in (".*", ".+")):
            return (EVERY[kind],)
        if not row.expanded:
            return communities(kind, row.text)
        body = re.sub(r"_(?=\)*(\||$))", "$", re.sub(r"(^|\|)(\(*)_", r"\1\2^", row.text))
        # Over the whole text, an anchor means the first or last community, and `.*` spans several.
        spans = re.search(r"(?<!\[)\^|\$|\[\^|.\.[*+](?![_)|]|$)", row.text) and not singly
        if spans or kind not in ONLY or not re.fullmatch(r"[-0-9:.*+?|()\[\]{},^$]+", body):
            raise InexpressibleError(f"the expression {row.text}")
        return (f"/{ONLY[kind]}({parse_regex(body)})/",)


def communities(kind: ListKind, text: str) -> tuple[str, ...]:
    """From a list's entry or a `set`."""
    words = text.split()
    if kind != "extcommunity-list":
        return tuple(map(parse_community, words))
    if words[:1] != ["rt"]:
        raise InexpressibleError(f"the extended community {text}")
    return tuple(parse_community(TARGET + word) for word in words if word != "rt")


def kind_of(pattern: str) -> ListKind:
    if pattern.startswith(TARGET):
        return "extcommunity-list"
    return "large-community-list" if pattern.count(":") == 2 else "community-list"


def both(matches: Iterable[Match]) -> Match:
    """All of these, as flat as can be."""
    keys: dict[str, Any] = {}
    nested: list[Match] = []
    for match in matches:
        if match == NEVER:
            return NEVER
        if (own := {key: value for key, value in match if value not in (None, ())}).keys() & {
            *keys,
            "all_of",
        }:
            nested.append(match)
        else:
            keys |= own
    return Match.model_construct(None, **keys, all_of=tuple(nested))


def either(matches: Iterable[Match]) -> Match:
    possible = tuple(match for match in matches if match != NEVER)
    if ALWAYS in possible:
        return ALWAYS
    return Match(any_of=possible) if len(possible) > 1 else possible[0] if possible else NEVER


def negated(match: Match) -> Match:
    return ALWAYS if match == NEVER else Match(none_of=(match,))


def _first_match(rows: Sequence[tuple[bool, Match]]) -> Match:
    result = NEVER
    for permit, run in groupby(reversed(rows), key=lambda row: row[0]):
        matches = [match for _, match in run][::-1]
        result = either((*matches, result)) if permit else both((negated(either(matches)), result))
    return result


def _ranges(kind: ListKind, row: _Row) -> Iterator[PrefixRange]:
    everything = "::/0" if kind.startswith("ipv6") else "0.0.0.0/0"
    prefix, *words = row.text.split() or [""]
    if row.text == "any":
        yield _within(everything)
    elif kind.endswith("prefix-list"):
        limits = dict(zip(words[::2], words[1::2], strict=True))
        if exact := limits.pop("eq", None):
            limits |= {"ge": exact, "le": exact}
        said = (f"{key} {value}" for key, value in sorted(limits.items()))
        yield prefix_range(" ".join((str(ip_network(prefix, strict=False)), *said)))
    elif "/" in prefix and words in ([], ["exact-match"]):
        inside = _within(prefix)
        yield inside._replace(longest=inside.shortest) if words else inside
    elif found := re.fullmatch(rf"{_ADDRESS}|ip {_ADDRESS} {_ADDRESS}", row.text):
        yield from _by_wildcard(found[1] or found[2], found[3] or "any")
    else:
        raise InexpressibleError(f"the entry {row.text}")


def _within(prefix: str) -> PrefixRange:
    network = ip_network(prefix, strict=False)
    return PrefixRange(network, network.prefixlen, network.max_prefixlen)


def _by_wildcard(addresses: str, masks: str) -> Iterator[PrefixRange]:
    """An access list compares a route's address, and an extended one its mask too."""
    (address, free), (mask, free_in_mask) = _wildcard(addresses), _wildcard(masks)
    if free & (free + 1):
        raise InexpressibleError(f"the wildcard of {addresses}")
    block = IPv4Network((address & ~free, 32 - free.bit_length()))
    lengths = [n for n in range(33) if not ((-1 << 32 - n) ^ mask) & ~free_in_mask & 0xFFFFFFFF]
    for length in (n for n in lengths if n < block.prefixlen):
        if (shorter := block.supernet(new_prefix=length)).network_address == block.network_address:
            yield PrefixRange(shorter, length, length)
    if inside := [n for n in lengths if n >= block.prefixlen]:
        yield PrefixRange(block, inside[0], inside[-1])


def _wildcard(text: str) -> tuple[int, int]:
    words = "0.0.0.0 255.255.255.255" if text == "any" else f"{text.removeprefix('host ')} 0.0.0.0"
    return cast(tuple[int, int], tuple(int(IPv4Address(word)) for word in words.split()[:2]))
