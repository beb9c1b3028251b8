"""The statements under `router bgp` that move no exit, by where they stand."""


def _any(*patterns: str) -> str:
    """Each may be followed by more words."""
    return f"(?:{'|'.join(patterns)})(?: .*)?"


INSTANCE = _any(
    *("address-family", "neighbor", "neighbor-group", "session-group", "af-group", "vrf"),
    *("nsr", "timers", "bfd", "socket", "update", "slow-peer", "bmp", "rpki", "mvpn", "as-list"),
    *("mpls activate", "segment-routing srv6", "default-information originate", "openconfig"),
    *("nexthop (trigger-delay|mpls forwarding)", "adjacencies", "as-league"),
    "optimal-route-reflection ipv[46]",
    "bgp (log|graceful-restart|update-delay|scan-time|maximum|fast-external-fallover|install)",
    "bgp (enforce-first-as|unsafe-ebgp-policy|auto-policy-soft-reset|lpts-secure-binding)",
    "bgp (redistribute-internal|origin-as validation|bestpath (cost-community|origin-as allow))",
    "bgp default local-preference 100",
)
TABLE = _any(
    *("allocate-label all", "label", "label-security", "update", "epe", "event", "rnh"),
    *("nexthop trigger-delay", "segment-routing srv6", "table-version", "dynamic-med"),
    *("global-table-multicast", "segmented-multicast", "inter-as", "mvpn", "peer-set-id"),
    *("optimal-route-reflection", "default-martian-check", "vrf all"),
    *("as-path-loopcheck out", "advertise epe-bgp", "domain-distinguisher"),
    "bgp (dampening|attribute-download|import-delay|label-delay|scan-time|origin-as validation)",
    "bgp bestpath origin-as allow",
    "additional-paths (send|receive|selection route-policy|install)",
    "retain (route-target all|local-label)",
)
"""In an address family of the instance."""
SESSION = _any(
    *("address-family", "use", "timers", "bfd", "tcp", "dscp", "precedence", "log", "update"),
    *("ebgp-multihop", "ttl-security", "ignore-connected-check", "session-open-mode"),
    *("advertisement-interval", "(receive|send)-buffer-size", "bmp-activate", "graceful-restart"),
    *("enforce-first-as", "capability (suppress 4-byte-as|additional-paths)", "maximum-peers"),
    *("idle-watch-time", "egress-engineering", "peer-set", "peer-node-sid", "origin-as"),
    *("dmz-link-bandwidth", "ebgp-(recv|send)-extcommunity-dmz", "maximum-prefix-restart-time"),
)
FAMILY = _any(
    *("use", "soft-reconfiguration", "maximum-prefix", "long-lived-graceful-restart", "update"),
    *("send-(extended-)?community(-gshut)?-ebgp", "(remove|replace)-private-AS", "as-override"),
    *("(remove|replace)-private-as", "slow-peer", "origin-as", "encapsulation-type"),
    *("segment-routing", "enforce-multiple-labels", "site-of-origin", "next-hop-unchanged"),
    *("advertise l2vpn evpn$", "allowas-in", "capability orf", "send-multicast-attributes"),
)
"""In an address family of a neighbour."""
VRF = _any(
    *("address-family", "neighbor", "timers", "bfd", "socket", "mpls activate", "update"),
    *("default-information originate", "segment-routing srv6", "label(-allocation-mode)?"),
    "bgp (router-id|log|unsafe-ebgp-policy|fast-external-fallover|enforce-first-as)",
    "bgp (redistribute-internal|auto-policy-soft-reset|bestpath (compare-routerid|cost-community))",
)
VRF_TABLE = _any(TABLE, "redistribute (ospf|ospfv3|isis|eigrp|rip|subscriber)")
"""An IGP in a VRF is a way to hear a CE, so its routes are given like those of eBGP."""
ACTIONS = _any(
    "set (tag|label-index|label-mode|qos-group|traffic-index|ip-precedence|flow-tag|dampening)",
    "set (extcommunity (soo|bandwidth)|core-tree|srv6-alloc-mode)",
    "delete extcommunity (soo|bandwidth)",
)
"""In a route policy."""
