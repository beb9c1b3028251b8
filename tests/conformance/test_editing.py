"""Nothing asked, nothing changed: the same edits on every platform."""

from importlib import import_module

import pytest

from orr_automation._model.plan import Edit, as_json
from orr_automation._platforms.common import edits
from orr_automation._platforms.common.editing import unranked
from tests.conformance.network import PASSWORD

PE1, PE2 = "10.0.0.4", "10.0.0.5"


def is_served(end):
    return end.view.by != "own" or end.send != "best"


def the_operators_own(end):
    return end.import_policy, end.export_policy, end.password, end.next_hop, end.role


def test_the_plan_of_an_unedited_import_is_empty(network):
    assert network.plan() == {}


def test_a_group_changes_only_its_clients_sessions(network):
    before = {family: network.toward(PE1, family=family) for family in ("ipv4", "vpnv4")}
    other = network.toward(PE2)
    network.data["groups"] = {"east": (group := network.group("pe1"))}
    revisions = network.push()
    assert {"rr1"} <= revisions.keys() <= {"rr1", "pe1"}
    if "select" in group and "pe1" in revisions:  # a root, where the vendor needs it
        assert revisions["pe1"].before.speaker == revisions["pe1"].after.speaker
    assert revisions["rr1"].resets <= {PE1}
    assert is_served(network.toward(PE1))
    assert the_operators_own(network.toward(PE1)) == the_operators_own(before["ipv4"])
    assert (unranked(network.toward(PE1, family="vpnv4")) == before["vpnv4"]) != (
        "vpnv4" in group["families"]
    )
    assert unranked(network.toward(PE2)) == other


def test_a_client_moves_to_another_group(network):
    network.data["groups"] = {"east": network.group("pe1")}
    network.push()
    network.data["groups"] = {"west": network.group("pe2")}
    network.push()
    assert [is_served(network.toward(address)) for address in (PE1, PE2)] == [False, True]


def test_roots_change(network):
    network.data["groups"] = {"east": network.group("pe1", "pe2")}
    network.push()
    network.data["groups"] = {"east": (group := network.group("pe1", "pe2", root="gw1"))}
    has_roots = "roots" in group.get("select", {})
    assert ("rr1" in network.push()) == has_roots
    assert (network.toward(PE2).view.roots == ("10.0.0.2",)) == has_roots


def test_removing_a_group_leaves_nothing_of_it_on_the_reflector(network):
    original = network.platform.parse(network.configs["rr1"])
    network.data["groups"] = {"east": network.group("pe1")}
    network.push()
    del network.data["groups"]
    network.push()
    assert network.platform.parse(network.configs["rr1"]) == original


def test_a_new_client_joins(network):
    network.data["routers"]["pe3"] = {"loopback": "10.0.0.7"}
    network.data["igp"]["links"].append({"a": "gw2", "b": "pe3", "metric": 1})
    next(iter(network.data["clusters"].values()))["clients"].append("pe3")
    revisions = network.push()
    assert list(revisions) == ["rr1"]
    assert revisions["rr1"].resets <= {"10.0.0.7"}
    assert network.toward("10.0.0.7").role == "client"


def test_a_stored_edit_holds_no_secret_and_undoes_exactly(network):
    network.data["groups"] = {"east": network.group("pe1")}
    for revision in network.plan().values():
        stored = as_json(revision.edit)
        assert PASSWORD not in stored
        edit = Edit.model_validate_json(stored)
        assert edits.applied(revision.old, edit) == revision.new
        assert edits.applied(revision.new, edit.undone()) == revision.old


def test_a_router_takes_the_edit_and_gives_the_same_config_back(network, tmp_path):
    """`devices/<platform>.py` has `router(config, folder)`: a daemon, or a vendor's stand-in."""
    platform, running = network.platform, import_module(f"tests.conformance.devices.{network.name}")
    with running.router(network.configs["rr1"], tmp_path) as device:
        network.configs["rr1"] = device.running()
        assert network.plan() == {}
        network.data["groups"] = {"east": network.group("pe1")}
        revision = network.plan()["rr1"]
        for edit in (revision.edit, revision.edit.undone()):
            config = platform.parse(device.running())
            device.load(config, edits.applied(config, edit))
            device.commit(None)
            assert edits.holds(platform.parse(device.running()), edit, platform.ordered)
        assert platform.parse(device.running()) == revision.old


@pytest.mark.parametrize("setting", [{"next_hop": "unchanged"}, {"import_policy": ["NOTHING"]}])
def test_one_sessions_setting_changes_in_place(network, setting):
    network.data.setdefault("policies", {})["NOTHING"] = {"otherwise": "reject"}
    rule = {"to": ["rr1"], "families": ["ipv4"], **setting}
    network.data["routers"]["gw1"].setdefault("neighbors", []).append(rule)
    assert list(network.push()) == ["gw1"]
    assert network.toward("10.0.0.1", "gw1").password
