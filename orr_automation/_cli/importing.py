"""Command: import."""

from pathlib import Path
from typing import Annotated

import typer

from orr_automation._cli import options
from orr_automation._cli.options import Format
from orr_automation._cli.output import finish, progress

app = typer.Typer()


@app.command("import")
def import_intent(
    out: Annotated[Path, typer.Option(help="Where to write the intent.")],
    files: Annotated[
        list[Path] | None, typer.Argument(help="Saved configs and IGP databases, or their folders.")
    ] = None,
    inventory: Annotated[
        Path | None, typer.Option(help="Read the live routers of this Nornir inventory.")
    ] = None,
    platform: Annotated[
        str | None, typer.Option(help="The platform of files whose content does not tell.")
    ] = None,
    topology: Annotated[
        Path | None, typer.Option(help="Refer to this topology file for the IGP.")
    ] = None,
    asn: Annotated[
        str | None, typer.Option(metavar="N", help="The AS to import; the default is the main one.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the output file.")] = False,
    form: options.OutputFormat = Format.TEXT,
) -> None:
    """Write an intent from an existing network."""
    from orr_automation._api import importing
    from orr_automation._api.deploy import open_inventory
    from orr_automation._model.values import parse_asn

    if not (files or inventory):
        raise typer.BadParameter("give saved files, or --inventory for live routers")
    try:
        number = None if asn is None else parse_asn(asn)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--asn") from error
    with progress() as show:
        result = importing.import_intent(
            out,
            nornir=open_inventory(inventory) if inventory else None,
            files=files or (),
            platform=platform,
            topology=topology,
            asn=number,
            overwrite=force,
            progress=show,
        )
    finish(result, form)
