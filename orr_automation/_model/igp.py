"""The intent's description of the IGP."""

from ipaddress import IPv4Address
from typing import Annotated, Literal

from pydantic import BeforeValidator

from orr_automation._model.values import U32, Frozen, Metric, Name, Prefix

BACKBONE = "0"
"""OSPF area 0, and IS-IS level 2."""


def canonical_area(value: object) -> str:
    """OSPF's 0.0.0.1 and 1 are one area; an IS-IS area address stays as written."""
    text = str(value).strip()
    if text.count(".") == 3 and all(len(part) <= 3 for part in text.split(".")):
        return str(int(IPv4Address(text)))
    return str(int(text)) if text.isascii() and text.isdigit() else text


Area = Annotated[Name, BeforeValidator(canonical_area)]


class Link(Frozen):
    a: Name
    b: Name
    metric: Metric
    """Cost from a to b."""
    reverse_metric: Metric | None = None
    """Cost from b to a; the default is `metric`."""
    area: Area = BACKBONE
    """OSPF area, or the IS-IS area of a level 1 link."""
    level: Annotated[Literal["1", "2", "1-2"], BeforeValidator(str)] | None = None
    """IS-IS level; the default is 2 in area 0 and 1 elsewhere."""

    @property
    def areas(self) -> tuple[str, ...]:
        """The flooding scopes that hold this link."""
        if self.level == "2":
            return (BACKBONE,)
        return (self.area, BACKBONE) if self.level == "1-2" else (self.area,)


class Summary(Frozen):
    """A border router advertises one prefix in place of an area's loopbacks inside it."""

    at: Name
    area: Area
    prefix: Prefix
    metric: Metric | None = None
    """The default is the highest cost covered in OSPF, and the lowest in IS-IS."""


class IgpPrefix(Frozen):
    """A prefix that a router puts into the IGP, through which next hops resolve."""

    at: Name
    prefix: Prefix
    metric: U32 = 0
    """Added to the cost of reaching the router. A loopback that is not listed has 0."""
    area: Area | None = None
    """The default is that of the router's loopback."""
    external: Annotated[Literal["1", "2"], BeforeValidator(str)] | None = None
    """Redistributed. Type 1 adds `metric` to the cost of the way there, and type 2 replaces it."""


class Igp(Frozen):
    links: tuple[Link, ...] = ()
    prefixes: tuple[IgpPrefix, ...] = ()
    """What the IGP holds besides the loopbacks."""
    protocol: Literal["ospf", "isis"] | None = None
    """Without it, areas behave as in OSPF, and as in IS-IS if a link has a level."""
    instance: Name | None = None
    """The IGP process that feeds ORR, on platforms that name one."""
    summaries: tuple[Summary, ...] = ()
    leak: bool = True
    """Whether loopbacks from elsewhere are advertised into areas, or only a default route."""
    reflector_view: Literal["full", "border"] = "full"
    """Whether a reflector knows areas that it is not in (BGP-LS), or only their border routers."""

    @property
    def is_isis(self) -> bool:
        if self.protocol:
            return self.protocol == "isis"
        return any(link.level for link in self.links)
