"""Confederations and route servers."""

from collections import defaultdict
from typing import Any

from orr_automation._analysis.importing.routers import usual
from orr_automation._analysis.importing.sessions import Sessions


def confederation(sessions: Sessions) -> dict[str, Any]:
    inside = {name: s.asn for name, s in sessions.speakers.items() if s.confederation}
    ends = sessions.having("client", "internal", "confederation")
    sub_as = {end.other: end.config.asn for end in ends if end.router in inside} | inside
    members = defaultdict(list)
    for name, asn in sorted(sub_as.items()):
        members[asn].append(name)
    crossings = list(sessions.having("confederation"))
    pairs = sorted({tuple(sorted((end.router, end.other))) for end in crossings})
    mode = usual((end.config.send for end in crossings), "best")
    listed = {p for end in crossings if end.config.send == mode for p in end.config.send_prefixes}
    keys = {
        "members": dict(sorted(members.items())),
        "sessions": [{"a": a, "b": b} for a, b in pairs],
        "add_path": mode != "best" and mode,
        "add_path_prefixes": sorted(listed),
    }
    return {key: value for key, value in keys.items() if value}


def exchanges(sessions: Sessions) -> dict[str, Any]:
    """Servers with the same members are one exchange."""
    named = sessions.routers.named
    by_server: dict[str, dict[str, Any]] = defaultdict(dict)
    per_member = set()
    for server, _, name, end, _ in sessions.having("member"):
        own = sessions.speakers.get(name)
        keys = {
            "asn": end.asn,
            "deny_from": named(end.deny),
            "prefer": named(end.view.gateways or (own.view.gateways if own else ())),
            "add_path": end.send != "best" and end.send,
        }
        by_server[server].setdefault(name, {key: value for key, value in keys.items() if value})
        if end.filter_first and end.send == "best":
            per_member.add(server)
    found: dict[frozenset[str], dict[str, Any]] = {}
    for server, members in sorted(by_server.items()):
        hook = sessions.speakers[server].import_filter
        exchange: dict[str, Any] = {"servers": []}
        exchange |= {"select": "per-member"} if server in per_member else {}
        exchange |= {"import_filter": hook} if hook else {}
        exchange = found.setdefault(frozenset(members), exchange | {"members": members})
        exchange["servers"].append(server)
    return {f"ix-{exchange['servers'][0]}": exchange for exchange in found.values()}
