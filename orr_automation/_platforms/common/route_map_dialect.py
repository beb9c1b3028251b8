"""Where the route maps of FRR, EOS and IOS differ. The defaults are those of IOS."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from orr_automation._model.policy import Match, Rewrite

ListKind = Literal[
    "ip prefix-list",
    "ipv6 prefix-list",
    "access-list",
    "ipv6 access-list",
    "as-path access-list",
    "community-list",
    "large-community-list",
    "extcommunity-list",
]
MARK = "ORR-"
"""Starts the name of each route map and list that orr writes."""
POLICY_MARK = f"{MARK}POLICY-"

SPELLING = {
    "ip prefix-list": "ip prefix-list {name} seq {seq} {rule}",
    "ipv6 prefix-list": "ipv6 prefix-list {name} seq {seq} {rule}",
    "as-path access-list": "ip as-path access-list {name} {rule}",
    "standard": "ip {kind} standard {name} {rule}",
    "expanded": "ip {kind} expanded {name} {rule}",
    "match community-list": "match community {}",
    "match large-community-list": "match large-community {}",
    "match extcommunity-list": "match extcommunity {}",
    "delete community-list": "set comm-list {} delete",
    "delete large-community-list": "set large-comm-list {} delete",
    "add community-list": "set community {} additive",
    "add large-community-list": "set large-community {} additive",
    "add extcommunity-list": "set extcommunity rt {} additive",
    "ipv4 next hop": "set ip next-hop {}",
    "ipv6 next hop": "set ipv6 next-hop {}",
    "goto": "continue {}",
}


class InexpressibleError(ValueError):
    """One side has no words for what the other says."""


@dataclass(frozen=True)
class Dialect:
    """The reader takes every spelling that it knows, so these are meanings and what to write."""

    undefined_map: bool | None = None
    """Whether a route map that does not exist permits. None makes it unmodelled."""
    undefined_lists: Mapping[ListKind, bool] = field(default_factory=dict)
    """Whether one that does not exist matches. A kind that is left out is unmodelled."""
    continuing_permits: bool = True
    """A route that has matched an entry with `continue` escapes the implicit deny."""
    matches_see_changes: bool = False
    """After `continue`, later entries match on what earlier ones have set."""
    deletes_first: bool = True
    """In one entry, communities are deleted before others are added."""
    other_version_fails: bool = False
    """An IPv4 list is known not to match an IPv6 route, and the reverse."""
    all_community_lists: bool = False
    """`match community A B` needs both lists."""
    numbers_are_expanded: bool = True
    """A community list with a number from 100 holds regular expressions."""
    regex_per_community: bool = False
    """If false, a regular expression sees all of a route's communities as one text."""
    targets_add: bool = False
    """`set extcommunity rt` adds, even without `additive`."""
    as_path: Callable[[str], str] = str
    """The model's expression for a list's entry; it may raise `InexpressibleError`."""
    matches: Mapping[str, Match] = field(default_factory=dict)
    """Whole lines with a fixed meaning, here and in `sets`. The first that fits is written."""
    sets: Mapping[str, Rewrite] = field(default_factory=dict)
    harmless: str = r"description .*|set (tag \d+|extcommunity (soo|bandwidth|lbw) .*)"
    community_names: Mapping[str, str] = field(default_factory=dict)
    """The well-known communities that the router prints by name."""
    spelling: Mapping[str, str] = field(default_factory=lambda: SPELLING)
    """As the router prints it. A line break starts a block; a missing key cannot be written."""
