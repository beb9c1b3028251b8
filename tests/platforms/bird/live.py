"""BIRD routers in the lab, and what the reference says they should hold."""

import shutil
import subprocess
from collections import defaultdict
from contextlib import contextmanager, suppress

from napalm import get_network_driver
from napalm.base.exceptions import ConnectionException

from orr_automation._lab.sandbox import search_path
from orr_automation._model.roles import names_by_address
from orr_automation._model.values import family_of
from orr_automation._platforms.bird import PLATFORM
from orr_automation._platforms.common.editing import revise
from orr_automation._platforms.deployment import deployment_of
from orr_automation._reference.network import Network
from orr_automation._reference.stability import solve
from tests.labs import live_lab, wait_until
from tests.support import unavailable


def local_driver(folder):
    options = {"socket": str(folder / "bird.ctl"), "config": str(folder / "orr.conf")}
    driver = get_network_driver("bird")(None, None, None, optional_args=options)
    driver.open()
    return driver


def bird_program():
    return shutil.which("bird", path=search_path()) or unavailable("BIRD is not installed")


@contextmanager
def lone_router(config, folder):
    """One daemon on this bird.conf, in a network namespace of its own."""
    (folder / "bird.conf").write_text(config)
    command = ["unshare", "-rn", bird_program(), "-f", "-c", folder / "bird.conf", "-s", "bird.ctl"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as daemon:
        try:
            yield wait_until(lambda: _answering(daemon, folder), 20, 0.05)
        finally:
            daemon.kill()


def _answering(daemon, folder):
    if daemon.poll() is None:
        with suppress(ConnectionException):
            return local_driver(folder).device
    elif (reason := daemon.stderr.read()).startswith("unshare"):
        unavailable(reason)
    else:
        raise RuntimeError(reason)
    return None


def load(device, config):
    """Stage this text as orr's own file."""
    return device.load(PLATFORM.parse(device.running()), device.as_released(config))


def owned(device):
    return device.look().owned()


class Routers:
    def __init__(self, lab):
        self.lab = lab
        self.deployment = deployment_of(lab.intent)
        self.names = names_by_address(lab.intent)
        self.devices = {
            name: PLATFORM.device(local_driver(lab.folder(name)))
            for name in self.deployment.targets
        }

    def push(self, intent=None, routers=None):
        self.deployment = deployment_of(intent or self.lab.intent)
        self.deployment.require_supported()
        for name in routers or self.devices:
            device = self.devices[name]
            platform, target = self.deployment.platform(name), self.deployment.targets[name]
            revision = revise(platform, device.running(), target)
            device.load(revision.old, revision.new)
            device.commit(None)

    def paths(self, router, prefix):
        return self.devices[router].state([prefix]).paths

    def gateway(self, router, path):
        own = path.external and self.names.get(path.neighbor) is None
        return router if own else self.names.get(path.next_hop, path.next_hop)

    def exits(self, prefix, routers):
        found = ((name, path) for name in routers.split() for path in self.paths(name, prefix))
        return {name: self.gateway(name, path) for name, path in found if path.best}

    def predicted(self, routes, down=()):
        """For each router and stable prefix: its exit, and its paths by gateway and neighbour."""
        by_prefix = defaultdict(list)
        for route in routes:
            by_prefix[route.prefix].append(route)
        tables = {}
        for prefix, heard in by_prefix.items():
            solution = solve(Network(self.deployment.design, family_of(prefix), down), heard)
            if (outcome := solution.outcome) and not solution.may_cycle:
                for name, held in outcome.held.items():
                    paths = {(p.gateway, p.learned_from, p.local_pref) for p in held}
                    tables[name, prefix] = outcome.exits[name], paths
        return tables

    def observed(self, keys):
        """The same for the routers themselves."""
        exits, held = dict.fromkeys(keys), {key: set() for key in keys}
        for name in {name for name, _ in keys}:
            state = self.devices[name].state(None)
            for path in (p for p in state.paths if p.valid and (name, p.prefix) in held):
                gateway = self.gateway(name, path)
                neighbor = self.names.get(path.neighbor)
                held[name, path.prefix].add((gateway, neighbor, path.local_pref))
                if path.best:
                    exits[name, path.prefix] = gateway
        return {key: (exits[key], held[key]) for key in keys}

    def await_prediction(self, routes, down=(), timeout=60):
        predicted = self.predicted(routes, down)
        assert predicted

        def agree():
            observed = self.observed(predicted)
            wrong = {k: (v, predicted[k]) for k, v in observed.items() if v != predicted[k]}
            assert not wrong, f"observed and predicted: {wrong}"
            return True

        wait_until(agree, timeout, pause=0.5)


@contextmanager
def pushed(intent, routes, directory, igp="static"):
    with live_lab(intent, routes, directory / "lab", igp) as lab:
        routers = Routers(lab)
        routers.push()
        yield routers
