"""Edits to the conformance network, for the stand-ins and for the vendors' models."""

from copy import deepcopy

from orr_automation._model.intent import Intent
from orr_automation._platforms.common.editing import revise
from orr_automation._platforms.deployment import deployment_of

TERMS = [
    {"match": {"prefixes": ["deny 10.1.0.0/16", "10.0.0.0/8 le 24"]}, "then": "reject"},
    {
        "match": {"communities": ["64500:1"]},
        "set": {"add_communities": ["64500:2"]},
        "then": "accept",
    },
    {"match": {"as_path": "_64501$"}, "set": {"local_pref": 90, "med": 5}, "then": "accept"},
]
RANKED = {"by": "policy", "gateways": ["gw2", "gw1"], "enforce": "client"}
SEVERAL = {"add_path": 2, "add_path_prefixes": ["203.0.113.0/24"]}
TO_PE2 = {"to": ["pe2"]}
_COMMON = {
    "router ID": ("gw1", {"router_id": "10.9.9.9"}),
    "cluster ID": ("rr1", {"cluster": {"cluster_id": "10.9.9.9"}}),
    "no client": ("rr1", {"rule": TO_PE2 | {"client": False}}),
    "a client in one family": ("rr1", {"rule": TO_PE2 | {"families": ["vpnv4"], "client": False}}),
    "next hop at a reflector": ("rr1", {"rule": TO_PE2 | {"next_hop": "self"}}),
    "next hop unchanged": ("gw1", {"rule": {"next_hop": "unchanged"}}),
    "next hop in one family": ("gw1", {"rule": {"families": ["ipv4"], "next_hop": "unchanged"}}),
    "default route": ("rr1", {"rule": TO_PE2 | {"families": ["ipv4"], "default_originate": True}}),
    "weight": ("rr1", {"rule": TO_PE2 | {"weight": 7}}),
    "no policy": ("rr1", {"rule": TO_PE2 | {"import_policy": []}}),
    "a policy": ("rr1", {"rule": TO_PE2 | {"families": ["ipv4"], "export_policy": ["NEW"]}}),
    "a second policy": ("pe1", {"rule": {"families": ["ipv4"], "import_policy": ["NEW", "NONE"]}}),
    "a changed policy": ("rr1", {"policies": {"FROM-CLIENT": {"terms": TERMS}}}),
    "some paths": ("rr1", {"group": SEVERAL}),
    "its own view": ("rr1", {"group": {"select": {"by": "client"}}}),
    "ranking": ("pe2", {"group": {"select": RANKED}}),
    "decision": ("pe1", {"decision": {"always_compare_med": True, "ignore": ["as-path"]}}),
    "multipath": ("pe1", {"multipath": {"ipv4": {"ibgp": 4, "ebgp": 4}}}),
    "a route": ("gw1", {"originates": [{"prefix": "203.0.113.0/24", "local_pref": 90}]}),
    "an external preference": ("gw1", {"prefer_external": True}),
    "no reflection between clients": ("rr1", {"client_to_client": False}),
    "another family": ("rr1", {"top": {"families": ["ipv4", "vpnv4", "vpnv6"]}}),
    "a family less": ("rr1", {"top": {"families": ["ipv4"]}}),
    "a client less": ("rr1", {"top": {"sessions": [{"a": "rr1", "b": "pe2", "families": []}]}}),
}
EDITS = {
    "iosxr": _COMMON
    | {
        "roots": ("rr1", {"group": {"select": {"by": "root", "roots": ["gw2", "gw1", "p1"]}}}),
        "best external": ("gw1", {"rule": {"families": ["ipv4"], "best_external": True}}),
        "no AIGP": ("gw1", {"rule": {"aigp": False}}),
        "a neighbour's cluster ID": ("rr1", {"rule": TO_PE2 | {"cluster_id": "10.9.9.9"}}),
        "always self": ("rr1", {"rewrites_reflected": True, "rule": {"next_hop": "always-self"}}),
    },
    "eos": _COMMON
    | {
        "no communities": ("rr1", {"rule": TO_PE2 | {"send_communities": False}}),
        "no ADD-PATH": ("pe1", {"rule": {"add_path_receive": False}}),
        "always self": ("rr1", {"rule": {"next_hop": "always-self"}}),
    },
}


def edited(network, edit, release=None):
    """The router that an edit concerns, and the intent with it."""
    name, keys = EDITS[network.name][edit]
    data, keys = deepcopy(network.data), deepcopy(keys)
    router = data["routers"][name]
    data |= keys.pop("top", {})
    data["policies"] = data.get("policies", {}) | {"NEW": {"terms": TERMS}, "NONE": {}}
    next(iter(data["clusters"].values())).update(keys.pop("cluster", {}))
    if "group" in keys:
        data["groups"] = {"g": {"clients": ["pe2"], "families": ["ipv4"], **keys.pop("group")}}
    if "rule" in keys:
        router.setdefault("neighbors", []).append(keys.pop("rule"))
    router |= keys | ({"release": release} if release else {})
    if release and "select" in data.get("groups", {}).get("g", {}) and release.startswith("7.2"):
        select = data["groups"]["g"]["select"]
        select |= {"fallback": False} if select["by"] == "root" else {}
    return name, Intent.model_validate(data)


def written(network, release=None):
    """The statements that each edit adds."""
    for edit in EDITS[network.name]:
        name, design = edited(network, edit, release)
        deployment = deployment_of(design)
        for router, target in deployment.targets.items():
            if router == name or target.is_root:
                revision = revise(network.platform, network.configs[router], target)
                yield from {*revision.new.walk()} - {*revision.old.walk()}
