"""An intent's files, merged into one tree."""

import os
from glob import glob
from pathlib import Path
from typing import Any

from orr_automation._model.consistency import KeyPath
from orr_automation._model.errors import InputError
from orr_automation._model.intent import Intent
from orr_automation._readers import kinds, limits
from orr_automation._readers.intent.conform import conform
from orr_automation._readers.intent.report import BROKEN, Report
from orr_automation._readers.intent.shape import record_of
from orr_automation._readers.problems import quoted
from orr_automation._readers.text import read_text
from orr_automation._readers.tree import Map, Place, Seq
from orr_automation._readers.yaml_tree import YamlReader

_VERSION = 1
_TOO_LARGE = (
    f"the intent has more than {limits.FILES:,} files or {limits.TEXT_BYTES // limits.MIB} MiB"
)
_RANKED = (
    *("roots", "gateways", "prefer", "positions", "order"),
    *("terms", "neighbors", "import_policy", "export_policy"),
)
"""Lists whose order carries meaning, and which therefore cannot be joined."""


def merged_tree(path: Path, report: Report) -> Map:
    files = _Files(report)
    try:
        tree = files.read(path)
    finally:
        report.extend(files.yaml.problems)
    pending = [(path, tree)]
    for including, part in pending:
        for included, place in _includes(including, part, report):
            if (other := files.include(included, place)) is not None:
                pending.append((included, other))
    for _, part in pending[1:]:
        _merge(tree, part, (), report)
    return tree


def beside(file: Path, written: str) -> Path:
    """A path written in a file, perhaps on Windows."""
    return file.parent / written.replace("\\", "/")


class _Files:
    def __init__(self, report: Report) -> None:
        self.report = report
        self.yaml = YamlReader()
        self.seen: set[str] = set()
        self.size = 0

    def read(self, path: Path) -> Map:
        self.seen.add(os.path.realpath(path))
        text, place = read_text(path), Place(str(path), 1)
        self.size += len(text.encode(errors="replace"))
        if len(self.seen) > 1 and self.size > limits.TEXT_BYTES:
            raise InputError(place.problem(_TOO_LARGE))
        tree = self.yaml.read(text, str(path))
        if tree is None and len(self.seen) > 1:
            tree = Map(place)
        if not isinstance(tree, Map):
            message = "the file is empty" if tree is None else "this is not an intent"
            hint = "an intent has keys such as `version`, `asn` and `routers`; see `orr init`"
            raise InputError(place.problem(message, hint))
        version = str(tree.get("version"))
        if version.isdecimal() and len(version) < 9 and int(version) > _VERSION:
            message = f"version {version} is newer than this orr, which reads version {_VERSION}"
            raise InputError(tree.places["version"].problem(message, "upgrade orr"))
        conformed: Map = conform(tree, record_of(Intent), tree.place, (), self.report)
        return conformed

    def include(self, path: Path, place: Place) -> Map | None:
        if os.path.realpath(path) in self.seen:
            hint = "include each file once"
            self.report.add(place, ("include",), f"{path.name} is already part of the intent", hint)
            return None
        if len(self.seen) > limits.FILES:
            raise InputError(place.problem(_TOO_LARGE))
        try:
            with kinds.expecting(path, "part of an intent", kinds.INTENT):
                return self.read(path)
        except InputError as error:
            if self.size > limits.TEXT_BYTES:
                raise
            self.report.extend(error.problems)
            self.report.lose(())
            return None
        finally:
            self.report.extend(self.yaml.problems)


def _includes(file: Path, tree: Map, report: Report) -> list[tuple[Path, Place]]:
    written = tree.pop("include", Seq(tree.place))
    entries = written.placed() if isinstance(written, Seq) else [(written, tree.places["include"])]
    found = []
    for entry, place in entries:
        paths = [] if entry is BROKEN else _matches(file, entry)
        if not paths:
            report.lose(())
        if not paths and entry is not BROKEN:
            hint = f"paths are relative to the folder of {file.name}"
            report.add(place, ("include",), f"no file matches {quoted(entry)}", hint)
        found += [(path, place) for path in paths]
    return found


def _matches(file: Path, pattern: str) -> list[Path]:
    if not pattern.isprintable():
        return []
    if os.path.isfile(path := beside(file, pattern)):  # noqa: PTH113 (Path raises on long names)
        return [path]
    pattern = pattern.replace("\\", "/")
    names = glob(pattern, root_dir=file.parent, recursive=True)  # noqa: PTH207 (absolute too)
    paths = (file.parent / name for name in sorted(names))
    return [path for path in paths if path.is_file() and not path.samefile(file)]


def _merge(tree: Map, other: Map, path: KeyPath, report: Report) -> None:
    """Mappings merge and lists join; anything else may be said twice only if it is the same."""
    for key, place in other.places.items():
        ours: Any = tree.get(key)
        theirs: Any = other.get(key)
        if theirs is None:
            tree.places.setdefault(key, place)
        elif ours is None or theirs is BROKEN:
            tree.put(key, theirs, place)
        elif isinstance(ours, Map) and isinstance(theirs, Map):
            _merge(ours, theirs, (*path, key), report)
        elif isinstance(ours, Seq) and isinstance(theirs, Seq) and key not in _RANKED:
            for item, at in theirs.placed():
                ours.put(item, at)
        elif ours is not BROKEN and ours != theirs:
            report.add(place, (*path, key), f"differs from {tree.places[key]}", "keep one")
