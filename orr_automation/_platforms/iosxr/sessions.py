"""The neighbours of an IOS XR router."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from ipaddress import ip_address, ip_network

from orr_automation._model.intent import Peer
from orr_automation._model.policy import Policy, Rewrite, Term
from orr_automation._model.settings import NextHop
from orr_automation._model.speaker import OWN_VIEW, Neighbor, Preference, View
from orr_automation._model.values import ROUTED, Family, family_of, parse_asn, rib_of
from orr_automation._platforms.common.addresses import dotted
from orr_automation._platforms.common.profiles import MARK, NAMED, group_in
from orr_automation._platforms.common.settings import Level, Settings, Unmodelled
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.iosxr import harmless, views
from orr_automation._platforms.iosxr.capabilities import ORR_FAMILIES
from orr_automation._platforms.iosxr.inheritance import HEADINGS, Bgp
from orr_automation._platforms.iosxr.interfaces import Port, first
from orr_automation._platforms.iosxr.policies import Policies
from orr_automation._platforms.iosxr.selection import SELECTION, Selection, selection
from orr_automation._platforms.iosxr.syntax import rows_of

ENFORCE = "ibgp policy out enforce-modifications"
PASS, NEXT_HOP = f"{MARK}PASS", f"{MARK}NEXT-HOP"
OWN_POLICIES = {
    PASS: ["pass"],
    NEXT_HOP: [f"if not source in {MARK}INSIDE then", "set next-hop self", "endif", "pass"],
}
OFF = " (?:inheritance-)?disable"
_RANK = re.compile(r"(?:else)?if next-hop in \((\S+)\) then\nset local-preference (\d+)\n")
_PREFERENCE = re.compile(
    rf"if local-preference eq (?P<of>\d+) then\n(?:(?P<ranks>(?:{_RANK.pattern})+)else\n)?"
    r"set local-preference (?P<otherwise>\d+)\n(?(ranks)endif\n)endif\npass"
)
_SELF = Policy(terms=(Term(set=Rewrite(next_hop="self"), then="accept"),))
_Note = tuple[str, bool, tuple[str, ...]]
"""An unmodelled statement, whether it is outbound, and its prefixes."""


def is_on(settings: Settings, words: str) -> bool | None:
    """None if nothing says."""
    found = settings.find(f"(?:{words})({OFF})?")
    return found and not found[found.re.groups]


class Sessions:
    def __init__(
        self,
        config: Tree,
        bgp: Bgp,
        ports: Mapping[str, Port],
        policies: Policies,
        notes: Unmodelled,
    ) -> None:
        self.config, self.bgp, self.ports, self.notes = config, bgp, ports, notes
        self.member_ases = tuple(map(parse_asn, bgp.tree.at("bgp confederation peers")))
        self.ends: dict[tuple[str, Family], Neighbor] = {}
        """Those of listen ranges too."""
        self.peers: list[Peer] = []
        self.weights: set[int] = set()
        """Those of the eBGP neighbours."""
        self.sources: list[str] = []
        self.policies: dict[str, Policy] = {}
        self._library = policies
        self._root_ids = views.root_ids(config)
        self._like, self._selection = cache(self._like_these), cache(self._selection_in)
        self._groups = cache(lambda family: views.definitions(bgp.tree, HEADINGS[rib_of(family)]))
        neighbors = bgp.neighbors()
        inside = [*self._inside(neighbors)]
        self._border = any(asn != bgp.asn for _, asn, _ in inside)
        self._reflects = any(
            is_on(bgp.settings(*bgp.family(neighbors[name], heading)), "route-reflector-client")
            for name, _, _ in inside
            for heading in bgp.carried(neighbors[name])
        )
        for name, asn, session in inside:
            self._add(name, neighbors[name], asn, session)

    def _inside(self, neighbors: dict[str, Tree]) -> Iterator[tuple[str, int, Settings]]:
        """The active neighbours in its own AS or confederation. It notes the others."""
        bgp = self.bgp
        for name, block in neighbors.items():
            session = bgp.settings(*bgp.session(block))
            if is_on(session, "shutdown"):
                continue
            asn = parse_asn(said) if (said := session.value(r"remote-as (\S+)")) else None
            is_address = re.fullmatch(r"[\da-fA-F.:]+", name)
            if asn in (bgp.asn, *self.member_ases) and asn and (is_address or "/" in name):
                yield name, asn, session
            elif asn == bgp.asn or self._may_be_inside(session, asn):
                self.notes.add(f"neighbor {name}, which is or may be an iBGP neighbour")
            elif is_address:
                address = str(ip_address(name))
                self.peers += [Peer(address=address, asn=asn)] if asn else []
                family = bgp.settings(*bgp.family(block, HEADINGS[family_of(address)]))
                if asn or family.has(r"weight \d+"):
                    self.weights.add(int(family.value(r"weight (\d+)") or 0))

    def _may_be_inside(self, session: Settings, asn: int | None) -> bool:
        listed = self.bgp.tree.at(f"as-list {session.value(r'remote-as-list (.+)')}")
        posing = session.value(r"local-as ([\d.]+).*")
        return str(self.bgp.asn) in listed or bool(posing and parse_asn(posing) == asn)

    def _add(self, name: str, block: Tree, asn: int, session: Settings) -> None:
        address = str(ip_network(name, False) if "/" in name else ip_address(name))
        source = session.value(r"update-source (\S+)")
        self.sources += filter(None, [source])
        own = self.ports[source].addresses if source and source in self.ports else ()
        local = (each.partition("/")[0] for each in own if family_of(each) == family_of(address))
        local_address = session.value(r"local address ([\da-fA-F.:]+)") or next(local, None)
        description = f"description {first(block, 'description')}"
        for heading, family in self.bgp.carried(block).items():
            levels = self.bgp.levels(self.bgp.family(block, heading))
            like, notes = self._like(session.levels, levels, family, asn)
            self.ends.setdefault(
                (address, family),
                replace(
                    like,
                    address=address,
                    local_address=local_address and str(ip_address(local_address)),
                    name=description.removeprefix(NAMED) if description.startswith(NAMED) else "",
                    rendered=like.rendered or description.startswith(NAMED),
                ),
            )
            for text, outbound, prefixes in notes if family in ROUTED else ():
                self.notes.add(text, family, address, outbound=outbound, prefixes=prefixes)

    def _like_these(
        self, of_session: tuple[Level, ...], of_family: tuple[Level, ...], family: Family, asn: int
    ) -> tuple[Neighbor, list[_Note]]:
        """What all neighbours with these statements are."""
        session, settings = Settings(*of_session), Settings(*of_family)
        session.has(
            rf"(remote-as|update-source|local address) \S+|(shutdown|local-as){OFF}|shutdown"
        )
        client = is_on(settings, "route-reflector-client")
        profile = settings.value(r"use af-group (\S+)") or ""
        secret = session.find(r"(?:password|keychain|ao) (.*)")
        cluster_id = session.value(r"cluster-id (\S+)")
        notes: list[_Note] = []
        end = Neighbor(
            "",
            asn,
            "client" if client else "internal" if asn == self.bgp.asn else "confederation",
            family,
            next_hop=self._next_hop(bool(is_on(settings, "next-hop-self")), asn, notes),
            cluster_id=cluster_id and dotted(cluster_id),
            password=bool(secret and secret[1] not in ("disable", "inheritance-disable")),
            rendered=profile.startswith(MARK),
            group=session.value(r"use neighbor-group (\S+)"),
        )
        if profile.startswith(MARK):
            end = replace(end, group=group_in(profile) if client else None)
        if family in ROUTED:
            end = self._routed(end, session, settings, notes)
            end = self._outbound(self._inbound(end, settings, notes), settings, notes)
        unread = (*session.unread(harmless.SESSION), *settings.unread(harmless.FAMILY))
        return end, notes + [(line, line.startswith(_OUTBOUND), ()) for line in unread]

    def _routed(
        self, end: Neighbor, session: Settings, settings: Settings, notes: list[_Note]
    ) -> Neighbor:
        table = self.bgp.table(end.family)

        def offers(direction: str) -> bool:
            words = f"additional-paths {direction}"
            if (own := is_on(settings, words)) is not None:
                return own
            allowed = is_on(session, f"capability {words}") is not False
            return words in table and allowed and end.role != "confederation"

        sent = Selection()
        if offers("send") and (chosen := self._selection(end.family)) is None:
            notes.append((f"{SELECTION} {first(table, SELECTION)}", True, ()))
        elif offers("send") and chosen:
            sent = chosen
        orr = settings.value(rf"{views.ORR} (\S+)")
        if orr and not end.rendered:
            end = replace(end, group=group_in(orr) if orr.startswith(MARK) else orr)
        aigp = is_on(settings, "aigp")
        return replace(
            end,
            view=self._view(end, orr, notes) if orr else OWN_VIEW,
            send=sent.send,
            send_prefixes=sent.prefixes,
            receive=offers("receive"),
            weight=int(settings.value(r"weight (\d+)") or 0),
            default_originate=bool(is_on(settings, "default-originate")),
            best_external="advertise best-external" in table,
            aigp=False if aigp is False else None,
        )

    def _selection_in(self, family: Family) -> Selection | None:
        try:
            return selection(self._library.library, first(self.bgp.table(family), SELECTION))
        except ValueError:
            return None

    def _view(self, end: Neighbor, name: str, notes: list[_Note]) -> View:
        definition = self._groups(end.family).get(name)
        try:
            if definition and end.role == "client" and end.family in ORR_FAMILIES:
                fallback = views.FALLBACK in self.bgp.table(end.family)
                return views.view_of(name, views.roots_in(definition), fallback, self._root_ids)
        except ValueError:
            pass
        notes.append((definition[-1] if definition else f"{views.ORR} {name}", True, ()))
        return OWN_VIEW

    def _next_hop(self, sets_self: bool, asn: int, notes: list[_Note]) -> NextHop:
        """On a confederation's border it also rewrites the paths that cross it."""
        if not sets_self:
            return "unchanged"
        enforced = ENFORCE in self.bgp.tree
        if self._border and self._reflects and not enforced and asn == self.bgp.asn:
            notes.append(("next-hop-self, on a reflector at a confederation's border", True, ()))
        return "always-self" if self._border or (enforced and self._reflects) else "self"

    def _inbound(self, end: Neighbor, settings: Settings, notes: list[_Note]) -> Neighbor:
        if not (call := settings.value("route-policy (.+) in")) or self._is_own(call, PASS):
            return end
        code = "\n".join(rows_of(self.config, f"route-policy {call}"))
        if call.startswith(MARK) and (found := _PREFERENCE.fullmatch(code)):
            ranks = tuple((hop, int(pref)) for hop, pref in _RANK.findall(found["ranks"] or ""))
            return replace(
                end, preference=Preference(int(found["of"]), ranks, int(found["otherwise"]))
            )
        return replace(end, import_policy=self._chain(call, False, notes))

    def _outbound(self, end: Neighbor, settings: Settings, notes: list[_Note]) -> Neighbor:
        if not (call := settings.value("route-policy (.+) out")) or self._is_own(call, PASS):
            return end
        if self._is_own(call, NEXT_HOP):
            return replace(end, next_hop="self") if end.next_hop == "unchanged" else end
        if not call.startswith(MARK) and self._library.read(call) == ({call: _SELF}, ()):
            return replace(end, next_hop=self._next_hop(True, end.asn, notes))
        return replace(end, export_policy=self._chain(call, True, notes))

    def _is_own(self, call: str, name: str) -> bool:
        return call == name and rows_of(self.config, f"route-policy {name}") == OWN_POLICIES[name]

    def _chain(self, call: str, outbound: bool, notes: list[_Note]) -> tuple[str, ...]:
        read = self._library.read(call)
        for name, policy in read.policies.items():
            if self.policies.setdefault(name, policy) != policy:
                notes.append((f"route-policy {call}, a second policy {name}", outbound, ()))
        notes += ((text, outbound, prefixes) for text, prefixes in read.problems)
        return tuple(read.policies)


_OUTBOUND = ("default-originate", "advertise", "aigp send")
