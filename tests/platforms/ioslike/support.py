"""Intents and connections for the tests of IOS XR and EOS."""

from contextlib import contextmanager, suppress
from importlib import import_module

from orr_automation._platforms import platform_named
from orr_automation._platforms.common import edits
from orr_automation._platforms.common.editing import revise
from orr_automation._platforms.deployment import deployment_of
from tests.support import cluster, intent

PLATFORMS = ("iosxr", "eos")
LINKS = "rr-gw1:10 rr-gw2:20 gw1-pe1:5 gw2-pe2:5 rr-rr2:1"
"""Loopbacks count up from 10.0.0.1 in the order gw1, gw2, pe1, pe2, rr, rr2."""
NAMES = ("gw1", "gw2", "pe1", "pe2", "rr", "rr2")
TRANSIT = {"address": "198.51.100.1", "asn": 64511}
"""The eBGP neighbour in the stand-ins' base config."""


def network(platform, clients="gw1 gw2 pe1 pe2", routers=None, ipv6=False, release=None, **keys):
    everyone = {
        name: {"release": release}
        | ({"loopback6": f"2001:db8::{number}"} if ipv6 else {})
        | (routers or {}).get(name, {})
        for number, name in enumerate(NAMES, 1)
    }
    for name in set(NAMES[:4]) - set(clients.split()):
        everyone[name]["bgp"] = False
    keys = {"clusters": {"core": cluster("rr rr2", clients)}} | keys
    return intent(LINKS, everyone, platform, **keys)


def orr_groups(platform):
    """ORR as the platform has it."""
    if platform == "eos":
        return {"west": {"clients": ["pe1"], "select": {"by": "client"}, "families": ["ipv4"]}}
    return {"west": {"clients": ["pe1"], "select": {"by": "root", "roots": ["pe1", "gw1"]}}}


def examples(platform):
    """By name, an intent and the router of interest in it."""
    listed = ["203.0.113.0/24", "2001:db8:f::/48"]
    several = {"clients": ["pe2"], "add_path": 2, "add_path_prefixes": listed}
    each = {"clients": ["gw2"], "select": {"by": "client"}, "families": ["ipv4"]}
    order = {"by": "policy", "gateways": ["gw2", "gw1"], "enforce": "client"}
    confederation = {
        "members": {65001: ["gw1", "pe1"], 65002: ["gw2", "pe2"], 65003: ["rr", "rr2"]},
        "sessions": [{"a": "gw1", "b": "rr"}, {"a": "gw2", "b": "rr"}],
    }
    groups = orr_groups(platform) | {"east": several, "edge": each}
    gateway = {"gw1": {"prefer_external": True, "peers": [TRANSIT]}}
    found = {
        "reflector": (network(platform, ipv6=True, groups=groups), "rr"),
        "client": (
            network(platform, ipv6=True, groups={"west": {"clients": ["pe1"], "select": order}}),
            "pe1",
        ),
        "gateway": (network(platform, routers=gateway), "gw1"),
        "border": (network(platform, clusters={}, confederation=confederation), "rr"),
    }
    if platform == "iosxr":
        west = {"by": "root", "roots": ["pe1", "gw1", "gw2"], "fallback": False}
        old = {"west": {"clients": ["pe1"], "select": west, "add_path": "group-best"}}
        ospf, isis = ({"protocol": each, "instance": "CORE"} for each in ("ospf", "isis"))
        found["reflector-7.1"] = network(platform, release="7.1.1", groups=old, igp=ospf), "rr"
        found["root-ospf"] = network(platform, groups=groups, igp=ospf), "pe1"
        found["root-isis"] = network(platform, groups=groups, igp=isis), "pe1"
    return found


def rendered(design, router="rr"):
    return deployment_of(design).render([router])[router]


def read(platform, *blocks):
    """From blocks of config in which `;` is a line break, with the indentation after it."""
    return platform_named(platform).read_config("\n".join(blocks).replace(";", "\n"))


def stand_in(platform, directory, *config):
    return import_module(f"tests.standins.{platform}").StandIn(directory, *config)


@contextmanager
def connected(router, **options):
    """The platform's device, on a driver that is opened as a push opens it."""
    from napalm import get_network_driver

    host = router.host
    platform = platform_named(host["platform"])
    given = host["connection_options"]["napalm"]["extras"]["optional_args"] | options
    options = platform.driver_options({"port": host["port"]} | given)
    driver = get_network_driver(platform.driver)(
        host["hostname"], host["username"], host["password"], 20, dict(options)
    )
    platform.open(driver, options)
    try:
        yield platform.device(driver)
    finally:
        with suppress(Exception):  # some tests cut the connection
            driver.close()


def target_of(design, router="rr"):
    deployment = deployment_of(design)
    deployment.require_supported()
    return {**deployment.targets, **deployment.igp_only}[router]


def load(device, design, router="rr"):
    platform = platform_named(design.routers[router].platform)
    revision = revise(platform, device.running(), target_of(design, router))
    return device.load(revision.old, revision.new)


def push(device, design):
    diff = load(device, design)
    device.commit(None)
    return diff


class Offline:
    """A stand-in's config modes, without its server. They take each edit as commands."""

    def __init__(self, name, running):
        self.platform = platform_named(name)
        self.cli = import_module(f"tests.standins.{name}_cli")
        self.config = self.cli.loaded(running)

    @property
    def running(self):
        return self.cli.show(self.config)

    @property
    def tree(self):
        return self.platform.parse(self.running)

    @property
    def speaker(self):
        return self.platform.read_config(self.running).speaker

    def type(self, text):
        self.cli.apply(self.config, text.replace(";", "\n").splitlines())
        return self

    def become(self, tree):
        self.cli.apply(self.config, self.platform.commands(self.tree, tree))
        self.cli.verify(self.config)
        assert self.tree == tree

    def push(self, target):
        """It also undoes the edit, to see that this gives the same config back."""
        revision = revise(self.platform, self.running, target)
        self.become(revision.new)
        self.become(edits.applied(self.tree, revision.edit.undone()))
        assert self.tree == revision.old
        self.become(revision.new)
        assert not revise(self.platform, self.running, target).changes
        return revision
