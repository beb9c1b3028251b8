"""The plain reference's answers, in the form of a block."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from orr_automation._analysis.prediction.block import Block, Multipaths, Points
from orr_automation._analysis.prediction.exit_points import NONE, ExitPoint, ExitPoints
from orr_automation._model import roles
from orr_automation._model.intent import Intent
from orr_automation._model.routes import Route
from orr_automation._model.speaker import OWN_VIEW, View
from orr_automation._model.values import Family
from orr_automation._reference.decision import ATTRIBUTE_STEPS, Path, best, losers
from orr_automation._reference.multipath import next_hop_of
from orr_automation._reference.network import Network
from orr_automation._reference.propagation import Outcome
from orr_automation._reference.stability import solve


def gateway_policies(intent: Intent, family: Family) -> dict[str, View]:
    """The gateway order that each client of a policy group asks for."""
    views = {
        name: View("policy", gateways=tuple(intent.routers[g].loopback for g in select.gateways))
        for name, group in intent.groups.items()
        if (select := group.select) and select.by == "policy"
    }
    groups = roles.group_of(intent, family) if views else {}
    return {client: views[group] for client, group in groups.items() if group in views}


def filled(
    block: Block, network: Network, classes: Iterable[tuple[int, Sequence[Route], int]]
) -> Block:
    """With some rows from the reference. Each comes with one prefix's routes, and its size."""
    block = replace(
        block,
        point=block.point.astype(np.int32),
        ideal_point=block.ideal_point.astype(np.int32),
        asked=block.asked.copy(),
    )
    entries = [entry for each in classes for entry in _fill(block, network, *each)]
    more = np.array(entries, np.intp).reshape(-1, 3).T
    return replace(block, multipath=Multipaths(*np.hstack((np.array(block.multipath), more))))


def points_of(outcome: Outcome, points: ExitPoints, routers: Sequence[str]) -> Points:
    return np.array([_point(points, outcome.best.get(name)) for name in routers], np.int32)


def _fill(
    block: Block, network: Network, row: int, routes: Sequence[Route], size: int
) -> Iterator[tuple[int, int, int]]:
    """Writes the row, and yields its multipaths."""
    solution, points = solve(network, routes), block.points
    block.verdict[row], block.may_cycle[row] = solution.verdict, solution.may_cycle
    outcome, policies = solution.outcome, gateway_policies(network.intent, network.family)
    columns = {name: i for i, name in enumerate(network.design.speakers)}
    block.outranked[row] = block.split[row] = False
    for name in network.speakers:
        cell, every = (row, columns[name]), network.every_path(name, routes)
        asked = ideal = best(network.decision(name, network.ideal_view(name)) or (), every)
        if name in policies:
            asked = best(network.decision(name, policies[name]) or (), every)
        chosen = outcome.best[name] if outcome else None
        for matrix, path in ((block.exit, chosen), (block.ideal, ideal), (block.asked, asked)):
            matrix[cell] = columns[path.gateway] if path else NONE
        if ideal and ideal.learned_from and ideal.via in network.intent.routers:
            # Its own next hop may be one that cannot be resolved.
            ideal = ideal._replace(next_hop=ExitPoint.loopback(network, ideal.via).next_hop)
        block.point[cell], block.ideal_point[cell] = _point(points, chosen), _point(points, ideal)
        if outcome and chosen:
            block.outranked[cell] = _is_outranked(network, name, chosen, every)
            block.split[cell] = _is_split(network, name, outcome)
            learned = (path for path in outcome.held[name] if path.learned_from is not None)
            copies = {
                path._replace(communities=frozenset(), confederation_path=(), med=path.med or 0)
                for path in learned
            }
            block.held[columns[name]] += size * len(copies)
            used = {_point(points, path) for paths in outcome.used[name] for path in paths}
            yield from ((*cell, point) for point in sorted(used - {block.point[cell]}))


def _point(points: ExitPoints, path: Path | None) -> int:
    return points.number(ExitPoint(path.gateway, next_hop_of(path))) if path else NONE


def _is_outranked(network: Network, router: str, chosen: Path, every: list[Path]) -> bool:
    copies = {path for path in every if path.route == chosen.route}
    lost = losers(network.decision(router, OWN_VIEW) or (), every)
    return bool(copies) and copies <= {path for path, step in lost if step in ATTRIBUTE_STEPS}


def _is_split(network: Network, router: str, outcome: Outcome) -> bool:
    offers = {
        frozenset(path.gateway for path in outcome.held[router] if path.learned_from == each.sender)
        for each in network.sessions_into[router]
        if each.sending_end.role == "client"
    }
    return len(offers - {frozenset()}) > 1
