"""Hold a speaker against its platform's capabilities."""

from collections.abc import Iterator

from orr_automation._model.speaker import Neighbor, Speaker
from orr_automation._platforms.capabilities import Capabilities

Refusal = tuple[str, str]
"""What the platform cannot do, and the nearest thing that it can."""


def refusals(speaker: Speaker, can: Capabilities) -> Iterator[Refusal]:
    if speaker.angle_community and not can.angle_community:
        yield "carry angles in a community", "drop `angle_community`: each config holds all angles"
    if speaker.confederation and not can.confederation:
        yield "be in a confederation", "use route reflection"
    views = {(n.family, n.view) for n in speaker.neighbors if n.view.by != "own"}
    if can.max_views is not None and len(views) > can.max_views:
        yield f"hold {len(views)} views, only {can.max_views}", "merge groups with `orr design`"
    if can.view_per_session:
        yield from _views_of_one_session(speaker, can)
    for neighbor in speaker.neighbors:
        yield from _exchange(neighbor, can) if neighbor.role == "member" else _view(neighbor, can)
        yield from _add_path(neighbor, can)
        if neighbor.best_external and not can.best_external:
            yield "advertise its best external path", _modes(can)
        if neighbor.diverse_path and not can.diverse_path:
            yield "send a diverse path", _modes(can)
        if neighbor.preference and not can.client_enforcement:
            yield (
                "enforce a gateway order as a client",
                "use `select: {by: root}` or plain ADD-PATH",
            )
        elif neighbor.preference and not neighbor.preference.otherwise:
            yield "rank this many gateways below LOCAL_PREF", "list fewer, or raise `local_pref`"


def _views_of_one_session(speaker: Speaker, can: Capabilities) -> Iterator[Refusal]:
    first: dict[str, Neighbor] = {}
    for end in (end for end in speaker.neighbors if end.family in can.orr_families):
        other = first.setdefault(end.address, end)
        if end.role == other.role == "client" and end.view != other.view:
            both = f"{other.family} and {end.family}"
            yield (
                f"give {both} different views on one session",
                "list both in the group's `families`",
            )


def _view(neighbor: Neighbor, can: Capabilities) -> Iterator[Refusal]:
    view = neighbor.view
    if view.by == "own":
        return
    if view.by not in can.selects:
        yield f"select by {view.by}", _nearest_select(view.by, can)
        return
    if neighbor.family not in can.orr_families:
        yield f"do ORR for {neighbor.family}", f"limit the group's `families`; {_modes(can)}"
    if can.max_roots is not None and len(view.roots) > can.max_roots:
        yield f"take {len(view.roots)} roots, only {can.max_roots}", "drop the last backups"
    if view.tolerance and not can.fixed_ranking:
        yield "apply a distance tolerance", "drop `tolerance`"
    if view.by == "root" and view.fallback not in can.fallbacks:
        wanted, hint = (
            ("fall back to its own view", "set `fallback: false`, or for angles `enforce: client`")
            if view.fallback
            else ("send nothing", "set `fallback: true`")
        )
        yield f"{wanted} when all roots are lost", hint
    if neighbor.role != "client" and not can.views_for_non_clients:
        yield "take a position toward non-clients", "use a root group in place of `positions`"


def _nearest_select(by: str, can: Capabilities) -> str:
    if by in ("angle", "policy"):
        hint = "add `enforce: client`, which sends ADD-PATH and orders the gateways on the client"
        return hint if can.add_path_all else f"{hint}; {_modes(can)}"
    others = [kind for kind in ("root", "client") if kind in can.selects]
    return f"use `select: {{by: {others[0]}}}`" if others else f"drop `select`; {_modes(can)}"


def _exchange(neighbor: Neighbor, can: Capabilities) -> Iterator[Refusal]:
    if not can.route_server:
        yield "be a route server", "run the route server on BIRD"
    elif neighbor.send == "best" and neighbor.filter_first and not can.per_member_best:
        yield "choose per member", "use `select: single` with ADD-PATH, or a BIRD route server"


def _add_path(neighbor: Neighbor, can: Capabilities) -> Iterator[Refusal]:
    if neighbor.send == "best":
        return
    if neighbor.family not in can.add_path_families:
        yield f"send ADD-PATH for {neighbor.family}", "limit the group's `families`"
    able = {"all": can.add_path_all, "group-best": can.group_best}
    if not able.get(str(neighbor.send), neighbor.send in can.add_path_n):
        yield f"send ADD-PATH {neighbor.send}", _modes(can)
    if neighbor.send_prefixes and not can.add_path_prefixes:
        yield "limit ADD-PATH to listed prefixes", "drop the list, so that all prefixes get it"
    if neighbor.role == "member" and not can.ebgp_add_path:
        yield "send ADD-PATH over eBGP", "use `select: per-member`, or a BIRD route server"
    if neighbor.role == "confederation" and not can.confederation_add_path:
        yield "send ADD-PATH between member ASes", "drop the confederation's `add_path`"


def _modes(can: Capabilities) -> str:
    counts = can.add_path_n
    modes = [
        *(["all"] if can.add_path_all else []),
        *(["group-best"] if can.group_best else []),
        *(
            [f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else f"{counts[0]}"]
            if counts
            else []
        ),
    ]
    return f"it can send ADD-PATH {' or '.join(modes)} (`add_path`)" if modes else "send best only"
