"""The meaning of Junos BGP config, whoever wrote it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from orr_automation._model.discovered import IgpProcess, Interface
from orr_automation._model.errors import UncheckedError
from orr_automation._model.policy import ALWAYS, Match, Rewrite
from orr_automation._model.settings import Multipath
from orr_automation._model.speaker import Neighbor, Role, View
from orr_automation._model.values import (
    FAMILIES,
    ROUTED,
    VPN_FAMILIES,
    AddPath,
    Family,
    family_of,
    parse_asn,
)
from orr_automation._model.wording import listing
from orr_automation._platforms.common.addresses import canonical, dotted
from orr_automation._platforms.common.braced import line, lines
from orr_automation._platforms.common.junoslike import origins
from orr_automation._platforms.common.junoslike.chains import Direction
from orr_automation._platforms.common.junoslike.groups import AT_CLIENT, PREFIX, SERVERS
from orr_automation._platforms.common.junoslike.reading import Reader
from orr_automation._platforms.common.junoslike.sessions import Note, Session
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.junos import families, interfaces, routes, statements
from orr_automation._platforms.junos.capabilities import MAX_PATHS
from orr_automation._platforms.junos.config import BGP, effective
from orr_automation._platforms.junos.policy import JunosPolicies, network_of
from orr_automation._platforms.junos.router import router_settings, tunnels

SIBLING = re.compile(r"ORR-(.+?)-FROM-(.+)")
"""A group that orr split off: what it is for, and the group that its neighbours came from."""
ORR = "optimal-route-reflection"


class JunosReader(Reader):
    loopback_name = "lo0.0"

    def __init__(self, config: Tree) -> None:
        self.whole = effective(config)
        self.logical_system = _logical_system(self.whole)
        within = ("logical-systems", self.logical_system) if self.logical_system else ()
        super().__init__(self.whole.at(*within))
        self.bgp, options = self.config.at(*BGP), self.config.at("routing-options")
        runs = bool(self.bgp) and "disable" not in self.bgp
        self.asn = (_asn(options.at("autonomous-system")) or 0) if runs else 0
        self.confederation = _asn(options.at("confederation"))
        members = (w[-1] for w in options.statements("confederation") if "members" in w[:-1])
        self.member_ases = frozenset(map(parse_asn, members))
        self.tunnels = tunnels(self.config)

    def configured(self) -> Iterator[Session]:
        instance = {w: node for w, node in self.bgp.items() if w not in statements.OF_INSTANCE}
        for name, group in self.bgp.at("group").items() if "disable" not in self.bgp else ():
            own = {word: node for word, node in group.items() if word not in statements.OF_GROUP}
            inherits = Tree(instance | own)
            found = [*group.at("neighbor").items()]
            for ranges in (
                Tree({"allow": group.at("allow")}),
                *group.at("dynamic-neighbor").values(),
            ):
                rest = Tree({word: node for word, node in ranges.items() if word != "allow"})
                texts = ("0.0.0.0/0" if each == "all" else each for each in ranges.at("allow"))
                found += ((str(network_of(text)), rest) for text in texts)
                if "peer-auto-discovery" in ranges and group.value("type") == "internal":
                    self.unmodelled.add(f"group {name} dynamic-neighbor peer-auto-discovery")
            sessions = (Session(address, name, node, inherits) for address, node in found)
            yield from (
                each for each in sessions if not {"shutdown", "disable"} & each.settings.keys()
            )

    def systems(self, session: Session) -> tuple[int, int]:
        settings = session.settings
        local = _asn(settings.at("local-as")) or self.asn
        inside = settings.value("type") == "internal"
        return local, local if inside else _asn(settings.at("peer-as")) or 0

    def role(self, session: Session) -> Role | None:
        local, peer = self.systems(session)
        if local == peer and (local or session.settings.value("type") == "internal"):
            return "client" if self.cluster(session) else "internal"
        if peer in self.member_ases:
            return "confederation"
        if "route-server-client" in session.settings and peer:
            return "member"
        return "route-server" if session.group_name.startswith(SERVERS) else None

    def families(self, session: Session) -> list[Family]:
        listed = [family for family, _ in families.listed(session.settings.at("family"))]
        return [*dict.fromkeys(listed)] or [family_of(session.address)]

    def in_family(self, session: Session, family: Family) -> Tree:
        listed = session.settings.at("family")
        return next((listed.at(*w) for f, w in families.listed(listed) if f == family), Tree())

    def cluster(self, session: Session) -> str | None:
        return (given := session.settings.value("cluster")) and dotted(given)

    def names(self, session: Session, direction: Direction) -> list[str]:
        return [*session.settings.at(direction)]

    def applies(self, session: Session, direction: Direction, family: Family) -> bool:
        """A PE sends straight from its VRFs, past BGP's export policies."""
        switches = {"vpn-apply-export", "advertise-from-main-vpn-tables"} & session.settings.keys()
        plain = direction == "import" or family not in VPN_FAMILIES
        return plain or bool(switches) or self.relays or self._vpn_over_ebgp

    def identity(self, session: Session) -> dict[str, Any]:
        settings, sibling = session.settings, SIBLING.fullmatch(session.group_name)
        rendered = (sibling[2] if sibling else session.group_name).startswith(PREFIX)
        group = session.inherits.value("description") if rendered else session.group_name
        source = settings.value("local-address")
        return {
            "name": session.neighbor.value("description") or "",
            "group": sibling[1] if sibling and not sibling[1].startswith("AT-") else group,
            "rendered": rendered,
            "password": bool({"authentication-key", "authentication-key-chain"} & settings.keys()),
            "local_address": source and canonical(source),
        }

    def end(self, session: Session, end: Neighbor) -> Neighbor:
        own = self.in_family(session, end.family)
        send = own.at("add-path", "send")
        end = replace(
            end,
            send=_send(send),
            send_prefixes=self._prefixes([*send.at("prefix-policy")]) or (),
            receive=own.has("add-path", "receive"),
            aigp=True if "aigp" in own and not own.has("aigp", "disable") else None,
            best_external="advertise-external" in session.settings,
        )
        # Over tunnels ORR is not known to work, so an operator's is left to `unread`.
        works = not self.tunnels or session.group_name.startswith(PREFIX)
        if not ((found := roots(session.settings)) and works and _has_view(end)):
            return end
        by_client = session.group_name.startswith(AT_CLIENT + found[0]) and len(found) == 1
        return replace(end, view=View("client" if by_client else "root", found))

    def unread(self, session: Session) -> Iterator[Note]:
        settings = session.settings
        for each in map(line, (w for w in settings.statements() if w[0] != "family")):
            if not statements.KNOWN.fullmatch(each):
                yield Note(each, outbound=bool(statements.OUTBOUND.fullmatch(each)))
        for family, words in families.listed(settings.at("family")):
            own = settings.at("family", *words)
            odd = [each for each in lines(own) if not statements.KNOWN_IN_FAMILY.fullmatch(each)]
            if self._prefixes(chain := [*own.at("add-path", "send", "prefix-policy")]) is None:
                odd.append(f"add-path send prefix-policy {line(chain)}")
            for each in odd:
                outbound = bool(statements.OUTBOUND.fullmatch(each))
                yield Note(f"family {line(words)} {each}", (family,), outbound)
        if not roots(settings):
            return
        unicast = (*FAMILIES, "ipv4-labeled", "ipv6-labeled")
        if self.tunnels:
            yield Note(f"{ORR}, where next hops resolve over tunnels", unicast, True)
        elif self.roles[session] != "client":
            yield Note(f"{ORR} toward a neighbour that is no client", unicast, True)
        else:
            yield Note(f"{ORR} on labelled routes", unicast[2:], True)
        if any(
            name.startswith("bgp.")
            for name in self.config.at("routing-options", "resolution", "rib")
        ):
            yield Note(f"{ORR} on VPN routes that resolve through the IGP", VPN_FAMILIES, True)

    def router(self, ends: Sequence[Neighbor]) -> dict[str, Any]:
        routed = [end for end in ends if end.family in ROUTED]
        own = {id(end): self.in_family(self.sessions[end.address], end.family) for end in routed}
        clients = [end for end in routed if end.role == "client"]
        apart = [e for e in clients if "no-client-reflect" in self.sessions[e.address].settings]
        unicast = [end for end in routed if end.family in FAMILIES]
        kept_out = [end for end in unicast if "no-install" in own[id(end)]]
        blind = [e for e in routed if own[id(e)].has("nexthop-resolution", "no-resolution")]
        fields = router_settings(self, self.agreed(routed, blind, "no-resolution"))
        fields["installs"] &= not self.agreed(unicast, kept_out, "no-install")
        return fields | {
            "name": self.whole.value("system", "host-name") or "",
            "client_to_client": not self.agreed(clients, apart, "no-client-reflect"),
            "multipath": dict(self._multipath(routed)),
            "tunnels": self.tunnels,
        }

    def new_policies(self, carried: Sequence[Family]) -> JunosPolicies:
        return JunosPolicies(self.config, carried)

    @cached_property
    def links(self) -> tuple[tuple[Interface, ...], tuple[IgpProcess, ...]]:
        return interfaces.links(self.config, self.policies, self._routes)

    @cached_property
    def own_routes(self) -> list[origins.OwnRoute]:
        return [*self._routes, *origins.direct_routes(self.links[0])]

    def import_filter(self) -> str | None:
        members = (each for each, role in self.roles.items() if role == "member")
        found = {(*s.inherits.at("import"),) for s in members if s.group_name.startswith(PREFIX)}
        return only[0] if len(found) == 1 and len(only := found.pop()) == 1 else None

    @property
    def most_paths(self) -> int:
        limits = (self.whole.value(top, "maximum-ecmp") for top in ("routing-options", "chassis"))
        return int(next(filter(None, limits), 16))

    @cached_property
    def _routes(self) -> list[origins.OwnRoute]:
        return [*routes.own_routes(self.config.at("routing-options"))]

    @cached_property
    def _vpn_over_ebgp(self) -> bool:
        return any(f in VPN_FAMILIES for each in self.external for f in self.families(each))

    def _multipath(self, routed: Sequence[Neighbor]) -> Iterator[tuple[Family, Multipath]]:
        def shares(session: Session) -> bool:
            return "multipath" in session.settings and not session.settings.has(
                "multipath", "disable"
            )

        for family in dict.fromkeys(end.family for end in routed):
            ends = [end for end in routed if end.family == family]
            having = [end for end in ends if shares(self.sessions[end.address])]
            outside = [s for s in self.external if family in self.families(s) and shares(s)]
            self.agreed(ends, having, "multipath")
            sharing = (*outside, *(self.sessions[end.address] for end in having))
            if sharing:
                yield (
                    family,
                    Multipath(
                        ibgp=self.most_paths if having else 1,
                        ebgp=self.most_paths if outside else None,
                        relax=any(
                            each.settings.has("multipath", "multiple-as") for each in sharing
                        ),
                    ),
                )

    def _prefixes(self, chain: Sequence[str]) -> tuple[str, ...] | None:
        """None unless the prefix policy is a plain list of exact prefixes."""
        listed: set[str] = set()
        for read in map(self.policies.read, chain):
            for term in read.policy.terms:
                if (term.match, term.then) == (ALWAYS, "reject"):
                    break
                exact = [rule for rule in term.match.prefixes if " " not in rule]
                plain = (Match(prefixes=tuple(exact)), Rewrite(), "accept")
                if not exact or (term.match, term.set, term.then) != plain:
                    return None
                listed.update(exact)
            if read.skipped or read.policy.otherwise == "accept":
                return None
        return None if chain and not listed else tuple(sorted(listed))


def roots(settings: Tree) -> tuple[str, ...]:
    found = (settings.value(ORR, kind) for kind in ("igp-primary", "igp-backup"))
    return tuple(canonical(root) for root in found if root)


def _has_view(end: Neighbor) -> bool:
    return end.role == "client" and end.family in FAMILIES


def _send(send: Tree) -> AddPath:
    count = int(send.value("path-count") or 0)
    if send.has("path-selection-mode", "all-paths") and count in (0, MAX_PATHS):
        return "all"
    return count or "best"


def _asn(node: Tree) -> int | None:
    """Keywords such as `loops` sit beside the number."""
    return next((parse_asn(word) for word in node if word[:1].isdigit()), None)


def _logical_system(config: Tree) -> str | None:
    """The one that runs BGP, if the main system does not."""
    running = [name for name, each in config.at("logical-systems").items() if each.at(*BGP)]
    if config.at(*BGP) or not running:
        return None
    if len(running) > 1:
        raise UncheckedError(
            f"BGP is configured in the logical systems {listing(running)}, each a router of its "
            "own; save `show configuration logical-systems NAME` of each to a file"
        )
    return running[0]
