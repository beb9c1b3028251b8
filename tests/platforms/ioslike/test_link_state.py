import json
import re

import pytest

from orr_automation._model.discovered import Advertised, IgpNode, LinkStateDatabase
from orr_automation._model.errors import UncheckedError
from orr_automation._platforms import platform_named
from tests.platforms.ioslike.support import PLATFORMS, connected, stand_in
from tests.support import FIXTURES, shared

XR = platform_named("iosxr")
DATABASES = {
    "isis": LinkStateDatabase(
        "isis",
        (
            IgpNode("a", "49.0001", (("c", 7),), hostname="a"),
            IgpNode(
                *("a", "0", (("b", 10), ("b", 20), ("b.01", 5)), False, "a", "10.0.0.1"),
                ("10.0.0.1",),
                prefixes=(Advertised("10.0.0.1/32", 10), Advertised("10.0.0.3/32", 17)),
            ),
            IgpNode(
                *("b", "0", (("a", 30),), False, "b", None, ("10.0.0.2", "2001:db8::2"), True),
                prefixes=(Advertised("10.0.0.2/32"), Advertised("2001:db8::2/128")),
            ),
            IgpNode("b.01", "0", (("a", 0), ("b", 0)), pseudonode=True),
        ),
        "CORE",
        missing=(("49.0001", "c"),),
        has_externals=True,
    ),
    "ospf": LinkStateDatabase(
        "ospf",
        (
            IgpNode(
                "10.0.0.1",
                "1",
                (("10.0.0.2", 10), ("lan-10.2.0.1", 5)),
                router_id="10.0.0.1",
                loopbacks=("10.0.0.1",),
                prefixes=(Advertised("10.0.0.1/32", 1), Advertised("10.2.0.0/24", 5)),
            ),
            IgpNode("10.0.0.2", "1", (("10.0.0.1", 65535),), router_id="10.0.0.2", overload=True),
            IgpNode("lan-10.2.0.1", "1", (("10.0.0.1", 0), ("10.0.0.4", 0)), pseudonode=True),
        ),
        "1",
        missing=(("1", "10.0.0.4"),),
    ),
}


def synthetic(name, protocol):
    return (FIXTURES / name / f"synthetic-{protocol}.txt").read_text()


@pytest.mark.parametrize("protocol", DATABASES)
@pytest.mark.parametrize("name", PLATFORMS)
def test_each_platform_reads_its_own_output_only(name, protocol):
    for reader in PLATFORMS:
        found = platform_named(reader).read_link_state(synthetic(name, protocol))
        assert found == ((DATABASES[protocol],) if reader == name else ())


@pytest.mark.parametrize("name", PLATFORMS)
def test_from_a_router(name, tmp_path):
    ospf = "show ip ospf database" if name == "eos" else "show ospf vrf all-inclusive database"
    with stand_in(name, tmp_path) as router, connected(router) as device:
        assert device.link_state() == ()
        router.configure("router isis CORE\nexit\nrouter ospf 1")
        with pytest.raises(UncheckedError):
            device.link_state()
        router.outputs["show isis database detail"] = synthetic(name, "isis")
        router.outputs[f"{ospf} router"] = synthetic(name, "ospf")
        router.outputs[f"{ospf} network"] = ""
        assert device.link_state() == tuple(DATABASES.values())


@pytest.mark.parametrize(
    ("name", "protocol", "before"),
    [
        ("iosxr", "isis", " Total Level-2"),
        ("iosxr", "isis", "b.01-00"),
        ("iosxr", "isis", "a.00-00             * 0x00000001   0x1111        900  /*            0"),
        *(
            (name, "ospf", before)
            for name in PLATFORMS
            for before in (
                "Link connected to: a Transit",
                "TOS 0 Metrics: 65535",
                "Attached Router: 10.0.0.4",
                "Link State ID: 10.0.0.2",
            )
        ),
    ],
)
def test_cut_off_output(name, protocol, before):
    text = synthetic(name, protocol)
    with pytest.raises(UncheckedError, match="cut off"):
        platform_named(name).read_link_state(text[: text.index(before)])


@pytest.mark.parametrize("name", PLATFORMS)
def test_two_isis_routers_of_one_name_are_told(name):
    text = synthetic(name, "isis").replace("b.00-00", "a.00-00")
    (database,) = platform_named(name).read_link_state(text)
    assert database.not_understood == ("two system IDs are named a, and are taken for one router",)


def test_the_links_of_an_odd_eos_lsp_do_not_go_to_the_one_before():
    text = synthetic("eos", "isis").replace("<DBOverload>", "DBOverload")
    with pytest.raises(UncheckedError, match="LSP is not understood"):
        platform_named("eos").read_link_state(text)


EXTERNAL = """
  LS age: 608
  LS Type: AS External Link
  Link State ID: 192.0.2.0 (External Network Number)
  Advertising Router: 10.0.0.2
  Length: 36
  Network Mask: /30
        Metric Type: 2 (Larger than any link state path)
        TOS: 0
        Metric: 20
        Forward Address: 0.0.0.0
        External Route Tag: 0
"""


@pytest.mark.parametrize("name", PLATFORMS)
def test_an_external_lsa(name):
    text = synthetic(name, "ospf")
    banner = next(line for line in text.splitlines() if "OSPF Router with" in line)
    text += f"{banner}\n  Type-5 AS External Link States\n{EXTERNAL}"
    (database,) = platform_named(name).read_link_state(text)
    assert database.nodes[1].prefixes == (Advertised("192.0.2.0/30", 20, "2"),)


@pytest.mark.parametrize("name", PLATFORMS)
@pytest.mark.parametrize(("line", "counts"), [("Colour: red", False), ("Reverse metric: 5", True)])
def test_an_unknown_line_counts_if_it_may_change_costs(name, line, counts):
    text = re.sub(r"( *)Hostname: +b\n", rf"\g<0>\1{line}\n", synthetic(name, "isis"))
    (database,) = platform_named(name).read_link_state(text)
    assert database.not_understood == (f"b: {line}",) * counts


def captured(name):
    (database,) = XR.read_link_state(shared(f"data/captures/iosxr/{name}.txt").read_text())
    expected = json.loads(shared(f"data/captures/iosxr/{name}.expected.json").read_text())
    return database, expected


@pytest.mark.parametrize(
    ("name", "area", "neighbors"),
    [
        ("isis_database_detail_1", "49.0002", "extended_is_neighbor"),
        ("isis_database_detail_6", None, "mt_is_neighbor"),
    ],
)
def test_captured_isis(name, area, neighbors):
    database, expected = captured(name)
    assert database.not_understood == ()
    assert {
        (node.area, node.id): (set(node.adjacencies), node.hostname, node.overload)
        for node in database.nodes
    } == {
        (area if number == "1" else "0", lsp_id[:-3].removesuffix(".00")): (
            {(to.removesuffix(".00"), link["metric"]) for to, link in lsp[neighbors].items()},
            lsp.get("hostname"),
            bool(lsp["lsp"]["overload_bit"]),
        )
        for number, level in expected["instance"][database.instance]["level"].items()
        for lsp_id, lsp in level["lspid"].items()
    }


def lsas(expected, instance, kind):
    areas = expected["vrf"]["default"]["address_family"]["ipv4"]["instance"][instance]["areas"]
    return areas["0.0.0.0"]["database"]["lsa_types"][kind]["lsas"].values()


def test_captured_ospf_routers():
    database, expected = captured("ospf_database_router")
    wanted = {}
    for lsa in lsas(expected, "mpls1", "1"):
        links = lsa["ospfv2"]["body"]["router"]["links"].values()
        lans = [link for link in links if link["type"] == "transit network"]
        hosts = [link for link in links if link["link_data"] == "255.255.255.255"]
        wanted[lsa["lsa_id"]] = (
            {(f"lan-{link['link_id']}", link["topologies"]["0"]["metric"]) for link in lans},
            {link["link_id"] for link in hosts},
        )
    assert {n.id: (set(n.adjacencies), set(n.loopbacks)) for n in database.nodes} == wanted


def test_captured_ospf_networks():
    database, expected = captured("ospf_database_network")
    assert {node.id: {router for router, _ in node.adjacencies} for node in database.nodes} == {
        f"lan-{lsa['lsa_id']}": set(lsa["ospfv2"]["body"]["network"]["attached_routers"])
        for lsa in lsas(expected, "1", "2")
    }


def test_captured_terminal_log_of_ios_which_has_the_same_layout():
    log = shared("data/captures/ios/ospf_database_demo.txt").read_text()
    (database,) = XR.read_link_state(log)
    assert {node.area for node in database.nodes} == {"0", "1", "2"}
    assert sum(not node.pseudonode for node in database.nodes) == log.count("Type: Router Links")
    assert sum(node.pseudonode for node in database.nodes) == log.count("Type: Network Links")
    links = ("a Transit Network", "another Router", "Attached Router")
    assert sum(len(node.adjacencies) for node in database.nodes) == sum(map(log.count, links))
