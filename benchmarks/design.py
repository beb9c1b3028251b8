"""`design` as the network grows."""

from functools import partial
from pathlib import Path

from benchmarks.case import Case
from benchmarks.workloads import plain


def _design(routers: int, folder: Path) -> list[object]:
    return plain(folder, routers).command("design", "--groups=8")


CASES = {
    f"design-{routers}": Case(
        f"`design --groups 8`, {routers:,} routers", partial(_design, routers), seconds
    )
    for routers, seconds in ((500, None), (2000, None), (5000, 60))
}
