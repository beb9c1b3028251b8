"""Rules for routers, their places and the IGP."""

from collections.abc import Iterator

from orr_automation._model.consistency.facts import (
    ANY,
    LINKS,
    Facts,
    Violation,
    repeats,
    undefined,
)
from orr_automation._model.igp import BACKBONE
from orr_automation._model.wording import listing

_NOT_AT_AN_EXCHANGE = (("exchanges", ANY, "servers"), ("exchanges", ANY, "members", ANY))


def _loopbacks(facts: Facts) -> Iterator[Violation]:
    owners: dict[str, str] = {}
    for name, router in facts.routers.items():
        for key, address in (("loopback", router.loopback), ("loopback6", router.loopback6)):
            path = ("routers", name, key)
            if address and not _is_host(address):
                yield Violation(path, f"{address} cannot be a next hop", "use a unicast address")
            elif address and (owner := owners.setdefault(address, name)) != name:
                message = f"{address} is also the loopback of {owner}"
                yield Violation(path, message, "give each router its own")


def _is_host(address: str) -> bool:
    """Neither unspecified, multicast nor link-local. Addresses are canonical text."""
    if ":" in address:
        first = int(address.partition(":")[0] or "0", 16)
        return address != "::" and first < 0xFF00 and first & 0xFFC0 != 0xFE80
    multicast = 224 <= int(address.partition(".")[0]) < 240
    return not multicast and address not in ("0.0.0.0", "255.255.255.255")


def _dual_stack(facts: Facts) -> Iterator[Violation]:
    having = next((name for name, router in facts.routers.items() if router.loopback6), None)
    for name, router in facts.routers.items() if having and facts.intent.families is None else ():
        if router.bgp and not router.loopback6:
            yield Violation(
                ("routers", name),
                f"has no `loopback6`, but {having} has one",
                "IPv6 sessions need one on every BGP router",
                (("routers", name, "loopback6"), ("routers", name, "bgp")),
            )


def _igp_only(facts: Facts) -> Iterator[Violation]:
    for name, router in facts.routers.items():
        for key in () if router.bgp else ("peers", "positions", "group_id"):
            if getattr(router, key):
                hint = f"remove `{key}` or `bgp: false`"
                yield Violation(("routers", name, key), f"{name} runs no BGP", hint)


def _peers(facts: Facts) -> Iterator[Violation]:
    owners = {
        address: name
        for name in facts.internal
        for address in (facts.routers[name].loopback, facts.routers[name].loopback6)
    }
    inside = {facts.intent.asn, *facts.sub_as.values()}
    hint = "`peers` lists eBGP neighbours; iBGP sessions follow from `clusters`"
    for name in facts.internal:
        peers, path = facts.routers[name].peers, ("routers", name, "peers")
        yield from repeats(path, (peer.address for peer in peers))
        for index, peer in enumerate(peers):
            if peer.address in owners:
                message = f"{peer.address} is the loopback of {owners[peer.address]}"
                yield Violation((*path, index, "address"), message, hint)
            elif peer.asn in inside:
                message = f"AS {peer.asn} is this network's own"
                yield Violation((*path, index, "asn"), message, hint)


def _places(facts: Facts) -> Iterator[Violation]:
    """Without a `pops` or `regions` section, such a name is only a label."""
    pops, regions = facts.intent.pops, facts.intent.regions
    for name, router in facts.routers.items():
        if pops and router.pop and router.pop not in pops:
            yield undefined(("routers", name, "pop"), router.pop, "pops", pops)
    for name, pop in pops.items():
        if regions and pop.region and pop.region not in regions:
            yield undefined(("pops", name, "region"), pop.region, "regions", regions)


def _links(facts: Facts) -> Iterator[Violation]:
    usable = facts.routers.keys() - facts.exchange_of.keys()
    for index, link in enumerate(facts.intent.igp.links):
        for key, end in (("a", link.a), ("b", link.b)):
            if end not in usable:
                yield from facts.name((*LINKS, index, key), end, "igp")
        if link.a == link.b:
            yield Violation((*LINKS, index), f"joins {link.a} to itself", "name the other end")


def _levels(facts: Facts) -> Iterator[Violation]:
    igp = facts.intent.igp
    one_level = len({link.level for link in igp.links}) == 1
    for index, link in enumerate(igp.links):
        if link.level and igp.protocol == "ospf":
            yield Violation((*LINKS, index, "level"), "OSPF has no levels", "use `area` alone")
        elif link.level == "1" and link.area == BACKBONE and not one_level:
            yield Violation(
                (*LINKS, index, "level"),
                "a level 1 link needs its area",
                "add `area`, such as 49.0001",
                ((*LINKS, index, "area"),),
            )


def _attachment(facts: Facts) -> Iterator[Violation]:
    for name in facts.internal:
        # One that lists its addresses may peer over its own links, or have its IGP elsewhere.
        if not (facts.in_igp(name) or facts.routers[name].addresses or facts.intent.complete):
            yield Violation(
                ("routers", name),
                "runs BGP but is outside the IGP",
                "add a link to it in `igp.links`",
                (LINKS, ("routers", name, "bgp"), *_NOT_AT_AN_EXCHANGE),
            )
    for name, router in facts.routers.items():
        if router.area and router.area not in (areas := facts.areas.get(name, {router.area})):
            yield Violation(
                ("routers", name, "area"),
                f"{name} has no link in area {router.area}",
                f"its links are in area {listing(sorted(areas))}",
                (LINKS, (*LINKS, ANY, "area")),
            )


def _summaries(facts: Facts) -> Iterator[Violation]:
    summaries = facts.intent.igp.summaries
    yield from repeats(
        ("igp", "summaries"), (f"{s.prefix} of area {s.area} at {s.at}" for s in summaries)
    )
    for index, summary in enumerate(summaries):
        path = ("igp", "summaries", index)
        yield from facts.name((*path, "at"), summary.at, "igp")
        needed = {summary.area, BACKBONE}
        if summary.area == BACKBONE:
            hint = "name the area whose loopbacks are summarised into the backbone"
            yield Violation((*path, "area"), "area 0 is the backbone", hint)
        elif not needed <= facts.areas.get(summary.at, needed):
            yield Violation(
                (*path, "at"),
                f"{summary.at} is no border router of area {summary.area}",
                "it needs links both in that area and in the backbone",
                (LINKS, (*LINKS, ANY, "area"), (*LINKS, ANY, "level")),
            )


RULES = (
    _loopbacks,
    _dual_stack,
    _igp_only,
    _peers,
    _places,
    _links,
    _levels,
    _attachment,
    _summaries,
)
