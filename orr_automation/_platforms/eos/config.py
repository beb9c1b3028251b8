"""Render a speaker as EOS config."""

from itertools import groupby

from orr_automation._model.speaker import Preference
from orr_automation._platforms.common.profiles import template_values
from orr_automation._platforms.interface import Target
from orr_automation._platforms.templates import render_template


def render(target: Target) -> str:
    neighbors = target.speaker.neighbors
    return render_template(
        "eos/config.j2",
        **template_values(target),
        families=sorted({neighbor.family for neighbor in neighbors}),
        relays=any(neighbor.role in ("client", "confederation") for neighbor in neighbors),
        ranks=_ranks,
    )


def _ranks(preference: Preference) -> list[tuple[int, list[str]]]:
    """The next hops that get each LOCAL_PREF."""
    alike = groupby(preference.by_next_hop, key=lambda entry: entry[1])
    return [(local_pref, [hop for hop, _ in entries]) for local_pref, entries in alike]
