"""`router bgp` with its neighbor-, session- and af-groups resolved."""

from collections.abc import Iterator
from functools import cache

from orr_automation._model.values import ROUTED, Family, parse_asn, rib_of
from orr_automation._platforms.common.settings import Level, Settings
from orr_automation._platforms.common.tree import Tree

FAMILIES: dict[str, Family] = {
    "ipv4 unicast": "ipv4",
    "ipv6 unicast": "ipv6",
    "ipv4 labeled-unicast": "ipv4-labeled",
    "ipv6 labeled-unicast": "ipv6-labeled",
    "vpnv4 unicast": "vpnv4",
    "vpnv6 unicast": "vpnv6",
    "l2vpn evpn": "evpn",
    "ipv4 rt-filter": "rt-constraint",
    "ipv4 multicast": "ipv4-multicast",
    "ipv6 multicast": "ipv6-multicast",
    "ipv4 flowspec": "ipv4-flowspec",
    "ipv6 flowspec": "ipv6-flowspec",
    "ipv4 mvpn": "ipv4-mvpn",
    "ipv6 mvpn": "ipv6-mvpn",
    "l2vpn vpls-vpws": "l2vpn",
    "link-state link-state": "link-state",
}
HEADINGS = {family: f"address-family {words}" for words, family in FAMILIES.items()}
TABLES = tuple(dict.fromkeys(map(rib_of, ROUTED)))
"""The routed families that have a block of their own under `router bgp`."""
_DEEPEST = 50


def default_instance(config: Tree) -> str | None:
    """Its heading. A named instance stands in where there is no other."""
    headings = (line for line in config if line.startswith("router bgp "))
    return min(headings, key=lambda line: " instance " in line, default=None)


class Bgp:
    """Each list of blocks starts with the one that wins. Edits go through to the tree."""

    def __init__(self, config: Tree) -> None:
        self.heading = default_instance(config) or ""
        self.tree = config.at(self.heading)
        self.asn = parse_asn(self.heading.split()[2]) if self.heading else 0
        self._level = cache(Level)

    def neighbors(self) -> dict[str, Tree]:
        """By address, or by prefix for a listen range."""
        return self.tree.starting("neighbor")

    def table(self, family: Family) -> Tree:
        return self.tree.at(HEADINGS.get(rib_of(family), ""))

    def session(self, neighbor: Tree) -> list[Tree]:
        groups = self._chain(neighbor, "neighbor-group")
        return [block for group in groups for block in self._chain(group, "session-group")]

    def family(self, neighbor: Tree, heading: str) -> list[Tree]:
        return [
            block
            for group in self._chain(neighbor, "neighbor-group")
            for block in self._chain(group.at(heading), "af-group", f" {heading}")
        ]

    def carried(self, neighbor: Tree) -> dict[str, Family]:
        """Its families, by heading."""
        return {
            f"address-family {words}": FAMILIES.get(words, "other")
            for group in self._chain(neighbor, "neighbor-group")
            for words in group.starting("address-family")
        }

    def inherits(self, neighbor: Tree, heading: str) -> bool:
        """Whether it carries the family without a block of its own."""
        return any(heading in group for group in [*self._chain(neighbor, "neighbor-group")][1:])

    def levels(self, blocks: list[Tree]) -> tuple[Level, ...]:
        """Neighbours that differ only in their descriptions get the same objects."""
        return tuple(
            self._level(tuple(line for line in block if not line.startswith("description ")))
            for block in blocks
        )

    def settings(self, *blocks: Tree) -> Settings:
        return Settings(*self.levels([*blocks]))

    def _chain(self, block: Tree, kind: str, suffix: str = "") -> Iterator[Tree]:
        """XR rejects a cycle and a group that is not defined, but a file may have them."""
        for _ in range(_DEEPEST):
            yield block
            if (name := next(iter(block.starting(f"use {kind}")), None)) is None:
                return
            if (found := self.tree.get(f"{kind} {name}{suffix}")) is None:
                raise ValueError(f"{kind} {name}{suffix} is used, but not defined")
            block = found
        raise ValueError(f"{kind} {name} uses itself")
