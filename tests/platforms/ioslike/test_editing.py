"""Edits in place. The stand-ins' config modes take each one as commands, and then undo it."""

import pytest
import yaml

from orr_automation import import_intent, load_intent
from orr_automation._platforms import platform_named
from orr_automation._platforms.common.editing import NotWritableError, revise
from orr_automation._platforms.deployment import deployment_of
from tests.conformance.network import Network
from tests.networks import random_network
from tests.platforms.ioslike.edits import EDITS, edited
from tests.platforms.ioslike.support import PLATFORMS, Offline, target_of
from tests.support import shared

BGP = "router bgp 64500;"
PE1, PE2 = "10.0.0.4", "10.0.0.5"


def lines(router, revision):
    return [row.strip() for row in router.platform.commands(revision.old, revision.new)]


@pytest.fixture(scope="module")
def networks(tmp_path_factory):
    return {name: Network(name, tmp_path_factory.mktemp(name)) for name in PLATFORMS}


@pytest.mark.parametrize(("name", "edit"), [(n, e) for n in PLATFORMS for e in EDITS[n]])
def test_a_setting_comes_and_goes(networks, name, edit):
    network = networks[name]
    router_name, design = edited(network, edit)
    router = Offline(name, network.configs[router_name])
    original = router.speaker
    assert router.push(target_of(design, router_name)).changes
    assert router.speaker != original
    router.push(target_of(network.intent, router_name))
    if "policy" not in edit:  # without the key, a router keeps the policy that it has
        ends = [(end.address, end.family, end.role, end.next_hop) for end in original.neighbors]
        assert [(n.address, n.family, n.role, n.next_hop) for n in router.speaker.neighbors] == ends


@pytest.mark.parametrize("name", PLATFORMS)
def test_any_design_follows_any_other(name):
    """From no BGP at all, through every role."""
    router, pushed = Offline(name, "hostname r\n"), 0
    for seed in range(8):
        features = {"add-path", "enforce", "select", "tiers"}
        deployment = deployment_of(random_network(seed, features=features, platform=name)[0])
        refused = {each for refusal in deployment.refused for each in refusal.routers}
        for each in sorted(deployment.targets.keys() - refused)[::4]:
            pushed += router.push(deployment.targets[each]).changes
    assert pushed > 10


class Reimported:
    """The conformance network once the operator has typed something."""

    def __init__(self, network, folder, **typed):
        self.routers = {name: Offline(network.name, text) for name, text in network.configs.items()}
        for name, router in self.routers.items():
            text = router.type(typed.get(name, "")).running
            (folder / f"{name}.conf").write_text(text)
        self.file = folder / "intent.yaml"
        self.result = import_intent(self.file, files=sorted(folder.glob("*.conf")))
        self.data = yaml.safe_load(self.file.read_text())

    def push(self, name="rr1"):
        self.file.write_text(yaml.safe_dump(self.data))
        router = self.routers[name]
        return lines(router, router.push(target_of(load_intent(self.file), name)))


def rooted(clients, *roots, **keys):
    select = {"by": "root", "roots": [*roots], **keys}
    return {"clients": clients.split(), "families": ["ipv4"], "select": select}


@pytest.mark.parametrize("release", ["7.5.2", "7.11.2"])
def test_xr_sends_add_path_only_to_whom_it_is_asked(networks, tmp_path, release):
    outside = "neighbor 10.9.9.9;remote-as 64500;address-family ipv4 unicast"
    backup = "route-policy PIC;set path-selection backup 1 install;end-policy;"
    selection = "address-family ipv4 unicast;additional-paths selection route-policy PIC;exit;"
    network = Reimported(networks["iosxr"], tmp_path, rr1=backup + BGP + selection + outside)
    router = network.routers["rr1"]
    original = router.tree
    network.data["routers"]["rr1"]["release"] = release
    network.data["groups"] = {"g": {"clients": ["pe1"], "families": ["ipv4"], "add_path": "all"}}
    assert "apply PIC" in network.push()
    sent = [(end.address, end.family) for end in router.speaker.neighbors if end.send != "best"]
    assert sent == [(PE1, "ipv4")]
    del network.data["groups"]
    network.push()
    assert router.tree == original


WEST = (
    "router ospf CORE;distribute link-state instance-id 32;exit;" + BGP + "address-family ipv4"
    " unicast;optimal-route-reflection WEST 10.0.0.4;exit;neighbor-group CLIENTS;address-family"
    " ipv4 unicast;optimal-route-reflection WEST"
)


def test_xr_keeps_the_operators_orr_group(networks, tmp_path):
    network = Reimported(networks["iosxr"], tmp_path, rr1=WEST)
    assert (network.push(), network.push("pe1")) == ([], [])
    assert any("TE router ID" in str(finding) for finding in network.result.findings)
    network.data["groups"]["WEST"]["select"]["roots"] = ["pe2", "pe1"]
    assert [row for row in network.push() if "optimal" in row] == [
        "no optimal-route-reflection WEST 10.0.0.4",
        "optimal-route-reflection WEST 10.0.0.5 10.0.0.4",
    ]
    network.data["groups"]["WEST"]["clients"] = ["gw2", "pe1", "pe2"]
    network.push()
    ends = [end for end in network.routers["rr1"].speaker.neighbors if end.family == "ipv4"]
    assert [end.view.by for end in ends] == ["own", "root", "root", "root"]


def test_xr_configures_a_root_without_bgp_in_the_area_as_it_is_spelt(networks, tmp_path):
    network = Reimported(networks["iosxr"], tmp_path)
    original = network.routers["gw2"].tree
    network.data["groups"] = {"east": rooted("pe1", "p1", "gw2")}
    assert network.push("gw2")
    assert network.push("p1")[:6] == [
        *("router ospf CORE", "area 0.0.0.0", "mpls traffic-eng", "exit"),
        *("mpls traffic-eng router-id Loopback0", "exit"),
    ]
    assert "distribute link-state" in network.push()
    del network.data["groups"]
    network.push("gw2")
    assert network.routers["gw2"].tree == original


def test_xr_keeps_an_empty_block_that_was_there(networks, tmp_path):
    block = BGP + f"neighbor {PE1};address-family ipv4 unicast"
    network = Reimported(networks["iosxr"], tmp_path, rr1=block)
    original = network.routers["rr1"].tree
    for groups in ({"east": rooted("pe1 pe2", "gw2")}, {}):
        network.data["groups"] = groups
        assert network.push()
    assert network.routers["rr1"].tree == original


RANGE = {
    "iosxr": f"no neighbor {PE1};neighbor 10.0.0.0/24;use neighbor-group CLIENTS;maximum-peers 9",
    "eos": f"default neighbor {PE1} peer group;default neighbor {PE1} description;"
    "bgp listen range 10.0.0.0/24 peer-group CLIENTS remote-as 64500",
}


@pytest.mark.parametrize("name", PLATFORMS)
def test_a_neighbour_of_a_listen_range_is_named_for_a_setting_of_its_own(networks, tmp_path, name):
    network = Reimported(networks[name], tmp_path, rr1=BGP + RANGE[name])
    assert network.push() == []
    network.data["groups"] = {"g": {"clients": ["pe1"], "add_path": "all"}}
    network.push()
    speaker = network.routers["rr1"].speaker
    assert {(n.send, n.role, n.password) for n in speaker.neighbors if n.address == PE1} == {
        ("all", "client", True)
    }
    assert {end.send for end in speaker.listen} == {"best"}


@pytest.mark.parametrize("name", PLATFORMS)
def test_a_neighbour_with_its_own_password_is_shut_down_and_comes_back(networks, tmp_path, name):
    password = {"iosxr": ";password encrypted 0own0", "eos": " password 7 0own0"}[name]
    network = Reimported(networks[name], tmp_path, rr1=BGP + f"neighbor {PE2}{password}")
    original = network.routers["rr1"].tree
    network.data["sessions"] = [{"a": "rr1", "b": "pe2", "families": []}]
    assert [row.split()[-1] for row in network.push() if "shutdown" in row] == ["shutdown"]
    del network.data["sessions"]
    network.push()
    assert network.routers["rr1"].tree == original


@pytest.mark.parametrize(
    ("name", "router", "rule", "reason"),
    [
        ("iosxr", "rr1", {"next_hop": "always-self"}, "rewrites_reflected"),
        ("iosxr", "rr1", {"to": ["pe1"], "best_external": True}, "best_external"),
        ("iosxr", "pe1", {"import_policy": ["SEES"]}, "match on what an earlier term has set"),
        ("eos", "gw1", {"families": ["ipv4"], "weight": 5}, "weight"),
    ],
)
def test_what_the_router_has_no_words_for_is_refused(
    networks, tmp_path, name, router, rule, reason
):
    network = Reimported(networks[name], tmp_path)
    terms = [{"set": {"local_pref": 5}}, {"match": {"local_pref": 5}, "then": "reject"}]
    network.data.setdefault("policies", {})["SEES"] = {"terms": terms}
    network.data["routers"][router].setdefault("neighbors", []).append(rule)
    with pytest.raises(NotWritableError, match=reason):
        network.push(router)


@pytest.mark.parametrize(
    "folder", ["eos-evpn", "eos-mpls-vpn", "iosxr-6pe", "iosxr-multipath", "iosxr-reflectors"]
)
def test_public_networks_have_an_empty_plan_and_take_a_group(folder, tmp_path):
    name, file = folder.partition("-")[0], tmp_path / "intent.yaml"
    source = shared(f"data/networks/{folder}") / name
    expected = yaml.safe_load(shared("data/networks/expected.json").read_text())[folder]
    import_intent(file, files=[source])
    data = yaml.safe_load(file.read_text())

    def changed():
        file.write_text(yaml.safe_dump(data))
        return {
            router
            for router, target in deployment_of(load_intent(file)).targets.items()
            if revise(platform_named(name), (source / f"{router}.cfg").read_text(), target).changes
        }

    assert changed() == set()
    client = next(iter(data["clusters"].values()))["clients"][0]
    data["groups"] = {"g": {"clients": [client], "add_path": "all"}}
    assert changed() - {client} == set(expected["reflectors"])
