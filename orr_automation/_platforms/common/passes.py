"""Write, read back, and write what is left.

A new neighbour first joins a group, and gets in the next pass what the group does not give it. A
switch for a whole family may move other neighbours, which the next pass puts back.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

from orr_automation._model.speaker import Speaker
from orr_automation._platforms.common.editing import sorted_out
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import Difference, Platform, Target

_PASSES = 4
_RESTORED = ("role", "send", "send_prefixes", "receive", "next_hop")
_REWORDED = ("policies", "originates")


class Pass(Protocol):
    """A writer that has read the config as it is by now."""

    running: Speaker
    """With the sessions that its listen ranges give."""

    def apply(self, differences: Sequence[Difference]) -> None: ...

    def prune(self) -> None:
        """Remove what carries orr's mark and is no longer used."""


def write_in_passes(
    platform: Platform,
    config: Tree,
    target: Target,
    differences: Sequence[Difference],
    start: Callable[[], Pass],
) -> None:
    writer = start()
    before = {(end.address, end.family): end for end in writer.running.neighbors}
    asked = _places(differences)
    for _ in range(_PASSES):
        writer.apply(differences)
        writer = start()
        running = writer.running
        left = [
            each
            for each in sorted_out(platform, config, running, target)[0]
            if each.setting not in _REWORDED
        ]
        asked |= _places(left)
        restored = [
            Difference(setting, getattr(end, setting), getattr(was, setting), was)
            for end in running.neighbors
            if (was := before.get((end.address, end.family)))
            for setting in _RESTORED
            if getattr(end, setting) != getattr(was, setting)
            and (end.address, end.family, setting) not in asked
        ]
        if left + restored in ([], differences):
            break
        differences = left + restored
    writer.prune()


def _places(differences: Sequence[Difference]) -> set[tuple[str, str, str]]:
    return {(d.neighbor.address, d.neighbor.family, d.setting) for d in differences if d.neighbor}
