import pytest

from orr_automation._model.errors import InputError
from orr_automation._model.intent import Intent
from orr_automation._model.speaker import Neighbor, Speaker
from orr_automation._platforms.deployment import deployment_of
from orr_automation._platforms.frr import PLATFORM
from orr_automation._platforms.frr.config import render
from tests.platforms.frr import designs
from tests.support import FIXTURES, cluster, intent

GOLDEN = {
    "reflector": (designs.reflection, "rr"),
    "ranking-client": (designs.reflection, "pe3"),
    "gateway": (designs.reflection, "gw3"),
    "border": (designs.confederation, "b"),
    "route-server": (lambda: designs.exchange("all", ["m2"]), "rs"),
    "member": (lambda: designs.exchange("all", ["m2"]), "m4"),
}


def group(release="8.4", clusters=None, **keys):
    return intent(
        "rr-a:1 rr-b:1 rr-c:1",
        {"rr": {"release": release}},
        "frr",
        clusters=clusters or {"core": cluster("rr", "a b c")},
        groups={"g": {"clients": ["a"], **keys}},
    )


def changed(network, key, **values):
    data = network.model_dump(exclude_defaults=True)
    return Intent.model_validate(data | {key: data[key] | values})


@pytest.mark.parametrize("name", GOLDEN)
def test_golden(name):
    design, router = GOLDEN[name]
    golden = (FIXTURES / "frr" / "golden" / f"{name}.conf").read_text()
    assert deployment_of(design()).render()[router] == golden


def test_reads_back_what_it_renders():
    random = (designs.mixed(seed, share=1, features={"confederation"})[0] for seed in range(20))
    fixed = (design() for design, _ in GOLDEN.values())
    targets = [
        target
        for network in (*filter(None, random), *fixed, group("9.1", add_path=3))
        for name, target in deployment_of(network).targets.items()
        if network.routers[name].platform == "frr"
    ]
    assert len(targets) > 80
    for target in targets:
        read, speaker = PLATFORM.read_config(PLATFORM.render(target)), target.speaker
        assert (read.speaker, read.speaker.name, read.unmodelled) == (speaker, speaker.name, ())
        names = [[(n.name, n.group) for n in each.neighbors] for each in (read.speaker, speaker)]
        assert names[0] == names[1]


def test_n_counts_the_paths_besides_the_best():
    config = deployment_of(group("9.1", add_path=3)).render()["rr"]
    assert "neighbor 10.0.0.1 addpath-tx-best-selected 2\n" in config


@pytest.mark.parametrize(
    ("network", "message", "hint"),
    [
        (group(select={"by": "client"}), "select by client", "ADD-PATH all or group-best"),
        (group(add_path=2), "send ADD-PATH 2", "all or group-best"),
        (group("9.1", add_path=8), "send ADD-PATH 8", "2 to 7"),
        (group("9.1", {"core": cluster("rr c", "a b")}, add_path=2), "counts paths", "all"),
        (group(add_path="all", add_path_prefixes=["192.0.2.0/24"]), "listed prefixes", "drop"),
        (group("3.0"), "be configured", "4.0"),
        (designs.exchange("group-best"), "member's policy", "all"),
        (
            changed(designs.confederation(), "confederation", add_path="group-best"),
            "member AS",
            "all",
        ),
    ],
)
def test_refuses_what_it_cannot_do_exactly(network, message, hint):
    refused = deployment_of(network).refused
    assert [each for each in refused if message in each.message and hint in each.hint], refused


def test_names_stay_text():
    name = "a b?\n exit\nno router bgp | é %20"
    neighbor = Neighbor("10.0.0.1", 64500, "client", name=name, group=name)
    speaker = Speaker("10.0.0.2", 64500, (neighbor,), name=name, description=name)
    config = render(speaker)
    assert not [line for line in config.splitlines() if line.startswith("no ") or "?" in line]
    (read,) = PLATFORM.read_config(config).speaker.neighbors
    assert (read.name, read.group) == (name, name)


def test_what_cannot_be_written_is_not_rendered():
    rule = {"rr": {"neighbors": [{"cluster_id": "0.0.0.9"}]}}
    network = intent("rr-a:1", rule, "frr", clusters={"core": cluster("rr", "a")})
    with pytest.raises(InputError, match=r"rr: .*cluster_id"):
        deployment_of(network).render()


def test_other_families_are_rendered():
    keys = {"clusters": {"core": cluster("rr", "a")}, "families": ["ipv6", "vpnv4"]}
    text = deployment_of(intent("rr-a:1", None, "frr", **keys)).render()["rr"]
    ends = PLATFORM.read_config(text).speaker.neighbors
    assert [(end.family, end.role, end.rendered) for end in ends] == [
        ("ipv6", "client", True),
        ("vpnv4", "client", True),
    ]
