"""The work on one router, as Nornir tasks. The commands run these too, through `Fleet.run`."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from threading import Lock

from nornir.core.task import Result, Task

from orr_automation._model.consistency import require_consistent
from orr_automation._model.errors import InputError, OrrError, Problem, UncheckedError
from orr_automation._model.intent import Intent
from orr_automation._model.snapshot import RouterState
from orr_automation._platforms.deployment import Deployment, deployment_of
from orr_automation._platforms.interface import Device
from orr_automation._tasks import coverage
from orr_automation._tasks.fleet import Answer, Fleet, reporting
from orr_automation._tasks.readings import reading
from orr_automation._tasks.revisions import Revisions
from orr_automation._tasks.scope import Scope

_LAST: list[Deployment] = []
_BUSY = Lock()


@reporting
def orr_render(task: Task, intent: Intent) -> Result:
    """`result` is the config that `render` gives for this router. No router is contacted.

    >>> print(nornir.run(task=orr_render, intent=intent)["rr1"].result.split(",")[0])
    # BGP for rr1
    """
    router, deployment = _router(task, intent), _deployed(intent)
    return Result(
        task.host, deployment.render(deployment.targets.keys() & {router}).get(router, "")
    )


@reporting
def orr_diff(task: Task, intent: Intent) -> Result:
    """What a push would do to this router. It only reads.

    `changed` says whether anything differs, `result` says what, and `diff` has the commands.

    >>> ungrouped = intent.model_copy(update={"groups": {}})
    >>> results = nornir.run(task=orr_diff, intent=ungrouped)
    >>> [name for name, result in results.items() if result.changed]
    ['rr1']
    """
    with _connected(task, intent) as (fleet, router):
        read = fleet.attempt(router, lambda _, device: reading(device))
        revisions = Revisions(fleet.deployment or _deployed(intent))
    revisions.deployment.require_supported()
    revisions.add({router: read.running})
    if (revision := revisions.of.get(router)) is None:
        why = (revisions.unreadable | revisions.unwritable)[router]
        return Answer(task.host, (read, revisions), why, failed=True, exception=UncheckedError(why))
    said = "\n".join(map(str, revision.asked)) or ("edited" if revision.changes else "as intended")
    diff = revisions.commands(router) if revision.changes else ""
    return Answer(task.host, (read, revisions), said, changed=revision.changes, diff=diff)


@reporting
def orr_collect(
    task: Task,
    intent: Intent | None = None,
    prefixes: Collection[str] | None = None,
    advertised: bool = False,
    speaker: bool = True,
) -> Result:
    """`result` is this router's `RouterState`: its sessions, and the paths of all or some prefixes.

    `advertised` adds what each session was sent, and `speaker` its BGP settings. Without an intent,
    the platform is the host's.

    >>> results = nornir.run(task=orr_collect, intent=intent, prefixes=["203.0.113.0/24"])
    >>> [path.next_hop for path in results["pe-east"].result.paths if path.best]
    ['10.0.0.4']
    """
    listed = None if prefixes is None else coverage.listed(prefixes)

    def read(router: str, device: Device) -> RouterState:
        state = device.state(listed, advertised)
        with suppress(OrrError):  # the tables are worth having without it
            if speaker:
                settings = fleet.platform(router).read_config(device.running()).speaker
                return state.model_copy(update={"speaker": settings})
        return state

    with _connected(task, intent) as (fleet, router):
        state = fleet.attempt(router, read)
    return Answer(task.host, state, state)


@reporting
def orr_drift(task: Task, intent: Intent, network: bool = True) -> Result:
    """`drift` for this router. It fails where the command would, and `result` has the findings.

    `diff` has the commands that would mend its config. With `network=False` it judges only that
    config, and not the neighbours, the IGP or the forwarding table.

    >>> nornir.run(task=orr_drift, intent=intent).failed
    False
    """
    from orr_automation._tasks import drift

    with _connected(task, intent) as (fleet, router):
        deployment, found = fleet.deployment or _deployed(intent), None
        deployment.require_supported()
        if network:
            judged = drift.drift(fleet, deployment, Scope(intent, [router]))
        else:
            found = drift.examine(fleet, deployment, router)
            judged = drift.of_config(found.revisions, router)
    diff = "\n".join(section.diff for section in judged.sections)
    lines = [f"{each.severity} {each.code}: {each.message}" for each in judged.findings]
    said = "\n".join(lines) or "no drift"
    failed = bool(judged.status())
    return Answer(
        task.host,
        found,
        said,
        diff=diff,
        changed=bool(diff),
        failed=failed,
        findings=judged.findings,
    )


def _router(task: Task, intent: Intent) -> str:
    if not isinstance(intent, Intent):
        raise InputError(Problem("`intent` is not an Intent", hint="read it with load_intent"))
    name = str(task.host.name)
    if name not in intent.routers or not intent.routers[name].platform:
        hint = "filter the inventory, or add it with its `platform`"
        raise InputError(Problem(f"the intent has no router {name} with a platform", hint=hint))
    return name


@contextmanager
def _connected(task: Task, intent: Intent | None) -> Iterator[tuple[Fleet, str]]:
    """A command keeps its connections open. A user's run has one for as long as the task."""
    if running := Fleet.running():
        yield running
        return
    name = str(task.host.name) if intent is None else _router(task, intent)
    given = intent.routers[name].platform if intent else task.host.platform
    with Fleet.of_host(task, given or "") as fleet:
        fleet.deployment = _deployed(intent) if intent else None
        yield fleet, name


def _deployed(intent: Intent) -> Deployment:
    """All hosts of a run ask for the same."""
    with _BUSY:
        if not (_LAST and _LAST[0].design.intent is intent):
            require_consistent(intent)
            _LAST[:] = [deployment_of(intent)]
        return _LAST[0]
