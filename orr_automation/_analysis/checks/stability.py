"""Prefixes without one stable outcome: what happens, why, and the cheapest cure."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.audit import Audit
from orr_automation._analysis.prediction import Prediction
from orr_automation._model import roles
from orr_automation._model.findings import WAIVABLE, Code, Finding
from orr_automation._model.intent import Group, Intent
from orr_automation._model.routes import RouteTable
from orr_automation._model.values import FAMILIES, AddPath
from orr_automation._model.wording import counted, listing
from orr_automation._reference.decision import Path, losers
from orr_automation._reference.design import Design
from orr_automation._reference.propagation import Move, Propagation
from orr_automation._reference.stability import Verdict

OSCILLATION = Code(
    "oscillation",
    "error",
    "The prefix has no stable state: routers change their choice for ever (RFC 3345).",
    "The finding names a cure that was checked by computation.",
)
MULTIPLE_OUTCOMES = Code(
    "multiple-outcomes",
    "warning",
    "The prefix has several stable states, and timing picks one.",
    "The finding names a cure that was checked by computation.",
)
MAY_NOT_SETTLE = Code(
    "may-not-settle",
    "warning",
    "The prefix has one stable state, but with some timing the routers cycle and never reach it.",
    "The finding names a cure that was checked by computation.",
)
UNDECIDED = Code(
    "undecided",
    "error",
    "The search for stable states ran out of budget, so nothing is claimed about the prefix.",
    "More ADD-PATH leaves fewer choices to search; the finding names a mode that decides it.",
    unchecked=True,
)
KINDS = {
    OSCILLATION: "no stable state",
    MULTIPLE_OUTCOMES: "several stable states",
    MAY_NOT_SETTLE: "a cycle beside the stable state",
    UNDECIDED: "a stability that could not be decided",
}
CURES: tuple[AddPath, ...] = ("group-best", "all")
TRACED = 20
"""Classes of one cause whose routers are looked up."""

Realise = Callable[[Intent], tuple[Design, bool]]
"""An intent's design, and whether its platforms can run it."""


def unsettled(
    verdicts: NDArray[np.int8], may_cycle: NDArray[np.bool_]
) -> dict[Code, NDArray[np.bool_]]:
    return {
        OSCILLATION: verdicts == Verdict.OSCILLATES,
        MULTIPLE_OUTCOMES: verdicts == Verdict.MULTIPLE,
        MAY_NOT_SETTLE: may_cycle,
        UNDECIDED: verdicts == Verdict.UNDECIDED,
    }


def stability_findings(
    audit: Audit, realise: Realise
) -> Iterator[tuple[Finding, NDArray[np.intp]]]:
    """Each finding with the indexes of all its prefixes."""
    prediction = audit.prediction
    found = unsettled(audit.verdicts, audit.may_cycle)
    classes = np.flatnonzero(np.any(list(found.values()), axis=0))
    if not len(classes):
        return
    table = prediction.table.only(prediction.examples[classes])
    without_med = prediction.on(replace(table, med=np.zeros_like(table.med))).settles().tolist()
    cures = _cures(prediction.design.intent, table, realise)
    for code, where in found.items():
        causes = defaultdict(list)
        for place in np.flatnonzero(where[classes]).tolist():
            causes[without_med[place], cures[place]].append(int(classes[place]))
        for (med, cure), same in causes.items():
            traces = list(_traces(prediction, same[:TRACED], code))
            routers = {router for involved, _ in traces for router in involved}
            prefixes = audit.prefixes(np.array(same))
            message = f"{counted(len(prefixes), 'prefix')} with {KINDS[code]}"
            if code is not UNDECIDED:
                why = "MED causes it" if med else "MED is not the cause"
                message += f" among {listing(sorted(routers))}; {why}"
            sample = (prediction.table.prefixes[int(index)] for index in prefixes[:WAIVABLE])
            details = traces[0][1]
            message += f"; {cure}"
            yield code(message, routers, sample, count=len(prefixes), details=details), prefixes


def _cures(intent: Intent, table: RouteTable, realise: Realise) -> list[str]:
    """For each prefix, the first remedy that settles it and that the platforms can run."""
    cures = ["no ADD-PATH mode that these platforms have settles it"] * len(table)
    left, hinted = np.arange(len(table)), set()
    for remedy, changed in _remedies(intent):
        if not len(left):
            break
        design, possible = realise(changed)
        settles = Prediction(design, table.only(left)).settles()
        for index in left[settles].tolist():
            if possible:
                cures[index] = f"cure: {remedy}"
            elif index not in hinted:
                cures[index] += f" (other platforms could do with {remedy})"
                hinted.add(index)
        left = left[~settles] if possible else left
    return cures


def _remedies(intent: Intent) -> Iterator[tuple[str, Intent]]:
    """Cheapest first. Each prefix is judged alone, so listing only these prefixes does as well."""
    keys = {}
    if len(roles.reflectors(intent)) > 1:
        keys["reflector_add_path"] = intent.reflector_add_path
    if intent.confederation:
        keys["confederation.add_path"] = intent.confederation.add_path
    for mode in CURES if keys else ():
        settings = listing(f"`{key}: {mode}`" for key in keys)
        if set(keys.values()) == {"best"}:
            limits = listing(f"`{key}_prefixes`" for key in keys)
            settings += f", limited to these prefixes by {limits} where the platform can"
        yield settings, _between_relays(intent, mode)
    for mode in CURES:
        others = ["`non_client_add_path`"] if _has_non_clients(intent) else []
        settings = listing([*(f"`{key}`" for key in keys), *others, "every client's `add_path`"])
        yield f"`{mode}` for {settings}", _to_all(_between_relays(intent, mode), mode)


def _has_non_clients(intent: Intent) -> bool:
    return bool(set(roles.bgp_routers(intent)) - roles.clients(intent) - roles.reflectors(intent))


def _between_relays(intent: Intent, mode: AddPath) -> Intent:
    update: dict[str, object] = {"reflector_add_path": mode, "reflector_add_path_prefixes": ()}
    if intent.confederation:
        unlimited = {"add_path": mode, "add_path_prefixes": ()}
        update["confederation"] = intent.confederation.model_copy(update=unlimited)
    return intent.model_copy(update=update)


def _to_all(intent: Intent, mode: AddPath) -> Intent:
    unlimited = {"add_path": mode, "add_path_prefixes": ()}
    groups = {name: group.model_copy(update=unlimited) for name, group in intent.groups.items()}
    for family in FAMILIES:
        rest = tuple(roles.clients(intent) - roles.group_of(intent, family).keys())
        groups[f"ungrouped {family}"] = Group(clients=rest, add_path=mode, families=(family,))
    return intent.model_copy(update={"groups": groups, "non_client_add_path": mode})


def _traces(
    prediction: Prediction, classes: list[int], code: Code
) -> Iterator[tuple[set[str], list[str]]]:
    """For each class, the routers involved, and lines that show what they do."""
    table, names = prediction.table, (*prediction.routers, "none")
    states = defaultdict(list)
    for number, exits in (
        prediction.outcomes(np.array(classes)) if code is MULTIPLE_OUTCOMES else ()
    ):
        states[number].append(exits.tolist())
    for number in classes:
        nlri = table.nlri(index := int(prediction.examples[number]))
        if code is UNDECIDED:
            yield set(), []
        elif code is MULTIPLE_OUTCOMES:
            found = sorted(states[number])
            columns = [n for n, each in enumerate(zip(*found, strict=True)) if len(set(each)) > 1]
            lines = [
                f"state {place} of {nlri}: "
                + listing(f"{names[column]} exits at {names[state[column]]}" for column in columns)
                for place, state in enumerate(found[:4], 1)
            ]
            yield {names[column] for column in columns}, lines
        else:
            moves = Propagation(prediction.network(nlri.family), table.routes(index)).cycle()
            steps = list(dict.fromkeys(map(_describe, moves)))
            lines = [f"{place}. {step}" for place, step in enumerate(steps[:12], 1)]
            yield {move.router for move in moves}, [f"the cycle of {nlri}:", *lines]


def _describe(move: Move) -> str:
    lost = dict(losers(move.selection.decision, move.held))
    reasons = {
        f"{path.gateway} loses on {lost[path]}" if path in lost else f"{path.gateway} is withdrawn"
        for path in move.before - move.after
    }
    because = f": {listing(sorted(reasons))}" if reasons else ""
    return f"{move.router} moves from {_paths(move.before)} to {_paths(move.after)}{because}"


def _paths(paths: Iterable[Path]) -> str:
    routes = sorted({(path.gateway, path.route.as_path, path.route.med) for path in paths})
    return listing(f"{at} (AS path {path}, MED {med})" for at, path, med in routes) or "no path"
