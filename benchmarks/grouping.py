"""What `orr design` saves on ISP maps, and how near it comes to an exact solver.

Usage: python -m benchmarks.grouping MAP.graph...   (maps in the Repetita format)
       python -m benchmarks.grouping ROUTERS...     (the networks of the `design` benchmarks)
"""

import json
import random
import sys
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.workloads import plain
from orr_automation import design, load_intent, load_routes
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


def lower_bound(costs, columns, within=0.001):
    """No choice of so many columns costs less: the Lagrangian relaxation, by subgradients.

    It stops once it has shown that the given ones are `within` a share of the optimum.
    """
    prices = costs[:, columns].min(axis=1)
    found, best, pace, idle, direction = prices.sum(), 0.0, 0.1, 0, 0
    for _ in range(2000):
        parts = (slice(start, start + 32) for start in range(0, len(costs), 32))  # stays in cache
        gains = sum(np.minimum(costs[p], prices[p, None]).sum(axis=0) for p in parts) - prices.sum()
        opened = gains.argsort()[: len(columns)]
        bound = prices.sum() + gains[opened].sum()
        best, idle = max(best, bound), 0 if bound > best else idle + 1
        if best * (1 + within) >= found:
            break
        pace, idle = (pace / 2, 0) if idle == 20 else (pace, idle)
        unserved = 1 - (costs[:, opened] < prices[:, None]).sum(axis=1)
        direction = 0.2 * unserved + 0.8 * direction
        prices = prices + pace * (found - bound) * direction / max(direction @ direction, 1e-9)
    return best


def gap(roots, count):
    """To the optimum, or on a large network to a bound below it."""
    option, costs = roots.options(count)[-1], roots.costs
    solved = len(costs) <= SOLVED_UP_TO
    least = optimum(costs, count) if solved else lower_bound(costs, option.roots)
    return abs(option.extra_cost - least) / max(least, 1)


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
        table = load_routes(routes, intent)
        summaries = [design(file, table, groups=count).summary for count in GROUPS]
    designer = designer_of(intent, table)
    before = summaries[0]["extra_cost_plain"] / designer.demand.volume
    costs = (f"{mean:.1f}" for mean in (before, *(each["mean_extra_cost"] for each in summaries)))
    worst = max(gap(designer.roots, count) for count in GROUPS)
    return graph.stem, str(len(intent.routers)), *costs, f"{worst:.2%}"


def synthetic_row(routers):
    with TemporaryDirectory() as folder:
        file, routes = plain(Path(folder), routers)
        intent = load_intent(file)
        roots = designer_of(intent, load_routes(routes, intent)).roots
    return f"{routers:,}", f"{gap(roots, 8):.2%}"


if __name__ == "__main__":
    columns = "Map", "Routers", "Plain", *(f"K = {k}" for k in GROUPS), "Worst gap"
    rows = map(row, map(Path, sys.argv[1:]))
    if all(map(str.isdecimal, sys.argv[1:])):
        columns, rows = ("Routers", "Gap at K = 8"), map(synthetic_row, map(int, sys.argv[1:]))
    for cells in chain((columns, ["---"] * len(columns)), rows):
        print("|", " | ".join(cells), "|", flush=True)
