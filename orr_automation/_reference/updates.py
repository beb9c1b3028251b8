"""What becomes of a path that crosses a session: the sender's rules, then the receiver's."""

import re
from collections.abc import Sequence
from ipaddress import ip_address
from math import inf
from typing import TYPE_CHECKING, Literal, NamedTuple

from orr_automation._model.communities import LOCAL_AS, NO_ADVERTISE, NO_EXPORT, TARGET
from orr_automation._model.routes import Route
from orr_automation._model.speaker import Neighbor, Speaker
from orr_automation._model.values import FAMILIES, VPN_FAMILIES, Source, family_of
from orr_automation._reference import policy
from orr_automation._reference.decision import Path, number
from orr_automation._reference.next_hops import keeps_next_hop

if TYPE_CHECKING:
    from orr_automation._reference.network import Network, Session

DEFAULT_LOCAL_PREF = 100
DEFAULT_ROUTES = ("0.0.0.0/0", "::/0")
INTERNAL = ("client", "internal")
_WELL_KNOWN = {
    NO_ADVERTISE: "NO_ADVERTISE",
    LOCAL_AS: "NO_EXPORT_SUBCONFED",
    NO_EXPORT: "NO_EXPORT",
}


class Update(NamedTuple):
    path: Path | None
    """As the receiver holds it."""
    stopped: Literal["rules", "filter", "next hop"] | None = None
    """By the rules of reflection and against loops, on purpose, or for lack of a route."""
    acted: tuple[str, ...] = ()
    """The policy terms and communities that changed or stopped it."""
    unresolved: Path | None = None
    """What the receiver would hold if it could resolve the next hop."""


_BY_RULES = Update(None, "rules")


def default_route(prefix: str, router: str) -> Route:
    return Route(prefix, router, "", source="default-originate")


def originates_default(end: Neighbor, prefix: str) -> bool:
    return end.default_originate and prefix in DEFAULT_ROUTES and end.family not in VPN_FAMILIES


def announced(path: Path, asn: int) -> Path:
    """An exchange member's own path, as the others see it."""
    return path._replace(length=path.length + 1, neighbor_as=asn, local_pref=DEFAULT_LOCAL_PREF)


class Updates:
    def __init__(self, network: "Network") -> None:
        self._network = network
        self._speakers = network.speakers

    def update(self, session: "Session", path: Path, *, filtering: bool = True) -> Update:
        """Without `filtering`, no policy or community acts."""
        sent = self.sent(session, path, filtering=filtering)
        if sent.path is None:
            return sent
        received = self._received(session, sent.path, filtering=filtering)
        return received._replace(acted=sent.acted + received.acted) if sent.acted else received

    def sent(self, session: "Session", path: Path, *, filtering: bool = True) -> Update:
        """The path on the wire."""
        sender, end = self._speakers[session.sender], session.sending_end
        if not self._may_send(session, path):
            return _BY_RULES
        reflected = path.role in INTERNAL and end.role in INTERNAL
        asked, acted = None, tuple[str, ...]()
        if reflected and sender.behaviour.reflects_zero_med and not path.cluster_list:
            path = path._replace(med=path.med or 0)
        made_for_it = path.route.source == "default-originate" and path.learned_from is None
        if filtering and not made_for_it:
            if why := self._withheld(session, path):
                return Update(None, "filter", (f"{session.sender}: {why}",))
            if end.export_policy or path.is_local:
                result = self.exported(session.sender, end, path)
                acted = tuple(f"{session.sender} export: {term}" for term in result.acted)
                if result.verdict == "reject":
                    return Update(None, "filter", acted)
                if not reflected or _either(
                    sender.rewrites_reflected, sender.behaviour.rewrites_reflected
                ):
                    path, asked = _rewritten(path, result.route), result.route.new_next_hop
                else:
                    acted = tuple(f"{term} (it sets nothing on a reflected path)" for term in acted)
        path = self._with_next_hop(session, path, asked)
        if path.communities and not _either(
            end.send_communities, sender.behaviour.sends_communities
        ):
            targets = (each for each in path.communities if each.startswith(TARGET))
            path = path._replace(communities=frozenset(targets))
        if path.aigp is not None and not _carries_aigp(sender, end):
            path = path._replace(aigp=None)
        return Update(_marked(sender, end, path, reflected=reflected), None, acted)

    def exported(self, router: str, end: Neighbor, path: Path) -> policy.Filtered:
        """What the export policy says. A route that is not in BGP needs an outright accept."""
        speaker = self._speakers[router]
        result = _run(end.export_policy or (), speaker, end, path)
        route = path.route
        if result.verdict == "next-policy" and path.is_local:
            key = route.prefix, route.source, route.rd
            if any(not o.in_bgp and (o.prefix, o.source, o.rd) == key for o in speaker.originates):
                return policy.Filtered(
                    "reject", result.route, (f"no term accepts the {route.source} route",)
                )
        return result

    def _may_send(self, session: "Session", path: Path) -> bool:
        """RFC 4456 section 6, and RFC 7947: a member announces only its own routes."""
        role = session.sending_end.role
        if session.receiver in (path.learned_from, path.gateway):
            return False
        if path.role in INTERNAL and role in INTERNAL:
            if path.role == role == "client":
                return self._speakers[session.sender].client_to_client
            return "client" in (path.role, role)
        return role != "route-server" or path.learned_from is None

    def _withheld(self, session: "Session", path: Path) -> str | None:
        """What keeps a path back before the export policy runs."""
        end = session.sending_end
        if originates_default(end, path.route.prefix):
            return "default-originate takes its place"
        if end.deny and path.next_hop in end.deny:
            return "the member's deny list"
        if not self._network.wants(session, path):
            return "route target constraint"
        # A member's communities are those that it announces, so they bind only the others.
        transparent = self._speakers[session.sender].behaviour.transparent_server
        if (
            not path.communities
            or end.role == "route-server"
            or (end.role == "member" and transparent)
        ):
            return None
        binding = list(_WELL_KNOWN)[: {"member": 3, "confederation": 2}.get(end.role, 1)]
        return next((_WELL_KNOWN[each] for each in binding if each in path.communities), None)

    def _with_next_hop(self, session: "Session", path: Path, asked: str | None) -> Path:
        end, own = session.sending_end, path.learned_from is None
        if asked not in (None, "self", "unchanged"):
            return path._replace(next_hop=asked)
        itself = end.next_hop == "always-self" or (own and end.next_hop == "self")
        if asked:
            itself = asked == "self"
        if own and not itself:
            hop = path.next_hop
            itself = ip_address(hop).is_link_local if hop else path.is_local or not path.length
            itself |= not keeps_next_hop(self._speakers[session.sender], path.route)
        if end.role == "member" and not asked:
            itself = False
        if not itself:
            return path
        aigp = path.aigp
        if aigp is not None and not own:
            aigp += int(min(self._network.hop_cost(session.sender, path.via), 2**32))
        return path._replace(next_hop=self._own_address(session, path.route.prefix), aigp=aigp)

    def _own_address(self, session: "Session", prefix: str) -> str:
        """The session's, unless a plain route needs one of the other IP version."""
        address, version = session.receiving_end.address, family_of(prefix)
        if session.sending_end.family not in FAMILIES or family_of(address) == version:
            return address
        next_hops, router = self._network.next_hops, self._network.intent.routers[session.sender]
        others = (each.partition("/")[0] for each in router.addresses)
        on_link = (
            each
            for each in others
            if address not in next_hops.loopbacks
            and family_of(each) == version
            and not ip_address(each).is_link_local
            and next_hops.subnet(session.receiver, each)
        )
        return next(on_link, router.address(version))

    def _received(self, session: "Session", path: Path, *, filtering: bool) -> Update:
        name, end = session.receiver, session.receiving_end
        receiver = self._speakers[name]
        if self.loops(name, end, path):
            return _BY_RULES
        path = path._replace(
            learned_from=session.sender,
            role=end.role,
            peer=number(end.address),
            weight=end.weight,
            cluster_id=end.cluster_id,
            aigp=path.aigp if path.aigp is not None and _carries_aigp(receiver, end) else None,
        )
        acted = tuple[str, ...]()
        if filtering and receiver.behaviour.drops_as_sets and "{" in path.route.as_path:
            return Update(None, "filter", (f"{name}: its AS path has a set",))
        if filtering and end.import_policy:
            result = _run(end.import_policy, receiver, end, path)
            acted = tuple(f"{name} import: {term}" for term in result.acted)
            if result.verdict == "reject":
                return Update(None, "filter", acted)
            path, asked = _rewritten(path, result.route), result.route.new_next_hop
            if asked not in (None, "self", "unchanged"):
                path = path._replace(next_hop=asked)
        via = self._network.next_hops.via(name, path.next_hop, path.gateway)
        is_its_own = self._network.next_hops.names.get(path.next_hop or "") == name
        if is_its_own or self._network.hop_cost(name, via) == inf:
            return Update(None, "next hop", acted, path)
        return Update(path._replace(via=via), None, acted)

    def loops(self, router: str, end: Neighbor, path: Path) -> bool:
        """RFC 4456 section 8, and the AS path checks of RFC 5065 and RFC 4271."""
        speaker = self._speakers[router]
        if end.role == "confederation":
            return speaker.asn in path.confederation_path
        if end.role not in INTERNAL:
            return speaker.asn in map(int, re.findall(r"\d+", path.as_path))
        return bool(path.cluster_list) and (
            path.originator == number(speaker.router_id)
            or not self._network.cluster_ids(router).isdisjoint(path.cluster_list)
        )


def _marked(sender: Speaker, end: Neighbor, path: Path, *, reflected: bool) -> Path:
    """With the attributes that record its way."""
    if reflected:
        usual = sender.cluster_id or sender.router_id
        sides = (end.role, end.cluster_id), (path.role, path.cluster_id)
        crossed = dict.fromkeys(own or usual for role, own in sides if role == "client")
        return path._replace(cluster_list=(*crossed, *path.cluster_list))
    path = path._replace(originator=number(sender.router_id), cluster_list=())
    match end.role:
        case "confederation":
            return path._replace(confederation_path=(sender.asn, *path.confederation_path))
        case "route-server":
            return announced(path, sender.asn)
        case "member":
            return path._replace(local_pref=DEFAULT_LOCAL_PREF)
    return path


def _run(names: Sequence[str], speaker: Speaker, end: Neighbor, path: Path) -> policy.Filtered:
    source = path.route.source
    protocol: Source = "ebgp" if path.role in ("member", "route-server") else "ibgp"
    if path.learned_from is None and source != "default-originate":
        protocol = source
    seen = policy.Attributes(
        path.route.prefix,
        end.family,
        protocol,
        path.as_path,
        path.communities,
        path.next_hop,
        path.local_pref,
        path.med,
        path.weight,
        path.origin,
    )
    return policy.run(names, speaker.policies, seen, end.asn)


def _rewritten(path: Path, to: policy.Attributes) -> Path:
    return path._replace(
        communities=to.communities,
        local_pref=to.local_pref,
        med=to.med,
        weight=to.weight,
        origin=to.origin,
    )


def _carries_aigp(speaker: Speaker, end: Neighbor) -> bool:
    interior = end.role not in ("member", "route-server")
    return _either(end.aigp, interior and speaker.behaviour.sends_aigp)


def _either(setting: bool | None, default: bool) -> bool:
    return default if setting is None else setting
