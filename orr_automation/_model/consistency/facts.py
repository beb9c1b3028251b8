"""What the rules share: a violation, the intent's roles, and checks of router names."""

from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches
from typing import Literal, NamedTuple

from orr_automation._model import roles
from orr_automation._model.intent import Intent
from orr_automation._model.values import ROUTED, AddPath
from orr_automation._model.wording import listing

KeyPath = tuple[str | int, ...]
ANY = "*"
"""In `Violation.unless`: any name."""
LINKS: KeyPath = ("igp", "links")
CLIENTS: KeyPath = ("clusters", ANY, "clients")

Need = Literal["bgp", "igp", "ibgp"]
"""To run BGP, to be on an IGP link, or to run BGP outside the exchanges."""


class Violation(NamedTuple):
    path: KeyPath
    message: str
    hint: str
    unless: tuple[KeyPath, ...] = ()
    """Where what is lacking would be stated. If that could not be read, this may be its echo."""


def dotted(path: Iterable[str | int]) -> str:
    """`igp.links[3].a`."""
    names = (key if isinstance(key, int) or key.isprintable() else repr(key) for key in path)
    return "".join(f"[{k}]" if isinstance(k, int) else f".{k[:60]}" for k in names).lstrip(".")


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(word[:60].casefold(), by_folded, 1, cutoff)
    return by_folded[close[0]] if close else None


def did_you_mean(word: str, known: Collection[str], otherwise: str | None = None) -> str:
    if close := nearest(word, known):
        return f"did you mean {close!r}?"
    return otherwise or f"known: {listing(map(repr, known), 20) or 'none'}"


def undefined(path: KeyPath, name: str, section: str, known: Collection[str]) -> Violation:
    """`section` is the key under which such names are defined, such as `pops`."""
    hint = did_you_mean(name, known, f"add it to `{section}`")
    if "," in name:
        hint = "write one name for each item of the list"
    noun = {"pops": "PoP"}.get(section, section.removesuffix("s"))
    return Violation(path, f"no {noun} is named {name!r}", hint, ((section, name),))


def repeats(path: KeyPath, values: Iterable[object]) -> Iterator[Violation]:
    seen = set()
    for index, value in enumerate(values):
        if value in seen:
            yield Violation((*path, index), f"{value!r} is listed twice", "keep one")
        seen.add(value)


def idle_prefixes(
    path: KeyPath, key: str, mode: AddPath, prefixes: Collection[str]
) -> Iterator[Violation]:
    """`key` names the ADD-PATH mode that `<key>_prefixes` limits."""
    if prefixes and mode == "best":
        yield Violation(
            (*path, f"{key}_prefixes"),
            f"has no effect while `{key}` is best",
            f"set `{key}` to all, group-best or a number",
            ((*path, key),),
        )


class Facts:
    """Worked out once for all rules. Nothing here fails on an inconsistent intent."""

    def __init__(self, intent: Intent) -> None:
        self.intent = intent
        self.routers = intent.routers
        self.areas = roles.areas_of(intent)
        self.clients = roles.clients(intent)
        self.reflectors = roles.reflectors(intent)
        self.exchange_of = roles.exchange_of(intent)
        self.sub_as = roles.sub_as_of(intent)
        self.internal = [n for n in roles.bgp_routers(intent) if n not in self.exchange_of]
        """The routers that run iBGP."""
        self.members: dict[str, dict[str, None]] = {name: {} for name in intent.groups}
        """Each group's clients in any family, whether by name or by Group ID."""
        for family in ROUTED:
            for client, group in roles.group_of(intent, family).items():
                if client in self.routers:
                    self.members[group][client] = None
        self.angle_groups = [
            name
            for name, group in intent.groups.items()
            if group.select and group.select.by == "angle" and self.members[name]
        ]

    def in_igp(self, name: str) -> bool:
        """A network of one router needs no links."""
        return name in self.areas or self.internal == [name]

    def names(self, path: KeyPath, names: Collection[str], *needs: Need) -> Iterator[Violation]:
        yield from repeats(path, names)
        for index, name in enumerate(names):
            yield from self.name((*path, index), name, *needs)

    def name(self, path: KeyPath, name: str, *needs: Need) -> Iterator[Violation]:
        """The first thing that keeps a name from playing its part."""
        if name not in self.routers:
            yield undefined(path, name, "routers", self.routers)
        elif not self.routers[name].bgp and ("bgp" in needs or "ibgp" in needs):
            hint = "name another router, or remove its `bgp: false`"
            yield Violation(path, f"{name} runs no BGP", hint)
        elif name in self.exchange_of and ("igp" in needs or "ibgp" in needs):
            yield self.at_exchange(path, name)
        elif "igp" in needs and not (self.in_igp(name) or self.intent.complete):
            hint = "add a link to it in `igp.links`"
            yield Violation(path, f"{name} is outside the IGP", hint, (LINKS,))

    def at_exchange(self, path: KeyPath, name: str) -> Violation:
        return Violation(
            path,
            f"{name} belongs to exchange {self.exchange_of[name]}",
            "route servers and members take no part in iBGP or the IGP",
        )
