"""Edits to the operator's files. orr only inserts, so taking its text out gives theirs back."""

import re
from collections import defaultdict

from orr_automation._model.values import Family
from orr_automation._platforms.bird.families import CHANNELS
from orr_automation._platforms.bird.files import Files
from orr_automation._platforms.bird.protocols import Protocol
from orr_automation._platforms.bird.syntax import Statement, Token

MARK = " /* orr */"
"""Follows each statement that orr has added. Of two for one option, BIRD takes the later."""
MARKED = re.escape(MARK)


class Patch:
    """Gathers edits by their places in the files as they were parsed."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self._edits: dict[str, dict[tuple[int, int, str], None]] = defaultdict(dict)
        self._options: dict[tuple[Protocol, Family], dict[str, None]] = defaultdict(dict)

    def is_marked(self, statement: Statement) -> bool:
        last = statement.tokens[-1]
        return self.files.texts[last.path].startswith(MARK, last.end)

    def text(self, statement: Statement) -> str:
        first, last = statement.tokens[0], statement.tokens[-1]
        return self.files.texts[first.path][first.start : last.end]

    def replace(self, token: Token, text: str) -> None:
        self._edits[token.path][token.start, token.end, text] = None

    def insert(self, path: str, at: int, text: str) -> None:
        self._edits[path][at, at, text] = None

    def before(self, token: Token, code: str, indent: str | None = None) -> None:
        """On a line of its own, if the token starts one."""
        text = self.files.texts[token.path]
        start = text.rfind("\n", 0, token.start) + 1
        lead = text[start : token.start]
        if lead.strip():
            self.insert(token.path, start + len(lead.rstrip()), f" {code}")
        else:
            self.insert(token.path, start, f"{lead if indent is None else indent}{code}\n")

    def after(self, statement: Statement, code: str) -> None:
        """A statement at the top, on the next line."""
        last = statement.tokens[-1]
        line = re.compile(r"(?:[ \t]*/\*.*?\*/)?[ \t]*(?:#.*)?\r?\n")
        if found := line.match(self.files.texts[last.path], last.end):
            self.insert(last.path, found.end(), f"{code}\n")
        else:
            self.insert(last.path, last.end, f" {code}")

    def add(self, protocol: Protocol, family: Family | None, option: str) -> None:
        """At the end of a protocol, or of one of its channels."""
        if family is None:
            self._append(protocol.blocks[-1], f"{option};{MARK}")
        else:
            self._options[protocol, family][f"{option};{MARK}"] = None

    def remove(self, statement: Statement) -> None:
        first, last = statement.tokens[0], statement.tokens[-1]
        text = self.files.texts[first.path]
        start, end = first.start, last.end + len(MARK) * self.is_marked(statement)
        line = text.rfind("\n", 0, start) + 1
        rest = re.compile(r"[ \t]*\r?\n").match(text, end)
        if rest and not text[line:start].strip():
            start, end = line, rest.end()
        elif text[start - 1 : start] == " ":
            start -= 1
        self._edits[first.path][start, end, ""] = None

    def apply(self) -> bool:
        """Whether anything changed."""
        for (protocol, family), lines in self._options.items():
            self._add_to_channel(protocol, family, list(lines))
        for path, edits in self._edits.items():
            text, done = self.files.texts[path], 0
            parts: list[str] = []
            for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
                parts += (text[done:start], new)
                done = max(done, end)
            self.files.texts[path] = without_empty_channels("".join(parts) + text[done:])
        return bool(self._edits)

    def _add_to_channel(self, protocol: Protocol, family: Family, lines: list[str]) -> None:
        written = protocol.channels[family].blocks
        own = next(
            (s for s in protocol.blocks[-1].block or () if any(s is b for b in written)), None
        )
        if own is None:
            block = f"{CHANNELS[family].words} {{ {' '.join(lines)} }};{MARK}"
            self._append(protocol.blocks[-1], block)
        elif own.block is None:
            last = own.tokens[len(own.words) - 1]
            self.insert(last.path, last.end, f" {{{MARK} {' '.join(lines)} }}")
        else:
            for line in lines:
                self._append(own, line)

    def _append(self, block: Statement, code: str) -> None:
        brace = next(token for token in reversed(block.tokens) if token.text == "}")
        like = block.block[-1].tokens[0] if block.block else brace
        text = self.files.texts[like.path]
        lead = text[text.rfind("\n", 0, like.start) + 1 : like.start]
        self.before(brace, code, lead[: len(lead) - len(lead.lstrip())] or "  ")


def without(text: str, code: str) -> str:
    """Undo `Patch.before` for all the code that fits a pattern."""
    return re.sub(rf"(?m)^[ \t]*(?:{code})\r?\n| (?:{code})", "", text)


def without_empty_channels(text: str) -> str:
    return without(text, rf"\w+(?: mpls)? \{{ \}};{MARKED}").replace(f" {{{MARK} }}", "")
