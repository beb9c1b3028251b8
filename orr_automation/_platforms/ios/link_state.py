"""The IGP databases, from saved output or from a router."""

import re
from collections.abc import Iterator
from dataclasses import replace

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.ioslike import isis, ospf


def commands(config: Tree) -> Iterator[tuple[str, ...]]:
    """For each protocol that runs outside VRFs, the commands that print its database."""
    for process in (name for name in config.starting("router ospf") if name.isdecimal()):
        yield tuple(f"show ip ospf {process} database {kind}" for kind in ("router", "network"))
    if any(re.fullmatch(r"router isis( \S+)?", line) for line in config):
        yield ("show isis database detail",)


def read(output: str) -> tuple[LinkStateDatabase, ...]:
    joined = re.sub(r" *\\\s*\n", " ", output)  # a long LSP ID has a line of its own
    return (*ospf.read(output, "Process"), *map(_by_hostname, isis.read(joined, "ios")))


def _by_hostname(database: LinkStateDatabase) -> LinkStateDatabase:
    """IOS may cut a hostname short in one place and not in another."""
    whole = {node.hostname: node.id for node in database.nodes if node.hostname}

    def known(name: str) -> str:
        host, lan = re.fullmatch(r"(.*?)(\.[0-9A-Fa-f]{2})?", name).groups("")  # type: ignore[union-attr]
        return whole.get(name) or whole.get(host, host) + lan

    nodes = (
        replace(node, adjacencies=tuple((known(to), cost) for to, cost in node.adjacencies))
        for node in database.nodes
    )
    return replace(database, nodes=tuple(nodes))
