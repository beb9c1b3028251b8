"""Render a speaker as EOS config."""

from orr_automation._platforms.common.profiles import template_values
from orr_automation._platforms.eos.route_maps import ranks
from orr_automation._platforms.interface import Target
from orr_automation._platforms.templates import render_template


def render(target: Target) -> str:
    neighbors = target.speaker.neighbors
    return render_template(
        "eos/config.j2",
        **template_values(target),
        families=sorted({neighbor.family for neighbor in neighbors}),
        relays=any(neighbor.role in ("client", "confederation") for neighbor in neighbors),
        spared={neighbor.family for neighbor in neighbors if neighbor.next_hop == "self"},
        ranks=ranks,
        sends_communities=target.lets_communities_pass,
    )
