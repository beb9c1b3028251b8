"""Edit an IOS XR config in place."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from ipaddress import ip_address, ip_network

from orr_automation._model.speaker import Neighbor, accepting
from orr_automation._model.values import Family, rib_of
from orr_automation._platforms.common import profiles
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.ledger import Ledger, is_ledger
from orr_automation._platforms.common.profiles import MARK
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import Difference, Target
from orr_automation._platforms.iosxr import interfaces, reading, syntax, view_writing, views
from orr_automation._platforms.iosxr.add_path import AddPathWriter
from orr_automation._platforms.iosxr.editor import Editor
from orr_automation._platforms.iosxr.inheritance import HEADINGS
from orr_automation._platforms.iosxr.instance_writing import InstanceWriter
from orr_automation._platforms.iosxr.rpl_writing import PolicyWriter
from orr_automation._platforms.iosxr.sessions import ENFORCE, NEXT_HOP, OWN_POLICIES, PASS

_SWITCHES = {"role": "route-reflector-client", "default_originate": "default-originate"}
_INSIDE = f"{MARK}INSIDE"


class Writer:
    """One pass: see `common.passes`."""

    def __init__(self, config: Tree, ledger: Ledger, target: Target) -> None:
        self.config, self.target = config, target
        addresses = (end.address for end in target.speaker.neighbors)
        self.running = running = accepting(reading.read(config).speaker, addresses)
        self.editor = Editor(config, ledger)
        self.bgp = self.editor.bgp
        self.policies = PolicyWriter(config, target.speaker.policies)
        self.add_path = AddPathWriter(config, self.editor, self.policies, target)
        self.has = {(end.address, end.family): end for end in running.neighbors}
        self._like = cache(self._like_for)
        self._border = any(end.role == "confederation" for end in target.speaker.neighbors)

    def apply(self, differences: Sequence[Difference]) -> None:
        instance = InstanceWriter(self.config, self.editor, self.policies, self.target)
        for each in differences:
            if each.neighbor is None:
                instance.write(each)
        ends = [(each.setting, each.neighbor) for each in differences if each.neighbor]
        ends += self._users_of({each.key for each in differences if each.setting == "policies"})
        for address in {end.address for _, end in ends if end.dynamic}:
            self._name_dynamic(address)
        sessions = [each for each in differences if each.setting == "session"]
        self._remove([each.was for each in sessions if each.was])
        self._add([each.wanted for each in sessions if each.wanted])
        for setting, end in ends:
            self._set(setting, end)
        viewed = [end for setting, end in ends if setting == "view"]
        if viewed:
            view_writing.ViewWriter(self.config, self.editor, self.target).write(viewed)
            needing = [end for end in viewed if end.view.by != "own"]
            view_writing.feed(self.config, self.editor.ledger, self.target, needing)

    def prune(self) -> None:
        self.add_path.prune(self.running.neighbors + self.running.listen)
        tree = self.bgp.tree
        used = {path[-1].removeprefix("use ") for path in tree.walk() if path[-1][:4] == "use "}
        for line in [*tree]:
            group = re.match(rf"(af|session)-group {MARK}\S+", line)
            if group and group[0] not in used:
                del tree[line]
        view_writing.prune_groups(self.config, tree)
        view_writing.feed(self.config, self.editor.ledger, self.target, ())
        if f"prefix-set {_INSIDE}" in self.config:
            self._list_inside()
        while unused := _unused(self.config):
            for line in unused:
                del self.config[line]
        self.editor.ledger.forget_what_is_gone()

    def _users_of(self, names: set[str | None]) -> list[tuple[str, Neighbor]]:
        return [
            (setting, end)
            for end in (self.target.speaker.neighbors if names else ())
            for setting in ("import_policy", "export_policy")
            if names.intersection(getattr(end, setting) or ())
            and (end.address, end.family) in self.has
        ]

    def _set(self, setting: str, end: Neighbor) -> None:
        editor = self.editor
        if words := _SWITCHES.get(setting):
            editor.switch(end, words, getattr(end, setting) in ("client", True))
        elif setting in ("send", "send_prefixes"):
            self.add_path.send(end)
        elif setting == "receive":
            self.add_path.receive(end)
        elif setting in ("import_policy", "preference"):
            self._inbound(end)
        elif setting in ("export_policy", "next_hop"):
            self._outbound(end, setting)
        elif setting == "weight":
            editor.of_end(
                end, r"weight \d+", f"weight {end.weight}" if end.weight else None, "weight 0"
            )
        elif setting == "aigp":
            editor.of_end(end, "aigp", "aigp disable" if end.aigp is False else None, "aigp")
        elif setting == "best_external":
            line = "advertise best-external"
            editor.put(self.bgp.table(end.family), line, *[line] * end.best_external)
        else:
            self._set_session(setting, end)

    def _set_session(self, setting: str, end: Neighbor) -> None:
        editor, address = self.editor, end.address
        if setting == "asn":
            editor.of_session(address, r"remote-as \S+", f"remote-as {end.asn}")
        elif setting == "local_address":
            source = profiles.source_interface(end, self.target, self._interfaces)
            editor.of_session(address, r"update-source \S+", source and f"update-source {source}")
        elif setting == "cluster_id":
            line = end.cluster_id and f"cluster-id {end.cluster_id}"
            usual = f"cluster-id {self.target.speaker.cluster_id}"
            editor.of_session(address, r"cluster-id \S+", line, usual)
        if end.asn != self.bgp.asn and setting == "asn":
            self.bgp.tree.add("bgp confederation peers", str(end.asn))
            editor.of_session(address, r"ebgp-multihop.*", "ebgp-multihop 255")

    def _inbound(self, end: Neighbor) -> None:
        has = self.has[end.address, end.family]
        if end.preference and (
            has.import_policy if end.import_policy is None else end.import_policy
        ):
            raise NotWritableError(
                f"neighbor {end.address} has an inbound policy, and XR takes one"
            )
        if end.preference:
            self._attach(end, "in", self.policies.ranking(end.preference))
        else:
            self._attach(
                end,
                "in",
                self.policies.attachment(end.import_policy) if end.import_policy else None,
            )

    def _outbound(self, end: Neighbor, setting: str) -> None:
        """On a confederation's border, next-hop-self would rewrite other member ASes' paths."""
        has = self.has[end.address, end.family]
        chain = has.export_policy if end.export_policy is None else end.export_policy
        by_policy = self._border and end.next_hop == "self"
        if setting == "next_hop":
            reflects = any(each.role == "client" for each in self.running.neighbors)
            if (
                reflects
                and not self._border
                and end.next_hop != "unchanged"
                and (ENFORCE in self.bgp.tree) != (end.next_hop == "always-self")
            ):
                raise NotWritableError(
                    "on an IOS XR reflector, `always-self` needs `rewrites_reflected: true`, and "
                    "`self` needs it false"
                )
            self.editor.switch(end, "next-hop-self", end.next_hop != "unchanged" and not by_policy)
        if chain and setting == "export_policy":
            self._attach(end, "out", self.policies.attachment(chain))
        elif by_policy and not chain:
            self._list_inside()
            self._attach(end, "out", self._own(NEXT_HOP))
        elif not chain:
            self._attach(end, "out", None)

    def _attach(self, end: Neighbor, direction: str, name: str | None) -> None:
        """Toward another member AS, no policy at all would drop everything."""
        passing = f"route-policy {self._own(PASS)} {direction}"
        usual = passing if end.role == "confederation" else None
        line = f"route-policy {name} {direction}" if name else usual
        self.editor.of_end(end, f"route-policy .+ {direction}", line, passing)

    def _own(self, name: str) -> str:
        return self.policies.define(f"route-policy {name}", OWN_POLICIES[name])

    def _list_inside(self) -> None:
        ends = (*self.target.speaker.neighbors, *self.running.neighbors)
        self.policies.prefix_set(_INSIDE, [*dict.fromkeys(end.address for end in ends)])

    @cached_property
    def _interfaces(self) -> dict[str, str]:
        ports = (port for port in interfaces.ports(self.config).values() if port.vrf is None)
        return {each.partition("/")[0]: port.name for port in ports for each in port.addresses}

    def _name_dynamic(self, address: str) -> None:
        """A setting of its own needs a neighbour of its own."""
        ranges = {
            ip_network(name, False): block
            for name, block in self.bgp.neighbors().items()
            if "/" in name
        }
        covering = [each for each in ranges if ip_address(address) in each]
        if covering and f"neighbor {address}" not in self.bgp.tree:
            block = ranges[max(covering, key=lambda each: each.prefixlen)].clone()
            self.editor.put(block, "(maximum-peers|idle-watch-time) .*")
            self.bgp.tree[f"neighbor {address}"] = block

    def _remove(self, ends: Sequence[Neighbor]) -> None:
        leaving = {(end.address, HEADINGS.get(end.family)) for end in ends}
        staying = {end.address for end in self.target.speaker.neighbors}
        for address in dict.fromkeys(end.address for end in ends):
            neighbor = self.editor.neighbor(address)
            headings = [*self.bgp.carried(neighbor)]
            going = [heading for heading in headings if (address, heading) in leaving]
            if going != headings or address in staying:
                for heading in going:
                    self._deactivate(neighbor, heading, leaving)
            elif neighbor.starting("password"):
                self.editor.put(neighbor, "shutdown", "shutdown")
            else:
                del self.bgp.tree[f"neighbor {address}"]

    def _deactivate(
        self, neighbor: Tree, heading: str, leaving: set[tuple[str, str | None]]
    ) -> None:
        """A family that a group gives can only go for all its members."""
        neighbor.pop(heading, None)
        for group in self.bgp.session(neighbor):
            if heading in group and leaving.issuperset(self.editor.heirs[id(group[heading])]):
                del group[heading]

    def _add(self, ends: Sequence[Neighbor]) -> None:
        by_address: dict[str, list[Neighbor]] = defaultdict(list)
        for end in ends:
            by_address[end.address].append(end)
        for address, own in by_address.items():
            neighbor, first = self.editor.neighbor(address), own[0]
            is_new, like = not neighbor, Tree()
            if is_new:
                traits = tuple(replace(end, address=":" * (":" in address)) for end in own)
                like = self._like(traits)
                neighbor.merge(_uses(like))
                neighbor.add(profiles.description(first))
                self._set_session("local_address", first)
            self.editor.of_session(address, "shutdown", None, "shutdown inheritance-disable")
            self._set_session("asn", first)
            for end in own:
                self._activate(neighbor, end, like)

    def _activate(self, neighbor: Tree, end: Neighbor, like: Tree) -> None:
        if not (heading := HEADINGS.get(end.family)):
            return
        table = self.bgp.tree.add(HEADINGS[rib_of(end.family)])
        if end.family != rib_of(end.family) and not table.starting("allocate-label"):
            table.add("allocate-label all")
        if (uses := _uses(like.at(heading))) or not self.bgp.inherits(neighbor, heading):
            neighbor.add(heading).merge(uses)
        for direction in ("in", "out") if end.role == "confederation" else ():
            pattern = f"route-policy .+ {direction}"
            if not self.editor.in_force(self.bgp.family(neighbor, heading), pattern):
                self._attach(end, direction, None)

    def _like_for(self, ends: tuple[Neighbor, ...]) -> Tree:
        """The neighbour whose groups suit these ends best."""
        families: dict[str, set[Family]] = defaultdict(set)
        for address, family in self.has:
            families[address].add(family)
        scores: Counter[str] = Counter()
        for address, carried in families.items():
            pairs = [(self.has[address, e.family], e) for e in ends if e.family in carried]
            if len(pairs) == len(carried) and f"neighbor {address}" in self.bgp.tree:
                scores[address] = profiles.likeness(pairs)
        best = [address for address, score in scores.most_common(1) if score]
        return self.editor.neighbor(best[0]) if best else Tree()


def _uses(block: Tree) -> Tree:
    return Tree.of((line,) for line in block if line.startswith("use "))


def _unused(config: Tree) -> list[str]:
    """Those of orr's policies and sets that nothing else names."""
    own = [
        line
        for line in config
        if syntax.RPL.fullmatch(line)
        and f" {MARK}" in line
        and not is_ledger(line)
        and line != views.ROOTS
    ]
    texts = (path[-1] for path in config.walk() if len(path) > 1 and not is_ledger(path[0]))
    named = {
        ("prefix-set" if before == "in" else "route-policy", name)
        for text in texts
        if MARK in text
        for before, name in re.findall(rf"(\S+) ({MARK}[\w.-]+)", text)
    }
    return [line for line in own if tuple(line.split()[:2]) not in named]
