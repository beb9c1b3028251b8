import json
import random

import numpy as np
import pytest

from orr_automation._api.load import load_routes, load_snapshot
from orr_automation._model.errors import InputError
from orr_automation._model.routes import Route, RouteTable, as_path_length, neighbor_as
from orr_automation._readers.routes import bulk, from_csv, paths
from tests.readers.samples import NETWORK, problems, routes_of, write
from tests.support import cluster, gzipped, intent

HEADER = "prefix,at,as_path,med,local_pref,origin\n"
CSV = f"""{HEADER}203.0.113.0/24,gw1,64501 64510,5,200,egp
2001:db8::/32,gw1,,,,
203.0.113.0/24,gw2,"65000.100 {{1,2}}",0,100,incomplete
"""
ROUTES = [
    Route("203.0.113.0/24", "gw1", "64501 64510", 5, 200, "egp"),
    Route("203.0.113.0/24", "gw2", f"{65000 * 65536 + 100} {{1,2}}", origin="incomplete"),
    Route("2001:db8::/32", "gw1", ""),
]
YAML = """version: 1
routes:
  - {prefix: 203.0.113.0/24, at: gw1, as_path: 64501 64510, med: 5, local_pref: 200, origin: egp}
  - {prefix: 203.0.113.0/24, at: gw2, as_path: [65000.100, [1, 2]], origin: incomplete, med: }
  - prefix: 2001:db8::/32
    at: gw1
    as_path: []
"""
PATH = {"prefix": "203.0.113.0/24", "next_hop": "192.0.2.1", "neighbor": "192.0.2.1", "best": True}
SNAPSHOT = json.dumps(
    {
        "version": 1,
        "taken": "2026-01-02T03:04:05Z",
        "routers": {
            "gw1": {"paths": [PATH | {"external": True, "as_path": "64501 64510", "med": 5}]},
            "rr": {},
        },
        "failures": {"gw2": "timed out"},
    },
    indent=1,
)


@pytest.fixture(params=["plain", "bulk"])
def engine(request, monkeypatch):
    """Small files take the path of large ones too."""
    if request.param == "bulk":
        monkeypatch.setattr(from_csv, "BULK", 0)


def read(folder, content, network=NETWORK):
    return load_routes(write(folder, content), network)


SAME = {
    "as is": CSV,
    "windows": CSV.replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzipped(CSV.encode("utf-8-sig")),
    "semicolons": "sep=;\n" + CSV.replace(",", ";").replace('"', "").replace("1;2}", "1,2}"),
    "tabs": CSV.replace(",", "\t").replace("1\t2}", "1 2}"),
    "title": f"Routes: May,,,,,\n\n{CSV}",
    "empty rows": CSV.replace("\n", "\n\n,,,,,\n  \n"),
    "comments": CSV.replace("\n", '\n# 10.0.0.0/8,gw1,1,0,0,"igp\n'),
    "upper case": CSV.upper(),
    "spaces": CSV.replace(",", " , ").replace("64501 ", "AS64501   "),
    "other names": CSV.replace(HEADER, "Network,Gateway,AS Path,Metric,Local-Pref,Origin\n"),
    "trailing cells": CSV.replace("\n", ",,\n"),
    "short rows": CSV.replace("gw1,,,,", "gw1,"),
    "floats": CSV.replace("5,200", "5.0,200.0").replace(",,,,", ",,NaN,-,"),
    "no last line end": CSV.rstrip(),
    "joined to itself": CSV.encode("utf-8-sig") * 2,
    "notes": CSV.replace("origin\n", "origin,notes\n").replace("egp", 'egp,"two\nlines"'),
    "long IPv6": CSV.replace("2001:db8::", "2001:0DB8:0::"),
    "confederation": CSV.replace("64501 64510", "(65001 65002) 64501 64510"),
    "yaml": YAML,
    "yaml list": YAML.partition("routes:\n")[2],
    "json": json.dumps([route._asdict() for route in ROUTES]),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_ordinary_files_give_the_same_routes(tmp_path, engine, content):
    table = read(tmp_path, content)
    assert routes_of(table) == ROUTES
    assert table.length.tolist() == [2, 2, 0]
    assert table.neighbor_as.tolist() == [64501, 65000 * 65536 + 100, 0]
    assert (table.gateways, table.omissions) == (("gw1", "gw2"), ())


def test_optional_columns(tmp_path, engine, caplog):
    text = "peer,as_path,at,site,prefix\n192.0.2.1,1,gw1,x,10.0.0.0/8\n,1,gw1,x,10.0.0.0/8\n"
    assert routes_of(read(tmp_path, text)) == [
        Route("10.0.0.0/8", "gw1", "1", peer="192.0.2.1"),
        Route("10.0.0.0/8", "gw1", "1"),
    ]
    assert "not read: column 'site'" in caplog.text
    assert len(read(tmp_path, HEADER)) == 0


WIDE = """prefix,at,as_path,med,communities,next_hop,rd,route_targets,evpn,source,aigp,weight
10.0.0.0/8,gw1,1,0,64501:2 no-export 1:2:3,192.0.2.9,,,,,,
10.0.0.0/8,gw1,1,,,,64500:1,target:64500:7 10.0.0.1:8,,static,0,32768
10.0.0.0/8,gw2,1,,,,64500:1,64500:7,yes,,,
10.0.0.0/8,gw2,2,,,,64500:1,64500:7,,,,
"""


def test_attributes_and_vpns(tmp_path, engine):
    net, red = "10.0.0.0/8", {"rd": "64500:1", "route_targets": ("64500:7",)}
    table = read(tmp_path, WIDE)
    assert routes_of(table) == [
        Route(
            net, "gw1", "1", communities=("1:2:3", "64501:2", "65535:65281"), next_hop="192.0.2.9"
        ),
        Route(
            net,
            "gw1",
            "1",
            source="static",
            aigp=0,
            weight=32768,
            rd="64500:1",
            route_targets=("10.0.0.1:8", "64500:7"),
        ),
        Route(net, "gw2", "2", **red),
        Route(net, "gw2", "1", evpn=True, **red),
    ]
    assert [route.zero_med for route in routes_of(table)] == [True, False, False, False]
    assert list(table.index) == [net, f"64500:1 {net}", f"evpn 64500:1 {net}"]


def test_lists_in_yaml_and_columns_that_say_nothing(tmp_path):
    text = "- {prefix: '::/0', at: gw1, as_path: 1, communities: [64500:10, 1:1], rd: }"
    table = read(tmp_path, text)
    assert routes_of(table) == [Route("::/0", "gw1", "1", communities=("1:1", "64500:10"))]
    assert (list(table.optional), table.vpns) == (["communities"], None)


@pytest.mark.parametrize(
    ("right", "wrong", "line", "words"),
    [
        ("64501:2", "64501:02:00", 2, "format the column as text"),
        ("64501:2", "64501:65536", 2, "not a community"),
        ("64501:2", "target:1:1", 2, "move it to `route_targets`"),
        ("64500:1,64500:7,yes", ",,yes", 4, "without `rd`"),
        ("64500:1,target", "red,target", 3, "rd: 'red'"),
        ("static", "ibgp", 3, "source: 'ibgp'"),
    ],
)
def test_bad_attributes(tmp_path, engine, right, wrong, line, words):
    [problem] = problems(read, tmp_path, WIDE.replace(right, wrong))
    assert (problem.line, words in str(problem)) == (line, True)


def test_several_files_add_up(tmp_path, engine):
    own = write(tmp_path, "prefix,as_path,weight\n203.0.113.0/24,7,5\n", "own")
    files = [write(tmp_path, CSV, "a=b"), f"GW2={own}", write(tmp_path, YAML, "again")]
    table = load_routes([*files, write(tmp_path, HEADER, "empty")], NETWORK)
    heard = Route("203.0.113.0/24", "gw2", "7", weight=5)
    assert routes_of(table) == [*ROUTES[:2], heard, ROUTES[2]]


@pytest.mark.parametrize(
    ("name", "words"),
    [("gw1", "the file is gw1's, not gw2's"), ("gw7", "no router is named"), ("p", "runs no BGP")],
)
def test_a_file_under_the_wrong_name(tmp_path, name, words):
    [problem] = problems(load_routes, f"{name}={write(tmp_path, CSV)}", NETWORK)
    assert words in problem.message


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("10.0.0.1/8,gw1,1,,,\n", "host bits set\n  hint: did you mean 10.0.0.0/8?"),
        ("10.0.0.0,gw1,1,,,\n", "not a prefix"),
        ("10.0.0.0/33,gw1,1,,,\n", "not a prefix"),
        ("010.0.0.0/8,gw1,1,,,\n", "not a prefix"),
        ("10.0.0.0/8,gw11,1,,,\n", "no router is named 'gw11'\n  hint: did you mean 'gw1'?"),
        ("10.0.0.0/8,p,1,,,\n", "p runs no BGP"),
        ("10.0.0.0/8,gw1,4294967296,,,\n", "not an AS path"),
        ("10.0.0.0/8,gw1,1 {},,,\n", "not an AS path"),
        ("10.0.0.0/8,gw1,1 2 i,,,\n", "its own column"),
        ("10.0.0.0/8,gw1,1,-1,,\n", "med: '-1'"),
        ("10.0.0.0/8,gw1,1,1.50E+03,,\n", "med: '1.50E+03'"),
        ("10.0.0.0/8,gw1,1,1.000,,\n", "med: '1.000'"),
        ("10.0.0.0/8,gw1,1,,4294967296,\n", "local_pref: '4294967296'"),
        ("10.0.0.0/8,gw1,1,,,bgp\n", "origin: 'bgp'"),
        ("10.0.0.0/8,gw1,1 {2,3},0,100,igp\n", "7 cells"),
        ("10.0.0.0/8,gw1\n", "too few cells"),
        ("10.0.0.0/8,gw1,645", "breaks off"),
        ('10.0.0.0/8,gw1,"1,,,\n10.0.0.0/8,gw1,2",,,\n', "quote"),
        pytest.param("10.0.0.0/8,gw1," + "1 " * 40_000 + "1,,,\n", "longer than", id="long"),
    ],
)
def test_bad_rows(tmp_path, engine, row, words):
    [problem] = problems(read, tmp_path, f"Title\n{CSV}{row}")
    assert (problem.file, problem.line) == (str(tmp_path / "input"), 6)
    assert words in str(problem)


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ("", None, "the file is empty"),
        (CSV.replace(HEADER, ""), 1, "starts with the header"),
        (CSV.replace(HEADER, "") + HEADER, 1, "the header is below it"),
        (CSV.replace("local_pref", "locl_pref"), 1, "did you mean 'local_pref'"),
        (CSV.replace("origin\n", "origin,"), 1, "is a value, not a column"),
        (HEADER.strip() + "," * 300, 1, "more than 256 columns"),
        ("prefix,at\n", 1, "no column for as_path"),
        ("prefix,at,as_path,med,metric\n", 1, "two columns give med"),
        (gzipped(CSV.encode())[:-4], None, "breaks off"),
        (YAML.replace("    at: gw1", "    at: gw7"), 6, "no router"),
        (YAML.replace("    at:", "    att:"), 6, "did you mean 'at'"),
        (YAML.replace("    as_path: []\n", ""), 5, "as_path is missing"),
        (YAML.replace("[]", "[1, ]]"), 7, "not valid YAML"),
        (YAML.replace("version: 1", "version: 2"), 1, "upgrade"),
        ("version: 1\nasn: 1\n", None, "this is an intent, not routes"),
    ],
)
def test_bad_files(tmp_path, content, line, words):
    [problem] = problems(read, tmp_path, content)
    assert problem.line == line
    assert words in str(problem)


def test_all_bad_rows_are_told_at_once(tmp_path, engine):
    text = f"{HEADER}x,gw1,1\n10.0.0.0/8,y,1\n10.0.0.0/8,y,2\n10.0.0.0/8,gw1,z\n"
    assert [problem.line for problem in problems(read, tmp_path, text)] == [2, 3, 5]


def test_gateways_need_an_angle_beside_an_angle_group(tmp_path):
    network = intent(
        "rr-gw1:1 rr-gw2:1",
        {"gw1": {"angle": 0}},
        clusters={"c": cluster("rr", "gw1 gw2")},
        groups={"g": {"clients": ["gw1"], "select": {"by": "angle"}}},
    )
    [problem] = problems(read, tmp_path, CSV, network)
    assert (problem.line, "gw2 has no angle" in problem.message) == (4, True)


def test_many_blocks_against_a_table_built_in_code(tmp_path, monkeypatch):
    chance = random.Random(1)
    routes = [
        Route(
            chance.choice((f"10.{chance.randrange(200)}.0.0/16", f"2001:db8:{n % 9 + 1}::/48")),
            chance.choice(("gw1", "gw2", "rr")),
            " ".join(chance.choices(("1", "4294967295", "64501", "{7}"), k=chance.randrange(4))),
            chance.choice((0, 4294967295)),
            peer=chance.choice((None, "192.0.2.1")),
        )
        for n in range(9000)
    ]
    note = "x" * 400
    rows = [f"{r.prefix},{r.at},{r.as_path},{r.med},{r.peer or ''},{note}\n" for r in routes]
    rows[4000] += "\n"
    taken = {}
    parsed = bulk.parsed
    monkeypatch.setattr(bulk, "parsed", lambda t, h: taken.setdefault(t, parsed(t, h)))
    monkeypatch.setattr(from_csv, "BLOCK", 1000)
    monkeypatch.setattr(from_csv, "BULK", 1000)
    text = "prefix,at,as_path,med,peer,note\n" + "".join(rows)
    table = read(tmp_path, text)
    assert [bool(taken[each]) for each in sorted(taken, key=text.index)] == [
        True,
        False,
        True,
        True,
    ]
    found = routes_of(table)
    assert sorted(found, key=str) == sorted(set(routes), key=str)
    assert list(table.prefixes) == list(dict.fromkeys(route.prefix for route in routes))
    assert table.length.tolist() == [as_path_length(route.as_path) for route in found]
    assert table.neighbor_as.tolist() == [neighbor_as(route.as_path) for route in found]
    assert problems(read, tmp_path, text + "x,gw1,1,0,,\n")[0].line == 9003


@pytest.mark.parametrize("indexes", [[], [1], [1, 0], range(2), np.array([1, 0])], ids=str)
def test_only(indexes):
    table = RouteTable.of(ROUTES)
    assert routes_of(table.only(indexes)) == [r for i in indexes for r in table.routes(i)]


def test_a_snapshot_as_routes(tmp_path):
    table = read(tmp_path, gzipped(SNAPSHOT.encode("utf-16")))
    assert routes_of(table) == [Route("203.0.113.0/24", "gw1", "64501 64510", 5, peer="192.0.2.1")]
    [omission] = table.omissions
    assert "lacks gw2" in omission


def test_a_snapshot_with_an_unnumbered_neighbour(tmp_path):
    text = SNAPSHOT.replace('"neighbor": "192.0.2.1"', '"neighbor": "swp1"')
    assert load_snapshot(write(tmp_path, text)).routers["gw1"].paths[0].neighbor == "swp1"


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (SNAPSHOT.replace('"version": 1', '"version": 3, "new": 1'), None, "a newer orr"),
        (SNAPSHOT[:100], 8, "it breaks off"),
        (SNAPSHOT.replace('"med": 5', '"med": "x"'), 14, "routers.gw1.paths[0].med: should be"),
        (SNAPSHOT.replace('"med": 5', '"med": -5'), 14, "not in range"),
        (SNAPSHOT.replace("113.0/24", "113.1/24"), 8, "not a prefix"),
        (SNAPSHOT.replace('"rr"', '"gw1"'), None, "duplicate key 'gw1'"),
        ('{"plan": 1}', None, "this is not a snapshot"),
        ("[" * 100_000, None, "nested too deeply"),
    ],
)
def test_bad_snapshots(tmp_path, content, line, words):
    with pytest.raises(InputError) as caught:
        load_snapshot(write(tmp_path, content))
    [problem] = caught.value.problems
    assert problem.line == line
    assert words in problem.message


def test_repeated_rows_count_once_wherever_the_table_is_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(paths, "_ROWS_IN_CACHE", 7)
    chance = random.Random(2)
    routes = [
        Route(f"10.{chance.randrange(9)}.0.0/16", "gw1", f"1 {chance.randrange(1, 12)}")
        for _ in range(200)
    ]
    text = "prefix,at,as_path\n" + "".join(f"{r.prefix},{r.at},{r.as_path}\n" for r in routes)
    order = [route.prefix for route in routes].index
    expected = sorted(dict.fromkeys(routes), key=lambda route: order(route.prefix))
    assert routes_of(read(tmp_path, text)) == expected
