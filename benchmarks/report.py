"""`report` as the network grows."""

from functools import partial
from pathlib import Path

from benchmarks.case import ORR, Case
from benchmarks.workloads import plain


def _report(routers: int, folder: Path) -> list[object]:
    intent, routes = plain(folder, routers)
    out = folder / "report.html"
    return [*ORR, "report", intent, "--routes", routes, "--out", out]


CASES = {
    f"report-{routers}": Case(
        f"`report`, {routers:,} routers", partial(_report, routers), None, mebibytes
    )
    for routers, mebibytes in ((500, None), (5000, 1024))
}
