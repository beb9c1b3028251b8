"""Live labs for tests."""

import time
from contextlib import ExitStack, contextmanager

from orr_automation._lab import LabUnavailableError, running_lab
from orr_automation._model.routes import RouteTable
from tests.support import unavailable


@contextmanager
def live_lab(intent, routes, directory, igp="static", bmp=False):
    """`running_lab` for a table or a list of routes; a skip where no lab can run, except in CI."""
    table = routes if isinstance(routes, RouteTable) else RouteTable.of(routes)
    with ExitStack() as stack:
        try:
            lab = stack.enter_context(running_lab(intent, table, directory, igp, bmp=bmp))
        except LabUnavailableError as error:
            unavailable(str(error))
        yield lab


def wait_until(condition, timeout=60, pause=0.2):
    """The first true value of `condition()`. A failed assertion in it counts as "not yet"."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            value = condition()
            assert value, f"still {value!r} after {timeout} s"
            return value
        except AssertionError:
            if time.monotonic() > deadline:
                raise
        time.sleep(pause)
