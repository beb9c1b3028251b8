"""What holds for every reader and every command."""

import datetime
import re
import zipfile

import pytest
import typer
from openpyxl import Workbook
from typer.testing import CliRunner

from orr_automation._api.design import design
from orr_automation._api.load import load_intent, load_routes, load_snapshot
from orr_automation._cli import app
from orr_automation._model.files import file_name, write_all
from orr_automation._model.plan import Plan
from orr_automation._model.routes import Route, RouteTable
from orr_automation._readers import limits
from orr_automation._readers.stored import read_stored
from orr_automation._readers.traffic import read_traffic
from tests.readers.samples import NETWORK, RECORDS, load, problems, routes_of, write
from tests.readers.test_topology import GML, links
from tests.support import FIXTURES

NET = "10.0.0.0/8"
HEADER = ("prefix", "at", "as_path", "med")
TABLE = RouteTable.of([Route(NET, "gw1", "1"), Route(NET, "gw2", "2")])
WITH_LINKS = "version: 1\nasn: 1\nigp: {topology: {file: '%s', loopbacks: 10.0.0.0/24}}"


def book(folder, merged=None, **sheets):
    workbook = Workbook()
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
        if merged:
            sheet.merge_cells(merged)
    workbook.save(folder / "book")
    return folder / "book"


def test_a_workbook_gives_routes_links_and_traffic(tmp_path):
    file = book(
        tmp_path,
        Routes=[["Heard in May"], [], HEADER, (NET, "GW1", 64501, 5.0), (NET, "gw2", "1 2")],
        Links=[("From", "To", "Metric"), ("x", 7, 10)],
        Traffic=[("router", "traffic"), ("gw1", 1.125)],
    )
    table = load_routes(file, NETWORK)
    assert routes_of(table) == [Route(NET, "gw1", "64501", 5), Route(NET, "gw2", "1 2")]
    assert links(load(tmp_path, WITH_LINKS % "book")) == [("x", "7", 10, None)]
    assert read_traffic(file, NETWORK, table).at("gw1").tolist() == [1.125]


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    file = book(tmp_path, "D2:D3", Routes=[HEADER, (NET, "gw1", 1, 5), (NET, "gw2", 2)])
    assert load_routes(file, NETWORK).med.tolist() == [5, 5]


def test_one_of_two_sheets_must_be_named(tmp_path):
    file = book(tmp_path, Old=[HEADER, (NET, "gw1", 1)], New=[HEADER, (NET, "gw2", 1)])
    assert problems(load_routes, file, NETWORK)[0].hint == "name one, as in book#Old"
    assert load_routes(f"{file}#new", NETWORK).gateways == ("gw2",)
    assert "no such sheet" in problems(load_routes, f"{file}#next", NETWORK)[0].message


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ((NET, "gw1", 65000.1), "loses asdot's last zeros"),
        ((NET, "gw1", 1, "=2*5"), "the formula in D2 has no result"),
        ((NET, "gw1", 1, datetime.date(2026, 1, 2)), "med: '2026-01-02"),
        (("#REF!", "gw1", 1), "not a prefix"),
    ],
)
def test_bad_cells(tmp_path, row, words):
    file = book(tmp_path, May=[HEADER, row])
    [problem] = problems(load_routes, file, NETWORK)
    assert (problem.file, problem.line, words in problem.message) == (f"{file}#May", 2, True)


def test_bad_workbooks(tmp_path):
    whole = book(tmp_path, May=[HEADER]).read_bytes()
    assert "damaged" in problems(load_routes, write(tmp_path, whole[:-50]), NETWORK)[0].message
    with zipfile.ZipFile(tmp_path / "zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(20 * limits.MIB))
    assert "unpacks to more" in problems(load_routes, tmp_path / "zip", NETWORK)[0].message


SAMPLES = {
    "an intent": ("version: 1\nasn: 1\nrouters: {a: {loopback: 10.0.0.1}}", "orr check FILE"),
    "a file of routes": (f"prefix,at,as_path\n{NET},gw1,1\n", "--routes"),
    "an MRT dump": (b"".join(RECORDS), "--routes"),
    "a BMP collector's output": (
        (FIXTURES / "readers/feeds/pmacct-log.json").read_text(),
        "--routes",
    ),
    "a snapshot": ((FIXTURES / "stored/1/snapshot.json").read_text(), "--snapshot"),
    "a plan": ((FIXTURES / "stored/1/plan.json").read_text(), "--plan"),
    "a topology": (GML, "igp: {topology"),
    "a table of traffic": ("router,traffic\ngw1,1\n", "--traffic"),
    "a router's config": ("hostname a\nrouter bgp 1\n neighbor x: y\n", "orr import"),
    "part of a Nornir inventory": ("a:\n  hostname: a.example\n", "--inventory"),
}
ROUTES = ("a file of routes", "an MRT dump", "a BMP collector's output", "a snapshot")
READERS = {
    "intent": (load_intent, ("an intent",)),
    "routes": (lambda file: load_routes(file, NETWORK), ROUTES),
    "snapshot": (load_snapshot, ("a snapshot",)),
    "plan": (lambda file: read_stored(file, Plan), ("a plan",)),
    "traffic": (lambda file: read_traffic(file, NETWORK, TABLE), ("a table of traffic",)),
    "topology": (lambda file: load(file.parent, WITH_LINKS % file.name), ("a topology",)),
}


@pytest.mark.parametrize(("read", "own"), READERS.values(), ids=READERS)
def test_a_file_of_another_kind_is_called_by_its_name(tmp_path, read, own):
    for title, (content, use) in SAMPLES.items():
        if title not in own:
            [problem] = problems(read, write(tmp_path, content))
            assert problem.message.startswith(f"this is {title}, not ")
            assert use in problem.hint


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("10", 10),
        ("+10", 10),
        ("010", 10),
        ("10.0", 10),
        ("10,00", 10),
        ("1e+05", 100_000),
        ("1.500", None),
        ("1,000", None),
        ("1_0", None),
    ],
)
def test_every_reader_takes_numbers_alike(tmp_path, text, number):
    def routes():
        return load_routes(
            write(tmp_path, f"prefix;at;as_path;med\n{NET};GW1;1;{text}\n"), NETWORK
        ).med[0]

    def traffic():
        file = write(tmp_path, f"Router;Traffic\nGW1;{text}\n")
        return read_traffic(file, NETWORK, TABLE).at("gw1")[0]

    def table_of_links():
        write(tmp_path, f"a;b;metric\nx;y;{text}\n")
        return load(tmp_path, WITH_LINKS % "input").igp.links[0].metric

    def intent():
        expect = f"\nexpect: [{{max_extra_cost: '{text}'}}]"
        return load(tmp_path, SAMPLES["an intent"][0] + expect).expect[0].max_extra_cost

    for read in (routes, traffic, table_of_links, intent):
        assert read() == number if number else text in problems(read)[0].message


def commands(group, words=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*words, name))
        else:
            yield (*words, name), command


def test_an_option_given_twice_is_used_twice_or_refused():
    group, tried = typer.main.get_command(app()), 0
    for words, command in commands(group):
        for option in command.params:
            if option.param_type_name == "option" and not (option.multiple or option.is_flag):
                twice = [*words, option.opts[0], "1", f"{option.opts[0]}=2"]
                with pytest.raises(Exception, match=f"{option.opts[0]} is given 2 times"):
                    group.main(twice, standalone_mode=False)
                tried += 1
            assert option.multiple or option.name != "routes"
    assert tried > 30
    result = CliRunner().invoke(app(), ["report", "--failures", "--no-failures"])
    assert (result.exit_code, "--no-failures is given 2 times" in result.stderr) == (2, True)


def test_files_are_written_all_or_none(tmp_path):
    old = write(tmp_path, "old", "a")
    (tmp_path / "folder").mkdir()
    for bad in ("folder", "x" * 300):
        assert "cannot write" in problems(write_all, {old: "new", tmp_path / bad: ""})[0].message
        assert (old.read_text(), sorted(each.name for each in tmp_path.iterdir())) == (
            "old",
            ["a", "folder"],
        )
    write_all({tmp_path / f"{file_name('路' * n)}.conf": "" for n in (29, 30)})
    assert len(list(tmp_path.iterdir())) == 4


def test_the_limit_counts_included_files(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_BYTES", 1000)
    for name in "ab":
        write(tmp_path, "#" * 500, name)
    [problem] = problems(load, tmp_path, f"{SAMPLES['an intent'][0]}\ninclude: [a, b]")
    assert "the intent has more than" in problem.message


INTENT = """version: 1
asn: 65000.100
routers:
  rr: {loopback: 10.0.0.1}  # é 路
  gw1: {loopback: 10.0.0.2, vrfs: {red: {import: [64500:1]}}}
  gw2: {loopback: 10.0.0.3}
  pe: {loopback: 10.0.0.4}
igp:
  links: [{a: rr, b: gw1, metric: 1}, {a: gw1, b: gw2, metric: 9}, {a: gw2, b: pe, metric: 1}]
clusters:
  core: {reflectors: [rr], clients: &all [gw1, gw2, pe]}
groups:
  old: {clients: [pe], select: {by: client}}
"""
IN_PLACE = {
    "tab": INTENT.replace("  # é", "\t# é"),
    "documents": f"%YAML 1.1\n---\n{INTENT}...\n---\n",
    "utf-16": INTENT.encode("utf-16"),
    "null": INTENT.replace("\n  old: {clients: [pe], select: {by: client}}", " ~"),
    "indented": re.sub("(?m)^(?=.)", "  ", INTENT),
    "alias": INTENT.replace("clients: [pe]", "clients: *all"),
}
IN_FULL = {
    "capitals": INTENT.replace("groups:", "Groups:"),
    "merge": "x-g: &g {old: {clients: [pe], select: {by: client}}}\n"
    + INTENT.replace("old: {clients: [pe], select: {by: client}}", "<<: *g"),
}


@pytest.mark.parametrize("form", [*IN_PLACE, *IN_FULL])
def test_design_rewrites_whatever_check_reads(tmp_path, form):
    source = write(tmp_path, (IN_PLACE | IN_FULL)[form])
    design(source, TABLE, out=tmp_path / "new", groups=1)
    new, old = load_intent(tmp_path / "new"), load_intent(source)
    assert [group.select.by for group in new.groups.values()] == ["root"]
    assert new.model_copy(update={"groups": old.groups}) == old
    assert ("# é 路" in (tmp_path / "new").read_text()) == (form in IN_PLACE)
