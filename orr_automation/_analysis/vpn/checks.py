"""Each VRF's exits against the ideal, and against the intent's expectations."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.checks import exits as codes
from orr_automation._analysis.checks import stability
from orr_automation._analysis.prediction import NONE
from orr_automation._analysis.vpn.exits import VrfExits
from orr_automation._analysis.vpn.imports import Imports
from orr_automation._model import roles
from orr_automation._model.findings import SAMPLE, Code, Finding
from orr_automation._model.intent import Expectation
from orr_automation._model.values import VPN_FAMILIES
from orr_automation._model.wording import counted, listing
from orr_automation._reference.stability import Verdict
from orr_automation._reference.tables import is_vpn

NOT_IMPORTED = Code(
    "not-imported",
    "info",
    "No VRF of the intent imports these VPN routes, so no VRF is judged on them.",
    "Give the routes `route_targets`, and the VRFs `import`.",
)

Flags = NDArray[np.bool_]


def extra_cost(found: VrfExits) -> NDArray[np.float64]:
    """By cell; 0 where the exit is the ideal one."""
    return np.where(found.exit != found.ideal, np.nan_to_num(found.cost - found.ideal_cost), 0)


def vrf_findings(found: VrfExits) -> Iterator[Finding]:
    stable, routed, extra = found.verdict == Verdict.STABLE, found.exit != NONE, extra_cost(found)
    lost = stable & ~routed & ((found.ideal != NONE) | _cut_off(found))
    yield from finding(found, codes.NO_ROUTE, lost, "no route, although a PE exports one")
    yield from finding(
        found, codes.SUBOPTIMAL_EXIT, extra > 0, "the exit is farther than the ideal one"
    )
    hidden = found.outranked & (found.exit != found.ideal) & (extra <= 0)
    yield from finding(
        found, codes.PATH_HIDING, hidden, "a path with better attributes never arrives"
    )
    # What one distinguisher does alone is reported with its cure.
    for code, verdict in (
        (stability.MULTIPLE_OUTCOMES, Verdict.MULTIPLE),
        (stability.UNDECIDED, Verdict.UNDECIDED),
    ):
        what = f"the VRF's choice has {stability.KINDS[code]}"
        yield from finding(found, code, found.by_reference & (found.verdict == verdict), what)
    yield from expectation_findings(found)
    yield from _not_imported(found.classes.imports)


def expectation_findings(found: VrfExits) -> Iterator[Finding]:
    for expected in found.design.intent.expect:
        for what, where in unmet(found, expected):
            yield from finding(found, codes.EXPECTATION, where, what, expected.prefixes)


def unmet(found: VrfExits, expected: Expectation) -> Iterator[tuple[str, Flags]]:
    """What an expectation asks, and the cells in which it would not hold."""
    intent, named = found.design.intent, set(expected.routers)
    for family in VPN_FAMILIES if expected.group else ():
        named |= {
            n for n, group in roles.group_of(intent, family).items() if group == expected.group
        }
    everywhere = not (expected.group or expected.routers)
    bound = np.array([everywhere or name in named for name in found.routers])[found.router]
    bound &= found.up & (found.verdict != Verdict.MULTIPLE)
    if expected.gateways:
        allowed = np.array([*(name in expected.gateways for name in found.routers), False])
        yield codes.asks_gateways(expected), bound & ~allowed[found.exit]
    if expected.max_extra_cost is not None:
        lost = (found.exit == NONE) & (found.ideal != NONE)
        yield (
            codes.asks_cost(expected),
            bound & (lost | (extra_cost(found) > expected.max_extra_cost)),
        )


def finding(
    found: VrfExits, code: Code, where: Flags, what: str, prefixes: tuple[str, ...] = ()
) -> Iterator[Finding]:
    """One for all these cells, if there are any; with `prefixes`, only on those."""
    if not where.any():
        return
    classes, imports = found.classes, found.classes.imports
    asked, sizes = classes.among(prefixes)
    cells = np.flatnonzero(where & (sizes[found.class_of] > 0))
    if not len(cells):
        return
    vrfs = [imports.vrfs[each] for each in np.unique(found.vrf[cells]).tolist()]
    destinations = np.flatnonzero(classes.of_classes(found.class_of[cells]) & asked)
    who = listing((f"{each.router} in VRF {each.name}" for each in vrfs), 3)
    extra, weights = extra_cost(found)[cells], sizes[found.class_of[cells]]
    worst = cells[extra.argmax()]
    taken, ideal = ((*found.routers, "none")[each[worst]] for each in (found.exit, found.ideal))
    router, name, _ = imports.vrfs[found.vrf[worst]]
    first = destinations[classes.class_of[destinations] == found.class_of[worst]][0]
    example = f"{router} to {imports.prefix(first)} in {name}"
    details = [f"for example {example}: exit {taken}, ideal {ideal}"]
    if extra.max() > 0:
        weights = weights * (extra > 0)
        mean = (extra * weights).sum() / weights.sum()
        details = [
            f"{counted(int(weights.sum()), 'exit')}, on average {mean:,.1f} over the ideal cost",
            f"worst: {example} exits at {taken}, not {ideal}, for {extra.max():,.0f} more",
        ]
    yield code(
        f"{who}, on {counted(len(destinations), 'prefix')}: {what}",
        (each.router for each in vrfs),
        dict.fromkeys(map(imports.prefix, destinations[:SAMPLE].tolist())),
        count=len(destinations),
        details=details,
    )


def _cut_off(found: VrfExits) -> Flags:
    """A VRF whose PE reaches none of those that export the prefix. Policy is then no excuse."""
    far = np.zeros(len(found.exit), np.bool_)
    imports, table = found.imports, found.imports.table
    for cell in np.flatnonzero((found.ideal == NONE) & found.up).tolist():
        rows = imports.paths(found.examples[found.class_of[[cell]]])
        network = found.network(table.nlri(imports.nlri[rows[0]]).family)
        gateways = network.speakers.keys() & {table.gateways[each] for each in table.gateway[rows]}
        router = found.routers[found.router[cell]]
        far[cell] = bool(gateways) and not any(network.reaches(router, each) for each in gateways)
    return far


def _not_imported(imports: Imports) -> Iterator[Finding]:
    table = imports.table
    left = is_vpn(table)
    left[imports.nlri[imports.rows]] = False
    if count := int(left.sum()):
        sample = (str(table.nlri(index)) for index in np.flatnonzero(left)[:SAMPLE].tolist())
        note = NOT_IMPORTED(
            f"no VRF imports {counted(count, 'VPN prefix')}", (), sample, count=count
        )
        yield note
