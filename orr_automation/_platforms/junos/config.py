"""Junos config text, as `set` commands or in braces."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Self

from orr_automation._platforms.common.braced import inherited, line, read_statements
from orr_automation._platforms.common.tree import Tree, Words

BGP = ("protocols", "bgp")
POLICY = ("policy-options", "policy-statement")

_INACTIVE = "inactive:"
_TAGS = (_INACTIVE, "protect:", "replace:")
_ORDERED = ("import", "export", "prefix-policy", "term")


@dataclass
class Config:
    tree: Tree = field(default_factory=Tree)
    inactive: set[Words] = field(default_factory=set)

    @classmethod
    def parse(cls, text: str) -> Self:
        config = cls()
        tagged: set[Words] = set()
        keywords: set[Words] = set()
        for words in read_statements(text):
            if words[0] == "deactivate":
                config.inactive.add(words[1:])
                continue
            plain = tuple(word for word in words[words[0] == "set" :] if word not in _TAGS)
            config.tree.add(*plain)
            # A tagged block comes before its contents, which repeat the tag.
            if _INACTIVE in words and not any(plain[:n] in tagged for n in range(len(plain))):
                tagged.add(plain)
                above = [word for word in words[: words.index(_INACTIVE)] if word not in _TAGS]
                keywords.add(plain[: len(above) + 1])
        # A keyword that is left without a value would hide the one that its level inherits.
        tagged |= {
            k for k in keywords if all((*k, value) in tagged for value in config.tree.at(*k))
        }
        config.inactive = (config.inactive | tagged) - {()}
        return config

    def clone(self) -> "Config":
        return Config(self.tree.clone(), set(self.inactive))

    def effective(self) -> Tree:
        """What the routing daemon gets: nothing inactive, and configuration groups expanded."""
        active = self.tree.clone()
        for words in self.inactive:
            active.remove(words, keep=len(words) - 2 if words[-2:-1] == ("family",) else len(words))
        return inherited(active, active.at("groups"), lambda glob, name: fnmatchcase(name, glob))

    def commands(self, *root: str) -> Iterator[str]:
        """The commands that make this subtree."""
        yield from (f"set {line(words)}" for words in self.tree.statements(*root))
        below = (words for words in sorted(self.inactive) if words[: len(root)] == root)
        yield from (f"deactivate {line(words)}" for words in below)

    def meaning(self, *root: str) -> frozenset[str]:
        """The commands, and the order of the lists in which order counts."""
        return frozenset((*self.commands(*root), *_orders(self.tree.at(*root), root)))

    def delete(self, root: Words) -> None:
        self.tree.remove(root)
        self.inactive = {words for words in self.inactive if words[: len(root)] != root}


def _orders(node: Tree, path: Words) -> Iterator[str]:
    for word, child in node.items():
        if word in _ORDERED and len(child) > 1:
            yield f"order of {line((*path, word))}: {line(child)}"
        yield from _orders(child, (*path, word))
