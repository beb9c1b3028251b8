"""The same question put to the plain reference and to real BIRD routers."""

import re
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.case import UnavailableError
from benchmarks.workloads import SEED, Workload
from orr_automation._api.analyse import deploy
from orr_automation._api.deploy import open_inventory, push, validate
from orr_automation._api.load import load_intent, load_routes
from orr_automation._lab import LabUnavailableError, running_lab
from orr_automation._reference.network import Network
from orr_automation._reference.stability import solve

SAMPLE = 50
PATIENCE = 600


def reference_seconds(workload: Workload) -> float:
    """Predicted exits alone, with no reading, ideal exits or checks: a sample, scaled up."""
    intent = load_intent(workload.intent)
    table = load_routes(workload.routes, intent)
    network = Network(deploy(intent).design)
    sample = np.random.default_rng(SEED).choice(len(table), SAMPLE, replace=False)
    prefixes = [table.routes(index) for index in sample]
    started = time.process_time()
    for routes in prefixes:
        solve(network, routes)
    return (time.process_time() - started) / SAMPLE * len(table)


def bird_seconds(workload: Workload) -> float:
    try:
        with TemporaryDirectory() as folder:
            return _in_lab(workload, Path(folder))
    except LabUnavailableError as error:
        raise UnavailableError(error) from error


def _in_lab(workload: Workload, folder: Path) -> float:
    """From no lab until every router has every prefix. Reading the tables is not counted."""
    intent = load_intent(workload.intent)
    table = load_routes(workload.routes, intent)
    started = time.perf_counter()
    with running_lab(intent, table, folder / "lab", "static") as lab:
        nornir = open_inventory(lab.inventory)
        options = {"routes": table, "sample": SAMPLE // 10}
        pushed = push(
            intent, nornir, journal=folder / "journal", hold=0, timeout=PATIENCE, **options
        )
        for router in intent.routers:
            while _networks(lab.ask(router, "show route count")) < len(table):
                if pushed.status() or time.perf_counter() - started > PATIENCE:
                    raise SystemExit(f"{router} never got every prefix: {pushed.findings}")
                time.sleep(0.1)
        seconds = time.perf_counter() - started
        if (judged := validate(intent, nornir, routes=table, sample=SAMPLE)).status():
            raise SystemExit(f"BIRD and the prediction differ: {judged.findings}")
    return seconds


def _networks(answer: str) -> int:
    return max(map(int, re.findall(r"for (\d+) networks in table master4", answer)), default=0)
