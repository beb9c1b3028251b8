"""The statements under `router bgp` that move no exit, by where they stand."""


def _any(*patterns: str) -> str:
    """Each may be negated, and followed by more words."""
    return f"(?:no )?(?:{'|'.join(patterns)})(?: .*)?"


INSTANCE = _any(
    *("vlan", "vlan-aware-bundle", "vpws", "vrf", "timers", "graceful-restart(-helper)?", "update"),
    *(
        "distance bgp",
        "dynamic peer max",
        "monitoring",
        "rpki (cache|transport)",
        "session tracker",
        "ucmp",
        "bfd",
    ),
    *("host-flap detection", "route import match-failure", "layer-2 fec", "label", "comment"),
    *("next-hop 6pe originate", "bgp next-hop address-family", "ip(v6)? access-group"),
    "bgp (log-neighbor-changes|asn notation|convergence|listen limit|transport|auto-local-addr)",
    "bgp (default ipv[46]-unicast|enforce-first-as|advertise-inactive|host-routes|labeled-unicast)",
    "bgp (control-plane-filter|redistribute-internal|next-hop-unchanged|peer-mac-\\S+)",
    "bgp (additional-paths install|bestpath (d-path|tie-break originator-id)|allowas-in)",
    "bgp missing-policy .*action permit",
    "aigp-session ebgp",
) + (
    "|aigp-session (ibgp|confederation)|bgp client-to-client reflection"
    "|no (shutdown|redistribute .*|bgp (always-compare-med|bestpath (med|skip|tie-break) .*"
    "|bestpath as-path ignore|confederation .*|cluster-id|route-reflector .*))"
)
"""Of the router, and in its address families."""
SESSION = (
    _any(
        *(
            "remote-as",
            "peer group",
            "update-source",
            "description",
            "password",
            "activate",
            "timers",
        ),
        *("bfd", "ebgp-multihop", "ttl", "passive", "transport", "maximum-(accepted-)?routes"),
        *("graceful-restart(-helper)?", "soft-reconfiguration", "rib-in", "idle-restart-timer"),
        *("out-delay", "enforce-first-as", "allowas-in", "remove-private-as", "link-bandwidth"),
        *("monitoring", "session tracker", "auto-local-addr", "route-to-peer", "local-v[46]-addr"),
        *(
            "next-hop-unchanged",
            "next-hop address-family",
            "encapsulation (vxlan|mpls)$",
            "peer-tag",
        ),
        "missing-policy .*action permit",
    )
    + "|aigp-session|no (shutdown|local-as|next-hop-peer|(im|ex)port-localpref|metric-out)"
)
VRF = f"{INSTANCE}|" + _any(
    *("neighbor", "router-id", "address-family", "evpn multicast", "local-as", "rd", "EOF"),
    "redistribute (ospfv?3?|isis|rip|attached-host|dynamic)",
)
"""An IGP in a VRF is a way to hear a CE, so its routes are given like those of eBGP."""
