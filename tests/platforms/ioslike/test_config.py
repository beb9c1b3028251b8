"""Rendering, refusals, and reading back."""

import re
from dataclasses import replace

import pytest

from orr_automation._model.errors import InputError
from orr_automation._model.speaker import OWN_VIEW, Neighbor, Speaker, View
from orr_automation._platforms import platform_named
from orr_automation._platforms.common.compare import differences
from orr_automation._platforms.common.profiles import group_in, profiles
from orr_automation._platforms.deployment import deployment_of
from tests.networks import random_network
from tests.platforms.ioslike.support import (
    PLATFORMS,
    TRANSIT,
    examples,
    network,
    orr_groups,
    rendered,
)
from tests.support import FIXTURES

EXAMPLES = [(name, example) for name in PLATFORMS for example in examples(name)]


def as_intended(speaker):
    """Version 1 says nothing of communities, and has EOS send them."""
    ends = tuple(replace(end, send_communities=None) for end in speaker.neighbors)
    return replace(speaker, neighbors=ends)


@pytest.mark.parametrize(("name", "example"), EXAMPLES)
def test_golden_config_and_reading_it_back(name, example):
    design, router = examples(name)[example]
    config = rendered(design, router)
    assert config == (FIXTURES / name / f"{example}.conf").read_text()
    speaker = deployment_of(design).targets[router].speaker
    read = platform_named(name).read_config(config)
    assert (as_intended(read.speaker), read.unmodelled) == (speaker, ())
    assert read.interface == "Loopback0"
    assert [(n.name, n.group) for n in read.speaker.neighbors] == [
        (n.name, n.group) for n in speaker.neighbors
    ]


@pytest.mark.parametrize(("name", "release"), [("iosxr", None), ("iosxr", "7.2.1"), ("eos", None)])
def test_random_speakers_are_read_back(name, release):
    platform, seen = platform_named(name), set()
    for seed in range(20):
        design = random_network(seed, platform=name)[0]
        routers = {n: r.model_copy(update={"release": release}) for n, r in design.routers.items()}
        deployment = deployment_of(design.model_copy(update={"routers": routers}))
        refused = {router for refusal in deployment.refused for router in refusal.routers}
        for router in deployment.targets.keys() - refused:
            speaker = deployment.targets[router].speaker
            # Toward a non-client, a view comes only with all paths, where it has no effect.
            neighbors = (
                n if n.role == "client" else replace(n, view=OWN_VIEW) for n in speaker.neighbors
            )
            read = platform.read_config(platform.render(deployment.targets[router]))
            assert as_intended(read.speaker) == replace(speaker, neighbors=tuple(neighbors))
            assert read.unmodelled == ()
            seen |= {word for n in speaker.neighbors for word in (n.role, n.view.by, n.send)}
    assert seen >= {"client", "confederation", "all", 2}


def rooted(*roots, **keys):
    return {"by": "root", "roots": list(roots), **keys}


def two_groups(west, east):
    return {"groups": {"west": {"clients": ["pe1"], **west}, "east": {"clients": ["pe2"], **east}}}


REFUSED = [
    ("iosxr", two_groups({"add_path": "all"}, {"add_path": 2}), "in more than one way"),
    ("iosxr", two_groups({"add_path": 3}, {}), "send ADD-PATH 3"),
    ("iosxr", two_groups({"select": rooted("pe1", "pe2", "gw1", "gw2")}, {}), "4 roots, only 3"),
    (
        "iosxr",
        two_groups({"select": rooted("pe1")}, {"select": rooted("pe2", fallback=False)}),
        "fall back for only some",
    ),
    ("iosxr", {"release": "7.2.1", "groups": orr_groups("iosxr")}, "set `fallback: false`"),
    ("iosxr", {"release": "6.2.2", "groups": orr_groups("iosxr")}, "select by root"),
    (
        "iosxr",
        {"ipv6": True, "groups": orr_groups("iosxr"), "igp": {"instance": "1"}},
        "from OSPFv3 before release 26.1.1",
    ),
    ("iosxr", {"igp": {"instance": "1 no router bgp"}}, "name an IGP process"),
    ("eos", two_groups({"select": rooted("pe1")}, {}), "select: {by: client}"),
    ("eos", two_groups({"add_path": "group-best"}, {}), "all or 2 to 64"),
    ("eos", {"ipv6": True} | two_groups({"select": {"by": "client"}}, {}), "ORR for ipv6"),
    ("eos", {"release": "4.30.1F", "groups": orr_groups("eos")}, "select by client"),
    *(
        (name, {"routers": {"gw1": fields}}, reason)
        for name in PLATFORMS
        for fields, reason in [
            ({"prefer_external": True}, "without `peers`"),
            ({"interface": "Loopback0 ; reload"}, "use the interface"),
        ]
    ),
]


@pytest.mark.parametrize(("name", "keys", "reason"), REFUSED)
def test_refusals(name, keys, reason):
    with pytest.raises(InputError, match=reason):
        rendered(network(name, **keys))


@pytest.mark.parametrize("name", PLATFORMS)
def test_odd_names_stay_one_word(name):
    odd = ["a <b> & `c` ! password end-policy and a long tail", "a_b", "CLIENT"]
    clients = ("pe1", "pe2", "gw1")
    groups = {
        group: {"clients": [client], "select": {"by": "client"}, "add_path": "all"}
        for group, client in zip(odd, clients, strict=True)
    }
    design = network(name, groups=groups)
    config = rendered(design)
    assert not set("<>&`") & set(config)
    assert max(len(word) for word in config.split() if word.startswith("ORR__")) <= 32
    speaker = deployment_of(design).targets["rr"].speaker
    assert as_intended(platform_named(name).read_config(config).speaker) == speaker


def test_each_view_of_a_group_gets_a_name_of_its_own():
    """An angle group has a view for each angle, and four hex digits collide among a few hundred."""
    addresses = [f"10.0.{number // 250}.{number % 250}" for number in range(1000)]
    neighbors = tuple(
        Neighbor(each, 64500, "client", view=View("root", (each,)), group="g") for each in addresses
    )
    names = {profile.name for profile in profiles(Speaker("10.9.9.9", 64500, neighbors))}
    assert len(names) == len(addresses)
    assert {group_in(name) for name in names} == {"g"}


def test_xr_roots_ipv6_only_at_an_ipv6_loopback():
    def design(select):
        routers = {
            "gw1": {"angle": 10, "peers": [TRANSIT]},
            "gw2": {"angle": 99, "peers": [{"address": "198.51.100.2", "asn": 64512}]},
            "pe1": {"angle": 90},
            "pe2": {"loopback6": None},
        }
        groups = {"west": {"clients": ["pe1"], "select": select}}
        return network("iosxr", "gw1 gw2 pe1", routers, ipv6=True, groups=groups)

    with pytest.raises(InputError, match=r"root an IPv6 view at 10\.0\.0\.4"):
        rendered(design(rooted("pe2")))
    config = rendered(design({"by": "angle"}))
    assert "ipv4 ORR__west-V4 10.0.0.2 10.0.0.4\n" in config
    assert "ipv6 ORR__west-V6 2001:db8::2\n" in config


def test_eos_sends_communities_as_predicted_once_a_policy_could_tell():
    keys = {"policies": {"IN": {}}, "routers": {"pe1": {"neighbors": [{"import_policy": ["IN"]}]}}}
    assert "send-community" in rendered(network("eos"))
    assert "send-community" not in rendered(network("eos", **keys))


def test_xr_feeds_ipv6_groups_from_ospfv3():
    keys = {"groups": orr_groups("iosxr"), "igp": {"instance": "1"}}
    config = rendered(network("iosxr", ipv6=True, release="26.1.1", **keys))
    assert "router ospfv3 1\n distribute link-state\n" in config


@pytest.mark.parametrize("name", PLATFORMS)
def test_what_version_1_has_no_key_for(name):
    rr = {
        "router_id": "192.0.2.9",
        "decision": {"always_compare_med": True},
        "originates": [{"prefix": "198.51.100.0/24", "communities": ["64500:1"]}],
        "neighbors": [{"next_hop": "unchanged"}, {"to": ["pe1"], "weight": 5}],
    }
    link = {"a": "rr", "b": "gw1", "a_address": "10.1.0.0", "b_address": "10.1.0.1"}
    keys = {"families": ["ipv4", "vpnv4"], "sessions": [link], "complete": True}
    design = network(name, routers={"rr": rr}, **keys)
    config = rendered(design)
    read = platform_named(name).read_config(config)
    assert differences(read.speaker, deployment_of(design).targets["rr"]) == []
    assert (read.speaker.loopback, len(read.speaker.neighbors)) == ("10.0.0.5", 10)
    assert not re.search("next-hop|send-community", config)
