"""Commands: design and report."""

from pathlib import Path
from typing import Annotated

import typer

from orr_automation._cli import options
from orr_automation._cli.options import DEFAULT_INTENT, Format
from orr_automation._cli.output import finish, progress

app = typer.Typer()


@app.command()
def design(
    intent: options.IntentFile = DEFAULT_INTENT,
    routes: options.RoutesFile = None,
    out: Annotated[Path | None, typer.Option(help="Where to write the new intent.")] = None,
    groups: Annotated[int | None, typer.Option(help="Make this many groups.")] = None,
    max_extra_cost: Annotated[
        float | None, typer.Option(help="Make the fewest groups for this mean extra cost per exit.")
    ] = None,
    radius: Annotated[
        int | None, typer.Option(help="Make the fewest groups within this IGP cost of their roots.")
    ] = None,
    angles: Annotated[bool, typer.Option("--angles", help="Fit angles to the topology.")] = False,
    backups: Annotated[int, typer.Option(help="Backup roots per group.")] = 1,
    traffic: Annotated[Path | None, typer.Option(help="A CSV of router,prefix,traffic.")] = None,
    form: options.OutputFormat = Format.TEXT,
    allow_truncated: options.AllowTruncated = False,
) -> None:
    """Choose groups and roots, or angles, for the least extra cost."""
    from orr_automation._api import design as api
    from orr_automation._api.load import load_intent, load_routes

    table = (
        load_routes(routes, load_intent(intent), allow_truncated=allow_truncated)
        if routes
        else None
    )
    with progress() as show:
        result = api.design(
            intent,
            table,
            out=out,
            groups=groups,
            max_extra_cost=max_extra_cost,
            radius=radius,
            angles=angles,
            backups=backups,
            traffic_file=traffic,
            progress=show,
        )
    finish(result, form)


@app.command()
def report(
    out: Annotated[Path, typer.Option(help="The HTML file to write.")],
    intent: options.IntentFile = DEFAULT_INTENT,
    routes: options.RoutesFile = None,
    against: options.OlderIntent = None,
    snapshot: Annotated[
        Path | None, typer.Option(help="Add what routers were seen to hold.")
    ] = None,
    prefix: Annotated[
        list[str] | None, typer.Option(help="Also trace this prefix; repeats.")
    ] = None,
    failures: Annotated[bool, typer.Option(help="Sweep all single failures.")] = True,
    allow_truncated: options.AllowTruncated = False,
) -> None:
    """Write one self-contained HTML page for a change review."""
    from orr_automation._api import report as api
    from orr_automation._api.load import load_intent, load_routes, load_snapshot
    from orr_automation._model.files import write_text

    loaded, old = load_intent(intent), load_intent(against) if against else None
    with progress() as show:
        html = api.report(
            loaded,
            load_routes(routes, loaded, against=old, allow_truncated=allow_truncated)
            if routes
            else None,
            against=old,
            snapshot=load_snapshot(snapshot) if snapshot else None,
            prefixes=prefix or (),
            failures=failures,
            title=f"{intent.name}, AS {loaded.asn}",
            progress=show,
        )
    write_text(out, html)
    print(f"wrote {out}")
