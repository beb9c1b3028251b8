"""What a platform can do, as data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from orr_automation._model.speaker import Behaviour
from orr_automation._model.values import FAMILIES, Family


@dataclass(frozen=True)
class Capabilities:
    """One platform from one release on. The defaults are a plain reflector."""

    since: str
    selects: tuple[str, ...] = ()
    """The kinds of `select` that its reflector does itself."""
    fixed_ranking: bool = False
    """Distances are written into config, so they do not follow the IGP."""
    max_roots: int | None = None
    max_views: int | None = None
    orr_families: tuple[Family, ...] = FAMILIES
    view_per_session: bool = False
    """All the `orr_families` of one session get the same view."""
    fallbacks: tuple[bool, ...] = (True,)
    """The values of `fallback` that it can honour."""
    configures_roots: bool = False
    """A root needs config of its own, even one that runs no BGP."""
    views_for_non_clients: bool = False
    med_by_arrival: bool = False
    """As a one-path client of `rival_reflectors`, it weighs MED in the order of arrival."""
    add_path_all: bool = False
    max_paths: int | None = None
    """The most paths that `all` sends."""
    add_path_n: range = range(0)
    add_path_n_fills_slots: bool = False
    """A path that the reflection rules hold back does not count toward N, so it may send more."""
    group_best: bool = False
    add_path_prefixes: bool = False
    client_enforcement: bool = False
    """As a client, it can render a `Preference`."""
    angle_community: bool = False
    confederation: bool = False
    confederation_add_path: bool = False
    confederation_first: bool = False
    """It prefers a path from another member AS to an iBGP one, before distance."""
    confederation_med: bool = False
    """It compares MED among all paths through one member AS, whatever their neighbour AS."""
    one_path_over_ebgp: bool = False
    """orr ends its eBGP multipath where paths come from a route server or another member AS."""
    route_server: bool = False
    per_member_best: bool = False
    ebgp_add_path: bool = False
    add_path_families: tuple[Family, ...] = FAMILIES
    renders_communities: bool = False
    """It holds communities back, but `render` lets them pass where no policy looks at them."""
    best_external: bool = False
    diverse_path: bool = False
    behaviour: Behaviour = field(default_factory=Behaviour)


def release_key(release: str) -> tuple[int, ...]:
    """7.3.1, 23.1R1 and 4.33.3F compare by their numbers."""
    return tuple(map(int, re.findall(r"\d+", release)))


def for_release(table: Sequence[Capabilities], release: str) -> Capabilities | None:
    """The newest row that a release has reached; none if it is older than all."""
    reached = [row for row in table if release_key(row.since) <= release_key(release)]
    return max(reached, key=lambda row: release_key(row.since), default=None)
