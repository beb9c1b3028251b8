"""BIRD's configuration language, as far as statements and blocks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.bird.files import MAIN, Files, check_depth, is_pattern

_TOKEN = re.compile(
    r"""
      \#[^\n]* | /\*.*?\*/
    | ^[ \t]*include[ \t]*"(?P<include>[^"\n]*)"[ \t]*;
    | (?P<token>
        "[^"\n]*" | '[^'\n]*'
        | [0-9]+(?:\.[0-9]+){3}                                     # IPv4
        | (?:[0-9A-Fa-f]{0,4}:){2,7}(?:[0-9]+(?:\.[0-9]+){3}|[0-9A-Fa-f]{0,4})  # IPv6
        | \w+ | \.\. | [!<>]= | !~ | && | \|\| | /\* | \S
    )
    """,
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_SECRET = re.compile(r'\b(password|secret)\s+(?:(?:\w+\s*\(\s*)?"[^"\n]*"\)?|[\w:]{32,})|"[^"\n]*"')
_PROMPT = re.compile(r"^(?:\[?[\w.-]+@[\w.-]+[^\n$#]*[$#]|\$)(?: .*)?$", re.MULTILINE)
_LOGIN = re.compile(r"[^{}]*?^(?=\[?[\w.-]+@[^\n]*[$#] .*\b(?:cat|less|more) )", re.MULTILINE)
"""Up to the first command that prints a file, if no block of config comes before it."""
_LOGOUT = re.compile(r"^(?:logout|Connection to \S+ closed\.)$", re.MULTILINE)
HIDDEN = '"<hidden>"'
_MAX_DEPTH = 100


class Token(NamedTuple):
    text: str
    path: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    def fault(self, files: Files, what: str) -> UncheckedError:
        line = files.texts[self.path].count("\n", 0, self.start) + 1
        where = "" if self.path in ("", MAIN) else f"{self.path}, "
        return UncheckedError(f"{where}line {line}: {what}")


@dataclass(frozen=True)
class Statement:
    words: tuple[str, ...]
    block: tuple["Statement", ...] | None = None
    tokens: tuple[Token, ...] = field(default=(), compare=False, repr=False)
    """All of it, up to its last semicolon or brace."""

    @property
    def head(self) -> str:
        return " ".join(self.words)

    @property
    def code(self) -> list[str]:
        return [token.text for token in self.tokens]

    def fault(self, files: Files, what: str) -> UncheckedError:
        return self.tokens[0].fault(files, what)

    def __str__(self) -> str:
        """Its tokens between single spaces."""
        if self.block is None:
            return f"{self.head} ;"
        return " ".join((*self.words, "{", *map(str, self.block), "}"))


def without_prompts(text: str) -> str:
    """A saved terminal session, without the lines of the shell."""
    if login := _LOGIN.match(text):
        text = text[login.end() :]
    return _LOGOUT.sub("", _PROMPT.sub("", text))


def hide_secrets(text: str) -> str:
    return _SECRET.sub(lambda found: f"{found[1]} {HIDDEN}" if found[1] else found[0], text)


def parse(text: str) -> tuple[Statement, ...]:
    """One file, whose includes stay statements."""
    return _statements(Files({"": text}), list(_tokens(Files({"": text}), "", None)))


def parse_files(files: Files) -> tuple[tuple[Statement, ...], list[str]]:
    """The statements at the top, and the includes that are not among the files."""
    missing: list[str] = []
    return _statements(files, list(_tokens(files, files.main, missing))), missing


def _tokens(files: Files, path: str, missing: list[str] | None, depth: int = 0) -> Iterator[Token]:
    check_depth(path, depth)
    for found in _TOKEN.finditer(files.texts[path]):
        if found["token"]:
            yield Token(found[0], path, found.start())
        elif (name := found["include"]) and missing is None:
            yield from (Token(word, path, found.start()) for word in ("include", f'"{name}"', ";"))
        elif name and missing is not None:
            included = files.included(path, name)
            optional = is_pattern(name) and (files.facts or name.startswith("orr-neighbor-"))
            missing += [name] * (not included and not optional)
            for each in included:
                yield from _tokens(files, each, missing, depth + 1)


def _statements(files: Files, tokens: list[Token]) -> tuple[Statement, ...]:
    """A block that does not close is `UncheckedError`."""
    blocks: list[tuple[int, tuple[str, ...], list[Statement]]] = [(0, (), [])]
    words: list[str] = []
    brackets = 0
    for place, token in enumerate(tokens):
        text = token.text
        brackets += (text in ("(", "[")) - (text in (")", "]"))
        # Between brackets, braces and semicolons belong to a prefix set or a parameter list.
        # Code declares its variables between its head and its block.
        declares = text == ";" and len(blocks) == 1 and words[:1] in (["function"], ["filter"])
        if brackets or declares or text not in ("{", ";", "}"):
            words.append(text)
            continue
        first = place - len(words)
        if text == "{":
            blocks.append((first, tuple(words), []))
        elif words:
            whole = tuple(tokens[first : place + (text == ";")])
            blocks[-1][2].append(Statement(tuple(words), None, whole))
        words = []
        if len(blocks) > _MAX_DEPTH or (text == "}" and len(blocks) == 1):
            raise token.fault(files, "the braces do not match")
        if text == "}":
            first, head, block = blocks.pop()
            last = place + any(each.text == ";" for each in tokens[place + 1 : place + 2])
            blocks[-1][2].append(Statement(head, tuple(block), tuple(tokens[first : last + 1])))
    if words or len(blocks) > 1:
        start = tokens[blocks[1][0] if len(blocks) > 1 else -len(words)]
        raise start.fault(files, "this is not a whole BIRD config: it ends inside this statement")
    return tuple(blocks[0][2])


def statements(text: str) -> frozenset[str]:
    """Each setting of a protocol is one statement. Order counts only inside filter code."""
    try:
        return flattened(parse(text))
    except UncheckedError:
        return frozenset({" ".join(text.split())})


def flattened(config: tuple[Statement, ...]) -> frozenset[str]:
    return frozenset(_flattened(config, ""))


def _flattened(block: tuple[Statement, ...], path: str) -> Iterator[str]:
    seen: set[str] = set()
    for statement in block:
        first = statement.words[:1]
        if statement.block and first in (("protocol",), ("template",), ("ipv4",), ("ipv6",)):
            yield from _flattened(statement.block, f"{path}{statement.head}: ")
            continue
        text = f"{path}{statement}"
        # Of two settings the later wins, so a repeat may undo what stands between them.
        yield f"{text} (again)" if text in seen else text
        seen.add(text)
