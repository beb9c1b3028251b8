"""BIRD's filter language, parsed. The grammar is that of `filter/config.Y` in BIRD's source."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from orr_automation._platforms.bird.protocols import spelt, unquoted

Node = tuple[Any, ...]
"""An expression: its kind, then its parts."""
_TYPES = frozenset(
    {"int", "bool", "ip", "rd", "prefix", "pair", "quad", "ec", "lc", "string", "bytestring"}
    | {"bgpmask", "bgppath", "clist", "eclist", "lclist", "route", "enum"}
)
_LEVELS = (("&&", "||"), ("=", "!=", "<", ">", "<=", ">=", "~", "!~"), ("+", "-"), ("*", "/"))
_ADDRESS = re.compile(r"[0-9]+(?:\.[0-9]+){3}|[0-9A-Fa-f]*:[0-9A-Fa-f:.]+")


class UnsupportedError(Exception):
    """The model has no way to say this."""


class Command(NamedTuple):
    kind: str
    parts: tuple[Any, ...]
    text: str


class Function(NamedTuple):
    parameters: tuple[str, ...]
    variables: tuple[str, ...]
    body: Command


class Parser:
    def __init__(self, words: Sequence[str]) -> None:
        self.words, self.at = [*words, "", ""], 0

    def function(self) -> Function:
        """From after the name of a function or filter."""
        parameters = []
        if self._takes("("):
            while not self._takes(")"):
                parameters.append(self._declared())
                self._takes(";", ",")
        if self._takes("-"):
            self._expect(">")
            self._type()
        variables = []
        while self._next != "{":
            variables.append(self._declared())
            self._expect(";")
        return Function(tuple(parameters), tuple(variables), self._command())

    def term(self, level: int = 0) -> Node:
        if level == len(_LEVELS):
            return ("!", self.term(level)) if self._takes("!") else self._postfix(self._atom())
        left = self.term(level + 1)
        while self._next in _LEVELS[level] and self.words[self.at + 1] != "]":
            left = (self._take(), left, self.term(level + 1))
        return left

    def whole_term(self) -> Node:
        term = self.term()
        self._takes(";")
        self._expect("")
        return term

    def _command(self) -> Command:
        start = self.at
        kind, *parts = self._command_parts()
        return Command(kind, tuple(parts), spelt(self.words[start : min(self.at, start + 80)]))

    def _command_parts(self) -> Node:
        if self._takes("{"):
            return ("block", *self._until("}", self._command))
        if self._takes("if"):
            condition = self.term()
            self._expect("then")
            then = self._command()
            follows = self.words[self.at + 1] != ":" and self._takes("else")
            return "if", condition, then, self._command() if follows else None
        if self._takes("case"):
            subject = self.term()
            self._expect("{")
            return "case", subject, self._until("}", self._branch)
        if self._takes("for"):
            self._until("do", self._take)
            return "for", self._command()
        if self._takes(";"):
            return ("block",)
        if self._next in ("accept", "reject", "error", "print", "printn"):
            return (self._until(";", self._take)[0],)
        parts = self._simple()
        self._expect(";")
        return parts

    def _simple(self) -> Node:
        if self._takes("return"):
            return "return", self.term()
        if self._next in _TYPES:
            return "declare", self._declared(), self.term() if self._takes("=") else None
        if self.words[self.at + 1] == "=":
            name, _ = unquoted(self._take()), self._take()
            return "assign", name, self.term()
        match self.term():
            case (".", ("name", name), *_) as changed:
                return "assign", name, changed
            case ("call", "unset", [("name", name)]):
                return "assign", name, ("unset",)
            case called:
                return "do", called

    def _branch(self) -> tuple[list[Node] | None, Command]:
        labels = None if self._takes("else") else self._listed(self._item)
        self._expect(":")
        start, body = self.at, []
        while self._next != "}" and not self._at_label():
            body.append(self._command())
        return labels, Command("block", tuple(body), spelt(self.words[start : self.at]))

    def _at_label(self) -> bool:
        ahead = (self.words[place] for place in range(self.at, len(self.words)))
        return next(word for word in ahead if word in (":", ";", "{", "then", "=", "")) == ":"

    def _atom(self) -> Node:
        word = self._take()
        if word == "(":
            parts = self._listed(self._item)
            self._expect(")")
            return ("tuple", *parts) if parts[1:] else parts[0]
        if word == "[":
            if self._takes("="):
                hops = self._until("=", self._hop)
                self._expect("]")
                return ("mask", *hops)
            items = [] if self._next == "]" else self._listed(self._item)
            self._expect("]")
            return ("set", *items)
        if word in ("-", "+"):
            while self._takes("-", "+", "empty"):
                pass
            return ("empty",)
        if _ADDRESS.fullmatch(word):
            return self._prefix(word) if self._takes("/") else ("ip", word)
        if word[0].isdigit():
            return "constant", int(word, 16 if word.startswith("0x") else 10)
        if word[0] == '"':
            return "constant", word[1:-1]
        if not re.match(r"[\w']", word):
            raise UnsupportedError
        return ("call", unquoted(word), self._arguments()) if self._next == "(" else ("name", word)

    def _prefix(self, address: str) -> Node:
        length = int(self._take())
        lengths: tuple[int, int | None] = length, length
        if self._takes("+"):
            lengths = length, None
        elif self._takes("-"):
            lengths = 0, length
        elif self._next == "{" and self.words[self.at + 2] == ",":
            _, shortest, _, longest = self._until("}", self._take)
            lengths = int(shortest), int(longest)
        return "prefix", f"{address}/{length}", *lengths

    def _postfix(self, node: Node) -> Node:
        while self._takes("."):
            node = ".", node, self._take(), self._arguments() if self._next == "(" else []
        return node

    def _item(self) -> Node:
        if self._takes("*"):
            return ("any",)
        first = self.term()
        return ("range", first, self.term()) if self._takes("..") else first

    def _hop(self) -> Node:
        if self._next in ("*", "?", "+"):
            return "constant", self._take()
        first = (
            self._atom() if self._next in "([" or self._next.isdigit() else ("name", self._take())
        )
        return ("range", first, self._atom()) if self._takes("..") else first

    def _arguments(self) -> list[Node]:
        self._expect("(")
        found = [] if self._next == ")" else self._listed(self.term)
        self._expect(")")
        return found

    def _type(self) -> None:
        if self._take() == "enum":
            self._take()
        self._takes("set")

    def _declared(self) -> str:
        self._type()
        return unquoted(self._take())

    def _listed(self, item: Callable[[], Node]) -> list[Node]:
        found = [item()]
        while self._takes(",") and self._next != "]":
            found.append(item())
        return found

    def _until(self, end: str, item: Callable[[], Any]) -> list[Any]:
        found = []
        while not self._takes(end):
            found.append(item())
        return found

    @property
    def _next(self) -> str:
        return self.words[self.at]

    def _take(self) -> str:
        if not self._next:
            raise UnsupportedError
        self.at += 1
        return self.words[self.at - 1]

    def _takes(self, *words: str) -> bool:
        found = self._next in words
        self.at += found
        return found

    def _expect(self, word: str) -> None:
        if not self._takes(word):
            raise UnsupportedError
