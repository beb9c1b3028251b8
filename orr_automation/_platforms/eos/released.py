"""Version 1 on EOS."""

import re

from orr_automation._model.values import family_of
from orr_automation._platforms.common.ledger import as_route_map
from orr_automation._platforms.common.profiles import MARK
from orr_automation._platforms.common.released import Version1
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.eos import syntax

_LEFT_TO_OPERATOR = ("peer group", "send-community", "maximum-routes")


def as_released(running: Tree, owned: str) -> Tree:
    return Version1(syntax.key, as_route_map, _substitutes).loaded(running, syntax.parse(owned))


def _substitutes(wanted: Words, ours: Tree, theirs: Tree) -> list[Words]:
    """A neighbour has one peer group, so one that existed got the lines of orr's instead."""
    member = re.fullmatch(rf"neighbor (\S+) peer group ({MARK}\S+)", wanted[-1])
    if not member or len(wanted) != 2:
        return []
    address, group = member.groups()
    existing = (f"neighbor {address} remote-as ", f"neighbor {address} peer group ")
    if not any(line.startswith(existing) for line in theirs.at(wanted[0])):
        return []
    return [
        (wanted[0], *above, f"{found[1] or ''}neighbor {address} {found[3]}")
        for *above, line in ours.at(wanted[0]).walk()
        if (found := syntax.NEIGHBOR.fullmatch(line)) and found[2] == group
        if syntax.setting(found[3]) not in _LEFT_TO_OPERATOR
        if above in ([], [f"address-family {family_of(address)}"])
    ]
