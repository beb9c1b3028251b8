"""Where orr's own data lives, and how it writes files."""

import hashlib
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO
from urllib.parse import quote

from orr_automation._model.errors import InputError, Problem

_LONGEST_NAME = 250
"""With `.conf`, what file systems allow."""


def bundled(folder: str) -> Path:
    """`templates` or `inventory`: inside an installed wheel, or at the top of a checkout."""
    package = Path(__file__).parent.parent
    installed = package / "_data" / folder
    return installed if installed.is_dir() else package.parent / folder


def file_name(name: str) -> str:
    """A router's name as one harmless path component, different for different names."""
    quoted = quote(name, safe="")
    quoted = f"%{ord(quoted[0]):02X}{quoted[1:]}" if quoted[0] in ".-" else quoted
    if len(quoted) <= _LONGEST_NAME:
        return quoted
    # No quoted name holds a plus.
    return f"{quoted[:200]}+{hashlib.sha256(name.encode()).hexdigest()[:16]}"


@contextmanager
def atomic(path: Path, mode: int = 0o666) -> Iterator[TextIO]:
    """Write a file so that a crash leaves either the old one or the whole new one."""
    with _Drafts() as drafts, drafts.open(path, mode) as stream:
        yield stream


def write_text(path: Path, text: str, mode: int = 0o666) -> None:
    with atomic(path, mode) as stream:
        stream.write(text)


def write_all(texts: Mapping[Path, str]) -> None:
    """Write every file, or none if one of them cannot be written."""
    with _Drafts() as drafts:
        for path, text in texts.items():
            with drafts.open(path, 0o666) as stream:
                stream.write(text)


class _Drafts:
    """Files that take their places together, once all are whole."""

    def __init__(self) -> None:
        self._places: dict[Path, Path] = {}

    def __enter__(self) -> "_Drafts":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            for draft, path in () if failure else self._places.items():
                with _writing(path):
                    draft.replace(path)
        finally:
            for draft in self._places:
                with suppress(OSError):
                    draft.unlink()

    @contextmanager
    def open(self, path: Path, mode: int) -> Iterator[TextIO]:
        with _writing(path):
            if path.exists() and not path.is_file():  # a pipe or device cannot be replaced
                with path.open("w", encoding="utf-8") as stream:
                    yield stream
                return
            path = path.resolve()
            path.parent.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):  # any other fault of its name shows here
                mode &= path.stat().st_mode
            draft = path.with_name(f".orr-{secrets.token_hex(6)}.tmp")
            descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            self._places[draft] = path
            with os.fdopen(descriptor, "w", encoding="utf-8", newline="\n") as stream:
                yield stream
                stream.flush()
                os.fsync(descriptor)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(Problem(f"cannot write: {error.strerror}", str(path))) from error
