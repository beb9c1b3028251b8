"""A running lab, and the faults and changes that it can undergo."""

import subprocess
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from ipaddress import ip_address, ip_network
from pathlib import Path
from shlex import join

from orr_automation._lab import records, wiring
from orr_automation._lab.base import base_config, interfaces
from orr_automation._lab.bmp import require_collector, start_collector
from orr_automation._lab.daemons import DAEMONS
from orr_automation._lab.feeding import Feeders
from orr_automation._lab.plan import IgpMode, LabPlan, Node, plan_of
from orr_automation._lab.sandbox import INTENT, INVENTORY, PATIENCE, Sandbox, wait_for
from orr_automation._model.errors import InputError, Problem, UncheckedError
from orr_automation._model.igp import Link
from orr_automation._model.intent import Intent
from orr_automation._model.progress import Progress, silent
from orr_automation._model.routes import RouteTable
from orr_automation._model.values import Family
from orr_automation._model.wording import listing
from orr_automation._reference.igp import Topology

QUIET = {"ospf": 6, "isis": 3}
"""Seconds without change after which a real IGP has settled. OSPF holds an LSA back for 5."""


@contextmanager
def running_lab(
    intent: Intent,
    routes: RouteTable,
    directory: Path,
    igp: IgpMode = "static",
    progress: Progress = silent,
    bmp: bool = False,
) -> Iterator["Lab"]:
    """Routers that have their IGP routes and eBGP paths, and no iBGP until it is pushed."""
    plan = plan_of(intent, routes, igp, bmp)
    if bmp:
        require_collector()
    for platform in {node.platform for node in plan.nodes.values()}:
        DAEMONS[platform].require()
    lab = Lab(plan, Sandbox.start(Path(directory).resolve()))
    try:
        lab.build(routes, progress)
        yield lab
    finally:
        if not lab.detached:
            lab.sandbox.stop()


class Lab:
    def __init__(self, plan: LabPlan, sandbox: Sandbox) -> None:
        self.plan = plan
        self.sandbox = sandbox
        self.directory = sandbox.directory
        self.inventory = self.directory / INVENTORY
        self.intent = plan.intent
        """As it was given, with the platforms that really run."""
        self.intent_file = self.directory / INTENT
        self.detached = False
        self._feeders = Feeders(plan, sandbox)
        self._links = list(plan.intent.igp.links)
        self._cut: set[int] = set()
        self._failed: set[str] = set()
        self._stopped: set[str] = set()
        self._routes: dict[str, set[str]] = {}

    def build(self, routes: RouteTable, progress: Progress) -> None:
        nodes = self.plan.nodes.values()
        self.sandbox.script(wiring.wiring(self.plan))
        self._install_routes()
        for done, node in enumerate(nodes, 1):
            self._write_config(node)
            self.start_router(node.name)
            progress("Starting routers", done, len(nodes))
        if self.plan.bmp:
            start_collector(self.sandbox)
        self._feeders.write(routes)
        self._feeders.start()
        self._feeders.wait(progress=progress)
        for node in nodes:
            if not wait_for(partial(self._has_static_routes, node), PATIENCE):
                raise UncheckedError(f"{node.name} did not learn its IGP routes from the kernel")
        self._await_igp()
        records.write(self.plan, self.sandbox)

    def detach(self) -> None:
        """Leave it running after the `with` block, and after this process."""
        self.sandbox.detach()
        self.detached = True

    def run(self, router: str, argv: Sequence[str]) -> subprocess.CompletedProcess[str]:
        """Run a program in a router's network namespace."""
        return self.sandbox.run(argv, self._node(router).namespace)

    def ask(self, router: str, *commands: str) -> str:
        """What birdc or vtysh answers."""
        node = self._node(router)
        return self.sandbox.script(join(DAEMONS[node.platform].ask(node.folder, *commands)))

    def folder(self, router: str) -> Path:
        """Where a router's config, logs and sockets are."""
        return self.directory / self._node(router).folder

    def stop_router(self, name: str) -> None:
        """Kill its daemons. A static IGP goes on as if it were alive."""
        processes = f"$(ip netns pids {self._node(name).namespace})"
        self.sandbox.script(
            f'while set -- {processes}; [ $# != 0 ]; do kill -9 "$@" || true; sleep 0.02; done'
        )
        self._stopped.add(name)

    def start_router(self, name: str) -> None:
        """Start its daemons on the config that it has saved."""
        node = self._node(name)
        daemon = DAEMONS[node.platform]
        programs = daemon.programs(self.plan, node)
        for command in daemon.start(node.folder, programs, self.directory, name in self.plan.bmp):
            self.sandbox.spawn(command, node.namespace, node.folder)
        self._stopped.discard(name)

    def fail_router(self, name: str) -> None:
        """Kill its daemons and take it out of the IGP."""
        if name in self.plan.nodes or name not in self.intent.routers:
            self.stop_router(name)
        self._failed.add(name)
        self._cut_wires(i for i, link in enumerate(self._links) if name in (link.a, link.b))

    def fail_link(self, a: str, b: str) -> None:
        """Cut all links between two routers."""
        self._cut_wires(self._between(a, b))

    def set_metric(self, a: str, b: str, metric: int, reverse_metric: int | None = None) -> None:
        """Give all links between two routers this cost from a to b, and that one back."""
        costs = {"a": a, "b": b, "metric": metric, "reverse_metric": reverse_metric}
        for number in self._between(a, b):
            self._links[number] = Link.model_validate(self._links[number].model_dump() | costs)
        for name in (a, b) if self.plan.wires else ():
            self._apply_metrics(self._node(name))
        self._install_routes()
        self._await_igp()

    def announce(self, routes: RouteTable, patience: float = PATIENCE) -> None:
        """Make the feeders announce these routes and no others, on the sessions that they have."""
        self._feeders.write(routes)
        self._feeders.wait(self._stopped, patience=patience)

    def igp_costs(self, router: str, family: Family = "ipv4") -> dict[str, int]:
        """What the router's daemon says each loopback costs, by longest match."""
        node = self._node(router)
        routes = DAEMONS[node.platform].igp_routes(self.sandbox, node.folder)
        networks = sorted(map(ip_network, routes), key=lambda network: network.prefixlen)
        return {
            name: routes[str(network)]
            for name, other in self.intent.routers.items()
            for network in networks
            if name != router and ip_address(other.address(family)) in network
        }

    def _node(self, name: str) -> Node:
        if name not in self.plan.nodes:
            raise InputError(Problem(f"no daemon runs for {name} in this lab"))
        return self.plan.nodes[name]

    def _between(self, a: str, b: str) -> list[int]:
        found = [i for i, link in enumerate(self._links) if {link.a, link.b} == {a, b}]
        if not found:
            raise InputError(Problem(f"there is no link between {a} and {b}"))
        return found

    def _with_links(self, links: Iterable[Link]) -> Intent:
        igp = self.intent.igp.model_copy(update={"links": tuple(links)})
        return self.intent.model_copy(update={"igp": igp})

    def _surviving(self) -> Intent:
        return self._with_links(link for i, link in enumerate(self._links) if i not in self._cut)

    def _write_config(self, node: Node) -> None:
        config = base_config(self.plan, self._with_links(self._links), node, self.directory)
        DAEMONS[node.platform].write(self.directory / node.folder, config)

    def _apply_metrics(self, node: Node) -> None:
        if node.platform == "bird":
            self._write_config(node)
            self.ask(node.name, "configure")
            return
        versions = ["ip ospf cost", "ipv6 ospf6 cost"][: len(self.plan.families)]
        commands = ["configure terminal"]
        for end in interfaces(self.plan, self._with_links(self._links), node):
            commands.append(f"interface {end.name}")
            words = versions if self.plan.igp == "ospf" else ["isis metric"]
            commands += [f"{word} {end.metric}" for word in words]
        self.ask(node.name, *commands)

    def _cut_wires(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            self._cut.add(number)
            if self.plan.wires:
                link, name = self._links[number], wiring.link_name(number)
                ends = (self._node(end).namespace for end in (link.a, link.b))
                self.sandbox.script(wiring.script_of({e: [f"link set {name} down"] for e in ends}))
        self._install_routes()
        self._await_igp()

    def _install_routes(self) -> None:
        """New routes go in before old ones go out, so that no next hop is lost in between."""
        wanted = wiring.static_routes(self.plan, self._surviving(), self._failed)
        commands = {
            namespace: [
                *(f"route append {route}" for route in routes - had),
                *(f"route delete {route}" for route in had - routes),
            ]
            for namespace, routes in wanted.items()
            for had in [self._routes.get(namespace, set())]
        }
        self.sandbox.script(wiring.script_of(commands))
        self._routes = wanted

    def _has_static_routes(self, node: Node) -> bool:
        wanted, learned = self._routes.get(node.namespace), DAEMONS[node.platform].igp_routes
        return not wanted or len(learned(self.sandbox, node.folder)) >= len(wanted)

    def _await_igp(self) -> None:
        """Until each router has a route to all others of its areas, and no cost moves."""
        if not self.plan.wires:
            return
        topology = Topology(self._surviving(), self._failed | self._stopped)
        names = [name for name in self.plan.nodes if topology.areas_of[name]]
        deadline, before, since = time.monotonic() + PATIENCE, None, 0.0
        while True:
            costs = {(n, f): self.igp_costs(n, f) for n in names for f in self.plan.families}
            lacking = {
                name
                for (name, _), known in costs.items()
                for other in names
                if other not in (name, *known)
                and topology.knows(name, other)
                and topology.reaches(name, other)
            }
            if lacking or costs != before:
                before, since = costs, time.monotonic()
            elif time.monotonic() - since >= QUIET[self.plan.igp]:
                return
            if time.monotonic() > deadline:
                where = listing(sorted(lacking or names))
                raise UncheckedError(f"{self.plan.igp} did not settle on {where}")
            time.sleep(0.5)
