"""Junos config text, as `set` commands or in braces.

In the tree, a statement that is deactivated has the word `INACTIVE` under it.
"""

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common.braced import inherited, line, read_statements, sort_below
from orr_automation._platforms.common.tree import Tree, Words

BGP = ("protocols", "bgp")
POLICY = ("policy-options", "policy-statement")
INACTIVE = "inactive:"

_TAGS = frozenset((INACTIVE, "protect:", "replace:"))
_CHAINS = ("import", "export", "prefix-policy", "apply-groups", "vrf-import", "vrf-export")
_TOP = "system|interfaces|protocols|routing-options|policy-options|groups|logical-systems|chassis"
_SETS = re.compile(rf"^[ \t]*set (?:{_TOP}) \S", re.M)
_BRACES = re.compile(rf"^(?:\w+: )?(?:{_TOP}) \{{[^;]{{0,2000}};", re.M)
# RANCID makes a comment of the line.
_REMOVED = re.compile(r"^#(\s*(?:set .*)?authentication-key <removed>)", re.M)
# What follows these words is the name of an entry, and they cannot be deleted without one.
_LISTS = frozenset(
    (
        *("groups", "group", "neighbor", "policy-statement", "prefix-list", "community"),
        *("as-path", "apply-macro", "route", "rib"),
    )
)
_ONE_VALUE = re.compile(
    r"type|description|cluster|peer-as|local-address|router-id|host-name|keep|ttl|metric|maximum"
    r"|authentication-(?:key|key-chain|algorithm)|(?:local-)?preference|path-count|multiplier"
    r"|(?:minimum-)?(?:hold-time|interval)|tcp-mss|out-delay|igp-primary|igp-backup|speed"
    r"|(?:reference-)?bandwidth|route-distinguisher|instance-type|interface-type"
)


def recognises(text: str) -> bool:
    return bool(_SETS.search(text) or _BRACES.search(text))


def parse(text: str) -> Tree:
    config = Tree()
    inactive: dict[Words, None] = {}
    for words in read_statements(_REMOVED.sub(r"\1", text)):
        if words[0] == "deactivate":
            inactive[_fused(words[1:])] = None
        elif words[0] not in ("protect", "annotate"):
            plain = _fused(tuple(w for w in words[words[0] == "set" :] if w not in _TAGS))
            config.add(*plain)
            # A tagged block comes before its contents, which repeat the tag.
            if INACTIVE in words and not any(plain[:n] in inactive for n in range(len(plain))):
                inactive[_tagged(words, plain)] = None
    if not any(re.fullmatch(_TOP, word) for word in config):
        raise UncheckedError("this is no Junos config, as `set` commands or in braces")
    for path in inactive:
        if path and config.has(*path):
            whole = path[:-1] if len(path) > 1 and _ONE_VALUE.fullmatch(path[-2]) else path
            config.add(*whole, INACTIVE)
    in_order(config)
    return config


def in_order(config: Tree) -> None:
    """A router prints the statements of a term in an order of its own."""
    for holder in (config, *config.at("groups").values()):
        for name, policy in holder.at(*POLICY).items():
            sort_below(Tree({name: policy}), ("term", "community", "policy").__contains__)


def effective(config: Tree) -> Tree:
    """What the routing daemon gets: nothing inactive, and configuration groups expanded."""
    active = _active(config)
    return inherited(active, active.at("groups"), matches, lambda w, _: _is_one_value(w))


def matches(pattern: str, name: str) -> bool:
    return fnmatchcase(name, pattern)


def ordered(path: Words) -> bool:
    return path[-1] in _CHAINS or path[-2:-1] == POLICY[1:]


def text(config: Tree) -> str:
    return "".join(f"{command}\n" for command in _making(config, ()))


def commands(old: Tree, new: Tree, path: Words = ()) -> Iterator[str]:
    whole = bool(path) and ordered(path) and [*old.walk()] != [*new.walk()]
    if whole or (path and _is_one_value(path[-1]) and old != new and _is_value(old, new)):
        yield from [f"delete {_line(path)}"] * whole
        yield from _making(new, path)
        return
    for word in (each for each in old if each not in new):
        if word == INACTIVE:
            yield f"activate {_line(path)}"
        else:
            yield from _deleting(old[word], (*path, word))
    for word, child in new.items():
        if word == INACTIVE and word not in old:
            yield f"deactivate {_line(path)}"
        elif word not in old:
            yield from _making(child, (*path, word))
        elif child or old[word]:
            yield from commands(old[word], child, (*path, word))


def _is_one_value(word: str) -> bool:
    return _ONE_VALUE.fullmatch(word) is not None


def _is_value(old: Tree, new: Tree) -> bool:
    """Whether a `set` of the new one replaces the old. Some of these words also head blocks."""
    return all(len(each) == 1 and not any(each.values()) for each in (old, new))


def _tagged(words: Words, plain: Words) -> Words:
    """Under BGP, a tag before a keyword is for all of it, unless that names one of a list."""
    keyword = plain[: sum(word not in _TAGS for word in words[: words.index(INACTIVE)]) + 1]
    entry = keyword[-1:] in [(word,) for word in (*_LISTS, "family", "dynamic-neighbor")]
    return keyword if "bgp" in keyword[:-1] and not entry else plain


def _fused(words: Words) -> Words:
    """Actions on communities run in order, whatever their kind, so each is one word."""
    if words[-4:-2] == ("then", "community") and words[-2] in ("add", "delete", "set"):
        return *words[:-2], " ".join(words[-2:])
    return words


def _line(path: Words) -> str:
    if path[-3:-1] == ("then", "community"):
        return line((*path[:-1], *path[-1].split(" ", 1)))
    return line(path)


def _active(node: Tree) -> Tree:
    """A keyword that is left without a value would hide the one that its level inherits."""
    found = Tree()
    for word, child in node.items():
        if INACTIVE not in child:
            kept = _active(child) if child else Tree()
            if kept or not child or word not in (*_CHAINS, "family", "inet", "inet6"):
                found[word] = kept
    return found


def _making(node: Tree, path: Words) -> Iterator[str]:
    if path and not node.keys() - {INACTIVE}:
        yield f"set {_line(path)}"
    for word, child in node.items():
        if word != INACTIVE:
            yield from _making(child, (*path, word))
    if INACTIVE in node:
        yield f"deactivate {_line(path)}"


def _deleting(node: Tree, path: Words) -> Iterator[str]:
    entries = [word for word in node if word != INACTIVE] if path[-1] in _LISTS else []
    yield from (f"delete {_line(each)}" for each in [(*path, w) for w in entries] or [path])
