"""A Junos router's interfaces, and what its OSPF and IS-IS config says of them."""

import re
from collections.abc import Iterator
from ipaddress import ip_interface
from typing import Literal

from orr_automation._model.discovered import IgpInterface, IgpProcess, Interface
from orr_automation._model.igp import BACKBONE, canonical_area
from orr_automation._model.values import Family
from orr_automation._platforms.common.braced import line
from orr_automation._platforms.common.junoslike.origins import (
    OwnRoute,
    direct_routes,
    redistributed,
)
from orr_automation._platforms.common.junoslike.policies import Policies
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.junos.policy import network_of

_MANAGEMENT = re.compile(r"(?:fxp|me|vme|re\d:mgmt-)\d*")
_SPEEDS = {"fe": 10**8, "ge": 10**9, "xe": 10**10}
_ASSUMED = {"et": 10**11}
_NARROW = 63
_CHANGES_COSTS = re.compile(
    r"area \S+ (?:virtual-link|label-switched-path|sham-link-remote) .*|label-switched-path .*"
    r"|.*bandwidth-based-metrics.*|.*ipv6-unicast-metric .*|.*flood-reflector.*"
    r"|traffic-engineering (?:family \S+ )?shortcuts.*"
)


def igps(config: Tree) -> list[str]:
    running = config.at("protocols")
    return [igp for igp in ("isis", "ospf") if igp in running and not running.has(igp, "disable")]


def links(
    config: Tree, policies: Policies, routes: list[OwnRoute]
) -> tuple[tuple[Interface, ...], tuple[IgpProcess, ...]]:
    instances = config.at("routing-instances").values()
    elsewhere = {_unit_name(name) for each in instances for name in each.at("interface")}
    running = {
        name: node
        for name in ("ospf", "ospf3", "isis")
        if (node := config.find("protocols", name)) and "disable" not in node
    }
    found = []
    for port, settings in config.at("interfaces").items():
        units = {} if "disable" in settings or _MANAGEMENT.fullmatch(port) else settings.at("unit")
        for number, unit in units.items():
            if (name := f"{port}.{number}") not in elsewhere and "disable" not in unit:
                found.append(_interface(config, running, name, settings, unit))
    interfaces = tuple(each for each in found if each.addresses or each.igp)
    outside = [*routes, *direct_routes(each for each in interfaces if not each.igp)]
    return interfaces, tuple(_process(config, n, c, policies, outside) for n, c in running.items())


def _interface(
    config: Tree, running: dict[str, Tree], name: str, port: Tree, unit: Tree
) -> Interface:
    addresses: list[str] = []
    for family in ("inet", "inet6"):
        listed = unit.at("family", family, "address")
        given = {ip_interface(text): "primary" in node for text, node in listed.items()}
        usable = (a for a in given if not (a.is_loopback or (a.version == 6 and a.is_link_local)))
        addresses += map(str, sorted(usable, key=lambda a: (not given[a], int(a.ip))))
    speed = _speed(name, port, unit)
    igp = [
        *(each for v in ("ospf", "ospf3") for each in _ospf(running.get(v), v, name, unit, speed)),
        *(_isis(config, running["isis"], name, unit, speed) if "isis" in running else ()),
    ]
    description = unit.value("description") or port.value("description") or ""
    return Interface(name, tuple(addresses), name.startswith("lo0."), description, tuple(igp))


def _ospf(
    process: Tree | None, version: str, name: str, unit: Tree, speed: tuple[int, bool]
) -> Iterator[IgpInterface]:
    if process is None or not unit.has("family", "inet" if version == "ospf" else "inet6"):
        return
    own = [text.partition("/")[0] for text in unit.at("family", "inet", "address")]
    areas = process.at("area")
    for spellings in ({name, name.removesuffix(".0"), *own}, {"all"}):
        listed = [
            (a, areas.at(a, "interface", s))
            for a in areas
            for s in spellings
            if areas.has(a, "interface", s)
        ]
        for area, settings in listed:
            if "disable" in settings:
                continue
            reference = _bits(process.value("reference-bandwidth") or "100m")
            metric, assumed = _metric(settings.value("metric"), name, reference, speed, 0xFFFF)
            families: tuple[Family, ...] = ("ipv4",) if version == "ospf" else ("ipv6",)
            instance = None if version == "ospf" else version
            passive = "passive" in settings
            yield IgpInterface(
                "ospf", canonical_area(area), metric, families, passive, assumed, instance
            )
        if listed:
            return


def _isis(
    config: Tree, process: Tree, name: str, unit: Tree, speed: tuple[int, bool]
) -> Iterator[IgpInterface]:
    spellings = (name, name.removesuffix(".0"), "all")
    settings = next(
        (process["interface"][s] for s in spellings if process.has("interface", s)), None
    )
    if settings is None or "disable" in settings:
        return
    carried: dict[Family, bool] = {
        "ipv4": unit.has("family", "inet") and "no-ipv4-routing" not in process,
        "ipv6": unit.has("family", "inet6") and "no-ipv6-routing" not in process,
    }
    net = process.value("net") or config.value(
        "interfaces", "lo0", "unit", "0", "family", "iso", "address"
    )
    for number, area in (("1", ".".join((net or "").split(".")[:-4]) or "49"), ("2", BACKBONE)):
        level = settings.at("level", number)
        if "disable" in level or process.has("level", number, "disable"):
            continue
        most = 0xFFFFFF if process.has("level", number, "wide-metrics-only") else _NARROW
        reference = _bits(process.value("reference-bandwidth") or "0")
        given = level.value("metric") or (None if reference or name.startswith("lo0.") else "10")
        metric, assumed = _metric(given, name, reference, speed, most)
        passive = "passive" in settings or "passive" in level or not unit.has("family", "iso")
        families = tuple(family for family, on in carried.items() if on)
        yield IgpInterface("isis", area, metric, families, passive, assumed)


def _process(
    config: Tree, name: str, process: Tree, policies: Policies, routes: list[OwnRoute]
) -> IgpProcess:
    chain = [*process.at("export")]
    definitions = (policies.defined.at(each).statements() for each in chain)
    type_1 = any(words[-3:] == ("external", "type", "1") for each in definitions for words in each)
    versions = {"ospf": ".", "ospf3": ":"}.get(name, "/")
    own = [each for each in routes if versions in each.route.prefix]
    external: Literal["1", "2"] | None = None if name == "isis" else "1" if type_1 else "2"
    ranges = (
        (canonical_area(area), str(network_of(prefix)))
        for area, settings in process.at("area").items()
        for prefix, options in settings.at("area-range").items()
        if "restrict" not in options
    )
    return IgpProcess(
        "isis" if name == "isis" else "ospf",
        name if name == "ospf3" else None,
        config.value("routing-options", "router-id"),
        overload="overload" in process and not process.has("overload", "timeout"),
        redistributed=tuple(redistributed(policies, chain, own, external, 0)),
        summaries=tuple(ranges),
        not_understood=tuple(
            f"protocols {name} {each}"
            for each in map(line, process.statements())
            if _CHANGES_COSTS.fullmatch(each)
        ),
    )


def _metric(
    given: str | None, name: str, reference: int, speed: tuple[int, bool], most: int
) -> tuple[int, str | None]:
    if given or name.startswith("lo0."):
        return min(int(given or 0), most), None
    bits, known = speed
    # No Ethernet port is slower than 100 Mbit/s.
    assumed = None if known or reference <= 10**8 else f"a speed of {bits / 10**9:g} Gbit/s"
    return min(max(reference // bits, 1), most), assumed


def _speed(name: str, port: Tree, unit: Tree) -> tuple[int, bool]:
    """In bit/s, and whether config tells it."""
    kind = re.split(r"[-\d]", name)[0]
    given = unit.value("bandwidth") or port.value("speed") or ""
    if bits := (_bits(given) if given[:1].isdigit() else _SPEEDS.get(kind)):
        return bits, True
    return _ASSUMED.get(kind, 10**10), False


def _bits(text: str) -> int:
    unit = {"k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}.get(text[-1].lower())
    return int(float(text[:-1]) * unit) if unit else int(text)


def _unit_name(name: str) -> str:
    return name if "." in name else f"{name}.0"
