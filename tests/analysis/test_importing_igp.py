"""What import makes of IGP databases, and of logs that hold more than a config."""

from dataclasses import replace
from textwrap import indent

import pytest
import yaml

from orr_automation import InputError, import_intent
from orr_automation._analysis.importing import reconstruct
from orr_automation._analysis.importing.routers import Source
from orr_automation._model.discovered import Advertised, IgpNode, LinkStateDatabase
from orr_automation._platforms import platform_named
from tests.support import FIXTURES, shared

ANYCAST = "10.255.0.1"


def node(number, links, *loopbacks, area="0", ids="10.0.0.{}", **keys):
    """A synthetic router `r<number>`. `links` maps the numbers of its neighbours to metrics."""
    adjacencies = tuple((ids.format(other), metric) for other, metric in links.items())
    keys = {"hostname": f"r{number}", "router_id": f"10.0.0.{number}"} | keys
    return IgpNode(ids.format(number), area, adjacencies, loopbacks=loopbacks, **keys)


def rebuilt(protocol, *databases):
    data, findings = reconstruct({}, [LinkStateDatabase(protocol, nodes) for nodes in databases])
    return data, [line for finding in findings for line in finding.details]


@pytest.mark.parametrize("keys", [{}, {"router_id": None}], ids=["router IDs", "none"])
def test_an_anycast_address_does_not_make_two_routers_one(keys):
    nodes = (
        node(1, {2: 5}, ANYCAST, "10.0.0.1", **keys),
        node(2, {1: 5, 3: 7}, "10.0.0.2", **keys),
        node(3, {2: 7}, ANYCAST, "10.0.0.3", **keys),
    )
    data, _ = rebuilt("isis", nodes)
    loopbacks = {name: router["loopback"] for name, router in data["routers"].items()}
    assert loopbacks == {"r1": "10.0.0.1", "r2": "10.0.0.2", "r3": "10.0.0.3"}
    assert [tuple(link.values()) for link in data["igp"]["links"]] == [
        ("r1", "r2", 5),
        ("r2", "r3", 7),
    ]


def test_nor_does_it_across_the_databases_of_two_areas():
    one = node(1, {2: 5}, ANYCAST, area="1"), node(2, {1: 5}, area="1")
    other = node(3, {4: 5}, ANYCAST, area="2"), node(4, {3: 5}, area="2")
    assert list(rebuilt("ospf", one, other)[0]["routers"]) == ["r1", "r2", "r3", "r4"]


def test_a_link_that_two_vendors_name_differently_is_one_link():
    by_name = node(1, {2: 5}, ids="r{}"), node(2, {1: 9}, ids="r{}")
    by_system = (
        IgpNode("0000.0000.000b", "0", (("0000.0000.000a", 5),), router_id="10.0.0.1"),
        IgpNode("0000.0000.000a", "0", (("0000.0000.000b", 9),), router_id="10.0.0.2"),
    )
    data, remarks = rebuilt("isis", by_name, by_system)
    assert data["igp"]["links"] == [{"a": "r1", "b": "r2", "metric": 5, "reverse_metric": 9}]
    assert remarks == []


@pytest.mark.parametrize("later", [{2: 50, 3: 1}, {3: 1}], ids=["metric", "link gone"])
def test_databases_that_disagree_are_reported(later):
    rest = node(2, {1: 5}), node(3, {1: 1})
    _, remarks = rebuilt("ospf", (node(1, {2: 5, 3: 1}), *rest), (node(1, later), *rest))
    assert remarks == [
        "IGP: the databases differ on the links of r1 in area 0; each has its lowest metric"
    ]


@pytest.mark.parametrize(("home", "stated"), [("0", None), ("1", "1")])
def test_a_border_router_keeps_the_area_of_its_loopback(home, stated):
    ends = {"0": {2: 5}, "1": {3: 5}}
    border = (node(1, ends[a], *["10.0.0.1"] * (a == home), area=a) for a in ends)
    others = node(2, {1: 5}, "10.0.0.2"), node(3, {1: 5}, "10.0.0.3", area="1")
    routers = rebuilt("ospf", (*border, *others))[0]["routers"]
    assert [router.get("area") for router in routers.values()] == [stated, None, None]


SAVED = {
    "frr": ("r1# ", "operator.conf", "ospf.txt"),
    "junos": ("operator@r1> ", "synthetic_reflector.txt", "synthetic_isis.txt"),
    "eos": ("r1#", "synthetic-running.txt", "synthetic-ospf.txt"),
    "iosxr": ("RP/0/RP0/CPU0:r1#", "synthetic-running.txt", "synthetic-isis.txt"),
    "sros": ("A:admin@r1# ", "rr_config_mdcli.txt", "isis_state.json"),
}


def saved(platform):
    folder = shared("data/captures/sros") if platform == "sros" else FIXTURES / platform
    prompt, *names = SAVED[platform]
    return [f"{prompt}show it\n{(folder / name).read_text()}\n{prompt}\n" for name in names]


def imported(folder, platform, topology=None, **texts):
    (folder / platform).mkdir(parents=True)
    for name, text in texts.items():
        (folder / platform / f"{name}.log").write_text(text, encoding="utf-8")
    import_intent(folder / "i.yaml", files=[folder / platform], topology=topology)
    return (folder / "i.yaml").read_text(encoding="utf-8")


@pytest.mark.parametrize("platform", SAVED)
def test_a_log_gives_what_its_clean_parts_give(platform, tmp_path):
    config, database = saved(platform)
    apart = imported(tmp_path / "apart", platform, r1=config, igp=database)
    assert {"clusters", "igp"} <= yaml.safe_load(apart).keys()
    assert imported(tmp_path / "one", platform, r1=config + database) == apart
    assert imported(tmp_path / "other", platform, r1=database + config) == apart
    pasted = (config + database).replace(" ", "\N{NO-BREAK SPACE}")
    assert imported(tmp_path / "pasted", platform, r1=pasted) == apart


def test_a_config_that_is_cut_off_beside_a_database_is_refused(tmp_path):
    config, database = saved("iosxr")
    with pytest.raises(InputError, match=r"r1\.log: .*cut off"):
        imported(tmp_path, "iosxr", r1=database + config.rpartition("\nend")[0])


@pytest.mark.parametrize("platform", ["eos", "iosxr"])
def test_an_indented_config_is_the_same_config(platform, tmp_path):
    config = saved(platform)[0]
    plain = imported(tmp_path / "plain", platform, r1=config)
    assert imported(tmp_path / "indented", platform, r1=indent(config, "    ")) == plain


def test_two_routers_in_one_file_are_not_merged(tmp_path):
    config = "hostname r{0}\nrouter bgp 1\n   router-id 10.0.0.{0}\n"
    with pytest.raises(InputError, match=r"both\.log: .*r1 and r2"):
        imported(tmp_path, "eos", both=config.format(1) + config.format(2))


def test_a_database_without_its_area_is_refused(tmp_path):
    text = (FIXTURES / "iosxr/synthetic-ospf.txt").read_text()
    with pytest.raises(InputError, match=r"igp\.log: .*area"):
        imported(tmp_path, "iosxr", igp=text.replace("Router Link States (Area 1)", ""))


def test_a_topology_replaces_only_the_links(tmp_path):
    (tmp_path / "links.csv").write_text("a,b,metric\na,b,1\n")
    text = imported(tmp_path, "iosxr", tmp_path / "links.csv", igp=saved("iosxr")[1])
    igp = {"protocol": "isis", "instance": "CORE", "topology": {"file": "links.csv"}}
    written = yaml.safe_load(text)["igp"]
    assert {each["at"] for each in written.pop("prefixes")} == {"a", "b"}
    assert written == igp


@pytest.mark.parametrize("name", ["frr/rr1.ams.conf.gz", "rr1.ams.FRR.txt", "FRR/rr1.ams.conf"])
def test_a_file_names_its_router_and_platform(name, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(saved("frr")[0])
    import_intent(tmp_path / "i.yaml", files=[tmp_path / name])
    routers = yaml.safe_load((tmp_path / "i.yaml").read_text())["routers"]
    assert routers["rr1.ams"]["platform"] == "frr"


def test_a_neighbour_is_missed_only_if_no_database_has_it():
    one = LinkStateDatabase("ospf", (node(1, {2: 5}),), missing=(("0", "10.0.0.2"),))
    other = LinkStateDatabase("ospf", (node(2, {1: 5}),))
    (entry,) = reconstruct({}, [one])[0]["unmodelled"]
    assert "no database describes the neighbours 10.0.0.2" in entry["text"]
    assert not reconstruct({}, [one, other])[0].get("unmodelled")


def test_another_ipv6_topology_withholds_only_ipv6():
    database = LinkStateDatabase("isis", (node(1, {2: 5}), node(2, {1: 5})), ipv6_differs=True)
    (entry,) = reconstruct({}, [database])[0]["unmodelled"]
    assert list(entry["families"]) == ["ipv6"]


def test_what_level_2_repeats_belongs_to_the_router_in_level_1():
    link = Advertised("192.0.2.0/30", 10)
    level_1 = node(1, {2: 5}, area="49.0001", prefixes=(link,)), node(2, {1: 5}, area="49.0001")
    level_2 = node(2, {3: 5}, prefixes=(replace(link, metric=15),)), node(3, {2: 5})
    data, _ = rebuilt("isis", level_1, level_2)
    assert [(each["at"], each["metric"]) for each in data["igp"]["prefixes"]] == [("r1", 10)]


@pytest.mark.parametrize(("prefix", "withheld"), [("10.0.0.1/32", True), ("0.0.0.0/0", False)])
def test_a_forwarding_address_counts_if_a_next_hop_resolves_through_it(prefix, withheld):
    hosts = [Advertised(f"10.0.0.{n}/32") for n in ((2,) if withheld else (1, 2))]
    external = Advertised(prefix, 20, "1", "10.1.0.9")
    data, _ = rebuilt("ospf", (node(1, {2: 5}), node(2, {1: 5}, prefixes=(*hosts, external))))
    assert ("forwarding address 10.1.0.9" in str(data.get("unmodelled"))) == withheld


REDISTRIBUTING = """\
frr version 8.4.4
hostname r1
interface lo
 ip address 10.0.0.1/32
 ip ospf area 0
interface up
 ip address 192.0.2.2/30
router ospf
 ospf router-id 10.0.0.1
 redistribute connected metric 7
router bgp 64500
 bgp router-id 10.0.0.1
 neighbor 192.0.2.1 remote-as 64501
"""


@pytest.mark.parametrize("has_externals", [False, True])
def test_a_config_tells_the_externals_that_a_database_cannot(has_externals):
    source = Source("frr", platform_named("frr").read_config(REDISTRIBUTING))
    nodes = node(1, {2: 5}, prefixes=(Advertised("10.0.0.1/32"),)), node(2, {1: 5})
    database = LinkStateDatabase("ospf", nodes, has_externals=has_externals)
    found = reconstruct({"r1": source}, [database])[0]["igp"].get("prefixes", [])
    external = {"at": "r1", "prefix": "192.0.2.0/30", "metric": 7, "external": "2"}
    assert found == ([] if has_externals else [external])
