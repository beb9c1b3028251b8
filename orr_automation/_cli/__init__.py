"""The `orr` command. Commands import what they need when they run, so that help is quick."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated

import typer

from orr_automation import __version__
from orr_automation._cli.repeats import Commands
from orr_automation._model.errors import OrrError

_MODULES = ("project", "importing", "analyse", "whatif", "design", "deploy", "lab")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"orr {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def app(modules: Iterable[str] = _MODULES) -> typer.Typer:
    whole = typer.Typer(
        cls=Commands,
        callback=_options,
        help="Design, deploy and verify BGP optimal route reflection.\n\n"
        "Exit status: 0 holds, 1 a finding of severity error, 2 bad input, 3 could not check.",
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for module in modules:
        whole.add_typer(import_module(f"{__name__}.{module}").app)
    return whole


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads only slow the start
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # it would search every package
    atexit.register(gc.freeze)  # spares a last collection of all that was loaded
    gc.set_threshold(100_000)  # a large design is many long-lived objects, and few cycles
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        # `check` runs on every commit, and building the other commands would slow its start.
        app(["analyse"] if sys.argv[1:2] == ["check"] else _MODULES)(prog_name="orr")
    except OrrError as error:
        print(error, file=sys.stderr)
        sys.exit(error.status)
    except Exception:
        import traceback

        # Python's own status for a crash is 1, which CI would read as a verdict.
        traceback.print_exc()
        sys.exit(OrrError.status)
