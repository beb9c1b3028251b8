"""The fewest vtysh commands that turn one config into another."""

from collections.abc import Iterator
from ipaddress import ip_address, ip_network

from orr_automation._platforms.common.flat import ROUTER, FlatBgp, as_address
from orr_automation._platforms.common.flat_commands import Commands
from orr_automation._platforms.common.flat_reader import LISTEN
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.frr.syntax import VALUED, Instance, masked

commands = Commands(
    lambda config: ((found := Instance(config)).asn, found.bgp),
    VALUED,
    overwritten=(
        *("remote-as", "description", "update-source", "ebgp-multihop", "weight", "addpath-tx"),
        *("route-map", "prefix-list", "filter-list", "distribute-list", "maximum-paths"),
        *("bgp router-id", "bgp cluster-id", "bgp confederation identifier"),
    ),
).between


def diff(old: Tree, new: Tree) -> str:
    """Changed statements under their headings, without passwords."""

    def lines(before: Tree, after: Tree) -> Iterator[str]:
        for line in before | after:
            if before.get(line) != after.get(line):
                mark = "+" if line not in before else "-" if line not in after else " "
                yield f"{mark} {line}"
                yield from lines(before.at(line), after.at(line))

    return masked("".join(f"{line}\n" for line in lines(old, new)))


def listened(old: FlatBgp, new: FlatBgp) -> list[str]:
    """New neighbours that may have a session through a listen range. It must be cleared first."""
    ranges = [ip_network(each[1], strict=False) for each in old.settings(ROUTER).every(LISTEN)]
    added = (name for name in new.neighbors if name not in old.statements and as_address(name))
    return [name for name in added if any(ip_address(name) in each for each in ranges)]
