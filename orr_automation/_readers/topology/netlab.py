"""netlab's topology files: the routers of one AS, and the links on which their IGP runs."""

import logging
import re
from collections.abc import Iterator
from ipaddress import IPv4Network
from itertools import count
from typing import Any

from orr_automation._model.errors import InputError
from orr_automation._model.wording import listing
from orr_automation._readers.problems import quoted
from orr_automation._readers.scalars import BOOLEANS
from orr_automation._readers.topology.graph import Graph
from orr_automation._readers.topology.labs import IMPORT, End, Settings, flat, known, texts, wire
from orr_automation._readers.tree import Map, Place, Seq

_log = logging.getLogger("orr")
_LEVELS = {"level-1": "1", "level-2": "2", "level-1-2": "1-2"}


class Netlab:
    def __init__(self, tree: Map, graph: Graph) -> None:
        self.tree, self.graph, self.top = tree, graph, flat(tree)
        self.places: dict[str, Place] = {}
        self.nodes = dict(self._nodes())

    def read(self, asns: set[str]) -> None:
        top = self.top
        for key, place in self.tree.places.items():
            plugins = {"fabric", "node.clone"} & set(map(str, self.tree.listed("plugin")))
            if key.partition(".")[0] in ("components", "vlans") or (key == "plugin" and plugins):
                raise InputError(place.problem(f"netlab's `{key}` is not read", IMPORT))
        self._give_loopbacks()
        bridges = [name for name, node in self.nodes.items() if node.get("role") == "bridge"]
        others = []
        for name, node in self.nodes.items():
            device = node.get("device") or top.get("defaults.device")
            role = node.get("role") or ("host" if device == "linux" else "router")
            if role == "router" and str(node.get("bgp.as") or top.get("bgp.as") or "") in {
                "",
                *asns,
            }:
                self.graph.add_node(name, {"loopback": node["loopback"]}, self.places[name].line)
            elif name not in bridges:
                others.append(name)
        if others:
            _log.warning(
                "%s: left out as hosts or of other ASes: %s", self.graph.file, listing(others)
            )
        listed = self._links(
            self.tree.get("links"), {}, self.tree.places.get("links", self.tree.place)
        )
        links = list(listed)
        if (
            len(
                {key for link in links for end in link for key in end.values}
                & {"ospf cost", "isis metric"}
            )
            == 1
        ):
            for end in (end for link in links for end in link):
                end.values["metric"] = end.values.pop("ospf cost", "") + end.values.pop(
                    "isis metric", ""
                )
        wire(self.graph, links, bridges)

    def _nodes(self) -> Iterator[tuple[str, Settings]]:
        """Each with what its groups give it."""
        written, own = self.tree.get("nodes"), {}
        if isinstance(written, Map):
            own, self.places = {name: flat(node) for name, node in written.items()}, written.places
        for node, place in written.placed() if isinstance(written, Seq) else ():
            name = str(node.get("name") if isinstance(node, Map) else node)
            own[name], self.places[name] = flat(node), place
        groups = self.tree.section("groups")
        members = {
            name: [
                *map(
                    str, group if isinstance(group, Seq) else groups.section(name).listed("members")
                )
            ]
            for name, group in groups.items()
        }
        for group, names in members.items():
            if "true" in (
                self.top.get("groups._auto_create"),
                self.top.get(f"groups.{group}._auto_create"),
            ):
                for name in (name for name in names if name not in members):
                    own.setdefault(name, {})
                    self.places.setdefault(name, groups.places[group])
        listed = {
            k.split(".")[2]: v
            for k, v in self.top.items()
            if re.fullmatch(r"bgp\.as_list\.[^.]+\.members", k)
        }
        for name, settings in own.items():
            within = [name]
            for inner in within:
                within += [g for g, names in members.items() if inner in names and g not in within]
            for group in within[1:]:
                shared = flat(groups[group])
                settings = {k.removeprefix("node_data."): v for k, v in shared.items()} | settings
            yield (
                name,
                {"bgp.as": next((a for a, names in listed.items() if name in names), None)}
                | settings,
            )

    def _give_loopbacks(self) -> None:
        """A node's address in the pool is its ID, which is its place unless it states one."""
        taken = {str(node.get("id")) for node in self.nodes.values()}
        free = (number for number in count(1) if str(number) not in taken)
        pool = self.top.get("addressing.loopback.ipv4", "10.0.0.0/24")
        for name, node in self.nodes.items():
            try:
                number, given = int(node.get("id") or next(free)), node.get("loopback.ipv4")
                usual = (
                    not given and "loopback.pool" not in node and str(pool).lower() not in BOOLEANS
                )
                node["loopback"] = str(
                    IPv4Network(pool)[number] if usual else given or ""
                ).partition("/")[0]
            except (ValueError, TypeError, IndexError) as error:
                message = f"{quoted(name)} has no loopback: its ID does not fit the pool"
                raise InputError(self.places[name].problem(message)) from error

    def _links(self, written: Any, shared: Settings, place: Place) -> Iterator[list[End]]:
        if isinstance(written, Map):  # links under headings
            for heading, links in written.items():
                yield from self._links(links, shared, written.places[heading])
            return
        for link, at in (
            written.placed() if isinstance(written, Seq) else [(written, place)] * bool(written)
        ):
            settings = shared | flat(link)
            if any(key.partition(".")[0] in ("lag", "vlan") for key in settings):
                raise InputError(at.problem("netlab's VLAN and LAG links are not read", IMPORT))
            if isinstance(link, Map) and "members" in link:
                yield from self._links(link["members"], settings, at)
            else:
                ends = [
                    self._end(name, settings | own, at) for name, own in self._interfaces(link, at)
                ]
                yield [end for end in ends if end]

    def _interfaces(self, link: Any, place: Place) -> Iterator[tuple[str, Settings]]:
        if isinstance(link, Map) and "interfaces" not in link:
            keys = flat(link)
            names = dict.fromkeys(key.partition(".")[0] for key in keys)
            if not any(name in self.nodes for name in names):
                raise InputError(place.problem("this link names no node"))
            for name in (name for name in names if name in self.nodes):
                yield (
                    name,
                    {k[len(name) + 1 :]: v for k, v in keys.items() if k.startswith(f"{name}.")},
                )
            for name in (n for n in names if n not in self.nodes and link.get(n, "") is None):
                known(name, self.nodes, place)
            return
        ends = link.listed("interfaces") if isinstance(link, Map) else link
        for end in ends if isinstance(ends, Seq) else map(str.strip, str(ends).split("-")):
            yield (
                known(end.get("node") if isinstance(end, Map) else end, self.nodes, place),
                flat(end),
            )

    def _end(self, name: str, own: Settings, place: Place) -> End | None:
        """None if the IGP forms no adjacency there."""
        node = self.top | self.nodes[name]
        flags = {key: BOOLEANS.get(value.lower()) for key, value in texts(own).items()}
        modules = [
            each
            for each in ("ospf", "isis")
            if each in str(node.get("module", node.get("defaults.module", "")))
        ]
        running = [
            m
            for m in modules or ("ospf", "isis")
            if flags.get(m) is not False and not flags.get(f"{m}.passive")
        ]
        if (
            not running
            or flags.get("disable")
            or own.get("vrf")
            or own.get("role") in ("external", "passive")
        ):
            return None
        values = {"bandwidth": own.get("bandwidth")}
        if "ospf" in running:
            values |= {
                "ospf cost": own.get("ospf.cost"),
                "area": own.get("ospf.area") or node.get("ospf.area") or "0",
            }
        if "isis" in running:
            values["isis metric"] = own.get("isis.metric") or own.get("isis.cost")
        if running == ["isis"]:
            values["level"] = _LEVELS.get(str(own.get("isis.type") or node.get("isis.type")), "2")
            values["area"] = node.get("isis.area", "49.0001") if values["level"] != "2" else None
        return End(name, texts(values), place.line)
