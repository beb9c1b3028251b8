"""Validating whole tables on real daemons: two gateways with a table each, a reflector, clients."""

import atexit
import json
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.case import ORR, Case, UnavailableError
from benchmarks.workloads import MILLION, SEED, loopback
from orr_automation._api.deploy import collect, open_inventory, push
from orr_automation._lab import Lab, LabUnavailableError, running_lab
from orr_automation._lab.daemons import DAEMONS
from orr_automation._model.intent import Intent
from orr_automation._model.routes import Route, RouteTable

PER_ORIGIN = 5
PATIENCE = 1800
MOST_BYTES = 100_000_000
_TABLES = {
    "bird": ("show route all table master4", "show route export igp_ipv4"),
    "frr": ("show bgp ipv4 unicast json detail", "show ip route"),
}
_PRINT = """
import json, subprocess, sys
for command in json.loads(sys.argv[1]):
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
"""
_COLLECT = f"""
import json, os, sys, orr_automation as orr
orr.save(orr.collect(orr.load_intent(sys.argv[1]), orr.open_inventory(sys.argv[2])), sys.argv[3])
print(json.dumps(dict(summary=dict(bytes=(size := os.path.getsize(sys.argv[3]))))))
sys.exit(2 * (size > {MOST_BYTES}))
"""
_stack = ExitStack()
_running: dict[tuple[str, int, int], Lab] = {}
atexit.register(_stack.close)


def _routes(prefixes: int) -> RouteTable:
    """AS paths of two to five hops; a few prefixes share each, with a MED and two communities."""
    rng = np.random.default_rng(SEED)
    transit = rng.integers(1, 3000, (max(prefixes // PER_ORIGIN, 1), 2, 4)).tolist()
    origins = (rng.permutation(prefixes) % len(transit)).tolist()
    return RouteTable.of(
        Route(
            f"{11 + (number >> 16)}.{number >> 8 & 255}.{number & 255}.0/24",
            f"gw{side}",
            " ".join(map(str, (64501 + side, *asns[: asns[3] % 4], 100_000 + origin))),
            asns[2] % 3 * 10,
            communities=(f"{64501 + side}:{asns[0] % 20}", f"{64501 + side}:{900 + asns[1] % 9}"),
        )
        for number, origin in enumerate(origins)
        for side, asns in enumerate(transit[origin])
    )


def _intent(platform: str, routers: int) -> Intent:
    names = ["rr", "gw0", "gw1", *(f"pe{n}" for n in range(routers - 3))]
    return Intent.model_validate(
        {
            "version": 1,
            "asn": 64500,
            "routers": {
                n: {"loopback": loopback(i), "platform": platform} for i, n in enumerate(names)
            },
            "igp": {
                "links": [{"a": "rr", "b": n, "metric": 10 + i} for i, n in enumerate(names[1:])]
            },
            "clusters": {"core": {"reflectors": names[:1], "clients": names[1:]}},
        }
    )


def _lab(platform: str, prefixes: int, routers: int) -> Lab:
    """One lab runs at a time, and serves the rows that follow."""
    if (key := (platform, prefixes, routers)) not in _running:
        _running.clear()
        _stack.close()
        intent, folder = (
            _intent(platform, routers),
            Path(_stack.enter_context(TemporaryDirectory())),
        )
        try:
            lab = _stack.enter_context(running_lab(intent, _routes(PER_ORIGIN), folder / "lab"))
        except LabUnavailableError as error:
            raise UnavailableError(error) from error
        if (pushed := push(intent, open_inventory(lab.inventory), journal=folder, hold=0)).status():
            raise SystemExit(f"the push failed: {pushed.findings}")
        for name in intent.routers if platform == "bird" else ():
            # The lab's BIRD reads the kernel's table every 5 s, where a router would take minutes.
            config = lab.folder(name) / "bird.conf"
            config.write_text(config.read_text().replace("scan time 5;", "scan time 3600;"))
            lab.ask(name, "configure")
        lab.announce(_routes(prefixes), PATIENCE)
        _settle(lab, prefixes)
        _running[key] = lab
    return _running[key]


def _settle(lab: Lab, prefixes: int) -> None:
    """Until every router has installed every prefix, and no count moves."""
    nornir, before, deadline = open_inventory(lab.inventory), None, time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        snapshot = collect(lab.intent, nornir, prefixes=["11.0.0.0/24"])
        states = snapshot.routers.values()
        counts = [(each.accepted, each.sent) for state in states for each in state.sessions]
        full = all(state.fib and state.fib.installed.get("ipv4") == prefixes for state in states)
        if full and counts == before and not snapshot.failures:
            return
        before = counts
        time.sleep(5)
    raise SystemExit("the lab did not settle")


def _printing(platform: str, prefixes: int, _: Path) -> list[object]:
    lab = _lab(platform, prefixes, 4)
    commands = [
        lab.sandbox.command(DAEMONS[platform].ask(node.folder, table))
        for node in lab.plan.nodes.values()
        for table in _TABLES[platform]
    ]
    return ["-c", _PRINT, json.dumps(commands)]


def _validating(platform: str, prefixes: int, routers: int, words: str, _: Path) -> list[object]:
    lab = _lab(platform, prefixes, routers)
    options = "--inventory", lab.inventory, "--format", "json", *words.split()
    return [*ORR, "validate", lab.intent_file, *options]


def _collecting(platform: str, prefixes: int, folder: Path) -> list[object]:
    lab = _lab(platform, prefixes, 4)
    return ["-c", _COLLECT, lab.intent_file, lab.inventory, folder / f"{platform}.parquet"]


def _from_snapshot(platform: str, prefixes: int, folder: Path) -> list[object]:
    *_, intent, _, snapshot = job = _collecting(platform, prefixes, folder)
    if not Path(str(snapshot)).exists():
        subprocess.run([sys.executable, *map(str, job)], check=True, capture_output=True)
    return [*ORR, "validate", intent, "--snapshot", snapshot, "--format", "json"]


def _cases(platform: str, title: str, many: int) -> dict[str, Case]:
    cases = {}
    for size, prefixes, mebibytes in (("100k", 100_000, 500), ("1m", MILLION, 2048)):
        name, what = f"{platform}-{size}", f"{prefixes:,} prefixes on four {title} routers"
        cases[f"print-{name}"] = Case(
            f"{what}: the daemons print their tables, in turn",
            partial(_printing, platform, prefixes),
        )
        cases[f"validate-{name}"] = Case(
            "`validate` on them",
            partial(_validating, platform, prefixes, 4, ""),
            mebibytes=mebibytes,
            times=(5, f"print-{name}"),
        )
    return cases | {
        f"sample-{platform}-1m": Case(
            "the same with `--sample 500`",
            partial(_validating, platform, MILLION, 4, "--sample 500"),
        ),
        f"collect-{platform}-1m": Case(
            "`collect`, into a snapshot under 100 MB",
            partial(_collecting, platform, MILLION),
            None,
            2048,
        ),
        f"snapshot-{platform}-1m": Case(
            "`validate --snapshot` on that", partial(_from_snapshot, platform, MILLION), None, 2048
        ),
        f"validate-{platform}-{many}": Case(
            f"`validate`, 100,000 prefixes on {many} {title} routers",
            partial(_validating, platform, 100_000, many, ""),
            mebibytes=500,
        ),
    }


CASES = {
    **_cases("bird", "BIRD", 24),
    **_cases("frr", "FRR", 12),
}
