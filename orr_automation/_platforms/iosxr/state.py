"""Read the BGP state of IOS XR: sessions and roots from YANG data, paths from show commands."""

import re
from collections.abc import Callable, Iterator, Mapping
from ipaddress import ip_address, ip_network
from typing import get_args
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import HeldPath, SentPath, SessionState
from orr_automation._model.values import FAMILIES, Family, parse_distinguisher
from orr_automation._platforms.common import path_details
from orr_automation._platforms.text import parse_lines

Show = Callable[[str], str]

NEIGHBORS = (
    '<bgp xmlns="http://cisco.com/ns/yang/Cisco-IOS-XR-ipv4-bgp-oper"><instances><instance>'
    "<instance-name>default</instance-name>"
    "<instance-active><default-vrf><neighbors/></default-vrf></instance-active>"
    "</instance></instances></bgp>"
)
ROOTS = (
    '<orrspf xmlns="http://cisco.com/ns/yang/Cisco-IOS-XR-orrspf-oper">'
    "<orr-groups><orr-group><policy/></orr-group></orr-groups></orrspf>"
)
_RENAMED = {"l2vpn-evpn": "evpn", "l2vpn-vpls": "l2vpn", "ls-ls": "link-state"}
_STATUS = "*sdhrSN> i"
_ROOT_LINES = re.compile(r"Configured root: primary: ([^\s,]+).*\n\s*Actual Root: (\S+)")


def sessions(reply: str) -> list[SessionState]:
    return [
        SessionState(
            address=str(ip_address(_leaf(neighbor, "neighbor-address"))),
            asn=int(_leaf(neighbor, "remote-as")),
            established=_leaf(neighbor, "connection-state") == "bgp-st-estab"
            and family.findtext("{*}is-neighbor-af-capable") != "false",
            family=_family(family.findtext("{*}af-name", "")),
            router_id=_address(neighbor.findtext("{*}router-id")),
            sends_add_path=_flag(family, "is-addpath-send-operational"),
            receives_add_path=_flag(family, "is-addpath-receive-operational"),
            neighbor_offers_add_path=_flag(family, "is-add-path-send-capability-received"),
            accepted=_number(family, "prefixes-accepted"),
            uptime=_number(neighbor, "connection-established-time")
            if _leaf(neighbor, "connection-state") == "bgp-st-estab"
            else None,
            drops=_number(neighbor, "connection-down-count"),
        )
        for neighbor in _neighbors(reply)
        for family in neighbor.iterfind("{*}af-data")
        if family.findtext("{*}af-name") not in (None, "no-address-family")
    ]


def uses_orr(reply: str) -> bool:
    return any(
        name.text
        for neighbor in _neighbors(reply)
        for name in neighbor.iterfind("{*}af-data/{*}orr-group-name")
    )


def roots(reply: str) -> dict[str, str | None]:
    policies = fromstring(reply).iterfind(".//{*}orr-group/{*}policy")
    return _by_primary([(_root(p, "primary-root-ip"), _root(p, "root-ip")) for p in policies])


def roots_in_text(output: str) -> dict[str, str | None]:
    """From `show orrspf database`, for releases before 7.5.1, which have no model of it."""
    return _by_primary([(_address(a), _address(b)) for a, b in _ROOT_LINES.findall(output)])


def renamed(found: Mapping[str, str | None], ids: Mapping[str, str]) -> dict[str, str | None]:
    return _by_primary([(ids.get(a, a), b and ids.get(b, b)) for a, b in found.items()])


def held_paths(output: str) -> list[HeldPath]:
    return path_details.held(path_details.rows("iosxr/prefix.ttp", output))


def listed(output: str) -> list[tuple[str | None, str]]:
    """The distinguisher and prefix of each entry of a table."""
    rds = (rd and parse_distinguisher(rd) for rd, _, _ in table_rows(output)[0])
    return list(dict.fromkeys(zip(rds, (path.prefix for path in table(output)), strict=True)))


def advertised(show: Show, session: SessionState) -> list[SentPath]:
    return table(
        show(f"show bgp {session.family} unicast neighbors {session.address} advertised-routes")
    )


def table(output: str) -> list[SentPath]:
    rows, total = table_rows(output)
    if len(rows) != total:
        said = "no total" if total is None else f"a total of {total}"
        raise UncheckedError(f"a BGP table is cut off: it has {len(rows)} paths, and {said}")
    try:
        return [
            SentPath(prefix=str(ip_network(p)), next_hop=str(ip_address(n))) for _, p, n in rows
        ]
    except ValueError as error:
        raise UncheckedError(f"a BGP table is not understood: {error}") from None


def table_rows(output: str) -> tuple[list[tuple[str | None, str, str]], int | None]:
    """Distinguisher, prefix and next hop of each row, and the router's count of the rows."""
    rows: list[tuple[str | None, str, str]] = []
    rd, prefix = None, ""
    total: int | None = 0
    for kind, fields in parse_lines("iosxr/table.ttp", output):
        if kind == "row":
            prefix = fields.get("prefix", prefix).lstrip(_STATUS)
            rows += (
                [(rd, prefix, fields["next_hop"].lstrip(_STATUS))] if "next_hop" in fields else []
            )
        if kind in ("row", "opening"):
            total = None
        elif kind == "introduced":
            total = 0  # an empty table ends here, if it is printed at all
        elif kind == "distinguisher":
            rd = fields["rd"]
        elif kind == "total":
            total = int(fields["paths"])
    return rows, total


def _neighbors(reply: str) -> Iterator[Element]:
    document: Element = fromstring(reply)
    if document.find("{*}data") is None:
        raise UncheckedError("the router's reply about its neighbours holds no data")
    return document.iterfind(".//{*}default-vrf/{*}neighbors/{*}neighbor")


def _leaf(element: Element, name: str) -> str:
    if not (text := element.findtext(f"{{*}}{name}")):
        raise UncheckedError(f"the router reports a neighbour without `{name}`")
    return text.strip()


def _family(name: str) -> Family:
    """The model's names are mostly orr's."""
    known: tuple[Family, ...] = get_args(Family)
    return next((each for each in known if each == _RENAMED.get(name, name)), "other")


def _number(element: Element, name: str) -> int | None:
    return int(text) if (text := element.findtext(f"{{*}}{name}")) else None


def _flag(element: Element, name: str) -> bool | None:
    return {"true": True, "false": False}.get(element.findtext(f"{{*}}{name}", ""))


def _address(text: str | None) -> str | None:
    address = ip_address(text.strip()) if text and text != "NULL" else None
    return None if address is None or address.is_unspecified else str(address)


def _root(policy: Element, name: str) -> str | None:
    found = (_address(policy.findtext(f"{{*}}{name}/{{*}}{family}")) for family in FAMILIES)
    return next(filter(None, found), None)


def _by_primary(groups: list[tuple[str | None, str | None]]) -> dict[str, str | None]:
    """Of groups that share a primary root, one that has lost it is the one to report."""
    if not groups or not all(primary for primary, _ in groups):
        raise UncheckedError("neighbours use ORR groups, but the router reports no roots for them")
    ordered = sorted(groups, key=lambda group: (group[0] != group[1], group[1] is None))
    return {primary: active for primary, active in ordered if primary}
