"""How BIRD spells address families."""

from typing import NamedTuple

from orr_automation._model.values import Family, ip_versions


class Channel(NamedTuple):
    words: str
    net: str
    """The type of its tables."""
    suffix: str
    """In the names that orr gives."""

    @property
    def net_type(self) -> str:
        return f"NET_{self.net.upper().replace('IPV', 'IP')}"


CHANNELS: dict[Family, Channel] = {
    "ipv4": Channel("ipv4", "ipv4", "4"),
    "ipv6": Channel("ipv6", "ipv6", "6"),
    "ipv4-labeled": Channel("ipv4 mpls", "ipv4", "_mpls4"),
    "ipv6-labeled": Channel("ipv6 mpls", "ipv6", "_mpls6"),
    "vpnv4": Channel("vpn4 mpls", "vpn4", "_vpn4"),
    "vpnv6": Channel("vpn6 mpls", "vpn6", "_vpn6"),
    "evpn": Channel("evpn", "evpn", "_evpn"),
    "ipv4-multicast": Channel("ipv4 multicast", "ipv4", "_multicast4"),
    "ipv6-multicast": Channel("ipv6 multicast", "ipv6", "_multicast6"),
    "ipv4-flowspec": Channel("flow4", "flow4", "_flow4"),
    "ipv6-flowspec": Channel("flow6", "flow6", "_flow6"),
}
FAMILY: dict[str, Family] = {channel.words: family for family, channel in CHANNELS.items()} | {
    "vpn4": "vpnv4",
    "vpn6": "vpnv6",
    "vpn4 multicast": "other",
    "vpn6 multicast": "other",
}
"""By the words that open a channel."""


def version(family: Family) -> int:
    """Of its prefixes."""
    return int(ip_versions(family)[0][-1])
