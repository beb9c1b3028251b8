import pytest

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.frr import PLATFORM
from tests.labs import live_lab, wait_until
from tests.platforms.frr.live import device_for
from tests.support import FIXTURES, intent

OSPF, ISIS = ((FIXTURES / "frr" / f"{igp}.txt").read_text() for igp in ("ospf", "isis"))
# Synthetic: names that are cut alike, a fragment, a purged LSP, a one-way and an unusable link.
SYNTHETIC = """\
2      0000.0000.0002 amsterdam-core-2
     * 0000.0000.0001 amsterdam-core-1
Area core:
IS-IS Level-2 link-state database:
LSP ID                  PduLen  SeqNumber   Chksum  Holdtime  ATT/P/OL
amsterdam-core.00-00 *    101   0x00000004  0x04fb    1100    0/0/0
  Area Address: 49.0001
  Hostname: amsterdam-core-1
  IPv4 Interface Address: 10.0.0.1
  Extended IP Reachability: 10.0.0.1/32 (Metric: 10)
  Extended IP Reachability: 10.0.0.9/32 (Metric: 30)
  IPv6 Reachability: 2001:db8::1/128 (Metric: 10)

amsterdam-core.00-01 *     51   0x00000004  0x04fb    1100    0/0/0
  Extended Reachability: 0000.0000.0002.00 (Metric: 20)
    Local Interface IP Address(es): 192.0.2.1

amsterdam-core.00-00       92   0x00000002  0xdd07    1104    0/0/0
  Area Address: 49.0001
  Hostname: amsterdam-core-2
  Extended Reachability: 0000.0000.0001.00 (Metric: 16777215)

0000.0000.0003.00-00       27   0x00000002  0x0000    (42)    0/0/0

    4 LSPs
"""


def links(database):
    """Routers by the last digit of their ID."""
    names = {node.id: "LAN" if node.pseudonode else node.id[-1] for node in database.nodes}
    return {
        (names[node.id], node.area): sorted((names[far], cost) for far, cost in node.adjacencies)
        for node in database.nodes
    }


@pytest.mark.parametrize(
    ("text", "area", "from_a"), [(OSPF, "1", (65535, 65535)), (ISIS, "49.0001", (1, 4))]
)
def test_lans_parallel_links_areas_and_overload(text, area, from_a):
    (database,) = PLATFORM.read_link_state(text)
    assert links(database) == {
        ("1", "0"): [("2", cost) for cost in from_a],
        ("2", "0"): [("1", 4), ("1", 7), ("LAN", 2)],
        ("3", "0"): [("LAN", 2)],
        ("LAN", "0"): [("2", 0), ("3", 0)],
        ("3", area): [("4", 3)],
        ("4", area): [("3", 3)],
    }
    assert [node.router_id for node in database.nodes if node.overload] == ["10.0.0.1"]
    loopbacks = {(node.router_id, address) for node in database.nodes for address in node.loopbacks}
    assert loopbacks == {(f"10.0.0.{n}", f"10.0.0.{n}") for n in "1234"}


def test_isis_fragments_names_and_one_way_links():
    (database,) = PLATFORM.read_link_state(SYNTHETIC)
    assert links(database) == {("1", "0"): [("2", 20)], ("2", "0"): []}
    assert [node.hostname for node in database.nodes] == ["amsterdam-core-1", "amsterdam-core-2"]
    assert database.nodes[0].loopbacks == ("10.0.0.1", "2001:db8::1")
    assert (database.instance, database.not_understood, database.missing) == ("core", (), ())


def test_an_aged_out_lsa_is_no_router():
    (database,) = PLATFORM.read_link_state(OSPF.replace("LS age: 23", "LS age: 3600", 1))
    assert "10.0.0.1" not in {node.id for node in database.nodes}


@pytest.mark.parametrize(
    "text",
    [
        OSPF[: OSPF.index("TOS 0 Metric: 4")],
        OSPF[: OSPF.rindex("Attached Router")],
        ISIS[: ISIS.rindex("vm.02-00")],
        ISIS[ISIS.index("Area lab") :],
        ISIS.replace("(Metric: 7)", "(Metric: x)"),
    ],
    ids=["in a link", "in a LAN", "in a level", "no hostnames", "bad metric"],
)
def test_part_of_a_database_is_unchecked(text):
    with pytest.raises(UncheckedError):
        PLATFORM.read_link_state(text)


def test_lans_without_their_lsas_are_missing():
    (database,) = PLATFORM.read_link_state(OSPF.partition("c# show ip ospf database network")[0])
    assert database.missing == (("0", "lan-100.64.0.18"),)


def test_other_vendors_output_is_left_alone():
    assert PLATFORM.read_link_state(OSPF.replace("(10.0.0.3)", "(10.0.0.3) (Process ID 1)")) == ()


@pytest.mark.live
def test_reads_a_running_ospf(tmp_path):
    with live_lab(intent("a-b:5/9", platform="frr"), [], tmp_path / "lab", "ospf") as lab:
        expected = [{("1", "0"): [("2", 5)], ("2", "0"): [("1", 9)]}]
        wait_until(lambda: [*map(links, device_for(lab, "a").link_state())] == expected)
