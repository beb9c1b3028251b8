"""A design in one family: the sessions that come up, and each router's decision process."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from math import inf

from orr_automation._model import roles
from orr_automation._model.routes import Route, neighbor_as
from orr_automation._model.speaker import OWN_VIEW, Neighbor, Speaker, View
from orr_automation._model.values import VPN_FAMILIES, AddPath, Family, family_of
from orr_automation._reference.constraint import memberships, wanted
from orr_automation._reference.decision import Decision, Path, best, decision_process
from orr_automation._reference.design import Design
from orr_automation._reference.ideal import EveryPath
from orr_automation._reference.igp import Topology
from orr_automation._reference.selection import Selection
from orr_automation._reference.sessions import paired
from orr_automation._reference.updates import Updates
from orr_automation._reference.views import Views


@dataclass(frozen=True, eq=False)
class Session:
    """One direction of an established session, in one of its families."""

    sender: str
    receiver: str
    sending_end: Neighbor
    receiving_end: Neighbor
    selection: Selection


def _in_table(speaker: Speaker, family: Family) -> Speaker:
    """Where distance does not count, every next hop ranks the same."""
    if speaker.behaviour.vpn_distance or family not in ("vpnv4", "vpnv6"):
        return speaker
    level = View(ranking=())
    ends = tuple(
        replace(end, view=level) if end.view == OWN_VIEW else end for end in speaker.neighbors
    )
    return replace(speaker, view=level, neighbors=ends)


class Network:
    """A design in one table, with some routers down. Labelled sessions carry the unicast ones."""

    def __init__(
        self,
        design: Design,
        family: Family = "ipv4",
        down: Collection[str] = (),
        topology: Topology | None = None,
    ) -> None:
        self.design = design
        self.intent = design.intent
        self.family = family
        self.topology = topology or Topology(design.intent, down, family)
        self.views = Views(
            self.topology,
            [n for n, s in design.speakers.items() if not s.behaviour.external_2_distance],
        )
        self.next_hops = self.views.next_hops
        self.exchange_of = roles.exchange_of(self.intent)
        self.speakers = {
            n: _in_table(s, family)
            for n, s in design.speakers.items()
            if n not in self.topology.down
        }
        self.updates = Updates(self)
        self.decision = cache(self._decision)
        self.cluster_ids = cache(self._cluster_ids)
        self._selection = cache(self._new_selection)

    @cached_property
    def relays(self) -> set[str]:
        """Routers that pass on paths which are not their own."""
        passing = "client", "confederation", "member"
        return {sender for sender, _, end, _ in self._established if end.role in passing}

    @cached_property
    def sessions_from(self) -> dict[str, list[Session]]:
        found: dict[str, list[Session]] = {name: [] for name in self.speakers}
        for sessions in self.sessions_into.values():
            for session in sessions:
                found[session.sender].append(session)
        return found

    def own_decision(self, router: str) -> Decision:
        return self.decision(router, self.speakers[router].view) or ()

    def own_selection(self, router: str) -> Selection | None:
        """The choice of its best path, which sessions without a view of their own share."""
        return self._selection(
            router, self.speakers[router].view, "best", (), (), False, False, False
        )

    def cost(self, router: str, gateway: str) -> float:
        """IGP cost; nothing across a peering LAN, and infinite between an exchange and the AS."""
        if router in self.exchange_of or gateway in self.exchange_of:
            return 0 if self.exchange_of.get(router) == self.exchange_of.get(gateway) else inf
        return self.topology.cost(router, gateway)

    def hop_cost(self, router: str, via: str) -> float:
        """The cost of the router's route to a path's next hop; infinite if it has none."""
        if via in self.exchange_of or (router in self.exchange_of and via in self.intent.routers):
            return self.cost(router, via)
        return 0 if router in self.exchange_of else self.next_hops.cost(router, via)

    def reaches(self, router: str, via: str) -> bool:
        if router in self.exchange_of or via in self.exchange_of:
            return self.hop_cost(router, via) == 0
        return self.next_hops.reaches(router, via)

    def entering(self, route: Route) -> Path | None:
        """A route as its gateway holds it; none if the gateway is down or drops it."""
        speaker = self.speakers.get(route.at)
        if speaker is None or (speaker.behaviour.drops_as_sets and "{" in route.as_path):
            return None
        path = Path.at_gateway(route)
        if path.next_hop or path.is_local or route.rd or not speaker.peers:
            return path
        key = neighbor_as(route.as_path), family_of(route.prefix)
        fitting = [p.address for p in speaker.peers if (p.asn, family_of(p.address)) == key]
        return path._replace(next_hop=fitting[0]) if len(fitting) == 1 else path

    def carry(self, session: Session, path: Path) -> Path | None:
        """A selected path as the receiver holds it; none if it is not sent, or is dropped."""
        held, ranks = self.updates.update(session, path).path, session.receiving_end.preference
        if held is None or ranks is None or held.local_pref != ranks.local_pref:
            return held
        by_via = {self.next_hops.loopbacks.get(hop, hop): value for hop, value in ranks.by_next_hop}
        return held._replace(local_pref=by_via.get(held.via, ranks.otherwise))

    def wants(self, session: Session, path: Path) -> bool:
        """Whether route target constraint lets a path through."""
        if self.family not in VPN_FAMILIES:
            return True
        return wanted(self.memberships.get((session.sender, session.receiver)), path)

    @cached_property
    def memberships(self) -> dict[tuple[str, str], frozenset[str]]:
        """By sender and receiver, the only route targets that the receiver asks for."""
        return memberships(
            self.speakers, self.established("rt-constraint"), self.established(self.family)
        )

    def every_path(self, router: str, routes: Iterable[Route]) -> list[Path]:
        """What the router would hold if no path were hidden from it, as policy leaves them."""
        return self.unhidden.at(router, routes)

    def ideal(self, router: str, routes: Iterable[Route]) -> Path | None:
        """What the router would pick if it saw every path."""
        decision = self.decision(router, self.ideal_view(router))
        return best(decision or (), self.every_path(router, routes))

    def ideal_view(self, router: str) -> View:
        """True IGP distances, not a fixed ranking; for an IXP member, its own preferences."""
        return self.speakers[router].view if router in self.exchange_of else OWN_VIEW

    def established(self, family: Family) -> Iterator[tuple[str, str, Neighbor, Neighbor]]:
        """Each direction of each session that is up: sender, receiver and their ends."""
        speakers, via = self.speakers, self.next_hops.via
        for sender, receiver, end, far_end in paired(speakers, family, self.next_hops):
            if (
                (end.asn, far_end.asn) == (speakers[receiver].asn, speakers[sender].asn)
                and self.reaches(sender, via(sender, end.address, receiver))
                and self.reaches(receiver, via(receiver, far_end.address, sender))
            ):
                yield sender, receiver, end, far_end

    @cached_property
    def unhidden(self) -> EveryPath:
        return EveryPath(self)

    @cached_property
    def _established(self) -> list[tuple[str, str, Neighbor, Neighbor]]:
        return list(self.established(self.family))

    @cached_property
    def sessions_into(self) -> dict[str, list[Session]]:
        found: dict[str, list[Session]] = {name: [] for name in self.speakers}
        for sender, receiver, end, far_end in self._established:
            send = end.send if far_end.receive else "best"
            key = (
                sender,
                end.view,
                send,
                end.send_prefixes if send != "best" else (),
                end.deny if end.filter_first else (),
                end.best_external,
                end.diverse_path,
                end.next_hop == "unchanged" and (isinstance(send, int) or end.diverse_path),
            )
            screened = end.filter_first and end.export_policy
            if selection := self._new_selection(*key, end) if screened else self._selection(*key):
                session = Session(sender, receiver, end, far_end, selection)
                found[receiver].append(session)
        return found

    def _new_selection(
        self,
        router: str,
        view: View,
        send: AddPath,
        prefixes: tuple[str, ...],
        excluded: tuple[str, ...],
        best_external: bool,
        diverse_path: bool,
        keeps_next_hops: bool,
        screen: Neighbor | None = None,
    ) -> Selection | None:
        if self.views.is_lost(router, view):
            return None
        return Selection(
            router,
            view,
            self.decision,
            send,
            frozenset(prefixes),
            frozenset(self.views.names.get(hop, hop) for hop in excluded),
            best_external,
            diverse_path,
            keeps_next_hops,
            partial(self._exports, router, screen) if screen else None,
        )

    def _exports(self, router: str, end: Neighbor, path: Path) -> bool:
        return self.updates.exported(router, end, path).verdict != "reject"

    def _cluster_ids(self, router: str) -> frozenset[str]:
        speaker = self.speakers[router]
        clients = [end for end in speaker.neighbors if end.role == "client"]
        usual = speaker.cluster_id or (speaker.router_id if clients else None)
        return frozenset(filter(None, (usual, *(end.cluster_id for end in clients))))

    def _decision(self, router: str, view: View) -> Decision | None:
        speaker = self.speakers[router]
        distance = (
            (lambda _: 0) if router in self.exchange_of else self.views.distance(router, view)
        )
        if distance is None:
            return None
        is_cost = view.ranking is None and view.by != "angle"
        return decision_process(
            distance,
            switches=speaker.decision,
            behaviour=speaker.behaviour,
            prefer_external=speaker.prefer_external,
            confederation_first=speaker.confederation_first,
            policy=self.views.policy(view),
            tolerance=view.tolerance if view.ranking is None else 0,
            cost=None if is_cost else partial(self.hop_cost, router),
        )
