"""The exits on which no verdict is given, because something that could move them is not known."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from ipaddress import ip_network

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.next_hops import next_hop_faults
from orr_automation._analysis.vpn.imports import without_targets
from orr_automation._model import roles
from orr_automation._model.findings import SAMPLE, Code, Finding, in_force
from orr_automation._model.intent import Intent
from orr_automation._model.routes import RouteTable
from orr_automation._model.settings import Unmodelled
from orr_automation._model.values import VPN_FAMILIES, Family, rib_of
from orr_automation._model.wording import counted, listing
from orr_automation._reference.design import Design
from orr_automation._reference.tables import by_family, heard_at
from orr_automation._reference.updates import DEFAULT_ROUTES

UNMODELLED = Code(
    "unmodelled",
    "error",
    "A router has a statement that orr does not model, and it could move these exits.",
    "If it moves no exit, say why in the entry's `waived`, or in a waiver with this code.",
    unchecked=True,
)
NEXT_HOP_UNKNOWN = Code(
    "next-hop-unknown",
    "error",
    "A path keeps a next hop that the routes do not give, or that the intent cannot place. The "
    "prediction takes it to be at the gateway.",
    "Give the routes a `peer` or `next_hop`, and list its subnet under `igp.prefixes`.",
    unchecked=True,
)
NEXT_HOP_UNREACHABLE = Code(
    "next-hop-unreachable",
    "error",
    "A router is sent a path whose next hop it has no route to.",
    "Set next-hop-self at the gateway, or put the subnet into the IGP.",
)
TARGETS_UNKNOWN = Code(
    "targets-unknown",
    "error",
    "VPN routes have no route targets, and no VRF of their PE has their distinguisher. So it is "
    "not known which VRFs import them.",
    "Give the routes `route_targets`, or the VRF its `rd` and `export`.",
    unchecked=True,
)
MISPREDICTED = Code(
    "mispredicted",
    "error",
    "For these prefixes, the snapshot's routers did not hold what their own configs predict on the "
    "intent's IGP. So the prediction for any other config cannot be trusted either.",
    "`orr validate` and `orr drift` show what differs. If the intent changes the IGP, give the "
    "older one as `--against`. If routes were changing, collect again.",
    unchecked=True,
)

Indexes = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Exposed:
    """Each of these routers on each of these prefixes."""

    routers: frozenset[str]
    prefixes: Indexes


class Withheld:
    """For one design and table. With `routers`, only their exits are being judged."""

    def __init__(
        self, design: Design, table: RouteTable, routers: Collection[str] | None = None
    ) -> None:
        self._design = design
        self._table = table
        self._judged = frozenset(design.speakers if routers is None else routers)
        self._names = roles.names_by_address(design.intent)
        self._downstream = cache(self._find_downstream)
        self._heard = cache(self._heard_by)
        self._within = cache(self._prefixes_within)

    @property
    def findings(self) -> list[Finding]:
        """Also those that withhold nothing: waived entries, and unreachable next hops."""
        return [finding for finding, _ in self._found]

    @property
    def exposed(self) -> list[Exposed]:
        return [each for finding, found in self._found if finding.unchecked for each in found]

    def mask(self, routers: Iterable[str], prefixes: Indexes) -> NDArray[np.bool_]:
        """Prefix by router: whether the verdict is withheld."""
        names = list(routers)
        found = np.zeros((len(prefixes), len(names)), np.bool_)
        for each in self.exposed:
            columns = [name in each.routers for name in names]
            found |= np.outer(np.isin(prefixes, each.prefixes), columns)
        return found

    @cached_property
    def _found(self) -> list[tuple[Finding, list[Exposed]]]:
        return [*self._unmodelled(), *self._next_hops(), *self._targets(), *self._mispredicted()]

    def _unmodelled(self) -> Iterator[tuple[Finding, list[Exposed]]]:
        intent, alike = self._design.intent, defaultdict(list)
        for entry in intent.unmodelled:
            alike[entry.text, waiver_of(intent, entry)].append(entry)
        for (text, waived), entries in alike.items():
            holders = sorted({entry.router for entry in entries if entry.router})
            said = f"{listing(holders, 3) or 'the network'}: {text}"
            exposed = [] if waived else self._kept(e for one in entries for e in self._reach(one))
            if exposed or not (waived or len(self._table)):
                yield self._finding(UNMODELLED, said, holders, exposed), exposed
            else:
                note = {"severity": "info", "unchecked": False, "waived": waived}
                said += "" if waived else "; it can move none of these exits"
                yield UNMODELLED(said, holders).model_copy(update=note), []

    def _next_hops(self) -> Iterator[tuple[Finding, list[Exposed]]]:
        for family, prefixes in self._families.items():
            for fault in next_hop_faults(self._design, family, self._table, prefixes):
                hops = listing(fault.next_hops, 3)
                if fault.unknown:
                    movable = self._downstream(family, fault.gateway) | fault.routers
                    exposed = self._kept([Exposed(movable, fault.prefixes)])
                    why = f"the intent does not place {hops}" if hops else "the routes give none"
                    said = f"paths from {fault.gateway} need a next hop, and {why}"
                    if exposed:
                        found = self._finding(NEXT_HOP_UNKNOWN, said, [fault.gateway], exposed)
                        yield found, exposed
                elif lacking := sorted(fault.routers & self._judged):
                    said = (
                        f"{listing(lacking, 3)}: no route to {hops}, on paths from {fault.gateway}"
                    )
                    sample, count = self._sample(fault.prefixes), len(fault.prefixes)
                    yield NEXT_HOP_UNREACHABLE(said, lacking, sample, count=count), []
                for name in () if fault.unknown else sorted(fault.routers):
                    yield from self._passed_on(family, name, fault.prefixes)

    def _passed_on(
        self, family: Family, router: str, prefixes: Indexes
    ) -> Iterator[tuple[Finding, list[Exposed]]]:
        """Under another next hop, a path that a router cannot use looks usable to the others."""
        speaker = self._design.speakers[router]
        if not (speaker.behaviour.sends_unresolved and self._relays(family, router)):
            return
        terms = (term for policy in speaker.policies.values() for term in policy.terms)
        rewrites = any(end.next_hop == "always-self" for end in speaker.neighbors)
        exposed = self._kept([Exposed(self._downstream(family, router), prefixes)])
        if exposed and (rewrites or any(term.set.next_hop for term in terms)):
            said = f"{router} may reflect paths that it cannot resolve, under another next hop"
            yield self._finding(UNMODELLED, said, [router], exposed), exposed

    def _targets(self) -> Iterator[tuple[Finding, list[Exposed]]]:
        pes = frozenset(name for name, speaker in self._design.speakers.items() if speaker.vrfs)
        if pes and (
            exposed := self._kept([Exposed(pes, without_targets(self._design, self._table))])
        ):
            yield (
                self._finding(TARGETS_UNKNOWN, "VPN routes lack route targets", [], exposed),
                exposed,
            )

    def _mispredicted(self) -> Iterator[tuple[Finding, list[Exposed]]]:
        for wrong in self._table.mispredicted:
            index = self._table.index
            found = np.array(sorted(index[key] for key in wrong.prefixes if key in index), np.intp)
            if exposed := self._kept([Exposed(self._judged, found)]):
                said = (
                    f"no verdict on {counted(len(found), 'prefix')}: the routers held other exits"
                )
                said += " than their own configs predict"
                sample, count = self._sample(found), len(found)
                yield MISPREDICTED(said, (), sample, count=count, details=wrong.examples), exposed

    def _finding(self, code: Code, said: str, at: list[str], exposed: list[Exposed]) -> Finding:
        if not exposed:
            return code(said, at)
        routers = sorted(frozenset().union(*(each.routers for each in exposed)))
        distinct = {id(each.prefixes): each.prefixes for each in exposed}
        prefixes = np.unique(np.concatenate(list(distinct.values())))
        moves = f"no verdict for {listing(routers)} on up to {counted(len(prefixes), 'prefix')}"
        return code(said, at, self._sample(prefixes), count=len(prefixes), details=[moves])

    def _sample(self, prefixes: Indexes) -> list[str]:
        return [str(self._table.nlri(index)) for index in prefixes[:SAMPLE].tolist()]

    def _kept(self, exposed: Iterable[Exposed]) -> list[Exposed]:
        """Those that are being judged, joined where they share their prefixes."""
        joined: dict[int, Exposed] = {}
        for each in exposed:
            if (routers := each.routers & self._judged) and len(each.prefixes):
                known = joined.get(id(each.prefixes), Exposed(frozenset(), each.prefixes))
                joined[id(each.prefixes)] = Exposed(known.routers | routers, each.prefixes)
        return list(joined.values())

    def _reach(self, entry: Unmodelled) -> Iterator[Exposed]:
        """The exits that an entry could move."""
        named = {rib_of(family) for family in entry.families}
        named |= set(VPN_FAMILIES if "rt-constraint" in named else ())
        for family in self._families.keys() & named if named else self._families:
            prefixes = self._within(family, entry.prefixes)
            if entry.router not in self._design.speakers:
                # The whole network, or the IGP through a router without BGP.
                yield Exposed(frozenset(self._design.speakers), prefixes)
                continue
            name = str(entry.router)
            sends = entry.originates or self._relays(family, name)
            if not entry.toward:
                yield from self._changed_at(family, name, prefixes, sends=sends)
                continue
            sent = prefixes if sends else self._among(prefixes, family, name)
            for other in {self._names.get(each, each) for each in entry.toward}:
                if other in self._design.speakers:
                    yield from self._changed_at(
                        family, other, sent, sends=self._relays(family, other)
                    )

    def _changed_at(
        self, family: Family, router: str, prefixes: Indexes, *, sends: bool
    ) -> Iterator[Exposed]:
        """A router's choice moves others' only where it has something to send."""
        yield Exposed(frozenset({router}), prefixes)
        sent = prefixes if sends else self._among(prefixes, family, router)
        if len(sent):
            yield Exposed(self._downstream(family, router), sent)

    def _among(self, prefixes: Indexes, family: Family, gateway: str) -> Indexes:
        heard = self._heard(family, gateway)
        whole = prefixes is self._families[family] or not len(heard)
        return heard if whole else np.intersect1d(prefixes, heard)

    def _heard_by(self, family: Family, gateway: str) -> Indexes:
        if gateway not in self._table.gateways:
            return np.zeros(0, np.intp)
        indexes = self._families[family]
        heard: Indexes = indexes[heard_at(self._table, gateway)[indexes]]
        return heard

    def _prefixes_within(self, family: Family, listed: tuple[str, ...]) -> Indexes:
        """A statement on a prefix can touch those inside it, as an aggregate does."""
        indexes = self._families[family]
        if not listed:
            return indexes
        nets = [ip_network(prefix) for prefix in listed if prefix not in DEFAULT_ROUTES]
        octets = tuple(
            ".".join(str(net).split(".")[: min(net.prefixlen // 8, 3)]) if net.version == 4 else ""
            for net in nets
        )

        def is_inside(prefix: str) -> bool:
            if prefix in listed or not prefix.startswith(octets):
                return prefix in listed
            inner = ip_network(prefix)
            return any(inner.prefixlen > n.prefixlen and inner.network_address in n for n in nets)

        return indexes[[is_inside(self._table.prefixes[index]) for index in indexes.tolist()]]

    def _relays(self, family: Family, router: str) -> bool:
        ends = self._design.speakers[router].neighbors
        passing = "client", "confederation", "member"
        return any(end.role in passing and rib_of(end.family) == family for end in ends)

    def _find_downstream(self, family: Family, router: str) -> frozenset[str]:
        """Those that it feeds: through relays, and through gateways, which may then withdraw."""
        speakers, gateways = self._design.speakers, set(self._table.gateways)
        found, pending = {router}, [router]
        for name in pending:
            if name == router or name in gateways or self._relays(family, name):
                ends = (end for end in speakers[name].neighbors if rib_of(end.family) == family)
                new = {self._names.get(end.address, name) for end in ends} - found
                found |= new
                pending += new & speakers.keys()
        return frozenset(found & speakers.keys())

    @cached_property
    def _families(self) -> dict[Family, Indexes]:
        return by_family(self._table)


def waiver_of(intent: Intent, entry: Unmodelled) -> str | None:
    """The reason for which an entry is waived, if it is."""
    waivers = (each for each in intent.waivers if each.code == UNMODELLED.name and in_force(each))
    waivers = (w for w in waivers if not w.prefixes or set() < {*entry.prefixes} <= {*w.prefixes})
    fitting = (each.reason for each in waivers if not each.routers or entry.router in each.routers)
    return entry.waived or next(fitting, None)


def withheld(design: Design, table: RouteTable) -> Iterator[Finding]:
    yield from Withheld(design, table).findings
