"""BGP sessions, from `show protocols all`."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta

from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import SessionState
from orr_automation._model.values import Family
from orr_automation._platforms.text import parse_lines

_FAMILIES: dict[str, Family] = {
    "ipv4": "ipv4",
    "ipv6": "ipv6",
    "ipv4-mpls": "ipv4-labeled",
    "ipv6-mpls": "ipv6-labeled",
    "vpn4-mpls": "vpnv4",
    "vpn6-mpls": "vpnv6",
    "ipv4-mc": "ipv4-multicast",
    "ipv6-mc": "ipv6-multicast",
    "flow4": "ipv4-flowspec",
    "flow6": "ipv6-flowspec",
    "evpn": "evpn",
}
_SHOWS_THE_TIME = timedelta(hours=20)
"""After this long, BIRD shows only the day on which a session came up."""


@dataclass
class Channel:
    table: str = ""
    up: bool = False
    counts: dict[str, int] = field(default_factory=dict)


@dataclass
class BgpProtocol:
    name: str
    since: str
    facts: dict[str, str] = field(default_factory=dict)
    channels: dict[Family, Channel] = field(default_factory=dict)
    add_path: set[tuple[str, str, str]] = field(default_factory=set)
    """Who announced it, in which direction, for which family."""
    restarting: set[str] = field(default_factory=set)

    @property
    def address(self) -> str:
        return self.facts.get("address", "").partition("%")[0]

    @property
    def internal(self) -> bool:
        return self.facts["asn"] == self.facts["local_asn"]

    @property
    def established(self) -> bool:
        return self.facts["state"] == "Established"

    @property
    def families(self) -> list[Family]:
        """None in a VRF, or on a listener for a range."""
        ours = self.address and self.facts.get("vrf", "default") == "default"
        return list(self.channels) if ours else []

    def session(self, family: Family, now: datetime | None) -> SessionState:
        offered = {(side, way) for side, way, each in self.add_path if each == family}
        channel = self.channels[family]
        counts, up = channel.counts, self.established and channel.up
        return SessionState(
            address=self.address,
            asn=int(self.facts["asn"]),
            established=up,
            family=family,
            router_id=self.facts.get("router_id"),
            sends_add_path={("Local", "TX"), ("Neighbor", "RX")} <= offered,
            receives_add_path={("Local", "RX"), ("Neighbor", "TX")} <= offered,
            neighbor_offers_add_path=("Neighbor", "TX") in offered,
            received=counts["imported"] + counts["filtered"] if "filtered" in counts else None,
            accepted=counts.get("imported", 0),
            sent=counts.get("exported", 0),
            uptime=_age(self.since, now) if up and now else None,
        )


def read_protocols(output: str) -> dict[str, BgpProtocol]:
    # Each protocol starts at the margin, and only BGP's details are read.
    blocks = re.split(r"\n(?=\S)", output)
    bgp = "\n".join(block for block in blocks if block.split()[1:2] == ["BGP"])
    protocols: dict[str, BgpProtocol] = {}
    side, channel = "", Channel()
    family: Family = "other"
    for kind, fields in parse_lines("bird/protocols.ttp", bgp):
        if kind == "protocol":
            current = protocols[fields["name"]] = BgpProtocol(fields["name"], fields["since"])
        elif not protocols:
            raise UncheckedError("BIRD's list of protocols does not start with one")
        elif kind == "capabilities":
            side = fields["side"]
        elif kind == "add_path":
            families = (_FAMILIES.get(f, "other") for f in fields.get("families", "").split())
            current.add_path |= {(side, fields["direction"], each) for each in families}
        elif kind == "channel":
            family, channel = _FAMILIES.get(fields["value"], "other"), Channel()
            current.channels |= {family: channel} if fields["value"] != "mpls" else {}
        elif kind in ("table", "channel_state", "routes"):
            _describe(channel, kind, fields["value"])
        elif kind == "restarting" and fields["value"] != "None":
            current.restarting.add(family)
        elif kind != "other":
            current.facts[kind] = fields["value"]
    for each in protocols.values():
        whole = each.channels and all(channel.table for channel in each.channels.values())
        if not (whole and each.facts.keys() >= {"state", "asn", "local_asn"}):
            raise UncheckedError(f"BIRD's account of protocol {each.name} is cut off")
    return protocols


def server_time(status: str) -> datetime | None:
    """From `show status`. None if the config asks for a `timeformat` that is not ISO's."""
    found = re.search(r"Current server time is (.+)", status)
    with suppress(ValueError):
        return datetime.fromisoformat(found[1] if found else "")
    return None


def _describe(channel: Channel, kind: str, value: str) -> None:
    if kind == "table":
        channel.table = value
    elif kind == "routes":
        channel.counts = {name: int(count) for count, name in re.findall(r"(\d+) (\w+)", value)}
    else:
        channel.up = value == "UP"


def _age(since: str, now: datetime) -> float | None:
    if not (found := re.match(r"(\d{4}-\d\d-\d\d)? ?(\d\d:\d\d:\d\d[.\d]*)?", since)):
        return None
    day, clock = found.groups()
    if day and clock:
        return max((now - datetime.fromisoformat(f"{day} {clock}")).total_seconds(), 0)
    if day:
        evening = datetime.fromisoformat(day) + timedelta(days=1)
        return max(now - evening, _SHOWS_THE_TIME).total_seconds()
    if clock:
        age = (now - datetime.combine(now, time.fromisoformat(clock))).total_seconds()
        return max(age, 0) if age > -1 else age + timedelta(days=1).total_seconds()
    return None
