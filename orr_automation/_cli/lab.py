"""Commands: lab and demo."""

from enum import StrEnum
from pathlib import Path
from shlex import quote
from typing import Annotated

import typer

from orr_automation._cli import options
from orr_automation._cli.options import DEFAULT_INTENT, Format
from orr_automation._cli.output import finish, progress
from orr_automation._model.errors import UncheckedError
from orr_automation._model.wording import counted

app = typer.Typer()
lab = typer.Typer(help="Run the intent on real routing daemons on this host.", no_args_is_help=True)
app.add_typer(lab, name="lab")

DEFAULT_DIRECTORY = Path(".orr/lab")
Directory = Annotated[Path, typer.Option(help="The lab's files, and how to find it again.")]


class Igp(StrEnum):
    STATIC = "static"
    OSPF = "ospf"
    ISIS = "isis"


@app.command()
def demo() -> None:
    """Show what ORR gains on an example ISP, and prove it on real routers."""
    from orr_automation._cli.demo import run

    raise typer.Exit(run())


@lab.command()
def up(
    intent: Annotated[
        Path, typer.Argument(metavar="[INTENT]", help="The intent file, or a folder of configs.")
    ] = DEFAULT_INTENT,
    routes: options.RoutesFile = None,
    directory: Directory = DEFAULT_DIRECTORY,
    igp: Annotated[Igp, typer.Option(help="Fixed routes, or a real protocol.")] = Igp.STATIC,
    bmp: Annotated[
        bool, typer.Option("--bmp", help="Log the FRR reflectors' BMP feed with pmacct.")
    ] = False,
    allow_truncated: options.AllowTruncated = False,
) -> None:
    """Start an intent's routers with their IGP and eBGP, or a folder of configs as they are."""
    from orr_automation._api.lab import running_lab, start_configs
    from orr_automation._api.load import load_intent, load_routes

    stop = "" if directory == DEFAULT_DIRECTORY else f" --directory {quote(str(directory))}"
    if intent.is_dir():
        if routes or bmp or allow_truncated or igp != Igp.STATIC:
            raise typer.BadParameter("a folder of configs takes no option but --directory")
        with progress() as show:
            started = start_configs(intent, directory, show)
        print(f"The lab is up: {counted(len(started.routers), 'router')}.", *started.notes)
        print(f"  orr import --inventory {quote(str(directory))} --out intent.yaml")
        print(f"  orr lab down{stop}")
        return
    loaded = load_intent(intent)
    table = load_routes(routes, loaded, allow_truncated=allow_truncated) if routes else None
    with (
        progress() as show,
        running_lab(
            loaded, table, directory=directory, igp=igp.value, bmp=bmp, keep=True, progress=show
        ) as started,
    ):
        notes = [*started.notes, *([] if routes else ["Without --routes, no router has a path."])]
    # A copy of the intent is needed only where the lab has changed a platform.
    same = all(loaded.routers[each.name].platform == each.platform for each in started.routers)
    own = f"{quote(str(intent))} --inventory {quote(str(directory))}"
    target = own if same else quote(str(directory / started.intent.name))
    print(f"The lab is up: {counted(len(started.routers), 'router')}, no iBGP yet.", *notes)
    print(f"  orr push {target}\n  orr validate {target}")
    if started.bmp:
        files = intent if same else directory / started.intent.name, directory / started.bmp.name
        print("  orr check {} --routes {}".format(*(quote(str(each)) for each in files)))
    print(f"  orr lab down{stop}")


@lab.command()
def down(directory: Directory = DEFAULT_DIRECTORY) -> None:
    """Stop the lab and remove its files."""
    from orr_automation._api.lab import stop_lab

    print("The lab is down." if stop_lab(directory) else f"No lab runs in {directory}.")


@lab.command()
def status(
    directory: Directory = DEFAULT_DIRECTORY, form: options.OutputFormat = Format.TEXT
) -> None:
    """List the lab's routers and their sessions."""
    from orr_automation._api.lab import lab_status
    from orr_automation._lab.records import verdict

    if (found := lab_status(directory)) is None:
        raise UncheckedError(f"No lab runs in {directory}.")
    finish(verdict(found), form)
