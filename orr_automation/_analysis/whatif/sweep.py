"""Many failures, on several cores if they take long enough for that to pay."""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor

from orr_automation._analysis.whatif.failures import Failure
from orr_automation._analysis.whatif.impact import Impact
from orr_automation._analysis.whatif.model import FailureModel
from orr_automation._model.routes import RouteTable
from orr_automation._reference.design import Design

SECONDS_ALONE = 3.0
"""A sweep that will take longer than this pays for starting other processes."""

_model: FailureModel | None = None


def impacts(
    model: FailureModel, failures: Sequence[Failure], workers: int = 1
) -> Iterator[tuple[int, Impact]]:
    """Each with its place in `failures`, as they are done."""
    started = time.monotonic()
    for done, failure in enumerate(failures):
        spent, left = time.monotonic() - started, len(failures) - done
        is_long = spent >= SECONDS_ALONE / 10 and spent * left >= SECONDS_ALONE * done
        if min(workers, left) > 1 and is_long:
            yield from _in_processes(model, dict(enumerate(failures[done:], done)), workers)
            return
        yield done, model.impact(failure)


def _in_processes(
    model: FailureModel, failures: dict[int, Failure], workers: int
) -> Iterator[tuple[int, Impact]]:
    """The others work from the front. This process works from the back, also while they start."""
    # A fork would copy the locks of the readers' threads in whatever state they are.
    context, others = multiprocessing.get_context("spawn"), min(workers, len(failures)) - 1
    pool = ProcessPoolExecutor(others, context, _start, (model.design, model.table))
    try:
        pending = deque((place, pool.submit(_impact, each)) for place, each in failures.items())
        while pending:
            if not pending[0][1].done() and pending[-1][1].cancel():
                place, _ = pending.pop()
                yield place, model.impact(failures[place])
            else:
                place, future = pending.popleft()
                yield place, future.result()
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
