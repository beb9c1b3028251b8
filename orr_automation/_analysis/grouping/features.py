"""What a client's reflectors can do for it, found by trying each feature on their platforms."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

from orr_automation._analysis.grouping.clients import Clients, Member
from orr_automation._model import roles
from orr_automation._model.speaker import OWN_VIEW, Neighbor, Speaker, View
from orr_automation._model.values import ROUTED, AddPath, Family

MOST_PATHS = 64
Change = Callable[[Neighbor], Neighbor]


class Orr(NamedTuple):
    by: str
    fallback: bool
    families: frozenset[Family]


class Features:
    def __init__(self, clients: Clients, paths: int) -> None:
        """`paths` is the most that a prefix has."""
        self._clients = clients
        self._platforms = clients.platforms
        self._routers = clients.intent.routers
        self._reflectors = roles.reflectors(clients.intent)
        counts = range(min(max(paths, 2), MOST_PATHS), 1, -1)
        self._modes: tuple[AddPath, ...] = ("all", *counts, "group-best")
        self._orr = cache(self._find_orr)
        self._add_path = cache(self._find_add_path)
        self._ungrouped = cache(self._without_groups)
        self._meshed = cache(self._with_mesh)
        self.between_reflectors = cache(self._find_between_reflectors)

    def orr(self, member: Member) -> Orr | None:
        """By root if all its reflectors can, and else by client."""
        found = self._orr(self._clients.reflectors[member])
        return found if found and member[1] in found.families else None

    def add_path(self, member: Member) -> AddPath | None:
        """The mode that sends the most paths, if it can receive them."""
        client, family = member
        mode = self._add_path(self._clients.reflectors[member], family)
        able = mode and self._routers[client].add_path_receive and self._receives(client, family)
        return mode if able else None

    def can_be_root(self, name: str) -> bool:
        view = (self._routers[name].loopback,)
        return all(
            self._accepts(speaker, lambda end: replace(end, view=replace(end.view, roots=view)))
            for speaker in self._rooted
        )

    def room(self) -> tuple[int, int]:
        """How many more views all reflectors can hold, and how many roots each."""
        views, roots = [len(self._routers)], [len(self._routers)]
        for speaker in self._rooted:
            name, ends = speaker.name, self._ungrouped(speaker.name).neighbors
            used = {(end.family, end.view) for end in ends if end.view.by != "own"}
            if (most := self._platforms.max_views(name)) is not None:
                views.append((most - len(used)) // len({n.family for n in speaker.neighbors}))
            roots.append(self._platforms.max_roots(name) or roots[0])
        return min(views), min(roots)

    def mesh(self, reflector: str, family: Family) -> list[Neighbor]:
        """Its sessions to other reflectors that send less than they could."""
        mode = self.between_reflectors(family)
        return [
            end
            for end in self._clients.design.speakers[reflector].neighbors
            if end.family == family and end.name in self._reflectors
            if mode and (end.send_prefixes or _count(end.send) < _count(mode))
        ]

    def _find_orr(self, reflectors: frozenset[str]) -> Orr | None:
        able = [
            family
            for family in self._clients.families
            if all(family in self._platforms.orr_families(name) for name in reflectors)
        ]
        for by, fallback in (("root", True), ("root", False), ("client", True)):
            # Where a session has one view for all its families, they pass only together.
            passed: frozenset[Family] = frozenset()
            for more in (able, *([family] for family in able)):
                tried = Orr(by, fallback, passed.union(more))
                if tried.families != passed and self._can_select(reflectors, tried):
                    passed = tried.families
            if passed:
                return Orr(by, fallback, passed)
        return None

    def _can_select(self, reflectors: frozenset[str], orr: Orr) -> bool:
        def viewed(end: Neighbor) -> Neighbor:
            root = end.name if orr.by == "client" else min(reflectors)
            view = View(orr.by, (self._routers[root].loopback,), orr.fallback)  # type: ignore[arg-type]
            return replace(end, view=view)

        return self._all_accept(reflectors, orr.families, viewed)

    def _find_add_path(self, reflectors: frozenset[str], family: Family) -> AddPath | None:
        able = (m for m in self._modes if self._all_accept(reflectors, [family], _sending(m)))
        return next(able, None)

    def _find_between_reflectors(self, family: Family) -> AddPath | None:
        def is_mesh(end: Neighbor) -> bool:
            return end.family == family and end.name in self._reflectors

        speakers = list(map(self._ungrouped, sorted(self._reflectors)))
        if all(self._receives(name, family) for name in self._reflectors):
            for mode in self._modes:
                if all(self._accepts(each, _sending(mode), is_mesh) for each in speakers):
                    return mode
        return None

    def _receives(self, router: str, family: Family) -> bool:
        return self._accepts(
            self._clients.design.speakers[router],
            lambda end: replace(end, receive=True),
            lambda end: end.family == family and end.name in self._reflectors,
        )

    def _all_accept(
        self, reflectors: frozenset[str], families: Collection[Family], change: Change
    ) -> bool:
        """For the regrouped clients that have just these reflectors."""
        served = self._clients.reflectors

        def where(end: Neighbor) -> bool:
            return end.family in families and served.get((end.name, end.family)) == reflectors

        return all(self._accepts(self._meshed(name), change, where) for name in reflectors)

    def _accepts(
        self, speaker: Speaker, change: Change, where: Callable[[Neighbor], bool] = lambda _: True
    ) -> bool:
        """Whether the change adds no refusal."""
        if self._routers[speaker.name].platform is None:
            return True
        refused = self._platforms.refusals(_changed(speaker, change, where))
        return not refused or refused <= self._platforms.refusals(speaker)

    def _without_groups(self, reflector: str) -> Speaker:
        return _changed(
            self._clients.design.speakers[reflector],
            lambda end: replace(end, view=OWN_VIEW, send="best"),
            lambda end: (end.name, end.family) in self._clients.reflectors,
        )

    def _with_mesh(self, reflector: str) -> Speaker:
        """A platform may have one ADD-PATH mode for reflectors and clients alike."""
        widened = {end for family in ROUTED for end in self.mesh(reflector, family)}
        return _changed(
            self._ungrouped(reflector),
            lambda end: _sending(self.between_reflectors(end.family) or "best")(end),
            lambda end: end.name in self._reflectors and end in widened,
        )

    @cached_property
    def _rooted(self) -> list[Speaker]:
        """The reflectors that will select by root, each with one such session of every kind."""

        def examples(speaker: Speaker) -> Iterable[Neighbor]:
            own, found = (self._routers[speaker.name].loopback,), {}
            for end in speaker.neighbors:
                member = end.name, end.family
                orr = self.orr(member) if member in self._clients.reflectors else None
                if orr and orr.by == "root":
                    found[end.family, ":" in end.address] = end, View("root", own, orr.fallback)
            return (replace(end, view=view) for end, view in found.values())

        speakers = map(self._ungrouped, sorted(set[str]().union(*self._clients.served.values())))
        cut = (replace(each, neighbors=tuple(examples(each))) for each in speakers)
        return [each for each in cut if each.neighbors]


def _sending(mode: AddPath) -> Change:
    return lambda end: replace(end, send=mode, send_prefixes=())


def _changed(speaker: Speaker, change: Change, where: Callable[[Neighbor], bool]) -> Speaker:
    ends = (change(end) if where(end) else end for end in speaker.neighbors)
    return replace(speaker, neighbors=tuple(ends))


def _count(mode: AddPath) -> float:
    return mode if isinstance(mode, int) else {"best": 1, "group-best": 1.5}.get(mode, float("inf"))
