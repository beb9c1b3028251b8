"""What `orr design` saves on ISP maps, and how near it comes to an exact solver.

Usage: python -m benchmarks.grouping MAP.graph...   (maps in the Repetita format)
"""

import json
import random
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from orr_automation import load_intent, load_routes
from orr_automation._analysis.grouping.clients import Clients
from orr_automation._analysis.grouping.designer import Designer
from orr_automation._analysis.own_routes import with_own_routes
from orr_automation._api.analyse import deploy
from orr_automation._model.traffic import Traffic
from orr_automation._platforms.trials import Trials
from orr_automation._reference.igp import Topology

GROUPS = (4, 8, 16, 32)
GATEWAYS, PREFIXES, PATHS = 20, 5000, 4
SOLVED_UP_TO = 170
"""Routers."""


def optimum(costs, count):
    """The p-median optimum by HiGHS: each row is served by one of `count` open columns."""
    rows, columns = costs.shape
    eye, ones = sparse.eye_array, np.ones
    once = sparse.hstack([sparse.kron(eye(rows), ones((1, columns))), np.zeros((rows, columns))])
    if_open = sparse.hstack([eye(rows * columns), -sparse.kron(ones((rows, 1)), eye(columns))])
    opened = np.concatenate([np.zeros(rows * columns), ones(columns)])
    solved = milp(
        np.concatenate([costs.ravel(), np.zeros(columns)]),
        integrality=opened,
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(once, 1, 1),
            LinearConstraint(if_open, ub=0),
            LinearConstraint(opened, count, count),
        ],
        options={"mip_rel_gap": 0},
    )
    assert solved.success, solved.message
    return solved.fun


def lower_bound(costs, count, found):
    """No choice of `count` columns costs less: the Lagrangian relaxation, by subgradients."""
    prices, best, pace, idle = np.sort(costs, axis=1)[:, len(costs[0]) // count // 2], 0.0, 1.0, 0
    while pace > 1e-3 and best < 0.9995 * found:
        gains = np.minimum(costs, prices[:, None]).sum(axis=0) - prices.sum()
        opened = gains.argsort()[:count]
        bound = prices.sum() + gains[opened].sum()
        best, idle = max(best, bound), 0 if bound > best + 1e-5 * found else idle + 1
        pace, idle = (pace / 2, 0) if idle == 15 else (pace, idle)
        unserved = 1 - (costs[:, opened] < prices[:, None]).sum(axis=1)
        if not unserved.any():
            break
        prices = prices + pace * (found - bound) * unserved / (unserved @ unserved)
    return best


def gap(costs, count, found):
    """To the optimum, or on a large network to a bound below it."""
    solved = len(costs) <= SOLVED_UP_TO
    least = optimum(costs, count) if solved else lower_bound(costs, count, found)
    return abs(found - least) / max(least, 1)


def designer_of(intent, routes):
    deployment = deploy(intent, routes)
    table = with_own_routes(deployment.design, routes)
    return Designer(Clients(deployment.design, Trials(deployment)), table, Traffic(len(table)))


def workload(graph, folder):
    """Reflectors at the two most central routers; the gateways are the best connected others."""
    igp = {"topology": {"file": str(graph.resolve()), "loopbacks": "10.0.0.0/16"}}
    data = {"version": 1, "asn": 64500, "igp": igp}
    file = folder / "intent.yaml"
    file.write_text(json.dumps(data))
    mesh = load_intent(file)
    names = list(mesh.routers)
    reflectors = [names[i] for i in Topology(mesh).costs.sum(axis=1).argsort(kind="stable")[:2]]
    clients = [name for name in names if name not in reflectors]
    data["clusters"] = {"core": {"reflectors": reflectors, "clients": clients}}
    file.write_text("".join(f"{key}: {json.dumps(value)}\n" for key, value in data.items()))
    ends = [end for link in mesh.igp.links for end in (link.a, link.b)]
    gateways = sorted(clients, key=ends.count, reverse=True)[:GATEWAYS]
    rng = random.Random(0)
    rows = (
        f"100.{64 + number // 256}.{number % 256}.0/24,{at},64501 64511\n"
        for number in range(PREFIXES)
        for at in rng.sample(gateways, PATHS)
    )
    (folder / "routes.csv").write_text("prefix,at,as_path\n" + "".join(rows))
    return file, folder / "routes.csv"


def row(graph):
    with TemporaryDirectory() as folder:
        file, routes = workload(graph, Path(folder))
        intent = load_intent(file)
        designer = designer_of(intent, load_routes(routes, intent))
        means, gaps, seconds = [], [], []
        for count in GROUPS:
            command = ["design", file, "--routes", routes, f"--groups={count}", "--format=json"]
            start = time.perf_counter()
            done = subprocess.run(
                [sys.executable, "-m", "orr_automation", *command], capture_output=True, check=True
            )
            seconds.append(time.perf_counter() - start)
            summary = json.loads(done.stdout)["summary"]
            means.append(summary["mean_extra_cost"])
            gaps.append(gap(designer.roots.costs, count, summary["extra_cost"]))
    plain = summary["extra_cost_plain"] / designer.demand.volume
    costs = (f"{mean:.1f}" for mean in (plain, *means))
    return graph.stem, str(len(intent.routers)), *costs, f"{max(gaps):.2%}", f"{max(seconds):.1f} s"


if __name__ == "__main__":
    columns = "Map", "Routers", "Plain", *(f"K = {k}" for k in GROUPS), "Worst gap", "Slowest run"
    for cells in (columns, ["---"] * len(columns)):
        print("|", " | ".join(cells), "|")
    for name in sys.argv[1:]:
        print("|", " | ".join(row(Path(name))), "|", flush=True)
