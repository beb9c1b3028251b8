"""The tables that a stream of BMP messages builds up."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from ipaddress import IPv6Address, ip_address
from typing import Literal, NamedTuple

from orr_automation._model.routes import Nlri, Route, nlri_of
from orr_automation._model.values import MAX_U32
from orr_automation._readers.problems import quoted
from orr_automation._readers.routes import cells
from orr_automation._readers.routes.dump import Attributes

OF_A_VRF = "of a VRF's own sessions or table"
OF_OTHER_FAMILIES = "of families whose routes orr does not compute"


class Rib(NamedTuple):
    side: Literal["in", "loc", "out"]
    """Adj-RIB-In, Loc-RIB (RFC 9069) or Adj-RIB-Out (RFC 8671)."""
    peer: str | None
    """None for the Loc-RIB, and for what the router sends the collector over BGP."""
    after_policy: bool


class Reported(NamedTuple):
    attributes: Attributes
    next_hop: str | None
    originator_id: str | None = None


@dataclass
class Monitored:
    """One router."""

    ribs: dict[Rib, dict[tuple[Nlri, int], Reported]] = field(default_factory=dict)
    """Paths by their prefix and ADD-PATH identifier."""
    asns: dict[str | None, int] = field(default_factory=dict)
    router_ids: dict[str | None, str | None] = field(default_factory=dict)
    up: set[str | None] = field(default_factory=set)
    """The peers that were seen to come up, and have not gone down since."""
    in_vrfs: set[str | None] = field(default_factory=set)
    aliases: dict[str, None] = field(default_factory=dict)
    """What else it calls itself: its host name, router ID and session addresses."""
    dumped: bool = False
    """Its tables were given whole, and not as changes."""
    dumping: bool = False
    ended: bool = False

    def put(self, rib: Rib, nlri: Nlri, path_id: int, path: Reported | None) -> None:
        """None withdraws the path."""
        table = self.ribs.setdefault(rib, {})
        if path is None:
            table.pop((nlri, path_id), None)
        else:
            table[nlri, path_id] = path

    def peer_down(self, peer: str | None) -> None:
        self.up.discard(peer)
        self.ribs = {rib: table for rib, table in self.ribs.items() if rib.peer != peer}


class Feed:
    def __init__(self, own_asns: Collection[int]) -> None:
        self.own_asns = own_asns
        self.routers: defaultdict[str, Monitored] = defaultdict(Monitored)
        """By the address that the collector knows each by."""
        self.skipped: Counter[str] = Counter()
        self.cut_short = False


@lru_cache(maxsize=1 << 12)
def address(text: str | None) -> str | None:
    """None for one that is all zeros. IPv4 may come mapped into IPv6, or before a link-local."""
    if (parsed := cells.parse_address((text or "").partition(",")[0])) is None:
        return None
    found = ip_address(parsed)
    found = (found.ipv4_mapped or found) if isinstance(found, IPv6Address) else found
    return None if found.is_unspecified else str(found)


def nlri(prefix: str, rd: str | None = None, evpn: bool = False) -> Nlri:
    rd = None if rd is None else cells.parse_rd(rd)
    return nlri_of(Route(cells.parse_prefix(prefix), "", "", rd=rd, evpn=evpn))


def number(value: object, most: int = MAX_U32) -> int | None:
    if value is not None and not (type(value) is int and 0 <= value <= most):
        raise ValueError(f"{quoted(value)} is not a whole number in range")
    return value


def words(value: str | Iterable[object] | None) -> str:
    return value if isinstance(value, str) else " ".join(map(str, value or ()))


@lru_cache(maxsize=1 << 16)
def reported(
    as_path: str,
    numbers: tuple[int | None, int | None, int | None],
    origin: str,
    communities: str,
    extended: str,
    next_hop: str | None,
    originator_id: str | None = None,
) -> Reported:
    """`numbers` are MED, LOCAL_PREF and AIGP. Paths that are alike share the result."""
    targets = (each[3:] for each in extended.lower().split() if each.startswith(("rt:", "rt=")))
    attributes = Attributes(
        cells.parse_as_path(as_path.replace("[", "(").replace("]", ")")),
        number(numbers[0]),
        number(numbers[1]),
        cells.parse_origin(origin),
        cells.parse_communities(communities),
        cells.parse_targets(" ".join(targets)),
        number(numbers[2], (1 << 64) - 1),
    )
    return Reported(attributes, address(next_hop), address(originator_id))
