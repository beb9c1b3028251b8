"""Rules for clusters, groups and what reflectors select by."""

from collections.abc import Iterator

from orr_automation._model import roles
from orr_automation._model.consistency.facts import (
    ANY,
    CLIENTS,
    Facts,
    KeyPath,
    Violation,
    idle_prefixes,
    repeats,
)
from orr_automation._model.intent import NEVER_GROUP, NO_GROUP_PREFERENCE, Select
from orr_automation._model.values import family_of, ip_versions
from orr_automation._model.wording import listing

_RESERVED_IDS = {NO_GROUP_PREFERENCE: "no preference", NEVER_GROUP: "never grouped"}
_SELECT_KEYS = {
    "roots": ("root",),
    "fallback": ("root",),
    "tolerance": ("root", "client"),
    "gateways": ("policy",),
    "enforce": ("angle", "policy"),
}
_ADD_CLIENT = "add it to a cluster's `clients`"


def _clusters(facts: Facts) -> Iterator[Violation]:
    intent = facts.intent
    mode, prefixes = intent.reflector_add_path, intent.reflector_add_path_prefixes
    yield from idle_prefixes((), "reflector_add_path", mode, prefixes)
    for name, cluster in intent.clusters.items():
        path = ("clusters", name)
        yield from facts.names((*path, "reflectors"), cluster.reflectors, "ibgp")
        yield from facts.names((*path, "clients"), cluster.clients, "ibgp")
        for index, client in enumerate(cluster.clients):
            if client in cluster.reflectors:
                yield Violation(
                    (*path, "clients", index),
                    f"{client} is also a reflector of this cluster",
                    "a reflector may only be a client of another cluster",
                )


def _cluster_ids(facts: Facts) -> Iterator[Violation]:
    first: dict[str, tuple[str, str]] = {}
    for name, cluster in facts.intent.clusters.items():
        for reflector in cluster.reflectors if (given := cluster.cluster_id) else ():
            other, taken = first.setdefault(reflector, (name, given or ""))
            if taken != given:
                yield Violation(
                    ("clusters", name, "cluster_id"),
                    f"{reflector} already has cluster ID {taken} from cluster {other}",
                    "a reflector has one cluster ID; use the same in both",
                )


def _positions(facts: Facts) -> Iterator[Violation]:
    for name, router in facts.routers.items():
        if not (router.positions and router.bgp):
            continue
        path = ("routers", name, "positions")
        if name not in facts.reflectors:
            hint = "only a reflector takes a position; clients get theirs from a group's `select`"
            unless = (("clusters", ANY, "reflectors"),)
            yield Violation(path, f"{name} is no reflector", hint, unless)
        placed: set[str] = set()
        for index, position in enumerate(router.positions):
            yield from facts.names((*path, index, "roots"), position.roots, "igp")
            if again := sorted(placed.intersection(position.families)):
                yield Violation(
                    (*path, index),
                    f"a second position for {listing(again)}",
                    "list backups in `roots`, or give each position its own `families`",
                    ((*path, ANY, "families"),),
                )
            placed.update(position.families)


def _group_ids(facts: Facts) -> Iterator[Violation]:
    owners: dict[tuple[int, str], str] = {}
    for name, group in facts.intent.groups.items():
        path = ("groups", name, "id")
        if group.id in _RESERVED_IDS:
            message = f"Group ID {group.id} is reserved for '{_RESERVED_IDS[group.id]}'"
            yield Violation(path, message, f"use 1 to {NEVER_GROUP - 1}")
        elif group.id is not None:
            others = {owners.setdefault((group.id, family), name) for family in group.families}
            if others := others - {name}:
                message = f"Group ID {group.id} is also that of group {min(others)}"
                hint = "two groups may share an ID only in different `families`"
                yield Violation(path, message, hint, (("groups", ANY, "families"),))
    known = sorted({number for number, _ in owners})
    for name, router in facts.routers.items():
        path = ("routers", name, "group_id")
        if router.group_id is None or router.group_id in _RESERVED_IDS or not router.bgp:
            continue
        if router.group_id not in known:
            hint = f"the groups have ID {listing(known)}" if known else "give a group that `id`"
            unless = (("groups", ANY, "id"),)
            yield Violation(path, f"no group has ID {router.group_id}", hint, unless)
        elif name not in facts.clients:
            yield Violation(path, f"{name} is no reflector's client", _ADD_CLIENT, (CLIENTS,))


def _membership(facts: Facts) -> Iterator[Violation]:
    """Being listed overrides a Group ID, so only two listings conflict."""
    joined: dict[tuple[str, str], str] = {}
    for name, group in facts.intent.groups.items():
        yield from repeats(("groups", name, "clients"), group.clients)
        for index, client in enumerate(group.clients):
            path = ("groups", name, "clients", index)
            others = {joined.setdefault((client, family), name) for family in group.families}
            if unfit := list(facts.name(path, client, "ibgp")):
                yield from unfit
            elif client not in facts.clients:
                yield Violation(path, f"{client} is no reflector's client", _ADD_CLIENT, (CLIENTS,))
            elif others := others - {name}:
                yield Violation(
                    path,
                    f"{client} is also in group {min(others)}",
                    "a client is in one group for each family; remove it from one",
                    (("groups", ANY, "families"),),
                )


def _group_prefixes(facts: Facts) -> Iterator[Violation]:
    for name, group in facts.intent.groups.items():
        path = ("groups", name)
        yield from idle_prefixes(path, "add_path", group.add_path, group.add_path_prefixes)
        for index, prefix in enumerate(group.add_path_prefixes):
            if not any(family_of(prefix) in ip_versions(each) for each in group.families):
                yield Violation(
                    (*path, "add_path_prefixes", index),
                    f"{prefix} is outside the group's `families`",
                    f"add {family_of(prefix)} to them, or remove the prefix",
                    ((*path, "families"),),
                )


def _selects(facts: Facts) -> Iterator[Violation]:
    for name, group in facts.intent.groups.items():
        if select := group.select:
            path = ("groups", name, "select")
            yield from _select_keys(path, select)
            yield from facts.names((*path, "roots"), select.roots, "igp")
            yield from facts.names((*path, "gateways"), select.gateways, "bgp", "igp")
            for client in facts.members[name] if select.enforce == "client" else ():
                yield from _enforcer(facts, (*path, "enforce"), client)


def _select_keys(path: KeyPath, select: Select) -> Iterator[Violation]:
    def given(key: str) -> bool:
        return bool(getattr(select, key) != Select.model_fields[key].default)

    for key, kinds in _SELECT_KEYS.items():
        if given(key) and select.by not in kinds:
            hint = f"it belongs to `by: {' or '.join(kinds)}`"
            yield Violation((*path, key), f"does not fit `by: {select.by}`", hint)
    needed = {"root": "roots", "policy": "gateways"}.get(select.by)
    if needed and not given(needed):
        hint = f"add `{needed}: [...]`, the most preferred first"
        yield Violation(path, f"`by: {select.by}` needs {needed}", hint, ((*path, needed),))
    if given("local_pref") and select.enforce != "client":
        hint = "add `enforce: client`, or remove it"
        unless = ((*path, "enforce"),)
        yield Violation((*path, "local_pref"), "has no effect on a reflector", hint, unless)


def _enforcer(facts: Facts, path: KeyPath, client: str) -> Iterator[Violation]:
    hint = "take it out of the group, or enforce on the reflector"
    if client in facts.reflectors:
        message = f"{client} is a reflector, and would pass its lowered LOCAL_PREF on"
        yield Violation(path, message, hint)
    elif not facts.routers[client].add_path_receive:
        yield Violation(path, f"{client} cannot receive ADD-PATH, so has nothing to rank", hint)


def _angles(facts: Facts) -> Iterator[Violation]:
    groups = facts.angle_groups
    reasons = {
        name: f"it has `peers` and group {groups[0]} selects gateways by angle"
        for name in (facts.internal if groups else ())
        if facts.routers[name].peers
    }
    for group in groups:
        reasons |= dict.fromkeys(facts.members[group], f"its group {group} selects by angle")
    for name, reason in reasons.items():
        if roles.angle_of(facts.intent, name) is not None:
            continue
        pop = facts.routers[name].pop
        own = (("routers", name, "angle"), ("routers", name, "pop"))
        inherited = (("pops", pop, "angle"), ("pops", pop, "region")) if pop else ()
        yield Violation(
            ("routers", name),
            f"has no angle, but {reason}",
            "add `angle` (0 to 359) to the router, its PoP or its region",
            (*own, *inherited, *([("regions", ANY, "angle")] if pop else [])),
        )


RULES = (
    _clusters,
    _cluster_ids,
    _positions,
    _group_ids,
    _membership,
    _group_prefixes,
    _selects,
    _angles,
)
