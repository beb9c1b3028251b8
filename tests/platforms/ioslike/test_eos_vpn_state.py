"""Forms of VPN paths that the stand-in does not print. Synthetic, after published output."""

import pytest

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.eos.state import held_paths

ENTRY = """\
BGP routing table information for VRF default
Router identifier 10.0.0.1, local AS number 64500
BGP routing table entry for {}, Route Distinguisher: 10.0.0.1:7
 Paths: 1 available
  Local
    - from - (0.0.0.0)
      Origin IGP, metric -, localpref -, weight 0, valid, local, best, redistributed (Connected)
      Extended Community: Route-Target-AS:64500:1 Route-Origin-AS:64500:2 Color:CO(00):100
      Local SRv6 SID (VRF SID): 2001:db8:1::/64, End.DT4 with NEXT-CSID
"""


@pytest.mark.parametrize(
    ("kind", "evpn"), [("IPv4 prefix", False), ("ip-prefix", True), ("ip-prefix 100", True)]
)
def test_a_route_of_its_own(kind, evpn):
    (path,) = held_paths(ENTRY.format(f"{kind} 192.0.2.0/24"))
    assert (path.prefix, path.rd, path.evpn) == ("192.0.2.0/24", "10.0.0.1:7", evpn)
    assert (path.neighbor, path.source, path.route_targets) == (None, "connected", ("64500:1",))


def test_a_route_of_a_gateways_remote_domain_is_refused():
    with pytest.raises(UncheckedError, match="line 3 is not understood"):
        held_paths(ENTRY.format("ip-prefix 192.0.2.0/24 remote"))
