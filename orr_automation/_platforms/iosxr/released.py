"""Version 1 on IOS XR. It took the spellings of an OSPF area, and of the IGP's feed, for one."""

import re

from orr_automation._model.igp import canonical_area
from orr_automation._platforms.common.released import Version1
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.iosxr import syntax

_KEY = re.compile(
    r"(?:capability )?(additional-paths (?:send|receive|selection))"
    r"|(bgp (?:router-id|cluster-id|confederation identifier)|use \S+|mpls traffic-eng router-id"
    r"|mpls traffic-eng level|remote-as|update-source|description|ebgp-multihop|weight|shutdown"
    r"|route-reflector-client|next-hop-self|next-hop-unchanged|cluster-id|local-as)"
    r"|(optimal-route-reflection) (?!fallback-default-bestpath)\S+$"
)


def as_released(running: Tree, owned: str) -> Tree:
    seen = Tree.of(map(_as_seen, running.walk()))
    after = Version1(_key, syntax.ledger).loaded(seen, syntax.parse(owned))
    spelt = {_as_seen(each): each for each in reversed([*running.walk()])}
    result = Tree.of(each for each in running.walk() if after.has(*_as_seen(each)))
    for statement in after.walk():
        if statement not in spelt:
            result.add(*spelt.get(statement[:-1], statement[:-1]), statement[-1])
    for *above, area in (each for each in running.walk() if each[-1].startswith("area ")):
        block = result.at(*above)
        spellings = [line for line in block if _as_seen((*above, line)) == _as_seen((*above, area))]
        if len(spellings) > 1 and running.at(*above, area) and not block.at(area):
            block.pop(area, None)  # version 1 made it beside the router's own spelling
    return result


def _as_seen(statement: Words) -> Words:
    if not re.match("router (isis|ospf)", statement[0]):
        return statement
    lines = (
        re.sub(r"^distribute (link-state|bgp-ls)\b.*", "distribute link-state", s)
        for s in statement
    )
    return tuple(re.sub(r"(?<=^area )[\d.]+$", lambda a: canonical_area(a[0]), s) for s in lines)


def _key(line: str) -> str:
    if found := re.fullmatch(r"route-policy .+ (in|out)", line):
        return f"route-policy {found[1]}"
    found = _KEY.match(line)
    return found[found.lastindex or 0] if found else line
