"""VPN routes per VRF: cases from RFC 4364 and 4684, and the arrays against the reference."""

import random
from dataclasses import replace
from functools import cache, partial

import pytest

import orr_automation as orr_api
from orr_automation import InputError, Intent, RouteTable
from orr_automation._analysis.vpn.exits import vrf_exits
from orr_automation._model.routes import Route
from orr_automation._model.speaker import Behaviour
from orr_automation._reference.design import design_of
from orr_automation._reference.multipath import next_hop_of
from orr_automation._reference.network import Network
from orr_automation._reference.stability import Verdict
from orr_automation._reference.vrfs import VpnPrefix
from tests.networks import random_network
from tests.reference.test_as_found import LINKS
from tests.support import PREFIX, cluster, intent, route

RED, BLUE = "64500:1", "64500:2"


def vrf(rd, *targets):
    return {"rd": rd, "import": list(targets or [RED]), "export": list(targets or [RED])}


def network(first="64500:10", second="64500:10", pe=None, platform=None, **keys):
    """The reflector is near gw1, and pe near gw2."""
    routers = {
        "gw1": {"vrfs": {"red": vrf(first)}},
        "gw2": {"vrfs": {"red": vrf(second)}},
        "pe": {"vrfs": {"red": vrf("64500:30"), "blue": vrf("64500:31", BLUE)}}
        if pe is None
        else pe,
    }
    keys.setdefault("families", ["vpnv4"])
    return intent(LINKS, routers, platform, clusters={"core": cluster("rr", "gw1 gw2 pe")}, **keys)


def site(first="64500:10", second="64500:10", **attributes):
    return RouteTable.of([route("gw1", rd=first), route("gw2", rd=second, **attributes)])


def at_pe(design, table, **filters):
    rows = orr_api.exits(design, table, routers=["pe"], **filters)
    return {row.vrf: (row.exit, row.ideal_exit, *row.next_hops) for row in rows}


def codes(result):
    return {finding.code for finding in result.findings}


def test_a_shared_distinguisher_hides_the_near_site():
    assert at_pe(network(), site()) == {"red": ("gw1", "gw2", "10.0.0.1")}
    result = orr_api.check(network(), site())
    assert codes(result) == {"shared-distinguisher", "suboptimal-exit"}
    assert (result.summary["suboptimal_exits"], result.summary["extra_cost"]) == (1, 100)
    (finding,) = (each for each in result.findings if each.code == "shared-distinguisher")
    assert "sharing 64500:10 hides a nearer exit and a backup path" in finding.message
    # rr holds 2 paths, and gw2 and pe one each. With both everywhere, gw1 and pe gain one.
    assert finding.details[2:] == (
        "now: 1 farther exit, 1 without a backup",
        "with a distinguisher per PE: 0 farther exits, 0 without a backup; adds 2 paths",
        "with ADD-PATH all: 0 farther exits, 0 without a backup; adds 2 paths",
        "with ORR by client: 0 farther exits, 1 without a backup; saves 1 path",
    )


def test_a_cure_is_held_against_the_platform():
    result = orr_api.check(network(platform="frr"), site())
    (finding,) = (each for each in result.findings if each.code == "shared-distinguisher")
    assert finding.details[-1].endswith("the platforms cannot run it")
    assert "cannot" not in finding.details[-3]


@pytest.mark.parametrize(("release", "taken"), [("9.0", "gw1"), ("9.1", "gw2")])
def test_an_older_frr_reflector_chooses_by_router_id(release, taken):
    data = network().model_dump()
    data["routers"]["rr"] |= {"platform": "frr", "release": release}
    data["igp"]["links"] += ({"a": "rr", "b": "gw2", "metric": 1},)
    assert at_pe(Intent.model_validate(data), site())["red"][:2] == (taken, "gw2")


def test_with_a_distinguisher_each_the_vrf_chooses():
    design, table = network(second="64500:20"), site(second="64500:20")
    assert at_pe(design, table) == {"red": ("gw2", "gw2", "10.0.0.2")}
    assert orr_api.check(design, table).findings == ()
    explained = orr_api.explain(design, table, router="pe", prefix=PREFIX)
    assert (explained.vrf, explained.exit, len(explained.reflectors)) == ("red", "gw2", 2)
    assert [(c.rd, c.lost_at) for c in explained.own.candidates] == [
        ("64500:20", None),
        ("64500:10", "distance"),
    ]


def test_a_pe_without_vrfs_has_a_row_for_each_distinguisher():
    design, table = network(second="64500:20", pe={}), site(second="64500:20")
    assert at_pe(design, table) == {
        "64500:10": ("gw1", "gw1", "10.0.0.1"),
        "64500:20": ("gw2", "gw2", "10.0.0.2"),
    }
    assert list(at_pe(design, table, vrfs=["64500:20"])) == ["64500:20"]
    with pytest.raises(InputError, match="global table"):
        orr_api.explain(design, table, router="pe", prefix=PREFIX)
    assert "shared-distinguisher" in codes(orr_api.check(network(pe={}), site()))


def test_the_vrf_filter():
    table = RouteTable.of([route("gw1", rd="64500:9", route_targets=(RED, BLUE)), route("gw2")])
    design = network(families=["ipv4", "vpnv4"])
    assert list(at_pe(design, table)) == [None, "red", "blue"]
    assert list(at_pe(design, table, vrfs=["blue"])) == ["blue"]
    with pytest.raises(InputError, match="no VRF green"):
        at_pe(design, table, vrfs=["green"])


def test_a_reflector_can_hide_the_only_path_that_a_vrf_imports():
    table = site(route_targets=(BLUE,))
    assert at_pe(network(), table)["blue"] == (None, "gw2")
    assert "no-route" in codes(orr_api.check(network(), table))


def test_routes_whose_targets_are_not_known_are_no_pass():
    result = orr_api.check(network(), site("64500:98", "64500:99"))
    assert (result.status(), result.findings[0].code) == (3, "targets-unknown")


def test_a_backup_pe_withdraws_its_route():
    design, table = network(second="64500:20"), site(second="64500:20", local_pref=50)
    explained = orr_api.explain(design, table, router="pe", prefix=PREFIX)
    assert [each.gateway for each in explained.own.candidates] == ["gw1"]
    assert [each.gateway for each in explained.withheld] == ["gw2"]


@pytest.mark.parametrize(("families", "held"), [(["vpnv4"], 1), (["vpnv4", "rt-constraint"], 0)])
def test_route_target_constraint_spares_a_pe_what_it_does_not_import(families, held):
    table = RouteTable.of([route("gw1", rd="64500:9", route_targets=(BLUE,))])
    result = orr_api.check(network(families=families), table)
    assert (result.findings, result.summary["paths_held"]["gw2"]) == ((), held)
    assert result.summary["paths_held"]["pe"] == 1


@pytest.mark.parametrize(("family", "keys"), [("vpnv6", {}), ("evpn", {"evpn": True})])
def test_the_other_vpn_families(family, keys):
    heard = [route(at, prefix="2001:db8::/32", rd="64500:10", **keys) for at in ("gw1", "gw2")]
    assert at_pe(network(families=[family]), RouteTable.of(heard)) == {
        "red": ("gw1", "gw2", "10.0.0.1")
    }
    assert "family-not-carried" in codes(orr_api.check(network(), RouteTable.of(heard)))


def test_a_pe_that_fails_moves_its_vrfs_to_the_other():
    design, table = network(second="64500:20"), site(second="64500:20")
    result = orr_api.whatif(design, table, sessions=[("gw2", "rr")])
    (row,) = result.sections[0].rows
    assert (result.findings, row[3:6]) == ((), (0, 1, 100))
    assert codes(orr_api.whatif(design, table, routers=["rr"])) == {"failure-no-route"}


def random_vpns(seed):
    rng = random.Random(seed)
    features = {"add-path", "prefer-external", "select", "tiers"}
    data = random_network(seed, size=6, prefixes=1, features=features)[0].model_dump()
    data["families"] = ["vpnv4", *["rt-constraint"] * (seed % 3 == 0)]
    targets, sites = [RED, BLUE, "64500:3"], []
    for number, (name, router) in enumerate(data["routers"].items()):
        for kind, target in enumerate(rng.sample(targets, rng.randint(0, 2))):
            rd = target if rng.random() < 0.5 else f"65000:{number}{kind}"
            imported = [target] if rng.random() < 0.8 else rng.sample(targets, 2)
            router["vrfs"][target] = {"rd": rd, "import": imported}
            sites.append((name, rd, target))
        if rng.random() < 0.2:
            switch = rng.choice(("missing_med_worst", "always_compare_med", "oldest_external"))
            router["decision"] |= {switch: True, "order": ["cluster-list", "router-id"]}
        if rng.random() < 0.1:
            router["multipath"] = {"vpnv4": {"ibgp": 4, "relax": True}}
    routes = [
        Route(
            f"10.{number}.0.0/16",
            name,
            rng.choice(("65001", "65001", "65001", "65002", "65001 9")),
            med=rng.choice((0, 0, 0, 0, 5)),
            local_pref=rng.choice((100,) * 7 + (200,)),
            peer="192.0.2.1",
            rd=rd,
            route_targets=(target,),
        )
        for number in range(6)
        for name, rd, target in rng.sample(sites, min(len(sites), rng.randint(1, 4)))
    ]
    design, blind = design_of(Intent.model_validate(data)), Behaviour(vpn_distance=False)
    older = {n: replace(s, behaviour=blind) for n, s in design.speakers.items() if seed % 4 == 1}
    return design.replacing(older), routes


def test_the_arrays_equal_the_reference():
    cells = in_arrays = 0
    for seed in range(30):
        design, routes = random_vpns(seed)
        found = vrf_exits(design, RouteTable.of(routes))
        imports, network_of = found.classes.imports, cache(partial(Network, design))
        solved = {
            p: VpnPrefix(network_of, [r for r in routes if r.prefix == p])
            for p in {r.prefix for r in routes}
        }
        listed = {}
        for destination, number in enumerate(found.classes.class_of):
            for cell in range(found.starts[number], found.starts[number + 1]):
                names = [(*found.routers, None)[each[cell]] for each in (found.exit, found.ideal)]
                listed[imports.prefix(destination), found.vrf[cell]] = (
                    *names,
                    set(found.next_hops(cell)),
                )
                cells, in_arrays = cells + 1, in_arrays + (not found.by_reference[cell])
        for prefix, each in solved.items():
            for index, (router, _, own) in enumerate(imports.vrfs):
                stable = each.verdict(router, own) == Verdict.STABLE
                taken, ideal = each.best(router, own) if stable else None, each.ideal(router, own)
                hops = set(map(next_hop_of, each.in_use(router, own))) if stable else set()
                expected = taken and taken.gateway, ideal and ideal.gateway, hops
                assert listed.get((prefix, index), (None, None, set())) == expected, (seed, prefix)
    assert 0.5 < in_arrays / cells < 1
