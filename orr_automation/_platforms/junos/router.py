"""What Junos config says of the whole router: its ID, its decision process and its tunnels."""

from collections.abc import Iterator
from typing import Any

from orr_automation._model.settings import Decision, TieBreak
from orr_automation._model.values import FAMILIES, VPN_FAMILIES
from orr_automation._platforms.common.braced import lines
from orr_automation._platforms.common.junoslike.reading import Reader
from orr_automation._platforms.common.junoslike.sessions import Note
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.junos import routes
from orr_automation._platforms.junos.config import BGP
from orr_automation._reference import policy

CLUSTER_LIST_FIRST: tuple[TieBreak, ...] = ("cluster-list", "router-id", "peer-address")
SWITCHES: dict[str, tuple[str, Any]] = {
    "always-compare-med": ("always_compare_med", True),
    "cisco-non-deterministic": ("deterministic_med", False),
    "external-router-id": ("oldest_external", False),
    "as-path-ignore": ("ignore", ("as-path",)),
    "compare-cluster-length-before-originator-id": ("order", CLUSTER_LIST_FIRST),
}
"""Under `path-selection`: the field of `Decision` that each sets, and to what."""


def router_settings(reader: Reader, ignores_distance: bool) -> dict[str, Any]:
    config = reader.config
    switches: dict[str, Any] = {"oldest_external": bool(reader.asn or reader.roles)}
    for words in config.at(*BGP, "path-selection").statements():
        switches |= dict(SWITCHES[word] for word in words if word in SWITCHES)
        if not set(words) <= {*SWITCHES, "l2vpn-use-bgp-rules"}:
            reader.unmodelled.add(f"path-selection {' '.join(words)}")
    if ignores_distance:
        switches["ignore"] = (*switches.get("ignore", ()), "distance")
    for each in _resolution(config) if reader.sessions else ():
        reader.unmodelled.add(each)
    unknown: list[str] = []
    vrfs = dict(routes.vrfs(config, reader.policies, unknown))
    for text in unknown:
        reader.note(Note(text), (f for f in reader.policies.carried if f in VPN_FAMILIES))
    loopbacks = (a for each in reader.links[0] if each.loopback for a in each.addresses if "." in a)
    own = next(loopbacks, "").partition("/")[0]
    return {
        "router_id": config.value("routing-options", "router-id") or own,
        "decision": Decision(**switches),
        "vrfs": vrfs,
        "installs": _installs(reader),
    }


def tunnels(config: Tree) -> bool:
    """BGP takes a route in inet.3 before the IGP's, unless it is told where to look."""
    protocols = config.at("protocols")
    tables = config.at("routing-options", "resolution", "rib", "inet.0", "resolution-ribs")
    segments = (protocols.has(igp, "source-packet-routing") for igp in ("isis", "ospf"))
    labels = _runs_ldp(config) or protocols.has("mpls", "label-switched-path") or any(segments)
    return labels and (not tables or "inet.3" in tables)


def _runs_ldp(config: Tree) -> bool:
    listed = config.at("protocols", "ldp", "interface").values()
    return any("disable" not in each for each in listed)


def _resolution(config: Tree) -> Iterator[str]:
    """What gives a next hop another distance than the IGP's, or none."""
    protocols = config.at("protocols")
    if tunnels(config) and _runs_ldp(config) and not protocols.has("ldp", "track-igp-metric"):
        yield "protocols ldp without track-igp-metric, which puts every next hop at distance 1"
    for name, path in protocols.at("mpls", "label-switched-path").items():
        if metric := path.value("metric"):
            yield f"protocols mpls label-switched-path {name} metric {metric}"
    for table, settings in config.at("routing-options", "resolution", "rib").items():
        found = (each for each in lines(settings) if "import" in each.split()[0])
        yield from (f"routing-options resolution rib {table} {each}" for each in found)
    yield from (f"routing-options {w}" for w in config.at("routing-options") if w == "bgp-static")


def _installs(reader: Reader) -> bool:
    """A reflector off the path may keep all BGP routes out of its forwarding table by policy."""
    chain = [*reader.config.at("routing-options", "forwarding-table", "export")]
    used = {name: read.policy for name, read in reader.policies.used(chain).items()}
    samples = zip(("192.0.2.0/24", "100::/48"), FAMILIES, strict=True)
    tried = (policy.Attributes(p, f, "ibgp") for p, f in samples if f in reader.policies.carried)
    return {policy.run(chain, used, route).verdict for route in tried} != {"reject"}
