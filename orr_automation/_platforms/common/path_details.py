"""Read the detailed view of BGP paths, which IOS, IOS XR and EOS lay out alike."""

import re
from collections.abc import Iterable, Sequence
from ipaddress import ip_address, ip_network
from typing import Any

from orr_automation._model.errors import UncheckedError
from orr_automation._model.routes import ORIGINS
from orr_automation._model.snapshot import HeldPath, SentPath, SessionState
from orr_automation._model.values import Source, parse_asn, parse_distinguisher
from orr_automation._platforms.common.tables import route_targets
from orr_automation._platforms.text import parse_lines

Row = dict[str, Any]
"""One path's fields, as the router printed them."""

_REMARK = re.compile(r",? ?\([A-Za-z][^)]*\)")
_CONFEDERATION = re.compile(r"\([\d. ]+\)|\[[\d., ]+\]")
_SEGMENT = re.compile(r"\{[^}]*\}|\S+")
_UNUSED = re.compile(r"received-only|history entry|PolicyReject")
_NUMBERS = ("metric", "localpref", "IGP metric", "weight", "aigp metric")
_SOURCES: dict[str, Source] = {
    "aggregated": "aggregate",
    "redistributed (Connected)": "connected",
    "redistributed (Static)": "static",
}
_NOBODY = ("-", "0.0.0.0", "::")


def rows(template: str, output: str) -> list[Row]:
    """Every path of every entry. Output that is anything else, or only part of it, is refused."""
    lines = parse_lines(template, output)
    if errors := [fields["text"] for kind, fields in lines if kind == "error"]:
        raise UncheckedError(f"the router answered: {errors[0]}")
    if not any(kind in ("table", "entry", "absent") for kind, _ in lines):
        raise UncheckedError(f"this is not a list of BGP paths: {output.strip()[:200]!r}")
    entries: list[tuple[Row, list[Row]]] = [({"prefix": "the first line", "count": "0"}, [])]
    path: Row = {}
    previous = ""
    for kind, fields in lines:
        if kind == "entry":
            entry = {"prefix": fields["prefix"].rstrip(","), "rd": fields.get("distinguisher")}
            entries.append((entry | {"evpn": fields.get("nlri") == "ip-prefix"}, []))
        elif kind == "count":
            entries[-1][0]["count"] = fields["count"].lstrip("(")
        elif kind == "via":
            path = {**entries[-1][0], "as_path": previous, **fields}
            entries[-1][1].append(path)
        elif kind in ("attributes", "detail"):
            path |= fields
        elif kind == "aggregate":
            path = {}  # what follows describes the routes that make up the aggregate
        previous = fields["text"] if kind in ("as_path", "other") else ""
    for entry, paths in entries:
        if entry.get("count") != str(sum("attributes" in each for each in paths)):
            raise UncheckedError(f"the paths of {entry['prefix']} are cut off or not understood")
    return [path for _, paths in entries for path in paths]


def held(found: Iterable[Row]) -> list[HeldPath]:
    """The paths that import policy let in."""
    paths = []
    for row in found:
        # A VRF's copy of a path from under another distinguisher is not in the VPN table.
        copied = row.get("source_rd", row.get("rd")) != row.get("rd")
        if not (copied or _UNUSED.search(f"{row['as_path']} {row['next_hop']}")):
            try:
                paths.append(_held(row))
            except (KeyError, ValueError) as error:
                raise UncheckedError(
                    f"a path of {row['prefix']} is not understood: {error}"
                ) from None
    return paths


def with_sent(
    session: SessionState, sent: Iterable[SentPath], prefixes: Sequence[str] | None
) -> SessionState:
    wanted = None if prefixes is None else set(prefixes)
    listed = tuple(path for path in sent if wanted is None or path.prefix in wanted)
    return session.model_copy(update={"advertised": listed})


def _held(row: Row) -> HeldPath:
    # Current releases of EOS print the flags on a line of their own.
    attributes = f"{row['attributes']}, {row.get('status', '')}"
    origin, *flags = re.split(",+ ", attributes)
    numbers = {
        name: int(number)
        for name, _, number in (flag.rpartition(" ") for flag in flags)
        if name in _NUMBERS and number != "-"
    }
    if "/" not in row["prefix"] or not row["as_path"]:
        raise ValueError("it has no prefix length or no AS path")
    local = row["neighbor"] in _NOBODY
    as_path = _REMARK.sub("", row["as_path"])
    cost = re.search(r"\(metric (\d+)\)", row["how"])
    if not local and not any(flag.endswith(("internal", "external")) for flag in flags):
        raise ValueError("it is neither internal nor external")
    return HeldPath(
        prefix=str(ip_network(row["prefix"])),
        next_hop=None if local else str(ip_address(row["next_hop"])),
        neighbor=None if local else str(ip_address(row["neighbor"])),
        external=local or ("external" in flags and not _CONFEDERATION.search(as_path)),
        best="best" in flags,
        as_path=_asplain(_CONFEDERATION.sub(" ", as_path)),
        med=numbers.get("metric", 0),
        local_pref=numbers.get("localpref", 100),
        origin=ORIGINS[ORIGINS.index(origin.lower())],
        originator_id=row.get("originator", "").rstrip(",") or None,
        cluster_list=tuple(row.get("cluster_list", "").replace(",", " ").split()),
        communities=tuple(f"{row.get('communities', '')} {row.get('large', '')}".split()),
        path_id=int(row.get("path_id", "0").rstrip(","), 0) or None,
        igp_cost=int(cost[1]) if cost else numbers.get("IGP metric"),
        valid="valid" in flags and "inaccessible" not in row["how"],
        stale="stale" in f"{row['as_path']} {attributes}".lower(),
        multipath=None
        if row.get("rd")
        else not {"multipath", "ECMP contributor"}.isdisjoint(flags),
        weight=numbers.get("weight", 0),
        aigp=numbers.get("aigp metric"),
        zero_med=numbers.get("metric") == 0,
        source=next((_SOURCES[f] for f in flags if f in _SOURCES), None) if local else None,
        rd=parse_distinguisher(row["rd"]) if row.get("rd") else None,
        route_targets=route_targets(row.get("extended", "")),
        evpn=row.get("evpn", False),
    )


def _asplain(as_path: str) -> str:
    segments = []
    for segment in _SEGMENT.findall(as_path.removeprefix("Local")):
        numbers = ",".join(str(parse_asn(asn)) for asn in re.split("[, ]+", segment.strip("{ }")))
        segments.append(f"{{{numbers}}}" if segment[0] == "{" else numbers)
    return " ".join(segments)
