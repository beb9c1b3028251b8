"""The form of a prediction's answers, and the plain reference's answer in that form."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orr_automation._model import roles
from orr_automation._model.intent import Intent
from orr_automation._model.routes import Route
from orr_automation._model.speaker import View
from orr_automation._model.values import Family
from orr_automation._reference.decision import ATTRIBUTE_STEPS, best, losers
from orr_automation._reference.network import Network
from orr_automation._reference.stability import solve

NONE = -1


@dataclass(frozen=True, eq=False)
class Block:
    """Some classes of one family. Matrices are class by router, and exits index the routers."""

    family: Family
    classes: NDArray[np.int64]
    verdict: NDArray[np.int8]
    may_cycle: NDArray[np.bool_]
    exit: NDArray[np.int16]
    """`NONE` without a route, and for all routers of a class that is not stable."""
    ideal: NDArray[np.int16]
    asked: NDArray[np.int16]
    """The ideal, but for a client of a policy group with that policy in its decision."""
    outranked: NDArray[np.bool_]
    """Among all paths, the router's best would lose at one of the `ATTRIBUTE_STEPS`."""
    split: NDArray[np.bool_]
    """Two reflectors both send this client paths, and not through the same gateways."""
    held: NDArray[np.int64]
    """Per router: paths learned over the design's sessions, summed over the classes' prefixes."""

    @classmethod
    def blank(cls, family: Family, classes: NDArray[np.int64], routers: int) -> "Block":
        shape = len(classes), routers
        exits, flags = np.full((3, *shape), NONE, np.int16), np.zeros((2, *shape), np.bool_)
        return cls(
            family,
            classes,
            np.zeros(len(classes), np.int8),
            np.zeros(len(classes), np.bool_),
            exits[0],
            exits[1],
            exits[2],
            flags[0],
            flags[1],
            np.zeros(routers, np.int64),
        )


def policies(intent: Intent, family: Family) -> dict[str, tuple[str, ...]]:
    """The gateway order that each client of a policy group asks for."""
    selects = {name: intent.groups[g].select for name, g in roles.group_of(intent, family).items()}
    return {name: each.gateways for name, each in selects.items() if each and each.by == "policy"}


def fill_by_reference(
    block: Block, row: int, network: Network, routes: Sequence[Route], size: int
) -> None:
    """Write one row from the reference, given the routes of one of the class's `size` prefixes."""
    solution, intent = solve(network, routes), network.intent
    block.verdict[row], block.may_cycle[row] = solution.verdict, solution.may_cycle
    outcome, gateway_policies = solution.outcome, policies(intent, network.family)
    columns = {name: i for i, name in enumerate(network.design.speakers)}
    block.outranked[row] = block.split[row] = False
    for name in network.speakers:
        cell, every = (row, columns[name]), network.every_path(name, routes)
        asked = ideal = network.ideal(name, routes)
        if name in gateway_policies:
            hops = tuple(intent.routers[gateway].loopback for gateway in gateway_policies[name])
            asked = best(network.decision(name, View("policy", gateways=hops)) or (), every)
        chosen = outcome.best[name] if outcome else None
        for matrix, path in ((block.exit, chosen), (block.ideal, ideal), (block.asked, asked)):
            matrix[cell] = columns[path.gateway] if path else NONE
        if outcome and chosen:
            block.outranked[cell] = any(
                path.route == chosen.route and step in ATTRIBUTE_STEPS
                for path, step in losers(network.decision(name, View()) or (), every)
            )
            held = outcome.held[name]
            offers = {
                frozenset(path.gateway for path in held if path.learned_from == session.sender)
                for session in network.sessions_into[name]
                if session.sending_end.role == "client"
            }
            block.split[cell] = len(offers - {frozenset()}) > 1
            block.held[columns[name]] += size * sum(p.learned_from is not None for p in held)
