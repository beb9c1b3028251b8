"""Commands: plan, push, rollback, collect, validate and drift."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from orr_automation._cli import options
from orr_automation._cli.dialogue import Dialogue
from orr_automation._cli.options import DEFAULT_INTENT, FailOn, Format
from orr_automation._cli.output import finish, progress
from orr_automation._model.errors import InputError
from orr_automation._tasks.defaults import HOLD, SAMPLE, TIMEOUT

if TYPE_CHECKING:
    from nornir.core import Nornir

    from orr_automation._model.intent import Intent
    from orr_automation._model.routes import RouteTable

app = typer.Typer()

Limit = Annotated[
    list[str] | None, typer.Option(help="Only these routers: names or patterns; repeats.")
]
Skip = Annotated[
    list[str] | None, typer.Option(help="Go on without this router, which is down; repeats.")
]
AcceptLoss = Annotated[
    list[str] | None,
    typer.Option(help="This router may lose routes, or all its sessions at once; repeats."),
]
Configs = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Read this config backup, and no router.")
]
Prefixes = Annotated[
    list[str] | None, typer.Option("--prefix", help="Read only this prefix; repeats.")
]
Sample = Annotated[
    int, typer.Option(min=0, help="Read this many prefixes, and those under `expect`; 0 reads all.")
]
JournalFolder = Annotated[
    Path | None,
    typer.Option(
        envvar="ORR_JOURNAL",
        help="The folder for the lock and earlier configs. [default: .orr beside the inventory]",
    ),
]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask; needed without a terminal.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the diff, and change nothing.")]
Timeout = Annotated[float, typer.Option(min=0, help="Seconds for each wave to converge.")]


@app.command()
def plan(
    intent: options.IntentFile = DEFAULT_INTENT,
    inventory: options.InventoryFile = None,
    configs: Configs = None,
    routes: options.RoutesFile = None,
    out: Annotated[Path | None, typer.Option(help="Save the plan for `push --plan`.")] = None,
    limit: Limit = None,
    skip: Skip = None,
    accept_loss: AcceptLoss = None,
    prefixes: Prefixes = None,
    sample: Sample = SAMPLE,
    form: options.OutputFormat = Format.TEXT,
    fail_on: options.Threshold = FailOn.ERROR,
    allow_truncated: options.AllowTruncated = False,
) -> None:
    """Show each router's edit, what it does to exits and sessions, and the waves."""
    from orr_automation._api import deploy

    loaded, table = _load(intent, routes, allow_truncated)
    with progress() as show:
        planned = deploy.plan(
            loaded,
            None if configs else _nornir(intent, inventory),
            configs=configs,
            routes=table,
            limit=limit or (),
            skip=skip or (),
            accept_loss=accept_loss or (),
            prefixes=prefixes or (),
            sample=sample,
            progress=show,
        )
    if out:
        deploy.save(planned, out)
    finish(planned.result, form, fail_on)


@app.command()
def push(
    intent: options.IntentFile = DEFAULT_INTENT,
    inventory: options.InventoryFile = None,
    routes: options.RoutesFile = None,
    plan: Annotated[Path | None, typer.Option(help="Push this saved plan, or nothing.")] = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    limit: Limit = None,
    skip: Skip = None,
    accept_loss: AcceptLoss = None,
    prefixes: Prefixes = None,
    sample: Sample = SAMPLE,
    timeout: Timeout = TIMEOUT,
    hold: Annotated[
        float, typer.Option(min=0, help="Seconds that the exits must stay right.")
    ] = HOLD,
    revert_in: Annotated[
        int | None, typer.Option(min=1, help="Revert timer in seconds. [default: long enough]")
    ] = None,
    accept_client_rollback: Annotated[
        bool,
        typer.Option("--accept-client-rollback", help="Push to routers without a revert timer."),
    ] = False,
    adopt: Annotated[
        bool, typer.Option("--adopt", help="Let orr edit config files that you wrote, on BIRD.")
    ] = False,
    journal: JournalFolder = None,
    form: options.OutputFormat = Format.TEXT,
    fail_on: Annotated[
        FailOn, typer.Option(help="The least severity that stops the push.")
    ] = FailOn.ERROR,
    allow_truncated: options.AllowTruncated = False,
) -> None:
    """Deploy the intent as one transaction."""
    from orr_automation._api import deploy

    loaded, table = _load(intent, routes, allow_truncated)
    with Dialogue(yes, form, fail_on) as dialogue:
        result = deploy.push(
            loaded,
            _nornir(intent, inventory),
            journal=journal or _journal(intent, inventory),
            plan=deploy.load_plan(plan) if plan else None,
            routes=table,
            limit=limit or (),
            skip=skip or (),
            accept_loss=accept_loss or (),
            prefixes=prefixes or (),
            sample=sample,
            approve=dialogue.approve,
            dry_run=dry_run,
            accept_client_rollback=accept_client_rollback,
            adopt=adopt,
            timeout=timeout,
            hold=hold,
            revert_in=revert_in,
            progress=dialogue.progress,
        )
    dialogue.finish(result, fail_on if dry_run else FailOn.ERROR)


@app.command()
def rollback(
    intent: options.IntentFile = DEFAULT_INTENT,
    inventory: options.InventoryFile = None,
    number: Annotated[
        int | None, typer.Option("--push", help="The push's number. [default: the last]")
    ] = None,
    unfinished: Annotated[
        bool, typer.Option("--unfinished", help="Only clean up after a crash.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Also overwrite what others have changed since.")
    ] = False,
    yes: Yes = False,
    dry_run: DryRun = False,
    skip: Skip = None,
    timeout: Timeout = TIMEOUT,
    journal: JournalFolder = None,
    form: options.OutputFormat = Format.TEXT,
) -> None:
    """Undo the last push, whether it finished or crashed."""
    from orr_automation._api import deploy

    with Dialogue(yes, form) as dialogue:
        result = deploy.rollback(
            _nornir(intent, inventory),
            journal=journal or _journal(intent, inventory),
            number=number,
            unfinished=unfinished,
            force=force,
            skip=skip or (),
            approve=dialogue.approve,
            dry_run=dry_run,
            timeout=timeout,
            progress=dialogue.progress,
        )
    dialogue.finish(result)


@app.command()
def collect(
    out: Annotated[Path, typer.Option(help="The snapshot to write.")],
    intent: options.IntentFile = DEFAULT_INTENT,
    inventory: options.InventoryFile = None,
    routes: options.RoutesFile = None,
    prefixes: Prefixes = None,
    sample: Sample = 0,
    advertised: Annotated[
        bool, typer.Option("--advertised", help="Also read what each session was sent.")
    ] = False,
    form: options.OutputFormat = Format.TEXT,
    allow_truncated: options.AllowTruncated = False,
) -> None:
    """Save the routers' sessions and paths as a snapshot."""
    from orr_automation._api import deploy
    from orr_automation._model.snapshot_file import format_of
    from orr_automation._tasks.observe import collected

    loaded, table = _load(intent, routes, allow_truncated)
    with progress() as show:
        snapshot = deploy.collect(
            loaded,
            _nornir(intent, inventory),
            routes=table,
            prefixes=prefixes or (),
            sample=sample,
            advertised=advertised,
            progress=show,
        )
    deploy.save(snapshot, out)
    finish(collected(snapshot, format_of(snapshot, out)), form)


@app.command()
def validate(
    intent: options.IntentFile = DEFAULT_INTENT,
    inventory: options.InventoryFile = None,
    snapshot: Annotated[
        Path | None, typer.Option(help="Judge this snapshot or BMP feed, offline.")
    ] = None,
    routes: options.RoutesFile = None,
    prefixes: Prefixes = None,
    sample: Sample = 0,
    form: options.OutputFormat = Format.TEXT,
    fail_on: options.Threshold = FailOn.ERROR,
    allow_truncated: options.AllowTruncated = False,
) -> None:
    """Compare the routers' exits and forwarding with the predicted ones."""
    from orr_automation._api import deploy

    loaded, table = _load(intent, routes, allow_truncated)
    try:
        source = snapshot or _nornir(intent, inventory)
    except InputError:  # without routers to ask, a feed among the routes can stand for them
        feeds = [] if inventory else list(filter(deploy.is_feed, routes or ()))
        if len(feeds) != 1:
            raise
        source = Path(feeds[0])
    with progress() as show:
        result = deploy.validate(
            loaded, source, routes=table, prefixes=prefixes or (), sample=sample, progress=show
        )
    finish(result, form, fail_on)


@app.command()
def drift(
    intent: options.IntentFile = DEFAULT_INTENT,
    inventory: options.InventoryFile = None,
    configs: Configs = None,
    limit: Limit = None,
    form: options.OutputFormat = Format.TEXT,
    fail_on: options.Threshold = FailOn.ERROR,
) -> None:
    """Compare running configs, neighbours and the IGP with the intent."""
    from orr_automation._api import deploy

    loaded, _ = _load(intent)
    with progress() as show:
        nornir = None if configs else _nornir(intent, inventory)
        result = deploy.drift(loaded, nornir, configs=configs, limit=limit or (), progress=show)
    finish(result, form, fail_on)


def _load(
    intent: Path, routes: list[str] | None = None, allow_truncated: bool = False
) -> tuple["Intent", "RouteTable | None"]:
    from orr_automation._api.load import load_intent, load_routes

    loaded = load_intent(intent)
    return loaded, load_routes(routes, loaded, allow_truncated=allow_truncated) if routes else None


def _nornir(intent: Path, inventory: Path | None) -> "Nornir":
    from orr_automation._api.deploy import open_inventory

    # With no handler, Python prints what the drivers log, and nobody has scrubbed that.
    logging.getLogger().addHandler(logging.NullHandler())
    return open_inventory(inventory or intent.parent)


def _journal(intent: Path, inventory: Path | None) -> Path:
    place = inventory or intent.parent
    return (place if place.is_dir() else place.parent) / ".orr"
