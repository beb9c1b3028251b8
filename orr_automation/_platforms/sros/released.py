"""The config that a version 1 journal stands for.

That release owned the policies and BGP groups named `ORR-`, the neighbours in those groups, and the
settings that its ledgers list. A neighbour that it took over stayed in the operator's group, and
got the settings of orr's group as its own.
"""

from collections.abc import Iterator

from orr_automation._model.values import family_of
from orr_automation._platforms.common.junoslike.chains import DIRECTIONS
from orr_automation._platforms.common.junoslike.groups import PREFIX
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.sros.config import BGP, POLICY, ROUTER, effective, parse
from orr_automation._platforms.sros.ledger import NAME, Ledger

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
# In orr's groups and neighbours all else, such as passwords, timers and BFD, was the operator's.
_KEYWORDS = (
    *("add-paths", "admin-state", "aigp", "client-reflect", "cluster", "description", "export"),
    *("ebgp-default-reject-policy", "family", "group", "import", "local-address", "local-as"),
    *("local-preference", "med-out", "multihop", "next-hop-self", "peer-as", "preference", "type"),
)


def as_released(running: Tree, owned: str) -> Tree:
    wanted, after = parse(owned), _without_owned(running)
    if not wanted:
        return after
    theirs = effective(after.clone()).at(*BGP)
    existing = {address for address, each in theirs.at("neighbor").items() if "group" in each}
    ledger = Ledger(stands_for=Tree.of([("bgp",)] if after.has(*BGP) else []))
    locations = ((*_LOCATION, number) for number in wanted.at(*ROUTER, *_LOCATION))
    for words in (*_ROUTER_SETTINGS, *locations):
        if (value := wanted.find(*ROUTER, *words)) is not None:
            ledger.change(after.add(*ROUTER), words, value)
    ledger.write(after, _INSTANCE)
    for name in _policies(wanted):
        after.put((*POLICY, name), wanted.at(*POLICY, name))
    for path in _objects(wanted):
        if path[-2] == "group" or path[-1] not in existing:
            after.add(*path).update(wanted.at(*path).clone())
        else:
            _take_over(after, path[-1], theirs, wanted.at(*BGP))
    return after


def _objects(config: Tree) -> Iterator[Words]:
    """The BGP groups of orr's naming, and their neighbours."""
    yield from ((*BGP, "group", n) for n in config.at(*BGP, "group") if n.startswith(PREFIX))
    for address, neighbor in config.at(*BGP, "neighbor").items():
        if (neighbor.value("group") or "").startswith(PREFIX):
            yield *BGP, "neighbor", address


def _policies(config: Tree) -> list[str]:
    return [name for name in config.at(*POLICY) if name.startswith(PREFIX)]


def _without_owned(running: Tree) -> Tree:
    base = running.clone()
    for path in _objects(running):
        for word in _KEYWORDS:
            base.at(*path).pop(word, None)
        if not base.at(*path):
            base.remove(path, keep=len(BGP))
    for address, neighbor in base.at(*BGP, "neighbor").items():
        if running.has(*POLICY, NAME + address):
            _release(neighbor, Ledger.read(running, address))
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
    """A chain that the neighbour had before was still the operator's to edit."""
    for direction in DIRECTIONS:
        if ledger.former.at(direction, "policy") and direction in neighbor:
            theirs = (n for n in neighbor.at(direction, "policy") if not n.startswith(PREFIX))
            ledger.former[direction] = Tree.of(("policy", name) for name in theirs)
    ledger.undo(neighbor)


def _take_over(config: Tree, address: str, old_bgp: Tree, new_bgp: Tree) -> None:
    own, old = _settings(old_bgp, address), Tree(old_bgp | _settings(old_bgp, address))
    ours = _settings(new_bgp, address).clone()
    for word in ("description", "group", "family"):
        ours.pop(word, None)
    # Each of these replaces what the neighbour inherited, so it must repeat that.
    families = [name for name, on in old.at("family").items() if on.value() == "true"]
    if "family" not in own and "ipv4" not in old.at("family"):
        families.insert(0, "ipv4")
    if family_of(address) not in families:
        ours["family"] = Tree.of((name, "true") for name in (*families, family_of(address)))
    ours["add-paths"] = Tree(old.at("add-paths") | ours.at("add-paths"))
    for direction in (word for word in DIRECTIONS if word in ours):
        ours.add(direction, "policy").update(old.at(direction, "policy"))
    relays = any("cluster" in each or "multihop" in each for each in new_bgp.at("group").values())
    if old.value("next-hop-self") == "true" and relays:
        ours.add("next-hop-self", "false")
    ledger = Ledger(stands_for=new_bgp.at("neighbor", address))
    for word in sorted(ours):
        ledger.change(config.add(*BGP, "neighbor", address), (word,), ours[word])
    ledger.write(config, address)


def _settings(bgp: Tree, address: str) -> Tree:
    neighbor = bgp.at("neighbor", address)
    return Tree(bgp.at("group", neighbor.value("group") or "") | neighbor)
