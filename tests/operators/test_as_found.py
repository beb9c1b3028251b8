"""Hand-written FRR networks: import, predict, validate, push and roll back on real daemons."""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
import yaml

import orr_automation as orr
from orr_automation._api.analyse import deploy
from tests.labs import wait_until
from tests.operators.daemons import FRR, run
from tests.support import shared, unavailable

pytestmark = pytest.mark.live
MORE = (
    *("always-compare-med", "local-pref-by-community", "multipath", "next-hop-unchanged"),
    *("originated", "plain", "reflector-next-hop-self", "router-ids", "unpeered-reflectors"),
)
NETWORKS = [
    *("listen-range", "vpn-beside-unicast"),
    *(pytest.param(name, marks=pytest.mark.long) for name in MORE),
]


@pytest.fixture(params=NETWORKS)
def network(request):
    case = shared(f"as-found/{request.param}")
    if os.geteuid() or not FRR.is_dir():
        unavailable("it needs root and FRR")
    folder = Path(tempfile.mktemp(prefix="orr-"))
    script = sys.executable, case.parent / "run.py"
    try:
        run(*script, "up", case, folder)
        yield case, folder
    finally:
        run(*script, "down", folder)
        shutil.rmtree(folder, ignore_errors=True)


def show(folder, command):
    homes = (home for home in folder.iterdir() if (home / "bgpd.pid").exists())
    return {
        h.name: run("vtysh", "--vty_socket", h, "--config_dir", h, "-c", command) for h in homes
    }


def drops(folder):
    shown = show(folder, "show bgp neighbors json")
    return {
        (name, address): each["connectionsDropped"]
        for name, text in shown.items()
        for address, each in json.loads(text).items()
    }


def test_a_network_as_found(network, tmp_path):
    case, folder = network
    file, inventory = tmp_path / "intent.yaml", orr.open_inventory(folder)
    assert orr.import_intent(file, nornir=inventory).findings == ()
    intent = orr.load_intent(file)
    orr.import_intent(tmp_path / "saved.yaml", files=[case / "frr"])
    saved = orr.load_intent(tmp_path / "saved.yaml")
    assert set(saved.igp.links) == set(intent.igp.links)
    assert saved.igp.prefixes == intent.igp.prefixes
    assert deploy(saved).design.speakers == deploy(intent).design.speakers

    orr.save(orr.collect(intent, inventory), tmp_path / "state.json")
    rows = list(orr.exits(intent, orr.load_routes(tmp_path / "state.json", intent)))
    expected = json.loads((case / "expected.json").read_text())["held"]
    held = {
        (p, name): (at["exit"], at["next_hops"])
        for p in expected
        for name, at in expected[p].items()
    }
    predicted = {(r.prefix, r.router): (r.exit, sorted(r.next_hops)) for r in rows if r.exit}
    assert {key: value for key, value in predicted.items() if key[0] in expected} == held
    assert orr.validate(intent, inventory).status("warning") == 0
    assert orr.drift(intent, inventory).status("warning") == 0

    configs, dropped = show(folder, "show running-config"), drops(folder)
    journal = {"journal": tmp_path / "journal"}
    assert orr.push(intent, inventory, **journal).summary["outcome"] == "nothing to change"
    assert (show(folder, "show running-config"), drops(folder)) == (configs, dropped)

    data = yaml.safe_load(file.read_text())
    groups = data.setdefault("groups", {})
    for group in groups.values():
        group["clients"].remove("pe1")
    already = bool(groups)
    groups["east"] = {"clients": ["pe1"], "add_path": "best" if already else "all"}
    file.write_text(yaml.safe_dump(data))
    pushed = orr.push(orr.load_intent(file), inventory, hold=0, **journal)
    assert pushed.status() == 0, orr.format_result(pushed)
    now = show(folder, "show running-config")
    assert {name[:2] for name in configs if now[name] != configs[name]} == {"rr"}
    removed = {
        line for n in configs for line in set(configs[n].splitlines()) - set(now[n].splitlines())
    }
    assert removed <= ({"  neighbor 10.0.0.4 addpath-tx-all-paths"} if already else set())
    others = {
        key: count for key, count in dropped.items() if key[0] != "pe1" and key[1] != "10.0.0.4"
    }
    assert others.items() <= drops(folder).items()

    undone = orr.rollback(inventory, **journal)
    assert undone.status() == 0, orr.format_result(undone)
    assert show(folder, "show running-config") == configs
    wait_until(lambda: orr.validate(intent, inventory).status() == 0, 20)
