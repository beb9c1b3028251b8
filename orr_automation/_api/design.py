"""A better intent."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import NamedTuple

from pydantic import JsonValue
from yaml import YAMLError

from orr_automation._analysis.grouping.cures import Cure, no_design
from orr_automation._analysis.grouping.designer import Designer, Edits, Option, applied
from orr_automation._analysis.grouping.measure import measure
from orr_automation._api import analyse
from orr_automation._api.load import load_intent
from orr_automation._model import roles
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.files import write_text
from orr_automation._model.findings import Result, Section
from orr_automation._model.intent import Intent
from orr_automation._model.progress import Progress, silent
from orr_automation._model.routes import RouteTable
from orr_automation._model.traffic import Traffic
from orr_automation._readers.editing import block, edited, scalars
from orr_automation._readers.text import read_text
from orr_automation._readers.traffic import read_traffic
from orr_automation._reference.design import Design

_log = logging.getLogger("orr")
_FILE_KEYS = (("include",), ("igp", "topology"), ("igp", "topology", "file"))


class _Draft(NamedTuple):
    edits: Edits
    design: Design
    result: Result
    refused: bool


def design(
    intent_file: Path | str,
    routes: RouteTable,
    *,
    out: Path | str | None = None,
    groups: int | None = None,
    max_extra_cost: float | None = None,
    radius: int | None = None,
    angles: bool = False,
    backups: int = 1,
    traffic_file: Path | str | None = None,
    progress: Progress = silent,
) -> Result:
    """Regroup an intent's clients, and judge the result as `check` does.

    Ask for one thing: a number of `groups`, the fewest groups for a mean `max_extra_cost` per exit
    or for an IGP `radius`, or fitted `angles`. If the new intent passes, it is written to `out`
    with the file's comments and order kept.

    >>> design("intent.yaml", routes, groups=2, out="designed.yaml").status()
    0
    """
    if [groups, max_extra_cost, radius, angles or None].count(None) != 3:
        raise InputError(Problem("give one of --groups, --max-extra-cost, --radius and --angles"))
    numbers = max_extra_cost or 0, radius or 0, backups
    if (groups is not None and groups < 1) or not all(number >= 0 for number in numbers):
        raise InputError(Problem("groups must be 1 or more, and the other numbers 0 or more"))
    intent = load_intent(intent_file)
    given = analyse.deploy(intent, routes).design
    traffic = (
        read_traffic(Path(traffic_file), intent, routes) if traffic_file else Traffic(len(routes))
    )
    designer = Designer(intent, routes, traffic)
    most, roots = _room(designer, routes)
    if not angles and most < min(groups or 1, len(intent.routers)):
        message = f"the reflectors' platforms have room for {max(most, 0)} more groups"
        raise InputError(Problem(message))

    def attempt(options: list[Option]) -> tuple[_Draft, tuple[float, float]]:
        edits = (
            designer.angle_edits()
            if angles
            else designer.root_edits(options[-1], min(backups, roots - 1), radius)
        )
        draft = _cured(designer, edits, routes, progress)
        return draft, measure(draft.design, routes, designer.clients, traffic)

    if radius is not None:
        options = [designer.within(radius)]
    else:
        options = [] if angles else designer.options(groups or most, max_extra_cost)
    draft, figure = attempt(options)
    while max_extra_cost is not None and figure[0] / designer.volume > max_extra_cost + 1e-9:
        # The search's shortcut promised too much, so ask it for that much more.
        goal = max(max_extra_cost - (figure[0] - options[-1].extra_cost) / designer.volume, 0)
        more = designer.options(most, goal, options) if options[-1].extra_cost else options
        if len(more) == len(options):
            mean = figure[0] / designer.volume
            message = f"no grouping found meets {max_extra_cost:g}; the last one gives {mean:.3g}"
            raise InputError(Problem(message, hint="allow more, or send ADD-PATH"))
        draft, figure = attempt(options := more)
    edits, result = draft.edits, draft.result
    figures = {
        name: figure if each is draft.design else measure(each, routes, designer.clients, traffic)
        for name, each in _alternatives(designer, routes, given, draft.design)
    }
    written = out is not None and not result.status()
    if out is not None and written:
        _write(Path(intent_file), Path(out), edits, draft.design.intent)
    summary: dict[str, JsonValue] = {
        "clients": len(designer.clients),
        "groups": len({keys[1] for keys, value in edits.items() if keys[0] == "groups" and value}),
        "groups_kept": [name for name in intent.groups if name in designer.kept],
        "groups_replaced": [name for name in intent.groups if name not in designer.kept],
        "extra_cost_plain": round(figures["plain reflection"][0], 2),
        "extra_cost_before": round(figures["as given"][0], 2),
        "extra_cost": round(figures["designed"][0], 2),
        "mean_extra_cost": round(figure[0] / designer.volume, 4),
        "written": str(out) if written else None,
    }
    section = _trade_off(figures, options, designer.volume)
    findings = (*no_design(designer, result.findings), *result.findings)
    return Result(command="design", summary=summary, findings=findings, sections=(section,))


def _cured(designer: Designer, edits: Edits, routes: RouteTable, progress: Progress) -> _Draft:
    """The edits, with all paths for the routers that need them if that makes the design pass."""

    def drafted(changes: Edits) -> _Draft:
        intent = applied(designer.intent, changes)
        deployment = analyse.deploy(intent, routes)
        if changes is edits:
            deployment.require_supported()
        result = analyse.judge(deployment, routes, progress=progress).result()
        return _Draft(changes, deployment.design, result, bool(deployment.refused))

    best = last = drafted(edits)
    cure = Cure()
    # A router that moves to its ideal exit can start a loop with the next one, so look again.
    while (wider := cure.widened(designer, last.result.findings)) != cure:
        cure = wider
        last = drafted(cure.edits(designer, edits))
        if not (last.result.status() or last.refused):
            best = last
    return best


def _room(designer: Designer, routes: RouteTable) -> tuple[int, int]:
    """How many more views all reflectors can hold, and how many roots each."""
    bare = applied(designer.intent, designer.edits({"rest": {"clients": designer.clients}}))
    views, roots = [len(designer.intent.routers)], [len(designer.intent.routers)]
    for name, target in analyse.deploy(bare, routes).targets.items():
        if name in roles.reflectors(bare):
            can, neighbors = target.capabilities, target.speaker.neighbors
            used = {(n.family, n.view) for n in neighbors if n.view.by != "own"}
            if can.max_views is not None:
                views.append((can.max_views - len(used)) // len(roles.families(bare)))
            roots += [can.max_roots] if can.max_roots else []
    return min(views), min(roots)


def _alternatives(
    designer: Designer, routes: RouteTable, given: Design, designed: Design
) -> Iterator[tuple[str, Design]]:
    def with_group(**keys: object) -> Design:
        edits = designer.edits({"rest": {"clients": designer.clients, **keys}})
        if not keys:
            edits = {path: value for path, value in edits.items() if path[0] == "groups"}
        return analyse.deploy(applied(designer.intent, edits), routes).design

    yield "plain reflection", with_group()
    yield "as given", given
    yield "designed", designed
    yield "ADD-PATH 2", with_group(add_path=2)
    yield "ADD-PATH all", with_group(add_path="all")


def _trade_off(
    figures: dict[str, tuple[float, float]], options: list[Option], volume: float
) -> Section:
    rows = list(figures.items())
    rows[2:2] = [
        (f"K = {len(option.roots)}", (option.extra_cost, option.paths_held)) for option in options
    ]
    plain = figures["plain reflection"][0]
    return Section(
        title="Extra IGP cost over the ideal, for the regrouped clients",
        columns=("design", "extra cost", "per exit", "% of plain", "paths per client"),
        rows=tuple(
            (
                name,
                round(cost),
                round(cost / volume, 2),
                round(100 * cost / plain, 1) if plain else None,
                round(held),
            )
            for name, (cost, held) in rows
        ),
    )


def _write(source: Path, out: Path, edits: Edits, designed: Intent) -> None:
    """Edit the file's own text if that gives the design, and else write the design out in full."""
    if (text := _edited(source, out, edits, designed)) is None:
        cause = "what changes is behind an anchor, an include or an unusual spelling"
        if out.exists() and out.samefile(source):
            hint = "give another --out, to have the whole intent written there"
            raise InputError(Problem(f"cannot edit it in place: {cause}", str(source), hint=hint))
        _log.warning("%s is written in full and without comments, as %s", out, cause)
        data = designed.model_dump(mode="json", exclude_defaults=True)
        text = "".join(f"{line}\n" for line in block(data))
    write_text(out, text.replace("\n", "\r\n") if b"\r\n" in source.read_bytes() else text)


def _edited(source: Path, out: Path, edits: Edits, designed: Intent) -> str | None:
    text = read_text(source)
    moved: Edits = {}
    if source.resolve().parent != out.resolve().parent:
        for keys in _FILE_KEYS:
            files = [
                os.path.relpath(source.parent / file, out.parent) for file in scalars(text, keys)
            ]
            if files:
                moved[keys] = files if keys == ("include",) else files[0]
    # Read it back beside its final place, where the files that it refers to must be found.
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with NamedTemporaryFile("w", encoding="utf-8", dir=out.parent, suffix=".yaml") as draft:
            text = edited(text, moved | edits)
            draft.write(text)
            draft.flush()
            return text if load_intent(draft.name) == designed else None
    except (InputError, YAMLError, ValueError):
        return None
    except OSError as error:
        raise InputError(Problem(f"cannot write: {error.strerror}", str(out))) from error
