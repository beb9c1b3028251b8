import csv
import json
from itertools import islice
from xml.etree import ElementTree

import pytest

from orr_automation._analysis.exits import Exit
from orr_automation._model.findings import Code, Result, Section
from orr_automation._reports.exits import PAGE, exit_lines
from orr_automation._reports.formats import format_result

HOSTILE = "<img src=x> & *a* | `b` [c](d) @e\x1b[2J"


def result(*severities, unchecked=False):
    findings = [Code("odd", each, "", "", unchecked)(HOSTILE, [HOSTILE]) for each in severities]
    section = Section(title=HOSTILE, columns=("name",), rows=((HOSTILE,),), diff="+```\n")
    return Result(command="check", summary={"routers": 2}, findings=findings, sections=[section])


@pytest.mark.parametrize(
    ("judged", "fail_on", "status", "failures", "errors"),
    [
        (result(), "error", 0, 0, 0),
        (result("warning", "info"), "error", 0, 0, 0),
        (result("warning", "info"), "warning", 1, 1, 0),
        (result("error"), "error", 1, 1, 0),
        (result("error", unchecked=True), "error", 3, 0, 1),
    ],
)
def test_every_format_gives_the_same_verdict(judged, fail_on, status, failures, errors):
    assert json.loads(format_result(judged, "json", fail_on))["status"] == status
    suite = ElementTree.fromstring(format_result(judged, "junit", fail_on).encode())[0]
    assert (int(suite.get("failures")), int(suite.get("errors"))) == (failures, errors)
    for form in ("text", "markdown"):
        assert ("PASS" in format_result(judged, form, fail_on)) == (status == 0)


def test_names_stay_text():
    markdown = format_result(result("error"), "markdown")
    assert r"| \<img src=x\> \& \*a\* \| \`b\` \[c\](d) @" in markdown
    assert "@e" not in markdown
    assert "````diff\n+```\n````" in markdown
    assert "\x1b" not in markdown + format_result(result("error"))


@pytest.mark.parametrize("count", [0, 1, 3])
def test_streamed_exits_are_whole_documents(count):
    rows = [Exit('=cmd,"x"', "192.0.2.0/24", None, None, "gw", 1, ("10.0.0.1", "10.0.0.2"))] * count
    later = {"next_hops": ["10.0.0.1", "10.0.0.2"], "vrf": None}
    expected = [row._asdict() | later for row in rows]
    assert json.loads("\n".join(exit_lines(rows, "json"))) == {"exits": expected}
    cells = ['\'=cmd,"x"', "192.0.2.0/24", "", "", "gw", "1", "10.0.0.1 10.0.0.2", ""]
    assert list(csv.reader(exit_lines(rows, "csv"))) == [[*Exit._fields, *later], *[cells] * count]


@pytest.mark.parametrize("form", ["text", "json", "csv", "markdown"])
def test_exits_are_written_as_they_come(form):
    rows = iter([Exit("r", "192.0.2.0/24", None, None, "gw", 1)] * (PAGE + 1))
    assert len(list(islice(exit_lines(rows, form), 5))) == 5
    assert next(rows, None)
