"""Work on live routers. Nornir and NAPALM load only when a function needs them."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from orr_automation._analysis import validation
from orr_automation._analysis.check import Judgement
from orr_automation._api import analyse
from orr_automation._api.load import load_routes, load_snapshot
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.files import write_text
from orr_automation._model.findings import Result
from orr_automation._model.intent import Intent
from orr_automation._model.plan import Plan, as_json
from orr_automation._model.progress import Progress, silent
from orr_automation._model.routes import RouteTable
from orr_automation._model.snapshot import Snapshot
from orr_automation._model.snapshot_file import write_snapshot
from orr_automation._platforms.deployment import Deployment
from orr_automation._readers import kinds, limits
from orr_automation._readers.source import Source
from orr_automation._readers.stored import read_stored
from orr_automation._reference.design import Design
from orr_automation._tasks.defaults import HOLD, SAMPLE, TIMEOUT
from orr_automation._tasks.scope import Scope

if TYPE_CHECKING:
    from nornir.core import Nornir

    from orr_automation._tasks.forecast import Judge
    from orr_automation._tasks.planning import LivePlanner


def open_inventory(path: Path | str) -> "Nornir":
    """Open a Nornir config file, or a folder with one or with hosts.yaml. It writes no log.

    Every function here also takes a `Nornir` that you have made yourself.

    >>> len(open_inventory(lab.inventory).inventory.hosts)
    5
    """
    from orr_automation._tasks.inventory import open_nornir

    return open_nornir(Path(path))


def collect(
    intent: Intent,
    nornir: "Nornir",
    *,
    routes: RouteTable | None = None,
    prefixes: Collection[str] = (),
    sample: int | None = None,
    advertised: bool = False,
    progress: Progress = silent,
) -> Snapshot:
    """Read sessions and paths from every router; those that fail are in `Snapshot.failures`.

    It reads whole tables, or only `prefixes`, or a `sample` of that many from `routes` or from
    what the gateways hold. `advertised` adds what each session was sent.

    >>> collect(intent, nornir, prefixes=["203.0.113.0/24"]).failures
    {}
    """
    from orr_automation._tasks import observe
    from orr_automation._tasks.fleet import Fleet

    scope = Scope(intent)
    with Fleet(nornir, scope.platforms, progress) as fleet:
        covered = observe.cover(fleet, intent, scope.judged, routes, prefixes, sample, False)
        return observe.snapshot_of(fleet, scope.judged, covered, advertised)


def validate(
    intent: Intent,
    source: "Nornir | Snapshot | Path | str",
    *,
    routes: RouteTable | None = None,
    prefixes: Collection[str] = (),
    sample: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Compare exits, next hops, forwarding tables and sessions with the predicted ones.

    `source` is live routers, a snapshot, or the file of a snapshot or of a BMP feed.
    Without `routes`, the gateways' own eBGP paths are the routes. Live, `prefixes` and `sample`
    are as for `collect`, and a mismatch is read again before it counts.

    >>> validate(intent, nornir).summary["mismatches"]
    0
    """
    design = analyse.deploy(intent).design
    if isinstance(source, Snapshot | Path | str):
        if prefixes or sample:
            hint = "give them to `collect`"
            raise InputError(
                Problem("a snapshot's prefixes cannot be chosen afterwards", hint=hint)
            )
        if isinstance(source, Snapshot):
            return validation.validate(design, source, routes)
        if is_feed(source):
            return _validate_feed(design, Path(source), routes)
        return validation.validate(design, load_snapshot(source), routes)
    from orr_automation._tasks import observe
    from orr_automation._tasks.fleet import Fleet

    scope = Scope(intent)
    with Fleet(source, scope.platforms, progress) as fleet:
        covered = observe.cover(fleet, intent, scope.judged, routes, prefixes, sample, False)
        return observe.validate(fleet, design, scope.judged, routes, covered)


def drift(
    intent: Intent,
    nornir: "Nornir | None" = None,
    *,
    configs: Path | str | None = None,
    limit: Collection[str] = (),
    progress: Progress = silent,
) -> Result:
    """Compare the routers' BGP settings, neighbours, roots and IGP with the intent.

    It reads live routers, or the config backup in the folder `configs`.

    >>> drift(intent, configs="backup").summary["drifted"]
    0
    """
    from orr_automation._tasks import drift as drifting
    from orr_automation._tasks.fleet import Fleet

    deployment, scope = analyse.deploy(intent), Scope(intent, limit)
    if nornir is None or configs is not None:
        return drifting.offline_drift(_backup(intent, nornir, configs), deployment, scope)
    with Fleet(nornir, scope.platforms, progress) as fleet:
        return drifting.drift(fleet, deployment, scope)


def plan(
    intent: Intent,
    nornir: "Nornir | None" = None,
    *,
    configs: Path | str | None = None,
    routes: RouteTable | None = None,
    limit: Collection[str] = (),
    skip: Collection[str] = (),
    accept_loss: Collection[str] = (),
    prefixes: Collection[str] = (),
    sample: int | None = SAMPLE,
    progress: Progress = silent,
) -> Plan:
    """Work out each router's edit, what it does to exits and sessions, and the waves.

    It reads live routers, or the config backup in the folder `configs`, and commits nothing. The
    checks run on `routes`, or on what the gateways hold. Only routers in `limit` (names or
    patterns) change, though all are read, except those in `skip`, which are taken to be down.
    Routers in `accept_loss` may lose routes, or all their sessions at once.

    >>> ungrouped = intent.model_copy(update={"groups": {}})
    >>> list(plan(ungrouped, configs="backup", routes=routes).changes)
    ['rr1']
    """
    from orr_automation._tasks.planning import Planner
    from orr_automation._tasks.proposal import Proposal

    scope = Scope(intent, limit, skip, accept_loss)
    if nornir is None or configs is not None:
        deployment = analyse.deploy(intent)
        planner = Planner(deployment, scope, _judge(deployment, progress), routes)
        return planner.offline(_backup(intent, nornir, configs))
    with _planner(scope, nornir, routes, prefixes, sample, progress) as live:
        proposed = live.propose()
    return proposed.plan if isinstance(proposed, Proposal) else proposed


def push(
    intent: Intent,
    nornir: "Nornir",
    *,
    journal: Path | str,
    plan: Plan | None = None,
    routes: RouteTable | None = None,
    limit: Collection[str] = (),
    skip: Collection[str] = (),
    prefixes: Collection[str] = (),
    sample: int | None = SAMPLE,
    approve: Callable[[Result], bool] | None = None,
    dry_run: bool = False,
    accept_client_rollback: bool = False,
    accept_loss: Collection[str] = (),
    adopt: bool = False,
    timeout: float = TIMEOUT,
    hold: float = HOLD,
    revert_in: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Deploy the intent as one transaction; on any failure, restore every changed router.

    It plans as `plan` does, and refuses to differ from a given `plan`. `approve` is shown the diff
    and may decline; without it the push goes ahead. `journal` is a folder for the lock and the
    earlier configs. Each wave gets `timeout` seconds to converge, and the last must stay right for
    `hold`. The revert timers are worked out from those unless `revert_in` gives the seconds.
    `adopt` lets it edit config files that you wrote, as on BIRD.
    Ctrl-C during the rollout is a failure like any other: it restores, and returns.

    >>> push(intent, nornir, journal=".orr").summary["outcome"]
    'nothing to change'
    """
    from orr_automation._tasks.push import Push
    from orr_automation._tasks.rollout import Timing

    if plan is not None:
        if limit or skip:
            raise InputError(Problem("a saved plan has its own --limit and --skip"))
        if plan.result.status():
            raise InputError(Problem("this plan did not pass its checks", hint="plan again"))
        limit, skip, accept_loss = plan.limit, plan.skip, (*plan.accept_loss, *accept_loss)
    timing = Timing(timeout, hold, revert_in)
    scope = Scope(intent, limit, skip, accept_loss)
    with _planner(scope, nornir, routes, prefixes, sample, progress) as planner:
        pushing = Push(planner, plan, timing, approve, accept_client_rollback, adopt)
        return pushing.dry_run() if dry_run or nornir.data.dry_run else pushing.run(Path(journal))


def rollback(
    nornir: "Nornir",
    *,
    journal: Path | str,
    number: int | None = None,
    unfinished: bool = False,
    force: bool = False,
    skip: Collection[str] = (),
    approve: Callable[[Result], bool] | None = None,
    dry_run: bool = False,
    timeout: float = TIMEOUT,
    progress: Progress = silent,
) -> Result:
    """Restore the configs from before the last push in `journal`, or before push `number`.

    With `unfinished` it only cleans up after a crash, and never undoes a push that succeeded.
    If someone has changed a router since, nothing is done without `force`.

    >>> rollback(nornir, journal=".orr", unfinished=True).summary["outcome"]
    'no push is unfinished'
    """
    from orr_automation._tasks.fleet import Fleet
    from orr_automation._tasks.rollback import Rollback

    undoing = Rollback(number, unfinished, force, skip, approve, dry_run or nornir.data.dry_run)
    return undoing.run(Fleet(nornir, {}, progress), Path(journal), timeout)


def load_plan(path: Path | str) -> Plan:
    """Read a plan that `save` wrote.

    >>> save(plan(intent, configs="backup"), "plan.json")
    >>> load_plan("plan.json").changes
    {}
    """
    return read_stored(Path(path), Plan)


def save(document: Plan | Snapshot, path: Path | str) -> None:
    """Write a plan or a snapshot, atomically.

    Both are versioned JSON, but a snapshot is Parquet if it is large or the name ends `.parquet`.

    >>> save(collect(intent, nornir), "state.json")
    >>> validate(intent, load_snapshot("state.json")).status()
    0
    """
    if isinstance(document, Plan):
        write_text(Path(path), as_json(document))
    else:
        write_snapshot(document, Path(path))


def is_feed(path: Path | str) -> bool:
    """A pipe can be read only once, so it is taken for a snapshot."""
    file = Path(path)
    return file.is_file() and kinds.BMP in kinds.kinds_of(Source(file, limits.TABLE_BYTES))


def _validate_feed(design: Design, path: Path, routes: RouteTable | None) -> Result:
    from orr_automation._analysis.validation.feeds import FeedComparison
    from orr_automation._readers.bmp import read_feed
    from orr_automation._readers.bmp.choices import choices_in
    from orr_automation._readers.routes.entries import own_asns
    from orr_automation._readers.routes.from_bmp import router_names

    intent = design.intent
    table = load_routes(path, intent) if routes is None else routes
    feed = read_feed(Source(path, limits.TABLE_BYTES), own_asns(intent))
    return FeedComparison(design, [*choices_in(feed, router_names(feed, intent))], table).result()


@contextmanager
def _planner(
    scope: Scope,
    nornir: "Nornir",
    routes: RouteTable | None,
    prefixes: Collection[str],
    sample: int | None,
    progress: Progress,
) -> Iterator["LivePlanner"]:
    from orr_automation._tasks.fleet import Fleet
    from orr_automation._tasks.planning import LivePlanner

    deployment = analyse.deploy(scope.intent)
    judge = _judge(deployment, progress)
    with Fleet(nornir, scope.platforms, progress) as fleet:
        yield LivePlanner(fleet, deployment, scope, judge, routes, prefixes, sample)


def _judge(deployment: Deployment, progress: Progress) -> "Judge":
    def judge(design: Design, table: RouteTable) -> Judgement:
        analyse.deploy(design.intent, table)  # refuses routes at routers that it does not have
        as_read = replace(deployment, design=design)
        return analyse.judge(as_read, table, comparable=True, progress=progress)

    return judge


def _backup(intent: Intent, nornir: "Nornir | None", folder: Path | str | None) -> dict[str, str]:
    from orr_automation._api.saved import configs_of

    if nornir is not None or folder is None:
        raise InputError(Problem("give either an inventory or a folder of configs"))
    return configs_of(intent, Path(folder))
