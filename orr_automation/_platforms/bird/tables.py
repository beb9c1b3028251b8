"""Which table each session is attached to.

The master table holds every path and decides for the router itself. Each other table is piped to
it and decides for the neighbours that share one ranking, policy and filter.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from ipaddress import IPv4Address
from itertools import groupby

from orr_automation._model.speaker import Neighbor, Speaker, View
from orr_automation._model.values import FAMILIES, Family, family_of
from orr_automation._platforms.bird.families import CHANNELS
from orr_automation._platforms.templates import identifier


@dataclass(frozen=True)
class Table:
    name: str
    view: View
    deny: tuple[str, ...] = ()
    """Neighbours whose paths stay out of it."""
    function: str | None = None
    """What each path goes through on its way in."""
    pipe: str | None = None
    angle_ranks: tuple[tuple[int, int, str], ...] = ()
    """Runs of angles, each with the rank of a gateway that is known only by its community."""

    @property
    def ranks(self) -> Iterator[tuple[str, str]]:
        """Known next hops get odd ranks, which leaves room for one known only by its angle."""
        return ((hop, rank(2 * i + 1)) for i, hop in enumerate(self.view.ranking or ()))

    def place_of(self, next_hop: str) -> int:
        """Higher is better, and 0 is for a gateway that the policy does not list."""
        gateways = self.view.gateways
        return len(gateways) - gateways.index(next_hop) if next_hop in gateways else 0


@cache
def rank(number: int) -> str:
    """In 0.0.0.0/8, and so ahead of the real router ID of any gateway that is not ranked."""
    return str(IPv4Address(number))


def symbol(kind: str, family: Family, name: str) -> str:
    return f"orr_{kind}{CHANNELS[family].suffix}_{identifier(name, limit=48, extra='_')}"


def tables_of(
    speaker: Speaker, family: Family, name: str | None = None
) -> tuple[Table, dict[Neighbor, Table]]:
    """The master table, which has this name, and the table of each neighbour in the family."""
    channel = CHANNELS[family]
    plain = channel.net in FAMILIES
    master = Table(
        name or (f"master{channel.net[-1]}" if plain else f"orr{channel.suffix}"), View()
    )
    if speaker.view.ranking is not None:
        view = View(ranking=_own_ranking(speaker, family))
        master = replace(master, view=view, function=f"orr_view{channel.suffix}")
    tables: dict[object, Table] = {(master.view.ranking, (), (), (), None): master}
    names: set[str] = set()
    attached = {}
    for neighbor in speaker.neighbors:
        if neighbor.family != family:
            continue
        view = neighbor.view
        deny = neighbor.deny if neighbor.filter_first else ()
        # The operator's import filter takes the place of the one that would fold a member's own
        # paths into the policy, so no other member may choose from that table.
        owner = neighbor.address if speaker.import_filter and view.gateways else None
        angle_ranks = _angle_ranks(speaker, view.angle)
        key = view.ranking, angle_ranks, view.gateways, deny, owner
        if key not in tables:
            label = _label(neighbor)
            label = f"{label}_{neighbor.address}" if label in names else label
            names.add(label)
            chooses = view.ranking is not None or view.gateways
            function = symbol("view", family, label) if chooses else None
            table, pipe = symbol("table", family, label), symbol("pipe", family, label)
            tables[key] = Table(table, view, deny, function, pipe, angle_ranks)
        attached[neighbor] = tables[key]
    return master, attached


def _own_ranking(speaker: Speaker, family: Family) -> tuple[str, ...]:
    """The speaker's holds the next hops of all families."""
    ranking = speaker.view.ranking or ()
    views = [end.view for end in speaker.neighbors if end.family == family and end.view.ranking]
    if own := next((view.ranking for view in views if view.by == "own"), None):
        return own
    hops = {*(views[0].ranking or ())} if views else {h for h in ranking if family_of(h) == "ipv4"}
    return tuple(hop for hop in ranking if hop in hops)


def _angle_ranks(speaker: Speaker, angle: int | None) -> tuple[tuple[int, int, str], ...]:
    if angle is None or not (speaker.angle_community and speaker.circle):
        return ()
    wraps, ranked = speaker.circle.wraps, set(speaker.view.ranking or ())
    apart = [abs(angle - other) for other in range(360)]
    distances = [min(each, 360 - each) if wraps else each for each in apart]
    known = sorted(distances[at] for router, at in speaker.circle.angles if router in ranked)
    runs = groupby(range(360), lambda other: bisect_right(known, distances[other]))
    spans = ((list(angles), nearer) for nearer, angles in runs)
    return tuple((angles[0], angles[-1], rank(2 * nearer)) for angles, nearer in spans)


def _label(neighbor: Neighbor) -> str:
    """Moving to another table restarts a session, so a name outlasts changes of the ranking."""
    if neighbor.view.by == "angle":
        return f"angle_{neighbor.view.angle}"
    if neighbor.view.by == "client" or neighbor.role == "member":
        return neighbor.name or neighbor.address
    return neighbor.group or "position"
