"""What a lab consists of: nodes, wires and feeds. No I/O."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from orr_automation._lab import feeds
from orr_automation._lab.addresses import Addresses
from orr_automation._lab.feeds import Feed
from orr_automation._lab.sandbox import ROUTERS
from orr_automation._model import roles
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.igp import BACKBONE
from orr_automation._model.intent import Intent
from orr_automation._model.platforms import PlatformName
from orr_automation._model.routes import RouteTable
from orr_automation._model.speaker import Speaker
from orr_automation._model.values import FAMILIES, VPN_FAMILIES, Family
from orr_automation._model.wording import counted, listing
from orr_automation._platforms.templates import identifier
from orr_automation._reference.design import design_of
from orr_automation._reference.tables import by_family

IgpMode = Literal["static", "ospf", "isis"]
Block = Mapping[Family, tuple[str, ...]]
"""The addresses of one wire in each family."""
OSPF_MAX_METRIC = 0xFFFF


@dataclass(frozen=True)
class Node:
    """One router with a namespace and daemons."""

    name: str
    number: int
    platform: str
    speaker: Speaker | None
    exchange: str | None
    feeds: tuple[Feed, ...]
    uplink: Block
    """With a static IGP: its own address, the hub's, and one that never answers."""

    @property
    def namespace(self) -> str:
        return f"r{self.number}"

    @property
    def folder(self) -> Path:
        return Path(ROUTERS, identifier(self.name))


@dataclass(frozen=True)
class LabPlan:
    intent: Intent
    """With the platforms that really run."""
    igp: IgpMode
    nodes: Mapping[str, Node]
    wires: tuple[Block, ...]
    """With a real IGP: the addresses of each of the intent's links, `a` first."""
    notes: tuple[str, ...]
    """Where the lab departs from what it was given, a sentence each."""
    bmp: Mapping[str, tuple[str, ...]]
    """For each router that sends BMP, its address and the collector's on a wire of their own."""

    @property
    def families(self) -> tuple[Family, ...]:
        return _versions(self.intent)


def _versions(intent: Intent) -> tuple[Family, ...]:
    """The IP versions that the wires need."""
    six = any("6" in family for family in roles.families(intent))
    return FAMILIES if six else FAMILIES[:1]


def plan_of(given: Intent, routes: RouteTable, igp: IgpMode, bmp: bool = False) -> LabPlan:
    speakers = design_of(given).speakers
    sources = feeds.by_source(given, routes)
    in_vpns = {source.gateway for source in sources if source.family in VPN_FAMILIES}
    running = [name for name in given.routers if name in speakers or igp != "static"]
    platforms = {name: _platform(given, name, speakers.get(name), igp) for name in running}
    platforms |= {name: "frr" for name in in_vpns if name in platforms}
    changes = {
        name: given.routers[name].model_copy(update={"platform": platform, "release": None})
        for name, platform in platforms.items()
        if platform != given.routers[name].platform
    }
    intent = given.model_copy(update={"routers": given.routers | changes})
    hint = "the static IGP gives any cost that the intent implies"
    problems = [Problem(message, hint=hint) for message in _igp_refusals(intent, igp)]
    if problems := [*problems, *_unwired(intent), *feeds.refusals(intent, sources)]:
        raise InputError(problems)
    at = defaultdict(list)
    for source in sources:
        at[source.gateway].append(source)
    families, exchanges = _versions(intent), roles.exchange_of(intent)
    addresses = Addresses(
        {router.address(family) for router in intent.routers.values() for family in families}
        | {peer.address for router in intent.routers.values() for peer in router.peers}
        | {source.peer for source in sources if source.peer}
    )

    def block() -> Block:
        return {family: addresses.block(family) for family in families}

    nodes = {
        name: Node(
            name,
            number,
            platforms[name],
            speakers.get(name),
            exchanges.get(name),
            feeds.feeds_of(intent, speakers[name], at[name], addresses) if name in at else (),
            block() if igp == "static" and name not in exchanges else {},
        )
        for number, name in enumerate(running, 1)
    }
    wires = tuple(block() for _ in intent.igp.links) if igp != "static" else ()
    monitored = {name: addresses.block("ipv4") for name in (_monitored(intent) if bmp else ())}
    notes = tuple(_notes(intent, igp, list(changes), routes))
    return LabPlan(intent, igp, nodes, wires, notes, monitored)


def _monitored(intent: Intent) -> list[str]:
    """The reflectors that run FRR; without any, all that do."""
    able = [name for name in roles.bgp_routers(intent) if intent.routers[name].platform == "frr"]
    if not able:
        hint = "give a reflector `platform: frr`"
        raise InputError(Problem("in the lab only FRR sends BMP, and no router runs it", hint=hint))
    return [name for name in able if name in roles.reflectors(intent)] or able


def _unwired(intent: Intent) -> Iterator[Problem]:
    for session in intent.sessions:
        for name, address in session.ends:
            if address not in (None, intent.routers[name].loopback, intent.routers[name].loopback6):
                message = f"the lab has only loopbacks, and {name} peers from {address}"
                yield Problem(message, hint="leave out the session's addresses")


def _platform(intent: Intent, name: str, speaker: Speaker | None, igp: IgpMode) -> PlatformName:
    """Its own if the lab can run that; otherwise BIRD, or FRR for what BIRD cannot do."""
    asked = intent.routers[name].platform
    if igp == "isis" and name not in roles.exchange_of(intent):
        return "frr"
    if asked in ("bird", "frr"):
        return asked
    modes = {neighbor.send for neighbor in speaker.neighbors} if speaker else set()
    return "bird" if modes <= {"best", "all"} else "frr"


def _notes(intent: Intent, igp: IgpMode, changed: list[str], routes: RouteTable) -> Iterator[str]:
    for platform, title in (("bird", "BIRD"), ("frr", "FRR")):
        if names := [name for name in changed if intent.routers[name].platform == platform]:
            yield f"{title} stands in for {listing(names)}."
    fed, tables = feeds.fed_families(intent), by_family(routes)
    for family in (each for each in tables if each not in fed):
        why = "the feeders speak no EVPN" if family == "evpn" else "no session carries them"
        why = "no router has a loopback6" if family == "ipv6" and not intent.families else why
        left = counted(len(tables[family]), f"{'IPv6' if family == 'ipv6' else family} prefix")
        yield f"Not announced, since {why}: {left}."
    if intent.igp.prefixes:
        yield "The lab's IGP has only loopbacks, so an unchanged next hop is unreachable."
    areas = roles.areas_of(intent)
    inner = sorted(name for name, own in areas.items() if BACKBONE not in own)
    if igp == "isis" and inner and not set.intersection(*areas.values()):
        yield (
            "FRR's IS-IS passes no routes between levels: "
            f"only a summary makes {listing(inner)} reachable from other areas."
        )


def _igp_refusals(intent: Intent, igp: IgpMode) -> Iterator[str]:
    areas = roles.areas_of(intent)
    several = len(set().union(*areas.values())) > 1
    if igp != "static" and several and intent.igp.is_isis != (igp == "isis"):
        yield f"the intent's areas follow other rules than those of {igp}; see igp.protocol"
    elif igp == "ospf":
        for link in intent.igp.links:
            if max(link.metric, link.reverse_metric or 0) > OSPF_MAX_METRIC:
                yield f"{link.a} to {link.b}: OSPF metrics end at {OSPF_MAX_METRIC}"
        yield from (
            f"{summary.at}: BIRD cannot give the range {summary.prefix} a metric"
            for summary in intent.igp.summaries
            if summary.metric and intent.routers[summary.at].platform == "bird"
        )
    elif igp == "isis":
        yield from (
            f"{name} is in more than one level 1 area"
            for name, own in areas.items()
            if len(own - {BACKBONE}) > 1
        )
        yield from (
            f"{summary.at}: on FRR's IS-IS the summary {summary.prefix} needs a metric"
            for summary in intent.igp.summaries
            if not summary.metric
        )
