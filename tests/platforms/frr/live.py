"""Labs that mix FRR and BIRD."""

from contextlib import contextmanager

from napalm import get_network_driver

from orr_automation._model.roles import names_by_address
from orr_automation._platforms import platform_named
from orr_automation._platforms.deployment import deployment_of
from tests.labs import live_lab
from tests.platforms.bird import live as bird
from tests.support import intent


def driver_for(lab, router, server=None):
    folder = lab.sandbox.short(lab.plan.nodes[router].folder)
    options = {"vty_socket": str(folder), "config_dir": str(lab.folder(router))}
    access = (server.hostname, server.username) if server else (None, None)
    options |= server.optional_args if server else {}
    driver = get_network_driver("frr")(*access, None, optional_args=options)
    driver.open()
    return driver


def device_for(lab, router):
    platform = lab.intent.routers[router].platform
    if platform == "bird":
        return platform_named("bird").device(bird.local_driver(lab.folder(router)))
    return platform_named("frr").device(driver_for(lab, router))


class Routers(bird.Routers):
    def __init__(self, lab):
        self.lab = lab
        self.deployment = deployment_of(lab.intent)
        self.names = names_by_address(lab.intent)
        self.devices = {name: device_for(lab, name) for name in self.deployment.targets}

    def session(self, router, other, family="ipv4", advertised=False):
        address = self.lab.intent.routers[other].address(family)
        sessions = self.devices[router].state(None, advertised).sessions
        return next(session for session in sessions if session.address == address)


@contextmanager
def pushed(intent, routes, directory):
    with live_lab(intent, routes, directory / "lab") as lab:
        routers = Routers(lab)
        routers.push()
        yield routers


@contextmanager
def lone_router(config, directory, loopback):
    """A lab of one FRR, `rr`, with the BGP of this config."""
    network = intent("", {"rr": {"loopback": loopback}}, "frr")
    with live_lab(network, [], directory / "lab") as lab:
        vtysh = device_for(lab, "rr").vtysh
        (file := directory / "given.conf").write_text(f"no router bgp 64500\n{config}")
        vtysh.shell.run(*vtysh.command, "-f", str(file))
        yield lab
