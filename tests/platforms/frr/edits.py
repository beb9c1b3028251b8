"""Changes to the reflector of `operator.conf`, each a function from speaker to speaker."""

from dataclasses import replace

from orr_automation._model.igp import Igp
from orr_automation._model.policy import Policy
from orr_automation._model.settings import Decision, Multipath, Origination
from orr_automation._model.speaker import Neighbor, Preference, neighbor_order
from orr_automation._platforms.capabilities import for_release
from orr_automation._platforms.frr import PLATFORM
from orr_automation._platforms.interface import Target
from tests.support import FIXTURES

OPERATOR = (FIXTURES / "frr" / "operator.conf").read_text()
IN_GROUP, ALONE, PEER = "10.0.0.1", "10.0.0.2", "10.0.0.99"
POLICY = Policy(
    terms=[
        {"match": {"prefixes": ["deny 10.1.0.0/16", "10.0.0.0/8 ge 9 le 24"]}, "then": "reject"},
        {
            "match": {"communities": ["no-export", "64500:10-29"], "as_path": "^64501_"},
            "set": {"remove_communities": ["64500:*"], "add_communities": ["9:9", "1:1", "1:2:3"]},
        },
        {
            "match": {
                "none_of": [{"communities": ["1:2:3"]}, {"next_hops": ["10.0.0.0/24 le 32"]}]
            },
            "set": {
                "local_pref": 7,
                "med": 5,
                "weight": 3,
                "origin": "egp",
                "next_hop": "10.9.9.9",
            },
            "call": "inner",
            "then": "accept",
        },
    ]
)
INNER = Policy(terms=[{"match": {"communities": ["target:64500:1"], "med": 5}, "then": "reject"}])


def target_of(config, change, platform=PLATFORM):
    """As from an import of this config that someone has then edited."""
    running = platform.read_config(config).speaker
    can = for_release(platform.capabilities, platform.default_release)
    names = {end.address: end.address for end in running.neighbors}
    speaker = change(replace(running, behaviour=can.behaviour))
    return Target(speaker, platform.default_release, can, Igp(), names=names, complete=True)


def toward(address, **keys):
    def change(speaker):
        ends = (
            replace(end, **keys) if (end.address, end.family) == (address, "ipv4") else end
            for end in speaker.neighbors
        )
        policies = (
            {"new policy": POLICY, "inner": INNER} if ("new policy",) in keys.values() else {}
        )
        return replace(speaker, neighbors=tuple(ends), policies=speaker.policies | policies)

    return change


def sessions(*added, without=()):
    def change(speaker):
        kept = (end for end in speaker.neighbors if (end.address, end.family) not in without)
        return replace(speaker, neighbors=tuple(sorted((*kept, *added), key=neighbor_order)))

    return change


def router(**keys):
    return lambda speaker: replace(speaker, **keys)


EDITS = {
    "add-path": toward(IN_GROUP, send="all"),
    "other mode": toward(ALONE, send="all"),
    "no client": toward(IN_GROUP, role="internal"),
    "next hop": toward(ALONE, next_hop="self", weight=5, default_originate=True),
    "no policy": toward(IN_GROUP, import_policy=(), send_communities=False),
    "no filter": toward(
        ALONE, import_policy=("FROM-CLIENT",), receive=False, declines_add_path=True
    ),
    "policy": toward(IN_GROUP, export_policy=("new policy",)),
    "ranking": toward(ALONE, preference=Preference(100, (("10.0.0.5", 100),), 99)),
    "joins": sessions(Neighbor("10.0.0.4", 64500, "client", receive=True, next_hop="unchanged")),
    "ipv6": sessions(Neighbor("2001:db8::4", 64500, "client", "ipv6", receive=True)),
    "family": sessions(Neighbor(PEER, 64500, "internal", "vpnv4", receive=True)),
    "leaves": sessions(without=[(IN_GROUP, "ipv4"), (ALONE, "ipv6")]),
    "has a password": sessions(without=[(ALONE, "ipv4"), (ALONE, "ipv6")]),
    "decision": router(decision=Decision(ignore=("as-path",)), client_to_client=False),
    "multipath": router(
        multipath=dict.fromkeys(("ipv4", "ipv6"), Multipath(ebgp=2, relax=True)),
        cluster_id="0.0.0.9",
    ),
    "external": router(prefer_external=True, rewrites_reflected=True),
    "network": router(originates=(Origination(prefix="198.51.100.0/24", communities=["1:1"]),)),
}
