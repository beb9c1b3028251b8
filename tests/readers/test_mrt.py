import bz2
import random
from ipaddress import ip_address

import pytest

from orr_automation._api.load import load_intent, load_routes
from orr_automation._model.intent import Intent
from orr_automation._model.routes import Route
from orr_automation._readers import limits, source
from orr_automation._readers.mrt import cache as dump
from orr_automation._readers.mrt import contents, reading, records
from orr_automation._readers.mrt.parser import parse_dump
from orr_automation._readers.source import Source
from tests.readers.samples import (
    NETWORK,
    PEERS,
    RECORDS,
    attribute,
    attributes,
    peer_table,
    problems,
    record,
    rib,
    routes_of,
    segments,
    table_dump,
    write,
)
from tests.support import gzipped, intent, shared

DUMP = b"".join(RECORDS)
FIRST = {"peer": "192.0.2.1", "peer_id": "192.0.2.11"}
SECOND = {"peer": "2001:db8::5", "peer_id": "192.0.2.15"}
ROUTES = [
    Route("203.0.113.0/24", "gw1", "64501 64510", 5, **FIRST),
    Route("203.0.113.0/24", "gw2", "4200000002", **SECOND),
    Route("2001:db8:1::/48", "gw2", "4200000002 64511", 0, 200, "incomplete", **SECOND),
    Route("0.0.0.0/0", "gw1", "64501", **FIRST),
    Route("0.0.0.0/0", "gw1", "64501 1", **FIRST),
]
IGP = attribute(1, b"\0")
NET = "10.0.0.0/8"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache" / "orr" / "mrt"


def read(folder, content, network=NETWORK, **options):
    return load_routes(write(folder, content), network, **options)


@pytest.mark.parametrize("pack", [bytes, gzipped, bz2.compress])
def test_a_table(tmp_path, pack):
    table = read(tmp_path, pack(DUMP))
    assert (routes_of(table), table.omissions) == (ROUTES, ())
    assert table.length.tolist() == [2, 1, 2, 1, 2]
    assert table.neighbor_as.tolist() == [64501, 4200000002, 4200000002, 64501, 64501]


def old(*parts, more=b""):
    return table_dump(NET, "192.0.2.1", 64501, IGP + attribute(2, segments(*parts, size=2)) + more)


WIDE = attribute(17, segments((2, 70000, 3)))
SETS = IGP + attribute(2, segments((3, 65001), (2, 1), (1, 2, 3)), extended=True)


@pytest.mark.parametrize(
    ("content", "prefix", "as_path"),
    [
        (PEERS + rib(NET, (0, SETS)), NET, "1 {2,3}"),
        (PEERS + rib(NET, (0, attributes(1)), subtype=6, family=b"\0\1\1"), NET, "1"),
        (PEERS + rib(NET, (0, attributes(1)), subtype=12, family=b"\0\1\1\0\0\0\7"), NET, "1"),
        (PEERS + rib("::/0", (1, attributes()), add_path=True), "::/0", ""),
        (
            PEERS + rib("10.128.0.0/9", (0, SETS)).replace(b"\x0a\x80", b"\x0a\xff"),
            "10.128.0.0/9",
            "1 {2,3}",
        ),
        (old((2, 1, 23456, 3), more=WIDE), NET, "1 70000 3"),
        (old((2, 1), more=WIDE), NET, "1"),
        (old((2, 1, 23456, 3), more=WIDE + attribute(7, b"\0\1" + bytes(4))), NET, "1 23456 3"),
        (
            table_dump("2001:db8::/32", "2001:db8::5", 23456, attributes(9, size=2)),
            "2001:db8::/32",
            "9",
        ),
    ],
    ids=range(9),
)
def test_forms_of_records_and_paths(tmp_path, content, prefix, as_path):
    [route] = routes_of(read(tmp_path, content))
    assert (route.prefix, route.as_path) == (prefix, as_path)


def test_a_reflectors_own_dump(tmp_path):
    whole_mp_reach = attribute(14, b"\0\2\1\x10" + ip_address("::ffff:10.0.0.2").packed + b"\0")
    content = peer_table(("10.0.0.1", "10.0.0.1", 64500), ("10.9.9.9", "10.9.9.9", 64999)) + rib(
        NET,
        (0, attributes(1, next_hop="10.0.0.2")),
        (0, attributes(2, next_hop="192.0.2.1")),
        (0, attributes(3) + whole_mp_reach),
        (0, attributes(4, originator="10.0.0.2")),
        (0, attributes(5)),
        (0, attributes(6, next_hop="10.0.0.3")),
        (1, attributes(7, next_hop="10.0.0.1")),
        (1, attributes(8)),
    )
    table = read(tmp_path, content)
    assert [(route.at, route.peer, route.next_hop) for route in routes_of(table)] == [
        ("gw2", None, None),
        ("gw1", "192.0.2.1", None),
        ("gw2", None, None),
        ("gw2", None, None),
        ("gw1", None, None),
        ("gw1", None, "10.0.0.3"),
    ]
    assert table.omissions == ("Not placed: 2 paths, from peer 10.9.9.9 in AS 64999 (2).",)


def test_paths_that_another_reflector_passed_on(tmp_path):
    data = NETWORK.model_dump()
    data["routers"]["gw2"]["addresses"] = ["198.51.100.2/30"]
    data["routers"]["rr"]["neighbors"] = [{"next_hop": "always-self"}]
    content = peer_table(("10.0.0.4", "10.0.0.4", 64500)) + rib(
        NET,
        (0, attributes(1, next_hop="10.0.0.4", originator="10.0.0.1")),
        (0, attributes(2, next_hop="198.51.100.2")),
        (0, attributes(3, next_hop="198.51.100.1")),
        (0, attributes(4, next_hop="10.0.0.4")),
    )
    table = read(tmp_path, content, Intent.model_validate(data))
    assert routes_of(table) == [
        Route(NET, "gw1", "1"),
        Route(NET, "gw2", "2"),
        Route(NET, "gw2", "3", next_hop="198.51.100.1"),
    ]
    assert table.omissions == ("Not placed: 1 path, from next hop 10.0.0.4 (1).",)


def test_a_gateways_own_table_replaces_what_it_passed_on(tmp_path):
    passed = peer_table(("10.0.0.1", "10.0.0.1", 64500))
    passed += b"".join(rib(p, (0, attributes(9, next_hop="10.0.0.1"))) for p in (NET, "1.0.0.0/8"))
    own = peer_table(("1.1.1.1", "198.51.100.1", 9)) + rib(NET, (0, attributes(9)))
    files = write(tmp_path, passed, "rr"), f"gw1={write(tmp_path, own, 'gw1')}"
    assert routes_of(load_routes(files, NETWORK)) == [
        Route(NET, "gw1", "9", peer="198.51.100.1", peer_id="1.1.1.1"),
        Route("1.0.0.0/8", "gw1", "9"),
    ]
    other = write(
        tmp_path, peer_table(("1.1.1.1", "192.0.2.1", 1), collector="10.0.0.2") + RECORDS[3]
    )
    assert "it is from gw2" in problems(load_routes, f"gw1={other}", NETWORK)[0].message


def test_routes_that_start_in_the_as(tmp_path):
    data = NETWORK.model_dump()
    data["routers"]["gw1"]["neighbors"] = [{"default_originate": True}]
    content = peer_table(("10.0.0.1", "10.0.0.1", 64500))
    content += b"".join(rib(p, (0, attributes(next_hop="10.0.0.1"))) for p in (NET, "0.0.0.0/0"))
    table = read(tmp_path, content, Intent.model_validate(data))
    assert routes_of(table) == [Route(NET, "gw1", "", source="network")]


def test_communities_next_hops_and_aigp(tmp_path):
    more = attribute(8, bytes.fromhex("ffffff01 fbf5000a")) + attribute(32, (7).to_bytes(4) * 3)
    more += attribute(26, b"\1\0\x0b" + (1 << 40).to_bytes(8))
    paths = attributes(1, med=0, next_hop="192.0.2.9") + more, attributes(2, next_hop="192.0.2.1")
    for _ in ("parsed", "cached"):
        first, second = routes_of(read(tmp_path, PEERS + rib(NET, *((0, p) for p in paths))))
        assert first.communities == ("64501:10", "65535:65281", "7:7:7")
        assert (first.next_hop, first.aigp, first.zero_med) == ("192.0.2.9", 1 << 40, True)
        assert (second, second.zero_med) == (Route(NET, "gw1", "2", **FIRST), False)


RED = {"rd": "64500:1", "route_targets": ("10.0.0.1:2", "4200000000:3", "64500:1")}
RD = "0000fbf400000001"


@pytest.mark.parametrize(
    ("nlri", "route"),
    [
        ("000104 38 000100 000641 0a", Route(NET, "gw2", "1", route_targets=RED["route_targets"])),
        (f"000180 60 000641 {RD} 0a", Route(NET, "gw2", "1", **RED)),
        (f"000280 78 000641 {RD} 20010db8", Route("2001:db8::/32", "gw2", "1", **RED)),
        (
            f"001946 0522 {RD} {'00' * 14} 08 0a000000 00000000 000641",
            Route(NET, "gw2", "1", evpn=True, **RED),
        ),
    ],
    ids=["labelled", "vpnv4", "vpnv6", "evpn"],
)
def test_other_families(tmp_path, nlri, route):
    targets = "0002fbf400000001 01020a0000010002 0202fa56ea000003 0003fbf400000009"
    data = attributes(1) + attribute(16, bytes.fromhex(targets))
    data += attribute(14, b"\x0c" + bytes(8) + ip_address("10.0.0.2").packed)
    entry = b"\0\1" + bytes(6) + len(data).to_bytes(2) + data
    content = peer_table(("10.0.0.4", "10.0.0.4", 64500))
    content += record(13, 6, bytes(4) + bytes.fromhex(nlri) + entry)
    for _ in ("parsed", "cached"):
        assert routes_of(read(tmp_path, content)) == [route]


@pytest.mark.parametrize(
    ("main", "prefixes", "note"),
    [
        (b"master4", 1, "Left out: 1 path of the view 'red', which is not the main table."),
        (b"blue", 2, "The views 'blue' and 'red' are read as one table."),
    ],
)
def test_views(tmp_path, main, prefixes, note):
    content = b"".join(
        peer_table(("1.1.1.1", "192.0.2.1", 64501), view=view) + rib(prefix, (0, attributes(1)))
        for view, prefix in ((main, NET), (b"red", "1.0.0.0/8"))
    )
    table = read(tmp_path, content)
    assert (table.prefixes[0], len(table), table.omissions) == (NET, prefixes, (note,))


def test_records_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(Source, "chunks", lambda _: (DUMP[i : i + 7] for i in range(0, 700, 7)))
    monkeypatch.setattr(records, "BLOCK", 1)
    assert routes_of(read(tmp_path, DUMP)) == ROUTES


@pytest.mark.parametrize(("collector", "gateways"), [("10.9.9.9", "a b"), ("10.0.0.2", "b")])
def test_a_peer_of_two_gateways(tmp_path, collector, gateways):
    peers = {"peers": [{"address": "192.0.2.1", "asn": 1}]}
    content = peer_table(("1.1.1.1", "192.0.2.1", 1), collector=collector)
    content += rib(NET, (0, attributes(1))) + rib("11.0.0.0/8", (0, attributes(1, 2)))
    table = read(tmp_path, content, intent("a-b:1", {"a": peers, "b": peers}))
    assert [route.at for route in routes_of(table)] == gateways.split() * 2


def test_a_route_servers_dump(tmp_path):
    exchange = Intent(
        version=1,
        asn=64500,
        routers={"rs": {"loopback": "10.0.0.1"}, "m": {"loopback": "10.0.0.2"}},
        exchanges={"x": {"servers": ["rs"], "members": {"m": {"asn": 7}}}},
    )
    content = peer_table(("1.1.1.1", "10.0.0.2", 7)) + rib(NET, (0, attributes(7, 8, 9)))
    table = read(tmp_path, content, exchange)
    assert routes_of(table) == [Route(NET, "m", "8 9")]
    assert (table.length.tolist(), table.neighbor_as.tolist()) == ([2], [8])


def test_what_is_left_out_is_told(tmp_path):
    earlier = PEERS + rib("11.0.0.0/8", (0, attributes(1)))
    extra = rib(NET, (0, b""), (0, IGP + attribute(2, b"\2\5\0")), (0, IGP + b"\x40"))
    extra += rib(NET, (0, attributes(1)), subtype=3) + record(16, 4, b"message")
    table = read(tmp_path, earlier + DUMP + extra)
    assert sorted(routes_of(table)) == sorted(ROUTES)
    assert table.omissions == (
        "Left out: 1 path of earlier dumps of the same table.",
        "Left out: 1 path without BGP attributes, such as static routes.",
        "Left out: 2 paths with malformed attributes.",
        "Left out: 1 record of families whose routes orr does not compute.",
        "Left out: 1 record of protocol messages, not of a table.",
    )


def test_dumps_of_two_routers_or_families_add_up(tmp_path):
    other = peer_table(("192.0.2.11", "192.0.2.1", 64501), collector="10.0.0.1")
    content = PEERS + RECORDS[1] + PEERS + RECORDS[2] + other + RECORDS[3]
    assert routes_of(read(tmp_path, content)) == ROUTES


@pytest.mark.parametrize(
    ("content", "kept"), [(DUMP[:-1], 3), (DUMP + DUMP[:5], 5), (gzipped(DUMP)[:-8], 5)]
)
def test_truncation(tmp_path, content, kept):
    for _ in ("parsed", "cached"):
        assert "--allow-truncated" in problems(read, tmp_path, content)[0].hint
        table = read(tmp_path, content, allow_truncated=True)
        assert routes_of(table) == ROUTES[:kept]
        assert f"breaks off after {kept} paths" in table.omissions[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (RECORDS[1], "no PEER_INDEX_TABLE"),
        (PEERS + rib(NET, (2, attributes(1))), f"at byte {len(PEERS)} is damaged"),
        (DUMP + record(99, 0, b""), "type 99"),
        (DUMP + record(13, 2, b"")[:8] + b"\x7f\0\0\0", "claims"),
        (record(16, 4, b"message"), "not files of updates"),
        (peer_table(("1.1.1.1", "192.0.2.1", 9)) + RECORDS[3], "peer 192.0.2.1 in AS 9 (2)"),
    ],
    ids=range(6),
)
def test_refusals(tmp_path, content, words):
    [problem] = problems(read, tmp_path, content, allow_truncated=True)
    assert words in str(problem)


def test_the_cache_is_used_and_its_damage_is_harmless(tmp_path, cache, monkeypatch):
    read(tmp_path, DUMP)
    [file] = cache.iterdir()
    whole = file.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(reading, "parse_dump", None)
        assert routes_of(read(tmp_path, DUMP)) == ROUTES
    for damaged in (b"", whole[:-40], whole.replace(b"64510", b"64519")):
        assert damaged != whole
        file.write_bytes(damaged)
        assert routes_of(read(tmp_path, DUMP)) == ROUTES
    monkeypatch.setenv("XDG_CACHE_HOME", str(file))
    assert routes_of(read(tmp_path, DUMP)) == ROUTES


def test_the_cache_is_pruned(tmp_path, cache, monkeypatch):
    monkeypatch.setattr(dump, "_CACHE_BYTES", 1)
    read(tmp_path, DUMP)
    read(tmp_path, gzipped(DUMP))
    assert len(list(cache.iterdir())) == 1


@pytest.mark.parametrize(
    ("name", "paths"),
    # Counted with mrtparse 2.2.0: entries with BGP attributes in the last dump of each family.
    [
        ("bird-mrtdump_rib", 6),
        ("bird6-mrtdump_rib", 0),
        ("bview.ipv4_unicast_add_path.gz", 60),
        ("bview.ipv6_unicast_add_path.gz", 60),
        ("openbgpd_rib_table-v2", 31 + 2),  # and its two RIB_GENERIC records, of VPN routes
        ("quagga_rib", 9),
        ("rib.20080501.0644_firstMB.bz2", 139_291),
        ("routeviews-2015-ipv6.mrt.bz2", 149_578),
    ],
)
def test_dumps_of_real_daemons(name, paths):
    parsed = parse_dump(Source(shared(f"data/mrt/{name}"), limits.TABLE_BYTES))
    assert len(parsed.paths["prefix"]) == paths
    assert parsed.cut_short == ("firstMB" in name)


def test_a_routeviews_dump():
    network = load_intent(shared("cases/isp-mrt/intent.yaml"))
    table = load_routes(shared("data/mrt/routeviews-2014-ipv4.mrt.bz2"), network)
    assert (len(table), len(table.med), table.omissions) == (9072, 270_005, ())


def test_random_paths_come_back_as_they_were_written(tmp_path, monkeypatch):
    chance, routes, content = random.Random(1), [], PEERS
    for number in range(300):
        prefix, entries = f"10.{number // 256}.{number % 256}.0/24", []
        for peer, (at, sender) in enumerate((("gw1", FIRST), ("gw2", SECOND))):
            asns = chance.choices((1, 9, 10, 65536, 4294967295), k=chance.randrange(4))
            med, tags = chance.choice((None, 1, 4294967295)), range(chance.choice((0, 1, 2, 70)))
            data = attributes(*asns, med=med)
            data += attribute(8, b"".join(tag.to_bytes(4) for tag in tags), extended=True)
            entries.append((peer, data))
            communities = tuple(sorted(f"0:{tag}" for tag in tags))
            as_path = " ".join(map(str, asns))
            routes.append(Route(prefix, at, as_path, med or 0, **sender, communities=communities))
        content += rib(prefix, *entries)
    assert routes_of(read(tmp_path, content)) == routes
    monkeypatch.setattr(source, "_CHUNK", 700)
    monkeypatch.setattr(source, "_HEAD", 700)
    monkeypatch.setattr(records, "BLOCK", 700)
    monkeypatch.setattr(dump, "cache_file", lambda _: None)
    assert routes_of(read(tmp_path, content)) == routes
    monkeypatch.setattr(contents, "REMEMBERED_BYTES", 2000)
    assert routes_of(read(tmp_path, content)) == routes
    monkeypatch.setattr(contents, "_FACTORS", contents._FACTORS * 0)  # so that all hashes collide
    assert routes_of(read(tmp_path, content)) == routes
