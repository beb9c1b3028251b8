"""One folder per platform. Each exports `PLATFORM`, and importing it never loads NAPALM."""

from functools import cache
from importlib import import_module

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.platforms import ENTRY_POINTS, bundled_platforms
from orr_automation._platforms.interface import Platform


@cache
def platform_named(name: str) -> Platform:
    if name in bundled_platforms():
        bundled: Platform = import_module(f"{__name__}.{name}").PLATFORM
        return bundled
    from importlib.metadata import entry_points

    platform = entry_points(group=ENTRY_POINTS)[name].load()
    if not isinstance(platform, Platform):
        raise InputError(Problem(f"the entry point {name!r} of {ENTRY_POINTS} is no Platform"))
    return platform
