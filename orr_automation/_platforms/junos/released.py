"""The config that a version 1 journal stands for.

That release owned the configuration group `ORR`. To take a neighbour over, it deactivated the
operator's statement and kept a copy of its settings in the group `ORR-KEPT`.
"""

from collections.abc import Iterator

from orr_automation._model.values import family_of
from orr_automation._platforms.common.addresses import canonical
from orr_automation._platforms.common.junoslike.groups import PREFIX
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.junos.config import BGP, INACTIVE, POLICY, effective, parse
from orr_automation._platforms.junos.families import SPELLING
from orr_automation._platforms.junos.reader import SIBLING

_GROUP, _KEPT = "ORR", "ORR-KEPT"
_ORIGIN = ("apply-macro", "taken-from", "group")
# The operator could add these to orr's BGP groups and neighbours.
_OPERATORS = frozenset(
    (
        *("apply-groups", "authentication-algorithm", "authentication-key", "bmp", "ipsec-sa"),
        *("authentication-key-chain", "bfd-liveness-detection", "graceful-restart", "hold-time"),
        *("log-updown", "minimum-hold-time", "mtu-discovery", "out-delay", "tcp-mss"),
        *("tcpao-auth-mismatch", "traceoptions"),
    )
)
_NOT_KEPT = frozenset(
    (
        *("allow", "apply-groups", "apply-groups-except", "apply-macro", "cluster", "description"),
        *("dynamic-neighbor", "local-address", "multihop", "mvpn-iana-rt-import", "neighbor"),
        *("optimal-route-reflection", "peer-as", "peer-as-list", "preference", "protocol"),
        *("route-server-client", "type"),
    )
)


def as_released(running: Tree, owned: str) -> Tree:
    has_config = any(not row.lstrip().startswith("#") for row in owned.strip().splitlines())
    wanted, after = parse(owned) if has_config else Tree(), _without_owned(running)
    theirs, rendered = effective(after), effective(wanted)
    ours = {canonical(address): name for name, address in _neighbors(rendered)}
    after.merge(wanted)
    for name, address in _neighbors(theirs):
        path = (*BGP, "group", name, "neighbor", address)
        if name.startswith(PREFIX) or not (group := ours.get(canonical(address))):
            continue
        if after.has(*path):
            after.add(*path, INACTIVE)
            copy = _kept(theirs, name, address, rendered.at(*BGP, "group", group))
            after.put(("groups", _KEPT, *BGP, "group", group, "neighbor", address), copy)
            after.add("apply-groups", _KEPT)
    # A group that stays applied keeps its place, and with it its priority.
    if applied := after.at("apply-groups"):
        staying = (name for name in running.at("apply-groups") if name in applied)
        after["apply-groups"] = Tree({name: applied[name] for name in (*staying, *applied)})
    return after


def _neighbors(config: Tree) -> Iterator[tuple[str, str]]:
    for name, group in config.at(*BGP, "group").items():
        yield from ((name, address) for address in group.at("neighbor"))


def _without_owned(running: Tree) -> Tree:
    base, copies = running.clone(), running.at("groups", _KEPT)
    for name, address in _neighbors(copies):
        if origin := copies.value(*BGP, "group", name, "neighbor", address, *_ORIGIN):
            base.at(*BGP, "group", origin, "neighbor", address).pop(INACTIVE, None)
    roots: list[Words] = [(top, n) for top in ("groups", "apply-groups") for n in (_GROUP, _KEPT)]
    roots += ((*POLICY, name) for name in running.at(*POLICY) if name.startswith(PREFIX))
    for name, group in running.at(*BGP, "group").items():
        if name.startswith(PREFIX) and not SIBLING.fullmatch(name):
            roots += _hand_edits(group, (*BGP, "group", name))
    for root in roots:
        base.remove(root)
    return base


def _hand_edits(node: Tree, path: Words) -> Iterator[Words]:
    """The largest subtrees of a group or neighbour that hold nothing of the operator's."""
    members = node.at("neighbor")
    if all(_OPERATORS.isdisjoint(each) for each in (node, *members.values())):
        yield path
        return
    yield from ((*path, word) for word in node if word not in _OPERATORS and word != "neighbor")
    for address, neighbor in members.items():
        yield from _hand_edits(neighbor, (*path, "neighbor", address))


def _kept(config: Tree, name: str, address: str, new_group: Tree) -> Tree:
    """What a neighbour needs below itself to behave in orr's group as it did in its own."""
    instance, group = config.at(*BGP), config.at(*BGP, "group", name)
    lists = {w: node for w, node in instance.items() if w in ("import", "export", "family")}
    settings = lists | group | group.at("neighbor", address)
    kept = Tree({word: node for word, node in settings.items() if word not in _NOT_KEPT}).clone()
    # A neighbour's own list replaces that of its group, so it must repeat orr's.
    for direction in (word for word in ("import", "export") if word in kept):
        kept[direction] = Tree(new_group.at(direction) | kept[direction]).clone()
    if "family" in kept:
        unicast = ("family", *SPELLING[family_of(address)])
        kept.remove((*unicast, "add-path"), keep=len(unicast))
        kept["family"].merge(new_group.at("family"))
    kept.add(*_ORIGIN, name)
    return kept
