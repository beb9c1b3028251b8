"""Damaged input gets `InputError` or a full answer: no traceback, and nothing silently lost."""

import bz2
import random
from itertools import accumulate

import pytest
import yaml

from orr_automation._api.load import load_intent, load_routes, load_snapshot
from orr_automation._model.consistency import violations
from orr_automation._model.errors import InputError
from orr_automation._readers.mrt import cache
from orr_automation._readers.routes import from_csv
from orr_automation._readers.terminal import clean_terminal
from tests.readers.samples import NETWORK, RECORDS, routes_of, write
from tests.readers.test_routes import CSV, SNAPSHOT, YAML
from tests.readers.test_topology import GML, GRAPHML, LINKS, REPETITA
from tests.support import FIXTURES, gzipped

ROUNDS = 200
EVERY_KEY = (FIXTURES / "readers" / "every-section.yaml").read_text()
DUMP = b"".join(RECORDS)
# `#` is left out: it makes a row a comment, which is no damage that a reader could tell.
BYTES = b"\0\1\x7f\x80\xff\n\r\t \"'[]{}<>&*!:,;-./%019ax"


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    monkeypatch.setattr(cache, "cache_file", lambda path: None)


def damaged(content, seed=0):
    """Copies with one byte changed, added or lost."""
    data, chance = content.encode() if isinstance(content, str) else content, random.Random(seed)
    for _ in range(ROUNDS):
        at, byte = chance.randrange(len(data)), bytes([chance.choice(BYTES)])
        yield data[:at] + chance.choice((byte, byte + data[at : at + 1], b"")) + data[at + 1 :]


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except InputError as error:
        assert all(problem.file for problem in error.problems)
        assert str(error).replace("\n", "").isprintable()
        return None


@pytest.mark.parametrize(
    "content", [CSV, YAML, DUMP, gzipped(DUMP), bz2.compress(CSV.encode())], ids=range(5)
)
def test_routes(tmp_path, content):
    whole = len(load_routes(write(tmp_path, content), NETWORK).med)
    for data in damaged(content):
        if (table := outcome(load_routes, write(tmp_path, data), NETWORK)) is not None:
            assert len(routes_of(table)) == whole or table.omissions, data


def test_both_csv_readers_agree(tmp_path, monkeypatch):
    for data in damaged(CSV):
        results = []
        for threshold in (0, 1 << 20):
            monkeypatch.setattr(from_csv, "BULK", threshold)
            try:
                results.append(sorted(routes_of(load_routes(write(tmp_path, data), NETWORK))))
            except InputError as error:
                results.append(str(error))
        assert results[0] == results[1], data


def test_a_cut_dump_passes_only_between_records(tmp_path):
    boundaries = set(accumulate(map(len, RECORDS)))
    for size in set(range(len(DUMP))) - boundaries:
        assert outcome(load_routes, write(tmp_path, DUMP[:size]), NETWORK) is None


@pytest.mark.parametrize(
    "content", [gzipped(CSV.encode()), bz2.compress(DUMP), SNAPSHOT], ids=range(3)
)
def test_cut_files_that_mark_their_end_are_refused(tmp_path, content):
    for size in range(0, len(content), 2):
        assert outcome(load_routes, write(tmp_path, content[:size]), NETWORK) is None


def test_snapshots(tmp_path):
    for data in damaged(SNAPSHOT):
        if snapshot := outcome(load_snapshot, write(tmp_path, data)):
            assert [len(state.paths) for state in snapshot.routers.values()] == [1, 0]
        outcome(load_routes, tmp_path / "input", NETWORK)


@pytest.mark.parametrize("content", [GML, GRAPHML, REPETITA, LINKS], ids=range(4))
def test_topologies(tmp_path, content):
    topology = {"file": "input", "loopbacks": "10.0.0.0/24", "default_metric": 1}
    file = write(tmp_path, {"version": 1, "asn": 1, "igp": {"topology": topology}}, "intent.yaml")
    content = content.replace("# a comment", "")
    write(tmp_path, content)
    whole = len(load_intent(file).igp.links)
    for data in damaged(content):
        write(tmp_path, data)
        if intent := outcome(load_intent, file):
            # A changed digit can turn a link into a loop, which a graph may well hold.
            looped = (
                data.count(b"0 target 0")
                + data.count(b"1 target 1")
                + data.count(b'"1" target="1"')
            )
            assert len(intent.igp.links) + looped + data.count(b'"0" target="0"') >= whole, data


def test_intent_text(tmp_path):
    for data in damaged(EVERY_KEY):
        if intent := outcome(load_intent, write(tmp_path, data)):
            assert len(intent.igp.links) == 5, data


def test_intent_structure(tmp_path):
    """Wrong values in several places at once, which must all survive being set aside."""
    chance = random.Random(2)
    junk = [None, "", "x", "-1", "10.0.0.1", "rr", "a\x07", [], [None], [[]], {}, {"asn": "x"}]
    junk += [[{}], [{"pop": []}], {"metric": None, "loopback": "1"}, "9" * 5000, {" ": {}}]
    plain = yaml.load(EVERY_KEY, yaml.CBaseLoader)

    def spoiled(node):
        if chance.random() < 0.015:
            return chance.choice(junk)
        if isinstance(node, dict):
            return {key: spoiled(value) for key, value in node.items() if chance.random() > 0.01}
        return [spoiled(item) for item in node] if isinstance(node, list) else node

    for _ in range(ROUNDS):
        text = yaml.dump(spoiled(plain), Dumper=yaml.CSafeDumper)
        try:
            assert not list(violations(load_intent(write(tmp_path, text))))
        except InputError as error:
            assert all(problem.line and problem.hint for problem in error.problems), error


def test_terminal_logs():
    chance = random.Random(3)
    pieces = ["\x1b", "[", "]", "9999", "K", "D", "C", "G", "\b", "\r", "--More--", "a", "\x07"]
    for _ in range(ROUNDS):
        noise = "".join(chance.choices(pieces, k=12))
        first, middle, last = clean_terminal(f"first\n{noise}\nlast").split("\n")
        assert (first, middle.isprintable(), last) == ("first", True, "last")
