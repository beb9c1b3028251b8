"""What a failure does to the exits of VRFs."""

from collections import Counter

import numpy as np

from orr_automation._analysis.checks.stability import unsettled
from orr_automation._analysis.prediction import NONE
from orr_automation._analysis.vpn.checks import Flags, unmet
from orr_automation._analysis.vpn.exits import VrfExits
from orr_automation._analysis.whatif.impact import CUT_OFF, LOST, Impact, Loss
from orr_automation._model.findings import SAMPLE
from orr_automation._reference.design import Design
from orr_automation._reference.stability import Verdict


def load_of(found: VrfExits) -> Counter[str]:
    """Exits by gateway."""
    routed = found.exit != NONE
    counts = np.bincount(found.exit[routed], found.weights[routed], len(found.routers))
    return Counter({name: int(n) for name, n in zip(found.routers, counts, strict=True) if n})


def add_vrfs(impact: Impact, before: VrfExits, failed: Design, down: frozenset[str]) -> None:
    after = VrfExits(failed, before.classes, down)
    both = (before.exit != NONE) & (after.exit != NONE)
    impact.moved_exits += int(before.weights[both & (before.exit != after.exit)].sum())
    impact.add_costs((after.cost - before.cost)[both], before.weights[both])
    impact.load_change.update(load_of(after))
    impact.load_change.subtract(load_of(before))
    lost = (before.exit != NONE) & (after.exit == NONE) & after.up
    lost &= after.verdict == Verdict.STABLE
    _add(impact.losses[LOST], after, lost & (after.ideal != NONE))
    _add(impact.losses[CUT_OFF], after, lost & (after.ideal == NONE))
    # What one distinguisher does alone is counted with the prefixes.
    own = after.by_reference & (before.verdict != after.verdict)
    for code, where in unsettled(after.verdict, np.zeros_like(own)).items():
        if not impact.losses[code.name].prefixes:
            _add(impact.losses[code.name], after, where & own)
    for expected in failed.intent.expect:
        for (what, now), (_, was) in zip(
            unmet(after, expected), unmet(before, expected), strict=True
        ):
            _add(impact.unmet[what], after, now & ~was, expected.prefixes)


def _add(loss: Loss, found: VrfExits, cells: Flags, prefixes: tuple[str, ...] = ()) -> None:
    if not cells.any():
        return
    classes, imports = found.classes, found.classes.imports
    asked, sizes = classes.among(prefixes)
    sizes = sizes[found.class_of]
    cells = cells & (sizes > 0)
    destinations = np.flatnonzero(classes.of_classes(found.class_of[cells]) & asked)
    routers = (found.routers[each] for each in np.unique(found.router[cells]))
    sample = map(imports.prefix, destinations[:SAMPLE].tolist())
    loss.add(len(destinations), sample, int(sizes[cells].sum()), routers)
