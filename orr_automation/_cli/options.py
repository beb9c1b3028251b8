"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"
    JUNIT = "junit"
    MARKDOWN = "markdown"
    PROMETHEUS = "prometheus"


class FailOn(StrEnum):
    ERROR = "error"
    WARNING = "warning"


DEFAULT_INTENT = Path("inventory/intent.yaml")

IntentFile = Annotated[Path, typer.Argument(metavar="[INTENT]", help="The intent file.")]
_ROUTES = typer.Option(
    "--routes",
    metavar="[ROUTER=]FILE",
    help="What the gateways hear: a sheet, YAML, MRT, BMP, a saved table or a snapshot; repeats.",
)
RoutesFile = Annotated[list[str] | None, _ROUTES]
RequiredRoutesFile = Annotated[list[str], _ROUTES]
OlderIntent = Annotated[
    Path | None, typer.Option("--against", help="An older intent: review the change from it.")
]
AllowTruncated = Annotated[
    bool, typer.Option("--allow-truncated", help="Use what an MRT dump holds before it breaks off.")
]
OutputFormat = Annotated[Format, typer.Option("--format", help="How to write the result.")]
Threshold = Annotated[FailOn, typer.Option("--fail-on", help="The least severity that fails.")]
InventoryFile = Annotated[
    Path | None,
    typer.Option(
        "--inventory",
        envvar="ORR_INVENTORY",
        help="A Nornir config file, or a folder with one or with hosts.yaml. "
        "[default: the intent's folder]",
    ),
]
