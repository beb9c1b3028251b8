"""What IOS XR, EOS and IOS print around a running config, and how they spell its numbers."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ipaddress import ip_address
from textwrap import dedent

from pydantic import ValidationError

from orr_automation._model.errors import UncheckedError
from orr_automation._model.values import parse_asn
from orr_automation._platforms.common.indented import without_banners
from orr_automation._platforms.common.secrets import without_secrets

_HEADER = re.compile(
    r"^(Building configuration|!! IOS XR Conf|! Command: show running-config$)", re.M
)
_TERMINAL = re.compile(
    r"Building configuration.*|(Mon|Tue|Wed|Thu|Fri|Sat|Sun) \w{3} +\d+ [\d:.]+ \S+|[^\s!#]+#.*"
)
_ASDOT = re.compile(r"((?:^router bgp| remote-as| confederation identifier) |^ +)(\d+\.\d+)$")
_NEIGHBOR6 = re.compile(r"^( +(?:no |default )?neighbor )([0-9A-Fa-f]*:[0-9A-Fa-f:.]*)(?= |$)")


def rows(text: str) -> list[str]:
    """Without banners and a terminal's own lines. A router prints AS numbers in either notation."""
    kept = [row.rstrip() for row in without_banners(dedent(text)) if row.strip()]
    # A backup tool drops `end`, but also the line with which a terminal starts.
    if kept and (kept[-1][0] == " " or "Building configuration" in text) and is_cut_off(text):
        raise UncheckedError("the config is cut off: its `end` line is missing")
    return [
        _NEIGHBOR6.sub(_usual, _ASDOT.sub(_asplain, row)) if row[0] in " r" else row
        for row in kept
        if not _TERMINAL.fullmatch(row)
    ]


def is_cut_off(text: str) -> bool:
    """It starts as a whole config, and has no `end`."""
    return bool(_HEADER.search(text)) and not re.search(r"^end\s*$", text, re.M)


def whole(text: str | None, hint: str = "") -> str:
    """What a router sent as its config. Unlike a backup, it always has its `end`."""
    if not text or not text.strip():
        raise UncheckedError(f"the router sent an empty config{hint}")
    if is_cut_off(text):
        raise UncheckedError("the config is cut off: its `end` line is missing")
    return text


@contextmanager
def understood() -> Iterator[None]:
    """Readers let a number or an address that is none raise `ValueError`."""
    try:
        yield
    except ValidationError as error:
        reason = f"{error.errors()[0]['input']!r}: {error.errors()[0]['msg']}"
        raise UncheckedError(f"the config is not understood: {reason}") from None
    except ValueError as error:
        raise UncheckedError(
            f"the config is not understood: {without_secrets(str(error))}"
        ) from None


def _asplain(found: re.Match[str]) -> str:
    with suppress(ValueError):
        return f"{found[1]}{parse_asn(found[2])}"
    return found[0]


def _usual(found: re.Match[str]) -> str:
    with suppress(ValueError):
        return f"{found[1]}{ip_address(found[2])}"
    return found[0]
