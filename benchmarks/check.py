"""`check` in each design, and the commands whose time is mostly start-up."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import workloads
from benchmarks.case import ORR, Case
from benchmarks.workloads import MILLION, Workload, large, regional


def _check(workload: Callable[[Path], Workload]) -> Callable[[Path], list[object]]:
    return lambda folder: workload(folder).command("check")


def _large(prefixes: int = MILLION, **keys: int) -> Callable[[Path], list[object]]:
    return _check(partial(large, prefixes=prefixes, **keys))


def _regional(title: str, design: str, most: float | None) -> Case:
    check = _check(partial(regional, design=design))
    return Case(f"`check`, regional, {title}", check, times=(most, "one") if most else None)


def _render(folder: Path) -> list[object]:
    return [
        *ORR,
        "render",
        large(folder, prefixes=MILLION // 10).intent,
        "--out",
        folder / "configs",
    ]


CASES = {
    "small": Case("`check`, small", _check(workloads.small), 0.45, 250, released=0.7),
    "large": Case("`check`, large", _large(), 8, 1536, released=12),
    "tenth": Case("`check`, large, a tenth of the prefixes", _large(MILLION // 10)),
    "distinct": Case("`check`, large, no two prefixes alike", _large(per_origin=1)),
    "clusters": Case("`check`, large, two clusters", _large(clusters=2), times=(2, "large")),
    "policy": Case(
        "`check`, large, community policy on every client", _large(policy=80), times=(2, "large")
    ),
    "raised": Case(
        "the same, where all clients but the gateways raise LOCAL_PREF",
        _large(policy=80, inner=200),
        times=(2, "large"),
    ),
    "unstable": Case(
        "the same on a hundredth of the prefixes, where gateways too raise it",
        _large(MILLION // 100, policy=200),
    ),
    "one": _regional("one cluster", "one", None),
    "eight": _regional("eight clusters", "eight", 2),
    "tiers": _regional("two tiers", "tiers", 4),
    "confederation": _regional("a confederation of eight", "confederation", 4),
    "route-server": Case("`check`, route server", _check(workloads.route_server), 10),
    "isp": Case("`check`, ISP", _check(workloads.isp), 6, 500),
    "render": Case("`render`, large", _render, 3),
    "help": Case("`--help`", lambda _: [*ORR, "--help"], 0.3),
}
