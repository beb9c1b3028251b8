"""ORR groups: the roots from which a reflector chooses for a client."""

import re
from ipaddress import ip_address

from orr_automation._model.speaker import View
from orr_automation._model.values import FAMILIES
from orr_automation._platforms.common.profiles import MARK
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.iosxr.syntax import rows_of

ORR = "optimal-route-reflection"
FALLBACK = f"{ORR} fallback-default-bestpath"
ROOTS = f"prefix-set {MARK}ROOTS"
_OWN = re.compile(rf"{MARK}(\d+\.\d+\.\d+\.\d+)-V[46]")


def root_ids(config: Tree) -> dict[str, str]:
    """The IPv4 loopback of each IPv6 root, which orr notes in a prefix set."""
    listed = re.findall(r"# router ID (\S+)\n(\S+)/128", "\n".join(rows_of(config, ROOTS)))
    return {address: router_id for router_id, address in listed}


def definitions(bgp: Tree, heading: str) -> dict[str, Words]:
    """Where each group that a family has is defined: in it, or under `router bgp` and applied."""
    table = bgp.at(heading)
    shared = {
        rest.split()[0]: (f"{ORR} {family} {rest}",)
        for family in FAMILIES
        for rest in bgp.starting(f"{ORR} {family}")
    }
    found: dict[str, Words] = {}
    for rest in table.starting(ORR):
        name, _, more = rest.partition(" ")
        if name == "apply" and more in shared:
            found[more] = shared[more]
        elif name != "apply" and more:
            found[name] = (heading, f"{ORR} {rest}")
    return found


def roots_in(definition: Words) -> tuple[str, ...]:
    """Raises `ValueError` if the group has more than roots."""
    words = definition[-1].split()[2 if len(definition) > 1 else 3 :]
    if not words:
        raise ValueError(definition[-1])
    return tuple(str(ip_address(word)) for word in words)


def view_of(name: str, roots: tuple[str, ...], fallback: bool, ids: dict[str, str]) -> View:
    """orr names the group of a client that is its own root after that client."""
    if (
        (own := _OWN.fullmatch(name))
        and len(roots) == 1
        and (":" in roots[0] or roots[0] == own[1])
    ):
        return View("client", (own[1],))
    return View("root", tuple(ids.get(root, root) for root in roots), fallback)
