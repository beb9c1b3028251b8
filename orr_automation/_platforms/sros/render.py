"""A speaker as MD-CLI lines."""

from collections.abc import Collection
from itertools import chain
from zlib import crc32

from orr_automation._model.speaker import Speaker
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.junoslike.groups import template_values
from orr_automation._platforms.sros.capabilities import MAX_LOCATIONS
from orr_automation._platforms.templates import render_template

_FIRST_LOCATION = 17  # people count from 1, so the lowest IDs are taken last


def render(speaker: Speaker) -> str:
    return render_template("sros/bgp.j2", locations=_locations(speaker), **template_values(speaker))


def free_location(roots: tuple[str, ...], taken: Collection[int]) -> int:
    """An ID comes from the primary root, so that a new view does not renumber the others."""
    usual = _FIRST_LOCATION + crc32(roots[0].encode()) % (MAX_LOCATIONS + 1 - _FIRST_LOCATION)
    for number in chain(range(usual, MAX_LOCATIONS + 1), range(usual - 1, 0, -1)):
        if number not in taken:
            return number
    raise NotWritableError(f"all {MAX_LOCATIONS} ORR locations are in use")


def _locations(speaker: Speaker) -> dict[tuple[str, ...], int]:
    locations: dict[tuple[str, ...], int] = {}
    for roots in sorted({neighbor.view.roots for neighbor in speaker.neighbors} - {()}):
        locations[roots] = free_location(roots, locations.values())
    return locations
