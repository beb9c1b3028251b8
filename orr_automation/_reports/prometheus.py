"""A result in Prometheus's text format, for the node exporter's textfile collector."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Literal

from orr_automation._model.findings import Finding, Result

Labels = tuple[tuple[str, str], ...]
SEVERITIES = ("unchecked", "error", "warning", "info")


def metrics(result: Result, fail_on: Literal["error", "warning"]) -> Iterator[str]:
    """Every series has the label `command`, so that two commands' files can lie side by side."""
    command = (("command", result.command),)
    totals: Counter[Labels] = Counter({(("severity", each),): 0 for each in SEVERITIES})
    found: Counter[Labels] = Counter()
    prefixes: Counter[Labels] = Counter()
    routers: Counter[Labels] = Counter()
    for finding in result.findings:
        kind = ("code", finding.code), ("severity", _severity(finding))
        totals[kind[1:]] += 1
        found[kind] += 1
        prefixes[kind] += finding.count
        routers.update((*kind, ("router", router)) for router in finding.routers)
    counts: dict[Labels, float] = {
        (("name", name),): value
        for name, value in result.summary.items()
        if isinstance(value, int | float)
    }
    families: dict[str, tuple[str, Mapping[Labels, float]]] = {
        "status": (
            "The exit status: 0 holds, 1 does not, 3 could not be checked.",
            {(): result.status(fail_on)},
        ),
        "last_run_timestamp_seconds": ("When the command ended.", {(): round(time.time())}),
        "findings": ("Findings by severity.", totals),
        "findings_by_code": ("Findings by code.", found),
        "findings_by_router": ("Findings that name a router.", routers),
        "finding_prefixes": ("The prefixes that the findings concern, added up.", prefixes),
        "result": ("The numbers in the command's summary.", counts),
    }
    for name, (meaning, series) in families.items():
        yield f"# HELP orr_{name} {meaning}"
        yield f"# TYPE orr_{name} gauge"
        for labels, value in series.items():
            pairs = ",".join(f'{key}="{_escaped(text)}"' for key, text in (*command, *labels))
            yield f"orr_{name}{{{pairs}}} {value + 0}"


def _severity(finding: Finding) -> str:
    return "unchecked" if finding.unchecked else finding.severity


def _escaped(text: str) -> str:
    return text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
