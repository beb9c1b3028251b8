"""A sweep of every link of the ISP map."""

from benchmarks.case import Case
from benchmarks.workloads import isp

CASES = {
    "whatif": Case(
        "`whatif --sweep links`, ISP",
        lambda folder: isp(folder).command("whatif", "--sweep=links"),
        10,
        1024,
        released=27,
    ),
    "whatif-live": Case(
        "the same, with views that follow the IGP",
        lambda folder: isp(folder, platforms=False).command("whatif", "--sweep=links"),
    ),
}
