"""Small BIRD networks that between them use every feature."""

from orr_automation._model.intent import Intent
from tests import networks
from tests.support import cluster, intent_data

GATEWAYS = "gw1 gw2 gw3"
CLIENTS = "plain rooted each round listed many ranker"


def built(data, ipv6=False):
    for router in data["routers"].values() if ipv6 else ():
        router["loopback6"] = f"2001:db8::{router['loopback'].split('.')[-1]}"
    return Intent.model_validate(data)


def groups(ipv6=False, root="gw2", rr=None):
    """Three gateways in a row, with the reflector by the first and a client of each kind."""
    links = (
        "rr-gw1:1 gw1-gw2:10 gw2-p:10 p-gw3:1 plain-p:1 each-p:1 many-p:1 "
        "rooted-gw1:2 round-gw1:2 listed-gw1:2 ranker-gw1:2"
    )
    routers = {
        "gw1": {"angle": 0, "prefer_external": True},
        "gw2": {"angle": 120, "prefer_external": True},
        "gw3": {"angle": 210, "prefer_external": True},
        "round": {"angle": 200},
        "p": {"bgp": False},
        "rr": rr or {},
    }
    selects = {
        "rooted": {"by": "root", "roots": [root, "gw1"]},
        "each": {"by": "client"},
        "round": {"by": "angle"},
        "listed": {"by": "policy", "gateways": ["gw3", "gw2"]},
        "ranker": {"by": "policy", "gateways": ["gw2"], "enforce": "client"},
    }
    data = intent_data(
        links,
        routers,
        "bird",
        clusters={"core": cluster("rr", f"{GATEWAYS} {CLIENTS}")},
        groups={name: {"clients": [name], "select": select} for name, select in selects.items()}
        | {"many": {"clients": ["many"], "add_path": "all"}},
    )
    return built(data, ipv6)


def pair(metric=1, add_path="best"):
    data = intent_data(
        f"rr-pe:{metric}",
        platform="bird",
        clusters={"core": cluster("rr", "pe")},
        groups={"edge": {"clients": ["pe"], "add_path": add_path}},
    )
    return built(data)


def angles(known=GATEWAYS):
    """Two clusters that pass angles in a community; `known` are the gateways in the intent."""
    addresses = {"gw1": 1, "gw2": 2, "gw3": 3, "pe": 4, "rr1": 5, "rr2": 6}
    at = {"gw1": 0, "gw2": 120, "gw3": 210, "pe": 200, "rr1": None, "rr2": None}
    far = [name for name in known.split() if name != "gw1"]
    data = intent_data(
        " ".join(["rr1-gw1:1 rr1-pe:1 rr1-rr2:5", *(f"rr2-{name}:1" for name in far)]),
        {
            name: {"loopback": f"10.0.0.{addresses[name]}", "angle": at[name]}
            for name in ("pe", "rr1", "rr2", *known.split())
        },
        "bird",
        angle_community=64999,
        reflector_add_path="all",
        clusters={"near": cluster("rr1", "gw1 pe"), "far": cluster("rr2", " ".join(far))},
        groups={"round": {"clients": ["pe"], "select": {"by": "angle"}}},
    )
    return built(data)


def confederation():
    data = intent_data(
        "gw1-a:9 a-b:1 b-rr:1 rr-gw2:5 rr-pe:9 pe-gw1:1",
        platform="bird",
        confederation={
            "members": {65001: ["gw1", "a"], 65002: ["b", "rr", "gw2", "pe"]},
            "sessions": [{"a": "a", "b": "b"}],
            "add_path": "all",
        },
        clusters={"east": cluster("rr", "gw2 pe")},
        groups={"edge": {"clients": ["pe"], "select": {"by": "client"}}},
    )
    return built(data, ipv6=True)


def exchange(**keys):
    """RFC 7947's path hiding: m1 has the best path and keeps it from m3."""
    members = {
        "m1": {"asn": 64511, "deny_to": ["m3"]},
        "m2": {"asn": 64512},
        "m3": {"asn": 64513},
        "m4": {"asn": 64514, "prefer": ["m2"]},
    }
    data = intent_data(
        "",
        {name: {} for name in ("rs", *members)},
        "bird",
        exchanges={"ix": {"servers": ["rs"], "members": members, "import_filter": "bogons"} | keys},
    )
    return built(data, ipv6=True)


def vpn(select=True):
    """Two sites with one route distinguisher. The routers' IDs are not their loopbacks."""
    site = {"prefix": "192.168.1.0/24", "rd": "64500:1", "communities": ["target:64500:1"]}
    routers = {
        name: {"router_id": f"192.0.2.{9 - n}", "originates": [site] * name.startswith("gw")}
        for n, name in enumerate(("gw1", "gw2", "pe", "rr"))
    }
    routers["pe"]["neighbors"] = [{"import_policy": ["low"], "weight": 5, "next_hop": "unchanged"}]
    data = intent_data(
        "gw1-rr:1 rr-pe:20 pe-gw2:1",
        routers,
        "bird",
        families=["ipv4", "ipv6", "vpnv4", "vpnv6"],
        policies={"low": {"terms": [{"set": {"local_pref": 90}}]}},
        clusters={"core": cluster("rr", "gw1 gw2 pe")},
        groups={"east": {"clients": ["pe"], "select": {"by": "client"}}} if select else {},
    )
    return built(data)


def random_network(seed, prefixes=12):
    """A random network, with all paths or the best one in place of what BIRD cannot send."""
    features = networks.FEATURES - {"tolerance"}
    intent, routes = networks.random_network(seed, 8, prefixes, features, "bird")
    data = intent.model_dump(exclude_unset=True)
    modes = [(each, "add_path") for each in (*data["groups"].values(), data.get("confederation"))]
    for holder, key in [*modes, (data, "reflector_add_path"), (data, "non_client_add_path")]:
        if holder and key in holder:
            holder[key] = "all" if holder[key] in ("all", 2) else "best"
            holder.pop(f"{key}_prefixes", None)
    return Intent.model_validate(data), routes
