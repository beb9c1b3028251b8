"""Interfaces, static routes and IGPs. The shared reader gets them in IOS's words."""

import re
from collections import defaultdict
from collections.abc import Iterator

from orr_automation._platforms.common.flat_igp import FlatIgp, IgpDefaults
from orr_automation._platforms.common.tree import Tree

_DEFAULTS = IgpDefaults(
    loopback=r"Loopback\d+",
    reference=100,
    rounding=0,
    bandwidth_unit=0.001,
    speed=lambda _: None,
    assumed_speed=10_000,
    loopback_cost={"ipv4": 10, "ipv6": 10},
    passive_metric=10,
)
_FLAT_COST = 10
"""OSPF's on every interface, unless `auto-cost` is set."""
_VRF = re.compile(r"vrf (?:forwarding )?(?!default$)(\S+)")


def default_vrf(config: Tree) -> FlatIgp:
    processes = (block for line, block in config.items() if "router ospf" in line)
    by_speed = any(block.starting("auto-cost") for block in processes)
    said = Tree(config)
    for name, block in config.starting("interface").items():
        said[f"interface {name}"] = Tree.of((line,) for line in _lines(block, config, by_speed))
    return FlatIgp(said, _DEFAULTS, {})


def other_vrfs(config: Tree) -> dict[str, FlatIgp]:
    """Their interfaces and static routes."""
    said: dict[str, Tree] = defaultdict(Tree)
    for line, block in config.items():
        if found := re.fullmatch(r"(ip(?:v6)? route) vrf (\S+) (.+)", line):
            said[found[2]].add(f"{found[1]} {found[3]}")
        elif line.startswith("interface "):
            for vrf in filter(None, map(_VRF.fullmatch, block)):
                own = (each for each in _lines(block, config, True) if each != vrf[0])
                said[vrf[1]][line] = Tree.of((each,) for each in own)
    return {name: FlatIgp(tree, _DEFAULTS, {}) for name, tree in said.items()}


def has_tunnels(config: Tree) -> bool:
    """LDP and segment routing are shut down until config says otherwise."""
    igps = config.starting("router").values()
    blocks = (config.at("mpls ldp"), *(igp.at("segment-routing mpls") for igp in igps))
    return any("no shutdown" in block for block in blocks)


def _lines(block: Tree, config: Tree, by_speed: bool) -> Iterator[str]:
    for line in block:
        if found := re.fullmatch(r"isis enable (\S+)", line):
            process = config.at(f"router isis {found[1]}")
            for ip, family in (("ip", "ipv4"), ("ipv6", "ipv6")):
                if f"address-family {family} unicast" in process:
                    yield f"{ip} router isis {found[1]}"
        elif found := re.fullmatch(r"speed (?:forced )?(\d+)(g?)(?:full|-\d)?", line):
            yield f"speed {int(found[1]) * (1000 if found[2] else 1)}"
        elif line != "shutdown" or "no shutdown" not in block:
            yield line.replace(" address virtual ", " address ")
    if not by_speed:
        yield from (f"ip ospf cost {_FLAT_COST}", f"ipv6 ospf cost {_FLAT_COST}")
