"""What one comparison in a filter asks of a route."""

import operator
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from functools import cached_property
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_network
from typing import Any, NamedTuple

from orr_automation._model.communities import TARGET
from orr_automation._model.policy import ALWAYS, NEVER, Match, PrefixRange
from orr_automation._platforms.bird.language.code import UnsupportedError
from orr_automation._platforms.bird.language.conditions import any_of, both, negated

LISTS = {"bgp_community": "*:*", "bgp_large_community": "*:*:*", "bgp_ext_community": "target:*:*"}
"""With the pattern of all that each holds."""
ORDER = {"=": operator.eq, "<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_ADDRESSES = (IPv4Address, IPv6Address)
_MAX_ASN = 2**32 - 1


class Attribute(NamedTuple):
    """Of the route, such as `net` or `bgp_path.len`."""

    name: str


class Span(NamedTuple):
    first: Any
    last: Any


class Mask(NamedTuple):
    hops: tuple[Any, ...]


class Set:
    def __init__(self, items: list[Any]) -> None:
        self.items = items

    @cached_property
    def prefixes(self) -> Match:
        if not all(isinstance(each, PrefixRange) for each in self.items):
            raise UnsupportedError
        rules = tuple(dict.fromkeys(rule for each in self.items for rule in _rules(each)))
        return Match.model_construct(prefixes=rules) if rules else NEVER

    @cached_property
    def version(self) -> int | None:
        return next((e.network.version for e in self.items if isinstance(e, PrefixRange)), None)


def holds(sign: str, left: Any, right: Any) -> bool:
    """Between two constants."""
    if sign != "~":
        if type(left) is not type(right) or isinstance(left, (Set, Mask)):
            raise UnsupportedError
        return bool(ORDER[sign](left, right))
    if isinstance(right, Set) and not right.version:
        spans = (each if isinstance(each, Span) else Span(each, each) for each in right.items)
        return any(type(a) is type(left) and a <= left <= b for a, b in spans)
    if isinstance(left, str) and isinstance(right, str):
        return fnmatchcase(left, right.replace("[", "[[]"))
    if isinstance(left, _ADDRESSES) and isinstance(right, PrefixRange):
        return left in right.network
    raise UnsupportedError


def match_of(name: str, sign: str, value: Any, version: int, is_vpn: bool) -> Match:
    """`sign` is one of `ORDER`, or `~` with the attribute on either side."""

    def test(number: int) -> bool:
        return holds(sign, number, value)

    everything = ip_network("0.0.0.0/0" if version == 4 else "::/0")
    match name, sign, value:
        case "net", "~", Set():
            return value.prefixes if value.version == version else NEVER
        case "net", "~" | "=", PrefixRange(network=network):
            longest = network.max_prefixlen if sign == "~" else network.prefixlen
            fits = network.version == version and not is_vpn  # BIRD compares the types first
            return _prefixes(PrefixRange(network, network.prefixlen, longest)) if fits else NEVER
        case "net.len", _, _:
            runs = _runs(test, everything.max_prefixlen)
            return _prefixes(*(PrefixRange(everything, *run) for run in runs))
        case "bgp_next_hop", "~" | "=", _:
            hops = tuple(map(_next_hop, value.items if isinstance(value, Set) else [value]))
            return Match.model_construct(next_hops=hops) if hops else NEVER
        case "bgp_local_pref" | "bgp_med", "=", int() if value or name != "bgp_med":
            return ALWAYS.model_copy(update={name.removeprefix("bgp_"): value})
        case _, "~", _ if name in LISTS:
            return any_of([Match.model_construct(communities=(p,)) for p in patterns(value)])
        case _, _, _ if name.removesuffix(".len") in LISTS and _runs(test, 999) in _EMPTY_OR_NOT:
            some = Match.model_construct(communities=(LISTS[name.removesuffix(".len")],))
            return negated(some) if test(0) else some
    return _of_path(name, sign, value, test)


def _of_path(name: str, sign: str, value: Any, test: Callable[[int], bool]) -> Match:
    match name, sign, value:
        case "bgp_path.len", _, _:
            return any_of([_length(*run) for run in _runs(test, 999)])
        case "bgp_path", "~", Mask():
            return _as_path(_regex(value.hops))
        case str(), "~" | "=", int() | Set() if name in _PLACES:
            # An empty path has 0 in these places.
            if name != "bgp_path" and (value == 0 or (sign == "~" and test(0))):
                raise UnsupportedError
            return _as_path(_PLACES[name].format(_numbers(value)))
    raise UnsupportedError


_EMPTY_OR_NOT = ([(0, 0)], [(1, 999)])
_PLACES = {
    "bgp_path": "_{}_",
    "bgp_path.first": "^{}_",
    "bgp_path.last": "_{}$",
    "bgp_path.last_nonaggregated": "_{}( [{{].*)?$",
}


def patterns(value: Any) -> list[str]:
    """Of a community, or of a set of them."""
    return [_pattern(each) for each in (value.items if isinstance(value, Set) else [value])]


def _pattern(value: Any) -> str:
    if (
        isinstance(value, Span)
        and type(value.first) is tuple
        and value.first[:-1] == value.last[:-1]
    ):
        value = (*value.first[:-1], Span(value.first[-1], value.last[-1]))
    if type(value) is not tuple:
        raise UnsupportedError
    kind, fields = (TARGET, value[1:]) if value[0] == "rt" else ("", value)
    if kind and isinstance(fields[0], IPv4Address) and isinstance(fields[1], int):
        return f"{kind}{fields[0]}:{fields[1]}"
    if not all(each == "*" or isinstance(each, (int, Span)) for each in fields):
        raise UnsupportedError
    return kind + ":".join(f"{f.first}-{f.last}" if isinstance(f, Span) else str(f) for f in fields)


def _rules(entry: PrefixRange) -> Iterator[str]:
    """In BIRD a length below the entry's own stands for the prefix that covers it."""
    network, own = entry.network, entry.network.prefixlen
    for length in range(entry.shortest, min(own, entry.longest + 1)):
        yield str(network.supernet(new_prefix=length))
    if entry.longest >= own:
        yield str(PrefixRange(network, max(entry.shortest, own), entry.longest))


def _prefixes(*ranges: PrefixRange) -> Match:
    if any(each[1:3] == (0, each.network.max_prefixlen) for each in ranges):
        return ALWAYS
    return Match.model_construct(prefixes=tuple(map(str, ranges))) if ranges else NEVER


def _next_hop(value: Any) -> str:
    network: IPv4Network | IPv6Network
    if isinstance(value, _ADDRESSES):
        network = ip_network(value)
    elif isinstance(value, PrefixRange):
        network = value.network
    else:
        raise UnsupportedError
    return str(PrefixRange(network, network.prefixlen, network.max_prefixlen))


def _runs(test: Callable[[int], bool], most: int) -> list[tuple[int, int]]:
    runs: list[tuple[int, int]] = []
    for number in filter(test, range(most + 1)):
        first = runs.pop()[0] if runs and runs[-1][1] == number - 1 else number
        runs.append((first, number))
    return runs


def _as_path(regex: str) -> Match:
    return Match.model_construct(as_path=regex) if regex else ALWAYS


def _length(shortest: int, longest: int) -> Match:
    def at_least(length: int) -> Match:
        return _as_path(f"^([^ ]+ ){{{length - 1}}}[^ ]" if length else "")

    return both(at_least(shortest), ALWAYS if longest == 999 else negated(at_least(longest + 1)))


def _regex(hops: tuple[Any, ...]) -> str:
    if hops and set(map(str, hops)) == {"*"}:
        return ""
    regex, gap, last = "", "^", ""
    for hop in hops:
        if hop == "*":
            gap = "_(.*_)?" if regex else "_"
        elif hop == "+":
            regex += f"(_{last})*"
        else:
            last = "[0-9]+" if hop == "?" else _numbers(hop)
            regex, gap = f"{regex}{gap}{last}", "_"
    return regex + "_" if hops[-1:] == ("*",) else f"{regex or '^'}$"


def _numbers(value: Any) -> str:
    items = value.items if isinstance(value, Set) else [value]
    spans = [each if isinstance(each, Span) else Span(each, each) for each in items]
    if not spans or not all(type(end) is int and end <= _MAX_ASN for s in spans for end in s):
        raise UnsupportedError
    choices = [each for first, last in spans for each in _digits(first, last)]
    return f"({'|'.join(choices)})" if choices[1:] else choices[0]


def _digits(first: int, last: int) -> Iterator[str]:
    """Patterns for a range of numbers: 64512 to 64599 is 6451[2-9] and 645[2-9][0-9]."""
    while first <= last:
        free = 0
        while first and first % 10 ** (free + 1) == 0 and first + 10 ** (free + 1) - 1 <= last:
            free += 1
        step = 10**free
        head, low = divmod(first // step, 10)
        high = min(9, low + (last - first + 1) // step - 1)
        tail = "[0-9]" * free if free < 2 else f"[0-9]{{{free}}}"
        yield f"{head or ''}{f'[{low}-{high}]' if high > low else low}{tail}"
        first += (high - low + 1) * step
