"""Keeping credentials out of whatever is printed or stored."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from urllib.parse import quote

from orr_automation._platforms.common.secrets import MASK, without_secrets

_SECRET_KEY = re.compile(r"password|passwd|passphrase|secret|token|api_?key", re.IGNORECASE)
_SECRET_IN_URL = re.compile(r"(?<=://)[^/@\s]+(?=@)")
_SHORT = 6
_TOKEN = 12


class Scrubber:
    """Hides the credentials that it was told of, and those that a text itself gives away."""

    def __init__(self, settings: object = ()) -> None:
        # Inventory plugins read tokens from variables of their own, but MAX_TOKENS=1 is no secret.
        likely = {name: value for name, value in os.environ.items() if len(value) >= _TOKEN}
        secrets = {*_secrets_in((settings, likely, {"password": os.environ.get("ORR_PASSWORD")}))}
        forms = {
            form
            for secret in secrets
            for form in (secret, repr(secret)[1:-1], quote(secret, safe="", errors="replace"))
        }
        # A short password would otherwise eat into every word that contains it.
        self._patterns = [
            re.compile(re.escape(f) if len(f) >= _SHORT else rf"(?<!\w){re.escape(f)}(?![\w.]\w)")
            for f in sorted(forms, key=len, reverse=True)
        ]

    def __call__(self, text: str) -> str:
        text = text.encode(errors="replace").decode()
        for pattern in self._patterns:
            text = pattern.sub(MASK, text)
        return _SECRET_IN_URL.sub(MASK, without_secrets(text, in_prose=True))

    def error(self, error: BaseException, most: int = 500) -> str:
        """An exception as one short line."""
        text = " ".join(self(str(error)).split())
        text = f"{text[:most]}..." if len(text) > most else text
        if type(error).__module__.startswith("orr_automation") and text:
            return text
        return ": ".join(filter(None, (type(error).__name__, text)))


def _secrets_in(value: object, secret: bool = False) -> Iterator[str]:
    if isinstance(value, Mapping):
        for key, each in value.items():
            yield from _secrets_in(each, secret or bool(_SECRET_KEY.search(str(key))))
    elif isinstance(value, Iterable) and not isinstance(value, str | bytes):
        for each in value:
            yield from _secrets_in(each, secret)
    elif secret and isinstance(value, str | int) and not isinstance(value, bool) and value != "":
        yield str(value)
