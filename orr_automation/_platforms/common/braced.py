"""The syntax of Junos and SR OS: statements of words, flat or in braces."""

import re
from collections.abc import Callable, Iterable, Iterator

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common.tree import Tree, Words

MAX_WORDS = 100
_APPLYING = ("apply-groups", "apply-groups-except", "apply-groups-exclude")

# A comment or string that never ends is matched by its opening alone.
_TOKEN = re.compile(r'/\*.*?\*/|/\*|#[^\n]*|"(?:[^"\\]|\\.)*+"|[{};\[\]\n"]|[^\s{};\[\]"]+', re.S)
_BARE = re.compile(r'(?!/\*)[^\s{};\[\]"#$\\()|&^?!\']+')


def read_statements(text: str) -> Iterator[Words]:
    """Each statement in full. Outside braces that is any line, so prompts are among them."""
    scopes: list[Words] = [()]
    words: list[str] = []
    list_start: int | None = None
    for token in _tokens(text):
        if token == "[":
            list_start = len(words)
        elif token == "]" and list_start is not None:
            yield from ((*scopes[-1], *words[:list_start], value) for value in words[list_start:])
            words, list_start = [], None
        elif token == "\n" and list_start is not None and len(scopes) > 1:
            continue
        elif token in ("{", "}", ";", "\n"):
            yield from _end(token, scopes, words)
            words, list_start = [], None
        else:
            words.append(token[1:-1] if token[0] == '"' else token)
            if len(scopes[-1]) + (len(words) if list_start is None else list_start) > MAX_WORDS:
                raise UncheckedError(f"a config statement has more than {MAX_WORDS} words")
    if len(scopes) > 1:
        raise UncheckedError("the config is cut off: a brace is never closed")


def _tokens(text: str) -> Iterator[str]:
    for token in (found[0] for found in _TOKEN.finditer(text)):
        if token in ('"', "/*"):
            raise UncheckedError(f"the config is cut off: {token} is never closed")
        if not token.startswith(("#", "/*")):
            yield token
    yield "\n"


def _end(token: str, scopes: list[Words], words: list[str]) -> Iterator[Words]:
    if words:
        yield *scopes[-1], *words
    if token == "{":
        scopes.append((*scopes[-1], *words))
    elif token == "}" and len(scopes) > 1:
        scopes.pop()


def line(words: Iterable[str]) -> str:
    return " ".join(word if _BARE.fullmatch(word) else f'"{word}"' for word in words)


def lines(config: Tree, *path: str) -> Iterator[str]:
    return map(line, config.statements(*path))


def sort_below(node: Tree, ordered: Callable[[str], bool]) -> None:
    """One order for what a router prints in its own. Below an `ordered` word it stays."""
    for word, child in node.items():
        if not ordered(word):
            for name in sorted(child):
                child[name] = child.pop(name)
        sort_below(child, ordered)


def inherited(
    config: Tree,
    groups: Tree,
    matches: Callable[[str, str], bool],
    has_one_value: Callable[[str, Tree], bool],
) -> Tree:
    """The config with `apply-groups` expanded. The first to give a leaf its value decides.

    A name in angle brackets is a pattern for `matches`. It also matches names that only other
    groups bring in, so a first round finds all names.
    """
    applications = [*_applications(config)] if groups else []

    def expand(names: Tree) -> Tree:
        result = config.clone()
        for path, group in applications:
            for source in _matching(groups.at(group), path, matches):
                merge(result.at(*path), source, names.at(*path), group)
        return result

    def merge(target: Tree, source: Tree, names: Tree, group: str) -> None:
        if any(target.has(word, group) for word in _APPLYING[1:]):
            return
        for word, child in source.items():
            found = [n for n in names if matches(word[1:-1], n)] if is_pattern(word) else [word]
            for name in found:
                if name not in _APPLYING and not (target.get(name) and has_one_value(name, child)):
                    merge(target.add(name), child, names.at(name), group)

    if not applications:
        return config
    expanded = expand(expand(config))
    _drop_applications(expanded)
    return expanded


def _applications(node: Tree, path: Words = ()) -> Iterator[tuple[Words, str]]:
    """Where each group is applied; the deepest first, as it has priority."""
    for word, child in node.items():
        if child and (path or word != "groups"):
            yield from _applications(child, (*path, word))
    yield from ((path, group) for group in node.get("apply-groups", ()))


def _drop_applications(node: Tree) -> None:
    for word, child in [*node.items()]:
        if word in _APPLYING:
            del node[word]
        elif child:
            _drop_applications(child)


def _matching(group: Tree, path: Words, matches: Callable[[str, str], bool]) -> list[Tree]:
    """The nodes of a configuration group that stand for this path."""
    nodes = [group]
    for name in path:
        nodes = [
            child
            for node in nodes
            for word, child in node.items()
            if word == name or (is_pattern(word) and matches(word[1:-1], name))
        ]
    return nodes


def is_pattern(word: str) -> bool:
    return word.startswith("<") and word.endswith(">")
