"""IOS XR as operators write it."""

import pytest

from orr_automation._model.discovered import Advertised, IgpInterface, Unread
from orr_automation._model.errors import UncheckedError
from orr_automation._model.settings import Decision, Multipath, Origination, Vrf
from orr_automation._model.speaker import Neighbor, View
from orr_automation._platforms import platform_named
from tests.platforms.ioslike import support
from tests.support import FIXTURES, shared

XR = platform_named("iosxr")
BGP = "router bgp 64500"
CLIENT = (
    " neighbor 10.0.0.2;  remote-as 64500;  address-family ipv4 unicast;   route-reflector-client"
)
IPV4 = " address-family ipv4 unicast"


def read(*blocks):
    return support.read("iosxr", *blocks)


def test_groups_inherit_from_groups():
    found = XR.read_config((FIXTURES / "iosxr/synthetic-running.txt").read_text())
    speaker, asn = found.speaker, 65000 * 65536 + 100
    assert (speaker.router_id, speaker.loopback6) == ("10.0.0.9", "2001:db8::9")
    assert (speaker.asn, speaker.cluster_id) == (asn, "0.0.1.0")
    west = View("root", ("10.0.0.1", "10.0.0.2"), fallback=False)
    usual = {"asn": asn, "next_hop": "unchanged"}
    assert speaker.neighbors == (
        Neighbor("10.0.0.1", role="client", view=west, send="all", receive=True, **usual),
        Neighbor("10.0.0.2", receive=True, import_policy=("LOWER(50)",), **usual),
        Neighbor("10.0.0.1", family="vpnv4", **usual),
    )
    first = speaker.neighbors[0]
    assert (first.group, first.password, first.local_address) == ("ORR-WEST", True, "10.0.0.9")
    assert [(peer.address, peer.asn) for peer in speaker.peers] == [("192.0.2.1", 64501)]
    assert speaker.decision == Decision(always_compare_med=True, oldest_external=True)
    assert (found.interface, found.release, found.unmodelled) == ("Loopback1", "7.1.2", ())


def test_a_session_group_beats_a_neighbor_group():
    groups = " neighbor-group N;  remote-as 1;  address-family ipv4 unicast; session-group S"
    neighbor = " neighbor 10.0.0.2;  use neighbor-group N;  use session-group S"
    assert read(BGP, groups, "  remote-as 64500", neighbor).speaker.neighbors[0].asn == 64500


def test_configuration_groups():
    group = (
        "group CORE; router bgp '.*';  neighbor '10\\.0\\..*';   remote-as 64500;   address-family"
        " ipv4 unicast;    weight 5;    route-reflector-client;end-group;apply-group CORE"
    )
    own = " neighbor 10.0.0.3;  address-family ipv4 unicast;   weight 9"
    others = " neighbor 10.0.0.4;  exclude-group CORE; neighbor 10.1.0.5"
    found = read(group, BGP, " neighbor 10.0.0.2", own, others)
    ends = [(end.address, end.role, end.weight) for end in found.speaker.neighbors]
    assert (ends, found.unmodelled) == ([("10.0.0.2", "client", 5), ("10.0.0.3", "client", 9)], ())
    for odd in (group.replace("'.*'", "'[[:digit:]]+'"), "apply-group CORE"):
        assert read(odd, BGP).unmodelled == (Unread("apply-group CORE"),)


@pytest.mark.parametrize(
    ("before", "line", "next_hop"),
    [
        ("", "next-hop-self", "self"),
        (" ibgp policy out enforce-modifications", "next-hop-self", "always-self"),
        ("", "route-policy SELF out", "self"),
        ("", "next-hop-self inheritance-disable", "unchanged"),
    ],
)
def test_next_hops(before, line, next_hop):
    policy = "route-policy SELF;  set next-hop self;end-policy"
    speaker = read(policy, BGP, before, CLIENT, f"   {line}").speaker
    assert (speaker.neighbors[0].next_hop, speaker.neighbors[0].export_policy) == (next_hop, None)
    assert speaker.rewrites_reflected == (True if before else None)


@pytest.mark.parametrize(
    ("body", "send", "prefixes"),
    [
        ("set path-selection backup 1 install", "best", ()),
        ("set path-selection backup 1 advertise install", 2, ()),
        (
            "if destination in (10.0.0.0/8) then;set path-selection all advertise;endif",
            "all",
            ("10.0.0.0/8",),
        ),
        ("if med eq 1 then;set path-selection all advertise;endif", None, ()),
        ("set path-selection multipath advertise", None, ()),
    ],
)
def test_selection_policies(body, send, prefixes):
    family = "  additional-paths send;  additional-paths selection route-policy P"
    found = read(f"route-policy P;{body};end-policy", BGP, IPV4, family, CLIENT)
    [end] = found.speaker.neighbors
    assert (end.send, end.send_prefixes) == (send or "best", prefixes)
    assert [each.toward for each in found.unmodelled] == ([] if send else [("10.0.0.2",)])


@pytest.mark.parametrize(
    ("body", "installs", "is_modelled"),
    [
        ("drop", False, True),
        ("set traffic-index 1", True, True),
        ("if destination in (10.0.0.0/8) then;drop;endif;pass", True, False),
    ],
)
def test_table_policies(body, installs, is_modelled):
    found = read(f"route-policy T;{body};end-policy", BGP, IPV4, "  table-policy T", CLIENT)
    assert (found.speaker.installs, not found.unmodelled) == (installs, is_modelled)


@pytest.mark.parametrize(
    ("config", "text", "families"),
    [
        (" bgp default local-preference 90", "local-preference 90", ()),
        (" bgp bestpath med confed", "med confed", ()),
        (IPV4 + ";  maximum-paths eibgp 4", "eibgp", ("ipv4",)),
        (IPV4 + ";  additional-paths advertise-limit 4", "advertise-limit", ("ipv4",)),
        (IPV4 + ";  redistribute isis 1", "redistribute", ("ipv4",)),
        (IPV4 + ";  distance bgp 20 20 20", "distance", ("ipv4",)),
        (
            " address-family vpnv4 unicast;  retain route-target route-policy R",
            "retain",
            ("vpnv4",),
        ),
        (CLIENT + ";   optimal-route-reflection NONE", "NONE", ("ipv4",)),
        (CLIENT + ";   route-policy NONE in", "not defined", ("ipv4",)),
        (CLIENT + ";   default-originate route-policy D", "default-originate", ("ipv4",)),
        (CLIENT + ";  local-as 1", "local-as", ("ipv4",)),
        (" neighbor 192.0.2.1;  remote-as 1;  local-as 1", "192.0.2.1", ()),
        ("router bgp 1 instance OTHER", "OTHER", ()),
    ],
)
def test_what_is_unmodelled(config, text, families):
    [found] = read(BGP, config).unmodelled
    assert (text in found.text, found.families) == (True, families)


def test_what_is_harmless():
    ebgp = " neighbor 192.0.2.1;  remote-as 1;  address-family ipv4 unicast;   route-policy NONE in"
    flowspec = "  address-family ipv4 flowspec;   validation disable"
    instance = " nsr; bgp graceful-restart restart-time 9; bgp log neighbor changes detail"
    session = "   maximum-prefix 10 75;  bfd fast-detect;  timers 1 3"
    found = read(BGP, instance, IPV4, "  distance bgp 20 200 200", CLIENT, session, flowspec, ebgp)
    assert (found.unmodelled, len(found.speaker.neighbors)) == ((), 2)


def test_its_own_routes():
    statics = (
        "router static; address-family ipv4 unicast;  10.1.0.0/16 Null0 tag 7;  10.2.0.0/16 Null0"
    )
    policy = "route-policy TAGGED;if tag eq 7 then;set community (1:7);endif;end-policy"
    lines = "  network 10.2.0.0/16;  network 10.3.0.0/16;  redistribute static route-policy TAGGED"
    found = read(statics, policy, BGP, IPV4, lines, "  aggregate-address 10.0.0.0/8")
    assert found.speaker.originates == (
        Origination(prefix="10.0.0.0/8", source="aggregate", conditional=True),
        Origination(
            prefix="10.1.0.0/16", source="static", origin="incomplete", communities=["1:7"]
        ),
        Origination(prefix="10.2.0.0/16"),
        Origination(prefix="10.3.0.0/16", conditional=True),
    )
    assert (found.unmodelled, found.static_routes) == ((), ("10.1.0.0/16", "10.2.0.0/16"))


def test_vrfs():
    vrf = (
        "vrf RED; address-family ipv4 unicast;  import route-target;   1:1;   1:2"
        ";  export route-target 1:1"
    )
    port = "interface Gi0/0/0/0; vrf RED; ipv4 address 10.1.0.1 255.255.255.0"
    inner = " vrf RED;  rd 10.0.0.1:5;  address-family ipv4 unicast;   redistribute connected"
    session = CLIENT.replace("ipv4", "vpnv4")
    found = read(vrf, port, BGP, session, inner, "   maximum-paths ibgp 2;   redistribute ospf 1")
    speaker = found.speaker
    assert speaker.vrfs == {"RED": Vrf(rd="10.0.0.1:5", import_=("1:1", "1:2"), export=("1:1",))}
    own = [(each.prefix, each.rd, each.communities) for each in speaker.originates]
    assert own == [("10.1.0.0/24", "10.0.0.1:5", ("target:1:1",))]
    assert speaker.multipath == {"vpnv4": Multipath(ibgp=2)}
    assert (found.unmodelled, found.interfaces) == ((), ())
    [odd] = read(vrf + ";  export route-policy E", BGP, inner).unmodelled
    assert odd == Unread("vrf RED: export route-policy E", ("vpnv4",))


PORTS = (
    "interface Loopback0; ipv4 address 10.0.0.1/32;interface TenGigE0/0/0/0"
    "; bundle id 1 mode active"
    ";interface TenGigE0/0/0/1; bundle id 1 mode active;interface Bundle-Ether1.5"
    ";interface GigabitEthernet0/0/0/2;interface BVI1;interface BVI2; shutdown"
)


def test_ospf_costs_are_inherited():
    area0 = (
        " area 0;  interface Loopback0;  interface Bundle-Ether1.5;   passive disable"
        ";  interface BVI1"
    )
    area1 = (
        " area 0.0.0.1;  cost 7;  range 10.1.0.0/16;  interface GigabitEthernet0/0/0/2"
        ";  interface BVI2"
    )
    process = "router ospf A; passive enable; auto-cost reference-bandwidth 100000"
    found = read(
        PORTS,
        process,
        " redistribute connected metric-type 1",
        area0,
        area1,
        "  virtual-link 1.1.1.1",
    )
    on = {each.name: each.igp for each in found.interfaces if each.igp}
    assert on == {
        "Loopback0": (IgpInterface("ospf", "0", 1, passive=True, instance="A"),),
        "Bundle-Ether1.5": (IgpInterface("ospf", "0", 5, instance="A"),),
        "BVI1": (IgpInterface("ospf", "0", 10, ("ipv4",), True, "a speed of 10 Gbit/s", "A"),),
        "GigabitEthernet0/0/0/2": (IgpInterface("ospf", "1", 7, passive=True, instance="A"),),
    }
    [ospf] = found.igps
    assert ospf.summaries == (("1", "10.1.0.0/16"),)
    assert ospf.redistributed == (Advertised("10.0.0.1/32", 20, "1"),)
    assert ospf.not_understood == ("router ospf A: virtual-link 1.1.1.1",)
    assert found.speaker.asn == 0


def test_isis_metrics_by_level_and_family():
    process = "router isis A; net 49.0001.0000.0000.0001.00; set-overload-bit on-startup 60"
    family = " address-family ipv4 unicast;  metric 50;  segment-routing mpls"
    loopback = (
        " interface Loopback0;  passive;  circuit-type level-2-only;  address-family ipv4 unicast"
    )
    link = (
        " interface BVI1;  address-family ipv4 unicast;   metric 9 level 1"
        ";  address-family ipv6 unicast"
    )
    found = read(PORTS, process, family, loopback, link)
    on = [(i.name, e.area, e.metric, e.families) for i in found.interfaces for e in i.igp]
    assert on == [
        ("Loopback0", "0", 0, ("ipv4",)),
        *(("BVI1", "49.0001", 9, ("ipv4",)), ("BVI1", "49.0001", 10, ("ipv6",))),
        *(("BVI1", "0", 50, ("ipv4",)), ("BVI1", "0", 10, ("ipv6",))),
    ]
    assert (found.igps[0].overload, found.igps[0].not_understood) == (False, ())
    assert found.speaker.tunnels
    hiding = read(PORTS, process, family, "  advertise passive-only", loopback, link)
    assert {i.name for i in hiding.interfaces for each in i.igp if each.suppressed} == {"BVI1"}


def test_a_backup_reads_as_it_is():
    whole = (FIXTURES / "conformance/iosxr/rr1.conf").read_text()
    body = whole.partition("\n")[2].removesuffix("end\n")
    body = body.replace("  password encrypted s3cret-key", "!  password encrypted <removed>")
    backup = "!RANCID-CONTENT-TYPE: cisco-xr\n! Cisco IOS XR Software, Version 7.5.2\n" + body
    found = XR.read_config(backup)
    assert XR.recognises(backup)
    assert (found.speaker, found.release) == (XR.read_config(whole).speaker, "7.5.2")


@pytest.mark.parametrize(
    ("config", "reason"),
    [
        ("!! IOS XR Configuration 7.1.1;" + BGP + ";" + CLIENT, "cut off"),
        ("route-policy P;  pass", "no `end-policy`"),
        (BGP + "; neighbor 10.0.0.2;  use neighbor-group NONE", "NONE is used, but not defined"),
        (BGP + "; bgp cluster-id 1.2.3", "1.2.3"),
    ],
)
def test_what_is_no_config_is_refused(config, reason):
    with pytest.raises(UncheckedError, match=reason):
        read(config)


def capture(name):
    return XR.read_config(shared(f"data/captures/iosxr/{name}_running_config.txt").read_text())


def test_captured_routers():
    reflector, border, vpn = map(capture, ("rrlab_rr", "rrlab_border01", "vpnv4_rr1"))
    assert (reflector.speaker.cluster_id, reflector.release) == ("10.169.6.152", "6.2.2")
    assert [(n.address, n.role) for n in reflector.speaker.neighbors] == [
        ("10.188.62.3", "client"),
        ("10.188.62.4", "client"),
    ]
    assert border.speaker.neighbors == (
        Neighbor("10.169.6.152", 65100, receive=True, export_policy=("IBGP-OUT",)),
    )
    assert [each.text for each in border.unmodelled] == [
        "aggregate-address 10.0.0.0/8 summary-only"
    ]
    assert {end.family for end in vpn.speaker.neighbors} == {"vpnv4"}
