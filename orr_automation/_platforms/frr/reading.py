"""Read a speaker from config, whether orr or a person wrote it."""

import re
from collections.abc import Iterator
from dataclasses import replace

from orr_automation._model.discovered import RunningConfig, Unread
from orr_automation._model.errors import UncheckedError
from orr_automation._model.intent import Peer
from orr_automation._model.speaker import (
    OWN_VIEW,
    Neighbor,
    Preference,
    Speaker,
    View,
    neighbor_order,
)
from orr_automation._model.values import AddPath, family_of
from orr_automation._platforms.frr import names
from orr_automation._platforms.frr.ownership import DIRECTIONS, Ownership, attached
from orr_automation._platforms.frr.sessions import Session, confederation_peers, is_address
from orr_automation._platforms.frr.syntax import (
    ROUTER,
    Config,
    Entry,
    argument,
    line_of,
    parse,
)

_NO_ROUTER_ID = "0.0.0.0"
# IOS, IOS XR and EOS say `router bgp` too.
_FOREIGN = re.compile(
    r"^\s*(neighbor \S+|neighbor \S+ peer group.*|neighbor-group .*|interface Loopback\d+"
    r"|.*update-source Loopback\d+|version \d+\.\d+|bgp additional-paths.*)\s*$",
    re.MULTILINE,
)
_ROUTER_BEARS = re.compile(
    r"bgp (always-compare-med|bestpath (as-path (ignore|confed)|med|aigp)|default local-preference"
    r"|route-reflector allow-outbound-policy|(graceful-)?shutdown|listen range|max-med)"
    r"|no bgp client-to-client|table-map|maximum-paths ibgp (?!1$)"
)
_SESSION_BEARS = re.compile(
    r"(prefix|filter|distribute)-list|unsuppress-map|advertise-map|default-originate|weight"
    r"|next-hop-self force|allowas-in|as-override|local-as|shutdown$|addpath-rx-paths-limit"
    r"|maximum-prefix-out|dont-capability-negotiate"
)


def read_config(running: str) -> RunningConfig:
    config = parse(running)
    release = next(config.other("frr version"), None)
    if release is None and (config.asn is None or _FOREIGN.search(running)):
        raise UncheckedError("this is not FRR config")
    if "Current configuration:" in running and not re.search(r"^end\s*$", running, re.MULTILINE):
        raise UncheckedError("the config is cut off: it has no `end`")
    reader = _Reader(config)
    speaker = reader.speaker()
    sources = (argument(s.settings, "update-source") for s in reader.sessions)
    return RunningConfig(
        speaker,
        tuple(map(Unread, dict.fromkeys(reader.not_understood(speaker)))),
        next((source for source in sources if source and not is_address(source)), None),
        re.sub(r"[-_].*", "", release) if release else None,
    )


class _Reader:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.ownership = Ownership(config)
        self.router = self.ownership.in_force(ROUTER)
        self.sessions = [s for s in self.ownership.all_sessions.values() if _is_readable(s)]
        # Without orr's marker, one route map on all members is the exchange's filter.
        members = [s for s in self.sessions if s.role == "member"]
        inbound = {attached(member.settings, member.family, "in") for member in members}
        common = inbound.pop() if len(inbound) == 1 and not self.ownership.marked else None
        self.import_filter = self.ownership.import_filter or common

    def speaker(self) -> Speaker:
        neighbors = tuple(sorted(map(self._neighbor, self.sessions), key=neighbor_order))
        router_id = self._router_id()
        reflects = any(neighbor.role == "client" for neighbor in neighbors)
        confederation = argument(self.router, "bgp confederation identifier")
        label = names.read_label(self.ownership.marker.get(("", "description"), ""))
        liked = (self._liked(s) for s in self.sessions if s.role == "route-server")
        return Speaker(
            router_id=router_id,
            asn=self.config.asn or 0,
            neighbors=neighbors,
            loopback6=next(self._sources("ipv6"), None),
            confederation=int(confederation) if confederation else None,
            cluster_id=argument(self.router, "bgp cluster-id") or (router_id if reflects else None),
            prefer_external=self._prefers_external(),
            view=next(liked, OWN_VIEW),
            import_filter=self.import_filter,
            name=label[0] if label else next(self.config.other("hostname"), ""),
            peers=tuple(
                Peer(address=session.name, asn=int(asn))
                for session in self.ownership.external()
                if is_address(session.name) and (asn := _asn(session))
            ),
            confederation_peers=confederation_peers(self.config),
        )

    def not_understood(self, speaker: Speaker) -> Iterator[str]:
        if self.config.asn is None:
            return
        if speaker.router_id == _NO_ROUTER_ID:
            yield "no `bgp router-id`: FRR picks one of the host's addresses"
        if ("", "bgp deterministic-med") not in self.router:
            yield "no bgp deterministic-med"
        yield from filter(_ROUTER_BEARS.match, self.router.values())
        readable = {session.name for session in self.sessions}
        for name, session in self.ownership.all_sessions.items():
            if name in readable:
                yield from (line_of(name, statement) for statement in self._unread(session))
            elif session.role and session.active:
                yield f"neighbor {name}: not a session of one address family, address and AS"
            elif not speaker.prefer_external:
                weights = (argument(session.settings, "weight", f) for f in session.active)
                yield from (line_of(name, f"weight {w}") for w in weights if w not in (None, "0"))

    def _unread(self, session: Session) -> Iterator[str]:
        yield from (f"activate in {f}" for f in session.active if f != session.family)
        for (family, _), statement in session.settings.items():
            if family in ("", session.family) and _SESSION_BEARS.match(statement):
                yield statement
        for direction in DIRECTIONS:
            theirs, _ = self.ownership.route_maps(session, direction)
            if theirs and (direction, theirs) != ("in", self.import_filter):
                yield f"route-map {theirs} {direction}"

    def _neighbor(self, session: Session) -> Neighbor:
        group = argument(session.settings, "peer-group") if session.role == "client" else None
        description = argument(session.settings, "description") or ""
        name, group = session.label or (description, group)
        neighbor = Neighbor(
            address=session.name,
            asn=int(_asn(session) or 0),
            role=session.role or "internal",
            family=family_of(session.name),
            send=_send(session.get("addpath-tx")),
            receive=session.get("disable-addpath-rx") is None,
            preference=_preference(self._entries(session, "in")),
            name=name,
            group=group,
        )
        if session.role != "member":
            return neighbor
        outbound = self._entries(session, "out")
        return replace(
            neighbor,
            view=_policy(_next_hops(outbound, "permit")),
            deny=_next_hops(outbound, "deny"),
            filter_first=neighbor.send != "best",
        )

    def _entries(self, session: Session, direction: str) -> list[Entry]:
        name = self.ownership.route_maps(session, direction)[1] or ""
        entries = self.config.route_maps.get(name, {}) if name.startswith(names.MAP_PREFIX) else {}
        return [entries[sequence] for sequence in sorted(entries)]

    def _liked(self, session: Session) -> View:
        return _policy(_next_hops(self._entries(session, "in"), "permit"))

    def _prefers_external(self) -> bool:
        if self.ownership.prefers_external:
            return not self.ownership.unweighted()
        external = self.ownership.external()
        weights = [argument(s.settings, "weight", f) for s in external for f in s.active]
        return bool(weights) and not {None, "0"} & set(weights)

    def _router_id(self) -> str:
        candidates = (
            argument(self.router, "bgp router-id"),
            *self.config.other("ip router-id"),
            *self.config.other("router-id"),
            *self._sources("ipv4"),
            *self._addresses("lo", "ipv4"),
        )
        return next((each for each in candidates if each and is_address(each)), _NO_ROUTER_ID)

    def _sources(self, family: str) -> Iterator[str]:
        for session in self.sessions:
            source = argument(session.settings, "update-source")
            if source and family_of(session.name) == family:
                yield from [source] if is_address(source) else self._addresses(source, family)

    def _addresses(self, interface: str, family: str) -> Iterator[str]:
        start = "ip address" if family == "ipv4" else "ipv6 address"
        listed = (a.partition("/")[0] for a in self.config.other(start, f"interface {interface}"))
        return (address.lower() for address in listed if is_address(address.lower()))


def _is_readable(session: Session) -> bool:
    known = session.role and is_address(session.name) and _asn(session)
    return bool(known) and session.family in session.active


def _asn(session: Session) -> str | None:
    asn = argument(session.settings, "remote-as") or ""
    return asn if asn.isdecimal() else None


def _send(mode: str | None) -> AddPath:
    if mode is None:
        return "best"
    if counted := re.fullmatch(r"-best-selected (\d)", mode):
        return int(counted[1]) + 1
    if mode not in ("-all-paths", "-bestpath-per-AS"):
        raise UncheckedError(f"addpath-tx{mode} is not understood")
    return "all" if mode == "-all-paths" else "group-best"


def _policy(gateways: tuple[str, ...]) -> View:
    return View("policy", gateways=gateways) if gateways else OWN_VIEW


def _word_after(entry: Entry, pattern: str) -> str | None:
    matches = (re.fullmatch(pattern, statement) for statement in entry)
    return next((found[1] for found in matches if found), None)


def _next_hop(entry: Entry) -> str | None:
    return _word_after(entry, r"match ip(?:v6)? next-hop address (\S+)")


def _next_hops(entries: list[Entry], action: str) -> tuple[str, ...]:
    return tuple(hop for entry in entries if entry[0] == action and (hop := _next_hop(entry)))


def _preference(entries: list[Entry]) -> Preference | None:
    ranked: list[tuple[str, int]] = []
    for entry in entries:
        arrives = _word_after(entry, r"match local-preference (\d{1,10})")
        becomes = _word_after(entry, r"set local-preference (\d{1,10})")
        if arrives and becomes:
            if (hop := _next_hop(entry)) is None:
                return Preference(int(arrives), tuple(ranked), int(becomes))
            ranked.append((hop, int(becomes)))
    return None
