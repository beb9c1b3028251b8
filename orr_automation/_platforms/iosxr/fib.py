"""The routes that IOS XR's RIB gives to its line cards, from `show route`."""

import re
from collections.abc import Iterator, Sequence
from ipaddress import ip_address, ip_network

from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import FibEntry

_CODES = {"B": "bgp", "C": "connected", "L": "connected", "S": "static"}
_CODES |= dict.fromkeys("OiDR", "igp")
_NAMES = {"local": "connected", **dict.fromkeys(("ospf", "ospfv3", "isis", "eigrp", "rip"), "igp")}
_ROW = re.compile(
    r"^([A-Za-z])[ *A-Za-z0-9]{0,5}? *(?<![0-9a-f])([0-9a-f.:]+/\d+)(?=[\s,])", re.MULTILINE
)
_AGE = r"\d[0-9:wdhy]+"
_ROW_HOP = re.compile(
    rf"(?:via ([0-9a-f.:]+)(?: \(nexthop in vrf \S+\))?|is directly connected|is a summary),"
    rf"\s+{_AGE}(?:, ([^\s,]+))?(.*)"
)
_DETAIL_HOP = re.compile(
    r"^ *(?:([0-9a-f]*[.:][0-9a-f.:]+)(?:, from \S+?)?|directly connected)"
    r"(?:, via ([^\s,]+))?(,.*|)$",
    re.MULTILINE,
)
_SPARE = re.compile(r"\(!\)|[Bb]ackup path|, Backup")
_NOTHING = re.compile(r"%+ (Network not in table|No matching routes found)")


def read_table(output: str) -> Iterator[FibEntry]:
    parts = _ROW.split(_answered(output, "Gateway of last resort"))
    for code, prefix, rest in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        yield _entry(prefix, _CODES.get(code, "other"), _ROW_HOP.findall(rest))


def read_prefix(output: str) -> Iterator[FibEntry]:
    text = _answered(output, "Routing entry for")
    if found := re.search(r'Routing entry for ([0-9a-f.:]+/\d+).*\n\s*Known via "([^\s"]+)', text):
        lines = "\n".join(map(str.rstrip, text.splitlines()))
        yield _entry(found[1], _NAMES.get(found[2], found[2]), _DETAIL_HOP.findall(lines))
    elif not _NOTHING.search(text):
        raise UncheckedError(f"a route is not understood: {text.strip()[:200]!r}")


def installed(summary: str) -> int:
    counts = re.findall(r"^bgp \S+ +(\d+) ", _answered(summary, "Route Source"), re.MULTILINE)
    return sum(map(int, counts))


def _answered(output: str, expected: str) -> str:
    if expected in output or _NOTHING.search(output) or _ROW.search(output):
        return f"{output}\n"
    raise UncheckedError(f"`show route` answered: {' '.join(output.split())[-200:]!r}")


def _entry(prefix: str, protocol: str, hops: Sequence[tuple[str, str, str]]) -> FibEntry:
    """Each hop is an address, an interface and remarks. BGP's have no interface."""
    used = [(to, link) for to, link, remarks in hops if not _SPARE.search(remarks)]
    try:
        network = str(ip_network(prefix))
        addressed = [(str(ip_address(to)), link) for to, link in used if to.strip("0.:")]
    except ValueError as error:
        raise UncheckedError(f"the route to {prefix} is not understood: {error}") from None
    if not used:
        raise UncheckedError(f"the route to {prefix} is cut off or not understood")
    links = {link for _, link in used}
    tunnel = any(link.startswith(("tunnel", "srte")) for link in links)
    forwards = "tunnel" if tunnel else "forward" if addressed else "deliver"
    return FibEntry.model_validate(
        {
            "prefix": network,
            "protocol": protocol,
            "action": "drop" if "Null0" in links else forwards,
            "next_hops": [to for to, link in addressed if not link],
            "via": [f"{to}%{link}" for to, link in addressed if link],
        }
    )
