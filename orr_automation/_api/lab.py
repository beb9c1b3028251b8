"""The intent on real routing daemons on this host. It needs Linux, and BIRD or FRR."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from orr_automation import _lab
from orr_automation._api.saved import read_saved
from orr_automation._lab import configs, records, sandbox
from orr_automation._lab.records import LabStatus
from orr_automation._model.consistency import require_consistent
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.intent import Intent
from orr_automation._model.progress import Progress, silent
from orr_automation._model.routes import RouteTable


@contextmanager
def running_lab(
    intent: Intent,
    routes: RouteTable | None = None,
    *,
    directory: Path | str,
    igp: Literal["static", "ospf", "isis"] = "static",
    bmp: bool = False,
    keep: bool = False,
    progress: Progress = silent,
) -> Iterator[LabStatus]:
    """Start one daemon per router, with its IGP routes and eBGP paths. iBGP comes from `push`.

    The lab ends with the `with` block, or with this process however it dies. With `keep`, a lab
    that has started runs until `stop_lab`. Where none can run, it raises `LabUnavailableError`.
    With `bmp`, the FRR reflectors report to pmacct, whose log is the status's `bmp`.

    >>> with running_lab(intent, routes, directory="other-lab") as other:
    ...     [router.running for router in other.routers]
    [True, True, True, True, True]
    """
    require_consistent(intent)
    table = RouteTable.of(()) if routes is None else routes
    with _lab.running_lab(intent, table, Path(directory), igp, progress, bmp) as lab:
        status = records.status(lab.sandbox)
        if keep:
            lab.detach()
        yield status


def start_configs(folder: Path, directory: Path, progress: Progress = silent) -> LabStatus:
    """Run a folder of BIRD and FRR configs as they are, until `stop_lab`."""
    saved = read_saved([folder]).configs
    if not saved:
        raise InputError(Problem("it holds no router config", str(folder)))
    given = {n: configs.Config(c.platform, c.text, c.running, c.path) for n, c in saved.items()}
    return records.status(configs.start(given, directory.resolve(), progress))


def lab_status(directory: Path | str) -> LabStatus | None:
    """The lab that runs in this directory, if any.

    >>> lab_status(lab.directory).igp
    'static'
    """
    found = sandbox.Sandbox.find(Path(directory).resolve())
    return records.status(found) if found else None


def stop_lab(directory: Path | str) -> bool:
    """End the lab in this directory and remove its files. Returns whether one was running.

    >>> stop_lab("no-lab-here")
    False
    """
    place = Path(directory).resolve()
    if found := sandbox.Sandbox.find(place):
        found.stop()
    sandbox.clear(place)
    return found is not None
