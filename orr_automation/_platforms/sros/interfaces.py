"""An SR OS router's interfaces, and what its OSPF and IS-IS config says of them."""

import re
from collections.abc import Iterator
from ipaddress import ip_interface, ip_network
from typing import Literal

from orr_automation._model.discovered import IgpInterface, IgpProcess, Interface
from orr_automation._model.igp import BACKBONE, canonical_area
from orr_automation._model.values import Family
from orr_automation._platforms.common.braced import lines
from orr_automation._platforms.common.junoslike.origins import (
    OwnRoute,
    direct_routes,
    redistributed,
)
from orr_automation._platforms.common.junoslike.policies import Policies
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.sros.config import ROUTER

_ASSUMED_KBITS = 10**7
_NARROW = 63
_CHANGES_COSTS = re.compile(
    r"area \S+ virtual-link .*|.*ipv6-unicast-metric .*|import-policy .*|link-group .*"
    r"|igp-shortcut admin-state enable|advertise-(?:tunnel-link|passive-only) true"
)


def igps(config: Tree) -> list[str]:
    return [*dict.fromkeys(name for name, _, _ in _running(config) if name != "ospf3")]


def links(
    config: Tree, policies: Policies, routes: list[OwnRoute]
) -> tuple[tuple[Interface, ...], tuple[IgpProcess, ...]]:
    running, found = [*_running(config)], []
    for name, settings in config.at(*ROUTER, "interface").items():
        if settings.value("admin-state") == "disable":
            continue
        loopback = name == "system" or "loopback" in settings
        speed = None if loopback else _speed(config, settings.value("port") or "")
        igp = (
            each
            for kind, instance, process in running
            for each in (_isis if kind == "isis" else _ospf)(kind, instance, process, name, speed)
        )
        description = settings.value("description") or ""
        found.append(Interface(name, (*addresses(settings),), loopback, description, (*igp,)))
    outside = [*routes, *direct_routes(each for each in found if not each.igp)]
    return tuple(found), tuple(_process(config, *each, policies, outside) for each in running)


def addresses(interface: Tree) -> Iterator[str]:
    primary = interface.at("ipv4", "primary")
    listed = dict.fromkeys(primary.at("address"), primary)
    listed |= interface.at("ipv4", "secondary") | interface.at("ipv6", "address")
    for address, settings in listed.items():
        length = settings.value("prefix-length")
        yield str(ip_interface(f"{address}/{length}" if length else address))


def _running(config: Tree) -> Iterator[tuple[str, str | None, Tree]]:
    """Protocol, instance and config. Instance 0 has no name, as on platforms with only one."""
    for kind in ("isis", "ospf", "ospf3"):
        for number, process in config.at(*ROUTER, kind).items():
            if process.value("admin-state") == "enable":
                name = " ".join([kind] * (kind == "ospf3") + [number] * (number != "0"))
                yield kind, name or None, process


def _ospf(
    kind: str, instance: str | None, process: Tree, name: str, speed: tuple[int, bool] | None
) -> Iterator[IgpInterface]:
    families: tuple[Family, ...] = ("ipv4",) if kind == "ospf" else ("ipv6",)
    for area, members in process.at("area").items():
        settings = members.find("interface", name)
        if settings is not None and settings.value("admin-state") != "disable":
            reference = int(process.value("reference-bandwidth") or 10**8)
            metric, assumed = _metric(settings.value("metric"), reference, speed, 0xFFFF)
            passive = settings.value("passive") == "true"
            yield IgpInterface(
                "ospf", canonical_area(area), metric, families, passive, assumed, instance
            )


def _isis(
    _: str, instance: str | None, process: Tree, name: str, speed: tuple[int, bool] | None
) -> Iterator[IgpInterface]:
    settings = process.find("interface", name)
    if settings is None or settings.value("admin-state") == "disable":
        return
    carried: dict[Family, bool] = {
        "ipv4": process.value("ipv4-routing") != "false",
        "ipv6": process.value("ipv6-routing") in ("native", "mt")
        and settings.value("ipv6-unicast") != "false",
    }
    for number, area in (("1", process.value("area-address") or "49"), ("2", BACKBONE)):
        if any(number not in (n.value("level-capability") or "1/2") for n in (process, settings)):
            continue
        level, defaults = settings.at("level", number), process.at("level", number)
        reference = int(process.value("reference-bandwidth") or 0)
        usual = None if reference or not speed else defaults.value("default-metric") or "10"
        most = 0xFFFFFF if defaults.value("wide-metrics-only") == "true" else _NARROW
        metric, assumed = _metric(level.value("metric") or usual, reference, speed, most)
        passive = "true" in (settings.value("passive"), level.value("passive"))
        families = tuple(family for family, on in carried.items() if on)
        yield IgpInterface("isis", area, metric, families, passive, assumed, instance)


def _process(
    config: Tree,
    kind: str,
    instance: str | None,
    process: Tree,
    policies: Policies,
    routes: list[OwnRoute],
) -> IgpProcess:
    chain = [*process.at("export-policy")]
    definitions = (policies.defined.at(each).statements() for each in chain)
    type_1 = any(words[-2:] == ("type", "1") for each in definitions for words in each)
    own = [r for r in routes if {"ospf": ".", "ospf3": ":"}.get(kind, "/") in r.route.prefix]
    external: Literal["1", "2"] | None = None if kind == "isis" else "1" if type_1 else "2"
    ranges = (
        (canonical_area(area), str(ip_network(prefix)))
        for area, settings in process.at("area").items()
        for prefix, options in settings.at("area-range").items()
        if options.value("advertise") != "false"
    )
    return IgpProcess(
        "isis" if kind == "isis" else "ospf",
        instance,
        process.value("router-id") or config.value(*ROUTER, "router-id"),
        overload="overload" in process and process.value("overload") != "false",
        redistributed=tuple(redistributed(policies, chain, own, external, 1)),
        summaries=tuple(ranges),
        not_understood=tuple(f"{kind} {e}" for e in lines(process) if _CHANGES_COSTS.fullmatch(e)),
    )


def _metric(
    given: str | None, reference: int, speed: tuple[int, bool] | None, most: int
) -> tuple[int, str | None]:
    if given or speed is None:
        return min(int(given or 0), most), None
    kbits, known = speed
    assumed = None if known else f"a speed of {kbits / 10**6:g} Gbit/s"
    return min(max(reference // kbits, 1), most), assumed


def _speed(config: Tree, binding: str) -> tuple[int, bool]:
    """In kbit/s, and whether config tells it."""
    port = binding.partition(":")[0]
    breakout = config.value("port", port.rpartition("/")[0], "connector", "breakout") or ""
    if found := re.fullmatch(r"c\d+-(\d+)g.*", breakout):
        return int(found[1]) * 10**6, True
    megabits = config.value("port", port, "ethernet", "speed") or ""
    return (int(megabits) * 1000, True) if megabits.isdigit() else (_ASSUMED_KBITS, False)
