"""What a Junos config means. All but the first are synthetic."""

import pytest

from orr_automation._model.discovered import Advertised, IgpInterface
from orr_automation._model.errors import UncheckedError
from orr_automation._model.intent import Peer
from orr_automation._model.settings import Decision, Multipath, Vrf
from orr_automation._model.speaker import View
from orr_automation._platforms.junos import PLATFORM
from tests.platforms.braced.examples import verdict
from tests.support import FIXTURES, shared

G = "protocols bgp group g"
P = "policy-options policy-statement P"
BASE = f"""
    routing-options autonomous-system 64500
    {G} type internal
    {G} neighbor 10.0.0.2
"""


def read(statements=""):
    rows = filter(None, map(str.strip, (BASE + statements).splitlines()))
    text = "\n".join(row if row.startswith("deactivate") else f"set {row}" for row in rows)
    return PLATFORM.read_config(text)


def texts(config):
    return [each.text.partition(" (neighbor")[0] for each in config.unmodelled]


def imports(statements):
    config = read(f"{G} import P\n{statements}")
    assert config.unmodelled == ()
    return lambda *route, **keys: verdict(config.speaker, ("P",), *route, **keys)


def test_the_real_reflector_config():
    config = PLATFORM.read_config(shared("data/captures/junos/rr_config_set.txt").read_text())
    speaker = config.speaker
    assert (speaker.name, speaker.router_id, speaker.asn) == ("node2-1", "172.16.0.11", 65000)
    assert (speaker.cluster_id, config.release) == ("172.16.0.255", "25.4R1")
    assert [(n.address, n.family, n.role, n.name) for n in speaker.neighbors] == [
        ("172.16.0.1", "evpn", "client", "node1-1"),
        ("172.16.0.2", "evpn", "client", "node1-2"),
        ("172.16.0.12", "evpn", "client", "node2-2"),
        ("172.16.0.100", "evpn", "client", "router1"),
    ]
    assert [peer.asn for peer in speaker.peers] == [65001, 65002, 65100]


def test_a_config_in_braces_with_groups_asdot_and_prompts():
    config = PLATFORM.read_config((FIXTURES / "junos" / "synthetic_reflector.txt").read_text())
    speaker, view = config.speaker, View("root", ("10.0.0.3", "10.0.0.1"))
    assert (speaker.asn, speaker.cluster_id, config.release) == (4259840100, "10.0.0.100", "23.4R2")
    assert [(n.address, n.role, n.view, n.send) for n in speaker.neighbors] == [
        ("10.0.0.3", "client", view, 3),
        ("10.0.0.4", "client", view, "best"),
        ("10.0.0.7", "internal", View(), "best"),
    ]
    assert (speaker.neighbors[0].name, speaker.neighbors[0].group) == ("pe1", "pop-west")
    assert speaker.peers == (Peer(address="2001:db8::1", asn=4259840001),)
    assert speaker.decision == Decision(always_compare_med=True, oldest_external=True)
    first = config.unmodelled[0]
    assert ("include-backup-path" in first.text, first.toward) == (True, ("10.0.0.3",))


@pytest.mark.parametrize(
    "statement",
    ["cluster 10.9.9.9;", "export [ A B ];", "metric-out 5;", "family inet { unicast; }"],
)
def test_an_inactive_statement_hides_nothing_of_the_group(statement):
    def text(own):
        return f"""routing-options {{ autonomous-system 64500; }}
            protocols {{ bgp {{ group g {{
                type internal; cluster 10.0.0.100; export MINE;
                family inet {{ unicast {{ add-path {{ send {{ path-count 2; }} }} }} }}
                neighbor 10.0.0.2 {{ {own} }}
            }} }} }}"""

    inactive, without, active = map(text, (f"inactive: {statement}", "", statement))
    assert PLATFORM.read_config(inactive) == PLATFORM.read_config(without)
    assert PLATFORM.read_config(inactive) != PLATFORM.read_config(active)
    tree = PLATFORM.parse(inactive)
    assert PLATFORM.parse(PLATFORM.text(tree)) == tree


def test_a_list_of_families_replaces_the_one_above_unless_it_is_inactive():
    own = f"{G} family inet unicast add-path receive\n{G} neighbor 10.0.0.2 family evpn signaling\n"
    assert [n.family for n in read(own).speaker.neighbors] == ["evpn"]
    [end] = read(f"{own}deactivate {G} neighbor 10.0.0.2 family evpn").speaker.neighbors
    assert (end.family, end.receive) == ("ipv4", True)


def test_a_value_of_its_own_wins_over_a_configuration_group():
    send = "family inet unicast add-path send path-count"
    config = read(f"groups A protocols bgp group <*> {send} 6\napply-groups A\n{G} {send} 2")
    assert (config.speaker.neighbors[0].send, config.unmodelled) == (2, ())


def test_each_group_has_its_cluster_and_its_ranges():
    speaker = read(f"""
        {G} cluster 1.1.1.1
        {G} neighbor 10.0.0.3
        {G} neighbor 10.0.0.4 shutdown
        protocols bgp group h type internal
        protocols bgp group h cluster 2.2.2.2
        protocols bgp group h allow 10.1/16
    """).speaker
    assert (speaker.cluster_id, len(speaker.neighbors)) == ("1.1.1.1", 2)
    assert [(n.address, n.role, n.cluster_id) for n in speaker.listen] == [
        ("10.1.0.0/16", "client", "2.2.2.2")
    ]


@pytest.mark.parametrize(
    ("statements", "field", "value"),
    [
        (f"{G} multipath multiple-as", "multipath", {"ipv4": Multipath(ibgp=16, relax=True)}),
        (f"{G} family inet unicast no-install", "installs", False),
        (
            f"routing-options forwarding-table export P\n{P} from protocol bgp\n{P} then reject",
            "installs",
            False,
        ),
        (
            f"routing-options forwarding-table export P\n{P} then load-balance per-packet",
            "installs",
            True,
        ),
        (f"{G} cluster 1.1.1.1\n{G} no-client-reflect", "client_to_client", False),
        ("protocols ldp interface all\nprotocols ldp track-igp-metric", "tunnels", True),
        (f"{G} preference 171", "prefer_external", True),
        (
            "protocols bgp path-selection compare-cluster-length-before-originator-id",
            "decision",
            Decision(oldest_external=True, order=("cluster-list", "router-id", "peer-address")),
        ),
    ],
)
def test_a_setting_of_the_router(statements, field, value):
    config = read(statements)
    assert (getattr(config.speaker, field), config.unmodelled) == (value, ())


@pytest.mark.parametrize(
    ("statements", "text"),
    [
        ("protocols bgp path-selection med-plus-igp", "path-selection med-plus-igp"),
        (f"{G} metric-out igp", "metric-out igp"),
        (f"{G} advertise-external conditional", "advertise-external conditional"),
        (f"{G} neighbor 10.0.0.3 multipath", "multipath, which other sessions lack"),
        (f"{G} neighbor 10.0.0.3 preference 20", "preference 20"),
        (f"{G} neighbor fe80::1", "link-local"),
        ("protocols ldp interface all", "without track-igp-metric"),
        (f"{G} import P\n{P} then metric 5 reject", "then metric 5"),
        (f"{G} import NONE", "policy NONE, which is not defined"),
        (f"{G} import P\n{P} term t then local-preference add 5", "term t: then local-preference"),
        (f"{G} import P\n{P} term t from policy P\n{P} term t then reject", "from policy P"),
        (f"{G} export P\n{P} then accept\nprotocols isis interface all", "the IGP's routes"),
        (
            f"{G} cluster 1.1.1.1\n{G} optimal-route-reflection igp-primary 10.0.0.2\n"
            "protocols mpls label-switched-path a to 10.0.0.2",
            "resolve over tunnels",
        ),
    ],
)
def test_what_is_not_modelled_is_told(statements, text):
    [found] = texts(read(statements))
    assert text in found


def test_a_term_that_is_left_out_is_scoped_by_what_is_known_of_it():
    [unread] = read(f"""
        {G} family inet unicast
        {G} family inet6 unicast
        {G} export P
        {P} term t from family inet
        {P} term t from route-filter 10.0.0.0/8 orlonger
        {P} term t from tag 5
        {P} term t then reject
    """).unmodelled
    assert (unread.families, unread.prefixes) == (("ipv4",), ("10.0.0.0/8",))
    assert unread.toward == ("10.0.0.2",)


def test_ebgp_policies_and_other_families_are_harmless():
    assert not texts(
        read(f"""
            protocols bgp group up peer-as 64501
            protocols bgp group up neighbor 192.0.2.1 import P
            {P} then as-path-prepend 1
            {G} family inet unicast prefix-limit maximum 9
            {G} family inet flow no-validate P
            {G} bfd-liveness-detection minimum-interval 300
        """)
    )


def test_the_longest_route_filter_decides_even_if_its_type_does_not_fit():
    filters = f"""
        {P} term t from route-filter 10.0.0.0/8 orlonger
        {P} term t from route-filter 10.1.0.0/16 exact
        {P} term t from route-filter 10.2.0.0/16 upto /20 local-preference 7
        {P} term t from route-filter 192.168.0.0/16 through 192.168.128.0/18
        {P} term t then reject
    """
    run = imports(filters)
    rejected = ["10.9.0.0/16", "10.1.0.0/16", "192.168.128.0/17"]
    others = ["10.1.1.0/24", "10.2.0.0/20", "10.2.0.0/24", "192.168.0.0/17"]
    assert [prefix for prefix in (*rejected, *others) if run(prefix) is None] == rejected
    assert [run(prefix).local_pref for prefix in others] == [100, 7, 100, 100]
    assert imports(f"{filters}\n{P} defaults route-filter walkup")("10.1.1.0/24") is None


def test_prefix_lists_are_exact_unless_they_filter():
    lists = f"""
        policy-options prefix-list L 10.0.0.0/8
        policy-options prefix-list PEERS apply-path "protocols bgp group <*> neighbor <*>"
        {P} then reject
    """
    run = imports(f"{lists}{P} from prefix-list L\n{P} from prefix-list PEERS")
    assert [run(p) is None for p in ("10.0.0.0/8", "10.0.0.2/32", "10.0.0.0/9")] == [
        True,
        True,
        False,
    ]
    run = imports(f"{lists}{P} from prefix-list-filter L longer")
    assert [run(p) is None for p in ("10.0.0.0/8", "10.0.0.0/9")] == [False, True]


@pytest.mark.parametrize(
    ("members", "fits", "does_not"),
    [
        ("[ 1:1 1:2 ]", ["1:1 1:2 1:3"], ["1:1"]),
        ("1:*", ["1:77"], ["11:7", "1:2:3"]),
        ('"^1:2..$"', ["1:234"], ["1:23", "11:234"]),
        ("no-export", ["65535:65281"], ["1:1"]),
        ("large:1:*:3", ["1:2:3"], ["1:3"]),
        ("target:70000L:1", ["target:70000:1"], ["1:1"]),
        ("1:1\npolicy-options community C invert-match", ["", "1:2"], ["1:1"]),
    ],
)
def test_a_community_needs_all_its_members(members, fits, does_not):
    run = imports(
        f"{P} from community C\n{P} then reject\npolicy-options community C members {members}"
    )
    assert [each for each in (*fits, *does_not) if run(communities=each.split()) is None] == fits


def test_actions_on_communities_run_in_order():
    run = imports(f"""
        policy-options community A members 1:1
        policy-options community B members 1:2
        policy-options community ALL members .*:.*
        {P} then community add A
        {P} then community delete ALL
        {P} then community add B
    """)
    assert run(communities=["5:5", "target:1:1", "1:2:3"]).communities == {"1:2"}


def test_a_subroutine_is_false_if_it_rejects_and_keeps_what_it_sets():
    run = imports(f"""
        policy-options as-path VIA ".* 64666 .*"
        policy-options policy-statement SUB term a then metric 5
        policy-options policy-statement SUB term b from as-path VIA
        policy-options policy-statement SUB term b then reject
        {P} term t from policy SUB
        {P} term t then local-preference 7
    """)
    assert [(r.local_pref, r.med) for r in (run(), run(as_path="1 64666"))] == [(7, 5), (100, 5)]


@pytest.mark.parametrize(
    ("cluster", "term", "next_hop", "policies"),
    [
        ("", "", "self", None),
        ("cluster 1.1.1.1", "", "always-self", None),
        ("cluster 1.1.1.1", "from route-type external", "self", None),
        ("", "from route-filter 10.0.0.0/8 exact", "unchanged", ("P",)),
        ("", "then accept", "unchanged", ("P",)),
    ],
)
def test_a_policy_that_only_sets_the_next_hop_is_that_setting(cluster, term, next_hop, policies):
    config = read(f"{G} {cluster}\n{G} export P\n{P} term t then next-hop self\n{P} term t {term}")
    [end] = config.speaker.neighbors
    assert (end.next_hop, end.export_policy) == (next_hop, policies)


def test_own_routes_are_those_that_an_export_policy_accepts():
    config = read(f"""
        interfaces lo0 unit 0 family inet address 10.0.0.1/32
        routing-options static route 198.51.100.0/24 next-hop 192.0.2.1
        routing-options static route 198.51.100.0/24 community 1:1
        routing-options static route 198.18.0.0/24 no-readvertise
        routing-options aggregate route 172.16.0.0/12
        {G} export P
        {P} from protocol [ static aggregate ]
        {P} then accept
    """)
    assert [
        (r.prefix, r.source, r.in_bgp, r.conditional, r.next_hop, r.communities)
        for r in config.speaker.originates
    ] == [
        ("172.16.0.0/12", "aggregate", False, True, None, ()),
        ("198.51.100.0/24", "static", False, False, "192.0.2.1", ("1:1",)),
    ]


def test_a_pe_applies_no_export_policy_to_vpn_routes_unless_told():
    vpn = f"{G} family inet-vpn unicast\n{G} export P\n{P} then reject\n"
    assert read(vpn).speaker.neighbors[0].export_policy is None
    assert read(f"{vpn}{G} vpn-apply-export").speaker.neighbors[0].export_policy == ("P",)


def test_vrfs_take_targets_from_statements_or_policies():
    vrfs = f"""
        {G} family inet-vpn unicast
        routing-instances red instance-type vrf
        routing-instances red route-distinguisher 10.0.0.1:1
        routing-instances red vrf-target target:1:1
        routing-instances red vrf-import P
        policy-options community T members target:1:2
        {P} term a from community T
        {P} term a then accept
        {P} term b then reject
    """
    expected = Vrf.model_validate({"rd": "10.0.0.1:1", "import": ["1:2"], "export": ["1:1"]})
    assert (read(vrfs).speaker.vrfs, texts(read(vrfs))) == ({"red": expected}, [])
    narrower = read(f"{vrfs}{P} term a from route-filter 10.0.0.0/8 exact")
    assert texts(narrower) == ["routing-instances red vrf-import P"]


def test_metrics_have_their_defaults():
    config = read(f"""
        interfaces lo0 unit 0 family inet address 10.0.0.1/32
        interfaces lo0 unit 0 family iso address 49.0001.0100.0000.0001.00
        interfaces xe-0/0/0 unit 0 family inet address 10.1.0.0/31
        interfaces xe-0/0/0 unit 0 family iso
        interfaces ae0 unit 0 family inet address 10.1.0.2/31
        interfaces ge-0/0/1 unit 0 family inet address 10.1.0.4/31
        interfaces ge-0/0/1 disable
        protocols ospf reference-bandwidth 100g
        protocols ospf area 0.0.0.1 interface all
        protocols ospf export P
        protocols isis interface xe-0/0/0.0 level 2 metric 100
        routing-options static route 192.0.2.0/24 discard
        {P} then accept
    """)
    assert {each.name: each.igp for each in config.interfaces} == {
        "lo0.0": (IgpInterface("ospf", "1", 0),),
        "xe-0/0/0.0": (
            IgpInterface("ospf", "1", 10),
            IgpInterface("isis", "49.0001", 10),
            IgpInterface("isis", "0", 63),
        ),
        "ae0.0": (IgpInterface("ospf", "1", 10, assumed="a speed of 10 Gbit/s"),),
    }
    assert config.igps[0].redistributed == (Advertised("192.0.2.0/24", 0, "2"),)


def test_one_logical_system_is_read_and_several_are_named():
    def text(*names):
        return "".join(
            f"set logical-systems {n} {row}\n" for n in names for row in BASE.split("\n")[1:-1]
        )

    assert [n.address for n in PLATFORM.read_config(text("one")).speaker.neighbors] == ["10.0.0.2"]
    with pytest.raises(UncheckedError, match="logical systems one and two"):
        PLATFORM.read_config(text("one", "two"))


@pytest.mark.parametrize(
    "secret", ["#    authentication-key <removed>;", "authentication-key <secret removed>;"]
)
def test_a_backup_without_its_secrets_still_has_a_password(secret):
    text = (FIXTURES / "conformance" / "junos" / "gw1.conf").read_text()
    backup = "#RANCID-CONTENT-TYPE: juniper\n# Model: mx204\n" + text.replace(
        '            authentication-key "s3cret-key";', secret
    )
    assert "s3cret" not in backup
    assert PLATFORM.recognises(backup)
    assert PLATFORM.read_config(backup).speaker.neighbors[0].password
