"""What an SR OS config means. All but the first are synthetic."""

import pytest

from orr_automation._model.discovered import IgpInterface
from orr_automation._model.errors import UncheckedError
from orr_automation._model.settings import Decision, Multipath, Vrf
from orr_automation._model.speaker import View
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.sros import PLATFORM, config
from tests.platforms.braced.examples import verdict
from tests.support import shared

R = "router Base"
G = f"{R} bgp group g"
P = "policy-options policy-statement P"
BASE = f"""
    {R} autonomous-system 64500
    {G} peer-as 64500
    {R} bgp neighbor 10.0.0.2 group g
"""


def read(statements=""):
    """As text, and the same as NETCONF gives it."""
    rows = filter(None, map(str.strip, (BASE + statements).splitlines()))
    text = "\n".join(f"/configure {row}" for row in rows)
    found = PLATFORM.read_config(text)
    assert PLATFORM.read_config(config.edit(Tree(), config.parse(text))) == found
    return found


def test_the_real_reflector_config():
    found = PLATFORM.read_config(shared("data/captures/sros/rr_config_mdcli.txt").read_text())
    speaker = found.speaker
    assert (speaker.router_id, speaker.asn, speaker.cluster_id) == ("1.1.1.1", 65001, "1.1.1.1")
    assert [(n.address, n.role, n.next_hop, n.export_policy) for n in speaker.neighbors] == [
        (address, "client", "always-self", ("export-system",))
        for address in ("10.0.0.1", "10.0.1.1")
    ]
    assert (found.release, speaker.neighbors[0].group) == ("26.3.R1", "clients")
    assert [route.prefix for route in speaker.originates] == ["1.1.1.1/32"]
    assert speaker.decision == Decision(deterministic_med=False, missing_med_skips=True)
    assert found.unmodelled == ()


def test_a_config_with_prompts_groups_and_inheritance():
    speaker = PLATFORM.read_config(
        """
        [/]
        A:operator@rr1# admin show configuration full-context
        /configure { groups group "RR" router "Base" bgp group "<pop-.*>" {
            cluster cluster-id 10.0.0.9 } }
        /configure { groups group "RR" router "Base" bgp group "<.*>" { type internal } }
        /configure { router "Base" apply-groups ["RR"] }
        /configure { router "Base" autonomous-system 4259840100 }
        /configure { router "Base" interface "system" ipv4 primary address 10.0.0.6 }
        /configure { router "Base" bgp add-paths ipv4 send 4 }
        /configure router "Base" bgp optimal-route-reflection location 1 primary-ip-address 10.0.0.3
        /configure { router "Base" bgp group "pop-west" cluster orr-location 1 }
        /configure { router "Base" bgp group "mesh" { } }
        /configure { router "Base" bgp neighbor "10.0.0.3" group "pop-west" }
        /configure { router "Base" bgp neighbor "10.0.0.7" group "mesh" }
        /configure { router "Base" bgp neighbor "10.0.0.7" add-paths ipv4 receive true }

        [/]
        A:operator@rr1#
        """
    ).speaker
    assert (speaker.router_id, speaker.cluster_id) == ("10.0.0.6", "10.0.0.9")
    assert [(n.address, n.role, n.view, n.send, n.receive) for n in speaker.neighbors] == [
        ("10.0.0.3", "client", View("root", ("10.0.0.3",), False), 4, False),
        ("10.0.0.7", "internal", View(), "best", True),
    ]


def test_the_classic_cli_is_recognised_and_refused():
    text = "# TiMOS-C-20.10.R1\nexit all\nconfigure\n    router Base\n    exit\nexit all\n"
    assert PLATFORM.recognises(text)
    with pytest.raises(UncheckedError, match="classic CLI"):
        PLATFORM.read_config(text)


def test_ranges_admit_their_own_as_and_shut_groups_nobody():
    speaker = read(f"""
        {G} admin-state disable
        {R} bgp group h dynamic-neighbor match prefix 10.1.0.0/16 allowed-peer-as [64496..64511]
        {R} bgp group h dynamic-neighbor match prefix 10.2.0.0/16 allowed-peer-as [1]
    """).speaker
    assert (speaker.neighbors, [end.address for end in speaker.listen]) == ((), ["10.1.0.0/16"])


@pytest.mark.parametrize(
    ("statements", "field", "value"),
    [
        ("multipath max-paths 4", "multipath", {"ipv4": Multipath(ibgp=4, ebgp=4, relax=True)}),
        ("multipath family ipv4 ibgp 2", "multipath", {"ipv4": Multipath(ibgp=2, relax=True)}),
        ("route-table-install false", "installs", False),
        ("next-hop-resolution shortcut-tunnel family ipv4 resolution any", "tunnels", True),
        ("next-hop-resolution shortcut-tunnel family ipv6 resolution any", "tunnels", False),
    ],
)
def test_a_setting_of_the_router(statements, field, value):
    found = read(f"{R} bgp {statements}")
    assert (getattr(found.speaker, field), found.unmodelled) == (value, ())


@pytest.mark.parametrize(
    ("statements", "text"),
    [
        (f"{R} bgp best-path-selection ebgp-ibgp-equal ipv4 true", "ebgp-ibgp-equal"),
        (f"{R} bgp next-hop-resolution use-bgp-routes true", "use-bgp-routes"),
        (f"{G} add-paths ipv4 send multipaths", "multipaths"),
        (f"{G} med-out igp-cost", "med-out"),
        (f"{G} dynamic-neighbor interface a max-sessions 1", "dynamic-neighbor interface a"),
        (f"{G} import policy [P]\n{P} entry 1 action metric add 3", "metric add 3"),
        (
            f"""{G} import policy [P]
            {P} entry 1 action local-preference 3
            {P} entry 1 action action-type next-entry
            {P} entry 2 from local-preference value 3
            {P} entry 2 action action-type reject""",
            "after an entry has set it",
        ),
    ],
)
def test_what_is_not_modelled_is_told(statements, text):
    [found] = read(statements).unmodelled
    assert text in found.text


def test_entries_run_by_number_and_then_the_default_action():
    speaker = read(f"""
        {G} import policy [P]
        policy-options prefix-list L prefix 10.0.0.0/8 type through through-length 16
        policy-options community C member "1:.*"
        policy-options as-path A expression "64501 .*"
        {P} entry 100 from prefix-list [L]
        {P} entry 100 action action-type accept
        {P} entry 20 from community name C
        {P} entry 20 from as-path name A
        {P} entry 20 action action-type accept
        {P} entry 20 action local-preference 7
        {P} entry 5 from prefix-list [L]
        {P} default-action action-type reject
    """).speaker
    assert verdict(speaker, ["P"], "10.1.0.0/16").local_pref == 100
    assert (
        verdict(speaker, ["P"], "10.1.0.0/16", as_path="64501 2", communities=["1:5"]).local_pref
        == 7
    )
    assert verdict(speaker, ["P"], "10.1.0.0/17") is None


def test_policies_reach_vpn_routes_only_if_told():
    vpn = (
        f"{G} family vpn-ipv4 true\n{G} import policy [P]\n{P} default-action action-type reject\n"
    )
    assert read(vpn).speaker.neighbors[0].import_policy is None
    assert read(f"{vpn}{G} vpn-apply-import true").speaker.neighbors[0].import_policy == ("P",)


def test_an_entry_may_be_for_one_kind_of_session():
    speaker = read(f"""
        {G} export policy [P]
        {P} entry 1 to protocol name [bgp-label]
        {P} entry 1 action action-type reject
    """).speaker
    assert verdict(speaker, ["P"]) is not None
    assert verdict(speaker, ["P"], family="ipv4-labeled") is None


def test_only_a_static_route_that_is_enabled_is_originated():
    speaker = read(f"""
        {G} export policy [P]
        {P} entry 1 from protocol name [static]
        {P} entry 1 action action-type accept
        {R} static-routes route 192.0.2.0/24 route-type unicast blackhole admin-state enable
        {R} static-routes route 198.51.100.0/24 route-type unicast blackhole preference 5
    """).speaker
    assert [(r.prefix, r.origin, r.in_bgp) for r in speaker.originates] == [
        ("192.0.2.0/24", "incomplete", False)
    ]


def test_a_vprn():
    way = "service vprn red bgp-ipvpn mpls"
    speaker = read(f"""
        service vprn red admin-state enable
        {way} admin-state enable
        {way} route-distinguisher 1:1
        {way} vrf-target import-community target:1:2
        {way} vrf-target export-community target:1:3
    """).speaker
    assert speaker.vrfs == {
        "red": Vrf.model_validate({"rd": "1:1", "import": ["1:2"], "export": ["1:3"]})
    }


def test_metrics_have_their_defaults():
    found = read(f"""
        port 1/1/c1 connector breakout c4-25g
        {R} interface system ipv4 primary address 10.0.0.1
        {R} interface a port 1/1/c1/1:5
        {R} interface b port lag-1
        {R} ospf 0 admin-state enable
        {R} ospf 0 area 0.0.0.0 interface system passive true
        {R} ospf 0 area 0.0.0.0 interface a priority 1
        {R} ospf 0 area 0.0.0.0 interface b priority 1
        {R} isis 0 admin-state enable
        {R} isis 0 level-capability 2
        {R} isis 0 interface a passive false
    """)
    assert {each.name: each.igp for each in found.interfaces} == {
        "system": (IgpInterface("ospf", "0", 0, passive=True),),
        "a": (IgpInterface("isis", "0", 10), IgpInterface("ospf", "0", 4)),
        "b": (IgpInterface("ospf", "0", 10, assumed="a speed of 10 Gbit/s"),),
    }
