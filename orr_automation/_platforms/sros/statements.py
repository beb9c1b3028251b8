"""SR OS's families, and the statements under `bgp` that are modelled or that move no exit."""

import re

from orr_automation._model.values import Family

FAMILY: dict[str, Family] = {
    "ipv4": "ipv4",
    "ipv6": "ipv6",
    "label-ipv4": "ipv4-labeled",
    "label-ipv6": "ipv6-labeled",
    "vpn-ipv4": "vpnv4",
    "vpn-ipv6": "vpnv6",
    "evpn": "evpn",
    "route-target": "rt-constraint",
    "mcast-ipv4": "ipv4-multicast",
    "mcast-ipv6": "ipv6-multicast",
    "flow-ipv4": "ipv4-flowspec",
    "flow-ipv6": "ipv6-flowspec",
    "mvpn-ipv4": "ipv4-mvpn",
    "mvpn-ipv6": "ipv6-mvpn",
    "l2-vpn": "l2vpn",
    "bgp-ls": "link-state",
}
SPELLING = {family: word for word, family in FAMILY.items()}

OF_INSTANCE = frozenset(
    (
        *("group", "neighbor", "best-path-selection", "multipath", "optimal-route-reflection"),
        *("route-table-install", "router-id", "admin-state"),
    )
)
OF_GROUP = frozenset(("dynamic-neighbor", "admin-state"))
"""No neighbour inherits these."""

_HARMLESS = """
    description admin-state authentication-key(?:chain)? connect-retry keepalive hold-time passive
    min-route-advertisement initial-send-delay-zero rapid-(?:update|withdrawal) convergence
    purge-timer tcp-mss path-mtu-discovery multihop ttl-security bfd-(?:liveness|strict-mode)
    fast-external-failover peer-ip-tracking peer-tracking-policy graceful-restart error-handling
    damp-peer-oscillations damping prefix-limit dynamic-neighbor-limit monitor loop-detect
    loop-detect-threshold aggregator-id-zero asn-4-byte enforce-first-as remove-private
    capability-negotiation ebgp-default-reject-policy advertise-inactive split-horizon
    extended-nh-encoding advertise-ipv6-next-hops third-party-nexthop def-recv-evpn-encap
    block-prefix-sid segment-routing(?:-v6)? label-allocation backup-path ibgp-multipath
    inter-as-vpn mp-bgp-keep mvpn-vrf-import-subtype-new override-tunnel-elc flowspec
    link-state-route-(?:im|ex)port sr-policy-import egress-(?:peer-)?engineering[a-z-]*
    link-bandwidth origin-validation neighbor-trust default-route-target l2vpn-cisco-interop
    selective-label-ip[a-z0-9-]* bgp-tunnel-preference static-group peer-creation-type
    next-hop-unchanged subconfed-vpn-forwarding
"""
_MODELLED = (
    r"(?:group|type|peer-as|local-address|preference|client-reflect|next-hop-self|aigp"
    r"|rr-vpn-forwarding|vpn-apply-(?:im|ex)port) .*|(?:family|local-as|cluster) .*"
    r"|(?:import|export) policy .*|add-paths(?: \S+(?: receive \w+| send \d+)?)?"
    r"|(?:advertise-external|send-default)(?: \S+ (?:true|false))?|local-preference 100"
    r"|send-communities \w+ true|(?:as-override|multipath-eligible|advertise-ldp-prefix) false"
    r"|next-hop-resolution (?:shortcut-tunnel|labeled-routes|weighted-ecmp|\S+ false).*"
)
KNOWN = re.compile(rf"(?:{'|'.join(_HARMLESS.split())})(?: .*)?|{_MODELLED}")
OUTBOUND = re.compile(
    r"(?:med-out|local-preference|as-override|add-paths|send-default|send-communities"
    r"|advertise-ldp-prefix) .*"
)
"""These can only change what the neighbour is sent."""
