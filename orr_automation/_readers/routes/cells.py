"""The values of a route, from text. A bad one raises `ValueError(message, hint)`."""

import re
from collections.abc import Sequence
from functools import lru_cache
from ipaddress import IPv6Address, ip_address, ip_network
from socket import AF_INET, AF_INET6, inet_ntop, inet_pton
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from orr_automation._model import roles
from orr_automation._model.communities import TARGET, parse_community
from orr_automation._model.consistency import Facts, did_you_mean
from orr_automation._model.intent import Intent
from orr_automation._model.values import MAX_U32, Source, parse_asn, parse_distinguisher
from orr_automation._readers import limits
from orr_automation._readers.problems import quoted
from orr_automation._readers.scalars import BOOLEANS, Names, is_blank, whole_number
from orr_automation._readers.table import Layout

ROUTES = Layout(
    {
        "prefix": ("network",),
        "at": ("gateway", "router"),
        "as_path": ("path",),
        "med": ("metric", "multiexitdisc"),
        "local_pref": ("localpreference", "locprf", "lclpref", "lp"),
        "origin": (),
        "peer": ("peeraddress", "peerip", "neighbor", "neighbour"),
        "peer_id": (),
        "communities": ("community", "comms"),
        "next_hop": ("bgpnexthop",),
        "rd": ("routedistinguisher",),
        "route_targets": ("routetarget", "rt", "rts"),
        "evpn": (),
        "source": (),
        "aigp": (),
        "weight": (),
    },
    required=("prefix", "at", "as_path"),
)
ONE_ROUTERS = Layout(ROUTES.names, required=("prefix", "as_path"))
"""For a file whose router is known."""

# Numbers from 4,294,000,000 up are left to `parse_as_path`, which knows the exact limit.
_ASN = r"(?:[1-3][0-9]{9}|4[01][0-9]{8}|42[0-8][0-9]{7}|429[0-3][0-9]{6}|[1-9][0-9]{0,8})"
PLAIN_AS_PATH = rf"(?:{_ASN}(?: {_ASN})*)?"
"""What needs no rewriting."""

_OCTET = "(?:25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
IPV4_PREFIX = rf"{_OCTET}(?:\.{_OCTET}){{3}}/(?:3[0-2]|[12]?[0-9])"

_is_plain = re.compile(PLAIN_AS_PATH).fullmatch
_are_plain = re.compile(rf"(?:{PLAIN_AS_PATH}\n)*+").fullmatch
_SEGMENT = re.compile(r"\{[^{}]*\}|\([^()]*\)|[^\s{(]+|\S")
_ITEM = re.compile(r"\([^()]*\)|[^\s,;]+")
_ORIGINS = {
    word: index
    for index, words in enumerate(("igp i 0", "egp e 1", "incomplete ? 2"))
    for word in words.split()
}
_LENGTHS = {str(length): length for length in range(129)}


def parse_prefix(text: str) -> str:
    address, _, length = text.partition("/")
    try:  # `ipaddress` takes ten times as long
        packed = inet_pton(AF_INET6 if ":" in address else AF_INET, address)
        spare = len(packed) * 8 - _LENGTHS[length]
        if not int.from_bytes(packed) & (1 << spare) - 1:
            return f"{address_text(packed)}/{length}"
    except (OSError, ValueError, KeyError):
        pass
    return _unusual_prefix(text.strip())


def are_canonical(prefixes: Sequence[str]) -> bool:
    """Whether all are IPv4 prefixes that `parse_prefix` would return as they are."""
    text = "\n".join((*prefixes, ""))
    if text.count("\n") != len(prefixes) or not re.fullmatch(rf"(?:{IPV4_PREFIX}\n)++", text):
        return False
    numbers = np.fromstring(text.replace(".", " ").replace("/", " "), np.int64, sep=" ")
    return bool(lack_host_bits(numbers.reshape(-1, 5)).all())


def lack_host_bits(numbers: NDArray[np.int64]) -> NDArray[np.bool_]:
    """A row is four octets and a length."""
    *octets, length = numbers.T
    address = octets[0] << 24 | octets[1] << 16 | octets[2] << 8 | octets[3]
    return np.asarray(address << length & MAX_U32 == 0)


def _unusual_prefix(text: str) -> str:
    try:
        network = ip_network(text, strict=False)
    except ValueError:
        network = None
    if network is None or "/" not in text or "%" in text:
        hint = "write a network address and its length, such as 203.0.113.0/24"
        raise ValueError(f"{quoted(text)} is not a prefix", hint)
    if ip_address(text.partition("/")[0]) != network.network_address:
        raise ValueError(f"{quoted(text)} has host bits set", f"did you mean {network}?")
    return str(network)


def address_text(packed: bytes) -> str:
    """As `ipaddress` writes it, which differs from the C library only where that uses dots."""
    if len(packed) == 4:
        return inet_ntop(AF_INET, packed)
    text = inet_ntop(AF_INET6, packed)
    return str(IPv6Address(packed)) if "." in text else text


def are_plain(as_paths: Sequence[str]) -> bool:
    """Whether `parse_as_path` would return each as it is."""
    text = "\n".join((*as_paths, ""))
    longest = max(map(len, as_paths), default=0)
    one_each = text.count("\n") == len(as_paths)
    return one_each and longest <= limits.LINE_CHARACTERS and bool(_are_plain(text))


def parse_as_path(text: str) -> str:
    """Confederation segments, in parentheses, do not count and are dropped."""
    if len(text) > limits.LINE_CHARACTERS:
        raise ValueError(f"longer than {limits.LINE_CHARACTERS:,} characters", "shorten it")
    if _is_plain(text):
        return text
    segments = []
    try:
        for segment in _SEGMENT.findall(text):
            if len(segment) > 2 and segment[0] in "{(":
                members = segment[1:-1].replace(",", " ").split() or [segment]
                numbers = ",".join(str(parse_asn(member)) for member in members)
                segments += [f"{{{numbers}}}"] if segment[0] == "{" else []
            else:
                segments.append(str(parse_asn(segment)))
    except ValueError as error:
        hint = "write AS numbers from 1 to 4294967295 between spaces, and an AS_SET as {1,2}"
        if text.split()[-1] in ("i", "e", "?", "I", "E"):
            hint = "the origin code goes in its own column"
        raise ValueError(f"{quoted(text)} is not an AS path", hint) from error
    return " ".join(segments)


def parse_number(text: str, default: int, most: int = MAX_U32) -> int:
    if is_blank(text):
        return default
    if (number := whole_number(text)) is None or number > most:
        hint = f"write 0 to {most} in digits only, or nothing"
        raise ValueError(f"{quoted(text.strip())} is not a whole number in range", hint)
    return number


def parse_aigp(text: str) -> int | None:
    return None if is_blank(text) else parse_number(text, 0, (1 << 64) - 1)


def parse_origin(text: str) -> int:
    if (word := text.strip().lower()) not in _ORIGINS and not is_blank(word):
        hint = did_you_mean(word, ("igp", "egp", "incomplete"), "use one of those")
        raise ValueError(f"{quoted(text)} is not igp, egp or incomplete", hint)
    return _ORIGINS.get(word, 0)


def parse_address(text: str) -> str | None:
    if is_blank(text := text.strip()):
        return None
    try:
        # A link-local neighbour's interface takes no part in the decision.
        return str(ip_address(text.partition("%")[0]))
    except ValueError as error:
        hint = "write one such as 192.0.2.1, or nothing"
        raise ValueError(f"{quoted(text)} is not an address", hint) from error


def parse_communities(text: str) -> tuple[str, ...]:
    return () if is_blank(text) else tuple(sorted(set(map(_community, _ITEM.findall(text)))))


@lru_cache(maxsize=1 << 16)
def _community(text: str) -> str:
    # A spreadsheet takes 64500:1 for a time, and saves it as 64500:01:00 or as a count of days.
    if re.fullmatch(r"[0-9]+:[0-9]{2}:00|[0-9]{1,4}", text):
        hint = "write one such as 64500:1; in a spreadsheet, format the column as text"
        raise ValueError(f"{quoted(text)} is not a community", hint)
    try:
        community = parse_community(text)
    except ValueError as error:
        hint = "write ones such as 64500:1, 64500:1:2 or no-export between spaces"
        raise ValueError(f"{quoted(text)} is not a community", hint) from error
    if community.startswith(TARGET):
        raise ValueError(f"{quoted(text)} is a route target", "move it to `route_targets`")
    return community


def parse_rd(text: str) -> str | None:
    try:
        return None if is_blank(text) else parse_distinguisher(text)
    except ValueError as error:
        hint = "write one such as 64500:1 or 192.0.2.1:1"
        raise ValueError(f"{quoted(text)} is no route distinguisher or target", hint) from error


def parse_targets(text: str) -> tuple[str, ...]:
    return tuple(sorted(set(filter(None, map(parse_rd, _ITEM.findall(text))))))


def parse_flag(text: str) -> bool:
    flags = BOOLEANS | {"1": True, "0": False}
    if (word := text.strip().lower()) not in flags and not is_blank(word):
        raise ValueError(f"{quoted(text)} is not true or false", "write one of those, or nothing")
    return flags.get(word, False)


def parse_source(text: str) -> str:
    sources = [source for source in get_args(Source) if source != "ibgp"]
    if is_blank(word := text.strip().lower()):
        return "ebgp"
    if word not in sources:
        hint = f"write {', '.join(sources)} or nothing; if the column means more, rename it"
        raise ValueError(f"{quoted(text)} is no way into BGP", hint)
    return word


class Gateways:
    """The routers of an intent that can hear routes; only `router`, if the file is from one."""

    def __init__(self, intent: Intent, router: str | None = None) -> None:
        self.intent = intent
        self.router = router
        self.facts = Facts(intent)
        self._names = Names(intent.routers)

    def parse(self, text: str) -> str:
        routers, name = self.intent.routers, self._names.parse(text.strip() or self.router or "")
        if self.router not in (None, name):
            raise ValueError(f"the file is {self.router}'s, not {name}'s", "give it without a name")
        if not routers[name].bgp:
            raise ValueError(f"{name} runs no BGP", "name a gateway, or remove its `bgp: false`")
        if exchange := self.facts.exchange_of.get(name):
            if name in self.intent.exchanges[exchange].servers:
                raise ValueError(f"{name} is a route server", "name the member that announces it")
        elif (groups := self.facts.angle_groups) and roles.angle_of(self.intent, name) is None:
            message = f"{name} has no angle, but group {groups[0]} selects gateways by angle"
            raise ValueError(message, "add `angle` (0 to 359) to the router, its PoP or its region")
        return name
