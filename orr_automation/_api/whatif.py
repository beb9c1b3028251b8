"""Offline questions about failures."""

from collections.abc import Collection, Mapping
from typing import Literal

from orr_automation._analysis import whatif as judging
from orr_automation._analysis.checks import coverage
from orr_automation._analysis.own_routes import with_own_routes
from orr_automation._analysis.whatif.failures import (
    DEFAULT_SWEEPS,
    Failure,
    named,
    named_sessions,
    swept,
)
from orr_automation._analysis.whatif.model import FailureModel
from orr_automation._api.analyse import deploy
from orr_automation._model.errors import InputError, Problem, UncheckedError
from orr_automation._model.findings import Result
from orr_automation._model.intent import Intent
from orr_automation._model.progress import Progress, silent
from orr_automation._model.routes import RouteTable
from orr_automation._model.wording import counted
from orr_automation._platforms.caveats import platform_findings


def whatif(
    intent: Intent,
    routes: RouteTable,
    *,
    links: Collection[tuple[str, str]] = (),
    routers: Collection[str] = (),
    sessions: Collection[tuple[str, str]] = (),
    metrics: Mapping[tuple[str, str], int] | None = None,
    sweep: Collection[Literal["links", "routers", "roots", "sessions"]] = (),
    shard: tuple[int, int] = (1, 1),
    workers: int = 1,
    progress: Progress = silent,
) -> Result:
    """Judge the design under failures, with the routers' config as deployed.

    `links`, `routers` and `sessions` go down together, and `metrics` sets the cost from one router
    to another. `sweep` adds each single failure of some kinds in turn; with nothing named, of
    links and routers.
    `shard=(i, n)` takes the i-th of n shares. More than one of `workers` starts processes, so the
    calling script needs `if __name__ == "__main__"`.

    >>> whatif(intent, routes, routers=["rr1"]).status()
    1
    """
    deployment = deploy(intent, routes)
    design, given = deployment.design, named(intent, links, routers, metrics or {})
    given |= named_sessions(design, sessions)
    failures = (
        [given] if given.names and not sweep else swept(design, sweep or DEFAULT_SWEEPS, given)
    )
    failures = _share(failures, *shard)
    if not len(routes):
        raise UncheckedError("there are no routes, so no failure was checked")
    routes = with_own_routes(design, routes)
    model = FailureModel(design, routes)
    fit = [finding for check in coverage.CHECKS for finding in check(design, routes)]
    found = judging.ranked(model, failures, workers, progress)
    return judging.result(model, found, (*platform_findings(deployment, routes), *fit))


def _share(failures: list[Failure], number: int, shards: int) -> list[Failure]:
    if not 1 <= number <= shards:
        raise InputError(Problem(f"there is no shard {number}/{shards}", hint="they count from 1"))
    if not failures:
        raise UncheckedError("the intent has nothing of that kind to fail, so nothing was checked")
    if number > len(failures):
        message = (
            f"shard {number}/{shards} is empty: the sweep has {counted(len(failures), 'failure')}"
        )
        raise InputError(Problem(message, hint="use fewer shards"))
    return failures[number - 1 :: shards]
