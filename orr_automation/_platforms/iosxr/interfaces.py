"""Interfaces and static routes, by VRF. The default VRF is `None`."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import ip_interface, ip_network
from typing import NamedTuple

from orr_automation._platforms.common.tree import Tree

_ADDRESS = re.compile(
    r"ipv[46] address ([\da-fA-F.:]+)[ /]([\d.]+)( secondary)?(?: route-tag \d+)?"
)
_MEGABITS = {
    "FastEthernet": 100,
    "GigabitEthernet": 1_000,
    "TenGigE": 10_000,
    "TwentyFiveGigE": 25_000,
    "FortyGigE": 40_000,
    "FiftyGigE": 50_000,
    "HundredGigE": 100_000,
    "TwoHundredGigE": 200_000,
    "FourHundredGigE": 400_000,
    "EightHundredGigE": 800_000,
}


class Port(NamedTuple):
    """An interface that is not shut down."""

    name: str
    vrf: str | None
    addresses: tuple[str, ...]
    description: str
    megabits: float | None

    @property
    def is_loopback(self) -> bool:
        return self.name.lower().startswith("loopback")


class Static(NamedTuple):
    prefix: str
    vrf: str | None
    tag: int


def ports(config: Tree) -> dict[str, Port]:
    blocks = {
        name: block
        for name, block in config.starting("interface").items()
        if " " not in name and ("shutdown" not in block or "no shutdown" in block)
    }
    speeds: dict[str, float] = defaultdict(float)
    for name, block in blocks.items():
        speeds[name] += _MEGABITS.get(re.split(r"\d", name)[0], 0)
        for bundle in block.starting("bundle id"):
            speeds[f"Bundle-Ether{bundle.split()[0]}"] += speeds[name]

    def megabits(name: str) -> float | None:
        stated = (first(blocks.get(each, Tree()), "bandwidth") for each in (name, parent(name)))
        kilobits = next(filter(None, stated), "")
        return int(kilobits) / 1000 if kilobits.isdecimal() else speeds.get(parent(name)) or None

    def parent(name: str) -> str:
        return name if speeds.get(name) else name.partition(".")[0]

    return {
        name: Port(
            name,
            first(block, "vrf"),
            _addresses(block),
            first(block, "description") or "",
            megabits(name),
        )
        for name, block in blocks.items()
    }


def statics(config: Tree) -> list[Static]:
    block = config.at("router static")
    return [*_statics(block, None)] + [
        each for name, inner in block.starting("vrf").items() for each in _statics(inner, name)
    ]


def first(block: Tree, start: str) -> str | None:
    """The rest of the first line that starts with these words."""
    return next(iter(block.starting(start)), None)


def _addresses(block: Tree) -> tuple[str, ...]:
    found = sorted(filter(None, map(_ADDRESS.fullmatch, block)), key=lambda each: bool(each[3]))
    addresses = (ip_interface(f"{each[1]}/{each[2]}") for each in found)
    return tuple(str(each) for each in addresses if each.version == 4 or not each.is_link_local)


def _statics(block: Tree, vrf: str | None) -> Iterator[Static]:
    for version in "46":
        for line in block.at(f"address-family ipv{version} unicast"):
            tag = re.search(r" tag (\d+)", line.partition(" description ")[0])
            with suppress(ValueError):
                yield Static(
                    str(ip_network(line.split()[0], False)), vrf, int(tag[1]) if tag else 0
                )
