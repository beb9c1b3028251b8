"""Version 1 config text, which stands for all that orr owns on a router.

That release took neighbours over, and kept what it displaced in a ledger on the router. Its
journals hold such text, and so does a candidate of the NAPALM driver.
"""

import re
from typing import Literal

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.speaker import Role
from orr_automation._model.values import Family, Frozen, family_of
from orr_automation._model.wording import listing
from orr_automation._platforms.common.flat import ROUTER, FlatBgp
from orr_automation._platforms.common.flat_commands import slot_of
from orr_automation._platforms.common.route_map_writing import prune
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.frr import names, syntax
from orr_automation._platforms.frr.reading import Reader
from orr_automation._platforms.frr.route_maps import OwnMaps

SNAPSHOT = "! Read from the router by orr. Loading this hands back what was taken over since.\n"
Slots = dict[tuple[Family | None, str], str]
Stored = dict[str, list[tuple[str, str]]]
"""Address family and statement, by neighbour."""

_OF_ROUTER = re.compile(
    r"bgp (router-id|cluster-id|confederation|deterministic-med|always-compare-med"
    r"|client-to-client|bestpath (compare-routerid|as-path (ignore|confed)|med|aigp))"
)
_OF_SESSION = re.compile(
    r"remote-as|description|update-source|local-as|shutdown|dont-capability-negotiate"
)
_OF_FAMILY = re.compile(
    r"activate|route-(reflector|server)-client|next-hop-self|attribute-unchanged|addpath-|weight"
    r"|disable-addpath-rx"
)
_BY_ROLE = {"confederation": "ebgp-multihop", "route-server": "enforce-first-as"}
_WORDS: dict[Family | None, str] = {
    None: "",
    **{family: words for words, family in syntax.FAMILIES.items()},
}


class Ledger(Frozen):
    """What the operator had configured, so that it can be put back. It may hold passwords."""

    version: Literal[1] = 1
    made_instance: bool = False
    """There was no `router bgp`."""
    adopted: frozenset[str] = frozenset()
    """Neighbours that existed before they were orr's."""
    returned: frozenset[str] = frozenset()
    """Those of them that left the intent and came back. Before that, they were absent."""
    displaced: Stored = {}
    """Statements that orr's have replaced."""
    removed: Stored = {}
    """The operator's statements about neighbours that left the intent."""


def loaded(config: Tree, text: str, ledger: Ledger) -> tuple[Tree, Ledger]:
    """The config whose owned part is this text.

    An adopted neighbour that it lacks is removed, or if the text is a snapshot, handed back.
    """
    defaults = "".join(f"{line}\n" for line in config if line.startswith("frr "))
    gets, new = _Owned(syntax.parse(defaults + text)), config.clone()
    gets.refuse_others(config)
    made = ledger.made_instance or not syntax.Instance(config).asn
    if gets.reader.asn:
        new.add(f"router bgp {gets.reader.asn}")
    new |= {line: inner for line, inner in gets.config.items() if line.startswith("route-map ")}
    merge = _Merge(new, gets, ledger, restoring=text.startswith(SNAPSHOT) or not text.strip())
    merge.run()
    instance = syntax.Instance(new)
    instance.tidy()
    if made and not (gets.reader.asn or instance.bgp.tree):
        new.pop(f"router bgp {instance.asn}", None)
    prune(new)
    return new, Ledger(
        made_instance=made and bool(syntax.Instance(new).asn),
        adopted=frozenset(merge.adopted),
        returned=frozenset(merge.returned & gets.roles.keys()),
        displaced=_stored(merge.displaced),
        removed=_stored(merge.removed),
    )


class _Owned:
    def __init__(self, config: Tree) -> None:
        self.config, self.reader = config, Reader(config)
        self.speaker = self.reader.read("", None).speaker
        self.weighs = self.reader.on_marker.has(r"weight \d+")
        self.roles: dict[str, str] = {}
        for name in filter(self.reader.label, self.reader.bgp.neighbors):
            settings = self.reader.settings(name, family_of(name))
            self.roles[name] = (
                self.reader.role(name, self.reader.remote_as(settings) or 0, settings) or ""
            )

    def claims(self, name: str, family: Family | None, slot: str) -> bool:
        """Route maps and the weights of eBGP neighbours are shared instead."""
        if name in (ROUTER, names.MARKER) and not self.reader.marker:
            return False
        if name == names.MARKER:
            return slot != "activate"
        if name == ROUTER and family:
            over_ebgp = not _BY_ROLE.keys().isdisjoint(self.roles.values())
            owned = ("maximum-paths ibgp", "maximum-paths" if over_ebgp else None)
            return slot in owned and family in ("ipv4", *map(family_of, self.roles))
        if name == ROUTER:
            return bool(_OF_ROUTER.match(slot))
        if name not in self.roles or family not in (None, family_of(name)):
            return False
        pattern = _OF_FAMILY if family else _OF_SESSION
        return bool(pattern.match(slot)) or slot == _BY_ROLE.get(self.roles[name])

    def refuse_others(self, running: Tree) -> None:
        own = ("frr ", "router bgp ", "route-map ORR-", "!")
        stray = [line for line in self.config if not line.startswith(own)]
        stray += (
            f"neighbor {n}"
            for n in self.reader.bgp.neighbors
            if n not in self.roles and self.reader.remote_as(self.reader.settings(n))
        )
        if stray:
            raise InputError(Problem(f"orr does not own {listing(map(syntax.masked, stray))}"))
        if (asn := syntax.Instance(running).asn) and self.reader.asn not in (0, asn):
            raise InputError(Problem(f"the router runs BGP in AS {asn}, not {self.reader.asn}"))


class _Merge:
    def __init__(self, config: Tree, gets: _Owned, ledger: Ledger, restoring: bool) -> None:
        self.config, self.gets, self.restoring = config, gets, restoring
        self.adopted, self.returned = set(ledger.adopted), set(ledger.returned)
        self.displaced, self.removed = _slots(ledger.displaced), _slots(ledger.removed)
        self.everything = restoring and not (gets.reader.marker or gets.roles)
        self._bring_back(syntax.Instance(config).bgp)
        self.has = _Owned(config)
        self.bgp = self.has.reader.bgp

    def run(self) -> None:
        has, gets = self.has, self.gets
        for name in dict.fromkeys((ROUTER, names.MARKER, *has.roles, *gets.roles)):
            self._settle(name)
        for name in has.roles.keys() - gets.roles.keys():
            self.displaced.pop(name, None)
            is_handed_back = self.everything or (self.restoring and name not in self.returned)
            if is_handed_back and name in self.adopted:
                self.adopted.remove(name)
                continue
            left = _own(self.bgp, name)
            if name in self.adopted or set(left.values()) - {"no activate"}:
                self.removed[name] = left
            self.bgp.remove([name])
        if has.reader.marker and not gets.reader.marker:
            self.bgp.remove([names.MARKER])
        self._weigh()

    def _bring_back(self, bgp: FlatBgp) -> None:
        for name in sorted(self.gets.roles.keys() | (self.adopted if self.everything else set())):
            if name in bgp.statements:
                if not any(map(names.read_label, bgp.own(name))):
                    self.adopted.add(name)
                    self.displaced.pop(name, None)
                continue
            kept = self.removed.pop(name, {})
            self.returned |= {name} & self.adopted
            for (family, _), statement in kept.items():
                bgp.put(name, family, "", statement)

    def _settle(self, name: str) -> None:
        has, gets, bgp = self.has, self.gets, self.bgp
        own, wanted = _own(bgp, name), _own(gets.reader.bgp, name)
        group = bgp.group_of(name)
        inherited = _own(bgp, group) if group else {}
        inherited.pop((None, "description"), None)
        # A rollback writes no ledger, so what it has brought back is still listed as removed.
        displaced = self.displaced.setdefault(name, dict(self.removed.get(name, {})))
        if name in gets.roles:
            for family in ("ipv4", "ipv6") if name not in bgp.statements else (family_of(name),):
                active = gets.reader.instance.is_active(name, family) and family == family_of(name)
                wanted[family, "activate"] = "activate" if active else "no activate"
        for key in dict.fromkeys((*wanted, *own, *displaced)):
            was, will_be = has.claims(name, *key), gets.claims(name, *key)
            now = (inherited | own).get(key, "").replace("as internal", f"as {has.reader.asn}")
            if will_be and not was:
                displaced.pop(key, None)
                displaced |= {key: own[key]} if key in own else {}
            if will_be and now != wanted.get(key, ""):
                self._put(name, key, wanted.get(key))
            elif was and not will_be:
                self._put(name, key, displaced.pop(key, None))
            elif not will_be and key in wanted.keys() - own.keys() and _is_extra(name, key[1], own):
                self._put(name, key, wanted[key])
        for direction in ("in", "out") if name not in (ROUTER, names.MARKER) else ():
            self._attach(name, direction, own, inherited)

    def _attach(self, name: str, direction: str, own: Slots, inherited: Slots) -> None:
        key, reader = (family_of(name), f"route-map {direction}"), self.has.reader
        ours, shared, usual = (
            each[key].split()[1] if key in each else None
            for each in (_own(self.gets.reader.bgp, name), self.displaced[name], inherited)
        )
        role: Role = "member" if self.has.roles.get(name) == "member" else "internal"
        theirs = reader.parts(role, reader.settings(name, key[0]), direction)[0] or shared or usual
        maps = OwnMaps(self.gets.speaker)
        chosen = maps.both(theirs, ours)
        self.config.merge(Tree.of(maps.statements()))
        statement = f"route-map {chosen} {direction}"
        # The operator's own map may be the intent's filter too, and must outlast it.
        self.displaced[name].pop(key, None)
        self.displaced[name] |= {key: statement} if theirs and theirs == ours else {}
        if own.get(key) != statement:
            self._put(name, key, statement if chosen != usual else None)

    def _weigh(self) -> None:
        for (name, family), weight in self.has.reader.external.items():
            key, displaced = (family, "weight"), self.displaced.setdefault(name, {})
            has_ours = names.EXTERNAL_WEIGHT in self.bgp.own(name, family)
            spared = name in self.gets.roles or "no weight" in self.gets.reader.bgp.own(
                name, family
            )
            if self.gets.weighs and not spared:
                if not weight:
                    self._put(name, key, names.EXTERNAL_WEIGHT)
                elif has_ours and not self.has.weighs:
                    displaced[key] = names.EXTERNAL_WEIGHT
            elif has_ours and self.has.weighs:
                self._put(name, key, displaced.pop(key, None))

    def _put(self, name: str, key: tuple[Family | None, str], statement: str | None) -> None:
        old = _own(self.bgp, name).get(key, "").removeprefix("no ")
        self.bgp.put(name, key[0], re.escape(old), *filter(None, [statement]))


def _is_extra(name: str, slot: str, own: Slots) -> bool:
    """What a changed template adds goes to the router too, but orr does not own it."""
    if slot == "activate":
        return not own and name != names.MARKER
    return not slot.startswith(("route-map ", "bgp shutdown", "bgp graceful-shutdown"))


def _own(bgp: FlatBgp, name: str) -> Slots:
    by_family = bgp.statements.get(name, {})
    return {
        (family, slot_of(each, syntax.VALUED)): each
        for family, own in by_family.items()
        for each in own
    }


def _slots(stored: Stored) -> dict[str, Slots]:
    return {
        name: {
            (syntax.FAMILIES.get(words), slot_of(each, syntax.VALUED)): each
            for words, each in lines
        }
        for name, lines in stored.items()
    }


def _stored(slots: dict[str, Slots]) -> Stored:
    return {
        name: [(_WORDS[family], each) for (family, _), each in own.items()]
        for name, own in slots.items()
        if own
    }
