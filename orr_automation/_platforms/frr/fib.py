"""The routes that zebra has put into the kernel."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from orr_automation._model.snapshot import FibEntries, FibEntry

if TYPE_CHECKING:
    import polars as pl

_PROTOCOLS = {
    "B": "bgp",
    **dict.fromkeys("CL", "connected"),
    "K": "kernel",
    "S": "static",
    **dict.fromkeys("OIREAf", "igp"),
}
_LEGEND = r"^(?:Codes: |\s+\S - |IPv[46] unicast VRF |$)"
_ROUTE = r"^([A-Za-z])(?:\[\d+\])?([> ])(.) ?([0-9a-f.:]+/\d+) (?:from \S+ )?(?:\[\d+/\d+\] )?(.*)$"
_AGE = r", \d[0-9:wdhmy]+(\t|$)"
_HOP = re.compile(r"(?:via ([0-9a-f.:]+)|is directly connected|(unreachable))(?:, ([^\s,]+))?")


def read_table(pieces: Iterable[bytes]) -> FibEntries:
    """From `show ip route`, which prints ten times as fast as its JSON."""
    return FibEntries.of_frames(map(_frame, pieces))


def read_prefix(answer: Mapping[str, Any]) -> Iterator[FibEntry]:
    """The BGP route in `show ip route PREFIX json`."""
    for prefix, routes in answer.items():
        for route in routes:
            if route["protocol"] == "bgp" and route.get("selected") and route.get("installed"):
                hops = route["nexthops"]
                used = [hop for hop in hops if hop.get("fib") and not hop.get("backupIndex")]
                action, via = _forwarding(
                    [(hop.get("ip"), hop.get("interfaceName")) for hop in used],
                    drops=any(hop.get("unreachable") for hop in used),
                    labelled=any(hop.get("labels") for hop in used),
                )
                given = (hop["ip"] for hop in hops if hop.get("recursive") and "ip" in hop)
                yield FibEntry(
                    prefix=prefix, protocol="bgp", action=action, via=via, next_hops=tuple(given)
                )


def installed(summary: Mapping[str, Any]) -> int:
    """From `show ip route summary json`."""
    return sum(each["fib"] for each in summary["routes"] if each["type"] in ("ebgp", "ibgp"))


def _frame(piece: bytes) -> "pl.DataFrame":
    import polars as pl

    # Each further next hop joins the line of its route.
    text = pl.Series("line", [piece.decode(errors="replace")])
    lines = (
        text.str.replace_all(r"\n  ([ *qrbto=]) {3,}([viu])", "\t$1$2").str.split("\n").explode()
    )
    lines = lines.filter(~lines.str.contains(_LEGEND))
    names = ["code", "selected", "flag", "prefix", "hops"]
    routes = lines.str.extract_groups(_ROUTE).struct.rename_fields(names).struct.unnest()
    if len(odd := lines.filter(routes["code"].is_null())):
        raise ValueError(f"the route {odd[0][:120]!r}")
    routes = routes.filter(pl.col("selected") == ">").select(
        "prefix",
        protocol=pl.col("code").replace_strict(_PROTOCOLS, default="other"),
        hops=pl.col("flag") + pl.col("hops").str.replace_all(_AGE, "$1"),
    )
    kinds = [(each, *found) for each in routes["hops"].unique() if (found := _hops(each))]
    schema = dict.fromkeys(("hops", "action", "next_hops", "via"), pl.String)
    return routes.join(pl.DataFrame(kinds, schema, orient="row"), "hops", maintain_order="left")


@lru_cache(maxsize=4096)
def _hops(text: str) -> tuple[str, str, str] | None:
    """None if no next hop is in the kernel."""
    given, used = [], []
    for hop in text.split("\t"):
        if not (found := _HOP.match(hop, 1)):
            raise ValueError(f"the next hop {hop[:120]!r}")
        if "(recursive)" in hop:
            given.append(found[1] or "")
        elif hop[0] in "*t":
            used.append(found)
    action, via = _forwarding(
        [(hop[1], hop[3]) for hop in used],
        drops=any(hop[2] for hop in used),
        labelled=any(re.search(r", (label \d|seg6 )", hop.string) for hop in used),
    )
    return (action, " ".join(filter(None, given)), " ".join(via)) if used else None


def _forwarding(
    hops: Sequence[tuple[str | None, str | None]], drops: bool, labelled: bool
) -> tuple[Any, tuple[str, ...]]:
    via = tuple(dict.fromkeys(f"{to}%{link}" if link else to for to, link in hops if to))
    return "drop" if drops else "tunnel" if labelled else "forward" if via else "deliver", via
