"""What orr changed outside its own objects, kept on the router so that any run can undo it.

SR OS has no place for notes, so each ledger is a policy that nothing applies, `ORR-WAS-<name>`,
with one line in the description of each entry.
"""

from dataclasses import dataclass, field
from typing import Self

from orr_automation._platforms.common.braced import line, read_statements
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.sros.config import POLICY

NAME = "ORR-WAS-"


@dataclass
class Ledger:
    touched: list[Words] = field(default_factory=list)
    """The settings that orr wrote."""
    former: Tree = field(default_factory=Tree)
    """What they were before."""
    stands_for: Tree = field(default_factory=Tree)
    """For a neighbour, the statements of the owned config that those settings carry out."""

    @classmethod
    def read(cls, config: Tree, name: str) -> Self:
        entries = config.at(*POLICY, NAME + name, "entry")
        notes = (entries.value(number, "description") or "" for number in sorted(entries, key=int))
        rows = [words for note in notes for words in read_statements(note.replace("'", '"'))]
        return cls(
            [words[1:] for words in rows if words[0] == "*"],
            Tree.of(words[1:] for words in rows if words[0] == "-"),
            Tree.of(words[1:] for words in rows if words[0] == "+"),
        )

    def write(self, config: Tree, name: str) -> None:
        marked = {
            "*": self.touched,
            "-": self.former.statements(),
            "+": self.stands_for.statements(),
        }
        rows = (line((mark, *words)) for mark, found in marked.items() for words in found)
        for number, row in enumerate(rows, 1):
            note = row.replace('"', "'")  # a description cannot hold double quotes
            config.add(*POLICY, NAME + name, "entry", str(number), "description", note)

    def change(self, node: Tree, words: Words, value: Tree) -> None:
        self.touched.append(words)
        if (old := node.find(*words)) is not None:
            self.former.put(words, old)
        node.put(words, value)

    def undo(self, node: Tree, keep: int = 0) -> None:
        for words in self.touched:
            if (old := self.former.find(*words)) is None:
                node.remove(words, keep)
            else:
                node.put(words, old)
