"""From an intent to the speaker that each router should be."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import permutations

from orr_automation._model import roles
from orr_automation._model.intent import Exchange, Intent, Select
from orr_automation._model.policy import policies_used
from orr_automation._model.settings import Multipath
from orr_automation._model.speaker import (
    OWN_VIEW,
    Circle,
    Neighbor,
    Preference,
    Role,
    Speaker,
    View,
    neighbor_order,
    origination_order,
)
from orr_automation._model.values import FAMILIES, ROUTED, AddPath, Family, family_of, ip_versions
from orr_automation._reference.angles import angular_distance
from orr_automation._reference.neighbor_rules import NeighborRules


@dataclass(frozen=True, eq=False)
class Design:
    """An intent's routers and IGP, and the speaker on each BGP router.

    The speakers need not all come from this intent: half-way through a push some are older.
    """

    intent: Intent
    speakers: Mapping[str, Speaker]

    def replacing(self, speakers: Mapping[str, Speaker]) -> "Design":
        return Design(self.intent, {**self.speakers, **speakers})


def design_of(intent: Intent, families: tuple[Family, ...] | None = None) -> Design:
    """The design as asked for. Give `families` to analyse one that no config is rendered for."""
    neighbors: dict[str, list[Neighbor]] = defaultdict(list)
    usual = families or roles.default_families(intent)
    for family in dict.fromkeys((*usual, *roles.families(intent))):
        for router, neighbor in _Sessions(intent, family, by_default=family in usual).ends():
            neighbors[router].append(neighbor)
    sub_as = roles.sub_as_of(intent)
    speakers = {
        name: _speaker(intent, name, neighbors[name], sub_as) for name in roles.bgp_routers(intent)
    }
    rivalled = {n: replace(speakers[n], rival_reflectors=True) for n in _rivalled(neighbors)}
    return Design(intent, speakers | rivalled)


def _rivalled(neighbors: Mapping[str, list[Neighbor]]) -> set[str]:
    viewpoints: dict[tuple[str, Family], set[View | str]] = defaultdict(set)
    steered = set()
    for reflector, ends in neighbors.items():
        for end in (end for end in ends if end.role == "client"):
            viewpoints[end.name, end.family].add(reflector if end.view.by == "own" else end.view)
            if end.view.by == "policy":
                steered.add(end.name)
    return steered | {client for (client, _), found in viewpoints.items() if len(found) > 1}


def _speaker(
    intent: Intent, name: str, neighbors: list[Neighbor], sub_as: dict[str, int]
) -> Speaker:
    router = intent.routers[name]
    chains = ((end.import_policy, end.export_policy) for end in neighbors if router.neighbors)
    named = {policy for both in chains for chain in both for policy in chain or ()}
    speaker = Speaker(
        router_id=router.bgp_id,
        loopback=router.loopback,
        asn=sub_as.get(name, intent.asn),
        neighbors=tuple(sorted(neighbors, key=neighbor_order)),
        loopback6=router.loopback6,
        confederation=intent.asn if name in sub_as else None,
        prefer_external=router.prefer_external,
        policies=policies_used(named, intent.policies | router.policies) if named else {},
        originates=tuple(sorted(router.originates, key=origination_order)),
        decision=router.decision,
        multipath={f: each for f, each in router.multipath.items() if each != Multipath()},
        client_to_client=router.client_to_client,
        rewrites_reflected=router.rewrites_reflected,
        vrfs=router.vrfs,
        tunnels=router.tunnels,
        installs=router.installs,
        name=name,
        description=router.description,
        peers=router.peers,
        confederation_peers=tuple(sorted(set(sub_as.values()) - {sub_as.get(name)})),
    )
    for exchange in intent.exchanges.values():
        if name in exchange.servers:
            return replace(speaker, import_filter=exchange.import_filter)
        if member := exchange.members.get(name):
            liked = (intent.routers[other] for other in member.prefer)
            hops = tuple(hop for r in liked for hop in (r.loopback, r.loopback6) if hop)
            view = View("policy", gateways=hops) if hops else OWN_VIEW
            return replace(speaker, asn=member.asn, prefer_external=True, view=view)
    return _as_reflector(intent, speaker)


def _as_reflector(intent: Intent, speaker: Speaker) -> Speaker:
    clusters = [c for c in intent.clusters.values() if speaker.name in c.reflectors]
    if not clusters:
        return speaker
    tagged = [speaker.name, *(n.name for n in speaker.neighbors if not n.keeps_angles)]
    angles = {
        (intent.routers[name].address(family), angle)
        for name in (tagged if intent.angle_community else ())
        for family in roles.families(intent)
        if (angle := roles.angle_of(intent, name)) is not None
    }
    return replace(
        speaker,
        cluster_id=next((c.cluster_id for c in clusters if c.cluster_id), speaker.router_id),
        angle_community=intent.angle_community,
        angles=tuple(sorted(angles)),
        circle=_circle(intent) if any(n.view.by == "angle" for n in speaker.neighbors) else None,
    )


def _circle(intent: Intent) -> Circle:
    angles = (
        (router.loopback, angle)
        for name, router in intent.routers.items()
        if (angle := roles.angle_of(intent, name)) is not None
    )
    return Circle(tuple(sorted(angles)), wraps=intent.angular_distance == "shortest-arc")


class _Sessions:
    """Who peers with whom in one family, and what each end sends."""

    def __init__(self, intent: Intent, family: Family, *, by_default: bool) -> None:
        self.intent = intent
        self.by_default = by_default
        self.rules = NeighborRules(intent, family)
        self.family = family
        self.reflectors = roles.reflectors(intent)
        self.sub_as = roles.sub_as_of(intent)
        self.groups = roles.group_of(intent, family)
        sessions = intent.confederation.sessions if intent.confederation else ()
        self.crossings = [pair for s in sessions for pair in ((s.a, s.b), (s.b, s.a))]
        self.borders = {router for router, _ in self.crossings}

    def ends(self) -> Iterator[tuple[str, Neighbor]]:
        pairs = self._roles()
        for a, a_address, b, b_address in self._sessions(pairs):
            at_a = self._end(a, a_address, b, b_address, pairs)
            at_b = self._end(b, b_address, a, a_address, pairs)
            yield a, self._facing(a, at_a, at_b)
            yield b, self._facing(b, at_b, at_a)
        for exchange in self.intent.exchanges.values() if self.family in FAMILIES else ():
            for router, end in self._exchange_ends(exchange) if self.by_default else ():
                yield router, self.rules.applied(router, end)

    def _roles(self) -> dict[tuple[str, str], Role]:
        """What the second router of each pair is to the first."""
        apart = roles.clients(self.intent) | roles.exchange_of(self.intent).keys()
        meshes: dict[int | None, list[str]] = defaultdict(list)
        for name in roles.bgp_routers(self.intent) if self.intent.full_mesh else ():
            if name not in apart:
                meshes[self.sub_as.get(name)].append(name)
        clusters = self.intent.clusters.values()
        meshed = (*meshes.values(), *(cluster.reflectors for cluster in clusters))
        served = [(r, client) for c in clusters for r in c.reflectors for client in c.clients]
        pairs: dict[tuple[str, str], Role] = {}
        pairs |= {pair: "internal" for mesh in meshed for pair in permutations(mesh, 2)}
        pairs |= {(client, reflector): "internal" for reflector, client in served}
        pairs |= dict.fromkeys(served, "client")
        return pairs | dict.fromkeys(self.crossings, "confederation")

    def _sessions(self, pairs: Iterable[tuple[str, str]]) -> Iterator[tuple[str, str, str, str]]:
        """Each one once: a router and its address, then the other and its."""
        intent = self.intent
        listed = {pair for s in intent.sessions for pair in ((s.a, s.b), (s.b, s.a))}
        for a, b in pairs if self.by_default else ():
            if a < b and (a, b) not in listed and self._carries(a) and self._carries(b):
                yield a, self._source(a, b), b, self._source(b, a)
        for each in intent.sessions:
            if self.by_default if each.families is None else self.family in each.families:
                a, b = each.a, each.b
                given = each.a_address or each.b_address
                over = family_of(given) if given else None
                a_address = each.a_address or self._source(a, b, over)
                yield a, a_address, b, each.b_address or self._source(b, a, over)

    def _carries(self, router: str) -> bool:
        families = self.intent.routers[router].families
        return families is None or self.family in families

    def _source(self, router: str, other: str, over: Family | None = None) -> str:
        """IPv6 has a session of its own between two routers that have a `loopback6`."""
        routers = self.intent.routers
        return routers[router].address(
            over or (self.family if routers[other].loopback6 else "ipv4")
        )

    def _end(
        self, router: str, source: str, other: str, address: str, pairs: dict[tuple[str, str], Role]
    ) -> Neighbor:
        role = self.rules.role(router, other, address, pairs.get((router, other), "internal"))
        routed, reflects = self.family in ROUTED, router in self.reflectors
        send, prefixes = self._sent(router, other, role) if routed else ("best", ())
        ranks = routed and pairs.get((other, router)) == "client"
        end = Neighbor(
            address=address,
            asn=self.sub_as.get(other, self.intent.asn),
            role=role,
            family=self.family,
            view=self._view(router, other, role) if reflects else OWN_VIEW,
            send=send,
            send_prefixes=prefixes,
            preference=self._preference(router) if ranks else None,
            keeps_angles=bool(self.intent.angle_community)
            and reflects
            and other in self.reflectors,
            local_address=source,
            name=other,
            group=self.groups.get(other) if role == "client" else None,
        )
        return self.rules.applied(router, end)

    def _facing(self, router: str, end: Neighbor, far_end: Neighbor) -> Neighbor:
        """A router receives several paths where it is sent them."""
        if far_end.send == "best" or end.receive or end.declines_add_path:
            return end
        able = self.intent.routers[router].add_path_receive
        return replace(end, receive=able, declines_add_path=not able)

    def _sent(self, router: str, other: str, role: Role) -> tuple[AddPath, tuple[str, ...]]:
        """The ADD-PATH mode and prefixes: the first that applies of group, reflector, border."""
        intent = self.intent
        offers: list[tuple[AddPath, tuple[str, ...]]] = []
        if role == "client" and other in self.groups:
            group = intent.groups[self.groups[other]]
            offers.append((group.add_path, group.add_path_prefixes))
            if group.select and group.select.enforce == "client":
                offers.append(("all", ()))
        if router in self.reflectors and other in self.reflectors:
            offers.append((intent.reflector_add_path, intent.reflector_add_path_prefixes))
        elif router in self.reflectors and role == "internal":
            offers.append((intent.non_client_add_path, ()))
        if router in self.borders and intent.confederation:
            offers.append((intent.confederation.add_path, intent.confederation.add_path_prefixes))
        versions = ip_versions(self.family)
        for mode, prefixes in offers:
            listed = tuple(sorted({p for p in prefixes if family_of(p) in versions}))
            if mode != "best" and (listed or not prefixes):
                return (mode, listed) if intent.routers[other].add_path_receive else ("best", ())
        return "best", ()

    def _select(self, client: str) -> Select | None:
        return self.intent.groups[self.groups[client]].select if client in self.groups else None

    def _view(self, reflector: str, other: str, role: Role) -> View:
        select = self._select(other) if role == "client" else None
        if select is None or select.enforce == "client":
            positions = self.intent.routers[reflector].positions
            placed = (
                p.roots for p in positions if roles.covers(self.intent, p.families, self.family)
            )
            return next((View("root", self._loopbacks(roots)) for roots in placed), OWN_VIEW)
        match select.by:
            case "root":
                roots = self._loopbacks(select.roots)
                return View("root", roots, select.fallback, select.tolerance)
            case "client":
                return View("client", self._loopbacks((other,)), tolerance=select.tolerance)
            case "angle":
                return View("angle", angle=roles.angle_of(self.intent, other))
            case "policy":
                return View("policy", gateways=tuple(map(self._address, select.gateways)))

    def _preference(self, client: str) -> Preference | None:
        """With `enforce: client`, each step down the order costs one point of LOCAL_PREF."""
        select = self._select(client)
        if select is None or select.enforce != "client":
            return None
        if select.by == "policy":
            distances = {name: float(i) for i, name in enumerate(select.gateways)}
        else:
            angle = roles.angle_of(self.intent, client)
            distances = {
                name: angular_distance(self.intent, angle, name) for name in ranked(self.intent)
            }
        steps = sorted(set(distances.values()))
        values = {name: select.local_pref - steps.index(d) for name, d in distances.items()}
        by_next_hop = sorted(
            ((self._address(name), max(value, 0)) for name, value in values.items()),
            key=lambda entry: (-entry[1], entry[0]),
        )
        return Preference(
            select.local_pref, tuple(by_next_hop), max(select.local_pref - len(steps), 0)
        )

    def _exchange_ends(self, exchange: Exchange) -> Iterator[tuple[str, Neighbor]]:
        for name, member in exchange.members.items():
            send = member.add_path or exchange.add_path
            if member.max_paths and send != "best":
                count = min(member.max_paths, send) if isinstance(send, int) else member.max_paths
                send = count if count > 1 else "best"
            if not self.intent.routers[name].add_path_receive:
                send = "best"
            refusing = (other for other, m in exchange.members.items() if name in m.deny_to)
            filter_first = exchange.select == "per-member" or send != "best"
            liked = tuple(map(self._address, member.prefer)) if filter_first else ()
            toward_member = Neighbor(
                self._address(name),
                member.asn,
                "member",
                self.family,
                view=View("policy", gateways=liked) if liked else OWN_VIEW,
                send=send,
                deny=tuple(sorted(map(self._address, {*refusing, *member.deny_from}))),
                filter_first=filter_first,
                name=name,
            )
            for server in filter(self._carries, exchange.servers) if self._carries(name) else ():
                yield server, toward_member
                end = Neighbor(self._address(server), self.intent.asn, "route-server", self.family)
                yield name, replace(end, receive=send != "best", name=server)

    def _address(self, name: str) -> str:
        return self.intent.routers[name].address(self.family)

    def _loopbacks(self, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(self.intent.routers[name].loopback for name in names)


def ranked(intent: Intent) -> tuple[str, ...]:
    """The gateways to order by angle: routers with `peers`, or if none has any, all with one."""
    placed = [n for n in roles.bgp_routers(intent) if roles.angle_of(intent, n) is not None]
    return tuple(name for name in placed if intent.routers[name].peers) or tuple(placed)
