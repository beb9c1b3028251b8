"""From the operator's BGP protocols to neighbours and their policies."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from ipaddress import ip_address

from orr_automation._model.policy import Policy, Term
from orr_automation._model.settings import NextHop
from orr_automation._model.speaker import Neighbor
from orr_automation._model.values import ROUTED, Family
from orr_automation._platforms.bird import options, policies
from orr_automation._platforms.bird.language.filters import BGP_PREFERENCE, Compiled
from orr_automation._platforms.bird.protocols import TRANSPORT, Options, Protocol, outline, unquoted
from orr_automation._platforms.bird.reader.own_routes import FROM_BGP, OwnRoutes, covering
from orr_automation._platforms.bird.reader.pipes import ALL, NONE
from orr_automation._platforms.bird.syntax import Statement
from orr_automation._reference.policy import Attributes, run

_ON, _OFF = "(?:.(?:on|yes|true))?$", ".(?:off|no|false)$"
_OF_PROTOCOL = re.compile(
    rf"""{TRANSPORT}
    | (?: local | neighbor | source.address | router.id | description | rr | rs | confederation
        | multihop | interface | onlink | disabled | vrf | enable | require | capabilities | dynamic
        | enforce.first.as | allow.bgp_(?:local_pref|med) | allow.as.sets | mpls | tx | rx
        | (?:deterministic.med|med.metric|path.metric|igp.metric|prefer.older|default.bgp_med)
      )\b
    | interpret.communities{_ON} | default.bgp_local_pref.100$ | direct$""",
    re.VERBOSE,
)
_OF_CHANNEL = re.compile(
    rf"""{TRANSPORT}
    | (?: (?:import|export).(?:all|none|filter|where|table|limit|keep.filtered) | receive.limit
        | table | igp.table | add.paths | require | extended.next.hop | mandatory | rpki.reload
        | missing.lladdr | link.local | next.hop.(?:prefer|address) | gateway | preference
        | secondary
      )\b
    | next.hop.self(?:{_ON}|{_OFF}|.ebgp$) | next.hop.keep | aigp(?:{_ON}|{_OFF})""",
    re.VERBOSE,
)
_KINDS = ("all", "none")


class Neighbors:
    def __init__(self, own: OwnRoutes) -> None:
        self.own, self.config, self.unmodelled = own, own.config, own.unmodelled
        self.policies = dict(own.written)
        self._names: dict[tuple[int, bool], str] = {}
        sessions = self.config.sessions
        self._reflects = any(each.role == "client" for each in sessions)
        self._borders = any(each.role == "confederation" for each in sessions)
        self._sharing: dict[str, set[int | None]] = defaultdict(set)
        for each in sessions:
            for family in each.channels:
                self._sharing[own.pipes.table(each, family)].add(each.neighbor_as)
        self._ospf = self.config.of_kind("ospf")
        preferences = {
            channel.value("preference") or "100"
            for each in sessions
            if each.interior and not each.rendered
            for family, channel in each.channels.items()
            if family in ROUTED
        }
        self.prefer_external = len(preferences) == 1 and int(min(preferences)) < BGP_PREFERENCE

    def ends(self, protocol: Protocol) -> Iterator[Neighbor]:
        address = protocol.neighbor or ""
        if address.startswith(("fe80:", "169.254.")) or not (
            protocol.neighbor_as and protocol.role
        ):
            self.unmodelled.add(
                f"protocol {protocol.name}: its neighbour has no global address and AS"
            )
            return
        for each in protocol.statements if not protocol.rendered else ():
            if not _OF_PROTOCOL.match(each.head):
                self.unmodelled.add(outline(each), neighbor=address)
        for family, channel in protocol.channels.items():
            mode = options.plain("add paths", channel.value("add paths"))
            end = Neighbor(
                address,
                protocol.neighbor_as,
                protocol.role,
                family,
                send="all" if mode in ("on", "tx") else "best",
                receive=mode in ("on", "rx"),
                next_hop=self._next_hop(protocol, channel),
                aigp=False if protocol.interior and not channel.switch("aigp", True) else None,
                local_address=protocol.local,
                password=bool(protocol.statement("password", "keys")),
                name=protocol.name,
                group=protocol.parent,
            )
            yield self._routed(protocol, channel, end) if family in ROUTED else end

    def _routed(self, protocol: Protocol, channel: Options, end: Neighbor) -> Neighbor:
        weight = int(channel.value("preference") or BGP_PREFERENCE) - BGP_PREFERENCE
        end = replace(end, weight=max(weight, 0))
        if protocol.rendered:
            importing, exporting = (
                policies.chain_in(channel.filter(w)) for w in ("import", "export")
            )
            return replace(end, import_policy=importing or None, export_policy=exporting or None)
        for text in self._oddities(protocol, channel, end):
            self.unmodelled.add(text, end.family, end.address)
        if weight < 0 and not self.prefer_external:
            self.unmodelled.add(
                f"preference {channel.value('preference')}", end.family, end.address
            )
        inward, outward = self._ways(protocol, end)
        importing = self._chain(protocol, end, [channel.filter("import") or ALL, *inward], "import")
        exporting = self._chain(
            protocol, end, [*outward, channel.filter("export") or NONE], "export"
        )
        screened = channel.switch("secondary") or end.send == "all" or bool(outward)
        first = end.role == "member" and screened
        return replace(end, import_policy=importing, export_policy=exporting, filter_first=first)

    def _next_hop(self, protocol: Protocol, channel: Options) -> NextHop:
        mode = options.plain("next hop self", channel.value("next hop self"))
        if not protocol.interior:
            return "self"
        if mode not in ("on", "ebgp"):
            return "unchanged"
        others = (self._reflects and mode == "on") or (self._borders and not protocol.rendered)
        return "always-self" if others or (protocol.rendered and mode == "on") else "self"

    def _oddities(self, protocol: Protocol, channel: Options, end: Neighbor) -> Iterator[str]:
        yield from (outline(s) for s in channel.statements if not _OF_CHANNEL.match(s.head))
        if not protocol.interior:
            if channel.switch("next hop self") or channel.value("next hop keep") not in _KEEPS:
                yield "a route server that changes next hops"
            return
        last = protocol.statement("direct", "multihop")
        direct = last.words[0] == "direct" if last else protocol.role == "confederation"
        if (channel.value("gateway") or ("direct" if direct else "")) == "direct":
            yield "a direct session, which takes only next hops on a connected subnet"
        if channel.switch("secondary"):
            yield "secondary"
        if self._reflects and self._borders and channel.value("next hop self") == "ebgp":
            yield "next hop self ebgp, on a reflector at a confederation border"
        tables = (channel.value("igp table"), self.config.table(channel, end.family))
        table = self.own.pipes.master(unquoted(next(filter(None, tables), "")))
        igps = [(p, f) for p in self._ospf for f in p.channels if f == end.family]
        if igps and all(
            self.own.pipes.between(self.own.pipes.table(*e), table) is None for e in igps
        ):
            yield f"next hops resolve in table {table}, which OSPF does not feed"

    def _ways(self, protocol: Protocol, end: Neighbor) -> tuple[list[Statement], list[Statement]]:
        """The pipes' filters between the session's table and the others'."""
        pipes, family = self.own.pipes, end.family
        table, hub = pipes.table(protocol, family), pipes.hub(family)
        inward, outward = pipes.between(table, hub), pipes.between(hub, table)
        if inward is not None and outward is not None:
            if all(self.own.for_bgp(each, family).passes_all for each in (*inward, *outward)):
                return [], outward * (end.role == "member")
            exports = self.own.for_bgp(protocol.channels[family].filter("export") or NONE, family)
            verdicts = {exports.policy.otherwise, *(term.then for term in exports.policy.terms)}
            if end.role == "member" and len(self._sharing[table]) == 1 and "reject" not in verdicts:
                return inward, outward
        text = f"table {table}, which does not hold the same BGP routes as {hub}"
        self.unmodelled.add(text, family, end.address)
        return [], []

    def _chain(
        self, protocol: Protocol, end: Neighbor, filters: list[Statement], way: str
    ) -> tuple[str, ...] | None:
        """A route must pass all the filters, so where there are several, one policy calls them."""
        names: list[str] = []
        for statement in filters:
            names += self._policies(protocol, end, statement, way)
        if len(names) > 1 and len(filters) > 1:
            calls = Policy(terms=tuple(Term(call=name) for name in names), otherwise="accept")
            self.policies["+".join(names)] = calls
            return ("+".join(names),)
        return tuple(names) or None

    def _policies(
        self, protocol: Protocol, end: Neighbor, statement: Statement, way: str
    ) -> list[str]:
        known: dict[str, object] = {}
        if way == "import":
            known |= FROM_BGP
            if "/" not in end.address:
                known |= {"proto": protocol.name, "from": ip_address(end.address)}
        compiled = self.own.filters.compiled(statement, end.family, known)
        named = statement.words[1] == "filter" and statement.block is None
        name = unquoted(statement.words[2]) if named else self._inline_name(protocol, statement)
        chain = policies.chain_in(statement)
        lost = [
            f"orr_policy_{each} is not as orr wrote it"
            for each in chain or ()
            if each not in self.policies
        ]
        for text, limit in (
            compiled.left_out | dict.fromkeys((*lost, *_odd_hops(compiled, end, way)))
        ).items():
            self.unmodelled.add(
                f"filter {name}: {text}",
                end.family,
                end.address,
                outbound=way == "export" and "/" not in end.address,
                prefixes=covering([limit]),
            )
        idle = compiled.policy == Policy(otherwise="accept") and not named
        if idle or (chain is not None and self._is_idle_gate(statement, compiled, end.family)):
            return [each for each in chain or () if each in self.policies]
        return [self._registered(name, compiled, protocol, end, way)]

    def _is_idle_gate(self, statement: Statement, gate: Compiled, family: Family) -> bool:
        """orr's export lets BGP's routes and the originated ones on to its policies."""
        own = (each for each in self.own.originates if each.in_bgp)
        routes = (Attributes(each.prefix, family, each.source) for each in own)
        return self.own.for_bgp(statement, family).passes_all and all(
            run([""], {"": gate.policy}, route).verdict == "accept"
            for route in routes
            if (":" in route.prefix) == ("6" in family)
        )

    def _inline_name(self, protocol: Protocol, statement: Statement) -> str:
        """After the template or protocol that has it."""
        way, kind = statement.words[:2]
        if kind in _KINDS:
            return kind
        at, owner = statement.tokens[0], protocol
        while (parent := self.config.named.get(owner.parent or "")) and any(
            each.tokens[:1] == (at,) for c in parent.channels.values() for each in c.statements
        ):
            owner = parent
        return f"{owner.name}_{way}"

    def _registered(
        self, name: str, compiled: Compiled, protocol: Protocol, end: Neighbor, way: str
    ) -> str:
        """One filter can mean different things in two families, or for two neighbours."""
        overridden = way == "export" and end.next_hop != "unchanged" and protocol.interior
        if (key := (id(compiled), overridden)) not in self._names:
            policy = _without_next_hops(compiled.policy) if overridden else compiled.policy
            suffixes = ("", f"_{end.family}", f"_{way}", f"_{protocol.name}_{end.family}_{way}")
            names = (name + suffix for suffix in suffixes)
            self._names[key] = next(
                n for n in names if self.policies.setdefault(n, policy) == policy
            )
        return self._names[key]


_KEEPS = (None, "", "on", "yes", "true", "ebgp")


def _odd_hops(compiled: Compiled, end: Neighbor, way: str) -> Iterator[str]:
    if end.role == "member" or not any(term.set.next_hop for term in compiled.policy.terms):
        return
    if way == "import":
        yield "it sets bgp_next_hop, which BIRD does not resolve again"
    elif end.next_hop == "self":
        yield "it sets bgp_next_hop beside `next hop self`"


def _without_next_hops(policy: Policy) -> Policy:
    """`next hop self` has the last word."""
    terms = (
        term.model_copy(update={"set": term.set.model_copy(update={"next_hop": None})})
        for term in policy.terms
    )
    return policy.model_copy(update={"terms": tuple(terms)})
