"""The meaning of SR OS BGP config, whoever wrote it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from ipaddress import ip_address, ip_interface
from typing import Any

from orr_automation._model.discovered import IgpProcess, Interface
from orr_automation._model.errors import UncheckedError
from orr_automation._model.policy import Match, Rewrite
from orr_automation._model.speaker import Neighbor, Role, View
from orr_automation._model.values import ROUTED, VPN_FAMILIES, Family, family_of, parse_asn
from orr_automation._platforms.common.addresses import canonical, dotted, is_address
from orr_automation._platforms.common.braced import line
from orr_automation._platforms.common.junoslike import origins
from orr_automation._platforms.common.junoslike.chains import DIRECTIONS, Direction
from orr_automation._platforms.common.junoslike.groups import AT_CLIENT, NO_TRANSIT, PREFIX
from orr_automation._platforms.common.junoslike.reading import Reader
from orr_automation._platforms.common.junoslike.sessions import Note, Session
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.sros import interfaces, router, statements
from orr_automation._platforms.sros.capabilities import ORR_FAMILIES
from orr_automation._platforms.sros.config import BGP, ROUTER, effective
from orr_automation._platforms.sros.ledger import Ledger
from orr_automation._platforms.sros.policy import SrosPolicies
from orr_automation._platforms.sros.statements import FAMILY, SPELLING

ROOTS = ("primary-ip-address", "secondary-ip-address", "tertiary-ip-address")
LOCATION = (*BGP, "optimal-route-reflection", "location")


class SrosReader(Reader):
    loopback_name = "system"

    def __init__(self, config: Tree) -> None:
        super().__init__(effective(config))
        if (base := self.config.find(*ROUTER)) is None:
            raise UncheckedError('this is no model-driven SR OS config: it has no router "Base"')
        self.bgp = base.at("bgp")
        self._runs = "bgp" in base and _is_up(self.bgp)
        given = base.value("autonomous-system")
        self.asn = parse_asn(given) if given and self._runs else 0
        identifier = base.value("confederation", "confed-as-num")
        self.confederation = parse_asn(identifier) if identifier else None
        self.member_ases = frozenset(map(parse_asn, base.at("confederation", "members")))

    def configured(self) -> Iterator[Session]:
        instance = {w: node for w, node in self.bgp.items() if w not in statements.OF_INSTANCE}
        if "family" in instance:  # only here is IPv4 on unless it is turned off
            instance["family"] = Tree(Tree.of([("ipv4", "true")]) | instance["family"])
        groups = {
            n: group for n, group in self.bgp.at("group").items() if self._runs and _is_up(group)
        }
        inherits = {
            name: Tree(instance | {w: n for w, n in group.items() if w not in statements.OF_GROUP})
            for name, group in groups.items()
        }
        for address, neighbor in self.bgp.at("neighbor").items():
            if (name := neighbor.value("group") or "") in groups and _is_up(neighbor):
                yield Session(address, name, neighbor, inherits[name])
        for name, group in groups.items():
            dynamic = group.at("dynamic-neighbor")
            ranges = dynamic.at("match", "prefix") | dynamic.at("prefix")
            for prefix, entry in ranges.items():
                own = Tree.of([("peer-as", str(self.asn))] if self._admits_own_as(entry) else [])
                yield Session(prefix, name, own, inherits[name])
            for interface, entry in dynamic.at("interface").items():
                if self._admits_own_as(entry) or self.role(
                    Session("", name, Tree(), inherits[name])
                ):
                    self.unmodelled.add(f"group {name} dynamic-neighbor interface {interface}")

    def systems(self, session: Session) -> tuple[int, int]:
        given = session.settings.value("local-as", "as-number")
        local = parse_asn(given) if given else self.asn
        inside = session.settings.value("type") == "internal"
        peer = session.settings.value("peer-as")
        return local, parse_asn(peer) if peer else local if inside else 0

    def role(self, session: Session) -> Role | None:
        local, peer = self.systems(session)
        if (peer and local == peer) or session.settings.value("type") == "internal":
            return "client" if self.cluster(session) else "internal"
        if peer in self.member_ases:
            return "confederation"
        return "route-server" if NO_TRANSIT in self.names(session, "export") else None

    def families(self, session: Session) -> list[Family]:
        if (listed := session.settings.find("family")) is None:
            return ["ipv4"]
        found = (FAMILY.get(word, "other") for word, on in listed.items() if "true" in on)
        return [*dict.fromkeys(found)]

    def cluster(self, session: Session) -> str | None:
        return (given := session.settings.value("cluster", "cluster-id")) and dotted(given)

    def names(self, session: Session, direction: Direction) -> list[str]:
        return [*session.settings.at(direction, "policy")]

    def applies(self, session: Session, direction: Direction, family: Family) -> bool:
        return family not in VPN_FAMILIES or session.settings.has(f"vpn-apply-{direction}", "true")

    def identity(self, session: Session) -> dict[str, Any]:
        name, named = session.group_name, session.neighbor
        # A neighbour that an earlier release took over stands for one in a group of orr's.
        if "group" in (stands_for := Ledger.read(self.config, session.spelling).stands_for):
            name, named = stands_for.value("group") or "", stands_for
        rendered = name.startswith(PREFIX)
        keys = {"authentication-key", "authentication-keychain"}
        return {
            "name": named.value("description") or "",
            "group": self.bgp.value("group", name, "description") if rendered else name,
            "rendered": rendered,
            "password": bool(keys & session.settings.keys()),
            "local_address": self._local_address(session),
        }

    def end(self, session: Session, end: Neighbor) -> Neighbor:
        settings, word = session.settings, SPELLING[end.family]
        count = settings.value("add-paths", word, "send") or ""
        end = replace(
            end,
            send=int(count) if count.isdigit() and int(count) > 1 else "best",
            receive=settings.has("add-paths", word, "receive", "true"),
            aigp=settings.has("aigp", "true") or None,
            default_originate=settings.has("send-default", word, "true"),
            best_external=end.role != "route-server"
            and settings.has("advertise-external", word, "true"),
        )
        if settings.has("next-hop-self", "true") and end.role != "route-server":
            forwards = end.family not in VPN_FAMILIES or settings.has("rr-vpn-forwarding", "true")
            always = (self.relays and forwards) or end.next_hop == "always-self"
            end = replace(end, next_hop="always-self" if always else "self")
        if (
            end.role != "client"
            or end.family not in ORR_FAMILIES
            or not (found := self.roots(session))
        ):
            return end
        fallback = settings.has("cluster", "allow-local-fallback", "true")
        by_client = session.group_name.startswith(AT_CLIENT + found[0]) and len(found) == 1
        return replace(end, view=View("client" if by_client else "root", found, fallback))

    def roots(self, session: Session) -> tuple[str, ...]:
        location = self._location(session)
        return tuple(canonical(root) for name in ROOTS if (root := location.value(name)))

    def unread(self, session: Session) -> Iterator[Note]:
        for words in session.settings.statements():
            if not statements.KNOWN.fullmatch(text := line(words)):
                scope: tuple[Family, ...] = ()
                if words[0] == "add-paths":
                    scope = (FAMILY.get(words[1], "other"),)
                if words[:2] == ("send-communities", "extended"):
                    scope = VPN_FAMILIES
                yield Note(text, scope, bool(statements.OUTBOUND.fullmatch(text)))
        for words in self._location(session).statements():
            if words[0] not in ROOTS:
                yield Note(f"optimal-route-reflection location {line(words)}", outbound=True)
        for direction in DIRECTIONS:
            for text in self._tested_after_set(self.names(session, direction)):
                yield Note(text, outbound=direction == "export")

    def router(self, ends: Sequence[Neighbor]) -> dict[str, Any]:
        routed = [end for end in ends if end.family in ROUTED]
        families = [*dict.fromkeys(end.family for end in routed)]
        clients = [end for end in routed if end.role == "client"]
        apart = [
            e for e in clients if self.sessions[e.address].settings.has("client-reflect", "false")
        ]
        return {
            "router_id": router.router_id(self.config),
            "name": self.config.value("system", "name") or "",
            "decision": router.decision(self, families),
            "multipath": dict(router.multipath(self, families)),
            "client_to_client": not self.agreed(clients, apart, "client-reflect false"),
            "vrfs": dict(router.vrfs(self, families)),
            "tunnels": router.tunnels(self.config, families),
            "installs": not self.bgp.has("route-table-install", "false"),
        }

    def new_policies(self, carried: Sequence[Family]) -> SrosPolicies:
        return SrosPolicies(self.config, carried)

    @cached_property
    def links(self) -> tuple[tuple[Interface, ...], tuple[IgpProcess, ...]]:
        return interfaces.links(self.config, self.policies, [*router.own_routes(self.config)])

    @cached_property
    def own_routes(self) -> list[origins.OwnRoute]:
        return [*router.own_routes(self.config), *origins.direct_routes(self.links[0])]

    @cached_property
    def _subnets(self) -> dict[tuple[int, int], set[int]]:
        """By IP version and host bits, the network bits of each."""
        found: dict[tuple[int, int], set[int]] = defaultdict(set)
        for net in (ip_interface(a).network for each in self.links[0] for a in each.addresses):
            free = net.max_prefixlen - net.prefixlen
            found[net.version, free].add(int(net.network_address) >> free)
        return found

    def _location(self, session: Session) -> Tree:
        return self.config.at(*LOCATION, session.settings.value("cluster", "orr-location") or "")

    def _admits_own_as(self, entry: Tree) -> bool:
        ranges = ([*map(int, each.split(".."))] for each in entry.at("allowed-peer-as"))
        return any(ends[0] <= self.asn <= ends[-1] for ends in ranges)

    def _local_address(self, session: Session) -> str | None:
        """It may be given as an interface. Beyond a link, the default is the system's address."""
        given = session.settings.value("local-address")
        if given and is_address(given):
            return canonical(given)
        far = ip_address(session.address.partition("/")[0])
        subnets = self._subnets.items()
        near = (v == far.version and int(far) >> free in bits for (v, free), bits in subnets)
        if not given and any(near):
            return None
        own = interfaces.addresses(self.config.at(*ROUTER, "interface", given or "system"))
        return next((a.partition("/")[0] for a in own if family_of(a) == family_of(str(far))), None)

    def _tested_after_set(self, names: Sequence[str]) -> Iterator[str]:
        """The model's terms see what earlier ones have set, and SR OS is not known to."""
        changed: set[str] = set()
        for name in names:
            for_next_policy: set[str] = set()
            for term in self.policies.read(name).policy.terms:
                asked = {key for part in term.match.parts() for key in _attributes(part)}
                for key in sorted(asked & changed):
                    yield f"policy {name} entry {term.name} matches {key} after an entry has set it"
                if term.then.startswith("next"):
                    seen_by = changed if term.then == "next-term" else for_next_policy
                    seen_by.update(_attributes(term.set))
            changed |= for_next_policy


def _attributes(part: Match | Rewrite) -> Iterator[str]:
    given = (key for key, value in part if value not in (None, ()))
    return (re.sub(r"^(add|remove)_|(?<=hop)s$", "", key) for key in given)


def _is_up(node: Tree) -> bool:
    return node.value("admin-state") != "disable"
