"""Seeded random designs with what operators configure, and routes that their policies match."""

import random
from dataclasses import replace
from itertools import combinations

from orr_automation._model.intent import Intent
from orr_automation._model.routes import Route
from orr_automation._model.speaker import Behaviour
from orr_automation._model.values import FAMILIES
from orr_automation._reference.design import design_of
from tests.networks import random_network

COMMUNITIES = ("64500:1", "64500:2", "64500:3:1", "65000:1")
MATCHES = (
    {},
    {"communities": ["64500:1"]},
    {"communities": ["64500:*"]},
    {"communities": ["64500:2"], "none_of": [{"communities": ["*:*:*"]}]},
    {"prefixes": ["198.18.0.0/23 le 24"]},
    {"prefixes": ["deny 198.18.2.0/24", "198.18.0.0/16 ge 24", "2001:db8::/32 le 48"]},
    {"as_path": "^64501_"},
    {"as_path": "_64510$"},
    {"next_hops": ["10.0.0.0/25 le 32"]},
    {"protocols": ["ebgp"]},
    {"local_pref": 100},
    {"med": 5},
)
SETS = (
    {"local_pref": 200},
    {"local_pref": 50},
    {"local_pref": 100},
    {"weight": 10},
    {"add_communities": ["64500:2"]},
    {"remove_communities": ["64500:1"]},
    {"med": 5},
    {"origin": "egp"},
    {"next_hop": "self"},
)


def as_found(seed, features, size=None):
    """A design and its routes. Each feature is a function below."""
    rng = random.Random(seed)
    shapes = {"select", "tiers", "add-path", "prefer-external", "areas", "tolerance", "enforce"}
    shapes = {each for each in sorted(shapes) if rng.random() < 0.3}
    data = random_network(seed, size or 6 + seed % 3, features=shapes)[0].model_dump()
    data["routers"] = {
        name: router | {"neighbors": [], "behaviour": {}}
        for name, router in data["routers"].items()
    }
    routes = _routes(rng, list(data["routers"]))
    for feature in features:
        routes = FEATURES[feature](rng, data, routes) or routes
    behaviours = {
        name: Behaviour(**each.pop("behaviour", {})) for name, each in data["routers"].items()
    }
    design = design_of(Intent.model_validate(data), None if data["families"] else FAMILIES)
    first = data["confederation"] and rng.random() < 0.3
    speakers = {
        name: replace(speaker, behaviour=behaviours[name], confederation_first=bool(first))
        for name, speaker in design.speakers.items()
    }
    return design.replacing(speakers), routes


def _routes(rng, names):
    gateways = rng.sample(names, rng.randint(2, 4))
    return [
        Route(
            f"198.18.{number}.0/24" if number else "2001:db8:1::/48",
            gateway,
            f"{rng.choice((64501, 64502))} {rng.choice(('64510',) * 4 + ('64511', '7 64510'))}",
            med=rng.choice((0, 0, 0, 5, 10)),
            local_pref=rng.choice((100,) * 12 + (200,)),
            peer=f"192.0.2.{8 * names.index(gateway) + peer}",
            zero_med=rng.random() < 0.2,
        )
        for number in range(6)
        for gateway in gateways
        for peer in rng.sample((1, 5), rng.choice((0, 1, 1, 1, 1, 2)))
    ]


def _some(rng, data, share=0.5):
    share = rng.choice((share, 1))
    return [router for router in data["routers"].values() if rng.random() < share]


def _rule(rng, data, **keys):
    return keys | ({"to": rng.sample(list(data["routers"]), 3)} if rng.random() < 0.3 else {})


def router_ids(rng, data, _):
    for router, number in zip(data["routers"].values(), rng.sample(range(1, 99), 20), strict=False):
        router["router_id"] = f"172.16.0.{number}"


def orders(rng, data, _):
    for link in data["igp"]["links"]:
        link.update(metric=rng.randint(1, 2), reverse_metric=None)
    for router in _some(rng, data):
        router["behaviour"]["order"] = ("cluster-list", "router-id", "peer-address")


def switches(rng, data, _):
    for router in _some(rng, data):
        router["decision"] |= rng.choice(
            (
                {"always_compare_med": True},
                {"missing_med_worst": True},
                {"always_compare_med": True, "missing_med_worst": True},
                {"ignore": rng.sample(("as-path", "med", "distance"), 1)},
            )
        )

    if rng.random() < 0.2:
        for router in _some(rng, data):
            router["behaviour"]["reflects_zero_med"] = True


def arrival(rng, data, _):
    for router in _some(rng, data):
        router["decision"] |= {"deterministic_med": False, "missing_med_skips": rng.random() < 0.1}
    for router in _some(rng, data):
        router["decision"]["oldest_external"] = True


def multipath(rng, data, _):
    for link in data["igp"]["links"]:
        link.update(metric=1, reverse_metric=None)
    if rng.random() < 0.5:
        data["clusters"], data["groups"] = {}, {}
    flags = ("multipath_same_as_path", "ebgp_multipath_same_as_path", "multipath_any_as")
    for router in _some(rng, data):
        setting = {"ibgp": rng.choice((1, 2, 8)), "relax": rng.random() < 0.3}
        router["multipath"] = dict.fromkeys(FAMILIES, setting)
        router["behaviour"] |= {"ebgp_multipath": rng.choice((1, 8)), rng.choice(flags): True}


def unchanged_next_hops(rng, data, _):
    if rng.random() < 0.8:
        data["igp"]["prefixes"] = [
            {"at": name, "prefix": f"192.0.2.{8 * place + step}/30", "metric": rng.randrange(8)}
            for place, name in enumerate(data["routers"])
            for step in (0, 4)
            if rng.random() < 0.97
        ]
    for router in _some(rng, data):
        router["neighbors"].append(_rule(rng, data, next_hop="unchanged"))


def reflectors_as_next_hops(rng, data, _):
    for router in _some(rng, data, 0.3):
        router["neighbors"].append(_rule(rng, data, next_hop="always-self"))


def best_external(rng, data, _):
    for router in _some(rng, data):
        router["neighbors"].append(_rule(rng, data, best_external=True))


def originations(rng, data, _):
    for router in _some(rng, data, 0.3):
        prefix = f"198.18.{rng.choice((1, 2, 9))}.0/24"
        router["originates"] = [{"prefix": prefix, "in_bgp": rng.random() < 0.8}]
        router["behaviour"] |= rng.choice(({}, {"local_weight": 32768}, {"prefers_local": True}))


def policies(rng, data, routes):
    def term():
        then = {"then": "reject"} if rng.random() < 0.3 else {"set": rng.choice(SETS)}
        return {"match": rng.choice(MATCHES[1:] if "then" in then else MATCHES)} | then

    data["policies"] = {
        name: {"terms": [term() for _ in range(rng.randint(1, 2))]} for name in "ab"
    }
    for name in "ab":
        direction = rng.choice(("import_policy", "export_policy"))
        for router in _some(rng, data, 0.3):
            router["neighbors"].append(_rule(rng, data, **{direction: [name]}))
            router["behaviour"]["rewrites_reflected"] = rng.random() < 0.7
            router["behaviour"]["sends_communities"] = rng.random() < 0.9
    tags = (*COMMUNITIES * 4, "65535:65282", "65535:65283")
    return [
        each._replace(communities=tuple(sorted(set(rng.sample(tags, rng.choice((0, 0, 1, 2)))))))
        for each in routes
    ]


def sessions(rng, data, routes):
    """Weights, cluster IDs, missing and extra sessions, and sessions on link addresses."""
    names = list(data["routers"])
    for router in _some(rng, data, 0.2)[:2]:
        keys = rng.choice(({"weight": 5}, {"cluster_id": "10.1.0.1"}, {"client": True}))
        router["neighbors"].append(keys | {"to": rng.sample(names, 3)})
        router["client_to_client"] = rng.random() < 0.7
    data["sessions"] = []
    for place, (a, b) in enumerate(rng.sample(list(combinations(names, 2)), 3)):
        session = {"a": a, "b": b} | rng.choice(({}, {"families": []}))
        if rng.random() < 0.4:
            for end, name, host in (("a", a, 1), ("b", b, 2)):
                session[f"{end}_address"] = address = f"10.9.{place}.{host}"
                data["routers"][name]["addresses"] += (f"{address}/30",)
        data["sessions"].append(session)
    return [each._replace(weight=rng.choice((0,) * 9 + (3,))) for each in routes]


def confederation(rng, data, _):
    names = list(data["routers"])
    count = rng.randint(2, 4)
    members = [names[first::count] for first in range(count)]
    pairs = [(rng.choice(members[:place]), each) for place, each in enumerate(members) if place]
    pairs += [rng.sample(members, 2) for _ in range(rng.randrange(3))]
    ends = {tuple(sorted(map(rng.choice, pair))) for pair in pairs}
    data["confederation"] = {
        "members": dict(enumerate(members, 65000)),
        "sessions": [{"a": a, "b": b} for a, b in sorted(ends)],
        "add_path": rng.choice(("best", "best", "best", "group-best", 2, "all")),
    }
    inside = {pair for each in members for pair in combinations(each, 2)}
    data["sessions"] = [each for each in data["sessions"] if (each["a"], each["b"]) in inside]
    data["groups"] = {}
    data["clusters"] = {
        each[0]: {"reflectors": each[:1], "clients": each[1:]}
        for each in members
        if len(each) > 1 and rng.random() < 0.5
    }


def exchange(rng, data, routes):
    """Five members and their servers beside the AS, with action communities."""
    asns = {f"m{number}": 65101 + number for number in range(5)}
    servers = ["x0", "x1"][: rng.choice((1, 1, 2))]
    terms = [
        {"match": {"communities": ["0:peer-as"]}, "then": "reject"},
        {"match": {"communities": ["64500:peer-as"]}, "then": "accept"},
        {"match": {"communities": ["0:64500"]}, "then": "reject"},
        {"match": {"as_path": "^65101_7$"}, "then": "reject"},
    ]
    data["policies"]["actions"] = {"terms": terms}
    for name, host in zip((*asns, *servers), rng.sample(range(1, 99), 7), strict=False):
        rules = [{"export_policy": ["actions"]}] if name in servers else []
        data["routers"][name] = {"loopback": f"10.8.0.{host}", "neighbors": rules}
    members = {name: {"asn": asn} for name, asn in asns.items()}
    for key in ("deny_to", "deny_from", "prefer"):
        members[rng.choice(list(asns))][key] = rng.sample(list(asns), 2)
    select, add_path = rng.choice(("single", "per-member")), rng.choice(("best", "best", 2, "all"))
    data["exchanges"] = {
        "ix": {"servers": servers, "members": members, "select": select, "add_path": add_path}
    }
    actions = ((), (), ("0:65101",), ("0:65102", "0:65103"), ("0:64500", "64500:65104"))
    return routes[: len(routes) // 3] + [
        Route(
            f"198.18.{number}.0/24",
            member,
            rng.choice(("7", "8", "8 9", "65103")),
            med=rng.choice((0, 0, 5)),
            local_pref=rng.choice((100, 100, 200)),
            peer=f"192.0.2.{200 + peer}",
            communities=rng.choice(actions),
        )
        for number in range(1, 7)
        for member in rng.sample(list(asns), rng.randint(1, 3))
        for peer in range(rng.choice((1, 1, 2)))
    ]


def vpn(rng, data, routes):
    data["families"] = ["ipv4", "vpnv4", "vpnv6", *rng.sample(("rt-constraint", "evpn"), 1)]
    for router in _some(rng, data):
        router["vrfs"] = {"red": {"rd": "64500:1", "import": [f"64500:{rng.randint(1, 2)}"]}}
    return [
        each._replace(
            rd=f"64500:{rng.randint(1, 2)}", route_targets=(f"64500:{rng.randint(1, 2)}",)
        )
        for each in routes
    ]


FEATURES = {
    each.__name__: each
    for each in (
        *(router_ids, orders, switches, arrival, multipath, unchanged_next_hops),
        *(reflectors_as_next_hops, originations, policies, sessions, confederation, exchange, vpn),
        best_external,
    )
}
