"""What BIRD cannot do, beyond its capabilities."""

from collections.abc import Iterator

from orr_automation._model.speaker import Speaker
from orr_automation._platforms.bird.families import CHANNELS

MAX_POLICY = 999
"""A gateway's place takes three digits of LOCAL_PREF."""
MAX_LIKED = 98
"""A member orders other members by BIRD's preference, between 1 and that of its own paths."""


def refusals(speaker: Speaker) -> Iterator[tuple[str, str]]:
    ends, decision = speaker.neighbors, speaker.decision
    if any(len(neighbor.view.gateways) > MAX_POLICY for neighbor in ends):
        yield f"order more than {MAX_POLICY} gateways in a policy", "list fewer"
    if len(speaker.view.gateways) > MAX_LIKED:
        yield f"prefer more than {MAX_LIKED} addresses of members", "list fewer"
    if any(end.default_originate for end in ends):
        yield "send a default route that it does not have", "list 0.0.0.0/0 under `originates`"
    if any(end.send_communities is False for end in ends):
        yield "withhold communities by a switch", "remove them in an export policy"
    if not speaker.client_to_client or speaker.rewrites_reflected is False:
        yield "restrict what it reflects by a switch", "use an export policy"
    if "med" in decision.ignore or not decision.aigp:
        yield "skip MED or AIGP in its decision", "reset MED on import, or set `aigp: false`"
    if speaker.view.ranking is None:
        return
    nets = [CHANNELS[f].net for f in {end.family for end in ends} if f in CHANNELS]
    if len(nets) > len(set(nets)):
        yield "select per group where two families share a type of table", "use ADD-PATH"
    if "distance" in decision.ignore:
        yield "select per group while it ignores distance", "use ADD-PATH"
