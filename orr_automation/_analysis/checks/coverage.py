"""Checks that the routes and the design fit each other, so that a pass means something."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator

import numpy as np

from orr_automation._analysis.checks.exits import EXPECTATION
from orr_automation._analysis.withheld import withheld
from orr_automation._model import roles
from orr_automation._model.findings import Code, Finding
from orr_automation._model.intent import Intent
from orr_automation._model.routes import RouteTable
from orr_automation._model.values import ROUTED, family_of, rib_of
from orr_automation._model.wording import counted, listing
from orr_automation._reference.design import Design
from orr_automation._reference.network import Network
from orr_automation._reference.originations import NOWHERE, unmet
from orr_automation._reference.stability import solve
from orr_automation._reference.tables import by_family, indexes_of
from orr_automation._reference.updates import DEFAULT_ROUTES

NOTHING_CHECKED = Code(
    "nothing-checked",
    "error",
    "There were no routes or no routers to judge, or no route for a prefix that was asked for.",
    "Give `--routes`, or collect while the gateways hear routes.",
    unchecked=True,
)
ROUTES_OMITTED = Code(
    "routes-omitted",
    "warning",
    "The routes file held paths that are not in the result.",
    "List each eBGP neighbour under its gateway's `peers`; use a whole dump.",
)
FAMILY_NOT_CONFIGURED = Code(
    "family-not-configured",
    "warning",
    "IPv6 routes were analysed as if IPv6 had the same sessions, but none would be rendered.",
    "Give every BGP router a `loopback6`.",
)
FAMILY_NOT_CARRIED = Code(
    "family-not-carried",
    "error",
    "The routes hold a family that no session carries, so each stays at its gateway.",
    "Add it to `families`, or leave those routes out.",
)
FAMILY_NOT_JUDGED = Code(
    "family-not-judged",
    "info",
    "Sessions carry a family on which the result says nothing.",
    "Give its routes, if it is one that orr computes.",
)
NOT_ORIGINATED = Code(
    "not-originated",
    "info",
    "A router originates a prefix only while it has a route for it, and none is known.",
    "Use routes from `orr collect`, or set `conditional: false`.",
)
DEFAULT_WITHOUT_ROUTE = Code(
    "default-without-route",
    "warning",
    "A router with `default_originate` has no default route, so it drops the traffic that it "
    "draws unless it has a more specific route.",
    "Give it one, or waive this if it has a static default or a full table.",
)
LOCAL_PREF_NOT_RANKED = Code(
    "local-pref-not-ranked",
    "warning",
    "With `enforce: client`, routes with another LOCAL_PREF are not put in gateway order, and "
    "those just below it mix with the ranks.",
    "Set the group's `select.local_pref` to the value of the routes to steer.",
)

Check = Callable[[Design, RouteTable], Iterator[Finding]]


def omissions(design: Design, table: RouteTable) -> Iterator[Finding]:
    if not len(table) or table.gateways == (NOWHERE,):
        own = any(speaker.originates for speaker in design.speakers.values())
        what = "only the routers' own were checked" if own else "no exit was checked"
        yield NOTHING_CHECKED(f"no routes were given, so {what}")
    yield from map(ROUTES_OMITTED, table.omissions)


def families(design: Design, table: RouteTable) -> Iterator[Finding]:
    intent, heard = design.intent, by_family(table)
    carried = {end.family for speaker in design.speakers.values() for end in speaker.neighbors}
    if "ipv6" in carried - set(roles.families(intent)):
        yield FAMILY_NOT_CONFIGURED("the routes hold IPv6, but no router has a `loopback6`")
    for family in sorted(heard.keys() - set(map(rib_of, carried))) if carried else ():
        message = f"the routes hold {family}, but no session carries it"
        yield FAMILY_NOT_CARRIED(message, count=len(heard[family]))
    if others := sorted(carried - {*ROUTED, "rt-constraint"}):
        yield FAMILY_NOT_JUDGED(f"sessions carry {listing(others, 10)}, which orr does not compute")
    if "evpn" in carried:
        yield FAMILY_NOT_JUDGED("of EVPN, only IP prefix routes (type 5) are judged")
    idle = sorted(each for each in carried.intersection(ROUTED) if rib_of(each) not in heard)
    if idle and heard and (intent.families is not None or intent.sessions):
        yield FAMILY_NOT_JUDGED(f"sessions carry {listing(idle, 10)}, but the routes hold none")


def originations(design: Design, table: RouteTable) -> Iterator[Finding]:
    missing = defaultdict(list)
    for name, own in unmet(design, table):
        missing[name].append(own.prefix)
    for name, prefixes in missing.items():
        message = f"{name} has no known route for {listing(prefixes)}, so it is taken to send none"
        yield NOT_ORIGINATED(message, [name], prefixes)


def default_routes(design: Design, table: RouteTable) -> Iterator[Finding]:
    if not any(end.default_originate for s in design.speakers.values() for end in s.neighbors):
        return
    in_igp = {each.prefix for each in design.intent.igp.prefixes}
    for prefix in (each for each in DEFAULT_ROUTES if each in table.index and each not in in_igp):
        routes = table.routes(table.index[prefix])
        outcomes = solve(Network(design, family_of(prefix)), routes).outcomes
        senders = {route.at for route in routes if route.source == "default-originate"}
        if bare := sorted(n for n in senders if any(not each.best[n] for each in outcomes)):
            message = f"{listing(bare)}: sends {prefix}, but has no such route in BGP"
            yield DEFAULT_WITHOUT_ROUTE(message, bare, [prefix])


def local_prefs(design: Design, table: RouteTable) -> Iterator[Finding]:
    for name, group in design.intent.groups.items():
        if group.select and group.select.enforce == "client":
            ranked = group.select.local_pref
            if others := sorted(set(np.unique(table.local_pref).tolist()) - {ranked}):
                message = f"group {name} ranks LOCAL_PREF {ranked}, but not {listing(others)}"
                yield LOCAL_PREF_NOT_RANKED(message, group.clients)


def expected_things(
    design: Design, table: RouteTable, read: Collection[str] | None = None
) -> Iterator[Finding]:
    """An expectation that matches nothing must not pass. `read` is what was looked for."""
    intent = design.intent
    heard = by_family(table) if intent.expect and read is None else ROUTED
    for expected in intent.expect if len(table) else ():
        looked_for = (prefix for prefix in expected.prefixes if read is None or prefix in read)
        if absent := [prefix for prefix in looked_for if not indexes_of(table, [prefix])]:
            message = f"no gateway hears {counted(len(absent), 'expected prefix')}"
            yield EXPECTATION(f"{message}: {listing(absent)}", prefixes=absent)
        filled = (group for f in heard for group in roles.group_of(intent, f).values())
        if expected.group and expected.group not in filled:
            yield EXPECTATION(
                f"group {expected.group} has an expectation, but no client or no route"
            )


def expected_prefixes(intent: Intent) -> set[str]:
    return {prefix for expected in intent.expect for prefix in expected.prefixes}


CHECKS: tuple[Check, ...] = (
    omissions,
    withheld,
    families,
    originations,
    default_routes,
    local_prefs,
    expected_things,
)
