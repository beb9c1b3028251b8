"""Rendering, and reading back what was rendered. `ORR_UPDATE_GOLDEN=1` rewrites the goldens."""

import os
import shutil
import subprocess
from dataclasses import replace

import pytest

from orr_automation._model.intent import Intent
from orr_automation._platforms.bird import PLATFORM
from orr_automation._platforms.bird.syntax import statements
from orr_automation._platforms.deployment import deployment_of
from tests.platforms.bird import designs
from tests.support import FIXTURES, PREFIX, cluster, intent, unavailable

GOLDEN = {
    "reflector": (designs.groups, "rr"),
    "enforcing-client": (designs.groups, "ranker"),
    "angle-community": (designs.angles, "rr1"),
    "confederation-border": (designs.confederation, "b"),
    "route-server": (lambda: designs.exchange(select="per-member"), "rs"),
    "member": (lambda: designs.exchange(add_path="all"), "m4"),
}
NAMES = ['a"; protocol {', "password x", "é*/ #", "n" * 255, "a-b", "a_b", "010"]


def strange_names():
    return intent(
        "",
        {name: {} for name in ("rr", *NAMES)},
        "bird",
        igp={"links": [{"a": "rr", "b": name, "metric": 1} for name in NAMES]},
        clusters={"core": {"reflectors": ["rr"], "clients": NAMES}},
        groups={n: {"clients": [n], "select": {"by": "root", "roots": [n]}} for n in NAMES},
    )


def changed(base, group, **keys):
    data = base.model_dump(exclude_unset=True)
    data["groups"][group] |= keys
    return Intent.model_validate(data)


DESIGNS = {
    "groups": lambda: designs.groups(ipv6=True, rr={"prefer_external": True}),
    "tolerance": lambda: changed(designs.pair(), "edge", select={"by": "client", "tolerance": 5}),
    "angles": designs.angles,
    "confederation": designs.confederation,
    "single": designs.exchange,
    "per-member": lambda: designs.exchange(select="per-member", import_filter=None),
    "add-path": lambda: designs.exchange(add_path="all", import_filter="my-bogons"),
    "alone": lambda: intent("", {"r": {"prefer_external": True}}, "bird"),
    "names": strange_names,
    "vpn": designs.vpn,
} | {f"seed-{seed}": lambda seed=seed: designs.random_network(seed)[0] for seed in range(20)}


@pytest.mark.parametrize("name", GOLDEN)
def test_golden(name):
    build, router = GOLDEN[name]
    config = deployment_of(build()).render([router])[router]
    golden = FIXTURES / "bird" / f"{name}.conf"
    if os.environ.get("ORR_UPDATE_GOLDEN"):
        golden.write_text(config)
    assert config == golden.read_text()


@pytest.mark.parametrize("name", DESIGNS)
def test_rendered_config_reads_back(name):
    for target in deployment_of(DESIGNS[name]()).targets.values():
        read = PLATFORM.read_config(PLATFORM.render(target))
        assert (read.speaker, read.unmodelled) == (target.speaker, ())
        assert read.speaker.circle == target.speaker.circle
        for found, wanted in zip(read.speaker.neighbors, target.speaker.neighbors, strict=True):
            if len(wanted.name) < 200:
                assert (found.name, found.group) == (wanted.name, wanted.group)


@pytest.mark.parametrize("name", [name for name in DESIGNS if not name.startswith("seed")])
def test_bird_parses_it(name, tmp_path):
    bird = shutil.which("bird", path=f"{os.environ['PATH']}:/usr/sbin")
    if bird is None:
        unavailable("BIRD is not installed")
    base = "router id 10.9.9.9; protocol device {} filter bogons { accept; }"
    for config in deployment_of(DESIGNS[name]()).render().values():
        (tmp_path / "bird.conf").write_text(f"{base} filter 'my-bogons' {{ accept; }}\n{config}")
        done = subprocess.run([bird, "-p", "-c", tmp_path / "bird.conf"], capture_output=True)
        assert (done.returncode, done.stderr) == (0, b"")


def test_equal_rankings_share_a_table():
    network = intent(
        "rr-a:1 rr-b:1 rr-c:1 rr-gw:1",
        platform="bird",
        clusters={"core": cluster("rr", "a b c gw")},
        groups={
            name: {"clients": [name], "select": {"by": "root", "roots": [root]}}
            for name, root in (("a", "gw"), ("b", "gw"), ("c", "rr"))
        },
    )
    config = deployment_of(network).render(["rr"])["rr"]
    assert config.count("ipv4 table orr_table") == 1
    assert config.count("    table orr_table4_a;") == config.count("    table master4;") == 2


@pytest.mark.parametrize(
    ("keys", "refusal"),
    [
        ({"add_path": 2}, "send ADD-PATH 2"),
        ({"add_path": "group-best"}, "send ADD-PATH group-best"),
        ({"add_path": "all", "add_path_prefixes": [PREFIX]}, "limit ADD-PATH to listed prefixes"),
        ({"select": {"by": "root", "roots": ["pe"], "fallback": False}}, "send nothing"),
    ],
)
def test_what_bird_cannot_do_is_refused(keys, refusal):
    (refused,) = deployment_of(changed(designs.pair(), "edge", **keys)).refused
    assert f"rr: BIRD 2.0.12 cannot {refusal}" in refused.message


def test_lists_that_overflow_their_digits_are_refused():
    target = deployment_of(designs.exchange()).targets["m4"]
    view = replace(target.speaker.view, gateways=tuple(f"10.1.{n}.1" for n in range(99)))
    long = replace(target, speaker=replace(target.speaker, view=view))
    assert [what for what, _ in PLATFORM.refusals(long)] == [
        "prefer more than 98 addresses of members"
    ]


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("\n", " # a comment\n\n", True),
        ("  rr client;", "/* ; { */ rr   client ;", True),
        (
            "  local as 64500;\n  rr cluster id 10.0.0.12;",
            "rr cluster id 10.0.0.12; local as 64500;",
            True,
        ),
        ("igp metric off;", "igp metric off; igp metric on;", False),
        ("  rr client;\n", "", False),
        ("= 0.0.0.3;", "= 0.0.0.2;", False),
        ("orr_send4();\n      accept;", "accept; orr_send4();", False),
        ("by=root", "by=#root", False),
        ("}\n", "\n", False),
    ],
)
def test_statements_compare_by_meaning(old, new, same):
    config = (FIXTURES / "bird" / "reflector.conf").read_text()
    assert old in config
    assert (statements(config.replace(old, new)) == statements(config)) == same
