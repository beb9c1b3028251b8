"""Checks of predicted exits against the ideal and against the intent's expectations."""

from collections.abc import Iterator

import numpy as np

from orr_automation._analysis.audit import Cause, Check, Exits, Hit
from orr_automation._analysis.checks.judged import cut_off, unknown, users
from orr_automation._analysis.forwarding import cells
from orr_automation._analysis.prediction import NONE
from orr_automation._analysis.prediction.numbering import occurring
from orr_automation._model import roles
from orr_automation._model.findings import Code
from orr_automation._model.intent import Expectation
from orr_automation._model.values import VPN_FAMILIES
from orr_automation._model.wording import listing
from orr_automation._reference.network import Network
from orr_automation._reference.stability import Verdict
from orr_automation._reference.tables import indexes_of

NO_ROUTE = Code(
    "no-route",
    "error",
    "A gateway hears the prefix, but the router gets no usable path.",
    "Connect the router in the IGP and to a reflector; check for a repeated cluster ID.",
)
SUBOPTIMAL_EXIT = Code(
    "suboptimal-exit",
    "warning",
    "The router leaves by a farther gateway than it would if it saw every path.",
    "Give it a nearer root (`orr design`), `select: {by: client}`, or ADD-PATH.",
)
PATH_HIDING = Code(
    "path-hiding",
    "warning",
    "The router never gets a path that it would prefer on BGP attributes, or a route server "
    "hides the best path that the member's policy allows.",
    "Send ADD-PATH; on a route server, `select: per-member` also does.",
)
POLICY_NOT_MET = Code(
    "policy-not-met",
    "warning",
    "A client of a policy group does not leave by the first listed gateway that has the route.",
    "Set `prefer_external` on the gateways, and `reflector_add_path: all`.",
)
REFLECTORS_DISAGREE = Code(
    "reflectors-disagree",
    "warning",
    "A client's reflectors send it different gateways, so losing one of them can move its exit.",
    "Put the client in a group, or give the reflectors the same `positions`.",
)
EXPECTATION = Code(
    "expectation",
    "error",
    "An entry under `expect` does not hold.",
    "Change the design, or the expectation.",
)


def lost_routes(exits: Exits) -> Iterator[Hit]:
    """A route that policy keeps from a router is not among its ideal paths, and so not lost."""
    block, network, routers = exits.block, exits.network, exits.audit.routers
    apart, unsure = exits.mask(network.exchange_of), exits.mask(unknown(network))
    rows = np.flatnonzero(exits.stable & (block.exit.min(axis=1, initial=0) == NONE))
    ideal = block.ideal[rows]
    lacking = (block.exit[rows] == NONE) & exits.mask(users(network) & network.speakers.keys())
    due = np.append(~unsure, False)[ideal]
    open_rows = np.flatnonzero((lacking & (ideal == NONE) & ~apart).any(axis=1))
    gateways = ideal[open_rows][:, ~apart]
    for gateway in occurring(gateways[gateways != NONE]).tolist():
        if not unsure[gateway] and (far := cut_off(network, routers, routers[gateway])).any():
            due[open_rows] |= np.outer((ideal[open_rows] == gateway).any(axis=1), far & ~apart)
    row, column = cells(lacking & due & ~apart & ~unsure)
    yield Hit(Cause(NO_ROUTE, "no route, although a gateway has one"), (rows[row], column))
    row, column = cells(lacking & due & apart)
    cause = Cause(PATH_HIDING, "the route server sends no path, although policy allows one")
    yield Hit(cause, (rows[row], column))


def departures(exits: Exits) -> Iterator[Hit]:
    (rows, columns), extra = exits.departures, exits.extra_cost
    using, at_exchange = exits.mask(users(exits.network)), exits.mask(exits.network.exchange_of)
    outranked = exits.block.outranked.take(exits.departing)
    judged = (using & ~exits.by_policy).take(columns)
    some = np.flatnonzero(farther := judged & (extra > 0))
    cause = Cause(SUBOPTIMAL_EXIT, "the exit is farther than the ideal one")
    yield Hit(cause, (rows.take(some), columns.take(some)), extra.take(some), by_group=True)
    some = np.flatnonzero(outranked & judged & ~farther)
    some = some[~at_exchange.take(columns.take(some))]
    cause = Cause(PATH_HIDING, "a path with better attributes never arrives")
    yield Hit(cause, (rows.take(some), columns.take(some)), by_group=True)
    members = using & at_exchange
    for column in occurring(columns[members.take(columns)]) if members.any() else ():
        member = exits.audit.routers[column]
        mine = columns == column
        if not exits.network.speakers[member].view.gateways:
            mine &= outranked  # among equals, a member without preferences has lost nothing
        cause = Cause(PATH_HIDING, f"the route server hides the path that {member} would pick")
        yield Hit(cause, (rows[mine], columns[mine]))


def unmet_policies(exits: Exits) -> Iterator[Hit]:
    block = exits.block
    clients = np.flatnonzero(exits.by_policy)
    taken = block.exit[:, clients]
    # A client that is a gateway may keep its own path: the policy orders only what it is sent.
    row, column = cells((taken != block.asked[:, clients]) & (taken != NONE) & (taken != clients))
    cause = Cause(POLICY_NOT_MET, "the exit is not the one that the gateway policy asks for")
    yield Hit(cause, (row, clients[column]), by_group=True)


def disagreements(exits: Exits) -> Iterator[Hit]:
    cause = Cause(REFLECTORS_DISAGREE, "the reflectors send different gateways")
    yield Hit(cause, cells(exits.block.split & exits.mask(users(exits.network))))


def expectations(exits: Exits) -> Iterator[Hit]:
    block, prediction = exits.block, exits.audit.prediction
    for expected in exits.intent.expect:
        prefixes = None
        scope = np.outer(
            block.verdict != Verdict.MULTIPLE, exits.mask(bound_by(exits.network, expected))
        )
        if expected.prefixes:
            prefixes = tuple(indexes_of(prediction.table, expected.prefixes))
            scope &= np.isin(block.classes, prediction.class_of[list(prefixes)])[:, None]
        if expected.gateways:
            what = asks_gateways(expected)
            allowed = np.append(exits.mask(expected.gateways), False)
            cause = Cause(EXPECTATION, what, prefixes, identity=repr((expected.prefixes, what)))
            yield Hit(cause, cells(scope & ~allowed[block.exit]))
        if expected.max_extra_cost is not None:
            what = asks_cost(expected)
            cause = Cause(EXPECTATION, what, prefixes, identity=repr((expected.prefixes, what)))
            over = scope[exits.departures] & (exits.extra_cost > expected.max_extra_cost)
            rows, columns = exits.departures
            yield Hit(cause, (rows[over], columns[over]), exits.extra_cost[over])
            yield Hit(cause, cells(scope & (block.exit == NONE) & (block.ideal != NONE)))


def asks_gateways(expected: Expectation) -> str:
    return f"expected to leave by {listing(expected.gateways)}"


def asks_cost(expected: Expectation) -> str:
    return f"expected to cost at most {expected.max_extra_cost} over the ideal"


def bound_by(network: Network, expected: Expectation) -> set[str]:
    """The routers that an expectation is about."""
    if not (expected.group or expected.routers):
        return network.speakers.keys() & users(network)
    groups = roles.group_of(network.intent, network.family)
    named = {*expected.routers, *(name for name in groups if groups[name] == expected.group)}
    return named & users(network) if network.family in VPN_FAMILIES else named


CHECKS: tuple[Check, ...] = (lost_routes, departures, unmet_policies, disagreements, expectations)
