"""FRR's dialect of route maps, and the maps by which orr ranks, denies and sets next hops."""

import re
from collections.abc import Iterable, Sequence

from orr_automation._model.communities import LOCAL_AS, NO_ADVERTISE, NO_EXPORT
from orr_automation._model.policy import Match, Rewrite
from orr_automation._model.speaker import OWN_VIEW, Neighbor, Preference, Speaker, View
from orr_automation._model.values import family_of
from orr_automation._platforms.common.route_map_dialect import SPELLING, Dialect
from orr_automation._platforms.common.route_maps import ANY, RouteMaps
from orr_automation._platforms.frr import names

DIALECT = Dialect(
    undefined_map=False,
    undefined_lists=dict.fromkeys(
        (
            *("ip prefix-list", "ipv6 prefix-list", "access-list", "ipv6 access-list"),
            *("as-path access-list", "community-list", "large-community-list", "extcommunity-list"),
        ),
        False,
    ),
    continuing_permits=False,
    matches_see_changes=True,
    deletes_first=False,
    other_version_fails=True,
    targets_add=True,
    matches={
        "match source-protocol connected": Match(protocols=("connected",)),
        "match source-protocol static": Match(protocols=("static",)),
        "match source-protocol bgp": Match(protocols=("ebgp", "ibgp", "network", "aggregate")),
    },
    sets={
        "set ip next-hop peer-address": Rewrite(next_hop="self"),
        "set ipv6 next-hop peer-address": Rewrite(next_hop="self"),
        "set ip next-hop unchanged": Rewrite(next_hop="unchanged"),
    },
    harmless=r"description .*|set (tag \d+|extcommunity (soo|bandwidth) .*|label-index \d+|src \S+"
    r"|ipv6 next-hop (prefer-global|local \S+)|atomic-aggregate|aggregator .*)",
    community_names={
        NO_EXPORT: "no-export",
        NO_ADVERTISE: "no-advertise",
        LOCAL_AS: "local-AS",
        "65535:0": "graceful-shutdown",
        "65535:1": "accept-own",
        "65535:6": "llgr-stale",
        "65535:7": "no-llgr",
        "65535:666": "blackhole",
        "65535:65284": "no-peer",
    },
    spelling=SPELLING
    | {
        "as-path access-list": "bgp as-path access-list {name} seq {seq} {rule}",
        "standard": "bgp {kind} standard {name} seq {seq} {rule}",
        "expanded": "bgp {kind} expanded {name} seq {seq} {rule}",
        "add extcommunity-list": "set extcommunity rt {}",
        "ipv6 next hop": "set ipv6 next-hop global {}",
        "goto": "on-match goto {}",
    },
)
RELAYED_TAG = 0x4F5252
"""Marks, inside one router, the paths that it did not learn from its own eBGP neighbours."""
Entry = tuple[str, ...]
"""`permit` or `deny`, then its statements."""

_PERMIT: Entry = ("permit",)
_TAG = f"set tag {RELAYED_TAG}"
_TAGGED = f"match tag {RELAYED_TAG}"
_OWN = re.compile(r"ORR-(IN|OUT)-[0-9a-f]{8}")
_OWN_LINE = re.compile(
    rf"description .*|{_TAG}|{_TAGGED}|(match|set) (local-preference \d+|ip(v6)? next-hop .*)"
)


class OwnMaps:
    """Those that a speaker needs."""

    def __init__(self, speaker: Speaker) -> None:
        self.speaker = speaker
        self.defined: dict[str, list[Entry]] = {}
        # `next-hop-self` spares only reflected paths, not those that cross a member AS border.
        self.on_border = any(n.role == "confederation" for n in speaker.neighbors) and any(
            n.next_hop == "self" for n in speaker.neighbors
        )

    def inbound(self, neighbor: Neighbor) -> str | None:
        if neighbor.role == "member":
            return self.speaker.import_filter or self._any()
        entries = [_PERMIT]
        if neighbor.preference:
            entries = _ranking(neighbor.preference)
        elif liked := self.speaker.view.gateways:
            entries[:0] = [
                ("permit", _next_hop(hop), f"set local-preference {100 + len(liked) - place}")
                for place, hop in enumerate(liked)
            ]
        if self.on_border or neighbor.role == "route-server":
            entries = [(*entry, _TAG) for entry in entries]
        return None if entries == [_PERMIT] else self._define("IN", entries)

    def outbound(self, neighbor: Neighbor) -> str | None:
        if neighbor.role == "route-server":
            return self._define("OUT", [("deny", _TAGGED), _PERMIT])
        if neighbor.role == "member":
            # All paths go out, so the entries for the member's favourites only record them.
            listed = [*_each("deny", neighbor.deny), *_each("permit", neighbor.view.gateways)]
            return self._define("OUT", [*listed, _PERMIT]) if listed else self._any()
        if self.on_border and neighbor.next_hop == "self":
            setting = "ipv6 next-hop global" if ":" in neighbor.address else "ip next-hop"
            own = ("permit", f"set {setting} {self.speaker.source(neighbor)}")
            return self._define("OUT", [("permit", _TAGGED), own])
        return None

    def both(self, theirs: str | None, ours: str | None) -> str | None:
        """A session takes one route map each way. This one runs the operator's and then orr's."""
        if not theirs or ours in (None, theirs, ANY):
            return theirs or ours
        name = names.map_name("BOTH", (theirs, ours))
        self.defined[name] = [
            ("permit", f"call {theirs}", "on-match next"),
            ("permit", f"call {ours}"),
        ]
        return name

    def statements(self) -> Iterable[tuple[str, ...]]:
        for name, entries in self.defined.items():
            for number, (action, *lines) in enumerate(entries, 1):
                heading = f"route-map {name} {action} {number}"
                yield from ((heading,), *((heading, line) for line in lines))

    def _any(self) -> str:
        self.defined[ANY] = [_PERMIT]
        return ANY

    def _define(self, kind: str, entries: list[Entry]) -> str:
        name = names.map_name(kind, entries)
        self.defined[name] = entries
        return name


def parts(
    maps: RouteMaps, name: str | None, own: str | None = None
) -> tuple[str | None, str | None]:
    """Of the map on a session, the operator's part and orr's. `own` counts as orr's too."""
    lines = [line for entry in maps.entries.get(name or "", ()) for line in entry.lines]
    called = tuple(line.split()[-1] for line in lines if line.startswith("call "))
    if name == names.map_name("BOTH", called) and len(lines) == 3:
        return called[0], called[1]
    intact = lines and _OWN.fullmatch(name or "") and all(map(_OWN_LINE.fullmatch, lines))
    return (None, name) if intact or name in (own, ANY) else (name, None)


def entries_of(maps: RouteMaps, name: str | None) -> list[Entry]:
    own = maps.entries.get(name, ()) if name and _OWN.fullmatch(name) else ()
    return [("permit" if entry.permit else "deny", *entry.lines) for entry in own]


def next_hops(entries: Sequence[Entry], action: str) -> tuple[str, ...]:
    hops = (_word(entry, r"match ip(?:v6)? next-hop address (\S+)") for entry in entries)
    return tuple(
        hop for hop, entry in zip(hops, entries, strict=True) if hop and entry[0] == action
    )


def favourites(entries: Sequence[Entry]) -> View:
    return View("policy", gateways=hops) if (hops := next_hops(entries, "permit")) else OWN_VIEW


def sets_next_hop(entries: Sequence[Entry]) -> bool:
    return any(_word(entry, r"set ip(?:v6)? next-hop (.+)") for entry in entries)


def preference(entries: Sequence[Entry]) -> Preference | None:
    ranked: list[tuple[str, int]] = []
    for entry in entries:
        arrives = _word(entry, r"match local-preference (\d{1,10})")
        becomes = _word(entry, r"set local-preference (\d{1,10})")
        if arrives and becomes:
            if not (hops := next_hops([entry], "permit")):
                return Preference(int(arrives), tuple(ranked), int(becomes))
            ranked.append((hops[0], int(becomes)))
    return None


def _word(entry: Entry, pattern: str) -> str | None:
    matches = (re.fullmatch(pattern, statement) for statement in entry)
    return next((found[1] for found in matches if found), None)


def _ranking(preference: Preference) -> list[Entry]:
    arrived = f"match local-preference {preference.local_pref}"
    ranked = [
        ("permit", _next_hop(hop), arrived, f"set local-preference {value}")
        for hop, value in preference.by_next_hop
    ]
    return [*ranked, ("permit", arrived, f"set local-preference {preference.otherwise}"), _PERMIT]


def _each(action: str, hops: Iterable[str]) -> list[Entry]:
    return [(action, _next_hop(hop)) for hop in hops]


def _next_hop(address: str) -> str:
    return f"match {'ip' if family_of(address) == 'ipv4' else 'ipv6'} next-hop address {address}"
