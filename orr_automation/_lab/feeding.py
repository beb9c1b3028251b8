"""Telling the feeders what to announce, and waiting until the gateways have it."""

import json
import sys
from collections.abc import Collection
from dataclasses import asdict
from functools import partial
from pathlib import Path
from shlex import join

from orr_automation._lab import feeder
from orr_automation._lab.daemons import DAEMONS
from orr_automation._lab.feeds import by_source
from orr_automation._lab.plan import LabPlan, Node
from orr_automation._lab.sandbox import PATIENCE, ROUTERS, Sandbox, wait_for
from orr_automation._lab.wiring import feeder_namespace
from orr_automation._model.errors import InputError, Problem, UncheckedError
from orr_automation._model.files import write_text
from orr_automation._model.progress import Progress, silent
from orr_automation._model.routes import ORIGINS, Route, RouteTable

FEEDS = "feeds.json"


class Feeders:
    def __init__(self, plan: LabPlan, sandbox: Sandbox) -> None:
        self.plan, self.sandbox = plan, sandbox
        self.gateways = [node for node in plan.nodes.values() if node.feeds]
        self._counts: dict[str, set[tuple[str, int]]] = {}
        """How many paths each gateway should hear from each neighbour."""

    def write(self, routes: RouteTable) -> None:
        sources = by_source(self.plan.intent, routes)
        if unfed := sources.keys() - {feed.source for node in self.gateways for feed in node.feeds}:
            route = min(sources[source][0][:3] for source in unfed)
            message = "no session can carry {} at {} with AS path {}".format(*route)
            hint = "start the lab with a route of that gateway, neighbour and LOCAL_PREF"
            raise InputError(Problem(message, hint=hint))
        for node in self.gateways:
            heard = {feed: sources.get(feed.source, []) for feed in node.feeds}
            feeds = [
                asdict(feed) | {"family": feed.source.family, "routes": dict(map(_entry, paths))}
                for feed, paths in heard.items()
            ]
            text = json.dumps({"version": 1, "feeds": feeds})
            write_text(self.sandbox.directory / node.folder / FEEDS, text)
            self._counts[node.name] = {(feed.address, len(paths)) for feed, paths in heard.items()}

    def start(self) -> None:
        # The lab covers /run and /var/tmp, where a virtual environment may be.
        python, script = str(Path(sys.executable).resolve()), f"{ROUTERS}/feeder.py"
        source = Path(feeder.__file__).read_text(encoding="utf-8")
        write_text(self.sandbox.directory / script, source)
        for node in self.gateways:
            command = join(["setsid", "-f", python, "-IS", script, str(node.folder / FEEDS)])
            self.sandbox.spawn(command, feeder_namespace(node), node.folder)

    def wait(
        self, stopped: Collection[str] = (), progress: Progress = silent, patience: float = PATIENCE
    ) -> None:
        for done, node in enumerate(self.gateways, 1):
            if node.name not in stopped and not wait_for(partial(self._has_all, node), patience):
                raise UncheckedError(f"{node.name} did not accept all of its eBGP routes")
            progress("Feeding gateways", done, len(self.gateways))

    def _has_all(self, node: Node) -> bool:
        daemon = DAEMONS[node.platform]
        sessions = daemon.sessions(self.sandbox, node.folder, daemon.programs(self.plan, node))
        heard = {(each.address, each.received) for each in sessions or () if each.established}
        return heard >= self._counts[node.name]


def _entry(route: Route) -> tuple[str, tuple[object, ...]]:
    """The key and the last arguments of `feeder.announcement`."""
    med = route.med if route.med or route.zero_med else None
    tags = " ".join(route.communities), " ".join(route.route_targets)
    key = f"{route.rd} {route.prefix}" if route.rd else route.prefix
    return key, (route.as_path, med, ORIGINS.index(route.origin), *tags)
