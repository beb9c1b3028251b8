"""Read intents, routes and snapshots from files."""

from collections.abc import Iterable
from functools import partial
from os import PathLike
from pathlib import Path

from orr_automation._model.intent import Intent
from orr_automation._model.roles import bgp_routers
from orr_automation._model.routes import Mispredicted, RouteTable
from orr_automation._model.saved_table import SavedTable
from orr_automation._model.snapshot import Snapshot
from orr_automation._readers import kinds
from orr_automation._readers.intent import read_intent
from orr_automation._readers.routes.detect import Reading, read_routes


def load_intent(path: Path | str) -> Intent:
    """Read an intent from YAML, with its includes, topology, defaults and selectors expanded.

    Raises `InputError` with every problem found, each with its file, line and a hint.

    >>> load_intent("intent.yaml").clusters["core"].reflectors
    ('rr1',)
    """
    return read_intent(Path(path))


def load_routes(
    path: Path | str | Iterable[Path | str],
    intent: Intent,
    *,
    against: Intent | None = None,
    allow_truncated: bool = False,
) -> RouteTable:
    """Read what the intent's gateways hear, from one file or several.

    A file is CSV, .xlsx, YAML, an MRT dump, `bgpdump -m` output, BMP from pmacct or GoBMP, a
    router's saved table or a snapshot; the format is told by content. `"gw1=FILE"` says which
    router a file is from. What the files held that the table does not is listed in the table's
    `omissions`. A dump that breaks off is refused unless `allow_truncated` is set.
    Raises `InputError` for a bad file, or one that does not fit the intent. To review a change,
    give the older intent as `against`: routes may then be at its gateways too.

    A snapshot also tests the model: verdicts on prefixes that the routers' own configs do not
    explain are withheld. The test runs on the IGP of `against`, or else of `intent`.

    >>> len(load_routes("routes.csv", intent))
    2
    """
    reading = Reading(allow_truncated, _parse_table, partial(_tested, against or intent))
    if against is not None:
        kept = {name: router for name, router in against.routers.items() if router.bgp}
        gone = {name: kept[name] for name in kept.keys() - set(bgp_routers(intent))}
        intent = intent.model_copy(update={"routers": intent.routers | gone})
    return read_routes([path] if isinstance(path, str | PathLike) else list(path), intent, reading)


def load_snapshot(path: Path | str) -> Snapshot:
    """Read a snapshot that `orr collect` saved. Raises `InputError` for a bad file.

    >>> save(collect(intent, nornir), "state.json")
    >>> len(load_snapshot("state.json").routers)
    5
    """
    from orr_automation._readers.snapshot import read_snapshot

    with kinds.expecting(Path(path), kinds.SNAPSHOT.title, kinds.SNAPSHOT):
        return read_snapshot(Path(path))


def _parse_table(text: str) -> SavedTable | None:
    from orr_automation._platforms.saved_table import read_saved_table

    return read_saved_table(text)


def _tested(intent: Intent, snapshot: Snapshot) -> Mispredicted | None:
    if not any(state.speaker for state in snapshot.routers.values()):
        return None
    from orr_automation._analysis.validation.as_run import mispredicted
    from orr_automation._api.analyse import deploy

    return mispredicted(deploy(intent).design, snapshot)
