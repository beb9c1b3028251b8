"""bird.conf and what it includes, byte for byte, as one text and as a config tree."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import unified_diff
from pathlib import PurePosixPath
from posixpath import basename, dirname, isabs, join, normpath

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common.secrets import without_secrets
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import ReadFiles

MAIN, OWN, FILTERS = "bird.conf", "orr.conf", "orr-filters.conf"
"""The last two are orr's: its own sessions, and the code that it adds to the operator's."""
MAX_DEPTH = 8
INCLUDE = re.compile(
    r'^[ \t]*include[ \t]*"([^"\n]*)"[ \t]*;|#[^\n]*|/\*.*?\*/|"[^"\n]*"', re.MULTILINE | re.DOTALL
)
_HEADING = re.compile(r"^#: (file|own file|fact|note) (.*)\n", re.MULTILINE)
_RENDERED = re.compile(r"# BGP for .*, written by orr\.")


@dataclass
class Files:
    texts: dict[str, str]
    """By path, with bird.conf first."""
    own: str | None = None
    facts: list[str] = field(default_factory=list)
    """What only a running router can tell: its release, router ID and interfaces."""
    notes: list[str] = field(default_factory=list)
    """Why BIRD may not be running them."""

    @classmethod
    def split(cls, running: str) -> "Files":
        """What `joined` gives, or the text of one file."""
        before, *parts = _HEADING.split(running)
        if before or not parts:
            return cls({OWN: running}, OWN) if _RENDERED.match(running) else cls({MAIN: running})
        files = cls({})
        for kind, value, text in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
            files._add(kind, value, re.sub("(?m)^#::", "#:", text.removesuffix("\n")))
        if not files.texts:
            raise UncheckedError("this BIRD config has no file")
        return files

    @classmethod
    def of(cls, tree: Tree) -> "Files":
        files = cls({})
        for heading, node in tree.items():
            if found := _HEADING.fullmatch(f"#: {heading}\n"):
                files._add(found[1], found[2], node.value() or "")
        return files

    @property
    def main(self) -> str:
        return next(iter(self.texts))

    @property
    def filters(self) -> str:
        return join(dirname(self.main), FILTERS)

    @property
    def interfaces(self) -> dict[str, list[str]] | None:
        """The addresses of each, if the router was asked."""
        listed = (fact.split()[1:] for fact in self.facts if fact.startswith("interface "))
        return {name: addresses for name, *addresses in listed} if self.facts else None

    def fact(self, name: str) -> str | None:
        return next((each.split()[1] for each in self.facts if each.split()[0] == name), None)

    def tree(self) -> Tree:
        tree = Tree.of((self._heading(path), text) for path, text in self.texts.items())
        for fact in self.facts:
            tree.add(f"fact {fact}")
        return tree

    def joined(self) -> str:
        alone = self.texts[self.main]
        if self == Files.split(alone):
            return alone
        facts = [f"fact {each}" for each in self.facts] + [f"note {each}" for each in self.notes]
        return "".join(f"#: {fact}\n" for fact in facts) + "".join(
            f"#: {self._heading(path)}\n{re.sub('(?m)^#:', '#::', text)}\n"
            for path, text in self.texts.items()
        )

    def included(self, path: str, name: str) -> list[str]:
        """The files that an `include` in this one stands for."""
        wanted = located(path, name)
        if not is_pattern(name):
            return [wanted] * (wanted in self.texts)
        if (plain := re.sub(r"\[(\w)\]$", r"\1", wanted)) and not is_pattern(plain):
            return [plain] * (plain in self.texts)
        alike = (each for each in self.texts if each.count("/") == wanted.count("/"))
        return sorted(each for each in alike if PurePosixPath(each).match(wanted))

    def expanded(self, path: str | None = None, depth: int = 0) -> str:
        """One file with its includes written out."""
        path = path or self.main
        check_depth(path, depth)

        def inner(found: re.Match[str]) -> str:
            if not found[1]:
                return found[0]
            return "".join(
                f"{self.expanded(f, depth + 1)}\n" for f in self.included(path, found[1])
            )

        return INCLUDE.sub(inner, self.texts[path])

    def _heading(self, path: str) -> str:
        return f"{'own file' if path == self.own else 'file'} {path}"

    def _add(self, kind: str, value: str, text: str) -> None:
        if kind == "fact":
            self.facts.append(value)
        elif kind == "note":
            self.notes.append(value)
        else:
            self.texts[value] = text
            self.own = value if kind == "own file" else self.own


def includes(text: str) -> list[str]:
    return [name for name in INCLUDE.findall(text) if name]


def located(path: str, name: str) -> str:
    return normpath(join(dirname(path), name))


def is_pattern(name: str) -> bool:
    return bool(re.search(r"[*?[]", name))


def check_depth(path: str, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise UncheckedError(f"the includes of {path} are nested too deeply")


def from_backup(path: str, text: str, read: ReadFiles) -> Files:
    """Each file keeps the name by which it is included, wherever the backup has it."""
    if _HEADING.match(text) or not includes(text) or _RENDERED.match(text):
        return Files.split(text)
    path = normpath(path)
    files, pending = Files({path: text}), [(path, path)]
    for known_as, saved_at in pending:
        for name in includes(files.texts[known_as]):
            wanted = PurePosixPath(located(known_as, name))
            for pattern, kept in _places(saved_at, name):
                found = read(pattern)
                for place in sorted(found):
                    parts = PurePosixPath(normpath(place)).parts
                    key = str(PurePosixPath(*wanted.parts[:-kept], *parts[-kept:]))
                    if key not in files.texts and normpath(place) != path:
                        files.texts[key] = found[place]
                        pending.append((key, place))
                if found:
                    break
    ours = (p for p, text in files.texts.items() if basename(p) == OWN or _RENDERED.match(text))
    files.own = next(ours, None)
    return files


def _places(saved_at: str, name: str) -> Iterator[tuple[str, int]]:
    """Where a backup may have an include, and how many parts of its path are kept there."""
    parts = [part for part in PurePosixPath(normpath(name)).parts if part not in ("/", "..")]
    if isabs(name):
        # Beside the file, `*.conf` alone would be the other routers' configs.
        fewest = 2 if "*" in basename(name) else 1
        for kept in range(len(parts), fewest - 1, -1):
            yield located(saved_at, "/".join(parts[-kept:])), kept
    if parts:
        yield located(saved_at, name), len(parts)


def diff(old: Files, new: Files) -> list[str]:
    lines: list[str] = []
    for path in old.texts | new.texts:
        before, after = (without_secrets(f.texts.get(path, "")).splitlines() for f in (old, new))
        lines += unified_diff(before, after, path, path, lineterm="")
    return lines
