"""Render a speaker as IOS XR config."""

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.speaker import Neighbor
from orr_automation._model.values import family_of
from orr_automation._platforms.common.profiles import MARK, profiles, template_values
from orr_automation._platforms.interface import Target
from orr_automation._platforms.iosxr.capabilities import (
    ADD_PATH_PER_FAMILY,
    GLOBAL_GROUPS,
    OSPFV3_FEEDS,
    reaches,
)
from orr_automation._platforms.iosxr.selection import WORDS
from orr_automation._platforms.iosxr.view_writing import NO_OSPFV3, areas_of, isis_level
from orr_automation._platforms.templates import render_template


def render(target: Target) -> str:
    speaker, per_family = target.speaker, reaches(target, ADD_PATH_PER_FAMILY)
    session_of = {n.address: _session_group(n, per_family) for n in speaker.neighbors}
    groups = _orr_groups(target)
    viewed = [neighbor for neighbor in speaker.neighbors if neighbor.address in groups]
    roots = {groups[n.address]: (n.family, _roots(target, n)) for n in viewed}
    rooted6 = {
        r for n in viewed if n.family == "ipv6" and n.view.by == "root" for r in n.view.roots
    }
    is_ospf = bool(target.igp.instance) and not target.igp.is_isis
    feeds_ospfv3 = is_ospf and any(neighbor.family == "ipv6" for neighbor in viewed)
    if feeds_ospfv3 and not reaches(target, OSPFV3_FEEDS):
        hint = "limit the groups' `families` to ipv4; if BGP-LS feeds it, drop `igp.instance`"
        raise InputError(Problem(f"{speaker.name}: IOS XR cannot {NO_OSPFV3}", hint=hint))
    return render_template(
        "iosxr/config.j2",
        **template_values(target),
        families=sorted({neighbor.family for neighbor in speaker.neighbors}),
        group_of=groups,
        groups=dict(sorted(roots.items())),
        roots6={root: target.loopbacks6[root] for root in sorted(rooted6)},
        fallback={n.family for n in viewed if n.view.by == "root" and n.view.fallback},
        senders={n.family: n for n in speaker.neighbors if n.send != "best"},
        receivers={n.family for n in speaker.neighbors if n.receive},
        selections=WORDS,
        session_of=session_of,
        sessions={session_of[n.address]: n for n in speaker.neighbors},
        border=any(neighbor.role == "confederation" for neighbor in speaker.neighbors),
        global_groups=reaches(target, GLOBAL_GROUPS),
        add_path_per_family=per_family,
        igp=target.igp,
        is_root=target.is_root,
        areas=areas_of(target),
        isis_level=isis_level(target),
        feeds_ospfv3=feeds_ospfv3,
        family_of=family_of,
    )


def _session_group(neighbor: Neighbor, per_family: bool) -> str:
    """Named for what it holds, so that a client which changes group keeps its session."""
    offers = {"-SEND": neighbor.send != "best", "-RECEIVE": neighbor.receive}
    capability = "".join(word for word, offered in offers.items() if offered and not per_family)
    return f"{MARK}SESSION-{neighbor.asn}{capability}"


def _orr_groups(target: Target) -> dict[str, str]:
    """Each client's ORR group. Groups of the intent that have the same roots share one."""
    names: dict[object, str] = {}
    groups = {}
    for profile in profiles(target.speaker):
        for member in profile.members:
            if member.role == "client" and member.view.by != "own":
                own = f"{MARK}{member.view.roots[0]}-V{member.family[-1]}"
                name = own if member.view.by == "client" else profile.name
                groups[member.address] = names.setdefault((member.family, member.view), name)
    return groups


def _roots(target: Target, neighbor: Neighbor) -> list[str]:
    if neighbor.view.by == "client":
        return [neighbor.address]
    ipv6 = neighbor.family == "ipv6"
    return [target.loopbacks6[root] if ipv6 else root for root in neighbor.view.roots]
