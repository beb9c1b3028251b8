"""New groups, as edits to an intent."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import count
from typing import NamedTuple

from orr_automation._analysis.grouping.clients import Clients, Member
from orr_automation._analysis.grouping.features import Features
from orr_automation._model import roles
from orr_automation._model.intent import Intent, Select
from orr_automation._model.settings import NeighborRule
from orr_automation._model.values import ROUTED, AddPath, Family, rib_of

Edits = dict[tuple[str, ...], object]
"""New values by their path of keys in the intent; None removes one."""


class NewGroup(NamedTuple):
    name: str
    select: Select | None = None
    add_path: AddPath = "best"


Grouping = Mapping[Member, NewGroup]


def group_edits(clients: Clients, grouping: Grouping) -> Edits:
    """Put these groups in place of all that are not kept."""
    intent, edits = clients.intent, Edits()
    joined = {router.group_id for router in intent.routers.values()} - {None}
    for name, group in intent.groups.items():
        if name not in clients.kept:
            # A `group_id` must keep its group; membership by name overrides it.
            edits[("groups", name, "clients") if group.id in joined else ("groups", name)] = None
    taken = intent.groups.keys() - {keys[1] for keys in edits if len(keys) == 2}
    for (new, families), names in _split(clients, grouping).items():
        numbered = (f"{new.name}-{number}" if number > 1 else new.name for number in count(1))
        taken.add(name := next(each for each in numbered if each not in taken))
        keys = {
            "clients": sorted(names),
            "select": new.select and new.select.model_dump(mode="json", exclude_defaults=True),
            "add_path": None if new.add_path == "best" else new.add_path,
            "families": list(families),
        }
        edits |= {("groups", name, key): value for key, value in keys.items() if value}
    return edits


def _split(
    clients: Clients, grouping: Grouping
) -> dict[tuple[NewGroup, tuple[Family, ...]], list[str]]:
    """A group lists its families only where a client has others too."""
    listed = {c for name in clients.kept for c in clients.intent.groups[name].clients}
    split = defaultdict(list)
    for client, group in dict.fromkeys((client, group) for (client, _), group in grouping.items()):
        has = [family for family in clients.families if (client, family) in clients.served]
        gets = [family for family in has if grouping.get((client, family)) == group]
        split[group, () if gets == has and client not in listed else tuple(gets)].append(client)
    return split


def mesh_edits(
    clients: Clients, features: Features, grouping: Grouping, gateways: Mapping[Family, set[str]]
) -> Edits:
    """ADD-PATH between reflectors, where one would else not hold every gateway's path."""
    intent, reflectors = clients.intent, sorted(roles.reflectors(clients.intent))
    serving: dict[Family, set[str]] = defaultdict(set)
    for member in grouping:
        serving[member[1]] |= clients.reflectors[member]
    hidden = [
        family
        for family, names in serving.items()
        if not all(_hears(clients, name, rib_of(family), gateways) for name in names)
        and any(features.mesh(name, family) for name in reflectors)
    ]
    if not hidden:
        return {}
    ends = [
        (name, end)
        for name in reflectors
        for end in clients.design.speakers[name].neighbors
        if end.name in reflectors and end.family in ROUTED
    ]
    modes = {
        features.between_reflectors(n.family) if n.family in serving else None for _, n in ends
    }
    if len(modes) == 1 and not any(clients.is_ruled(*each) for each in ends):
        return {("reflector_add_path",): modes.pop(), ("reflector_add_path_prefixes",): None}
    edits = Edits()
    for name in reflectors:
        if added := list(_rules(features, name, hidden)):
            rules = (*intent.routers[name].neighbors, *added)
            edits["routers", name, "neighbors"] = [
                rule.model_dump(mode="json", exclude_defaults=True) for rule in rules
            ]
    return edits


def _hears(
    clients: Clients, reflector: str, table: Family, gateways: Mapping[Family, set[str]]
) -> bool:
    senders = {session.sender for session in clients.network(table).sessions_into[reflector]}
    return gateways.get(table, set()) <= senders | {reflector}


def _rules(
    features: Features, reflector: str, families: Collection[Family]
) -> Iterator[NeighborRule]:
    alike = defaultdict(list)
    for family in (each for each in ROUTED if each in families):
        if to := tuple(sorted({end.name for end in features.mesh(reflector, family)})):
            alike[to, features.between_reflectors(family)].append(family)
    for (to, mode), some in alike.items():
        yield NeighborRule(to=to, families=tuple(some), add_path=mode)


def applied(intent: Intent, edits: Edits) -> Intent:
    """Only the keys that change are validated again."""
    changed = {keys[0] for keys in edits}
    data = dict(intent) | intent.model_dump(include=changed)
    for keys, value in edits.items():
        level = data
        for key in keys[:-1]:
            level = level.setdefault(key, {})
        if value is None:
            level.pop(keys[-1], None)
        else:
            level[keys[-1]] = value
    return Intent.model_validate(data)
