"""Importing rendered config gives back an equivalent intent, on every platform."""

import json

import pytest
import yaml

from orr_automation import InputError, exits, import_intent, load_intent, render
from orr_automation._api.analyse import deploy
from orr_automation._model.files import file_name
from orr_automation._model.platforms import platform_names
from orr_automation._model.routes import RouteTable
from tests.networks import random_network
from tests.reference import designs
from tests.support import cluster, intent, orr, route, shared

LINKS = "rr1-west:1 west-pe1:2 pe1-pe2:3 pe2-east:2 east-rr2:1 rr1-rr2:9"
CORE = {"core": cluster("rr1 rr2", "west east pe1 pe2")}
ROUTES = [route("west"), route("east"), route("east", "1 2 3", prefix="192.0.2.0/24")]
ANGLES = {"west": {"angle": 270}, "east": {"angle": 90}, "pe1": {"angle": 80}, "pe2": {"angle": 9}}
IPV6 = {
    n: {"loopback6": f"2001:db8::{i}"}
    for i, n in enumerate(("rr1", "rr2", "west", "east", "pe1", "pe2"), 1)
}


def edge(routers=None, **group):
    return {
        "routers": routers,
        "clusters": CORE,
        "groups": {"edge": {"clients": ["pe1", "pe2"], **group}},
    }


DESIGNS = {
    "mesh": {},
    "plain": {"clusters": {"core": CORE["core"] | {"cluster_id": "10.9.9.9"}}},
    "tiers": {
        "clusters": {"top": cluster("rr1", "rr2 west pe1"), "low": cluster("rr2", "east pe2")}
    },
    "roots": edge(select={"by": "root", "roots": ["pe1", "pe2"]}),
    "client": edge({"west": {"prefer_external": True}}, select={"by": "client"}),
    "angle": edge(ANGLES, select={"by": "angle"}) | {"angular_distance": "absolute"},
    "policy": edge(select={"by": "policy", "gateways": ["east", "west"]}),
    "enforced": edge(select={"by": "policy", "gateways": ["east", "west"], "enforce": "client"}),
    "all": edge(add_path="all") | {"reflector_add_path": "all"},
    "two": edge(add_path=2),
    "listed": edge(add_path="all", add_path_prefixes=["203.0.113.0/24"]),
    "ipv6": edge(IPV6, add_path="all", families=["ipv6"]),
    "confederation": {
        "confederation": {
            "members": {65000: ["rr1", "west", "pe1"], 65001: ["rr2", "east", "pe2"]},
            "sessions": [{"a": "rr1", "b": "rr2"}],
        }
    },
}


def round_trip(original, tmp_path):
    for router, config in render(original).items():
        folder = tmp_path / "saved" / original.routers[router].platform
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{file_name(router)}.conf").write_text(config)
    rows = (f"{k.a},{k.b},{k.metric},{k.reverse_metric or k.metric}\n" for k in original.igp.links)
    (tmp_path / "links.csv").write_text("a,b,metric,reverse_metric\n" + "".join(rows))
    topology = tmp_path / "links.csv" if original.igp.links else None
    result = import_intent(tmp_path / "new.yaml", files=[tmp_path / "saved"], topology=topology)
    return result, load_intent(tmp_path / "new.yaml")


def assert_equivalent(original, routes, tmp_path):
    result, imported = round_trip(original, tmp_path)
    assert result.findings == ()
    assert deploy(imported).design.speakers == deploy(original).design.speakers
    table = RouteTable.of(routes)
    assert set(exits(imported, table)) == set(exits(original, table))


@pytest.mark.parametrize("platform", platform_names())
def test_rendered_config_imports(platform, tmp_path, subtests):
    designed = {name: intent(LINKS, platform=platform, **keys) for name, keys in DESIGNS.items()}
    possible = {name: each for name, each in designed.items() if not deploy(each).refused}
    assert len(possible) >= 6
    for name, original in possible.items():
        with subtests.test(name):
            assert_equivalent(original, ROUTES, tmp_path / name)


@pytest.mark.parametrize("seed", range(25))
def test_random_bird_networks_import(seed, tmp_path):
    features = {"select", "tiers", "prefer-external", "confederation", "positions"}
    assert_equivalent(*random_network(seed, features=features, platform="bird"), tmp_path)


@pytest.mark.parametrize("keys", [{}, {"select": "per-member"}, {"add_path": "all"}])
def test_a_route_server_imports(keys, tmp_path):
    original = designs.exchange({"prefer": ["as4"]}, **keys)
    routers = {n: r.model_copy(update={"platform": "bird"}) for n, r in original.routers.items()}
    assert_equivalent(
        original.model_copy(update={"routers": routers}), designs.HIDING_ROUTES, tmp_path
    )


def test_a_one_sided_session_is_reported(tmp_path):
    configs = render(intent(LINKS, platform="bird", clusters=CORE))
    configs["pe1"] = render(intent(LINKS, platform="bird", clusters={"c": cluster("rr1", "pe1")}))[
        "pe1"
    ]
    for router, config in configs.items():
        (tmp_path / f"{router}.bird.conf").write_text(config, encoding="utf-16", newline="\r\n")
    rows = (link.replace("-", ",").replace(":", ",") for link in LINKS.split())
    (tmp_path / "links.csv").write_text("\n".join(("a,b,metric", *rows, "")))
    files = sorted(tmp_path.glob("*.conf"))
    done = orr(
        "import",
        *files,
        "--topology",
        tmp_path / "links.csv",
        "--out",
        tmp_path / "i.yaml",
        "--format",
        "json",
    )
    (finding,) = json.loads(done.stdout)["findings"]
    assert finding["message"] == "rr2: no config answers its session to pe1; see `unpaired`"
    found = load_intent(tmp_path / "i.yaml")
    assert found.routers["rr2"].unpaired == ("10.0.0.2",)
    assert [end.name for end in deploy(found).design.speakers["pe1"].neighbors] == ["rr1"]
    assert orr("import", *files, "--out", tmp_path / "i.yaml").returncode == 2  # it exists


@pytest.mark.parametrize("platform", [*platform_names(), None])
def test_something_else_is_refused_by_name(platform, tmp_path):
    (tmp_path / "notes.txt").write_text("Call the carrier on Monday.\n")
    with pytest.raises(InputError, match=r"notes\.txt"):
        import_intent(tmp_path / "i.yaml", files=[tmp_path / "notes.txt"], platform=platform)


def imported(tmp_path, *captures):
    files = [shared(f"data/captures/{capture}") for capture in captures]
    assert import_intent(tmp_path / "i.yaml", files=files).status() == 0
    return yaml.safe_load((tmp_path / "i.yaml").read_text())


@pytest.mark.parametrize(
    ("capture", "reflector", "clients", "selects"),
    [
        ("iosxr/rrlab_rr_running_config.txt", "10.169.6.152", "10.188.62.3 10.188.62.4", []),
        (
            "junos/rr_config_set.txt",
            "172.16.0.11",
            "172.16.0.1 172.16.0.2 172.16.0.12 172.16.0.100",
            [],
        ),
        ("sros/rr_config_mdcli.txt", "1.1.1.1", "10.0.0.1 10.0.1.1", []),
        ("eos/orr_rr_config.txt", "10.1.1.103", "10.1.1.102 10.1.1.104 10.1.1.105", ["client"]),
    ],
)
def test_captured_reflector_configs(capture, reflector, clients, selects, tmp_path):
    data = imported(tmp_path, capture)
    core = data["clusters"]["core"]
    found = [
        {data["routers"][n]["loopback"] for n in core[key]} for key in ("reflectors", "clients")
    ]
    assert found == [{reflector}, set(clients.split())]
    assert [group["select"]["by"] for group in data.get("groups", {}).values()] == selects


def test_a_captured_isis_ring(tmp_path):
    links = imported(tmp_path, "iosxr/isis_database_detail_6.txt")["igp"]["links"]
    found = {(*sorted((link["a"], link["b"])), link["metric"]) for link in links}
    ring = ("PE1A", "PE2A"), ("P5A", "PE1A"), ("P6A", "PE2A"), ("P5A", "P6A")
    assert found == {(*pair, 10) for pair in ring}


@pytest.mark.parametrize(
    ("captures", "protocol"),
    [
        (["iosxr/isis_database_detail_1.txt"], "isis"),
        (["iosxr/ospf_database_router.txt", "iosxr/ospf_database_network.txt"], "ospf"),
        (["junos/ospf_database_extensive.txt"], "ospf"),
        (["sros/isis_state.json"], "isis"),
    ],
)
def test_captured_databases_give_an_intent_that_loads(captures, protocol, tmp_path):
    imported(tmp_path, *captures)
    igp = load_intent(tmp_path / "i.yaml").igp
    assert (igp.protocol, bool(igp.links)) == (protocol, True)
