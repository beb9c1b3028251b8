"""Importing networks that orr did not write: public ones, known faults, and config backups."""

import json
import re
import shutil
from contextlib import suppress
from functools import cache
from ipaddress import ip_address

import pytest

from orr_automation import (
    InputError,
    Intent,
    Route,
    RouteTable,
    check,
    drift,
    exits,
    import_intent,
    load_intent,
    plan,
)
from orr_automation._api.analyse import deploy
from tests.support import FIXTURES, shared

NETWORKS = [
    *("junos-broadband-edge", "junos-wan-edge", "junos-srv6", "junos-l3vpn", "iosxr-reflectors"),
    *("iosxr-multipath", "iosxr-6pe", "sros-dynamic-clients", "sros-services", "eos-mpls-vpn"),
    *("eos-evpn", "ios-campus"),
]


def imported(folder, tmp_path, **options):
    result = import_intent(tmp_path / "intent.yaml", files=[folder], overwrite=True, **options)
    assert [each.details for each in result.findings if each.code == "not-expressed"] == []
    return load_intent(tmp_path / "intent.yaml"), result


def sessions(intent):
    speakers = deploy(intent).design.speakers
    return {(name, end.name, end.family) for name, s in speakers.items() for end in s.neighbors}


def reflectors(intent):
    return sorted({name for cluster in intent.clusters.values() for name in cluster.reflectors})


@cache
def addresses(text):
    found = set()
    for word in set(re.findall(r"[0-9a-f.:]{7,}", text)):
        with suppress(ValueError):
            found.add(str(ip_address(word)))
    return found


def said(result):
    return "\n".join(line for each in result.findings for line in (each.message, *each.details))


@pytest.mark.parametrize("name", NETWORKS)
def test_a_public_network_imports_from_its_configs_with_an_empty_plan(name, tmp_path):
    folder = shared(f"data/networks/{name}")
    expected = json.loads((folder.parent / "expected.json").read_text())[name]
    intent, _ = imported(folder, tmp_path)
    assert (intent.asn, reflectors(intent)) == (expected["asn"], expected["reflectors"])
    texts = {file.stem: file.read_text().lower() for file in folder.rglob("*.cfg")}
    assert intent.routers.keys() <= texts.keys()
    for router, speaker in deploy(intent).design.speakers.items():
        for end in speaker.neighbors:
            assert end.address in addresses(texts[router]) or intent.routers[router].listen
    planned = plan(intent, configs=folder)
    assert (planned.changes, planned.result.status()) == ({}, 0)


@pytest.fixture
def fault(tmp_path):
    def load(name):
        folder = shared(f"faults/configs/{name}")
        links = folder.with_name(f"{name}.links.csv")
        intent, load.result = imported(folder, tmp_path, topology=links if links.exists() else None)
        assert plan(intent, configs=folder).changes == {}
        assert drift(intent, configs=folder).status() == 0
        return intent

    return load


@pytest.mark.parametrize(
    ("name", "families"),
    [
        ("reflection-becomes-full-mesh", {"vpnv4"}),
        ("ipv6-only-reflection-lost", {"ipv6"}),
        ("vpn-session-read-as-unicast", {"vpnv4"}),
    ],
)
def test_a_cluster_carries_only_its_own_families(fault, name, families):
    found = sessions(intent := fault(name))
    assert reflectors(intent) == ["rr"]
    assert {family for *_, family in found} == families
    assert all("rr" in ends for *ends, _ in found)


def test_several_families_share_a_session(fault):
    speakers = deploy(fault("other-families-silent")).design.speakers.values()
    ends = [end for speaker in speakers for end in speaker.neighbors]
    assert {"ipv6", "vpnv4"} <= {end.family for end in ends if ":" not in end.address}


def exit_of(intent, router, prefix, *routes):
    table = RouteTable.of(Route(prefix, *each) for each in routes)
    return next(exits(intent, table, routers=[router], prefixes=[prefix])).exit


def test_orr_for_ipv4_leaves_6pe_as_it_is(fault):
    intent, routes = fault("sixpe"), (("gw1", "64501 1"), ("gw2", "64501 1"))
    assert exit_of(intent, "pe1", "203.0.113.0/24", *routes) == "gw2"
    assert exit_of(intent, "pe1", "2001:db8:1::/48", *routes) == "gw1"


def test_multipath_and_tunnels(fault):
    routers = fault("multipath-and-tunnels-silent").routers
    assert [name for name, router in routers.items() if not router.multipath] == []
    assert [name for name, router in routers.items() if router.tunnels] == ["pe3"]


def test_next_hops_that_stay_unchanged(fault):
    speakers = deploy(fault("no-next-hop-self-silent")).design.speakers
    ends = (end for name in ("pe1", "pe2", "pe3") for end in speakers[name].neighbors)
    assert {end.next_hop for end in ends} == {"unchanged"}
    speakers = deploy(fault("eos-preserve-attributes")).design.speakers
    assert "always-self" not in {end.next_hop for end in speakers["rr"].neighbors}


def test_best_external_is_advertised_and_not_used(fault):
    intent, routes = fault("best-external"), (("gw1", "64501"), ("gw2", "64502 1"))
    assert exit_of(intent, "gw2", "203.0.113.0/24", *routes) == "gw1"
    assert all(end.best_external for end in deploy(intent).design.speakers["gw2"].neighbors)


def test_reflectors_need_not_peer(fault):
    assert ("rr1", "rr2", "ipv4") not in sessions(fault("unpeered-reflectors"))


@pytest.mark.parametrize("name", ["bgp-free-core-gets-bgp", "core-router-aborts-import"])
def test_a_core_router_runs_no_bgp(fault, name):
    assert [name for name, router in fault(name).routers.items() if not router.bgp] == ["p"]


def test_another_as_is_left_out(fault):
    assert set(fault("foreign-as-merged").routers) == {"rr", "pe1"}
    assert "ce: left out, being in AS 64501" in said(fault.result)


def test_odd_spellings(fault):
    assert reflectors(fault("junos-logical-system")) == ["rr"]
    assert fault("ios-read-as-xr").routers["rr"].platform == "ios"
    assert fault("two-hostnames").routers["rr1"].platform == "frr"
    assert fault("xr-numeric-cluster-id").clusters["core"].cluster_id == "0.0.0.7"
    assert fault("frr-removes-vpn-cluster-id").clusters["core"].cluster_id
    assert reflectors(fault("junos-no-op-restarts-all")) == ["rr"]


@pytest.fixture
def backup(tmp_path):
    """The conformance network, each router on another platform, as Oxidized stores it."""
    folder = tmp_path / "configs"
    folder.mkdir()
    platforms = {
        "rr1": "iosxr",
        "gw1": "frr",
        "gw2": "frr",
        "pe1": "eos",
        "pe2": "ios",
        "p1": "frr",
    }
    for router, platform in platforms.items():
        source = FIXTURES / "conformance" / platform / f"{router}.conf"
        shutil.copy(source, folder / f"{router}.example.net")
    (folder / "router.db").write_text("rr1.example.net;cisco-xr;up\n")
    (folder / "firewall.example.net").write_text("config system global\nend\n")
    return folder


def test_a_backup_imports_as_it_is(backup, tmp_path):
    intent, result = imported(backup, tmp_path)
    found = {name.partition(".")[0]: router.platform for name, router in intent.routers.items()}
    assert {"rr1": "iosxr", "gw1": "frr", "pe1": "eos", "pe2": "ios"}.items() <= found.items()
    assert "firewall.example.net" in said(result)
    assert "router.db" not in said(result)


@pytest.fixture
def frr(tmp_path):
    return shutil.copytree(FIXTURES / "conformance/frr", tmp_path / "frr")


def edit(file, pattern, text):
    changed, count = re.subn(pattern, text, file.read_text(), flags=re.M)
    assert count
    file.write_text(changed)


ROUTES = RouteTable.of([Route("203.0.113.0/24", "gw1", "64501")])


def test_a_missing_client_is_no_router_and_its_session_stays(frr, tmp_path):
    (frr / "pe2.conf").unlink()
    intent, _ = imported(frr, tmp_path)
    assert ("pe2" in intent.routers, intent.routers["rr1"].unpaired) == (False, ("10.0.0.5",))
    assert (plan(intent, configs=frr).changes, check(intent, ROUTES).status()) == ({}, 0)


def test_a_missing_reflector_withholds_the_verdict(frr, tmp_path):
    (frr / "rr1.conf").unlink()
    intent, _ = imported(frr, tmp_path)
    assert sessions(intent) == set()
    assert check(intent, ROUTES).status() == 3


def test_a_cost_that_depends_on_a_links_speed_is_listed(frr, tmp_path):
    edit(frr / "pe1.conf", r"^ ip ospf cost 10\n", "")
    intent, _ = imported(frr, tmp_path)
    assert [
        re.match(r"IGP: the metric of pe1 \S+ assumes", each.text) is not None
        for each in intent.unmodelled
    ] == [True]


def test_a_next_hop_outside_the_igp_is_known_to_be_unreachable(frr, tmp_path):
    edit(frr / "gw1.conf", r"^  neighbor \S+ next-hop-self\n", "")
    result = check(imported(frr, tmp_path)[0], ROUTES)
    assert (result.status(), "next-hop-unreachable" in {f.code for f in result.findings}) == (
        1,
        True,
    )


@pytest.mark.parametrize(("platform", "status"), [("frr", 1), ("bird", 3)])
def test_bird_may_reflect_a_path_that_it_cannot_resolve(frr, tmp_path, platform, status):
    edit(frr / "gw1.conf", r"^  neighbor \S+ next-hop-self\n", "")
    data = imported(frr, tmp_path)[0].model_dump()
    in_path = {"platform": platform, "release": None, "neighbors": [{"next_hop": "always-self"}]}
    data["routers"]["rr1"] |= in_path
    assert check(Intent.model_validate(data), ROUTES).status() == status


def test_the_as_can_be_chosen(frr, tmp_path):
    edit(frr / "pe2.conf", "router bgp 64500", "router bgp 64999")
    assert "pe2" not in imported(frr, tmp_path)[0].routers
    assert imported(frr, tmp_path, asn=64999)[0].routers.keys() - {"p1"} == {"pe2"}
    with pytest.raises(InputError, match="no config is of AS 7"):
        imported(frr, tmp_path, asn=7)


def test_an_include_never_leads_out_of_the_backup(tmp_path):
    (tmp_path / "private.conf").write_text("protocol bgp x { local as 1; neighbor 10.9.9.9 as 1; }")
    (tmp_path / "backup").mkdir()
    text = (FIXTURES / "conformance/bird/pe1.conf").read_text()
    includes = f'include "{tmp_path}/private.conf";\ninclude "../private.conf";\n'
    (tmp_path / "backup/pe1.conf").write_text(text + includes)
    intent, _ = imported(tmp_path / "backup", tmp_path)
    assert "10.9.9.9" not in (tmp_path / "intent.yaml").read_text()
    assert any("private.conf" in each.text for each in intent.unmodelled)
