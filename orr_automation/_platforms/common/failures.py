"""What the drivers raise, as errors that a user can read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from orr_automation._model.errors import OrrError, UncheckedError
from orr_automation._platforms.common.secrets import without_secrets


@contextmanager
def attempt(what: str, clean_up: Callable[[], object] = lambda: None) -> Iterator[None]:
    """The drivers raise their libraries' exceptions, and plain ones on unexpected replies."""
    try:
        yield
    except BaseException as error:
        with suppress(Exception):
            clean_up()
        if isinstance(error, OrrError) or not isinstance(error, Exception):
            raise
        reason = without_secrets(str(error).strip()) or type(error).__name__
        raise UncheckedError(f"could not {what}: {reason}") from None
