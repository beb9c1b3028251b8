"""Render a speaker as IOS XR config."""

from orr_automation._model.igp import BACKBONE
from orr_automation._model.speaker import Neighbor
from orr_automation._model.values import family_of
from orr_automation._platforms.capabilities import release_key
from orr_automation._platforms.common.profiles import MARK, profiles, template_values
from orr_automation._platforms.interface import Target
from orr_automation._platforms.iosxr.capabilities import ADD_PATH_PER_FAMILY, GLOBAL_GROUPS
from orr_automation._platforms.templates import render_template

SELECTIONS = {"all": "all", "group-best": "group-best", 2: "backup 1"}
"""The words of `set path-selection`, by ADD-PATH mode."""


def render(target: Target) -> str:
    speaker, release = target.speaker, release_key(target.release)
    per_family = release >= release_key(ADD_PATH_PER_FAMILY)
    session_of = {n.address: _session_group(n, per_family) for n in speaker.neighbors}
    groups = _orr_groups(target)
    viewed = [neighbor for neighbor in speaker.neighbors if neighbor.address in groups]
    roots = {groups[n.address]: (n.family, _roots(target, n)) for n in viewed}
    rooted6 = {
        r for n in viewed if n.family == "ipv6" and n.view.by == "root" for r in n.view.roots
    }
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
        selections=SELECTIONS,
        session_of=session_of,
        sessions={session_of[n.address]: n for n in speaker.neighbors},
        border=any(neighbor.role == "confederation" for neighbor in speaker.neighbors),
        global_groups=release >= release_key(GLOBAL_GROUPS),
        add_path_per_family=per_family,
        igp=target.igp,
        is_root=target.is_root,
        areas=_areas(target),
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


def _areas(target: Target) -> list[str]:
    links = (link for link in target.igp.links if target.speaker.name in (link.a, link.b))
    return sorted({area for link in links for area in link.areas}) or [BACKBONE]
