"""Edits of a config in which a statement may also stand in a configuration group."""

from collections import Counter
from collections.abc import Iterator, Sequence

from orr_automation._platforms.common.junoslike.chains import original_of
from orr_automation._platforms.common.junoslike.groups import PREFIX
from orr_automation._platforms.common.secrets import split_secrets
from orr_automation._platforms.common.tree import Tree, Words

_WHOLE = ("import", "export", "prefix-policy")
"""The order under these counts."""


class Places:
    def __init__(self, config: Tree, holders: Sequence[Words], home: Words = ()) -> None:
        """`holders` lead to the config itself and to its groups. What is new goes to `home`."""
        self.config = config
        self._holders = holders
        self._home = home

    def of(self, path: Words) -> list[Words]:
        """Where the config has this node."""
        return [(*each, *path) for each in self._holders if self.config.has(*each, *path)]

    def put(self, parent: Words, word: str, value: Tree | None) -> None:
        """In place of what was there. None takes it away."""
        first, *others = self.of((*parent, word)) or [self.new(parent, word)]
        for path in [first, *others] if value is None else others:
            self.config.remove(path, keep=len(path) - 1)
        if value is not None:
            self.config.put(first, value)

    def set(self, parent: Words, words: Words, value: str | None) -> None:
        """A leaf below containers, which go when they are empty."""
        if value is not None:
            self.put((*parent, *words[:-1]), words[-1], Tree.of([(value,)] if value else []))
        for path in self.of((*parent, *words)) if value is None else ():
            self.config.remove(path, keep=len(path) - len(words))

    def change(self, parent: Words, word: str, old: Tree | None, new: Tree | None) -> None:
        """Only the statements that differ, so that what is inactive or inherited stays so."""
        if old is None or new is None or word in _WHOLE or not self.of((*parent, word)):
            self.put(parent, word, new)
            return
        for each in old | new:
            if old.get(each) != new.get(each) or each in _WHOLE:
                self.change((*parent, word), each, old.get(each), new.get(each))

    def new(self, parent: Words, word: str) -> Words:
        for length in range(len(parent), 2, -1):
            if found := self.of(parent[:length]):
                return *found[0], *parent[length:], word
        return *self._home, *parent, word

    def delete(self, path: Words, keep: int) -> None:
        """With the parents that it leaves empty; in the config itself, but for the first `keep`."""
        for found in self.of(path):
            self.config.remove(found, keep if found == path else 2)

    def holds_only_secret(self, path: Words) -> bool:
        """Whether a password would go with this node, which a rollback could not put back."""
        inside = Counter(s for found in self.of(path) for s in _secrets(self.config.at(*found)))
        return bool(inside) and any(
            n <= inside[s] for s, n in Counter(_secrets(self.config)).items()
        )

    def unused(self, mark: Words) -> frozenset[Words]:
        """What orr has added to `policy-options`, and nothing names."""
        words = Counter(path[-1].rpartition(" ")[2] for path in self.config.walk())
        copied = {original_of(word) for word in words}
        return frozenset(
            ("policy-options", kind, name)
            for found in self.of(("policy-options",))
            for kind, definitions in self.config.at(*found).items()
            for name, node in definitions.items()
            if (name.startswith(PREFIX) or node.has(*mark)) and name not in copied
            if words[name.rpartition(" ")[2]] <= len(self.of(("policy-options", kind, name)))
        )


def _secrets(node: Tree) -> Iterator[str]:
    for path in node.walk():
        if "key" in path[-2:][0]:
            yield from split_secrets(*("", *path)[-2:])[1]
