"""Tables in columns, snapshots on disk, and judging many prefixes by class."""

import copy
import json
import pickle
import random

import pytest

import orr_automation as orr
from orr_automation._analysis.validation import compare
from orr_automation._model import columns, snapshot_file
from orr_automation._model.snapshot import Fib, Paths
from orr_automation._reference.design import design_of
from tests.analysis.test_validation import DESIGN, codes, snapshot
from tests.readers.test_stored_versions import holds
from tests.standins import fib
from tests.support import FIXTURES, PREFIX, gzipped

PREFIXES = [f"10.{n // 100}.{n % 100}.0/24" for n in range(120)]


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    """So that a hundred prefixes are spooled in several parts, as a full table is."""
    monkeypatch.setattr(columns, "FEW", 20)
    monkeypatch.setattr(columns, "BATCH", 50)
    monkeypatch.setattr(snapshot_file, "ROW_GROUP", 64)


def many(variants):
    """A snapshot with one of these for each prefix: what `snapshot` is to change."""
    made = {str(each): snapshot(**each) for each in variants.values()}
    whole = snapshot()
    routers = {}
    for name, state in whole.routers.items():
        paths = (
            path.model_copy(update={"prefix": prefix})
            for prefix, each in variants.items()
            for path in made[str(each)].routers[name].paths
        )
        state = state.model_copy(update={"paths": Paths.of(paths), "fib": None})
        routers[name] = state.model_copy(update={"fib": Fib(entries=fib.entries(state, "ipv4"))})
    return whole.model_copy(update={"routers": routers})


@pytest.mark.parametrize("seed", range(3))
def test_each_wrong_prefix_is_found_among_many(seed):
    east_only = {"west": "*east@rr", "rr": "*east@east", "pe": "*east@rr"}
    kinds = [({}, None), (east_only, None), ({"pe": "*east@rr"}, "pe"), ({"mid": ""}, "mid")]
    kinds += [(east_only | {"pe": ""}, "pe"), ({"mid": "*west@rr"}, "mid")]
    chosen = dict(zip(PREFIXES, random.Random(seed).choices(kinds, k=len(PREFIXES)), strict=True))
    compared = compare(design_of(DESIGN), many({p: each[0] for p, each in chosen.items()}))
    wrong = {(router, prefix) for prefix, (_, router) in chosen.items() if router}
    assert {(each.router, each.prefix) for each in compared.mismatches} == wrong
    assert compared.result().summary["mismatches"] == len(wrong) > 0


def test_a_table_in_columns_acts_as_the_tuple_that_it_was():
    (path, *_) = snapshot().routers["rr"].paths
    fields = {"communities": ("1:2", "no-export"), "cluster_list": ("10.0.0.9",), "aigp": 2**40}
    rows = tuple(path.model_copy(update={"prefix": prefix, **fields}) for prefix in PREFIXES)
    table = Paths.of(rows)
    assert (table, len(table), table[-1], table[3:5]) == (rows, 120, rows[-1], rows[3:5])
    assert (table + rows, rows + table, hash(table)) == (rows * 2, rows * 2, hash(rows))
    assert copy.deepcopy(table) == pickle.loads(pickle.dumps(table)) == rows
    assert table.only(PREFIXES[5:7]) == rows[5:7]
    assert table.only(PREFIXES[1:], keep=False) == rows[:1]


def with_speakers(taken, intent=DESIGN):
    speakers = design_of(intent).speakers
    routers = {n: s.model_copy(update={"speaker": speakers[n]}) for n, s in taken.routers.items()}
    return taken.model_copy(update={"routers": routers})


@pytest.mark.parametrize(("name", "start"), [("s.json", b'{"ve'), ("s.parquet", b"PAR1")])
def test_a_snapshot_comes_back_whole(tmp_path, name, start):
    taken = with_speakers(many({prefix: {} for prefix in PREFIXES}))
    orr.save(taken, file := tmp_path / name)
    assert file.read_bytes()[:4] == start
    (packed := tmp_path / "packed").write_bytes(gzipped(file.read_bytes()))
    assert orr.load_snapshot(file) == orr.load_snapshot(packed) == taken
    assert len(orr.load_routes(file, DESIGN)) == len(PREFIXES)
    assert orr.validate(DESIGN, file).status() == 0


def test_a_large_snapshot_is_parquet_whatever_its_name(tmp_path, monkeypatch):
    monkeypatch.setattr(snapshot_file, "MOST_IN_JSON", 3)
    orr.save(snapshot(), file := tmp_path / "s.json")
    assert file.read_bytes()[:4] == b"PAR1"
    assert orr.check(DESIGN, orr.load_routes(file, DESIGN)).summary["prefixes"] == 1


@pytest.mark.parametrize("field", [{"prefix": "x; reload"}, {"origin": "odd"}, {"med": -1}])
def test_a_parquet_snapshot_is_checked_too(tmp_path, field):
    taken = snapshot()
    paths = tuple(path.model_copy(update=field) for path in taken.routers["pe"].paths)
    routers = taken.routers | {"pe": taken.routers["pe"].model_copy(update={"paths": paths})}
    orr.save(taken.model_copy(update={"routers": routers}), file := tmp_path / "s.parquet")
    with pytest.raises(orr.InputError, match=f"pe has the {next(iter(field))}"):
        orr.load_snapshot(file)
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(orr.InputError, match="not a whole snapshot"):
        orr.load_snapshot(file)


def test_verdicts_are_withheld_where_the_routers_own_configs_do_not_explain_them(tmp_path):
    odd, sound = PREFIXES[:2]
    taken = with_speakers(many({odd: {"pe": "*east@rr"}, sound: {}}))
    orr.save(taken, file := tmp_path / "s.json")
    table = orr.load_routes(file, DESIGN)
    result = orr.check(DESIGN, table)
    (finding,) = (each for each in result.findings if each.unchecked)
    assert (result.status(), finding.code, finding.prefixes) == (3, "mispredicted", (odd,))
    assert finding.details[0].startswith(f"pe {odd}: expected west, observed east")
    assert {row.prefix for row in orr.exits(DESIGN, table) if row.unchecked} == {odd}
    assert orr.whatif(DESIGN, table, routers=["mid"]).status() == 3
    assert codes(orr.validate(DESIGN, taken, routes=table)) == {"wrong-exit"}


def test_the_speakers_that_ran_count_and_not_the_intents(tmp_path):
    plain = DESIGN.model_copy(update={"groups": {}})
    orr.save(with_speakers(snapshot(pe="*east@rr"), plain), file := tmp_path / "s.json")
    table = orr.load_routes(file, DESIGN)
    assert table.mispredicted == ()
    assert [row.exit for row in orr.exits(DESIGN, table, routers=["pe"])] == ["west"]


def test_routes_from_a_snapshot_keep_their_attributes(tmp_path):
    held = {"communities": ("no-export", "1:2:3", "origin:1:2"), "next_hop": "192.0.2.77"}
    held |= {"weight": 5, "aigp": 9, "zero_med": True}
    local = {"neighbor": None, "next_hop": None, "as_path": "", "source": "aggregate"}
    orr.save(
        snapshot(paths={("east", "own"): held, ("west", "own"): local}), file := tmp_path / "s"
    )
    table = orr.load_routes(file, DESIGN)
    routes = {route.at: vars(route) for route in table.routes(table.index[PREFIX])}
    assert routes["east"] == held | {"communities": ("1:2:3", "65535:65281")}
    assert routes["west"] == {"source": "aggregate"}
    assert table.gateways == ("east", "west")


@pytest.mark.parametrize("name", ["snapshot.json", "snapshot.parquet"])
def test_version_2_opens_whole(name):
    """Written from live FRR. Never regenerate these files."""
    folder = FIXTURES / "snapshots" / "2"
    intent, loaded = orr.load_intent(folder / "intent.yaml"), orr.load_snapshot(folder / name)
    assert holds(loaded.model_dump(mode="json"), json.loads((folder / "snapshot.json").read_text()))
    result = orr.validate(intent, loaded)
    assert (result.findings, result.summary["exits"], result.summary["forwarding_tables"]) == (
        (),
        16,
        4,
    )
    assert orr.load_routes(folder / name, intent).mispredicted == ()


def test_a_damaged_speaker_is_bad_input(tmp_path):
    orr.save(with_speakers(snapshot()), file := tmp_path / "s.json")
    file.write_text(file.read_text().replace('"local_address":"10.0.0.1"', '"local_address":"x"'))
    with pytest.raises(orr.InputError, match="'x' is not an address"):
        orr.load_routes(file, DESIGN)
