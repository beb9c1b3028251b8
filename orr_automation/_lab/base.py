"""The operator's part of each router's config: identity, IGP and eBGP. Never iBGP."""

import re
from dataclasses import dataclass
from ipaddress import IPv4Address
from pathlib import Path

from orr_automation._lab import bmp
from orr_automation._lab.plan import LabPlan, Node
from orr_automation._lab.wiring import link_name
from orr_automation._model.igp import BACKBONE
from orr_automation._model.intent import Intent
from orr_automation._model.values import family_of
from orr_automation._platforms.templates import render_template

INCLUDED = "orr.conf"


@dataclass(frozen=True)
class Interface:
    name: str
    metric: int
    areas: tuple[str, ...]


def interfaces(plan: LabPlan, intent: Intent, node: Node) -> list[Interface]:
    """Its ends of the links on which a real IGP runs."""
    return [
        Interface(link_name(number), metric, link.areas)
        for number, link in enumerate(intent.igp.links if plan.wires else ())
        for end, metric in ((link.a, link.metric), (link.b, link.reverse_metric or link.metric))
        if end == node.name
    ]


def base_config(plan: LabPlan, intent: Intent, node: Node, directory: Path) -> str:
    """`intent` is the plan's, with the metrics that hold now."""
    router = intent.routers[node.name]
    ends = interfaces(plan, intent, node)
    areas = sorted({area for end in ends for area in end.areas})
    every_area = sorted({area for link in intent.igp.links for area in link.areas})
    home = router.area or BACKBONE
    level1 = next((area for area in areas if area != BACKBONE), BACKBONE)
    return render_template(
        f"lab/{node.platform}.conf.j2",
        node=node,
        router=router,
        families=plan.families,
        igp=plan.igp if ends or node.uplink else None,
        interfaces=ends,
        areas=areas,
        home=home if home in areas else next(iter(areas), BACKBONE),
        stubs=set() if intent.igp.leak or BACKBONE not in every_area else {*areas} - {BACKBONE},
        summaries=[(family_of(s.prefix), s) for s in intent.igp.summaries if s.at == node.name],
        area_ids={area: _ospf_area(area, place) for place, area in enumerate(every_area)},
        net=f"{_isis_area(level1, every_area)}.{_system_id(router.loopback)}.00",
        # FRR's OSPFv3 cannot give a loopback the cost 0, so beside it all loopbacks cost 1.
        loopback6_cost=int(any(other.platform == "frr" for other in plan.nodes.values())),
        collector=plan.bmp[node.name][1] if node.name in plan.bmp else None,
        port=bmp.PORT,
        included=directory / node.folder / INCLUDED,
    )


def _ospf_area(area: str, place: int) -> str:
    """An area with a name gets a number from the top of the range."""
    numbered = re.fullmatch("[0-9]+", area) and int(area) < 2**32
    return str(IPv4Address(int(area) if numbered else 2**32 - 2 - place))


def _isis_area(area: str, every_area: list[str]) -> str:
    if re.fullmatch(r"[0-9a-fA-F]{2}(\.[0-9a-fA-F]{4}){1,6}", area):
        return area
    if re.fullmatch("[0-9]{1,4}", area):
        return f"49.{int(area):04}"
    return f"49.ffff.{every_area.index(area):04x}"


def _system_id(loopback: str) -> str:
    digits = "".join(f"{int(part):03}" for part in loopback.split("."))
    return f"{digits[:4]}.{digits[4:8]}.{digits[8:]}"
