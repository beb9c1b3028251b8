"""Sort a table's paths into kinds: those of one gateway that every session treats alike."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.matches import WELL_KNOWN, Matches, asns_in
from orr_automation._analysis.prediction.numbering import (
    Codes,
    combined,
    distinct,
    examples,
    occurring,
    recoded,
)
from orr_automation._analysis.prediction.supported import ROUTE_COLUMNS, ends_of
from orr_automation._model import roles
from orr_automation._model.communities import TARGET
from orr_automation._model.routes import Route, RouteTable
from orr_automation._reference.design import Design
from orr_automation._reference.tables import is_ipv6, places_in_tables
from orr_automation._reference.updates import DEFAULT_ROUTES


class Kinds:
    """The decision compares numbers besides: LOCAL_PREF, AS path length, origin and MED."""

    def __init__(self, design: Design, table: RouteTable, *, next_hops: bool = False) -> None:
        """With `next_hops`, a gateway's paths differ by their next hop even if it is never sent."""
        self.table = table
        self._design = design
        self.matches = Matches(design)
        self._ends = ends_of(design.speakers.values())
        self.sees_next_hops = (
            self.matches.next_hops
            or any(end.next_hop == "unchanged" or end.deny for end in self._ends)
            or any(each.next_hop == "unchanged" for each in self.matches.sets)
        )
        """A session may keep or test the next hop that a path has at its gateway."""
        self.by_next_hop = next_hops or self.sees_next_hops
        self._exchange_of = roles.exchange_of(design.intent)
        self._is_ipv6 = is_ipv6(table)
        self.tables = places_in_tables(table, self._is_ipv6)
        self._treated = combined(table.gateway, *self._tests())
        self.of_row = combined(self._treated, *self._hops()) if self.by_next_hop else self._treated
        self._rows = examples(self.of_row)
        self._prefixes = np.searchsorted(table.offsets, self._rows, side="right") - 1
        self.gateway = table.gateway[self._rows]
        self.family = self.tables[self._prefixes]
        self.sent_as = (self.of_row if self.sees_next_hops else self._treated)[self._rows]
        """The same for kinds that only their own gateway can tell apart."""

    def __len__(self) -> int:
        return len(self._rows)

    @cached_property
    def routes(self) -> list[Route]:
        """One of each kind, with only the communities and numbers that policy tests."""
        return list(map(self._example, self._prefixes.tolist(), self._rows.tolist()))

    @cached_property
    def by_reference(self) -> NDArray[np.bool_]:
        """By kind: it has AIGP, or default-originate may take its place."""
        defaults = DEFAULT_ROUTES if self._default_originate else ()
        return np.array(
            [
                each.aigp is not None
                or each.prefix in defaults
                or each.source == "default-originate"
                for each in self.routes
            ],
            np.bool_,
        )

    @property
    def opaque(self) -> bool:
        """No two prefixes are surely alike, as the table has a column that is not known here."""
        return not self.table.optional.keys() <= set(ROUTE_COLUMNS)

    @cached_property
    def _default_originate(self) -> bool:
        return any(end.default_originate for end in self._ends)

    def _example(self, prefix: int, row: int) -> Route:
        matches, route = self.matches, self.table.route(prefix, row)
        targets = matches.communities(TARGET + each for each in route.route_targets)
        return route._replace(
            communities=matches.communities(route.communities),
            route_targets=tuple(each.removeprefix(TARGET) for each in targets),
            local_pref=route.local_pref
            if route.local_pref in matches.local_prefs
            else matches.unmatched,
            med=route.med if route.med in matches.meds else matches.unmatched,
        )

    def _tests(self) -> Iterator[Codes]:
        """For each test that some session makes, a number by row for its result."""
        table, matches, optional = self.table, self.matches, self.table.optional
        if (by_prefix := combined(self.tables, self._is_ipv6, *self._prefix_tests())).any():
            yield np.repeat(by_prefix, np.diff(table.offsets))
        if column := optional.get("communities"):
            yield self._communities(*column)
        if (column := optional.get("route_targets")) and (matches.patterns or matches.constrained):
            values = column.values
            yield recoded(
                column.codes, lambda n: matches.communities(TARGET + t for t in values[n])
            )
        if column := optional.get("aigp"):
            yield np.array([each is not None for each in column.values])[column.codes]
        yield from (optional[name].codes for name in ("source", "weight") if name in optional)
        if "source" in optional:
            yield self._outside_bgp(*optional["source"])
        for numbers, tested in ((table.local_pref, matches.local_prefs), (table.med, matches.meds)):
            yield from (numbers == each for each in tested)
        if matches.meds and "zero_med" in optional:
            yield optional["zero_med"].codes
        if any(each.origin for each in matches.sets):
            yield table.origin
        drops_sets = any(each.behaviour.drops_as_sets for each in self._design.speakers.values())
        if matches.as_paths or drops_sets or self._exchange_of.keys() & table.gateways:
            yield self._as_paths()

    def _prefix_tests(self) -> Iterator[Codes]:
        prefixes = self.table.prefixes
        if self.matches.prefix_lists:
            yield self.matches.by_prefix(prefixes, self._is_ipv6)
        if self._default_originate:
            yield np.fromiter(
                (each in DEFAULT_ROUTES for each in prefixes), np.bool_, len(prefixes)
            )

    def _communities(self, values: Any, codes: Codes) -> Codes:
        """A dump decodes its many lists on demand, and can tell which hold a community."""
        if self.matches.patterns or not hasattr(values, "holding"):
            return recoded(codes, lambda n: self.matches.communities(values[n]))
        held = values.holding(WELL_KNOWN)
        numbers = np.zeros(len(values), np.uint8)
        numbers[held] = distinct([(), *(self.matches.communities(values[n]) for n in held)])[0][1:]
        return numbers[codes]

    def _outside_bgp(self, sources: Any, codes: Codes) -> Codes:
        """The rows that only an export policy's outright accept lets out."""
        table, speakers = self.table, self._design.speakers
        listed = {
            (name, each.prefix, each.source, each.rd)
            for name, speaker in speakers.items()
            for each in speaker.originates
            if not each.in_bgp
        }
        flags = np.zeros(len(codes), np.bool_)
        rows = np.flatnonzero(np.array([each != "ebgp" for each in sources])[codes] & bool(listed))
        for prefix, row in zip(
            np.searchsorted(table.offsets, rows, "right") - 1, rows, strict=True
        ):
            route = table.route(int(prefix), int(row))
            flags[row] = (route.at, route.prefix, route.source, route.rd) in listed
        return flags

    def _as_paths(self) -> Codes:
        """At an exchange, the others see the member's AS in front, and look for their own."""
        table, matches, speakers = self.table, self.matches, self._design.speakers
        asns = {name: speakers[name].asn for name in self._exchange_of if name in speakers}
        members, used = set(asns.values()), occurring(table.as_path)
        everything = len(used) == len(table.as_paths)
        texts = iter(table.as_paths) if everything else map(table.as_paths.__getitem__, used)
        numbers = np.zeros(len(table.as_paths), np.int32)
        numbers[used] = distinct(texts)[0]
        front = np.array([asns.get(name, 0) for name in table.gateways])
        pairs = combined(numbers[table.as_path], distinct(front.tolist())[0][table.gateway])
        rows = examples(pairs)
        places, fronts = table.as_path[rows].tolist(), front[table.gateway[rows]].tolist()

        def key(pair: int) -> object:
            text, asn = table.as_paths[places[pair]], fronts[pair]
            found = matches.by_as_path(text), "{" in text
            if not asn:
                return found
            announced = matches.by_as_path(f"{asn} {text}".strip())
            return found, announced, frozenset(members & asns_in(text))

        return recoded(pairs, key)

    def _hops(self) -> Iterator[Codes]:
        """Without an address, the neighbour AS may tell the next hop, or the lack of one."""
        table = self.table
        yield recoded(table.peer, lambda n: table.peers[n][0])
        if column := table.optional.get("next_hop"):
            yield column.codes
        yield table.length == 0
        if (vpns := table.vpns) and self.sees_next_hops:
            speakers = self._design.speakers
            homes = {(name, vrf.rd) for name in speakers for vrf in speakers[name].vrfs.values()}
            codes = np.repeat(vpns.codes, np.diff(table.offsets))
            rows = examples(pairs := combined(table.gateway, codes))
            gateways, rds = table.gateway[rows].tolist(), codes[rows].tolist()
            yield recoded(
                pairs, lambda n: (table.gateways[gateways[n]], vpns.values[rds[n]][0]) in homes
            )
        if any(each.peers for each in self._design.speakers.values()):
            nameless = np.array([not address for address, _ in table.peers], np.bool_)
            if nameless.any():
                yield combined(table.neighbor_as * nameless[table.peer])
