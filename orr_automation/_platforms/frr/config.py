"""Render a speaker for a router without BGP."""

from dataclasses import dataclass

from orr_automation._model.speaker import Neighbor, Speaker
from orr_automation._model.values import family_of
from orr_automation._platforms.frr import names
from orr_automation._platforms.frr.route_maps import OwnMaps
from orr_automation._platforms.templates import render_template


@dataclass(frozen=True)
class _Session:
    neighbor: Neighbor
    source: str | None
    next_hop_self: bool
    map_in: str | None
    map_out: str | None


def render(speaker: Speaker) -> str:
    """Each neighbour in the unicast family of its address. `writing` adds all else."""
    maps = OwnMaps(speaker)
    sessions = [
        _Session(
            neighbor,
            source=speaker.source(neighbor),
            next_hop_self=neighbor.next_hop == "self"
            and neighbor.role != "member"
            and not maps.on_border,
            map_in=maps.inbound(neighbor),
            map_out=maps.outbound(neighbor),
        )
        for neighbor in speaker.neighbors
        if neighbor.family == family_of(neighbor.address)
    ]
    roles = {neighbor.role for neighbor in speaker.neighbors}
    return render_template(
        "frr/bgp.j2",
        speaker=speaker,
        sessions=sessions,
        families=sorted({"ipv4", *(session.neighbor.family for session in sessions)}),
        exits_over_ebgp=bool(roles & {"confederation", "route-server"}),
        route_maps=dict(sorted(maps.defined.items())),
        label=names.label,
    )
