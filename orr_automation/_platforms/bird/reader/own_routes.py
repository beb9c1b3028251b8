"""What a router originates, and what it installs."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from orr_automation._model.policy import Policy, prefix_range
from orr_automation._model.settings import Multipath, Origination
from orr_automation._model.speaker import origination_order
from orr_automation._model.values import FAMILIES, ROUTED, Family, Source, rib_of
from orr_automation._platforms.bird import policies
from orr_automation._platforms.bird.language.conditions import bounds
from orr_automation._platforms.bird.language.filters import BGP_PREFERENCE, Compiled, Filters
from orr_automation._platforms.bird.protocols import Config, Protocol, outline
from orr_automation._platforms.bird.reader import sources
from orr_automation._platforms.bird.reader.pipes import ALL, NONE, Pipes
from orr_automation._platforms.bird.reader.sources import OwnRoute
from orr_automation._platforms.bird.syntax import Statement
from orr_automation._platforms.common.settings import Unmodelled
from orr_automation._reference.policy import Attributes, run

FROM_BGP = {"source": "RTS_BGP", "dest": "RTD_UNICAST"}
_PREFERENCES = {"static": 200, "direct": 240}
_UNMARKED: Any = None
_MERGE_LIMIT = 16


class OwnRoutes:
    def __init__(self, config: Config, written: Mapping[str, Policy]) -> None:
        self.config, self.written, self.unmodelled = config, written, Unmodelled()
        self.pipes = Pipes(config)
        used = {family for each in config.named.values() for family in each.channels}
        self.families = [family for family in ROUTED if family in used]
        self.filters = Filters(config, {f: sources.feeds(config, f) for f in self.families})
        found = {origination_order(e): e for f in self.families for e in self._originations(f)}
        self.originates = tuple(found[key] for key in sorted(found))

    def for_bgp(self, statement: Statement, family: Family) -> Compiled:
        return self.filters.compiled(statement, family, FROM_BGP)

    def installs(self) -> bool:
        """Whether the kernel is given BGP's routes."""
        carried = {rib_of(f) for each in self.config.sessions for f in each.channels}
        families = [family for family in FAMILIES if family in carried] or FAMILIES
        kernels = {family: self._kernels(family) for family in families}
        for family in families if any(kernels.values()) and carried & {*FAMILIES} else ():
            if not kernels[family]:
                self.unmodelled.add(f"no kernel protocol exports its {family} routes", family)
            for kernel, found in kernels[family][:1]:
                limits = [*(bound for each in found for bound in _refused(each))]
                if limits:
                    text = f"protocol {kernel.name} installs only some of BGP's routes"
                    self.unmodelled.add(text, family, prefixes=covering(limits))
        return any(kernels.values())

    def multipath(self) -> dict[Family, Multipath]:
        found: dict[Family, Multipath] = {}
        carried = {family for each in self.config.of_kind("bgp") for family in each.channels}
        for family in (family for family in FAMILIES if family in carried):
            for kernel, _ in self._kernels(family)[:1]:
                switch, _, limit = (kernel.value("merge paths") or "").partition("limit")
                if kernel.switch("merge paths") and switch.strip() not in ("off", "no", "false"):
                    most = int(limit or _MERGE_LIMIT)
                    found |= {family: Multipath(ibgp=most, ebgp=most)} if most > 1 else {}
        return found

    def _kernels(self, family: Family) -> list[tuple[Protocol, list[Compiled]]]:
        found = []
        for kernel in (each for each in self.config.of_kind("kernel") if family in each.channels):
            way = self.pipes.between(self.pipes.hub(family), self.pipes.table(kernel, family))
            exports = kernel.channels[family].filter("export") or NONE
            compiled = [self.for_bgp(each, family) for each in (*(way or ()), exports)]
            if way is not None and all(accepted(each) != () for each in compiled):
                found.append((kernel, compiled))
        return found

    def _originations(self, family: Family) -> Iterator[Origination]:
        every = self.config.sessions or self.config.shut
        sessions = [each for each in every if family in each.channels]
        theirs = [each for each in sessions if not each.rendered]
        exports = list(dict.fromkeys(filter(None, (self._exports(p, family) for p in theirs))))
        # Even a route that is not sent hides BGP's for its prefix, which are then not passed on.
        hides = any(each.role in ("client", "member") for each in theirs)
        keeps_gateway = any(p.channels[family].value("next hop self") not in _ON for p in theirs)
        marks = len(theirs) < len(sessions) or not every
        listed: set[str] = set()
        for protocol, way, routes in sorted(self._producers(family), key=lambda e: e[2] is None):
            if routes is None:
                self._report_unknown(protocol, family, way, exports, listed, marks=marks)
            for route in routes or ():
                if (held := self._held(protocol, route, family, way)) is None:
                    continue
                known = _known(protocol, route.dest)
                sent = any(self._sends(each, known, held) for each in exports)
                if sent or hides or (marks and held.origin is not _UNMARKED):
                    listed.add(route.prefix)
                    gateway = route.gateway if sent and keeps_gateway else None
                    in_bgp = sent or (marks and held.origin is not _UNMARKED)
                    yield self._origination(protocol, route, held, gateway, in_bgp=in_bgp)

    def _producers(
        self, family: Family
    ) -> Iterator[tuple[Protocol, list[Statement], list[OwnRoute] | None]]:
        """Each with the filters between it and the sessions."""
        plain = rib_of(family)
        for each in sources.producers(self.config, family):
            way = self.pipes.between(self.pipes.table(each, plain), self.pipes.hub(family))
            if way is not None:
                filters = [each.channels[plain].filter("import") or ALL, *way]
                yield each, filters, sources.routes_of(self.config, each, family)

    def _exports(self, session: Protocol, family: Family) -> tuple[Statement, ...] | None:
        way = self.pipes.between(self.pipes.hub(family), self.pipes.table(session, family))
        return None if way is None else (*way, session.channels[family].filter("export") or NONE)

    def _held(
        self, protocol: Protocol, route: OwnRoute, family: Family, way: list[Statement]
    ) -> Attributes | None:
        """The route as the sessions' table has it."""
        stated = protocol.channels[rib_of(family)].value("preference")
        weight = int(stated or _PREFERENCES[protocol.kind]) - BGP_PREFERENCE
        source: Source = "static" if protocol.kind == "static" else "connected"
        held = Attributes(route.prefix, family, source, weight=weight, origin=_UNMARKED)
        for statement in filter(None, (route.code, *way)):
            found = self.filters.compiled(statement, family, _known(protocol, route.dest))
            verdict, held, _ = run([""], {"": found.policy}, held)
            for text in found.left_out if self.config.sessions else ():
                where = f"protocol {protocol.name}: {text}"
                self.unmodelled.add(where, family, prefixes=[route.prefix], originates=True)
            if verdict == "reject":
                return None
        return held

    def _sends(self, way: tuple[Statement, ...], known: dict[str, str], route: Attributes) -> bool:
        for statement in way:
            policy = self.filters.compiled(statement, route.family, known).policy
            verdict, route, _ = run([""], {"": policy}, route)
            chain = [name for name in policies.chain_in(statement) or () if name in self.written]
            if verdict == "reject" or run(chain, self.written, route).verdict == "reject":
                return False
        return True

    def _origination(
        self,
        protocol: Protocol,
        route: OwnRoute,
        held: Attributes,
        via: str | None,
        *,
        in_bgp: bool,
    ) -> Origination:
        if held.weight <= 0 and self.config.sessions:
            text = f"protocol {protocol.name}: its preference is not above BGP's"
            self.unmodelled.add(text, held.family, prefixes=[route.prefix], originates=True)
        ours = protocol.name.startswith("orr-network")
        return Origination(
            prefix=route.prefix,
            source="network" if ours else held.protocol,
            local_pref=held.local_pref,
            med=held.med,
            origin=held.origin or "igp",
            communities=tuple(sorted(held.communities)),
            weight=None if held.weight == 200 - BGP_PREFERENCE else max(held.weight, 0),
            next_hop=held.new_next_hop or via,
            rd=route.rd,
            in_bgp=in_bgp,
        )

    def _report_unknown(
        self,
        protocol: Protocol,
        family: Family,
        way: list[Statement],
        exports: list[tuple[Statement, ...]],
        listed: set[str],
        *,
        marks: bool,
    ) -> None:
        """A protocol whose routes config does not list. They have no BGP attributes."""
        limits: list[tuple[str, ...] | None] = []
        for source in sources.SOURCES[protocol.kind]:
            known = {"source": source, "proto": protocol.name, "dest": "RTD_UNICAST"}
            inner = [self.filters.compiled(each, family, known) for each in way]
            sets = [term.set for each in inner for term in each.policy.terms]
            bare = protocol.kind != "l3vpn" and not any(each.add_communities for each in sets)
            marked = marks and bool(self.config.sessions) and any(each.origin for each in sets)
            for outer in [*exports, *[()] * marked]:
                compiled = (*inner, *(self.filters.compiled(s, family, known) for s in outer))
                found = [accepted(each, bare=bare) for each in compiled]
                limits.append(() if () in found else next(filter(None, found), None))
        limits = [each and tuple(r for r in each if r not in listed) for each in limits]
        if any(each != () for each in limits):
            text = f"it sends routes of {outline(protocol.blocks[-1]).removesuffix(' { ... }')}"
            prefixes = covering(each for each in limits if each != ())
            self.unmodelled.add(text, family, prefixes=prefixes, originates=True)


_ON = ("", "on", "yes", "true", "1")


def accepted(compiled: Compiled, *, bare: bool = False) -> tuple[str, ...] | None:
    """Prefix rules that hold all that it accepts; none if it may accept any prefix.

    `bare` routes have no community.
    """
    policy = compiled.policy
    bare = bare and not any(term.set.add_communities for term in policy.terms)
    terms = (
        t for t in policy.terms if t.then == "accept" and not (bare and _needs_community(t.match))
    )
    limits = [bounds(term.match) for term in terms]
    limits += (limit for text, limit in compiled.left_out.items() if "reject" not in text)
    if policy.otherwise == "accept" or None in limits:
        return None
    return tuple(rule for limit in limits for rule in limit or ())


def covering(limits: Iterable[tuple[str, ...] | None]) -> list[str]:
    """The prefixes of all these bounds, or nothing if one is unbounded."""
    found = list(limits)
    networks = {prefix_range(rule).network for limit in found for rule in limit or ()}
    if None in found or any(each.prefixlen == 0 for each in networks):
        return []
    return sorted(map(str, networks))


def _needs_community(match: Any) -> bool:
    alternatives = bool(match.any_of) and all(map(_needs_community, match.any_of))
    return bool(match.communities) or alternatives or any(map(_needs_community, match.all_of))


def _refused(compiled: Compiled) -> list[tuple[str, ...] | None]:
    policy = compiled.policy
    limits = [bounds(term.match) for term in policy.terms if term.then == "reject"]
    return [*limits, *compiled.left_out.values(), *[None] * (policy.otherwise == "reject")]


def _known(protocol: Protocol, dest: str) -> dict[str, str]:
    return {"source": sources.SOURCES[protocol.kind][0], "proto": protocol.name, "dest": dest}
