"""Intents and connections for the tests of Junos and SR OS."""

from contextlib import contextmanager, suppress

from napalm import get_network_driver

from orr_automation._platforms import platform_named
from orr_automation._platforms.common.editing import revise
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.deployment import deployment_of
from orr_automation._platforms.junos.device import JunosDevice
from orr_automation._reference import policy
from tests.standins import junos, sros
from tests.support import PREFIX, cluster, intent

STANDINS = {"junos": junos, "sros": sros}
# gw1 10.0.0.1, gw2 .2, pe1 .3, pe2 .4, pe3 .5, rr1 .6, rr2 .7
LINKS = "rr1-gw1:10 rr2-gw2:10 gw1-gw2:50/60 pe1-gw1:10 pe2-gw2:10 pe3-pe2:5 rr1-rr2:10"
ROUTERS = ("gw1", "gw2", "pe1", "pe2", "pe3", "rr1", "rr2")
WEST = {"clients": ["pe1"], "select": {"by": "root", "roots": ["pe1", "gw1"]}, "add_path": 2}
EAST = {"clients": ["pe2", "pe3"], "select": {"by": "client"}}


def core(platform, clients="gw1 gw2 pe1 pe2 pe3", routers=None, **keys):
    keys = {"groups": {"west": WEST, "east": EAST}, "reflector_add_path": 4} | keys
    clusters = {"core": cluster("rr1 rr2", clients, cluster_id="10.0.0.100")}
    return intent(LINKS, routers, platform, clusters=clusters, **keys)


def enforced(platform):
    """The reflectors are Junos, since SR OS cannot send all paths."""
    select = {"by": "policy", "gateways": ["gw2", "gw1"], "enforce": "client"}
    routers = {"rr1": {"platform": "junos"}, "rr2": {"platform": "junos"}}
    routers["pe1"] = {"prefer_external": True}
    return core(platform, routers=routers, groups={"west": {"clients": ["pe1"], "select": select}})


def dual_stack(platform):
    routers = {name: {"loopback6": f"2001:db8::{i}"} for i, name in enumerate(ROUTERS, 1)}
    west = WEST | {"families": ["ipv4"]}
    if platform == "junos":
        west = WEST | {
            "add_path": "all",
            "add_path_prefixes": ["203.0.113.0/24", "2001:db8:f::/48"],
        }
    return core(platform, "pe1", routers, groups={"west": west})


def confederation(platform):
    members = {65001: ["a", "b"], 65002: ["c"]}
    parts = {"members": members, "sessions": [{"a": "b", "b": "c"}], "add_path": 2}
    return intent("a-b:1 b-c:1", None, platform, confederation=parts)


def exchange(platform):
    """The route server is Junos, since SR OS cannot be one."""
    members = {
        "m1": {"asn": 64501, "deny_from": ["m2"], "add_path": "all"},
        "m2": {"asn": "65000.100"},
        "m3": {"asn": 64503, "prefer": ["m2", "m1"]},
    }
    routers = {"rs": {"platform": "junos"}, "m1": {}, "m2": {}, "m3": {}}
    ix = {"servers": ["rs"], "members": members, "import_filter": "TRANSIT-IN"}
    return intent("", routers, platform, exchanges={"ix": ix})


def rendered(design, router="rr1"):
    return deployment_of(design).render([router])[router]


# By the name of its golden config: how to make the intent, and the router.
EXAMPLES = {
    "reflector": (core, "rr1"),
    "dual-stack": (dual_stack, "rr1"),
    "enforcing-client": (enforced, "pe1"),
    "confederation-border": (confederation, "b"),
    "exchange-member": (exchange, "m3"),
}


def examples(platform):
    chosen = EXAMPLES | ({"route-server": (exchange, "rs")} if platform == "junos" else {})
    return {name: rendered(make(platform), router) for name, (make, router) in chosen.items()}


@contextmanager
def connected(router, password=None, **options):
    """A device on the unmodified NAPALM driver."""
    host, platform = router.host, platform_named(router.platform)
    given = host["connection_options"]["napalm"]["extras"]["optional_args"] | {"port": host["port"]}
    options = platform.driver_options(given | options)
    driver = get_network_driver(platform.driver)(
        host["hostname"], host["username"], password or host["password"], 20, options
    )
    platform.open(driver, options)
    try:
        yield platform.device(driver)
    finally:
        with suppress(Exception):
            driver.close()


def load(device, config):
    """Stage the running config with this text merged in."""
    platform = platform_named("junos" if isinstance(device, JunosDevice) else "sros")
    old = platform.parse(device.running())
    new = old.clone()
    new.merge(platform.parse(config) if config else Tree())
    return device.load(old, new)


def push(device, config):
    diff = load(device, config)
    device.commit(None)
    return diff


def revised(config, design, router="rr1"):
    """The revision, once it is seen that a second would change nothing."""
    deployment = deployment_of(design)
    deployment.require_supported()
    platform, target = deployment.platform(router), deployment.targets[router]
    revision = revise(platform, config, target)
    if revision.changes:
        assert not revise(platform, platform.text(revision.new), target).changes
    return revision


def verdict(speaker, chain, prefix=PREFIX, protocol="ibgp", family="ipv4", **attributes):
    """The route as these policies leave it; none if they reject it."""
    attributes["communities"] = frozenset(attributes.get("communities", ()))
    route = policy.Attributes(prefix, family, protocol, **attributes)
    done = policy.run(chain or (), speaker.policies, route)
    return None if done.verdict == "reject" else done.route
