# ruff: noqa: E501 (one case to a line)
import pytest
import yaml

from orr_automation._model.consistency import dotted, require_consistent, violations
from orr_automation._model.intent import Intent
from tests.readers.samples import load, problems
from tests.support import cluster, intent_data

CONFEDERATION = "confederation: {members: {1: [rr, a, b], 2: [c]}, sessions: [{a: rr, b: c}]}"
EXCHANGE = """
routers: {rs: {loopback: 10.1.0.1}, m1: {loopback: 10.1.0.2}, m2: {loopback: 10.1.0.3}}
exchanges: {x: {servers: [rs], members: {m1: {asn: 1}, m2: {asn: 2}}}}"""
ANGLE = "groups: {g: {clients: [a], select: {by: angle}}}"
ENFORCED = "groups: {g: {clients: [a], select: {by: policy, gateways: [b], enforce: client}}}"
LONE = "routers: {z: {loopback: 10.0.0.9, bgp: false}}"


def merged(base, change):
    both = isinstance(base, dict) and isinstance(change, dict)
    return base | {key: merged(base.get(key), v) for key, v in change.items()} if both else change


def changed(*changes):
    """A reflector with clients a and b, the non-client c and the IGP-only p, with changes."""
    data = intent_data(
        "rr-a:1 rr-b:1 rr-c:1 rr-p:1",
        {"p": {"bgp": False}},
        clusters={"k": cluster("rr", "a b")},
    )
    for change in changes:
        if change.startswith("link: "):
            data["igp"]["links"].append({"metric": 1} | yaml.safe_load(change)["link"])
        else:
            data = merged(data, yaml.safe_load(change))
    return data


def group(keys):
    return f"groups: {{g: {{{keys}}}}}"


def router(name, keys):
    return f"routers: {{{name}: {{{keys}}}}}"


def member(keys):
    return f"exchanges: {{x: {{members: {{m1: {{{keys}}}}}}}}}"


BROKEN = [
    ("routers.b.loopback", "also the loopback of a", router("b", "loopback: 10.0.0.1")),
    ("routers.b.loopback", "cannot be a next hop", router("b", "loopback: 224.0.0.5")),
    ("routers.c", "no `loopback6`", *(router(n, f"loopback6: '::{i}'") for i, n in enumerate(("a", "b", "rr"), 1))),
    ("routers.p.peers", "runs no BGP", router("p", "peers: [{address: 192.0.2.1, asn: 1}]")),
    ("routers.a.peers[0].address", "loopback of b", router("a", "peers: [{address: 10.0.0.2, asn: 1}]")),
    ("routers.a.peers[0].asn", "network's own", router("a", "peers: [{address: 192.0.2.1, asn: 64500}]")),
    ("routers.a.peers[1]", "twice", router("a", "peers: [{address: '::9', asn: 1}, {address: '0::9', asn: 2}]")),
    ("routers.b.router_id", "also the router ID of a", router("b", "router_id: 10.0.0.1")),
    ("families[1]", "twice", "families: [ipv4, ipv4]"),
    ("sessions[0].b", "no router", "sessions: [{a: a, b: z}]"),
    ("sessions[0].a", "runs no BGP", "sessions: [{a: p, b: a}]"),
    ("sessions[0]", "to itself", "sessions: [{a: a, b: a}]"),
    ("sessions[0]", "IPv4 and the other IPv6", "sessions: [{a: a, b: b, a_address: 10.1.0.1, b_address: '::1'}]"),
    ("sessions[0]", "different member ASes", CONFEDERATION, "sessions: [{a: a, b: c}]"),
    ("sessions[1]", "listed twice", "sessions: [{a: a, b: b}, {a: b, b: a, families: [ipv4, vpnv4]}]"),
    ("routers.a.neighbors[0].to[0]", "no router", router("a", "neighbors: [{to: [10.9.9.9]}]")),
    ("routers.rr.neighbors[0].roots[0]", "no router", router("rr", "neighbors: [{roots: [z]}]")),
    ("routers.a.neighbors[0]", "a is no reflector", router("a", "neighbors: [{client: true}]")),
    ("routers.a.neighbors[0].export_policy[0]", "no policy", router("a", "neighbors: [{export_policy: [x]}]"), router("b", "policies: {x: {}}")),
    ("policies.x", "no policy is named 'y'", "policies: {x: {terms: [{match: {none_of: [{policy: y}]}}]}}"),
    ("routers.a.policies.y", "calls itself", "policies: {x: {terms: [{call: y}]}, y: {}}", router("a", "policies: {y: {terms: [{call: x}]}}")),
    ("unmodelled[0]", "no router", "unmodelled: [{router: a, text: x, toward: [z]}]"),
    ("igp.prefixes[0].at", "no router", "igp: {prefixes: [{at: z, prefix: 10.0.0.0/8}]}"),
    ("routers.a.pop", "no PoP", router("a", "pop: ans"), "pops: {ams: {}}"),
    ("pops.ams.region", "no region", "pops: {ams: {region: x}}", "regions: {eu: {}}"),
    ("routers.a.area", "no link in area 5", router("a", "area: 5")),
    ("routers.z", "outside the IGP", router("z", "loopback: 10.0.0.9")),
    ("routers.a.positions", "no reflector", router("a", "positions: [{roots: [b]}]")),
    ("routers.rr.positions[0].roots[0]", "outside the IGP", LONE, router("rr", "positions: [{roots: [z]}]")),
    ("routers.rr.positions[1]", "second position for ipv6", router("rr", "positions: [{roots: [a]}, {roots: [b], families: [ipv6]}]")),
    ("igp.links[4].b", "no router", "link: {a: a, b: x}"),
    ("igp.links[4]", "to itself", "link: {a: a, b: a}"),
    ("igp.links[4].level", "OSPF has no levels", "link: {a: a, b: b, level: 2}", "igp: {protocol: ospf}"),
    ("igp.links[4].level", "needs its area", "link: {a: a, b: b, level: 1}"),
    ("igp.summaries[0].at", "no border router", "igp: {summaries: [{at: a, area: 1, prefix: 10.0.0.0/8}]}"),
    ("igp.summaries[0].area", "backbone", "igp: {summaries: [{at: a, area: 0, prefix: 10.0.0.0/8}]}"),
    ("reflector_add_path_prefixes", "no effect", "reflector_add_path_prefixes: [10.0.0.0/8]"),
    ("clusters.k.reflectors[0]", "runs no BGP", "clusters: {k: {reflectors: [p]}}"),
    ("clusters.k.clients[0]", "no router", "clusters: {k: {clients: [x]}}"),
    ("clusters.k.clients[1]", "twice", "clusters: {k: {clients: [a, a]}}"),
    ("clusters.k.clients[0]", "also a reflector", "clusters: {k: {clients: [rr]}}"),
    ("clusters.l.cluster_id", "already has cluster ID 1.1.1.1", "clusters: {k: {cluster_id: 1.1.1.1}, l: {reflectors: [rr], cluster_id: 2.2.2.2}}"),
    ("groups.g.id", "reserved", group("id: 0")),
    ("groups.g.id", "reserved", group("id: 4294967295")),
    ("groups.h.id", "also that of group g", "groups: {g: {id: 7}, h: {id: 7}}"),
    ("routers.a.group_id", "no group has ID 8", group("id: 7"), router("a", "group_id: 8")),
    ("routers.c.group_id", "no reflector's client", group("id: 7"), router("c", "group_id: 7")),
    ("groups.g.clients[0]", "no reflector's client", group("clients: [c]")),
    ("groups.h.clients[0]", "also in group g", "groups: {g: {clients: [a]}, h: {clients: [a], families: [ipv6]}}"),
    ("groups.g.add_path_prefixes", "no effect", group("add_path_prefixes: [10.0.0.0/8]")),
    ("groups.g.add_path_prefixes[0]", "outside", group("add_path: 2, families: [ipv6], add_path_prefixes: [10.0.0.0/8]")),
    ("groups.g.select", "needs roots", group("select: {by: root}")),
    ("groups.g.select", "needs gateways", group("select: {by: policy}")),
    ("groups.g.select.roots", "does not fit", group("select: {by: client, roots: [a]}")),
    ("groups.g.select.fallback", "does not fit", group("select: {by: client, fallback: false}")),
    ("groups.g.select.tolerance", "does not fit", group("select: {by: angle, tolerance: 1}")),
    ("groups.g.select.gateways", "does not fit", group("select: {by: angle, gateways: [a]}")),
    ("groups.g.select.enforce", "does not fit", group("select: {by: client, enforce: client}")),
    ("groups.g.select.local_pref", "no effect", group("select: {by: angle, local_pref: 5}")),
    ("groups.g.select.roots[0]", "outside the IGP", LONE, group("select: {by: root, roots: [z]}")),
    ("groups.g.select.gateways[0]", "runs no BGP", group("select: {by: policy, gateways: [p]}")),
    ("groups.g.select.enforce", "cannot receive", ENFORCED, router("a", "add_path_receive: false")),
    ("groups.g.select.enforce", "is a reflector", ENFORCED, "clusters: {l: {reflectors: [a]}}"),
    ("routers.a", "has no angle", ANGLE),
    ("routers.a", "has no angle", group("id: 7, select: {by: angle}"), router("a", "group_id: 7")),
    ("routers.c", "has `peers`", ANGLE, router("a", "angle: 0"), router("c", "peers: [{address: '::9', asn: 1}]")),
    ("routers.c", "no member AS", "confederation: {members: {1: [rr, a, b]}}"),
    ("confederation.members.3[0]", "also in member AS 2", CONFEDERATION, "confederation: {members: {3: [c]}}"),
    ("confederation.sessions[0]", "both in member AS 1", CONFEDERATION, "confederation: {sessions: [{a: a, b: b}]}"),
    ("confederation.sessions[1]", "twice", CONFEDERATION, "confederation: {sessions: [{a: a, b: c}, {a: c, b: a}]}"),
    ("confederation.sessions[0].b", "runs no BGP", CONFEDERATION, "confederation: {sessions: [{a: a, b: p}]}"),
    ("confederation.add_path_prefixes", "no effect", CONFEDERATION, "confederation: {add_path_prefixes: [10.0.0.0/8]}"),
    ("clusters.k", "spans member ASes", CONFEDERATION, "clusters: {k: {clients: [a, c]}}"),
    ("igp.links[4].b", "belongs to exchange x", EXCHANGE, "link: {a: a, b: m1}"),
    ("clusters.k.clients[0]", "belongs to exchange x", EXCHANGE, "clusters: {k: {clients: [rs]}}"),
    ("exchanges.x.members.m3", "no router", EXCHANGE, "exchanges: {x: {members: {m3: {asn: 3}}}}"),
    ("exchanges.x.members.rs", "also a route server", EXCHANGE, "exchanges: {x: {members: {rs: {asn: 3}}}}"),
    ("exchanges.y.servers[0]", "also in exchange x", EXCHANGE, "exchanges: {y: {servers: [rs], members: {}}}"),
    ("routers.rs.peers", "is a route server", EXCHANGE, router("rs", "peers: [{address: '::9', asn: 1}]")),
    ("exchanges.x.members.m1.asn", "servers' own", EXCHANGE, member("asn: 64500")),
    ("exchanges.x.members.m1.deny_to[0]", "no member", EXCHANGE, member("deny_to: [a]")),
    ("exchanges.x.members.m1.prefer[0]", "names itself", EXCHANGE, member("prefer: [m1]")),
    ("expect[0]", "states nothing", "expect: [{routers: [a]}]"),
    ("expect[0].group", "no group", "expect: [{group: g, max_extra_cost: 0}]"),
    ("expect[0].gateways[0]", "runs no BGP", "expect: [{gateways: [p]}]"),
    ("waivers[0].routers[0]", "no router", "waivers: [{code: c, reason: r, routers: [x]}]"),
]  # fmt: skip
SOUND = [
    (CONFEDERATION,),
    (EXCHANGE,),
    (ENFORCED,),
    (group("select: {by: root, roots: [p]}"),),
    (router("a", "pop: ams"), "pops: {ams: {region: eu}}", "regions: {eu: {angle: 0}}", ANGLE),
    (router("a", "group_id: 7"), "groups: {g: {id: 7}, h: {clients: [a]}}"),
    (router("a", "group_id: 0"), router("b", "group_id: 4294967295")),
    ("groups: {g: {id: 1, clients: [a], families: [ipv4]}, h: {id: 1, clients: [a], families: [ipv6]}}",),
    (CONFEDERATION, "sessions: [{a: c, b: rr}]"),
    ("sessions: [{a: a, b: b}, {a: a, b: b, families: [vpnv4]}, {a: a, b: b, a_address: 10.1.0.1}]",),
    (router("a", "neighbors: [{to: [rr, 10.0.0.2], import_policy: [x]}]"), "policies: {x: {}}"),
    ("clusters: {top: {reflectors: [c], clients: [rr, a]}}",),
]  # fmt: skip


@pytest.mark.parametrize("case", BROKEN, ids=lambda case: f"{case[0]} {case[1]}")
def test_each_rule_alone(case, tmp_path):
    path, words, *changes = case
    data = changed(*changes)
    [violation] = violations(Intent.model_validate(data))
    assert dotted(violation.path) == path
    assert words in violation.message
    [problem] = problems(load, tmp_path, data)
    assert problem.message.endswith(violation.message)
    assert problem.line > 1
    assert problem.hint


@pytest.mark.parametrize("changes", SOUND)
def test_sound_designs(changes):
    assert list(violations(Intent.model_validate(changed(*changes)))) == []


def test_one_router_needs_no_links():
    alone = Intent(version=1, asn=1, routers={"a": {"loopback": "10.0.0.1"}})
    assert list(violations(alone)) == []


def test_intents_built_in_code():
    intent = Intent.model_validate(changed("clusters: {k: {clients: [aa, p]}}"))
    assert list(map(str, problems(require_consistent, intent))) == [
        "clusters.k.clients[0]: no router is named 'aa'\n  hint: did you mean 'a'?",
        "clusters.k.clients[1]: p runs no BGP\n"
        "  hint: name another router, or remove its `bgp: false`",
    ]
