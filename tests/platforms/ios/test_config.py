"""Reading, rendering and editing Cisco IOS."""

import pytest

from orr_automation import import_intent, load_intent, render
from orr_automation._analysis.importing.interfaces import advertised
from orr_automation._model.discovered import Advertised
from orr_automation._model.settings import Decision, Multipath, Vrf
from orr_automation._platforms.common.editing import NotWritableError, revise
from orr_automation._platforms.deployment import deployment_of
from orr_automation._platforms.ios import PLATFORM
from tests.platforms.frr.edits import target_of, toward
from tests.platforms.ios.edits import EDITS, IN_GROUP, OPERATOR
from tests.support import FIXTURES, cluster, intent, shared


def read(bgp="", after=""):
    session = " neighbor 10.0.0.2 remote-as 64500\n"
    return PLATFORM.read_config(f"version 15.2\nrouter bgp 64500\n{session}{bgp}!\n{after}")


def texts(running):
    return [each.text for each in running.unmodelled]


def group(**keys):
    clusters, groups = {"core": cluster("rr", "a b")}, {"g": {"clients": ["a"], **keys}}
    return intent("rr-a:1 rr-b:1", platform="ios", clusters=clusters, groups=groups)


def test_a_hand_written_reflector():
    running = PLATFORM.read_config(OPERATOR)
    speaker = running.speaker
    assert (speaker.name, speaker.router_id, running.release) == ("rr", "10.0.0.7", "16.12")
    assert (running.interface, running.unmodelled) == ("Loopback0", ())
    assert [
        (
            n.address[7:],
            n.family,
            n.role,
            n.send,
            n.receive,
            n.next_hop,
            n.send_communities,
            n.weight,
        )
        for n in speaker.neighbors
    ] == [
        ("1", "ipv4", "client", "best", False, "unchanged", True, 0),
        ("2", "ipv4", "client", 3, True, "always-self", True, 20),
        ("8", "ipv4", "client", "best", False, "unchanged", True, 0),
        ("99", "ipv4", "internal", "best", False, "self", None, 0),
        ("99", "ipv6-labeled", "internal", "best", False, "unchanged", None, 0),
        ("99", "vpnv4", "internal", "best", False, "unchanged", None, 0),
    ]
    assert speaker.decision == Decision(deterministic_med=False, oldest_external=True)
    assert (speaker.multipath, speaker.tunnels) == ({"ipv4": Multipath(ibgp=4)}, True)
    assert speaker.vrfs == {
        "red": Vrf.model_validate({"rd": "1:1", "import": ["1:2"], "export": ["1:3"]})
    }
    assert [(r.prefix, r.source, r.rd, r.conditional) for r in speaker.originates] == [
        ("10.0.0.7/32", "connected", None, False),
        ("10.7.0.0/24", "connected", "1:1", False),
        ("198.51.100.0/24", "network", None, True),
    ]
    assert {i.name: [(g.metric, g.passive) for g in i.igp] for i in running.interfaces} == {
        "GigabitEthernet1": [(10, False)],
        "GigabitEthernet2": [(20, True)],
        "Loopback0": [(1, True)],
    }


def test_each_way_of_printing_families_is_one_tree():
    grouped = " neighbor G peer-group\n neighbor G remote-as 1\n neighbor 10.0.0.2 peer-group G\n"
    ways = (
        " neighbor G next-hop-self\n",
        " address-family ipv4\n neighbor G next-hop-self\n neighbor 10.0.0.2 peer-group G\n",
        " address-family ipv4 unicast\n  neighbor 10.0.0.2 activate\n  neighbor G next-hop-self\n",
    )
    first, *others = (PLATFORM.parse(f"router bgp 1\n{grouped}{way}") for way in ways)
    assert others == [first, first]


def test_a_neighbour_that_is_not_active_stays_so():
    config = "version 15.2\nrouter bgp 1\n neighbor 10.0.0.2 remote-as 1\n"
    config += " no neighbor 10.0.0.2 activate\n"
    assert PLATFORM.read_config(PLATFORM.text(PLATFORM.parse(config))).speaker.neighbors == ()


@pytest.mark.parametrize(
    ("select", "capability", "advertise", "send", "unread"),
    [
        ("all best 2", "send", "all", "all", 0),
        ("group-best", "send receive", "group-best", "group-best", 0),
        ("best 3", "send", "best 2", 2, 0),
        ("all", "receive", "all", "best", 0),
        ("all", "disable", "all", "best", 0),
        ("backup", "send", "all", "best", 0),
        ("best 2 group-best", "send", "best 2 group-best", "best", 1),
    ],
)
def test_add_path_needs_all_three_statements(select, capability, advertise, send, unread):
    running = read(
        f" bgp additional-paths send receive\n bgp additional-paths select {select}\n"
        f" neighbor 10.0.0.2 additional-paths {capability}\n"
        f" neighbor 10.0.0.2 advertise additional-paths {advertise}\n"
    )
    assert (running.speaker.neighbors[0].send, len(running.unmodelled)) == (send, unread)


def test_diverse_path_and_best_external():
    diverse = " neighbor 10.0.0.2 route-reflector-client\n"
    diverse += " neighbor 10.0.0.2 advertise diverse-path backup\n"
    assert not read(diverse).speaker.neighbors[0].diverse_path
    shadow = read(
        f"{diverse} bgp additional-paths select backup\n bgp bestpath igp-metric ignore\n"
    )
    assert shadow.speaker.neighbors[0].diverse_path
    assert (shadow.speaker.decision.ignore, shadow.unmodelled) == (("distance",), ())
    assert read(" bgp advertise-best-external\n").speaker.neighbors[0].best_external


@pytest.mark.parametrize(
    ("bgp", "after", "word"),
    [
        (" synchronization\n", "", "synchronization"),
        (" neighbor 10.0.0.2 inherit peer-policy NONE\n", "", "not defined"),
        (" neighbor 192.0.2.1 remote-as 1\n maximum-paths eibgp 2\n", "", "eibgp"),
        (
            " neighbor 10.0.0.2 route-reflector-client\n neighbor 10.0.0.2 route-map M out\n",
            "route-map M permit 10\n set ip next-hop 10.0.0.9\n",
            "reflected",
        ),
        (
            " neighbor 10.0.0.2 route-map M in\n",
            "ip community-list 100 permit _1:\nroute-map M permit 10\n match community 100\n",
            "new-format",
        ),
    ],
)
def test_what_is_not_modelled(bgp, after, word):
    [text] = texts(read(bgp, after))
    assert word in text


def test_is_is_that_advertises_only_passive_interfaces():
    running = read(
        after="interface Loopback0\n ip address 10.0.0.1 255.255.255.255\n"
        "interface Ethernet0\n ip address 10.1.0.1 255.255.255.0\n ip router isis\n isis metric 7\n"
        "router isis\n net 49.0001.0000.0000.0001.00\n is-type level-2-only\n"
        " advertise passive-only\n passive-interface Loopback0\n"
    )
    assert list(advertised(running, "isis")) == [("0", Advertised("10.0.0.1/32", 0))]
    assert running.interfaces[0].igp[0].metric == 7


def test_golden():
    golden = (FIXTURES / "ios" / "golden.conf").read_text()
    assert render(group(add_path=3))["rr"] == golden


@pytest.mark.parametrize("mode", ["all", "group-best", 2])
def test_reads_back_what_it_renders(mode):
    for target in deployment_of(group(add_path=mode)).targets.values():
        running = PLATFORM.read_config(PLATFORM.render(target))
        assert (running.speaker, running.unmodelled) == (target.speaker, ())


@pytest.mark.parametrize(
    ("keys", "message", "hint"),
    [
        (
            {"select": {"by": "root", "roots": ["a"]}},
            "select by root",
            "ADD-PATH all or group-best",
        ),
        ({"add_path": 4}, "send ADD-PATH 4", "2 to 3"),
    ],
)
def test_orr_is_refused_for_the_nearest_thing(keys, message, hint):
    [refused] = deployment_of(group(**keys)).refused
    assert (message in refused.message, hint in refused.hint) == (True, True)


@pytest.mark.parametrize("name", ["member", "template", "diverse", "best external"])
def test_an_edit_is_made_once_and_its_opposite_leaves_nothing(name):
    target = target_of(OPERATOR, EDITS[name], PLATFORM)
    changed = PLATFORM.text(revise(PLATFORM, OPERATOR, target).new)
    assert not revise(PLATFORM, changed, target).changes
    back = revise(PLATFORM, changed, target_of(OPERATOR, lambda speaker: speaker, PLATFORM))
    assert back.new == PLATFORM.parse(OPERATOR)


def test_what_a_template_gives_cannot_be_taken_from_one_neighbour():
    with pytest.raises(NotWritableError, match="next_hop"):
        revise(
            PLATFORM,
            OPERATOR,
            target_of(OPERATOR, toward("10.0.0.2", next_hop="unchanged"), PLATFORM),
        )


def test_a_member_gets_add_path_in_a_copy_of_its_peer_group():
    revision = revise(PLATFORM, OPERATOR, target_of(OPERATOR, EDITS["member"], PLATFORM))
    moved, other = (end for end in revision.after.speaker.neighbors if end.group)
    assert (moved.send, moved.password, other.send, other.group) == ("all", True, "best", "CLIENTS")
    assert revision.resets == {IN_GROUP}


def test_a_public_campus_imports_with_an_empty_plan(tmp_path):
    folder = shared("data/networks/ios-campus")
    import_intent(tmp_path / "intent.yaml", files=[folder])
    found = load_intent(tmp_path / "intent.yaml")
    assert {name for each in found.clusters.values() for name in each.reflectors} == {
        "as2core1",
        "as2core2",
    }
    deployment = deployment_of(found)
    assert (found.asn, len(deployment.targets), deployment.refused) == (2, 6, ())
    for name, target in deployment.targets.items():
        assert not revise(PLATFORM, (folder / "ios" / f"{name}.cfg").read_text(), target).changes


def test_it_is_not_taken_for_ios_xr(tmp_path):
    import_intent(tmp_path / "intent.yaml", files=[shared("faults/configs/ios-read-as-xr")])
    assert load_intent(tmp_path / "intent.yaml").routers["rr"].platform == "ios"
