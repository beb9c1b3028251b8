"""Parsed dumps, kept by their content."""

import hashlib
import json
import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from orr_automation._readers import limits
from orr_automation._readers.mrt.attributes import Communities
from orr_automation._readers.routes.columns import Texts
from orr_automation._readers.routes.dump import Dump, Sender

_VERSION = 2
"""Raise it whenever the same dump would be parsed differently."""
_CACHE_BYTES = 4096 * limits.MIB
_TEXTS = ("prefix", "as_path", "communities")


def version_of(dump: Path) -> tuple[int, ...]:
    """It changes when the file is written to or replaced."""
    try:
        status = dump.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns


def cache_file(dump: Path) -> Path | None:
    """Named by content; none for a pipe, which can be read only once."""
    try:
        if not dump.is_file():
            return None
        with dump.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    except (OSError, RuntimeError):
        return None
    return home / "orr" / "mrt" / f"{digest}.v{_VERSION}.npz"


def load(file: Path) -> Dump | None:
    """The archive's checksums turn any damage into a miss."""
    try:
        with file.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
            arrays = {name: stored[name] for name in stored.files}
        about = json.loads(arrays["about"].tobytes())
        values = {
            name: [tuple(each) if isinstance(each, list) else each for each in listed]
            for name, listed in about["values"].items()
        }
        texts: dict[str, Any] = {name: Texts(arrays[name].tobytes()) for name in _TEXTS}
        texts["communities"] = Communities(texts["communities"])
        dump = Dump(
            {name: arrays[f"paths.{name}"] for name in about["paths"]},
            {name: arrays[f"attributes.{name}"] for name in about["attributes"]},
            values | texts | {"sender": [Sender._make(each) for each in values["sender"]]},
            about["omissions"],
            about["cut_short"],
        )
    except Exception:  # zipfile and NumPy raise many kinds on a damaged archive
        return None
    with suppress(OSError):
        file.touch()
    return dump if about["name"] == file.name else None


def save(dump: Dump, file: Path) -> None:
    about = {
        "name": file.name,
        "values": {name: each for name, each in dump.values.items() if name not in _TEXTS},
        "paths": list(dump.paths),
        "attributes": list(dump.attributes),
        "omissions": dump.omissions,
        "cut_short": dump.cut_short,
    }
    texts: dict[str, Any] = {name: dump.values[name] for name in _TEXTS}
    texts["communities"] = texts["communities"].texts
    buffers = {"about": json.dumps(about).encode()} | {n: each.data for n, each in texts.items()}
    arrays: dict[str, Any] = {name: np.frombuffer(data, np.uint8) for name, data in buffers.items()}
    arrays |= {f"paths.{name}": column for name, column in dump.paths.items()}
    arrays |= {f"attributes.{name}": column for name, column in dump.attributes.items()}
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with tempfile.TemporaryDirectory(dir=file.parent) as folder:
            draft = Path(folder, file.name)
            np.savez(draft, **arrays)
            draft.replace(file)
        _prune(file.parent)


def _prune(folder: Path) -> None:
    """Keep the most recently used, and always the newest."""
    files = sorted(folder.glob("*.npz"), key=lambda file: -file.stat().st_mtime)
    size = 0
    for rank, file in enumerate(files):
        size += file.stat().st_size
        if rank and size > _CACHE_BYTES:
            file.unlink()
