"""VPN and EVPN IP prefix routes, from the XML replies of Junos.

A reflector or border router has its own routes in the VPN table, and advertises from there. Any
other PE advertises straight from its VRFs, and has only learned routes in the VPN table.
"""

import re
from collections.abc import Iterable, Iterator
from ipaddress import ip_network
from typing import NamedTuple
from xml.etree.ElementTree import Element

from orr_automation._model.snapshot import HeldPath
from orr_automation._model.values import Family, parse_distinguisher
from orr_automation._platforms.common.netconf import number, optional, required, texts
from orr_automation._platforms.common.tables import route_targets
from orr_automation._platforms.junos import state

_OF_VRF: dict[Family, str] = {"vpnv4": ".inet.0", "vpnv6": ".inet6.0", "evpn": ".evpn.0"}
_VPN = re.compile(r"(?P<rd>[^:]+:\d+):(?P<address>.+)/(?P<length>\d+)")
_TYPE_5 = re.compile(r"5:(?P<rd>[^:]+:\d+)::\d+::(?P<address>.+)::(?P<length>\d+)/\d+")
_OTHER_TYPE = re.compile(r"(?!5:)\d+:")


class Export(NamedTuple):
    """A VRF's table, and a neighbour that is sent routes from it."""

    table: str
    neighbor: str


def readable(neighbors: Element) -> dict[Family, list[Export]]:
    """The families that can be read whole, each with where else its own routes are."""
    ribs = [
        (required(rib, "name"), rib, peer)
        for peer in neighbors.iterfind("bgp-peer")
        if optional(peer, "peer-cfg-rti") in (None, "master")
        for rib in peer.iterfind("bgp-rib")
    ]
    # Under route target constraint, a VRF's route may be advertised to nobody.
    constrained = any(name == "bgp.rtarget.0" for name, _, _ in ribs)
    found: dict[Family, list[Export]] = {}
    for family, suffix in _OF_VRF.items():
        sending = {optional(r, "send-state") for name, r, _ in ribs if name == state.RIBS[family]}
        if sending - {None, "not advertising"}:
            found[family] = []
        elif sending == {"not advertising"} and not constrained:
            found[family] = [
                Export(name, state.address_of(required(peer, "peer-address")))
                for name, rib, peer in ribs
                if name.endswith(suffix) and number(rib, "advertised-prefix-count")
            ]
    return found


def paths(reply: Element, family: Family, own: Iterable[HeldPath] = ()) -> Iterator[HeldPath]:
    """A VRF exports only what it chose, so its `own` route beats any learned one for its NLRI."""
    chosen = {path.key: path for path in own}
    yield from chosen.values()
    for destination, entry in state.routes(reply, [state.RIBS[family]]):
        if (nlri := _nlri(destination, family)) is None:
            continue
        if path := state.held(nlri[1], entry, exported=True):
            from_vrf = "Secondary" in required(entry, "rt-entry-state").split()
            path = _in_vpn(path, nlri[0], family, entry)
            changes = {"external": path.external or from_vrf}
            yield path.model_copy(update=changes | {"best": path.best and path.key not in chosen})


def exported(reply: Element, family: Family, table: str) -> Iterator[HeldPath]:
    """From the detail of what a VRF's table advertises."""
    if not (routes := [*state.routes(reply, [table])]):
        raise ValueError(f"{table} is said to advertise routes, but lists none")
    for destination, entry in routes:
        if family != "evpn":
            rd = parse_distinguisher(required(entry, "route-distinguisher"))
            prefix = str(ip_network(destination))
        elif nlri := _nlri(destination, family):
            rd, prefix = nlri
        else:
            continue
        as_path = state.as_path(f"AS path: {required(entry, 'as-path').removeprefix('AS path:')}")
        local_pref = number(entry, "local-preference")
        path = HeldPath(
            prefix=prefix,
            next_hop=None,
            neighbor=None,
            external=True,
            best=True,
            as_path=as_path.text,
            origin=as_path.origin,
            med=number(entry, "med") or 0,
            zero_med=number(entry, "med") == 0,
            local_pref=100 if local_pref is None else local_pref,
            aigp=number(entry, "rt-aigp"),
            communities=tuple(texts(entry, "communities/community")),
        )
        yield _in_vpn(path, rd, family, entry)


def _nlri(destination: str, family: Family) -> tuple[str, str] | None:
    """The distinguisher and prefix; none for EVPN's other types of route."""
    if family == "evpn" and _OTHER_TYPE.match(destination):
        return None
    if not (found := (_TYPE_5 if family == "evpn" else _VPN).fullmatch(destination)):
        raise ValueError(f"the {family} route {destination[:80]!r}")
    prefix = ip_network(f"{found['address']}/{found['length']}")
    return parse_distinguisher(found["rd"]), str(prefix)


def _in_vpn(path: HeldPath, rd: str, family: Family, entry: Element) -> HeldPath:
    """The model has an element for extended communities, but any of them may hold a target."""
    targets = route_targets(" ".join(texts(entry, "communities/*")))
    fields = {"rd": rd, "route_targets": targets, "evpn": family == "evpn", "multipath": None}
    return path.model_copy(update=fields)
