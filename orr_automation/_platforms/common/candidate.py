"""The lock on a candidate config, which no failure leaves held."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common.netconf import SessionLostError, trying


@dataclass
class Candidate:
    lock: Callable[[], object]
    unlock: Callable[[], object]
    clear: Callable[[], object]
    held: bool = False

    @contextmanager
    def editing(self, what: str) -> Iterator[None]:
        """Takes the lock, and keeps it unless the block fails."""
        try:
            with trying(what):
                if not self.held:
                    self.lock()
                    self.held = True
                yield
        except SessionLostError:
            # The lock went with the session, and another request could wait out its whole timeout.
            self.held = False
            raise
        except BaseException:
            with suppress(UncheckedError):
                self.discard()
            raise

    def require(self) -> None:
        if not self.held:
            raise UncheckedError("no candidate is loaded")

    def release(self) -> None:
        self.held = False
        self.unlock()

    def discard(self) -> None:
        if self.held:
            with trying("discard the candidate"):
                try:
                    self.clear()
                finally:
                    self.release()
