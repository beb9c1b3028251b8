"""A result as text, JSON, JUnit, Markdown or metrics. What users or routers wrote stays text."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Literal

from orr_automation._model.findings import Finding, Result, Section
from orr_automation._model.wording import counted, listing
from orr_automation._reports.prometheus import metrics

FailOn = Literal["error", "warning"]
VERDICTS = {0: "PASS", 1: "FAIL", 3: "COULD NOT CHECK"}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def format_result(
    result: Result,
    form: Literal["text", "json", "junit", "markdown", "prometheus"] = "text",
    fail_on: FailOn = "error",
) -> str:
    """Write a result for a terminal, a program, a CI test tab, a pull request or Prometheus.

    >>> format_result(check(intent, routes), "markdown").splitlines()[0][:18]
    '## orr check: PASS'
    """
    if form == "json":
        document = {"status": result.status(fail_on), **result.model_dump(mode="json")}
        return json.dumps(document, indent=2) + "\n"
    writer = {"text": _text, "junit": _junit, "markdown": _markdown, "prometheus": metrics}[form]
    return printable("\n".join(writer(result, fail_on))) + "\n"


def printable(text: str) -> str:
    return _CONTROL.sub("\ufffd", text)


def verdict(result: Result, fail_on: FailOn = "error") -> str:
    severities = [finding.severity for finding in result.findings]
    tally = ", ".join(counted(severities.count(kind), kind) for kind in ("error", "warning"))
    return f"{result.command}: {VERDICTS[result.status(fail_on)]} ({tally})"


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    cells = [list(columns), *([cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip()


def markdown_text(text: object) -> str:
    escaped = re.sub(r"([\\`*_\[\]<>|~&#!$])", r"\\\1", " ".join(cell(text).split()))
    return escaped.replace("@", "@\u200b")  # a pull request comment would mention someone


def cell(value: object) -> str:
    if isinstance(value, dict):
        return listing((f"{key} {cell(each)}" for key, each in value.items()), 8) or "-"
    if isinstance(value, list):
        return listing(map(cell, value), 8) or "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{round(value, 2):,}".removesuffix(".0")
    return "-" if value is None else str(value)


def _summary(result: Result) -> list[tuple[str, str]]:
    return [(key.replace("_", " "), cell(value)) for key, value in result.summary.items()]


def label(finding: Finding) -> str:
    return "unchecked" if finding.unchecked else "waived" if finding.waived else finding.severity


def lines(finding: Finding) -> Iterator[str]:
    yield from finding.details
    if finding.prefixes:
        shown = finding.prefixes[:3]
        more = finding.count - len(shown)
        yield f"prefixes: {', '.join(shown)}" + (f" and {more:,} more" if more > 0 else "")
    if finding.waived:
        yield f"waived: {finding.waived}"


def _rest(section: Section) -> Iterator[str]:
    if more := len(section.rows) - len(section.rows[: section.shown]):
        yield f"and {more:,} more; --format json has all"


def _section_text(section: Section) -> Iterator[str]:
    yield section.title
    body = table(section.columns, section.rows[: section.shown]) if section.columns else ()
    yield from (f"  {line}" for line in (*body, *_rest(section), *section.diff.splitlines()))
    yield ""


def _text(result: Result, fail_on: FailOn) -> Iterator[str]:
    for section in result.sections:
        yield from _section_text(section)
    for finding in result.findings:
        yield f"{label(finding)} {finding.code}: {finding.message}"
        yield from (f"  {line}" for line in lines(finding))
        yield ""
    yield from (f"{key}: {value}" for key, value in _summary(result))
    yield verdict(result, fail_on)


def _markdown(result: Result, fail_on: FailOn) -> Iterator[str]:
    yield from (f"## orr {verdict(result, fail_on)}", "")
    for finding in result.findings:
        yield f"- **{label(finding)}** `{finding.code}`: {markdown_text(finding.message)}"
        yield from (f"  - {markdown_text(line)}" for line in lines(finding))
    yield from markdown_table(("Summary", ""), _summary(result))
    for section in result.sections:
        yield from ("", f"### {markdown_text(section.title)}")
        if section.columns:
            yield from markdown_table(section.columns, section.rows[: section.shown])
            yield from (f"\n{line}" for line in _rest(section))
        if section.diff:
            fence = "`" * max(3, *(len(run) + 1 for run in re.findall("`*", section.diff)))
            yield from ("", f"{fence}diff", section.diff.rstrip("\n"), fence)


def markdown_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    yield ""
    for row in chain((columns, ["---"] * len(columns)), rows):
        yield f"| {' | '.join(map(markdown_text, row))} |"


def _junit(result: Result, fail_on: FailOn) -> Iterator[str]:
    from xml.etree import ElementTree

    name = f"orr {result.command}"
    suite = ElementTree.Element("testsuite", name=name)
    case = ElementTree.SubElement(suite, "testcase", classname=name, name="summary")
    sections = (line for section in result.sections for line in _section_text(section))
    summary = (f"{key}: {value}" for key, value in _summary(result))
    ElementTree.SubElement(case, "system-out").text = "\n".join((*summary, "", *sections))
    for number, finding in enumerate(result.findings, 1):
        title = f"{number} {finding.code} {listing(finding.routers, 3)}".strip()
        case = ElementTree.SubElement(suite, "testcase", classname=name, name=title)
        body = "\n".join((finding.message, *lines(finding)))
        if finding.unchecked or finding.severity in ("error", fail_on):
            kind = "error" if finding.unchecked else "failure"
            ElementTree.SubElement(
                case, kind, type=finding.code, message=finding.message
            ).text = body
        else:
            ElementTree.SubElement(case, "system-out").text = f"{label(finding)}: {body}"
    for attribute, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
        suite.set(attribute, str(len(list(suite.iter(tag)))))
    suites = ElementTree.Element("testsuites")
    suites.append(suite)
    ElementTree.indent(suites)
    yield "<?xml version='1.0' encoding='us-ascii'?>"
    # XML cannot hold control characters even as references, so they are replaced first.
    text = printable(ElementTree.tostring(suites, "unicode"))
    yield text.encode("ascii", "xmlcharrefreplace").decode()
