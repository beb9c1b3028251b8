"""`show ip bgp detail`, and `show ip bgp` as JSON, as someone saved them."""

import re
from typing import Any

from orr_automation._model.saved_table import SavedTable
from orr_automation._model.snapshot import HeldPath
from orr_automation._platforms.common.saved_tables import ORIGINS, as_path, documents, router_id
from orr_automation._platforms.eos.state import held_paths


def read(text: str) -> SavedTable | None:
    if '"bgpRouteEntries"' in text:
        return _from_json(text)
    parts = re.split(r"(?m)^(?=BGP routing table information for VRF )", text)[1:]
    if not parts:
        return None
    vrfs = [(part.split(maxsplit=7)[6], part) for part in parts]
    main = "".join(part for name, part in vrfs if name == "default")
    others = tuple(f"VRF {name}" for name, _ in vrfs if name != "default")
    return SavedTable(held_paths(main) if main else [], router_id(main), left_out=others)


def _from_json(text: str) -> SavedTable:
    vrfs = [each for document in documents(text) for each in document["vrfs"].items()]
    main = [vrf for name, vrf in vrfs if name == "default"]
    found = [
        (prefix, path)
        for vrf in main
        for prefix, entry in vrf["bgpRouteEntries"].items()
        for path in entry["bgpRoutePaths"]
    ]
    return SavedTable(
        [_path(prefix, path) for prefix, path in found],
        next((vrf.get("routerId") for vrf in main), None),
        shows_sides=False,
        shows_communities=all("routeDetail" in path for _, path in found),
        left_out=tuple(f"VRF {name}" for name, _ in vrfs if name != "default"),
    )


def _path(prefix: str, path: dict[str, Any]) -> HeldPath:
    detail, kind, hop = path.get("routeDetail", {}), path["routeType"], path.get("nextHop") or None
    # Without `detail`, the AS path ends in the origin's code.
    words = (path["asPathEntry"]["asPath"] or "").removeprefix("Local").split()
    code = ORIGINS[words.pop()] if words and words[-1] in ORIGINS else None
    return HeldPath(
        prefix=prefix,
        next_hop=hop,
        neighbor=hop and path.get("peerEntry", {}).get("peerAddr"),
        external=hop is None,
        best=kind["active"],
        as_path=as_path(" ".join(words)),
        med=path.get("med") or 0,
        zero_med=path.get("med") == 0,
        local_pref=path.get("localPreference", 100),
        origin=code or (detail.get("origin") or kind["origin"]).lower(),
        originator_id=detail.get("originator"),
        communities=(*detail.get("communityList", ()), *detail.get("largeCommunityList", ())),
        valid=kind["valid"],
        weight=path.get("weight") or 0,
    )
