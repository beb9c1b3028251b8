"""Which platforms there are: each folder of `_platforms`, and those that other packages add."""

from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator

from orr_automation._model.wording import listing

ENTRY_POINTS = "orr.platforms"


@cache
def bundled_platforms() -> tuple[str, ...]:
    folders = (Path(__file__).parent.parent / "_platforms").glob("*/capabilities.py")
    return tuple(sorted({file.parent.name for file in folders} - {"common"}))


def platform_names() -> tuple[str, ...]:
    from importlib.metadata import entry_points  # slow to load

    return tuple(dict.fromkeys((*bundled_platforms(), *entry_points(group=ENTRY_POINTS).names)))


class PlatformNames(Collection[str]):
    """Searching all packages takes time, so it waits until a name is not a bundled one."""

    def __contains__(self, name: object) -> bool:
        return name in bundled_platforms() or name in platform_names()

    def __iter__(self) -> Iterator[str]:
        return iter(platform_names())

    def __len__(self) -> int:
        return len(platform_names())


def known_platform(name: str) -> str:
    if name not in PlatformNames():
        raise ValueError(f"{name!r} is no platform; there are {listing(platform_names(), 20)}")
    return name


PlatformName = Annotated[str, AfterValidator(known_platform)]
