"""One row of the figures. A module lists its rows in `CASES`, and `__main__` names the module."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

ORR = ("-m", "orr_automation")


class UnavailableError(Exception):
    """The row needs data or a program that is not here."""


class Case(NamedTuple):
    title: str
    arguments: Callable[[Path], Sequence[object]]
    """Python's arguments. It gets a folder, which all rows share, to write the workload into."""
    seconds: float | None = None
    mebibytes: int | None = None
    times: tuple[float | None, str] | None = None
    """It may take so many times as long as the row of that name."""
    released: float | None = None
    """What release 0.1 took on the machine that `seconds` was set for."""
