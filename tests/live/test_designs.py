"""Whole designs through the real commands, on real daemons."""

import json
import re

import pytest
import yaml

from orr_automation._api.load import load_intent, load_routes, load_snapshot
from orr_automation._model.intent import Intent
from orr_automation._model.roles import names_by_address
from tests.labs import live_lab, wait_until
from tests.support import FIXTURES, PREFIX, cluster, intent, intent_data, route, shared
from tests.tasks.command import run

pytestmark = pytest.mark.live
OTHER, PREFIX6 = "198.51.100.0/24", "2001:db8:1::/48"


def command(name, lab, *options, file=None):
    where = file or lab.intent_file, "--inventory", lab.inventory
    return run(name, *where, "--format", "json", *options)


def push(lab, *options, file=None):
    for name, more in (("push", ("--yes", "--hold", 0, *options)), ("validate", ())):
        done = command(name, lab, *more, file=file)
        assert done.status == 0, str(done)


def exits(lab, *dead):
    """By prefix and router, from the routers' own tables."""
    out = lab.directory.parent / "snapshot.json"
    command("collect", lab, "--out", out)
    snapshot, names, found = load_snapshot(out), names_by_address(lab.intent), {}
    assert snapshot.failures.keys() == set(dead)
    for router, state in snapshot.routers.items():
        for path in (path for path in state.paths if path.best):
            found.setdefault(path.prefix, {})[router] = names.get(path.next_hop, router)
    return found


def written(path, data):
    path.write_text(yaml.safe_dump(data))
    return path


@pytest.mark.long
def test_a_real_isp_with_every_kind_of_group(tmp_path):
    case = shared("cases/isp-groups")
    design = load_intent(case / "intent.yaml")
    with live_lab(design, load_routes(case / "routes.csv", design), tmp_path / "lab") as lab:
        push(lab, "--sample", 10, "--timeout", 120, file=case / "intent.yaml")
        assert exits(lab) == json.loads((case / "expected.json").read_text())["exits"]


def test_ipv6_and_a_router_changed_by_hand(tmp_path):
    """The reflector is nearest to `west`; `pe` is nearest to `east`."""
    names = ("east", "pe", "rr", "west")
    routers = {name: {"loopback6": f"2001:db8::{n}"} for n, name in enumerate(names, 1)}
    design = intent(
        "rr-west:1 rr-pe:10 pe-east:2 east-west:20",
        routers | {"east": routers["east"] | {"platform": "frr"}},
        "bird",
        clusters={"core": cluster("rr", "east west pe")},
        groups={"edge": {"clients": ["pe"], "select": {"by": "client"}}},
    )
    routes = [route(at, prefix=prefix) for at in ("east", "west") for prefix in (PREFIX, PREFIX6)]
    with live_lab(design, routes, tmp_path / "lab") as lab:
        push(lab)
        held = {"east": "east", "pe": "east", "rr": "west", "west": "west"}
        assert exits(lab) == {PREFIX: held, PREFIX6: held}

        with (lab.folder("pe") / "bird.conf").open("a") as config:
            config.write(f"protocol static {{ ipv4; route {PREFIX} blackhole; }}\n")
        lab.ask("pe", "configure")
        done = command("validate", lab)
        assert done.status == 1, str(done)
        errors = [each for each in done.result["findings"] if each["severity"] == "error"]
        assert {router for each in errors for router in each["routers"]} == {"pe"}


def test_failures_that_whatif_predicts(tmp_path):
    """`pe` keeps its fixed ranking when its link to `east` fails, and moves when `east` does."""
    design = intent(
        "rr-west:1 rr-pe:10 pe-east:2 east-north:20 north-rr:4 pe-far:1",
        {"far": {"platform": "frr"}},
        "bird",
        clusters={"core": cluster("rr", "east west north pe far")},
        groups={"edge": {"clients": ["pe", "far"], "select": {"by": "root", "roots": ["pe"]}}},
    )
    rows = [(PREFIX, "east"), (PREFIX, "west"), (PREFIX, "north"), (OTHER, "east")]
    file = tmp_path / "routes.csv"
    file.write_text("prefix,at,as_path\n" + "".join(f"{p},{at},64501\n" for p, at in rows))

    def predicted(*failure):
        done = run("whatif", lab.intent_file, "--routes", file, "--format", "json", *failure)
        table = done.result["sections"][0]
        row = dict(zip(table["columns"], table["rows"][0], strict=True))
        return row["lost exits"], row["moved exits"], row["extra cost"]

    def seen(*skip):
        costs = {name: lab.igp_costs(name) | {name: 0} for name in design.routers.keys() - {*skip}}
        return {
            (prefix, router): (gateway, costs[router].get(gateway))
            for prefix, routers in exits(lab, *skip).items()
            for router, gateway in routers.items()
            if gateway in costs[router]
        }

    def observed(*skip):
        after = seen(*skip)
        pairs = [(old, after.get(key)) for key, old in before.items() if key[1] not in skip]
        kept = [(old, new) for old, new in pairs if new]
        moved = sum(old[0] != new[0] for old, new in kept)
        return len(pairs) - len(kept), moved, sum(new[1] - old[1] for old, new in kept)

    with live_lab(design, load_routes(file, design), tmp_path / "lab") as lab:
        push(lab)
        before = seen()
        lab.fail_link("pe", "east")
        detour = predicted("--link", "pe,east")
        assert detour[:2] == (0, 0) and detour[2] > 0
        wait_until(lambda: observed() == detour)
        lab.fail_router("east")
        loss = predicted("--router", "east")
        assert loss[:2] == (5, 2)
        wait_until(lambda: observed("east") == loss)


def test_rfc_3345_oscillates_until_the_advised_cure_is_pushed(tmp_path):
    case = FIXTURES / "cases/med-oscillation"
    file, routes = case / "intent.yaml", case / "routes.csv"
    design = load_intent(file)
    advice = run("check", file, "--routes", routes, "--format", "json").errors["oscillation"]
    key, value = re.search(r"cure: `(\w+): ([\w-]+)`", advice).groups()
    data = yaml.safe_load(file.read_text())

    def updates():
        counters = lab.ask("rd", "show protocols all")
        return sum(map(int, re.findall(r"Import (?:updates|withdraws): +(\d+)", counters)))

    with live_lab(design, load_routes(routes, design), tmp_path / "lab") as lab:
        refused = command("push", lab, "--yes")
        assert (refused.status, "oscillation" in refused.errors) == (1, True), str(refused)
        # orr will not push this design, so its config goes in by hand.
        assert run("render", file, "--out", tmp_path / "config").status == 0
        for name in design.routers:
            config = (tmp_path / "config" / f"{name}.conf").read_text()
            (lab.folder(name) / "orr.conf").write_text(config)
            lab.ask(name, "configure")
        wait_until(lambda: updates() > 1000)  # about one prefix with three paths
        assert command("validate", lab).status != 0

        push(lab, file=written(tmp_path / "cured.yaml", data | {key: value}))
        settled = updates()
        assert exits(lab) == {PREFIX: {"ra": "rb", "rb": "rb", "rc": "rc", "rd": "rb", "re": "re"}}
        assert updates() == settled


def test_a_route_server_hides_a_path_and_then_does_not(tmp_path):
    """RFC 7947 2.3.1: the best path is from `two`, which keeps its routes from `one`."""
    members = {"one": {"asn": 64501}, "two": {"asn": 64502, "deny_to": ["one"]}}
    exchange = {"servers": ["rs"], "members": members | {"four": {"asn": 64504}}}
    routers = {"rs": {}, "one": {"platform": "frr"}, "two": {}, "four": {}}
    data = intent_data("", routers, "bird", exchanges={"ix": exchange})
    routes = [route("two", "64510"), route("four", "64511 64510")]
    with live_lab(Intent.model_validate(data), routes, tmp_path / "lab") as lab:
        push(lab)
        assert exits(lab) == {PREFIX: {"rs": "two", "two": "two", "four": "four"}}
        exchange["select"] = "per-member"
        push(lab, file=written(tmp_path / "per-member.yaml", data))
        assert exits(lab)[PREFIX]["one"] == "four"


def test_a_confederation(tmp_path):
    """MED crosses the border: `d` has the lower one, so even `a` gives up its own path."""
    design = intent(
        "a-b:1 b-c:5 c-d:1",
        {"c": {"platform": "frr"}},
        "bird",
        confederation={
            "members": {65001: ["a", "b"], 65002: ["c", "d"]},
            "sessions": [{"a": "b", "b": "c"}],
        },
    )
    routes = [route("a", med=10), route("d", med=5), route("a", prefix=OTHER)]
    with live_lab(design, routes, tmp_path / "lab") as lab:
        push(lab)
        assert exits(lab) == {PREFIX: dict.fromkeys("abcd", "d"), OTHER: dict.fromkeys("abcd", "a")}
