"""Commands: check, exits, explain and render."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from orr_automation._cli import options
from orr_automation._cli.options import DEFAULT_INTENT, FailOn, Format
from orr_automation._cli.output import emit, finish, progress

app = typer.Typer()


class ExitsFormat(StrEnum):
    TEXT = "text"
    JSON = "json"
    CSV = "csv"
    MARKDOWN = "markdown"


class ExplainFormat(StrEnum):
    TEXT = "text"
    JSON = "json"
    MARKDOWN = "markdown"


@app.command()
def check(
    intent: options.IntentFile = DEFAULT_INTENT,
    routes: options.RoutesFile = None,
    against: options.OlderIntent = None,
    form: options.OutputFormat = Format.TEXT,
    fail_on: options.Threshold = FailOn.ERROR,
    allow_truncated: options.AllowTruncated = False,
) -> None:
    """Judge a design, or a change, offline."""
    from orr_automation._api import analyse
    from orr_automation._api.load import load_intent, load_routes

    new = load_intent(intent)
    old = load_intent(against) if against else None
    table = (
        load_routes(routes, new, against=old, allow_truncated=allow_truncated) if routes else None
    )
    with progress() as show:
        result = analyse.check(new, table, against=old, progress=show)
    finish(result, form, fail_on)


@app.command()
def exits(
    routes: options.RequiredRoutesFile,
    intent: options.IntentFile = DEFAULT_INTENT,
    router: Annotated[list[str] | None, typer.Option(help="Only this router; repeats.")] = None,
    prefix: Annotated[list[str] | None, typer.Option(help="Only this prefix; repeats.")] = None,
    vrf: Annotated[
        list[str] | None, typer.Option(help="Only this VRF or route distinguisher; repeats.")
    ] = None,
    form: Annotated[ExitsFormat, typer.Option("--format")] = ExitsFormat.TEXT,
    allow_truncated: options.AllowTruncated = False,
) -> None:
    """List predicted and ideal exits."""
    from orr_automation._api import analyse
    from orr_automation._api.load import load_intent, load_routes
    from orr_automation._reports.exits import exit_lines

    loaded = load_intent(intent)
    table = load_routes(routes, loaded, allow_truncated=allow_truncated)
    for omission in table.omissions:
        print(f"warning: {omission}", file=sys.stderr)
    rows, doubts = analyse.exits_and_doubts(loaded, table, router or (), prefix or (), vrf or ())
    emit(f"{line}\n" for line in exit_lines(rows, form.value, unchecked=bool(doubts)))
    for each in doubts:
        print(f"unchecked: {each.code}: {each.message}", *each.details, sep="; ", file=sys.stderr)
    raise typer.Exit(3 if doubts else 0)


@app.command()
def explain(
    routes: options.RequiredRoutesFile,
    router: Annotated[str, typer.Option(help="The router to explain.")],
    prefix: Annotated[str, typer.Option(help="The prefix to explain.")],
    intent: options.IntentFile = DEFAULT_INTENT,
    vrf: Annotated[str | None, typer.Option(help="The VRF or route distinguisher.")] = None,
    form: Annotated[ExplainFormat, typer.Option("--format")] = ExplainFormat.TEXT,
    allow_truncated: options.AllowTruncated = False,
) -> None:
    """Show each candidate path, and the step or policy term that stopped it."""
    from orr_automation._api import analyse
    from orr_automation._api.load import load_intent, load_routes
    from orr_automation._reports.explanation import explanation_lines

    loaded = load_intent(intent)
    table = load_routes(routes, loaded, allow_truncated=allow_truncated)
    explanation = analyse.explain(loaded, table, router=router, prefix=prefix, vrf=vrf)
    if form == ExplainFormat.JSON:
        emit((explanation.model_dump_json(indent=2), "\n"))
    else:
        emit(f"{line}\n" for line in explanation_lines(explanation, form == ExplainFormat.MARKDOWN))
    raise typer.Exit(3 if explanation.unchecked else 0)


@app.command()
def render(
    out: Annotated[Path, typer.Option(help="The folder for <router>.conf.")],
    intent: options.IntentFile = DEFAULT_INTENT,
) -> None:
    """Write each router's config."""
    from orr_automation._api import analyse
    from orr_automation._api.load import load_intent
    from orr_automation._model.files import file_name, write_all
    from orr_automation._model.wording import counted, listing

    configs = analyse.render(load_intent(intent))
    write_all({out / f"{file_name(router)}.conf": text for router, text in configs.items()})
    written = {f"{file_name(router)}.conf" for router in configs}
    if others := sorted({path.name for path in out.glob("*.conf")} - written):
        print(f"warning: {out} also holds {listing(others)}, of no router here", file=sys.stderr)
    print(f"wrote {counted(len(configs), 'config')} to {out}")
