"""Neighbours that are configured alike share one named group."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from itertools import takewhile

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.speaker import Neighbor, Speaker, View
from orr_automation._model.values import family_of
from orr_automation._platforms.common.editing import NotWritableError, revise
from orr_automation._platforms.interface import Difference, Platform, Target
from orr_automation._platforms.limits import Refusal
from orr_automation._platforms.templates import identifier

MARK = "ORR__"
"""Starts every name that orr owns. People name their own ORR groups `ORR-` and `ORR_`."""
NAMED = f"description {MARK}peer "
"""Starts the description of a neighbour that orr added; the router's name follows."""
DEFAULT_INTERFACE = "Loopback0"
EXTERNAL_WEIGHT = 100
"""Above iBGP paths, which have 0, and below those that the router originates."""
_RENDERED = (
    *("address", "asn", "role", "family", "view", "send", "send_prefixes", "receive"),
    *("preference", "next_hop", "send_communities", "name", "group"),
)
_ALIKE = (*_RENDERED[1:], "import_policy", "export_policy")


@dataclass(frozen=True)
class Profile:
    name: str
    """At most 32 characters, which is all that XR allows an ORR group."""
    like: Neighbor
    """What the members have in common."""
    members: tuple[Neighbor, ...]


def profiles(speaker: Speaker) -> list[Profile]:
    alike: dict[tuple[str, Neighbor], list[Neighbor]] = defaultdict(list)
    for neighbor in speaker.neighbors:
        view = View("client") if neighbor.view.by == "client" else neighbor.view
        alike[_label(neighbor), replace(neighbor, address="", name="", view=view)].append(neighbor)
    uses = Counter(label for label, _ in alike)
    found: dict[str, Profile] = {}
    for (label, like), members in alike.items():
        names = (f"{label}-{digest}" for digest in _digests(like))
        name = label if uses[label] == 1 else next(each for each in names if each not in found)
        found[name] = Profile(name, like, tuple(members))
    return sorted(found.values(), key=lambda profile: profile.name)


def group_in(name: str) -> str | None:
    """The intent's group, from the name of a profile."""
    found = re.fullmatch(rf"{MARK}(.+)-V[46](-[0-9a-f]{{4}})?", name)
    return found[1] if found and found[1] != "CLIENT" else None


def template_values(target: Target) -> dict[str, object]:
    return {
        "speaker": target.speaker,
        "profiles": profiles(target.speaker),
        "interface": target.interface or DEFAULT_INTERFACE,
        "weight": EXTERNAL_WEIGHT,
    }


def rendered_part(target: Target) -> Target:
    """The sessions that a template spells: unicast, between loopbacks. `write` adds the rest."""
    speaker = target.speaker
    usual = (None, speaker.loopback or speaker.router_id, speaker.loopback6)
    ends = tuple(
        Neighbor(**{name: getattr(end, name) for name in _RENDERED})
        for end in speaker.neighbors
        if end.family == family_of(end.address) and end.local_address in usual
    )
    return replace(target, speaker=replace(speaker, neighbors=ends))


def finished(platform: Platform, text: str, target: Target) -> str:
    """Rendered text, with what the template does not spell written into it."""
    config = platform.parse(text)
    try:
        revision = revise(platform, text, target)
    except NotWritableError as error:
        raise InputError(Problem(f"{target.speaker.name}: {error}")) from error
    if revision.new == config:
        return text
    header = takewhile(lambda row: row.startswith("! "), text.splitlines(keepends=True))
    return "".join(header) + platform.text(revision.new)


def description(end: Neighbor) -> str:
    return NAMED + identifier(end.name or "unnamed", 64, "_-.")


def source_interface(end: Neighbor, target: Target, by_address: Mapping[str, str]) -> str | None:
    """None for an address that is neither on an interface of the config nor a loopback."""
    speaker = target.speaker
    if end.local_address and end.local_address in by_address:
        return by_address[end.local_address]
    usual = (None, speaker.loopback or speaker.router_id, speaker.loopback6)
    return target.interface or DEFAULT_INTERFACE if end.local_address in usual else None


def likeness(pairs: Sequence[tuple[Neighbor, Neighbor]]) -> int:
    """How well a running neighbour's groups suit a new one, family by family; 0 if they do not."""
    if any(
        (has.asn, has.role, ":" in has.address) != (gets.asn, gets.role, ":" in gets.address)
        or (has.view.by == "root" and has.view != gets.view)
        for has, gets in pairs
    ):
        return 0
    return sum(getattr(has, name) == getattr(gets, name) for has, gets in pairs for name in _ALIKE)


def newly_named(differences: Sequence[Difference]) -> set[str]:
    """A neighbour of a listen range starts anew when it gets a statement of its own."""
    return {
        each.neighbor.address for each in differences if each.neighbor and each.neighbor.dynamic
    }


def with_stated_loopbacks(speaker: Speaker, text: str) -> Speaker:
    """Rendered config has no interfaces, so its header gives their addresses."""
    stated = dict(re.findall(r"^! IPv([46]) loopback: ([\da-f.:]+)$", text, re.M))
    return replace(
        speaker,
        loopback=speaker.loopback or stated.get("4"),
        loopback6=speaker.loopback6 or stated.get("6"),
    )


def refusals(target: Target) -> Iterator[Refusal]:
    speaker = target.speaker
    if any(neighbor.role == "route-server" for neighbor in speaker.neighbors):
        yield (
            "be configured as a member of an exchange",
            "drop its `platform`; it is still modelled",
        )
    elif speaker.prefer_external and not speaker.peers:
        yield "prefer external paths without `peers`", "list them: each gets a weight"
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9./-]*", target.interface or DEFAULT_INTERFACE):
        yield f"use the interface {target.interface!r}", "name it as the router does: Loopback0"


def _label(neighbor: Neighbor) -> str:
    if neighbor.group:
        label = identifier(neighbor.group, 19)
    else:
        label = f"AS{neighbor.asn}" if neighbor.role == "confederation" else neighbor.role.upper()
    return f"{MARK}{label}-V{neighbor.family[-1]}"


def _digests(like: Neighbor) -> Iterator[str]:
    """They depend on no other profile, so that a group keeps its name as others come and go.

    There is room for only four digits, so the first may be taken.
    """
    view = like.view.by, like.view.roots, like.view.fallback
    preference = like.preference and like.preference.local_pref
    traits = like.role, view, like.send, like.send_prefixes, like.receive, preference
    digest = sha256(repr(traits).encode())
    while True:
        yield digest.hexdigest()[:4]
        digest.update(b"+")
