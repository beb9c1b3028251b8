"""Many failures, on several cores if they take long enough for that to pay."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor

from orr_automation._analysis.whatif.failures import Failure
from orr_automation._analysis.whatif.impact import Impact
from orr_automation._analysis.whatif.model import FailureModel
from orr_automation._model.routes import RouteTable
from orr_automation._reference.design import Design

SECONDS_ALONE = 2.0
"""About what it costs to start the other processes."""

_model: FailureModel | None = None


def impacts(model: FailureModel, failures: Sequence[Failure], workers: int = 1) -> Iterator[Impact]:
    """In the order of `failures`."""
    started = time.monotonic()
    for done, failure in enumerate(failures):
        left = failures[done:]
        if min(workers, len(left)) > 1 and time.monotonic() - started >= SECONDS_ALONE:
            yield from _in_processes(model, left, min(workers, len(left)))
            return
        yield model.impact(failure)


def _in_processes(
    model: FailureModel, failures: Sequence[Failure], workers: int
) -> Iterator[Impact]:
    # A fork would copy the locks of the readers' threads in whatever state they are.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, _start, (model.design, model.table))
    try:
        yield from pool.map(_impact, failures)
    finally:
        pool.shutdown(cancel_futures=True)


def _start(design: Design, table: RouteTable) -> None:
    global _model
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C too, and ends the pool
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _model = FailureModel(design, table)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _impact(failure: Failure) -> Impact:
    assert _model
    return _model.impact(failure)
