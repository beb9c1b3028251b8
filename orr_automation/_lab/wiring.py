"""Shell scripts that make a lab's namespaces, wires and static routes.

Every neighbour entry is permanent: learned ones count against one table for the whole host,
which by default overflows at 1,024.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from math import inf

from orr_automation._lab.addresses import block_length, lan_length
from orr_automation._lab.plan import Block, LabPlan, Node
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.intent import Intent
from orr_automation._model.values import Family
from orr_automation._reference.igp import Topology

HUB = "hub"
"""With a static IGP, a namespace that forwards between all loopbacks. It has the LANs too."""
COLLECTOR = "bmp"
"""The namespace of the BMP collector."""
MAX_COST = 0xFFFFFF
"""FRR reads the top byte of a kernel route's metric as the administrative distance."""

_SETTINGS = {
    "ipv4": ("ip_forward=1", "conf/all/rp_filter=0", "conf/default/rp_filter=0"),
    "ipv6": (
        "conf/all/forwarding=1",
        "conf/all/accept_dad=0",
        "conf/default/accept_dad=0",
        "conf/default/disable_ipv6=0",
    ),
}

Commands = Mapping[str, Iterable[str]]
"""Lines for `ip -batch`, by namespace."""


def script_of(commands: Commands) -> str:
    return "".join(
        f"nsenter --net=/run/netns/{namespace} ip -batch - <<END\n{text}\nEND\n"
        for namespace, lines in commands.items()
        if (text := "\n".join(lines))
    )


def wiring(plan: LabPlan) -> str:
    wires = _PlannedWires(plan)
    for node in plan.nodes.values():
        wires.add_router(node)
    for number, (link, block) in enumerate(zip(plan.intent.igp.links, plan.wires, strict=False)):
        ends = plan.nodes[link.a].namespace, plan.nodes[link.b].namespace
        wires.connect(ends, (link_name(number),) * 2, block)
    for name, addresses in plan.bmp.items():
        own = plan.nodes[name].namespace
        wires.connect((own, COLLECTOR), ("bmp0", own), {"ipv4": addresses})
    for number, name in enumerate(plan.intent.exchanges):
        wires.add_lan(f"lan{number}", name)
    return wires.script(plan.families)


def link_name(number: int) -> str:
    return f"link{number}"


def feeder_namespace(node: Node) -> str:
    return f"f{node.number}"


def static_routes(plan: LabPlan, intent: Intent, down: Collection[str]) -> dict[str, set[str]]:
    """Each router's kernel routes to the other loopbacks, with the IGP cost as their metric."""
    nodes = [node for node in plan.nodes.values() if node.uplink]
    routes: dict[str, set[str]] = {node.namespace: set() for node in nodes}
    for family in plan.families:
        topology = Topology(intent, down, family)
        targets = {node.name: a for node in nodes if (a := loopback(plan, node, family))}
        for node in (node for node in nodes if node.name in targets):
            _, hub, nowhere = node.uplink[family]
            for name, address in targets.items():
                if name == node.name or (cost := topology.cost(node.name, name)) == inf:
                    continue
                if cost > MAX_COST and node.platform == "frr":
                    message = f"{node.name} to {name} costs more than FRR can take: {MAX_COST}"
                    raise InputError(Problem(message))
                via = hub if topology.reaches(node.name, name) else nowhere
                routes[node.namespace].add(f"{address} via {via} metric {cost:.0f}")
    return routes


def loopback(plan: LabPlan, node: Node, family: Family) -> str | None:
    router = plan.intent.routers[node.name]
    return router.loopback if family == "ipv4" else router.loopback6


class Wires:
    def __init__(self) -> None:
        self.pairs: list[str] = []
        self.commands: dict[str, list[str]] = defaultdict(lambda: ["link set lo up"])

    def attach(self, namespace: str, name: str, bridge: str) -> str:
        """Plug an interface into one of the hub's bridges. Returns its MAC address."""
        port = f"port{len(self.pairs)}"
        mac, _ = self._pair((namespace, HUB), (name, port))
        self.commands[HUB].append(f"link set {port} master {bridge}")
        return mac

    def script(self, families: Collection[Family]) -> str:
        settings = "; ".join(
            "echo {2} >/proc/sys/net/{0}/{1}".format(family, *setting.split("="))
            for family in families
            for setting in _SETTINGS[family]
        )
        if "ipv6" not in families:
            settings += "; echo 1 2>&- >/proc/sys/net/ipv6/conf/default/disable_ipv6 || true"
        return "\n".join(
            [
                "ip -batch - <<END",
                *(f"netns add {namespace}" for namespace in self.commands),
                "END",
                *(f"nsenter --net=/run/netns/{n} sh -ec '{settings}'" for n in self.commands),
                "ip -batch - <<END",
                *self.pairs,
                "END",
                script_of(self.commands),
            ]
        )

    def _pair(self, ends: tuple[str, str], names: tuple[str, ...]) -> list[str]:
        macs = [f"02:0{side}:{len(self.pairs).to_bytes(4).hex(':')}" for side in (0, 1)]
        near, far = (f"name {names[i]} address {macs[i]} netns {ends[i]}" for i in (0, 1))
        self.pairs.append(f"link add {near} type veth peer {far}")
        for end, name in zip(ends, names, strict=True):
            self.commands[end].append(f"link set {name} up")
        return macs


class _PlannedWires(Wires):
    def __init__(self, plan: LabPlan) -> None:
        super().__init__()
        self.plan = plan

    def add_router(self, node: Node) -> None:
        own = self.commands[node.namespace]
        loopbacks = {f: a for f in self.plan.families if (a := loopback(self.plan, node, f))}
        if not node.exchange:
            own += [f"address add {address} dev lo" for address in loopbacks.values()]
        if node.uplink:
            self.connect((node.namespace, HUB), ("core0", node.namespace), node.uplink)
            for family, address in loopbacks.items():
                self.commands[HUB].append(f"route add {address} via {node.uplink[family][0]}")
        if node.feeds:
            ends = node.namespace, feeder_namespace(node)
            macs = self._pair(ends, ("ext0", "ext0"))
            for feed in node.feeds:
                addresses = feed.gateway_address, feed.address
                for near, far in ((0, 1), (1, 0)):
                    self.commands[ends[near]] += [
                        f"address add {addresses[near]} peer {addresses[far]} dev ext0",
                        _neighbour(addresses[far], macs[far], "ext0"),
                    ]

    def connect(self, ends: tuple[str, str], names: tuple[str, ...], block: Block) -> None:
        macs = self._pair(ends, names)
        for family, addresses in block.items():
            for near, far in ((0, 1), (1, 0)):
                self.commands[ends[near]] += [
                    f"address add {addresses[near]}/{block_length(family)} dev {names[near]}",
                    _neighbour(addresses[far], macs[far], names[near]),
                ]

    def add_lan(self, bridge: str, name: str) -> None:
        servers = self.plan.intent.exchanges[name].servers
        nodes = [node for node in self.plan.nodes.values() if node.exchange == name]
        self.commands[HUB].append(f"link add {bridge} up type bridge")
        macs = {node.name: self.attach(node.namespace, "lan0", bridge) for node in nodes}
        for family in self.plan.families:
            hosts = {node.name: a for node in nodes if (a := loopback(self.plan, node, family))}
            length = lan_length(hosts.values()) if hosts else 0
            for host, address in hosts.items():
                others = hosts.keys() - {host} if host in servers else hosts.keys() & servers
                self.commands[self.plan.nodes[host].namespace] += [
                    f"address add {address}/{length} dev lan0",
                    *(_neighbour(hosts[other], macs[other], "lan0") for other in others),
                ]


def _neighbour(address: str, mac: str, device: str) -> str:
    return f"neighbour replace {address} lladdr {mac} dev {device} nud permanent"
