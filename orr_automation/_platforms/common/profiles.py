"""Neighbours that are configured alike share one named group."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from hashlib import sha256

from orr_automation._model.speaker import Neighbor, Speaker, View
from orr_automation._platforms.interface import Target
from orr_automation._platforms.limits import Refusal
from orr_automation._platforms.templates import identifier

MARK = "ORR__"
"""Starts every name that orr owns. People name their own ORR groups `ORR-` and `ORR_`."""
DEFAULT_INTERFACE = "Loopback0"
EXTERNAL_WEIGHT = 100
"""Above iBGP paths, which have 0, and below those that the router originates."""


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
