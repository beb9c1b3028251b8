"""The fewest vtysh commands that turn one config into another."""

from collections.abc import Iterator
from ipaddress import ip_address, ip_network
from itertools import groupby

from orr_automation._model.values import Family
from orr_automation._platforms.common import indented
from orr_automation._platforms.common.flat import ROUTER, FlatBgp, as_address, line_of
from orr_automation._platforms.common.flat_reader import LISTEN
from orr_automation._platforms.common.route_maps import ENTRY
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.frr.syntax import HOST, Instance, masked, rank, slot_of

# A new value replaces the old. Negating first would reset the session twice, or delete it.
_OVERWRITTEN = (
    *("remote-as", "description", "update-source", "ebgp-multihop", "weight", "addpath-tx"),
    *("route-map", "prefix-list", "filter-list", "distribute-list", "maximum-paths"),
    *("bgp router-id", "bgp cluster-id", "bgp confederation identifier"),
)
Command = tuple[Family | None, str]


def commands(old: Tree, new: Tree) -> list[str]:
    """Lists and route maps are made before sessions use them, and deleted after."""
    was, now = Instance(old), Instance(new)
    apart = (HOST, f"router bgp {was.asn}", f"router bgp {now.asn}")
    before, after = ({k: v for k, v in tree.items() if k not in apart} for tree in (old, new))
    maps = {found[1] for found in map(ENTRY.fullmatch, after) if found}
    places = {(found[1], found[3]) for found in map(ENTRY.fullmatch, after) if found}
    lines, last = [], []
    for line in sorted(before.keys() - after.keys(), key=lambda k: (not ENTRY.fullmatch(k), k)):
        entry = ENTRY.fullmatch(line)
        if entry and (entry[1], entry[3]) in places:
            lines.append(f"no {line}")
        else:
            last.append(
                f"no route-map {entry[1]}"
                if entry and entry[1] not in maps
                else indented.negated((line,))
            )
    for line in sorted(after, key=lambda line: bool(ENTRY.fullmatch(line))):
        if before.get(line) != after[line]:
            inner = indented.commands(before.get(line, Tree()), after[line], _undone)
            lines += [line, *(f"{' ' * len(path)}{path[-1]}" for path in inner)]
            lines += ["exit"] * bool(after[line] or ENTRY.fullmatch(line))
    if was.asn and was.asn != now.asn:
        lines.append(f"no router bgp {was.asn}")
    start = was.bgp if was.asn == now.asn else Instance(Tree()).bgp
    if (bgp := [*_bgp(start, now.bgp)]) or now.asn not in (0, was.asn):
        lines.append(f"router bgp {now.asn}")
        for family, run in groupby(bgp, key=lambda command: command[0]):
            body = [f"{'  ' if family else ' '}{line}" for _, line in run]
            lines += (
                [f" {now.bgp.headings[family]}", *body, " exit-address-family"] if family else body
            )
        lines.append("exit")
    return [*lines, *dict.fromkeys(last)]


def diff(old: Tree, new: Tree) -> str:
    """Changed statements under their headings, without passwords."""

    def lines(before: Tree, after: Tree) -> Iterator[str]:
        for line in before | after:
            if before.get(line) != after.get(line):
                mark = "+" if line not in before else "-" if line not in after else " "
                yield f"{mark} {line}"
                yield from lines(before.at(line), after.at(line))

    return masked("".join(f"{line}\n" for line in lines(old, new)))


def remade(old: FlatBgp, new: FlatBgp) -> set[str]:
    """The neighbours that change their peer group, which FRR allows only by deleting them."""
    return {n for n in old.neighbors if n in new.statements and old.group_of(n) != new.group_of(n)}


def listened(old: FlatBgp, new: FlatBgp) -> list[str]:
    """New neighbours that may have a session through a listen range. It must be cleared first."""
    ranges = [ip_network(each[1], strict=False) for each in old.settings(ROUTER).every(LISTEN)]
    added = (name for name in new.neighbors if name not in old.statements and as_address(name))
    return [name for name in added if any(ip_address(name) in each for each in ranges)]


def _undone(path: tuple[str, ...]) -> str:
    return "no description" if path[-1].startswith("description ") else indented.negated(path)


def _bgp(old: FlatBgp, new: FlatBgp) -> Iterator[Command]:
    """Sessions depend on the router's settings, and a family's settings on the session's."""
    removals, additions = _changes(old, new, ROUTER)
    early = [each for each in removals if "bestpath" in each[1] or "network " in each[1]]
    late = [each for each in additions if each[1] == "no bgp deterministic-med"]
    yield from early
    yield from (each for each in additions if each not in late)
    again, nothing = remade(old, new), Instance(Tree()).bgp
    yield from ((None, f"no neighbor {n}") for n in old.neighbors if n not in new.statements)
    for name in sorted(filter(None, new.statements), key=lambda name: not new.is_group(name)):
        if name in again:
            yield None, f"no neighbor {name}"
        removed, added = _changes(nothing if name in again else old, new, name)
        # FRR takes a statement for a family only while the neighbour is active in it.
        first = [each for each in removed if each[1] == f"neighbor {name} activate"]
        yield from (*first, *(each for each in reversed(removed) if each not in first), *added)
    gone = (name for name in old.statements if old.is_group(name) and name not in new.statements)
    yield from ((None, f"no neighbor {name} peer-group") for name in gone)
    yield from (each for each in removals if each not in early)
    yield from late


def _changes(old: FlatBgp, new: FlatBgp, name: str) -> tuple[list[Command], list[Command]]:
    removals: list[Command] = []
    additions: list[Command] = []
    families = dict.fromkeys((None, *old.statements.get(name, ()), *new.statements.get(name, ())))
    for family in families:
        before, after = ({slot_of(s): s for s in each.own(name, family)} for each in (old, new))
        for slot in sorted(before | after, key=rank):
            was, statement = before.get(slot), after.get(slot)
            if was == statement:
                continue
            negated = was and _undone((was,))
            if (
                negated
                and negated != statement
                and not (statement and slot.startswith(_OVERWRITTEN))
            ):
                removals.append((family, line_of(name, negated)))
            if statement:
                additions.append((family, line_of(name, statement)))
    return removals, additions
