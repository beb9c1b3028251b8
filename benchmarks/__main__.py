"""Measure every workload and print the figures as Markdown."""

import argparse
import os
import platform
import re
import sys
import tempfile
from collections.abc import Iterator
from functools import cache, partial
from importlib import import_module
from pathlib import Path

from benchmarks import peers, workloads
from benchmarks.case import Case, UnavailableError
from benchmarks.process import FailedError, Run, compile_modules, run_python
from orr_automation._analysis.prediction.threads import cores

ROOT = Path(__file__).parent.parent
PAGE = ROOT / "docs" / "performance.md"
FIGURES = re.compile(r"(?<=<!-- figures -->\n).*(?=<!-- end of figures -->)", re.DOTALL)
QUICK_SECONDS = 20
"""A run shorter than this is made several times, and the median counts."""
LEAST_SECONDS = 8
"""The shortest rows are the noisiest, so they run until they have taken this long."""
MODULES = (
    "check",
    "whatif",
    "vpn",
    "design",
    "importing",
    "report",
    "mrt",
    "live",
)
CASES: dict[str, Case] = {
    name: case
    for each in MODULES
    for name, case in import_module(f"benchmarks.{each}").CASES.items()
}
PEERS = ("reference", "bird")


class Bench:
    def __init__(self, folder: Path, repeats: int, timeout: float, other: Path | None) -> None:
        self.folder = folder
        self.repeats = repeats
        self.timeout = timeout
        self.other = other
        self._runs = cache(self._in_turns)
        self.missed = False
        for checkout in filter(None, (ROOT, other)):
            compile_modules(checkout, folder / "bytecode")

    def measure(self, name: str) -> str:
        case = CASES[name]
        try:
            run = self.run(name)
            ratio = run.seconds / self.run(case.times[1]).seconds if case.times else 0
        except (UnavailableError, FailedError) as error:
            self.missed |= isinstance(error, FailedError)
            return _row(case.title, _why_not(error), *[""] * (4 + bool(self.other)))
        most, base = case.times or (None, "")
        seconds, other = case.seconds, self._runs(name)[1]
        target = f"{seconds} s"
        if seconds and case.released and isinstance(other, Run):
            seconds *= other.seconds / case.released
            target += f" (here {_seconds(seconds)})"
        limits = {
            target: (run.seconds, seconds),
            f"{case.mebibytes or 0:,} MiB": (run.mebibytes, case.mebibytes),
            f"{most} times": (ratio, most),
        }
        missed = any(limit and value > limit for value, limit in limits.values())
        self.missed |= missed
        targets = ", ".join(text for text, (_, limit) in limits.items() if limit)
        return _row(
            case.title,
            _seconds(run.seconds) + (f", {ratio:.1f} times `{base}`" if base else ""),
            _seconds(run.cpu_seconds),
            f"{run.mebibytes:,.0f} MiB",
            targets + (" (missed)" if missed else ""),
            _remark(run),
            *([_described(other)] if self.other else ()),
        )

    def against_peers(self, wanted: list[str]) -> Iterator[str]:
        makers = {"small": workloads.small, "isp": workloads.isp}
        for peer, name in (("reference", "small"), ("reference", "isp"), ("bird", "small")):
            title = "live BIRD" if peer == "bird" else "the plain reference"
            if peer not in wanted:
                continue
            try:
                seconds = getattr(peers, f"{peer}_seconds")(makers[name](self.folder))
            except UnavailableError as error:
                yield _row(CASES[name].title, title, _why_not(error), "")
            else:
                ratio = seconds / self.run(name).seconds
                yield _row(CASES[name].title, title, _seconds(seconds), f"{ratio:,.0f}")

    def run(self, name: str) -> Run:
        return self._runs(name)[0]

    def _in_turns(self, name: str) -> tuple[Run, Run | FailedError | None]:
        """Here and in the other checkout. They take turns, so that both meet the same noise."""
        case = CASES[name]
        once = partial(run_python, case.arguments(self.folder), bytecode=self.folder / "bytecode")
        ours, theirs, failure = [], [], None
        while not ours or _needs_more(ours, self.repeats):
            ours.append(once(ROOT, timeout=self.timeout))
            try:
                if self.other and case.released and not failure:
                    theirs.append(once(self.other, timeout=self.timeout))
            except FailedError as error:
                failure = error
        return _median(ours), failure or (_median(theirs) if theirs else None)


def _needs_more(runs: list[Run], repeats: int) -> bool:
    if runs[0].seconds >= QUICK_SECONDS or repeats == 1:
        return False
    return len(runs) < repeats or sum(run.seconds for run in runs) < LEAST_SECONDS


def _median(runs: list[Run]) -> Run:
    return sorted(runs)[len(runs) // 2]


def _remark(run: Run) -> str:
    if "bytes" in run.summary:
        return f"{run.summary['bytes'] / 1e6:,.0f} MB"
    return f"{run.summary['classes']:,} classes" if "classes" in run.summary else ""


def _described(run: Run | FailedError | None) -> str:
    if isinstance(run, Run):
        return f"{_seconds(run.seconds)}, {run.mebibytes:,.0f} MiB"
    return _why_not(run) if run else ""


def _why_not(error: Exception) -> str:
    if isinstance(error, UnavailableError):
        return f"not run: {error}"
    print(error, file=sys.stderr)
    return str(error).partition(":")[0]


def _seconds(seconds: float) -> str:
    return f"{seconds:,.{2 if seconds < 2 else 1 if seconds < 100 else 0}f} s"


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _table(*columns: str) -> tuple[str, ...]:
    return "", _row(*columns), _row(*["---"] * len(columns))


def figures(bench: Bench, wanted: list[str]) -> Iterator[str]:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    yield (
        f"{model[1] if model else platform.machine()}, {cores()} cores, Python "
        f"{platform.python_version()}; load average {os.getloadavg()[0]:.1f} at the start."
    )
    other = ["Release 0.1"] if bench.other else []
    yield from _table("Name", "Command", "Time", "CPU", "Memory", "Target", "Size", *other)
    yield from (f"| `{name}` {bench.measure(name)}" for name in CASES if name in wanted)
    if set(wanted) & set(PEERS):
        yield from _table("Command", "Against", "Which takes", "Times as long")
        yield from bench.against_peers(wanted)


def main() -> None:
    names = [*CASES, *PEERS]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("only", nargs="*", help=f"some of: {', '.join(names)}")
    parser.add_argument("--write", action="store_true", help="put them in docs/performance.md")
    parser.add_argument("--against", type=Path, help="a checkout of release 0.1, to scale targets")
    parser.add_argument(
        "--keep", type=Path, help="keep the workloads in this folder, for next time"
    )
    parser.add_argument("--repeats", type=int, default=3, help="runs of a quick row; 3 by default")
    parser.add_argument("--timeout", type=float, default=900, help="seconds for one run")
    options = parser.parse_args()
    if unknown := set(options.only) - set(names):
        parser.error(f"unknown: {', '.join(sorted(unknown))}")
    if options.against and not (options.against / "orr_automation").is_dir():
        parser.error(f"{options.against} is no checkout of orr")
    lines = []
    with tempfile.TemporaryDirectory(prefix="orr-bench-") as scratch:
        os.environ["XDG_CACHE_HOME"] = scratch
        folder = (options.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        other = options.against and options.against.resolve()
        bench = Bench(folder, options.repeats, options.timeout, other)
        for line in figures(bench, options.only or names):
            print(line, flush=True)
            lines.append(line)
    if options.write:
        PAGE.write_text(FIGURES.sub(lambda _: "\n".join(lines) + "\n", PAGE.read_text()))
    sys.exit(int(bench.missed))


if __name__ == "__main__":
    main()
