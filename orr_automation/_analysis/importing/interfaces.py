"""The link-state database that routers would build, worked out from their configs alone."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from ipaddress import ip_interface, ip_network
from typing import NamedTuple

from orr_automation._model.discovered import (
    Advertised,
    IgpInterface,
    IgpNode,
    IgpProtocol,
    Interface,
    LinkStateDatabase,
    RunningConfig,
)
from orr_automation._model.igp import BACKBONE
from orr_automation._model.values import Family, family_of
from orr_automation._model.wording import listing

_LINKS = ("/30", "/31", "/126", "/127")


class Port(NamedTuple):
    """An interface that looks for IGP neighbours."""

    router: str
    interface: Interface
    igp: IgpInterface

    def __str__(self) -> str:
        return f"{self.router} {self.interface.name}"


class ConfiguredIgp:
    """One protocol in one family. Interfaces meet where they share a subnet and an area."""

    def __init__(
        self, configs: Mapping[str, RunningConfig], protocol: IgpProtocol, family: Family
    ) -> None:
        self.configs, self.protocol, self.family = configs, protocol, family
        self.ports = [
            Port(name, interface, igp)
            for name, running in configs.items()
            for interface in running.interfaces
            for igp in interface.igp
            if igp.protocol == protocol and family in igp.families
            if not (igp.passive or interface.loopback)
        ]
        subnets: dict[tuple[str, str], list[Port]] = defaultdict(list)
        self._bare = []
        for port in self.ports:
            if address := self._address(port.interface):
                subnets[port.igp.area, str(ip_interface(address).network)].append(port)
            else:
                self._bare.append(port)
        self._described = self._by_description()
        self.segments = {
            key: ports
            for key, ports in (subnets | self._described).items()
            if len({port.router for port in ports}) > 1
        }
        self._alone = {subnet: ports[0] for (_, subnet), ports in subnets.items() if not ports[1:]}

    @property
    def database(self) -> LinkStateDatabase:
        adjacencies: dict[tuple[str, str], list[tuple[str, int]]] = defaultdict(list)
        nodes = []
        for (area, segment), ports in self.segments.items():
            lan = f"\n{segment}"  # no router's name
            nodes.append(IgpNode(lan, area, tuple((p.router, 0) for p in ports), pseudonode=True))
            for port in ports:
                adjacencies[port.router, area].append((lan, port.igp.metric))
        for (name, area), found in adjacencies.items():
            running = self.configs[name]
            overload = any(igp.overload for igp in running.igps if igp.protocol == self.protocol)
            looped = (
                address.partition("/")[0]
                for interface in running.interfaces
                if interface.loopback and any(igp.area == area for igp in interface.igp)
                for address in interface.addresses
            )
            nodes.append(
                IgpNode(name, area, tuple(found), False, name, None, tuple(looped), overload)
            )
        instances = sorted({port.igp.instance for port in self.ports if port.igp.instance})
        return LinkStateDatabase(self.protocol, tuple(nodes), next(iter(instances), None))

    def unknowns(self) -> Iterator[str]:
        """What the configs cannot tell about the costs between routers."""
        linked = [port for ports in self.segments.values() for port in ports]
        assumed: dict[str, list[str]] = defaultdict(list)
        for port in (port for port in linked if port.igp.assumed):
            assumed[str(port.igp.assumed)].append(str(port))
        for what, ports in assumed.items():
            yield f"the metric of {_all(ports)} assumes {what}"
        if guessed := [str(port) for ports in self._described.values() for port in ports]:
            yield f"{_all(guessed)}: no address, so joined by their descriptions"
        narrow = [port for subnet, port in self._alone.items() if subnet.endswith(_LINKS)]
        joined = {(port.router, port.interface.name) for port in linked}
        loose = [p for p in (*narrow, *self._bare) if (p.router, p.interface.name) not in joined]
        if len({port.router for port in loose}) > 1:  # one such end alone gives no way through
            yield f"no config has the other end of {_all(list(map(str, loose)))}"
        at: dict[str, list[Port]] = defaultdict(list)
        for port in linked:
            at[self._address(port.interface)].append(port)
        for address, found in at.items():
            # Where config names only the subnet, as on BIRD, that stands for the address.
            is_host = address and address != str(ip_interface(address).network)
            if is_host and len({port.router for port in found}) > 1:
                yield f"{_all(list(map(str, found)))} have the same address, {address}"
        processes: dict[str, set[str | None]] = defaultdict(set)
        for port in linked:
            processes[port.router].add(port.igp.instance)
        if several := [name for name, found in processes.items() if len(found) > 1]:
            yield f"the {self.protocol} processes of {_all(several)} are taken as one"

    def notes(self) -> Iterator[str]:
        if wide := [str(p) for subnet, p in self._alone.items() if not subnet.endswith(_LINKS)]:
            yield f"no config shows an IGP neighbour on {_all(wide)}: each is taken to be a stub"

    def _address(self, interface: Interface) -> str:
        """The one by which it meets others; empty if it has none on a subnet."""
        shared = (a for a in interface.addresses if ip_interface(a).network.num_addresses > 1)
        # OSPFv3 and IS-IS need no address of their own family to meet.
        return min(shared, key=lambda each: family_of(each) != self.family, default="")

    def _by_description(self) -> dict[tuple[str, str], list[Port]]:
        """Interfaces without a subnet meet if each names the other's router, and only that."""
        names = {name.casefold(): name for name in self.configs}
        names |= {c.speaker.name.casefold(): n for n, c in self.configs.items() if c.speaker.name}
        found: dict[tuple[str, str], list[Port]] = defaultdict(list)
        for port in self._bare:
            text = f"{port.interface.name} {port.interface.description}".casefold()
            words = {
                w
                for word in (r"[a-z0-9]+", r"[a-z0-9-]+", r"[\w.-]+")
                for w in re.findall(word, text)
            }
            others = {names[word] for word in words & names.keys()} - {port.router}
            if len(others) == 1:
                found[port.igp.area, " ".join(sorted((port.router, *others)))].append(port)
        return {key: ports for key, ports in found.items() if len({p.router for p in ports}) > 1}


def advertised(running: RunningConfig, protocol: IgpProtocol) -> Iterator[tuple[str, Advertised]]:
    """What a router puts into the IGP, each with its area."""
    for interface in running.interfaces:
        for igp in (igp for igp in interface.igp if igp.protocol == protocol):
            for address in map(ip_interface, interface.addresses):
                # OSPF makes a host route of a loopback, whatever its mask.
                host = interface.loopback and protocol == "ospf"
                prefix = str(ip_interface(address.ip).network if host else address.network)
                if family_of(prefix) in igp.families and not igp.suppressed:
                    yield igp.area, Advertised(prefix, igp.metric)
    for process in (each for each in running.igps if each.protocol == protocol):
        yield from ((BACKBONE, each) for each in process.redistributed)


def holding(prefixes: Collection[str], addresses: Iterable[str]) -> set[str]:
    """The prefixes that have one of the addresses in them."""
    lengths = {(family_of(prefix), prefix.partition("/")[2]) for prefix in prefixes}
    around = (
        str(ip_network(f"{address}/{length}", strict=False))
        for address in addresses
        for family, length in lengths
        if family == family_of(address)
    )
    return {prefix for prefix in around if prefix in prefixes}


def _all(names: list[str]) -> str:
    return listing(dict.fromkeys(names), 40)
