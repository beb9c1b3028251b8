"""Write, read back, and write what is left.

A new neighbour first joins a group, and gets in the next pass what the group does not give it. A
switch for a whole family may move other neighbours, which the next pass puts back.
"""

from collections.abc import Callable, Sequence

from orr_automation._model.speaker import Speaker, accepting
from orr_automation._platforms.common.editing import sorted_out
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import Difference, Platform, Target

_PASSES = 4
_RESTORED = ("role", "send", "send_prefixes", "receive", "next_hop")
_REWORDED = ("policies", "originates")


def write_in_passes(
    platform: Platform,
    config: Tree,
    target: Target,
    differences: Sequence[Difference],
    read: Callable[[Tree], Speaker],
    write: Callable[[Speaker, Sequence[Difference]], None],
) -> Speaker:
    """`write` gets the speaker that the config is by then. Returns the last one."""

    def speaker() -> Speaker:
        return accepting(read(config), (end.address for end in target.speaker.neighbors))

    running = speaker()
    before = {(end.address, end.family): end for end in running.neighbors}
    asked = _places(differences)
    for _ in range(_PASSES):
        write(running, differences)
        running = speaker()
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
    return running


def _places(differences: Sequence[Difference]) -> set[tuple[str, str, str]]:
    return {(d.neighbor.address, d.neighbor.family, d.setting) for d in differences if d.neighbor}
