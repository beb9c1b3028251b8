"""Time and memory of a whole `orr` process and its children. It needs Linux's /proc."""

import json
import os
import re
import resource
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple


class FailedError(Exception):
    """The program gave no verdict."""


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    mebibytes: float
    """The peaks of the Python processes that ran at one time, added up."""
    output: str

    @property
    def summary(self) -> dict[str, Any]:
        return json.loads(self.output)["summary"] if self.output.startswith("{") else {}


def compile_modules(checkout: Path, bytecode: Path) -> None:
    """An installation has compiled modules, and a checkout may not."""
    ours = ("_cli", "_api.load", "_api.whatif", "_platforms.bird")
    modules = ", ".join(("polars", *(f"orr_automation.{name}" for name in ours)))
    run_python(["-c", f"import {modules}"], checkout, bytecode)


def run_python(
    arguments: Sequence[object], checkout: Path, bytecode: Path, timeout: float | None = None
) -> Run:
    """On that checkout's code, with an empty cache of parsed tables."""
    command = [sys.executable, "-P", *map(str, arguments)]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {
            "PYTHONPATH": str(checkout),
            "PYTHONPYCACHEPREFIX": str(bytecode),
            "PYTHONDONTWRITEBYTECODE": "",
            "XDG_CACHE_HOME": cache,
        }
        peaks = [0]
        done = threading.Event()
        started, used = time.perf_counter(), _children_cpu()
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(command, env=environment, text=True, **pipes) as process:
            watcher = threading.Thread(target=_watch, args=(process.pid, peaks, done))
            watcher.start()
            try:
                output, errors = process.communicate(timeout=timeout)
                seconds = time.perf_counter() - started
            except subprocess.TimeoutExpired as error:
                process.kill()
                raise FailedError(f"not done after {timeout:.0f} s") from error
            finally:
                done.set()
                watcher.join()
    if process.returncode not in (0, 1) or "Traceback" in errors:
        raise FailedError(
            f"failed with status {process.returncode}: {(errors or output).strip()[-2000:]}"
        )
    return Run(seconds, _children_cpu() - used, max(peaks) / 1024, output)


def _children_cpu() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def _counts(pid: int) -> bool:
    """`vtysh` and `birdc` are the routers' own. A new child shows its parent's memory at first."""
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return int(user) + int(system) >= 2 and Path(f"/proc/{pid}/exe").samefile(sys.executable)


def _watch(root: int, peaks: list[int], done: threading.Event) -> None:
    while not done.wait(0.02 if len(peaks) < 50 else 0.1):  # looking takes CPU time too
        family = [root]
        peaks.append(0)
        for pid in family:
            with suppress(OSError):  # it has just ended
                if _counts(pid) and (
                    found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
                ):
                    peaks[-1] += int(found[1])
                for children in Path(f"/proc/{pid}/task").glob("*/children"):
                    family += map(int, children.read_text().split())
