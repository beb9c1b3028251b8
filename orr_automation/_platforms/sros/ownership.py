"""Which part of an SR OS config is orr's, and the config with another such part.

It owns the policies and BGP groups named `ORR-`, the neighbours in those groups, and the settings
of the router that its ledger lists. An existing neighbour stays in the operator's group, since a
hashed password cannot be copied, and gets the settings of orr's group as its own.
"""

from collections.abc import Iterator

from orr_automation._model.values import family_of
from orr_automation._platforms.common.braced import line
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.modelled.bgp import Settings
from orr_automation._platforms.modelled.families import spills
from orr_automation._platforms.modelled.groups import PREFIX
from orr_automation._platforms.modelled.owned import (
    is_restored,
    override_notes,
    owned_text,
    refuse,
)
from orr_automation._platforms.sros.config import BGP, POLICY, ROUTER, effective, lines, parse
from orr_automation._platforms.sros.ledger import NAME, Ledger
from orr_automation._platforms.sros.reader import families, neighbors, read_bgp, router_id

_INSTANCE = "Base"
_LOCATION = ("bgp", "optimal-route-reflection", "location")
_ROUTER_SETTINGS = (
    ("autonomous-system",),
    ("confederation",),
    ("bgp", "router-id"),
    ("bgp", "best-path-selection", "deterministic-med"),
    ("bgp", "best-path-selection", "always-compare-med", "med-value"),
    ("bgp", "best-path-selection", "always-compare-med", "strict-as"),
)
# In orr's groups and neighbours all else, such as passwords, timers and BFD, is the operator's.
_KEYWORDS = frozenset(
    [
        "add-paths",
        "admin-state",
        "aigp",
        "client-reflect",
        "cluster",
        "description",
        "ebgp-default-reject-policy",
        "export",
        "family",
        "group",
        "import",
        "local-address",
        "local-as",
        "local-preference",
        "med-out",
        "multihop",
        "next-hop-self",
        "peer-as",
        "preference",
        "type",
    ]
)
_CHAINS = ("import", "export")


def statements(owned: str) -> frozenset[str]:
    return frozenset((*lines(parse(owned)), *override_notes(owned)))


def owned(running: Tree) -> str:
    part = _owned_part(running)
    afresh, _ = _with_owned(running, part)
    notes = _overrides(running, part)
    for address, neighbor in running.at(*BGP, "neighbor").items():
        if set(lines(neighbor)) != set(lines(afresh.at(*BGP, "neighbor", address))):
            notes.append(f"neighbor {address} no longer has the settings that orr gave it")
    return owned_text(lines(part), notes)


def with_owned(running: Tree, text: str) -> Tree:
    """The config with `text` as its owned part. Raises if the operator's config is in the way."""
    wanted = parse(text)
    after, obstacles = _with_owned(running, wanted)
    outside = set(lines(wanted)) - set(lines(_owned_part(after)))
    refuse(f"not in orr's part: {' '.join(each.split()[:7])}" for each in sorted(outside))
    refuse(_leftovers(after, wanted))
    if not is_restored(text):
        refuse(obstacles or _overrides(after, wanted))
    return after


def _objects(config: Tree) -> Iterator[Words]:
    """The BGP groups of orr's naming, and their neighbours."""
    yield from ((*BGP, "group", n) for n in config.at(*BGP, "group") if n.startswith(PREFIX))
    yield from ((*BGP, "neighbor", each.address) for each in neighbors(config) if each.managed)


def _policies(config: Tree) -> list[str]:
    return [name for name in config.at(*POLICY) if name.startswith(PREFIX)]


def _taken(config: Tree) -> dict[str, Ledger]:
    names = (name.removeprefix(NAME) for name in _policies(config) if name.startswith(NAME))
    return {name: Ledger.read(config, name) for name in names if name != _INSTANCE}


def _owned_part(config: Tree) -> Tree:
    roots = [
        *((*ROUTER, *words) for words in Ledger.read(config, _INSTANCE).touched),
        *((*POLICY, name) for name in _policies(config) if not name.startswith(NAME)),
        *((*path, w) for path in _objects(config) for w in config.at(*path) if w in _KEYWORDS),
    ]
    part = Tree.of(words for root in roots for words in config.statements(*root))
    for address, ledger in _taken(config).items():
        part.put((*BGP, "neighbor", address), ledger.stands_for)
    return part


def _overrides(config: Tree, part: Tree) -> list[str]:
    whole, ours = read_bgp(effective(config)), read_bgp(part)
    theirs = read_bgp(effective(_without_owned(config)))
    return [*whole.overrides(ours), *spills(theirs, whole, ours)]


def _leftovers(after: Tree, wanted: Tree) -> Iterator[str]:
    groups = ((*BGP, "group", name) for name in after.at(*BGP, "group") if name.startswith(PREFIX))
    strays = ((*BGP, "neighbor", each.address) for each in neighbors(after) if not each.group_name)
    for path in (*groups, *strays):
        if not wanted.has(*path):
            settings = ", ".join(after.at(*path))
            yield f"{line(path[-2:])} is to go, and your settings in it would be lost: {settings}"


def _without_owned(running: Tree) -> Tree:
    base = running.clone()
    for path in _objects(running):
        for word in _KEYWORDS:
            base.at(*path).pop(word, None)
        if not base.at(*path):
            base.remove(path, keep=len(BGP))
    for address, ledger in _taken(running).items():
        if (neighbor := base.find(*BGP, "neighbor", address)) is not None:
            _release(neighbor, ledger)
    ledger = Ledger.read(running, _INSTANCE)
    ledger.undo(base.at(*ROUTER), keep=1)
    if not base.at(*ROUTER, "confederation"):
        base.at(*ROUTER).pop("confederation", None)
    if ledger.touched and not ledger.stands_for.has("bgp") and not base.at(*BGP):
        base.at(*ROUTER).pop("bgp", None)
    for name in _policies(running):
        base.remove((*POLICY, name))
    return base


def _release(neighbor: Tree, ledger: Ledger) -> None:
    """A chain that the neighbour had before is still the operator's to edit."""
    for direction in _CHAINS:
        if ledger.former.at(direction, "policy") and direction in neighbor:
            theirs = (
                name for name in neighbor.at(direction, "policy") if not name.startswith(PREFIX)
            )
            ledger.former[direction] = Tree.of(("policy", name) for name in theirs)
    ledger.undo(neighbor)


def _with_owned(running: Tree, wanted: Tree) -> tuple[Tree, list[str]]:
    """The config with another owned part, and what of the operator's that would overwrite."""
    base = _without_owned(running)
    after = base.clone()
    if not wanted:
        return after, []
    ledger = Ledger(stands_for=Tree.of([("bgp",)] if base.has(*BGP) else []))
    locations: list[Words] = [(*_LOCATION, number) for number in wanted.at(*ROUTER, *_LOCATION)]
    for words in (*_ROUTER_SETTINGS, *locations):
        if (value := wanted.find(*ROUTER, *words)) is not None:
            ledger.change(after.add(*ROUTER), words, value)
    ledger.write(after, _INSTANCE)
    for name in _policies(wanted):
        after.put((*POLICY, name), wanted.at(*POLICY, name))
    theirs = {each.address: each for each in neighbors(effective(base)) if each.group_name}
    for path in _objects(wanted):
        if path[-2] == "group" or path[-1] not in theirs:
            after.add(*path).update(wanted.at(*path).clone())
    for new in (each for each in neighbors(wanted) if each.address in theirs):
        _take_over(after, theirs[new.address], new)
    return after, [*_overwritten(effective(base), wanted, locations)]


def _overwritten(base: Tree, wanted: Tree, locations: list[Words]) -> Iterator[str]:
    """A router's identity is never changed on the way."""
    for words in (("autonomous-system",), ("confederation", "confed-as-num")):
        old, new = base.value(*ROUTER, *words), wanted.value(*ROUTER, *words)
        if old and new and old != new:
            yield f"{words[-1]} is {old}, not {new}"
    old, new = router_id(base), router_id(wanted)
    if base.at(*BGP, "neighbor") and old and new and old != new:
        yield f"the router ID is {old}, not {new}"
    yield from (f"ORR location {w[-1]} is in use" for w in locations if base.has(*ROUTER, *w))


def _take_over(config: Tree, old: Settings, new: Settings) -> None:
    ours = Tree({**new.group, **new.neighbor}).clone()
    for word in ("description", "group", "family"):
        ours.pop(word, None)
    # Each of these replaces what the neighbour inherited, so it must repeat that.
    family = family_of(old.address)
    if family not in families(old):
        ours["family"] = Tree.of((name, "true") for name in (*families(old), family))
    ours["add-paths"] = Tree({**old.at("add-paths"), **ours.at("add-paths")})
    for direction in (word for word in _CHAINS if word in ours):
        ours.add(direction, "policy").update(old.at(direction).at("policy"))
    if old.value("next-hop-self") == "true" and _relays(new.instance):
        ours.add("next-hop-self", "false")
    ledger = Ledger(stands_for=new.neighbor)
    for word in sorted(ours):
        ledger.change(config.add(*BGP, "neighbor", old.address), (word,), ours[word])
    ledger.write(config, old.address)


def _relays(instance: Tree) -> bool:
    """It has clients, or neighbours in another member AS."""
    return any("cluster" in group or "multihop" in group for group in instance.at("group").values())
