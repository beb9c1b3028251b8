"""The intent's `igp`: from link-state databases where there are any, else from the configs."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from ipaddress import ip_network
from typing import Any, get_args

from orr_automation._analysis.importing import topology
from orr_automation._analysis.importing.interfaces import ConfiguredIgp, advertised, holding
from orr_automation._analysis.importing.routers import Routers, usual
from orr_automation._analysis.linkstate import discover
from orr_automation._model.discovered import (
    Advertised,
    IgpProtocol,
    LinkStateDatabase,
    RunningConfig,
)
from orr_automation._model.igp import BACKBONE
from orr_automation._model.settings import Unmodelled
from orr_automation._model.values import FAMILIES, family_of
from orr_automation._model.wording import listing

_Prefixes = dict[str, dict[str, tuple[str, Advertised]]]
"""By router and prefix, its area and metric."""


class ImportedIgp:
    """Adds the routers that only a database knows, and leaves out those that nothing links."""

    def __init__(
        self,
        routers: Routers,
        databases: Sequence[LinkStateDatabase],
        nodes: Collection[str] | None,
    ) -> None:
        self.routers, self.links_given = routers, nodes is not None
        self.unmodelled: list[Unmodelled] = []
        self.notes: list[str] = []
        self.from_configs = not any(database.nodes for database in databases)
        every = self._configured() if self.from_configs else databases
        self.protocol = usual((each.protocol for each in every for _ in each.nodes), None)
        self.databases = [each for each in every if each.protocol == self.protocol]
        self.igp = discover(self.databases)
        self.names = self._name_nodes()
        self.links = list(topology.links(self.igp, self.names))
        for database in every:
            self._unknown(*database.not_understood)
            if database.nodes and database.protocol != self.protocol:
                self._unknown(f"{database.protocol} runs too, and only {self.protocol} is modelled")
        self._unknown(*topology.disagreements(self.databases, self.names))
        if any(database.ipv6_differs for database in self.databases):
            self._unknown(topology.IPV6_DIFFERS, families=("ipv6",))
        for ends in self.igp.one_way:
            a, b = (self.names.get(end, end) for end in ends)
            self.notes.append(f"the adjacency from {a} to {b} has no way back, so SPF ignores it")
        self.component = _components(self.links)
        self.unlinked = self._leave_out_unlinked() if nodes is None else self._add_nodes(nodes)

    def keys(self, next_hops: Collection[str]) -> dict[str, Any]:
        """`next_hops` are the addresses besides loopbacks that BGP is known to use."""
        configs = {name: source.running for name, source in self.routers.sources.items()}
        areas = {(k[end], k.get("area", BACKBONE)) for k in self.links for end in "ab"}
        summaries = [
            {"at": name, "area": area, "prefix": prefix}
            for name, running in configs.items()
            for process in running.igps
            for area, prefix in dict.fromkeys(process.summaries)
            if process.protocol == self.protocol and area != BACKBONE and not self.links_given
            if {(name, area), (name, BACKBONE)} <= areas
        ]
        return {
            "protocol": self.protocol,
            "instance": self._instance(configs),
            "links": self.links,
            "summaries": summaries,
            "prefixes": list(self._prefixes(next_hops)),
        }

    def joins(self, a: str, b: str) -> bool:
        return self.component.get(a, a) == self.component.get(b, b)

    def _instance(self, configs: Mapping[str, RunningConfig]) -> str | None:
        """Naming it has a push configure the roots, which an unedited import must not."""
        ends = (end for running in configs.values() for end in running.speaker.neighbors)
        roots = {root for end in ends for root in end.view.roots}
        lacking = [
            name
            for name, running in configs.items()
            if not running.can_be_root
            and any(a.partition("/")[0] in roots for i in running.interfaces for a in i.addresses)
        ]
        if lacking:
            text = "an ORR root without a TE router ID; set `igp.instance`, and a push adds one"
            self.notes.append(f"{listing(lacking)}: {text}")
            return None
        return usual((each.instance for each in self.databases if each.instance), None)

    def _unknown(self, *texts: str, **scope: Any) -> None:
        self.unmodelled += (Unmodelled(text=f"IGP: {text}", **scope) for text in texts)

    def _configured(self) -> list[LinkStateDatabase]:
        configs = {name: source.running for name, source in self.routers.sources.items()}
        databases = []
        for protocol in get_args(IgpProtocol):
            ipv4, ipv6 = (ConfiguredIgp(configs, protocol, family) for family in FAMILIES)
            main = ipv6 if ipv6.segments and not ipv4.segments else ipv4
            databases += [main.database] if main.segments else []
            if self.links_given:
                continue
            self._unknown(*main.unknowns())
            self.notes += main.notes()
            if ipv6.segments and discover([ipv6.database]).links != discover([main.database]).links:
                self._unknown(topology.IPV6_DIFFERS, families=("ipv6",))
            for name, running in configs.items() if main.segments else ():
                own = (each for each in running.igps if each.protocol == protocol)
                self._unknown(*(f"{name}: {text}" for igp in own for text in igp.not_understood))
        return databases

    def _name_nodes(self) -> dict[str, str]:
        routers, nodes = self.routers, self.igp.routers
        names = {key: key for key in nodes}
        if not self.from_configs:
            anycast = topology.anycast(self.igp, self.databases)
            labels = {n.address: n.name for s in routers.speakers.values() for n in s.neighbors}
            for key, node in nodes.items():
                ids = node.router_id, key if self.protocol == "ospf" else None
                own = [each for each in (*ids, *node.loopbacks) if each and each not in anycast]
                names[key] = routers.add_node(node, own, labels)
        loopbacks = {key: routers.keys[name]["loopback"] for key, name in names.items()}
        for key, area in topology.loopback_areas(self.igp, self.databases, loopbacks):
            routers.keys[names[key]] |= {} if self.links_given else {"area": area}
        for key in (key for key, node in nodes.items() if node.overload):
            routers.keys[names[key]]["overload"] = True
        return names

    def _add_nodes(self, nodes: Collection[str]) -> list[str]:
        """Those of a topology file. One without config has the address that others call it by."""
        routers = self.routers
        ends = (end for speaker in routers.speakers.values() for end in speaker.neighbors)
        called = {end.name.casefold(): end.address for end in ends if "." in end.address}
        for name in sorted(set(nodes) - routers.keys.keys() - routers.foreign.keys()):
            address = called.get(name.casefold())
            routers.add(name, None if address in routers.names else address, bgp=False)
        unlinked = [n for n in routers.sources if n not in nodes and n not in routers.speakers]
        for name in unlinked:
            routers.leave_out(name)
        self.component = dict.fromkeys(nodes, "")
        return unlinked

    def _leave_out_unlinked(self) -> list[str]:
        """A device without BGP belongs to the network only through the IGP."""
        routers = self.routers
        if not routers.speakers:
            return []
        cores = {self.component.get(name) for name in routers.speakers} - {None}
        unlinked = [
            name
            for name in routers.sources
            if name not in routers.speakers and self.component.get(name) not in cores
            if self.links or not routers.sources[name].running.igps
        ]
        for name in unlinked:
            routers.leave_out(name)
        self.links = [link for link in self.links if {link["a"], link["b"]} <= routers.keys.keys()]
        return unlinked

    def _advertised(self) -> _Prefixes:
        """A database knows better than a config, in the areas and families that it shows."""
        listed: dict[str, list[tuple[str, Advertised]]] = defaultdict(list)
        shown: set[tuple[str, str | None, str]] = set()  # externals have no area
        every = (
            keys.get(k) for keys in self.routers.keys.values() for k in ("loopback", "loopback6")
        )
        loopbacks = set(filter(None, every))
        repeated = topology.repeated(self.databases, self.names, loopbacks)
        for database in self.databases:
            for node in (node for node in database.nodes if not node.pseudonode):
                name = self.names[node.id]
                own = (p for p in node.prefixes if (name, node.area, p.prefix) not in repeated)
                listed[name] += ((node.area, each) for each in own)
                # Externals do not enter every area.
                whole = database.has_externals and node.area == BACKBONE
                places = (node.area, None) if whole else (node.area,)
                shown |= {(name, at, family_of(p.prefix)) for p in node.prefixes for at in places}
        protocols = [self.protocol] if self.protocol else get_args(IgpProtocol)
        for name, source in self.routers.sources.items():
            listed[name] += (
                (area, each)
                for protocol in protocols
                for area, each in advertised(source.running, protocol)
                if (name, None if each.external else area, family_of(each.prefix)) not in shown
            )
        found: _Prefixes = defaultdict(dict)
        for name in self.routers.keys:
            for area, each in sorted(listed[name], key=lambda entry: bool(entry[1].external)):
                found[name].setdefault(each.prefix, (area, each))
        return dict(found)

    def _prefixes(self, next_hops: Collection[str]) -> Iterator[dict[str, Any]]:
        """Those through which a next hop may resolve. Loopbacks, only if their metrics count."""
        found = self._advertised()
        holders: dict[str, int] = defaultdict(int)
        for prefix in (prefix for prefixes in found.values() for prefix in prefixes):
            holders[prefix] += 1
        used = holding(holders, next_hops)
        loopbacks = {
            (name, str(ip_network(keys[key])))
            for name, keys in self.routers.keys.items()
            for key in ("loopback", "loopback6")
            if keys.get(key)
        }
        listed = (found[name][p][1] for name, p in loopbacks if p in found.get(name, ()))
        costs = {(each.metric, each.external) for each in listed}
        # An intent that lists no prefix at all cannot tell that a next hop is unreachable.
        unlisted = any(
            not holding(holders, [peer.address])
            for speaker in self.routers.speakers.values()
            if any(end.next_hop == "unchanged" for end in speaker.neighbors)
            for peer in speaker.peers
        )
        telling = len(costs) > 1 or (costs - {(0, None)} and used) or unlisted
        self._refuse_forwarding_addresses(found, [*next_hops, *(p for _, p in loopbacks)])
        for name, prefixes in found.items():
            self._require_loopback(name, prefixes)
            for prefix, (area, each) in sorted(prefixes.items()):
                transit = holders[prefix] > 1 and prefix not in used
                if telling if (name, prefix) in loopbacks else not transit:
                    home = self.routers.keys[name].get("area", BACKBONE)
                    elsewhere = area != home and not (each.external or self.links_given)
                    keys = {
                        "metric": each.metric,
                        "area": elsewhere and area,
                        "external": each.external,
                    }
                    yield {"at": name, "prefix": prefix} | {k: v for k, v in keys.items() if v}

    def _refuse_forwarding_addresses(self, found: _Prefixes, next_hops: Sequence[str]) -> None:
        """The model takes a prefix to lie behind the router that advertises it."""
        every = [(name, each) for name, prefixes in found.items() for _, each in prefixes.values()]
        inside = {each.prefix for _, each in every if not each.external}
        if indirect := [(name, e) for name, e in every if e.via and e.prefix not in inside]:
            known = {each.prefix for _, each in every}
            matches = (holding(known, [hop.partition("/")[0]]) for hop in next_hops)
            used = {max(each, key=lambda p: ip_network(p).prefixlen) for each in matches if each}
            for name, each in (entry for entry in indirect if entry[1].prefix in used):
                self._unknown(f"{name} gives {each.prefix} the forwarding address {each.via}")

    def _require_loopback(self, name: str, prefixes: Collection[str]) -> None:
        """The model takes every loopback to be in the IGP."""
        speaker, loopback = self.routers.speakers.get(name), self.routers.keys[name]["loopback"]
        if not (speaker and self.links and self.from_configs) or self.links_given:
            return
        if speaker.loopback == loopback and not holding(prefixes, [loopback]):
            self._unknown(f"{name} does not advertise {loopback}, from which its sessions come")


def _components(links: Sequence[dict[str, Any]]) -> dict[str, str]:
    """For each router, the first of those that it is connected with."""
    adjacent: dict[str, set[str]] = defaultdict(set)
    for link in links:
        adjacent[link["a"]].add(link["b"])
        adjacent[link["b"]].add(link["a"])
    found: dict[str, str] = {}
    for first in adjacent:
        pending = [first]
        while pending:
            if (name := pending.pop()) not in found:
                found[name] = first
                pending += adjacent[name]
    return found
