"""Which part of a Junos config is orr's, and the commands that replace it.

All that orr writes is in the configuration group `ORR`. Statements elsewhere under a BGP group or
policy of its naming override that, so they count as hand edits of the owned part.

ORR needs a peer group of its own, so an existing neighbour has to move. Its statement is
deactivated, and the group `ORR-KEPT` holds a copy of its settings that each push makes afresh.
"""

from collections.abc import Iterator

from orr_automation._model.values import family_of
from orr_automation._platforms.common.braced import line
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.junos.config import BGP, POLICY, Config
from orr_automation._platforms.junos.reader import FAMILY, neighbors, read_bgp
from orr_automation._platforms.modelled.bgp import Settings, canonical
from orr_automation._platforms.modelled.families import spills
from orr_automation._platforms.modelled.groups import PREFIX
from orr_automation._platforms.modelled.owned import (
    is_restored,
    override_notes,
    owned_text,
    refuse,
)

_GROUP, _KEPT = "ORR", "ORR-KEPT"
_KEPT_ROOTS = (("groups", _KEPT), ("apply-groups", _KEPT))
_ORIGIN = ("apply-macro", "taken-from", "group")
_PASSWORD = "authentication-key"
# These may be added to orr's BGP groups and neighbours: none bears on which path is chosen.
_OPERATORS = frozenset(
    [
        "apply-groups",
        "authentication-algorithm",
        "authentication-key",
        "authentication-key-chain",
        "bfd-liveness-detection",
        "bmp",
        "graceful-restart",
        "hold-time",
        "ipsec-sa",
        "log-updown",
        "minimum-hold-time",
        "mtu-discovery",
        "out-delay",
        "tcp-mss",
        "tcpao-auth-mismatch",
        "traceoptions",
    ]
)
# The intent decides these, or they have no meaning below a neighbour.
_NOT_KEPT = frozenset(
    [
        "allow",
        "apply-groups",
        "apply-groups-except",
        "apply-macro",
        "cluster",
        "description",
        "dynamic-neighbor",
        "local-address",
        "multihop",
        "mvpn-iana-rt-import",
        "neighbor",
        "optimal-route-reflection",
        "peer-as",
        "peer-as-list",
        "preference",
        "protocol",
        "route-server-client",
        "type",
    ]
)


def statements(owned: str) -> frozenset[str]:
    return Config.parse(owned).meaning().union(override_notes(owned))


def owned(running: Config) -> str:
    part = _owned_part(running)
    notes = [*_hidden_passwords(running), *_overrides(running, part)]
    afresh, obstacles = _with_owned(running, part)
    if any(afresh.meaning(*root) != running.meaning(*root) for root in _KEPT_ROOTS):
        notes.append("the copy of the settings of neighbours that were taken over is out of date")
    return owned_text(part.commands(), [*notes, *obstacles])


def commands(running: Config, text: str) -> list[str]:
    """What makes `text` the owned part. Raises if the operator's config is in the way."""
    wanted = Config.parse(text)
    outside = set(wanted.commands()) - set(_owned_part(wanted).commands())
    refuse(f"not in orr's part: {' '.join(c.split()[:6])}" for c in sorted(outside))
    refuse(_hidden_passwords(running))
    after, obstacles = _with_owned(running, wanted)
    if not is_restored(text):
        refuse(obstacles or _overrides(after, wanted))
    roots = dict.fromkeys((*_roots(running.tree), *_roots(wanted.tree), *_KEPT_ROOTS))
    changed = [root for root in roots if running.meaning(*root) != after.meaning(*root)]
    # Deleting a parent takes its children with it, and Junos warns of a second deletion.
    changed = [r for r in changed if not any(r[:n] in changed for n in range(len(r)))]
    before, now = set(_taken(running)), set(_taken(after))
    return [
        *(f"delete {line(root)}" for root in changed if running.tree.has(*root)),
        *(command for root in changed for command in after.commands(*root)),
        *(f"activate {line(path)}" for path in sorted((before - now) & running.inactive)),
        *(f"deactivate {line(path)}" for path in sorted(now - running.inactive)),
    ]


def _roots(tree: Tree) -> Iterator[Words]:
    yield from (("groups", _GROUP), ("apply-groups", _GROUP))
    yield from ((*POLICY, name) for name in tree.at(*POLICY) if name.startswith(PREFIX))
    for name, group in tree.at(*BGP, "group").items():
        if name.startswith(PREFIX):
            yield from _hand_edits(group, (*BGP, "group", name))


def _hand_edits(node: Tree, path: Words) -> Iterator[Words]:
    """The largest subtrees of a group or neighbour that hold nothing of the operator's."""
    members = node.at("neighbor")
    if all(_OPERATORS.isdisjoint(each) for each in (node, *members.values())):
        yield path
        return
    yield from ((*path, word) for word in node if word not in _OPERATORS and word != "neighbor")
    for address, neighbor in members.items():
        yield from _hand_edits(neighbor, (*path, "neighbor", address))


def _owned_part(config: Config) -> Config:
    roots = [*_roots(config.tree)]
    found = (words for root in roots for words in config.tree.statements(*root))
    return Config(
        Tree.of(words for words in found if _PASSWORD not in words[:-1]),
        {
            words
            for words in config.inactive
            if any(words[: len(root)] == root for root in roots) and _PASSWORD not in words
        },
    )


def _hidden_passwords(running: Config) -> list[str]:
    inside = running.tree.statements("groups", _GROUP)
    if any(_PASSWORD in words[:-1] for words in inside):
        return [f"a password inside `groups {_GROUP}` would be lost; set it outside that group"]
    return []


def _overrides(config: Config, part: Config) -> list[str]:
    theirs, whole, ours = (read_bgp(c.effective()) for c in (_without_owned(config), config, part))
    return [*whole.overrides(ours), *spills(theirs, whole, ours)]


def _taken(config: Config) -> Iterator[Words]:
    """The operator's neighbour statements that orr deactivated."""
    for settings in neighbors(config.tree.at("groups", _KEPT)):
        if group := settings.neighbor.value(*_ORIGIN):
            yield *BGP, "group", group, "neighbor", settings.address


def _without_owned(running: Config) -> Config:
    base = running.clone()
    base.inactive -= set(_taken(running))
    for root in (*_roots(running.tree), *_KEPT_ROOTS):
        base.delete(root)
    return base


def _with_owned(running: Config, wanted: Config) -> tuple[Config, list[str]]:
    """The config with another owned part, and the neighbours that cannot be taken over."""
    after = _without_owned(running)
    ours = {canonical(each.address): each for each in neighbors(wanted.effective())}
    theirs = [each for each in neighbors(after.effective()) if not each.managed]
    for words in wanted.tree.statements():
        after.tree.add(*words)
    after.inactive |= wanted.inactive
    obstacles = []
    for old in theirs:
        if (new := ours.get(canonical(old.address))) is None:
            continue
        path = (*BGP, "group", old.group_name, "neighbor", old.address)
        if not after.tree.has(*path):
            obstacles.append(f"neighbor {old.address} comes from one of your configuration groups")
            continue
        after.inactive.add(path)
        copy = ("groups", _KEPT, *BGP, "group", new.group_name, "neighbor", old.address)
        after.tree.put(copy, _kept(old, new))
        after.tree.add("apply-groups", _KEPT)
    # A group that stays applied keeps its place, and with it its priority.
    if applied := after.tree.at("apply-groups"):
        staying = (name for name in running.tree.at("apply-groups") if name in applied)
        after.tree["apply-groups"] = Tree({name: Tree() for name in (*staying, *applied)})
    return after, obstacles


def _kept(old: Settings, new: Settings) -> Tree:
    """What a neighbour needs below itself to behave in orr's group as it did in its own."""
    keywords = [word for word in {**old.group, **old.neighbor} if word not in _NOT_KEPT]
    kept = Tree.of(old.statements(dict.fromkeys((*keywords, "import", "export", "family"))))
    # A neighbour's own list replaces that of its group, so it must repeat orr's.
    for direction in (word for word in ("import", "export") if word in kept):
        kept[direction] = Tree({**new.group.at(direction), **kept[direction]}).clone()
    if "family" in kept:
        unicast = ("family", FAMILY[family_of(old.address)], "unicast")
        kept.remove((*unicast, "add-path"), keep=len(unicast))
        for words in new.group.statements("family"):
            kept.add(*words)
    kept.add(*_ORIGIN, old.group_name)
    return kept
