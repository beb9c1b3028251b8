"""The values of a filter's expressions: constants, or conditions on the route."""

import operator
from collections.abc import Callable, Mapping, Sequence
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import Any, NamedTuple

from orr_automation._model.policy import ALWAYS, NEVER, Match, PrefixRange
from orr_automation._model.values import VPN_FAMILIES, Family, Source
from orr_automation._platforms.bird.families import CHANNELS, version
from orr_automation._platforms.bird.language.code import Node, UnsupportedError
from orr_automation._platforms.bird.language.comparisons import (
    LISTS,
    ORDER,
    Attribute,
    Mask,
    Set,
    Span,
    holds,
    match_of,
)
from orr_automation._platforms.bird.language.conditions import FALSE, TRUE, Condition, any_of

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.floordiv}
_MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<="}
_ENUMS = ("RTS_", "RTD_", "NET_", "ORIGIN_", "SCOPE_", "ROA_")
_SOURCES: dict[Source, str] = {
    "ebgp": "RTS_BGP",
    "ibgp": "RTS_BGP",
    "static": "RTS_STATIC",
    "connected": "RTS_DEVICE",
}


class Feed(NamedTuple):
    """Routes of one protocol that a filter cannot tell apart by `proto` or `dest`."""

    source: Source
    proto: str
    dest: str = "RTD_UNICAST"
    prefixes: tuple[str, ...] = ()
    """All of them, if config tells."""


class _Count(NamedTuple):
    """How many communities fit a set. The model only tells whether there are some."""

    some: Condition


class Expressions:
    """Subclasses say what names and calls stand for."""

    def __init__(self, family: Family, known: Mapping[str, Any], feeds: Sequence[Feed]) -> None:
        self.family, self.known, self.feeds = family, known, feeds
        self.consulted: set[str] = set()
        """The attributes in `known` that the result depends on."""

    def symbol(self, name: str) -> Any:
        raise UnsupportedError

    def call(self, name: str, arguments: list[Any], guard: Condition) -> Any:
        raise UnsupportedError

    def reading(self, *what: str) -> frozenset[tuple[int, str]]:
        return frozenset()

    def condition(self, node: Node, guard: Condition) -> Condition:
        if not isinstance(value := self.value(node, guard), Condition):
            raise UnsupportedError
        return value

    def value(self, node: Node, guard: Condition = TRUE) -> Any:
        """`guard` says which routes get here, for a function that acts on them."""
        match node:
            case "name", name:
                return self._named(name.strip("'"))
            case "!", inner:
                return ~self.condition(inner, guard)
            case "&&", left, right:
                first = self.condition(left, guard)
                return first if first.never else first & self.condition(right, guard & first)
            case "||", left, right:
                first = self.condition(left, guard)
                return first if first.always else first | self.condition(right, guard & ~first)
            case "!=" | "!~" as sign, left, right:
                return ~self.condition((sign[1], left, right), guard)
            case sign, left, right if sign in ORDER or sign == "~":
                return self.compared(sign, self.value(left, guard), self.value(right, guard))
            case sign, left, right if sign in _ARITHMETIC:
                return _calculated(sign, self.value(left, guard), self.value(right, guard))
            case "call", "defined", [inner]:
                return self._defined(self.value(inner, guard))
            case ".", ("call", "filter", [listed, wanted]), "len", []:
                return _Count(self.compared("~", self.value(listed), self.value(wanted)))
            case "call", name, arguments:
                return self.call(name, [self.value(each, guard) for each in arguments], guard)
            case ".", inner, member, []:
                return self._member(self.value(inner, guard), member)
        return self._literal(node)

    def compared(self, sign: str, left: Any, right: Any) -> Condition:
        if isinstance(left, _Count):
            if (sign, right) not in (("=", 0), (">", 0)):
                raise UnsupportedError
            return left.some if sign == ">" else ~left.some
        if isinstance(right, Attribute):
            if sign == "~" and right.name not in (*LISTS, "bgp_path"):
                raise UnsupportedError
            sign, left, right = _MIRRORED.get(sign, sign), right, left
        if isinstance(left, Condition) and isinstance(right, Condition) and sign == "=":
            return (left & right) | (~left & ~right)
        if isinstance(right, (Attribute, Condition)) or isinstance(left, Condition):
            raise UnsupportedError
        if not isinstance(left, Attribute):
            return TRUE if holds(sign, left, right) else FALSE
        if left.name in ("source", "proto", "dest"):
            return Condition(self._from(left.name, lambda each: holds(sign, each, right)))
        is_vpn = self.family in VPN_FAMILIES
        match = match_of(left.name, sign, right, version(self.family), is_vpn)
        patterns = (pattern for part in match.parts() for pattern in part.communities)
        return Condition(match, self.reading(left.name, *patterns))

    def _named(self, name: str) -> Any:
        if name in ("true", "false"):
            return TRUE if name == "true" else FALSE
        if name in self.known:
            self.consulted.add(name)
            return self.known[name]
        if name in ("net", "source", "proto", "dest", "from") or name.startswith("bgp_"):
            return Attribute(name)
        return name if name.startswith(_ENUMS) or name in ("rt", "ro") else self.symbol(name)

    def _literal(self, node: Node) -> Any:
        match node:
            case "constant", value:
                return value
            case "ip", text:
                return ip_address(text)
            case "prefix", text, shortest, longest:
                network = ip_network(text)
                most = network.max_prefixlen if longest is None else longest
                return PrefixRange(network, shortest, most)
            case ("any",):
                return "*"
            case "range" | "tuple" | "set" | "mask" as kind, *parts:
                values = [self.value(each) for each in parts]
                if any(isinstance(each, (Attribute, Condition)) for each in values):
                    raise UnsupportedError
                if kind == "set":
                    return Set(values)
                plain = tuple(values)
                return Span(*plain) if kind == "range" else Mask(plain) if kind == "mask" else plain
        raise UnsupportedError

    def _member(self, value: Any, member: str) -> Any:
        if (value, member) == (Attribute("net"), "type"):
            return CHANNELS[self.family].net_type
        if (value, member) == (Attribute("net.ip"), "is_v4"):
            return TRUE if version(self.family) == 4 else FALSE
        if isinstance(value, (IPv4Address, IPv6Address)) and member == "is_v4":
            return TRUE if value.version == 4 else FALSE
        if isinstance(value, Attribute):
            return Attribute(f"{value.name}.{member}")
        raise UnsupportedError

    def _defined(self, value: Any) -> Condition:
        """An empty list counts as undefined, and only BGP's routes have an AS path."""
        if isinstance(value, Attribute) and value.name in LISTS:
            return self.compared(">", Attribute(f"{value.name}.len"), 0)
        if value in (Attribute("bgp_path"), Attribute("bgp_next_hop")):
            return self.compared("=", self._named("source"), "RTS_BGP")
        raise UnsupportedError

    def _from(self, attribute: str, test: Callable[[str], bool]) -> Match:
        """The model knows a route's kind of source, and tells static routes apart by prefix."""
        whole, some = [], []
        for source, constant in _SOURCES.items():
            feeds = [feed for feed in self.feeds if feed.source == source]
            chosen = [
                feed for feed in feeds if attribute != "source" and test(getattr(feed, attribute))
            ]
            if attribute == "source" or (attribute == "dest" and not feeds):
                whole += [source] * test(constant if attribute == "source" else "RTD_UNICAST")
            elif chosen and len(chosen) == len(feeds):
                whole.append(source)
            elif not all(feed.prefixes for feed in chosen):
                raise UnsupportedError
            elif chosen:
                listed = tuple(sorted({prefix for feed in chosen for prefix in feed.prefixes}))
                some.append(Match.model_construct(protocols=(source,), prefixes=listed))
        if len(whole) == len(_SOURCES):
            return ALWAYS
        return any_of([Match.model_construct(protocols=tuple(whole)) if whole else NEVER, *some])


def _calculated(sign: str, left: Any, right: Any) -> int:
    if {type(left), type(right)} != {int} or (sign, right) == ("/", 0):
        raise UnsupportedError
    return int(_ARITHMETIC[sign](left, right)) % 2**32
