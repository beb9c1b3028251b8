"""What drivers and parsers raise, as errors that a user can read."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from xml.etree.ElementTree import ParseError

from orr_automation._model.errors import OrrError, UncheckedError
from orr_automation._platforms.common.secrets import without_secrets

_SECRET = re.compile(r'(authentication-key(?![\w-])\W*)("(?:[^"\\]|\\.)*"|[^\s<]+)|"?\$\d\$[^\s<]+')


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


@contextmanager
def reading(what: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, ParseError, RecursionError) as error:
        raise UncheckedError(f"{what} is cut off or not understood: {reason_for(error)}") from None


def reason_for(error: BaseException) -> str:
    return masked(" ".join(str(error).split()))[:500] or type(error).__name__


def masked(text: str) -> str:
    return _SECRET.sub(lambda found: f"{found[1] or ''}<secret>", text)
