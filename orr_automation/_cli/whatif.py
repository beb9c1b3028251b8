"""Commands: whatif."""

import re
from collections.abc import Collection
from enum import StrEnum
from typing import Annotated

import typer

from orr_automation._cli import options
from orr_automation._cli.options import DEFAULT_INTENT, FailOn, Format
from orr_automation._cli.output import finish, progress
from orr_automation._model.errors import InputError, Problem

app = typer.Typer()


class Sweep(StrEnum):
    LINKS = "links"
    ROUTERS = "routers"
    ROOTS = "roots"
    SESSIONS = "sessions"
    ALL = "all"


@app.command()
def whatif(
    routes: options.RequiredRoutesFile,
    intent: options.IntentFile = DEFAULT_INTENT,
    link: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="This link is down; repeats.")
    ] = None,
    router: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="This router is down; repeats.")
    ] = None,
    session: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="This BGP session is down; repeats.")
    ] = None,
    metric: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B=N[/BACK]", help="This link has another metric; repeats."),
    ] = None,
    sweep: Annotated[
        list[Sweep] | None,
        typer.Option(
            help="Fail each in turn; repeats. `all`, the default if nothing is named, "
            "is all but sessions."
        ),
    ] = None,
    shard: Annotated[str, typer.Option(metavar="I/N", help="This share of a sweep.")] = "1/1",
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Processes for a sweep. [default: one per core]")
    ] = None,
    form: options.OutputFormat = Format.TEXT,
    fail_on: options.Threshold = FailOn.ERROR,
    allow_truncated: options.AllowTruncated = False,
) -> None:
    """Predict what failures of links, routers and sessions do, worst first."""
    from orr_automation._analysis.prediction.threads import cores
    from orr_automation._analysis.whatif.failures import DEFAULT_SWEEPS, SWEEPS
    from orr_automation._api import whatif as api
    from orr_automation._api.load import load_intent, load_routes

    if not (share := re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", shard)):
        raise InputError(Problem(f"--shard {shard!r} is not I/N", hint="for example 2/4"))
    loaded = load_intent(intent)
    links = [_pair(text, loaded.routers) for text in link or ()]
    sessions = [_pair(text, loaded.routers, "session") for text in session or ()]
    metrics = dict(each for text in metric or () for each in _metrics(text, loaded.routers))
    asked = {*(sweep or ()), *(DEFAULT_SWEEPS if Sweep.ALL in (sweep or ()) else ())}
    table = load_routes(routes, loaded, allow_truncated=allow_truncated)
    with progress() as show:
        result = api.whatif(
            loaded,
            table,
            links=links,
            routers=router or (),
            sessions=sessions,
            metrics=metrics,
            sweep=[kind for kind in SWEEPS if kind in asked],
            shard=(int(share[1]), int(share[2])),
            workers=jobs or cores(),
            progress=show,
        )
    finish(result, form, fail_on)


def _pair(text: str, routers: Collection[str], what: str = "link") -> tuple[str, str]:
    """A router's name may hold a comma itself."""
    pairs = [(text[:i].strip(), text[i + 1 :].strip()) for i, c in enumerate(text) if c == ","]
    if not pairs:
        raise InputError(Problem(f"{text!r} is not a {what}", hint="name its two routers, as A,B"))
    return max(pairs, key=lambda pair: sum(name in routers for name in pair))


def _metrics(text: str, routers: Collection[str]) -> list[tuple[tuple[str, str], int]]:
    if not (found := re.fullmatch(r"(.*)=([0-9]{1,10})(?:/([0-9]{1,10}))?", text)):
        hint = "write A,B=10 for both directions, or A,B=10/20 for there and back"
        raise InputError(Problem(f"--metric {text!r} is not a link and a metric", hint=hint))
    a, b = _pair(found[1], routers)
    return [((a, b), int(found[2])), ((b, a), int(found[3] or found[2]))]
