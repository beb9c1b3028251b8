"""The statements under `protocols bgp` that are modelled, and those that move no exit."""

import re


def _any_of(words: str) -> str:
    return f"(?:{'|'.join(words.split())})(?: .*)?"


OF_INSTANCE = frozenset(("path-selection", "group"))
OF_GROUP = frozenset(("neighbor", "allow", "dynamic-neighbor"))
"""No neighbour inherits these."""

_HARMLESS = _any_of(
    """
    description apply-macro apply-flags apply-groups(?:-except)? traceoptions log-updown bmp
    authentication-(?:key|key-chain|algorithm) tcpao-auth-mismatch ipsec-sa ttl passive multihop
    (?:minimum-)?hold-time (?:no-)?precision-timers out-delay idle-after-switch-over keep
    bfd-liveness-detection (?:unconfigured-peer-)?graceful-restart bgp-error-tolerance damping
    tcp-(?:mss|connect-port|aggressive-transmission) mtu-discovery message-batching snmp-options
    output-queue-priority prioritize-route-queueing multipath-build-priority route-age-bgp-view
    send-addpath-optimization add-path-display-ipv4-address advertise-inactive local-interface
    (?:no-)?advertise-peer-as remove-private enforce-first-as no-aggregator-id disable-4byte-as
    accept-remote-nexthop ebgp-community-cleanup include-mp-next-hop rfc8950-compliant defaults
    rfc6514-compliant-safi129 mvpn-iana-rt-import (?:advertise|accept)-prefix-sid advertise-srgb
    source-packet-routing egress-te[a-z-]* traffic-statistics-labeled-path peer-limit
    stale-labels-holddown-period holddown-all-stale-labels link-bandwidth protocol-instance-name
    send-non-transitive-link-bandwidth (?:no-)?global-load-balancing peer-as-list
    """
)
_MODELLED = (
    r"type \w+|(?:peer-as|local-address|cluster|preference) \S+|(?:import|export|local-as) .*"
    r"|optimal-route-reflection igp-(?:primary|backup) \S+|no-client-reflect|route-server-client"
    r"|advertise-external|vpn-apply-export|advertise-from-main-vpn-tables"
    r"|graceful-shutdown receiver"
    r"|multipath(?: (?:disable|multiple-as|allow-protection|list-nexthop|pause-comp\S+))*"
)
KNOWN = re.compile(f"{_HARMLESS}|{_MODELLED}")
OUTBOUND = re.compile(
    _any_of(
        """
        local-preference metric-out as-override advertise-external advertise-bgp-static
        optimal-route-reflection add-path export
        """
    )
)
"""These can only change what the neighbour is sent."""

_HARMLESS_IN_FAMILY = _any_of(
    """
    (?:accepted-)?prefix-limit rib-group damping loops local-ipv4-address graceful-restart
    delay-route-advertisements defer-initial-multipath-build route-age-bgp-view protection
    (?:output-queue|route-refresh|withdraw)-priority extended-nexthop egress-protection
    (?:advertise|accept)-srv6-service aggregate-label per-(?:prefix|group)-label explicit-null
    traffic-statistics entropy-label resolve-vpn apply-macro apply-groups(?:-except)?
    """
)
KNOWN_IN_FAMILY = re.compile(
    rf"{_HARMLESS_IN_FAMILY}|aigp(?: disable)?|no-install"
    r"|nexthop-resolution (?:no-resolution|preserve-nexthop-hierarchy)"
    r"|add-path(?: receive)?"
    r"|add-path send (?:path-count \d+|path-selection-mode all-paths|prefix-policy .*)"
)
