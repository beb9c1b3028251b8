"""Config as a tree, on every platform.

A word of the tree is one line where nesting is by indentation (`indented`), and one token where it
is by braces (`braced`).
"""

from collections.abc import Iterable, Iterator
from typing import Self

Words = tuple[str, ...]


class Tree(dict[str, "Tree"]):
    """Each statement is a path from the root. The values of a list keep their order."""

    @classmethod
    def of(cls, statements: Iterable[Words]) -> Self:
        tree = cls()
        for words in statements:
            tree.add(*words)
        return tree

    def add(self, *words: str) -> "Tree":
        node = self
        for word in words:
            if word not in node:
                node[word] = Tree()
            node = node[word]
        return node

    def find(self, *words: str) -> "Tree | None":
        node = self
        for word in words:
            if word not in node:
                return None
            node = node[word]
        return node

    def has(self, *words: str) -> bool:
        return self.find(*words) is not None

    def at(self, *words: str) -> "Tree":
        """The subtree, or an empty one."""
        found = self.find(*words)
        return Tree() if found is None else found

    def value(self, *words: str) -> str | None:
        return next(iter(self.at(*words)), None)

    def statements(self, *words: str) -> Iterator[Words]:
        """Whole statements that start with these words."""
        if (node := self.find(*words)) is None:
            return
        if words and not node:
            yield words
        for word, child in node.items():
            yield from ((*words, word, *rest) for rest in [*child.statements()] or [()])

    def starting(self, start: str) -> dict[str, "Tree"]:
        """The lines that start with these words, by the rest of each."""
        head = f"{start} "
        return {line[len(head) :]: inner for line, inner in self.items() if line.startswith(head)}

    def walk(self, above: Words = ()) -> Iterator[Words]:
        """The path of every node, each before those under it."""
        for word, child in self.items():
            yield (*above, word)
            yield from child.walk((*above, word))

    def merge(self, other: "Tree") -> None:
        for word, child in other.items():
            self.add(word).merge(child)

    def clone(self) -> "Tree":
        return Tree({word: child.clone() for word, child in self.items()})

    def put(self, words: Words, subtree: "Tree") -> None:
        self.add(*words[:-1])[words[-1]] = subtree.clone()

    def remove(self, words: Words, keep: int = 0) -> None:
        """Remove a subtree, and the parents that it leaves empty but for the first `keep`."""
        if self.at(*words[:-1]).pop(words[-1], None) is None:
            return
        if len(words) - 1 > keep and not self.at(*words[:-1]):
            self.remove(words[:-1], keep)
