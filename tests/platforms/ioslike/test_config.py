"""Rendering, refusals, and reading back."""

from dataclasses import replace

import pytest

from orr_automation._model.errors import InputError, UncheckedError
from orr_automation._model.speaker import OWN_VIEW, Neighbor, Speaker, View
from orr_automation._platforms import platform_named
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
from tests.support import FIXTURES, shared

EXAMPLES = [(name, example) for name in PLATFORMS for example in examples(name)]
XR, EOS = map(platform_named, PLATFORMS)


@pytest.mark.parametrize(("name", "example"), EXAMPLES)
def test_golden_config_and_reading_it_back(name, example):
    design, router = examples(name)[example]
    config = rendered(design, router)
    assert config == (FIXTURES / name / f"{example}.conf").read_text()
    speaker = deployment_of(design).targets[router].speaker
    read = platform_named(name).read_config(config)
    assert (read.speaker, read.not_understood, read.interface) == (speaker, (), "Loopback0")
    assert [(n.name, n.group) for n in read.speaker.neighbors] == [
        (n.name, n.group) for n in speaker.neighbors
    ]


@pytest.mark.parametrize(("name", "release"), [("iosxr", None), ("iosxr", "7.2.1"), ("eos", None)])
def test_random_speakers_are_read_back(name, release):
    platform, seen = platform_named(name), set()
    for seed in range(60):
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
            assert read.speaker == replace(speaker, neighbors=tuple(neighbors))
            assert read.not_understood == ()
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
    ("iosxr", {"release": "6.6.3"}, "oldest release is 7.0.1"),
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
    assert platform_named(name).read_config(config).speaker == speaker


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


def capture(path):
    return shared(f"data/captures/{path}").read_text()


def test_captured_xr_reflector():
    read = XR.read_config(capture("iosxr/rrlab_rr_running_config.txt"))
    assert (read.speaker.name, read.speaker.asn, read.release) == ("RR", 65100, "6.2.2")
    assert read.speaker.router_id == read.speaker.cluster_id == "10.169.6.152"
    assert read.speaker.neighbors == (
        Neighbor("10.188.62.3", 65100, "client"),
        Neighbor("10.188.62.4", 65100, "client"),
    )
    assert read.not_understood == ()


def test_captured_xr_client_installs_a_backup_but_sends_none():
    read = XR.read_config(capture("iosxr/rrlab_border01_running_config.txt"))
    assert read.speaker.neighbors == (Neighbor("10.169.6.152", 65100, receive=True),)
    assert read.speaker.cluster_id is None
    assert read.not_understood == ("neighbor 10.169.6.152: route-policy IBGP-OUT out",)


def test_captured_xr_vpn_reflector_has_no_unicast_sessions():
    read = XR.read_config(capture("iosxr/vpnv4_rr1_running_config.txt"))
    assert (read.speaker.neighbors, read.speaker.cluster_id) == ((), "10.254.1.2")
    assert "neighbor 10.254.1.3 does not carry ipv4 unicast" in read.not_understood


def test_captured_eos_reflector():
    read = EOS.read_config(capture("eos/orr_rr_config.txt"))
    assert (read.speaker.name, read.speaker.cluster_id) == ("rr", "10.1.1.103")
    own = View("client", ("10.1.1.102",))
    assert read.speaker.neighbors == (
        Neighbor("10.1.1.102", 65535, "client", view=own, receive=True),
        Neighbor("10.1.1.104", 65535, "client", receive=True),
        Neighbor("10.1.1.105", 65535, "client", receive=True),
    )
    assert read.not_understood == ()


def synthetic(name):
    return (FIXTURES / name / "synthetic-running.txt").read_text()


def test_xr_as_people_write_it():
    read = XR.read_config(synthetic("iosxr"))
    speaker, asn = read.speaker, 65000 * 65536 + 100
    assert (speaker.router_id, speaker.loopback6) == ("10.0.0.9", "2001:db8::9")
    assert (speaker.asn, speaker.cluster_id) == (asn, "0.0.1.0")
    west = View("root", ("10.0.0.1", "10.0.0.2"), fallback=False)
    assert speaker.neighbors == (
        Neighbor("10.0.0.1", asn, "client", view=west, send="all", receive=True),
        Neighbor("10.0.0.2", asn, "internal", receive=True),
    )
    assert speaker.neighbors[0].group == "ORR-WEST"
    assert [(peer.address, peer.asn) for peer in speaker.peers] == [("192.0.2.1", 64501)]
    assert (read.interface, read.release) == ("Loopback1", "7.1.2")
    assert read.not_understood == (
        "bgp bestpath med always",
        "neighbor 10.0.0.1 carries vpnv4 as well",
        "neighbor 10.0.0.2: route-policy LOWER(50) in",
        "neighbor 10.0.0.3 is shut down",
    )


def test_eos_as_people_write_it():
    read = EOS.read_config(synthetic("eos"))
    speaker = read.speaker
    assert (speaker.asn, speaker.confederation, read.release) == (65001, 64500, "4.31.2")
    assert speaker.confederation_peers == (65002, 65003, 65009)
    assert speaker.neighbors == (
        Neighbor("10.0.0.1", 65001, "client", send="all"),
        Neighbor("10.0.0.2", 65001, "internal", send=3, send_prefixes=("203.0.113.0/24",)),
        Neighbor("10.0.0.3", 65003, "confederation"),
    )
    assert read.not_understood == (
        "bgp listen range 10.1.0.0/16 peer-group CLIENTS remote-as 65001",
        "neighbor 10.0.0.2: next-hop-self, which also rewrites relayed paths",
        "neighbor 10.0.0.3: additional-paths send ecmp",
    )


@pytest.mark.parametrize("name", PLATFORMS)
def test_what_is_no_whole_config_is_refused(name):
    whole = synthetic(name)
    for text, reason in [(whole[: whole.rindex("neighbor")], "cut off"), ("hello", "router bgp")]:
        with pytest.raises(UncheckedError, match=reason):
            platform_named(name).read_config(text)
