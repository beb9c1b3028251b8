"""How Junos names address families."""

from collections.abc import Iterator

from orr_automation._model.values import Family
from orr_automation._platforms.common.tree import Tree, Words

SPELLING: dict[Family, Words] = {
    "ipv4": ("inet", "unicast"),
    "ipv6": ("inet6", "unicast"),
    "ipv4-labeled": ("inet", "labeled-unicast"),
    "ipv6-labeled": ("inet6", "labeled-unicast"),
    "vpnv4": ("inet-vpn", "unicast"),
    "vpnv6": ("inet6-vpn", "unicast"),
    "evpn": ("evpn", "signaling"),
    "rt-constraint": ("route-target",),
    "ipv4-multicast": ("inet", "multicast"),
    "ipv6-multicast": ("inet6", "multicast"),
    "ipv4-flowspec": ("inet", "flow"),
    "ipv6-flowspec": ("inet6", "flow"),
    "ipv4-mvpn": ("inet-mvpn", "signaling"),
    "ipv6-mvpn": ("inet6-mvpn", "signaling"),
    "l2vpn": ("l2vpn", "signaling"),
    "link-state": ("traffic-engineering", "unicast"),
}
IN_POLICY: dict[str, Family] = {
    SPELLING[family][0]: family
    for family in SPELLING
    if not family.endswith(("-labeled", "-multicast", "-flowspec")) and family != "l2vpn"
}
TABLES: dict[str, Family] = {
    "inet.0": "ipv4",
    "inet6.0": "ipv6",
    "inet.3": "ipv4-labeled",
    "inet6.3": "ipv6-labeled",
    "bgp.l3vpn.0": "vpnv4",
    "bgp.l3vpn-inet6.0": "vpnv6",
    "bgp.evpn.0": "evpn",
    "bgp.rtarget.0": "rt-constraint",
    "bgp.l2vpn.0": "l2vpn",
    "lsdist.0": "link-state",
}
_BY_WORDS = {words: family for family, words in SPELLING.items()}


def listed(families: Tree) -> Iterator[tuple[Family, Words]]:
    """Each family under a `family` statement, with the words that lead to its settings."""
    for name, kinds in families.items():
        for words in [(name,)] if name == "route-target" else [(name, kind) for kind in kinds]:
            for kind in ("unicast", "multicast") if words[-1] == "any" else words[1:] or ("",):
                yield _BY_WORDS.get((name, kind) if kind else (name,), "other"), words
