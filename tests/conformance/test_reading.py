"""Faithful, or it says so: the same network reads the same on every platform."""

import re

import pytest

from orr_automation import Route, RouteTable, check, exits, import_intent, load_intent, render
from orr_automation._model.platforms import bundled_platforms
from orr_automation._platforms import platform_named
from orr_automation._platforms.common.editing import revise
from orr_automation._platforms.deployment import deployment_of
from orr_automation._reference import policy
from tests.conformance.network import PASSWORD
from tests.support import cluster, intent

PREFIX = "203.0.113.0/24"
ROUTES = RouteTable.of(
    Route(PREFIX, at, f"{asn} 64510", peer=peer)
    for at, asn, peer in (("gw1", 64501, "192.0.2.1"), ("gw2", 64502, "192.0.2.5"))
)


def test_only_its_own_platform_recognises_a_config(network):
    for text in network.configs.values():
        claims = [name for name in bundled_platforms() if platform_named(name).recognises(text)]
        assert claims == [network.name]


def test_the_import_is_the_network(network):
    found = network.intent
    assert (found.asn, found.unmodelled, found.forwarding) == (64500, (), "hop-by-hop")
    assert set(found.families) == {"ipv4", "vpnv4"}
    assert {name: router.loopback[-1] for name, router in found.routers.items()} == dict(
        zip(("rr1", "gw1", "gw2", "pe1", "pe2", "p1"), "123456", strict=True)
    )
    assert not found.routers["p1"].bgp
    [core] = found.clusters.values()
    assert (core.reflectors, core.clients) == (("rr1",), ("gw1", "gw2", "pe1", "pe2"))
    assert {(link.a, link.b, link.metric) for link in found.igp.links} == {
        ("p1", "rr1", 5),
        ("gw1", "rr1", 10),
        ("gw1", "gw2", 100),
        ("gw2", "pe1", 10),
        ("gw2", "pe2", 20),
    }
    assert [each.prefix for each in found.routers["pe2"].originates] == ["198.51.100.0/24"]
    assert PASSWORD not in network.file.read_text()
    assert network.toward("10.0.0.4").password


def test_the_far_exit_is_found(network):
    [row] = exits(network.intent, ROUTES, routers=["pe1"], prefixes=[PREFIX])
    assert (row.exit, row.ideal_exit, row.next_hops) == ("gw1", "gw2", ("10.0.0.2",))


def filtered(network, router, address, prefix, *communities):
    speaker = network.platform.read_config(network.configs[router]).speaker
    route = policy.Attributes(prefix, protocol="ibgp", communities=frozenset(communities))
    done = policy.run(network.toward(address, router).import_policy, speaker.policies, route)
    return None if done.verdict == "reject" else done.route.local_pref


def test_policies_keep_their_meaning(network):
    assert filtered(network, "rr1", "10.0.0.2", "203.0.113.0/24") == 100
    assert filtered(network, "rr1", "10.0.0.2", "203.0.113.0/25") is None
    assert filtered(network, "pe1", "10.0.0.1", PREFIX, "64500:1", "64500:2") == 150
    assert filtered(network, "pe1", "10.0.0.1", PREFIX, "64500:2") == 100


def test_an_unknown_statement_withholds_the_verdict(network, tmp_path):
    """The fixture of rr1 has a comment `unknown: <statement>`, to be put in that line's place."""
    folder = tmp_path / network.name
    folder.mkdir()
    for name, text in network.configs.items():
        changed = re.sub(r"[!#] unknown: ", "", text)
        assert (changed != text) == (name == "rr1")
        (folder / f"{name}.conf").write_text(changed)
    import_intent(tmp_path / "odd.yaml", files=[folder])
    odd = load_intent(tmp_path / "odd.yaml")
    assert [(each.router, "frobnicate" in each.text) for each in odd.unmodelled] == [("rr1", True)]
    assert check(odd, ROUTES).status() == 3


TERMS = [
    {"match": {"prefixes": ["10.0.0.0/8 le 32"]}, "then": "reject"},
    {"match": {"as_path": "_64666_"}, "then": "reject"},
    {"match": {"communities": ["64500:1:2"]}, "set": {"med": 5}, "then": "accept"},
    {
        "match": {"communities": ["64500:1"]},
        "set": {"local_pref": 150, "add_communities": ["64500:9"]},
        "then": "accept",
    },
]


@pytest.mark.parametrize("platform", bundled_platforms())
def test_a_new_router_gets_its_policy(platform):
    rules = {"pe": {"router_id": "192.0.2.9", "neighbors": [{"import_policy": ["IN"]}]}}
    keys = {"clusters": {"c": cluster("rr", "pe")}, "policies": {"IN": {"terms": TERMS}}}
    new = intent("pe-rr:1", rules, platform, **keys)
    text = render(new)["pe"]
    speaker = platform_named(platform).read_config(text).speaker
    [end] = speaker.neighbors
    assert (speaker.router_id, speaker.source(end)) == ("192.0.2.9", "10.0.0.1")
    assert not revise(platform_named(platform), text, deployment_of(new).targets["pe"]).changes

    def run(prefix=PREFIX, as_path="64501", *communities):
        route = policy.Attributes(prefix, "ipv4", "ibgp", as_path, frozenset(communities))
        verdict, route, _ = policy.run(end.import_policy, speaker.policies, route)
        return (
            None if verdict == "reject" else (route.local_pref, route.med, len(route.communities))
        )

    assert run() == (100, None, 0)
    assert run("10.1.0.0/16") is None
    assert run(PREFIX, "64501 64666 64510") is None
    assert run(PREFIX, "64501", "64500:1:2", "64500:1") == (100, 5, 2)
    assert run(PREFIX, "64501", "64500:1") == (150, None, 2)
