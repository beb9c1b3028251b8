"""Neighbours that move to another group for ORR, and what else restarts sessions."""

import pytest

from orr_automation._model.errors import InputError
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.junos import PLATFORM
from tests.platforms.braced.examples import core, rendered, revised
from tests.platforms.braced.test_editing import changed, config, rule

RR = config("junos", "rr1")
SIBLING = "protocols bgp group ORR-east-FROM-CLIENTS"
LISTED = "policy-options prefix-list BGP-PEERS 10.0.0.4/32"


def east(*clients, root="pe1"):
    group = {"clients": clients, "families": ["ipv4"], "select": {"by": "root", "roots": [root]}}
    return changed("junos", groups={"east": group})


def commands(revision):
    return PLATFORM.commands(revision.old, revision.new)


def test_only_that_neighbour_moves_with_all_its_settings_and_stays_in_the_filter():
    revision = revised(RR, east("pe1"))
    assert sorted(commands(revision)) == [
        "delete protocols bgp group CLIENTS neighbor 10.0.0.4",
        f"set {LISTED}",
        f"set {SIBLING} authentication-key s3cret-key",
        f"set {SIBLING} cluster 10.0.0.1",
        f"set {SIBLING} family inet unicast",
        f"set {SIBLING} family inet-vpn unicast",
        f"set {SIBLING} import FROM-CLIENTS",
        f"set {SIBLING} local-address 10.0.0.1",
        f"set {SIBLING} neighbor 10.0.0.4 apply-macro ORR-LISTED-IN BGP-PEERS",
        f"set {SIBLING} neighbor 10.0.0.4 description pe1",
        f"set {SIBLING} optimal-route-reflection igp-primary 10.0.0.4",
        f"set {SIBLING} type internal",
    ]
    assert revision.resets == {"10.0.0.4"}


def test_new_roots_and_a_second_client_leave_the_first_where_it_is():
    first = PLATFORM.text(revised(RR, east("pe1")).new)
    moved = revised(first, east("pe1", root="gw2"))
    assert commands(moved) == [f"set {SIBLING} optimal-route-reflection igp-primary 10.0.0.3"]
    assert (moved.resets, revised(first, east("pe1", "pe2")).resets) == (set(), {"10.0.0.5"})


def test_a_group_whose_clients_all_want_one_view_gets_it_in_place():
    assert commands(revised(RR, east("gw1", "gw2", "pe1", "pe2"))) == [
        "set protocols bgp group CLIENTS optimal-route-reflection igp-primary 10.0.0.4"
    ]


@pytest.mark.parametrize(
    "extra",
    [
        f"set {LISTED}",
        'set policy-options prefix-list ALL apply-path "protocols bgp group <*> neighbor <*>"',
        "set groups T protocols bgp group <CLI*> hold-time 9\nset apply-groups T",
        "set groups T protocols bgp group <*> neighbor <*> hold-time 9\nset apply-groups T",
        "set groups T protocols bgp group <CLI*> neighbor <*> hold-time 9\nset apply-groups T",
        "set protocols bgp group CLIENTS neighbor 10.0.0.4 authentication-key own",
        "deactivate protocols bgp group CLIENTS neighbor 10.0.0.4 description",
    ],
)
def test_it_moves_back_and_nothing_is_left(extra):
    there = revised(f"{RR}{extra}\n", east("pe1"))
    assert revised(PLATFORM.text(there.new), changed("junos")).new == there.old
    session = PLATFORM.reader(there.new).sessions["10.0.0.4"]
    assert session.settings.has("hold-time", "9") == ("hold-time" in extra)


def test_a_neighbour_in_another_role_stays_in_the_filter_too():
    assert f"set {LISTED}" in commands(revised(RR, changed("junos", "rr1", rule(client=False))))


def test_a_password_that_the_account_cannot_see_is_not_left_behind():
    with pytest.raises(NotWritableError, match="hidden from this account"):
        revised(RR.replace('"s3cret-key"', "/* SECRET-DATA */"), east("pe1"))


def test_a_configuration_group_that_would_catch_the_sibling_is_refused():
    extra = "set groups T protocols bgp group <ORR-*> passive\nset apply-groups T\n"
    with pytest.raises(NotWritableError, match="another passive"):
        revised(RR + extra, east("pe1"))


def test_a_new_cluster_id_beside_vpns_restarts_every_session():
    assert "*" in revised(RR, changed("junos", "rr1", rule(cluster_id="10.9.9.9"))).resets
    own = {"rr1": rule(cluster_id="10.9.9.9")}
    assert revised(rendered(core("junos")), core("junos", routers=own)).resets == {"10.0.0.3"}


def test_orr_over_tunnels_is_refused():
    with pytest.raises(InputError, match="resolve over LDP"):
        rendered(core("junos", routers={"rr1": {"tunnels": True}}))
    ldp = f"{RR}set protocols ldp interface all\n"
    with pytest.raises(NotWritableError, match="resolve over LDP"):
        revised(ldp, east("pe1"))
    assert revised(
        f"{ldp}set routing-options resolution rib inet.0 resolution-ribs inet.0\n", east("pe1")
    ).changes
