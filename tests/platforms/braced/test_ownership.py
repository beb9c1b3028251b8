"""orr's part of the config, the operator's part, and where the two meet."""

import pytest

from orr_automation._model.errors import InputError
from orr_automation._platforms.deployment import deployment_of
from tests.platforms.braced.examples import core, enforced, push, rendered
from tests.standins.datastores import SECRET

J = "set protocols bgp"
JW = "protocols bgp group ORR-CLIENTS-west-ADDPATH"
S = '/configure router "Base" bgp'
SW = f"{S} group ORR-CLIENTS-west-ADDPATH"
SP = "/configure policy-options policy-statement"

# The operator's own session to pe1, 10.0.0.3, and another that the intent does not know.
EXISTING = {
    "junos": f"""
        set policy-options policy-statement STATICS then accept
        {J} group ibgp type internal
        {J} group ibgp cluster 10.0.0.100
        {J} group ibgp export STATICS
        {J} group ibgp authentication-key "{SECRET}"
        {J} group ibgp family inet unicast add-path send path-count 6
        {J} group ibgp family inet unicast prefix-limit maximum 900
        {J} group ibgp family evpn signaling
        {J} group ibgp neighbor 10.0.0.3 import TRANSIT-IN
        {J} group ibgp neighbor 10.0.0.99 description other
    """,
    "sros": f"""
        /configure router "Base" autonomous-system 64500
        {SP} "MY STATICS" default-action action-type accept
        {S} best-path-selection always-compare-med med-value missing-med-infinity
        {S} group ibgp type internal
        {S} group ibgp authentication-key "{SECRET} hash2"
        {S} group ibgp family evpn true
        {S} group ibgp add-paths evpn receive true
        {S} neighbor 10.0.0.3 group ibgp
        {S} neighbor 10.0.0.3 cluster cluster-id 10.0.0.100
        {S} neighbor 10.0.0.3 export policy ["MY STATICS" TRANSIT-IN]
        {S} neighbor 10.0.0.99 group ibgp
    """,
}
KEPT = f"set groups ORR-KEPT {JW} neighbor 10.0.0.3"
AFTER = {
    "junos": [
        "deactivate protocols bgp group ibgp neighbor 10.0.0.3",
        f'{KEPT} authentication-key "{SECRET}"',
        f"{KEPT} export ORR-NEXT-HOP\n{KEPT} export STATICS",
        f"{KEPT} import TRANSIT-IN",
        f"{KEPT} family evpn signaling",
        f"{KEPT} family inet unicast prefix-limit maximum 900",
        f"{KEPT} family inet unicast add-path send path-count 2",
    ],
    "sros": [
        "neighbor 10.0.0.3 group ibgp",
        'neighbor 10.0.0.3 export policy [ORR-NEXT-HOP "MY STATICS" TRANSIT-IN]',
        "neighbor 10.0.0.3 family evpn true",
        "neighbor 10.0.0.3 family ipv4 true",
        "neighbor 10.0.0.3 add-paths evpn receive true",
        "neighbor 10.0.0.3 add-paths ipv4 send 2",
        "neighbor 10.0.0.3 cluster cluster-id 10.0.0.100",
    ],
}


def test_an_existing_neighbour_keeps_its_settings_and_is_given_back(name, platform, router, device):
    router.edit(EXISTING[name])
    original, config = router.running, rendered(core(name))
    diff = push(device, config)
    assert [line for line in AFTER[name] if line not in router.running] == []
    assert "Neighbour-Key" not in diff + device.owned()
    assert platform.statements(device.owned()) == platform.statements(config)
    assert push(device, config) == ""
    *ours, other = platform.read_config(device.running()).speaker.neighbors
    assert tuple(ours) == deployment_of(core(name)).targets["rr1"].speaker.neighbors
    assert other.address == "10.0.0.99"
    push(device, "")
    assert router.running == original


def test_a_neighbour_that_was_taken_over_follows_the_operators_edits(
    name, platform, router, device
):
    router.edit(EXISTING[name])
    config = rendered(core(name))
    push(device, config)
    edit, result = {
        "junos": (f"{J} group ibgp family inet-vpn unicast", f"{KEPT} family inet-vpn unicast"),
        "sros": (f"{S} group ibgp family vpn-ipv4 true", "10.0.0.3 family vpn-ipv4 true"),
    }[name]
    router.edit(edit)
    assert platform.statements(device.owned()) != platform.statements(config)
    push(device, config)
    assert result in router.running
    assert platform.statements(device.owned()) == platform.statements(config)


@pytest.mark.parametrize("name", ["junos"])
def test_a_ranking_comes_before_the_operators_import_policy(name, router, device):
    router.edit(EXISTING[name].replace("10.0.0.3", "10.0.0.6"))
    router.edit("delete protocols bgp group ibgp family evpn")
    push(device, rendered(enforced(name), "pe1"))
    chain = [line.split()[-1] for line in router.running.splitlines() if "0.6 import" in line]
    assert chain == ["TRANSIT-IN", "ORR-PEERS-ADDPATH-RANK", "TRANSIT-IN"]


@pytest.mark.parametrize("name", ["junos"])
def test_a_configuration_group_after_orrs_may_add_policies(name, platform, router, device):
    push(device, rendered(core(name)))
    router.edit("set groups mine protocols bgp group <ORR-*> export TRANSIT-IN")
    router.edit("set apply-groups mine")
    config = rendered(core(name, reflector_add_path=3))
    assert push(device, config)
    assert platform.statements(device.owned()) == platform.statements(config)


HAND_EDITS = [
    ("junos", f"set groups ORR {JW} optimal-route-reflection igp-primary 10.0.0.2"),
    ("junos", f"set {JW} optimal-route-reflection igp-primary 10.0.0.2"),
    ("junos", f"set {JW} neighbor 10.0.0.3 family inet unicast"),
    ("junos", f"set {JW} neighbor 10.0.0.77"),
    ("junos", f"deactivate groups ORR {JW} optimal-route-reflection"),
    ("junos", "deactivate groups ORR"),
    ("junos", "deactivate apply-groups ORR"),
    ("junos", "delete apply-groups ORR"),
    ("junos", "set policy-options policy-statement ORR-NEXT-HOP term all then next-hop self"),
    ("junos", f"{J} group twice type internal\n{J} group twice neighbor 10.0.0.3"),
    ("sros", f"{SW} add-paths ipv4 send 3"),
    ("sros", f"{SW} next-hop-self true"),
    ("sros", f"delete {SW} cluster orr-location"),
    ("sros", f"{S} neighbor 10.0.0.3 admin-state disable"),
    ("sros", f"{S} neighbor 10.0.0.3 group ORR-CLIENTS"),
    ("sros", f"{S} neighbor 10.0.0.77 group ORR-CLIENTS"),
    ("sros", f"{S} best-path-selection deterministic-med false"),
    ("sros", f"delete {S} best-path-selection"),
    ("sros", f"delete {SP} ORR-NEXT-HOP entry 1 from"),
    ("sros", f"{SW} export policy [TRANSIT-IN]"),
]


@pytest.mark.parametrize(("name", "edit"), HAND_EDITS)
def test_a_hand_edit_shows_is_repaired_and_can_be_restored(name, edit, platform, router, device):
    config = rendered(core(name))
    push(device, config)
    router.edit(edit)
    edited = device.owned()
    assert platform.statements(edited) != platform.statements(config)
    assert push(device, config)
    assert platform.statements(device.owned()) == platform.statements(config)
    if "twice" not in edit:
        push(device, edited)
        assert platform.statements(device.owned()) == platform.statements(edited)


OVERRIDES = [
    ("junos", "set routing-options autonomous-system 65000.100", "local_as is 4259840100"),
    ("junos", "set routing-options router-id 10.9.9.9", "router ID is 10.9.9.9"),
    ("junos", f"{J} path-selection always-compare-med", "always-compare-med"),
    ("junos", f"{J} cluster 10.9.9.9", "neighbor 10.0.0.7: role is client, not internal"),
    ("junos", f"{J} no-client-reflect", "no-client-reflect"),
    ("junos", f"{J} apply-groups-except ORR", "neighbor 10.0.0.3 is not in force"),
    ("junos", "deactivate protocols isis", "no IGP"),
    ("junos", "set protocols isis disable", "no IGP"),
    (
        "junos",
        "set groups mine policy-options policy-statement <*> then next-hop self\n"
        "set apply-groups mine",
        "policy ORR-NEXT-HOP",
    ),
    (
        "sros",
        '/configure groups group mine policy-options policy-statement "<.*>" '
        "default-action action-type reject\n/configure apply-groups mine",
        "policy ORR-NEXT-HOP",
    ),
    (
        "junos",
        "set groups mine protocols bgp group <ORR-*> export TRANSIT-IN\n"
        "set protocols bgp apply-groups mine",
        "export TRANSIT-IN comes before orr's policy",
    ),
    ("sros", f"{S} best-path-selection ignore-nh-metric true", "ignore-nh-metric"),
    ("sros", f"{S} cluster cluster-id 10.9.9.9", "neighbor 10.0.0.7: role is client, not internal"),
    ("sros", f"{S} admin-state disable", "admin-state disable"),
    ("sros", f"{S} local-as as-number 64999", "local_as is 64999"),
    ("sros", '/configure router "Base" isis 0 admin-state disable', "no IGP"),
]


@pytest.mark.parametrize(("name", "edit", "reason"), OVERRIDES)
def test_what_overrides_the_owned_part_shows_and_stops_a_push(
    name, edit, reason, platform, router, device
):
    config = rendered(core(name))
    push(device, config)
    router.edit(edit)
    overridden = device.owned()
    assert reason in "\n".join(platform.statements(overridden) - platform.statements(config))
    with pytest.raises(InputError, match=reason):
        device.load(config)
    assert not router.locked
    assert push(device, overridden) == ""


@pytest.mark.parametrize(
    ("name", "edit", "reason"),
    [
        ("sros", '/configure router "Base" autonomous-system 64999', "is 64999, not 64500"),
        ("sros", f"{S} router-id 10.9.9.9", "router ID is 10.9.9.9, not 10.0.0.6"),
        (
            "sros",
            f"{S} optimal-route-reflection location LOCATION primary-ip-address 10.9.9.9",
            r"location \d+ is in use",
        ),
        (
            "junos",
            "set groups mine protocols bgp group ibgp neighbor 10.0.0.3\nset apply-groups mine",
            "comes from one of your configuration groups",
        ),
        ("junos", f'set groups ORR {JW} authentication-key "{SECRET}"', "would be lost"),
    ],
)
def test_nothing_of_the_operators_is_overwritten(name, edit, reason, router, device):
    config = rendered(core(name))
    router.edit(edit.replace("LOCATION", config.partition(" location ")[2].partition(" ")[0]))
    with pytest.raises(InputError, match=reason) as caught:
        device.load(config)
    assert "Neighbour-Key" not in str(caught.value) + device.owned()


def test_a_password_on_orrs_neighbour_is_no_drift_and_is_never_lost(name, platform, router, device):
    config = rendered(core(name))
    push(device, config)
    neighbor = {"junos": f"set {JW}", "sros": S}[name] + " neighbor 10.0.0.3"
    router.edit(f'{neighbor} authentication-key "{SECRET}-2"')
    assert platform.statements(device.owned()) == platform.statements(config)
    assert push(device, rendered(core(name, reflector_add_path=3)))
    assert f"{SECRET}-2" in router.running
    without = core(name, "gw1 gw2 pe2 pe3", {"pe1": {"bgp": False}}, groups={})
    with pytest.raises(InputError, match=r"neighbor 10\.0\.0\.3 .*settings"):
        device.load(rendered(without))


def test_a_template_that_reaches_beyond_the_owned_part_is_refused(name, router, device):
    extra = {"junos": "set system host-name x", "sros": "/configure system name x"}[name]
    with pytest.raises(InputError, match="not in orr's part"):
        device.load(f"{rendered(core(name))}{extra}\n")
    assert not router.locked


def test_the_stand_ins_hand_edits(name, platform, router, device):
    config = rendered(core(name))
    push(device, config)
    router.add_neighbor("10.0.0.88")
    assert platform.statements(device.owned()) == platform.statements(config)
    assert platform.read_config(device.running()).speaker.neighbors[-1].address == "10.0.0.88"
    router.break_owned()
    assert platform.statements(device.owned()) != platform.statements(config)


def test_a_route_preference_on_an_ebgp_session_is_told(name, platform, router, device):
    """It comes before LOCAL_PREF, so it acts as `prefer_external` does."""
    router.edit({"junos": J, "sros": S}[name] + " group transit preference 20")
    notes = platform.read_config(device.running()).not_understood
    assert "preference 20 (toward 198.51.100.254)" in notes
