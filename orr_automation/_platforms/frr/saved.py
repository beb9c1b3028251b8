"""`show bgp FAMILY json`, with or without `detail`, as someone saved it."""

import re
from collections.abc import Iterator

from orr_automation._model.saved_table import SavedTable
from orr_automation._model.snapshot import HeldPath
from orr_automation._platforms.common.saved_tables import as_path, documents
from orr_automation._platforms.frr import state
from orr_automation._platforms.frr.state import Json


def read(text: str) -> SavedTable | None:
    if not re.search(r'"nexthops"\s*:\s*\[', text):
        return None
    paths: list[HeldPath] = []
    ids, left_out, short = set(), [], False
    for name, table in (each for document in documents(text) for each in _tables(document)):
        routes, default = table.get("routes", {}), table.get("defaultLocPrf", 100)
        if name or "routeDistinguishers" in routes:
            left_out.append(name or "the VPN table")
        elif "routes" not in table:
            paths += state.read_paths(state.prefix_entries(table))
        else:
            ids.add(table["routerId"])
            for prefix, entry in routes.items():
                listed = entry["paths"] if isinstance(entry, dict) else entry
                short |= any("path" in path for path in listed)
                paths += (_short(prefix, path, default) for path in listed if "path" in path)
            details = ((p, None, _detailed(entry)) for p, entry in routes.items())
            paths += state.read_paths(details, default)
    if len(ids) > 1:
        raise ValueError("it holds the tables of several routers")
    return SavedTable(paths, next(iter(ids), None), True, not short, tuple(left_out))


def _tables(document: Json) -> Iterator[tuple[str | None, Json]]:
    """Each, with its name unless it is a main one. `all` nests them by family or VRF."""
    if "routes" in document or not all(isinstance(each, dict) for each in document.values()):
        vrf = document.get("vrfName", "default")
        yield None if vrf == "default" else f"VRF {vrf}", document
    elif any("routes" in inner for inner in document.values()):
        for key, inner in document.items():
            for name, table in _tables(inner) if inner else ():
                yield (
                    name or (None if key in ("ipv4Unicast", "ipv6Unicast", "default") else key),
                    table,
                )
    else:
        yield None, document


def _detailed(entry: Json | list[Json]) -> list[Json]:
    listed = entry if isinstance(entry, list) else entry["paths"]
    return [path for path in listed if "aspath" in path]


def _short(prefix: str, path: Json, local_pref: int) -> HeldPath:
    own = path["peerId"] == "(unspec)"
    return HeldPath(
        prefix=prefix,
        next_hop=None if own else path["nexthops"][0]["ip"],
        neighbor=None if own else path["peerId"],
        external=own or (path["pathFrom"] == "external" and not path["path"].startswith("(")),
        best=path.get("bestpath", False),
        as_path=as_path(path["path"]),
        med=path.get("metric", 0),
        zero_med=str(path.get("metric")) == "0",
        local_pref=path.get("locPrf", local_pref),
        origin=path["origin"].lower(),
        valid=path.get("valid", False),
        weight=path.get("weight", 0),
    )
