"""IOS XR config and state against Cisco's YANG models, which may not be bundled.

ORR_XR_YANG names a copy of `vendor/cisco/xr` from github.com/YangModels/yang.
"""

import os
import re
from functools import cache
from pathlib import Path

import pytest
from lxml import etree

from orr_automation._platforms.iosxr import state, syntax
from tests.conformance.network import Network
from tests.platforms.ioslike.edits import written
from tests.platforms.ioslike.support import examples, rendered
from tests.platforms.ioslike.test_device import STATE
from tests.standins import iosxr_state

ORR = "optimal-route-reflection"
ROOTS = (r"primary-(address|root)", r"secondary-(address|root)", r"tertiary-(address|root)")
_GROUP, _THREE = "(orr-group|optimal-route-reflection)-name", r"(\S+) (\S+)(?: (\S+))?(?: (\S+))?"
# A line, the node that it opens or sets below the node of its parent line, and a leaf for each
# of its values. Alternatives cover the rewrite of the models in 24.4.1.
LINES = [
    (r"router bgp (\S+)", "router/bgp/as", "as-number"),
    (r"router isis (\S+)", "router/isis/processes/process", "process-id"),
    (r"router ospf (\S+)", "router/ospf/processes/process", "process-name"),
    (r"router ospfv3 (\S+)", "router/ospfv3/processes/process", "process-name"),
    (r"router-id (\S+)", "router-id", "interface(-name)?"),
    (r"cluster-id (\S+)", "cluster-id", "(route-reflector-)?ip-address"),
    (r"maximum-paths ibgp (\d+)", "maximum-paths/ibgp", "[a-z-]*"),
    (r"maximum-paths ebgp (\d+)", "maximum-paths/ebgp", "[a-z-]*"),
    (
        r"network ([\d.]+)/(\d+) route-policy (\S+)",
        "networks/network",
        "(ip-)?address",
        "(address-prefix|prefix-length|masklength)",
        "route-policy",
    ),
    (r"aigp disable", "aigp/(enable/)?disable"),
    (r"neighbor-group (\S+)", "neighbor-groups/neighbor-group", "neighbor-group-name"),
    (r"area (\S+)", "areas/area", "area-id"),
    (r"address-family (\w+ unicast)", "address-families/address-family", "af-name"),
    (r"address-family (ipv.) (unicast)", "address-families/address-family", "af-name", "saf-name"),
    (r"bgp router-id (\S+)", "bgp/router-id", ""),
    (r"bgp cluster-id (\S+)", "bgp/cluster-id", "(route-reflector-)?ip-address"),
    (r"bgp confederation identifier (\S+)", "bgp/confederation/identifier", "(as)?"),
    (r"bgp confederation peers", "bgp/confederation/peers"),
    (r"(\d+)", "peer-as-number", ""),
    (rf"{ORR} ipv4 {_THREE}", f"{ORR}s?/(ipv4/orr-group|{ORR}-ipv4)", _GROUP, *ROOTS),
    (rf"{ORR} ipv6 {_THREE}", f"{ORR}s?/(ipv6/orr-group|{ORR}-ipv6)", _GROUP, *ROOTS),
    (
        r"optimal-route-reflection apply (\S+)",
        "optimal-route-reflections?/(applies/)?apply",
        "(orr-group-name|apply-string)",
    ),
    (
        r"optimal-route-reflection fallback-default-bestpath",
        "optimal-route-reflections?/fallback-default-bestpath",
    ),
    (
        rf"optimal-route-reflection (?=ORR){_THREE}",
        "optimal-route-reflection/orr-group",
        _GROUP,
        *ROOTS,
    ),
    (r"optimal-route-reflection (ORR\S+)", "optimal-route-reflection", ""),
    (
        r"additional-paths selection route-policy (\S+)",
        "additional-paths/selection/route-policy",
        "",
    ),
    (
        r"af-group \S+ address-family (ipv. unicast)",
        "af-groups/af-group/address-families/address-family",
        "af-name",
    ),
    (r"session-group (\S+)", "session-groups/session-group", "session-group-name"),
    (r"neighbor (\S+)", "neighbors/neighbor", "(neighbor-)?address"),
    (r"route-policy (\S+) in", "route-policy/in", ""),
    (r"route-policy (\S+) out", "route-policy/out", ""),
    (r"ebgp-multihop (\S+)", "ebgp-multihop", "maximum-hop-count"),
    (r"description (.+)", "description", ""),
    (r"mpls traffic-eng router-id (\S+)", "mpls/traffic-eng/router-id", "interface(-name)?"),
    (
        r"mpls traffic-eng level-2-only",
        "mpls/traffic-eng/((traffic-eng-)?level/)?(level-)?(two|2)-only",
    ),
]
VALUED = ("remote-as", "update-source", "weight", "use session-group", "use af-group")
"""Like the lines with no value, these are named in the models word for word."""


def folder(release):
    if "ORR_XR_YANG" not in os.environ:
        pytest.skip("ORR_XR_YANG does not name a folder of Cisco's YANG models")
    return Path(os.environ["ORR_XR_YANG"]) / release.replace(".", "")


@cache
def schema(release, *modules):
    """The type of each data node, or none, by path; and the named types."""
    from pyang import context, repository, yang_parser

    parsing = context.Context(repository.FileRepository(use_env=False))
    names = (*(f"Cisco-IOS-XR-{name}" for name in (*modules, "types")), "ietf-inet-types")
    files = (folder(release) / f"{name}.yang" for name in names)
    parsed = [yang_parser.YangParser().parse(parsing, f.name, f.read_text()) for f in files]

    def nodes(statement, path, groupings):
        groupings = groupings | {each.arg: each for each in statement.search("grouping")}
        for inner in statement.substmts:
            if inner.keyword in ("container", "list", "leaf", "leaf-list"):
                yield f"{path}/{inner.arg}", inner.search_one("type")
                yield from nodes(inner, f"{path}/{inner.arg}", groupings)
            elif inner.keyword in ("choice", "case"):
                yield from nodes(inner, path, groupings)
            elif inner.keyword == "uses" and inner.arg in groupings:
                yield from nodes(groupings[inner.arg], path, groupings)

    shared = {each.arg: each for module in parsed for each in module.search("grouping")}
    types = {each.arg: each for module in parsed[::-1] for each in module.search("typedef")}
    return dict(node for module in parsed for node in nodes(module, "", shared)), types


def fits(value, kind, types):
    if kind.arg == "union":
        return any(fits(value, member, types) for member in kind.search("type"))
    if kind.arg == "enumeration":
        return value.replace(" ", "-") in {each.arg for each in kind.search("enum")}
    if kind.arg.startswith("uint") and not (
        value.isdigit() and int(value) < 2 ** int(kind.arg[4:])
    ):
        return False
    for word, number in (("range", int), ("length", len)):
        for limit in kind.search(word):
            spans = (span.split("..") for span in limit.arg.split("|"))
            if not any(int(span[0]) <= number(value) <= int(span[-1]) for span in spans):
                return False
    patterns = (re.sub(r"\\p\{.\}", r"\\w", each.arg) for each in kind.search("pattern"))
    named = types.get(kind.arg.rpartition(":")[2])
    return all(re.fullmatch(pattern, value) for pattern in patterns) and (
        named is None or fits(value, named.search_one("type"), types)
    )


def readings(line):
    found = [(m, rest) for pattern, *rest in LINES if (m := re.fullmatch(pattern, line))]
    if found:
        return [(node, list(zip(leaves, m.groups(), strict=True))) for m, (node, *leaves) in found]
    words, _, value = line.rpartition(" ")
    if words in VALUED:
        return [(words.replace(" ", "/"), [("", value)])]
    return [(line.replace(" ", "/"), [])]


@cache
def node_of(release, statement):
    """The path of the node that a statement sets, if it has one and its values fit."""
    nodes, types = schema(release, f"um-router-{statement[0].split()[1]}-cfg")
    parent = node_of(release, statement[:-1]) if statement[1:] else ""
    below = {path: kind for path, kind in nodes.items() if path.startswith(f"{parent}/")}

    def holds(path, leaf, value):
        leaves = (kind for p, kind in below.items() if re.fullmatch(f"{path}/?{leaf}", p))
        return value is None or any(kind and fits(value, kind, types) for kind in leaves)

    for node, values in readings(statement[-1]):
        for path in filter(re.compile(f"{parent}/{node}").fullmatch, below):
            if all(holds(path, *value) for value in values):
                return path
    return None


def config_for(release, design, router):
    routers = {n: r.model_copy(update={"release": release}) for n, r in design.routers.items()}
    groups = {
        name: group.model_copy(
            update={"select": group.select.model_copy(update={"fallback": False})}
        )
        for name, group in design.groups.items()
        if release == "7.2.1" and group.select
    }
    changes = {"routers": routers, "groups": design.groups | groups}
    return syntax.parse(rendered(design.model_copy(update=changes), router))


@pytest.mark.parametrize("release", ["7.2.1", "7.3.1", "7.9.1", "7.11.2", "24.4.1", "26.2.1"])
def test_rendered_config(release):
    statements = {
        statement
        for design, router in examples("iosxr").values()
        for statement in config_for(release, design, router).walk()
        if statement[0].startswith("router ")
    }
    assert len(statements) > 100
    assert sorted(each for each in statements if not node_of(release, each)) == []


@pytest.mark.parametrize("release", ["7.2.1", "7.11.2", "26.2.1"])
def test_edits(release, tmp_path):
    folder(release)
    added = written(Network("iosxr", tmp_path), release)
    statements = {each for each in added if re.match("router (bgp|ospf)", each[0])}
    assert len(statements) > 50
    assert sorted(each for each in statements if not node_of(release, each)) == []


def test_what_ipv6_needs_of_the_igp():
    feed = ("router ospfv3 1", "distribute link-state")
    assert (bool(node_of("24.4.1", feed)), bool(node_of("26.2.1", feed))) == (False, True)
    assert node_of(
        "7.11.2", ("router isis 1", "address-family ipv6 unicast", "router-id Loopback0")
    )


IPV4 = "address-family ipv4 unicast"


@pytest.mark.parametrize(
    ("release", "lines"),
    [
        ("7.2.1", ["optimal-route-reflection ipv4 ORR__a 10.0.0.1"]),
        ("7.2.1", [IPV4, "optimal-route-reflection fallback-default-bestpath"]),
        ("7.3.1", ["neighbor 10.0.0.1", IPV4, "additional-paths send"]),
        ("7.11.2", ["optimal-route-reflection ipv6 ORR__a 10.0.0.1"]),
        ("7.11.2", [f"optimal-route-reflection ipv4 ORR__{'a' * 28} 10.0.0.1"]),
        ("7.11.2", ["neighbor 10.0.0.1", "route-reflector-client"]),
        ("7.11.2", ["neighbor 10.0.0.1", "ebgp-multihop 256"]),
        ("7.11.2", ["bgp bestpath compare-router-id"]),
    ],
)
def test_the_check_rejects(release, lines):
    assert node_of(release, ("router bgp 64500", *lines[:-1]))
    assert node_of(release, ("router bgp 64500", *lines)) is None


@pytest.mark.parametrize("release", ["7.5.1", "7.11.2", "26.2.1"])
def test_state_that_is_asked_for_and_that_the_stand_in_gives(release):
    served = STATE.model_copy(update={"active_roots": {"10.0.0.1": None, "2001:db8::1": "::2"}})
    for model, documents in {
        "ipv4-bgp-oper": (state.NEIGHBORS, iosxr_state.neighbors(served)),
        "orrspf-oper": (state.ROOTS, iosxr_state.roots(served)),
    }.items():
        nodes, types = schema(release, model, f"{model}-sub1")
        for element in (each for text in documents for each in etree.fromstring(text).iter()):
            chain = reversed([element, *element.iterancestors()])
            kind = nodes["".join(f"/{etree.QName(each).localname}" for each in chain)]
            assert not element.text or fits(element.text, kind, types)
