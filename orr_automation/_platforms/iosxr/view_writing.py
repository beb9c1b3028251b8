"""Write ORR groups, and what they need of the IGP on reflectors and roots."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import count

from orr_automation._model.igp import BACKBONE
from orr_automation._model.speaker import Neighbor, View
from orr_automation._model.values import FAMILIES, Family, family_of, rib_of
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.ledger import Ledger
from orr_automation._platforms.common.profiles import DEFAULT_INTERFACE, MARK, group_in
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import Target
from orr_automation._platforms.iosxr import groups, igp, views
from orr_automation._platforms.iosxr.capabilities import GLOBAL_GROUPS, OSPFV3_FEEDS, reaches
from orr_automation._platforms.iosxr.editor import Editor
from orr_automation._platforms.iosxr.inheritance import HEADINGS
from orr_automation._platforms.iosxr.syntax import body
from orr_automation._platforms.iosxr.views import FALLBACK, ORR
from orr_automation._platforms.templates import identifier

FEED = "distribute link-state"
NO_OSPFV3 = f"feed ORR for IPv6 from OSPFv3 before release {OSPFV3_FEEDS}"
_USE = rf"{ORR} (?!fallback-default-bestpath)(\S+)"


class ViewWriter:
    def __init__(self, config: Tree, editor: Editor, target: Target) -> None:
        self.config, self.editor, self.target = config, editor, target
        self.bgp = editor.bgp

    def write(self, ends: Sequence[Neighbor]) -> None:
        users: dict[str | None, set[tuple[str, Family]]] = defaultdict(set)
        for address, neighbor in self.bgp.neighbors().items():
            for heading, family in self.bgp.carried(neighbor).items():
                users[self._group_of(neighbor, heading)].add((address, family))
        alike: dict[tuple[Family, View, str | None], list[Neighbor]] = defaultdict(list)
        for end in ends:
            now = self._group_of(self.editor.neighbor(end.address), HEADINGS[end.family])
            alike[end.family, end.view, now].append(end)
        for (_, view, now), members in alike.items():
            keys = {(end.address, end.family) for end in members}
            name = None if view.by == "own" else self._group(members[0], now, users[now] == keys)
            users[now] -= keys
            users[name] |= keys
            for end in members:
                self.editor.of_end(end, _USE, name and f"{ORR} {name}")

    def _group_of(self, neighbor: Tree, heading: str) -> str | None:
        line = self.editor.in_force(self.bgp.family(neighbor, heading), _USE)
        return line and line.split()[1]

    def _group(self, end: Neighbor, now: str | None, is_alone: bool) -> str:
        """One with these roots; else its present one, if no other uses that; else a new one."""
        heading, roots, tree = HEADINGS[rib_of(end.family)], self._roots(end), self.bgp.tree
        table, defined = tree.add(heading), views.definitions(tree, heading)
        if end.view.by == "root":
            self.editor.put(table, FALLBACK, *[FALLBACK] * end.view.fallback)
        for name, definition in defined.items():
            with suppress(ValueError):
                by = views.view_of(name, roots, True, {}).by
                if views.roots_in(definition) == roots and by == end.view.by:
                    return name
        is_named_for_it = now and (not now.startswith(MARK) or group_in(now) == end.group)
        if now in defined and is_alone and is_named_for_it and end.view.by == "root":
            name, place = now, defined[now]
            del tree.at(*place[:-1])[place[-1]]
            is_shared = len(place) == 1
        else:
            name = self._new_name(end)
            is_shared = reaches(self.target, GLOBAL_GROUPS) and all(
                len(p) == 1 for p in defined.values()
            )
        if is_shared:
            tree.add(f"{ORR} {family_of(roots[0])} {name} {' '.join(roots)}")
            table.add(f"{ORR} apply {name}")
        else:
            table.add(f"{ORR} {name} {' '.join(roots)}")
        return name

    def _roots(self, end: Neighbor) -> tuple[str, ...]:
        """Those for IPv6 next hops are IPv6 loopbacks, which a prefix set ties to their routers."""
        known = self.target.loopbacks6
        if not _has_six_roots(end, self.target):
            return end.view.roots
        if end.view.by == "root":
            ids = views.root_ids(self.config) | {known[root]: root for root in end.view.roots}
            _note_roots(self.config, ids)
        return tuple(known[root] for root in end.view.roots)

    def _new_name(self, end: Neighbor) -> str:
        version = rib_of(end.family)[-1]
        if end.view.by == "client":
            return f"{MARK}{end.view.roots[0]}-V{version}"
        name = f"{MARK}{identifier(end.group or 'CLIENT', 19)}-V{version}"
        blocks = (self.bgp.tree, *map(self.bgp.table, FAMILIES))
        taken = {word for block in blocks for rest in block.starting(ORR) for word in rest.split()}
        names = (f"{name}-{number:04x}" if number else name for number in count())
        return next(each for each in names if each not in taken)


def prune_groups(config: Tree, bgp: Tree) -> None:
    """Remove those of orr's ORR groups that no neighbour uses."""
    lines = (path[-1] for path in bgp.walk() if len(path) > 1)
    used = {found[1] for found in map(re.compile(_USE).fullmatch, lines) if found}
    for heading in (HEADINGS[family] for family in FAMILIES):
        defined = views.definitions(bgp, heading)
        unused = [name for name in defined if name.startswith(MARK) and name not in used]
        for name in unused:
            bgp.at(*defined[name][:-1]).pop(defined[name][-1], None)
            bgp[heading].pop(f"{ORR} apply {name}", None)
        if unused and len(unused) == len(defined):
            bgp[heading].pop(FALLBACK, None)
    rooted = {word for path in bgp.walk() if path[-1].startswith(ORR) for word in path[-1].split()}
    _note_roots(
        config, {root: each for root, each in views.root_ids(config).items() if root in rooted}
    )


def feed(config: Tree, ledger: Ledger, target: Target, ends: Sequence[Neighbor]) -> None:
    """The IGP gives BGP its topology while a group needs it. `ends` have just got their views."""
    for version in sorted({"ipv6" if _has_six_roots(end, target) else "ipv4" for end in ends}):
        kinds = "isis|ospfv3" if version == "ipv6" else "isis|ospf"
        if igp.feeds_orr(groups.expanded(config), kinds):
            continue
        process = _process(config, target, kinds)
        if not process and igp.processes(config):
            raise NotWritableError(f"ORR needs `{FEED}` in an IGP: name it with `igp.instance`")
        if process and " ospfv3 " in process and not reaches(target, OSPFV3_FEEDS):
            raise NotWritableError(f"IOS XR cannot {NO_OSPFV3}")
        if process:
            ledger.add(process, FEED)
    if not any(path[-1].startswith(ORR) for path in config.walk()):
        for statement in (each for each in ledger.added() if each[-1] == FEED):
            ledger.withdraw(statement)


def root(config: Tree, ledger: Ledger, target: Target) -> None:
    """A reflector finds a root by the TE router ID that the root floods."""
    if not target.is_root:
        for statement in ledger.added():
            if igp.PROCESS.fullmatch(statement[0]) and statement[-1] != FEED:
                ledger.withdraw(statement)
    elif target.igp.instance and igp.processes(config):
        if not (process := _process(config, target, "isis|ospf")):
            raise NotWritableError(f"this root has no IGP process {target.igp.instance}")
        lacking = igp.lacking_as_root(
            groups.expanded(config),
            process,
            target.interface or DEFAULT_INTERFACE,
            isis_level(target),
            with_ipv6=bool(target.speaker.loopback6),
        )
        for statement in [*lacking]:
            ledger.add(process, *statement)


def isis_level(target: Target) -> str:
    areas = areas_of(target)
    return (
        "level-2-only" if areas == [BACKBONE] else "level-1-2" if BACKBONE in areas else "level-1"
    )


def areas_of(target: Target) -> list[str]:
    links = (link for link in target.igp.links if target.speaker.name in (link.a, link.b))
    return sorted({area for link in links for area in link.areas}) or [BACKBONE]


def _process(config: Tree, target: Target, kinds: str) -> str | None:
    """The one that the intent names, or else the only one."""
    found = [line for line in igp.processes(config) if re.match(f"router ({kinds}) ", line)]
    named = [line for line in found if line.split()[-1] == target.igp.instance]
    if len(fitting := named or found) > 1:
        fitting = [line for line in fitting if (" isis " in line) == target.igp.is_isis]
    return fitting[0] if len(fitting) == 1 else None


def _has_six_roots(end: Neighbor, target: Target) -> bool:
    is_six = end.family == "ipv6" or ":" in end.address
    return is_six and target.loopbacks6.keys() >= set(end.view.roots)


def _note_roots(config: Tree, ids: dict[str, str]) -> None:
    if ids == views.root_ids(config):
        return
    ordered = sorted(ids.items(), key=lambda pair: pair[1])
    config[views.ROOTS] = body([",\n".join(f"# router ID {i}\n{root}/128" for root, i in ordered)])
    if not ids:
        del config[views.ROOTS]
