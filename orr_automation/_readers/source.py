"""A file's bytes, unpacked if it is compressed, within limits and in bounded memory."""

import bz2
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Protocol

from orr_automation._model.errors import InputError, Problem
from orr_automation._readers import limits

_CHUNK = limits.MIB
_HEAD = 1 << 16
_NOT_READ = {
    b"PK\x03\x04": ("a ZIP archive or a spreadsheet", "unpack it, or save the sheet as CSV"),
    b"\xd0\xcf\x11\xe0": ("an old or encrypted Office document", "save it as .xlsx or CSV"),
    b"\x28\xb5\x2f\xfd": ("compressed with zstd", "unpack it, or use gzip, bzip2 or xz"),
}


class CutShortError(InputError):
    """The file ends before its own format says that it should."""


class Source:
    """One pass over a file, which may be a pipe. `head` can be looked at first."""

    def __init__(
        self, path: Path, limit: int, *, secret: bool = False, zipped: bool = False
    ) -> None:
        self.path = path
        self.name = str(path)
        self.limit = limit
        """Unpacked bytes. It may be lowered once `head` has shown the format."""
        self.secret = secret
        """It may hold passwords, so no warning quotes it."""
        self.zipped = zipped
        """Its reader takes a workbook, which is a ZIP archive."""
        self.sheet: str | None = None
        self._packed = 0
        self._rest = self._unpacked()
        self._failure: CutShortError | None = None

    def error(self, message: str, hint: str | None = None, line: int | None = None) -> InputError:
        return InputError(Problem(message, self.name, line, hint))

    @cached_property
    def head(self) -> bytes:
        head = b""
        try:
            while len(head) < _HEAD and (chunk := next(self._rest, None)) is not None:
                head += chunk
        except CutShortError as error:  # what came before the cut may still be wanted
            self._failure = error
        return head

    def chunks(self) -> Iterator[bytes]:
        yield self.head
        if self._failure:
            raise self._failure
        yield from self._rest

    def _unpacked(self) -> Iterator[bytes]:
        size = 0
        try:
            with self.path.open("rb") as stream:
                first = stream.read(_CHUNK)
                for magic, (kind, hint) in _NOT_READ.items():
                    if first.startswith(magic) and not (self.zipped and magic.startswith(b"PK")):
                        raise self.error(f"this is {kind}, which orr does not read", hint)
                packed = self._counted(first, lambda: stream.read(_CHUNK))
                start = _unpacker(first)
                for chunk in self._decompressed(packed, start) if start else packed:
                    size += len(chunk)
                    self.hold_to(size, self.limit, self.path.stat().st_size)
                    yield chunk
        except OSError as error:
            raise self.error(f"cannot read: {error.strerror}") from error

    def _counted(self, chunk: bytes, read: Callable[[], bytes]) -> Iterator[bytes]:
        while chunk:
            self._packed += len(chunk)
            yield chunk
            chunk = read()

    def hold_to(self, size: int, limit: int, on_disk: int = 0) -> None:
        if max(size, on_disk) > limit:
            raise self.error(f"larger than the limit of {limit // limits.MIB:,} MiB")
        if size > max(limits.FREE_EXPANSION, limits.EXPANSION * self._packed):
            raise self.error(
                f"unpacks to more than {limits.EXPANSION} times its size",
                "if that is right, unpack it first",
            )

    def _decompressed(
        self, packed: Iterator[bytes], start: Callable[[], "_Unpacker"]
    ) -> Iterator[bytes]:
        # Not bz2.open or lzma.open: they drop a damaged second stream as trailing garbage.
        unpacker = start()
        try:
            for data in packed:
                while data or not (unpacker.eof or unpacker.needs_input):
                    if unpacker.eof:
                        if not (data := data.lstrip(b"\0")):  # padding after a stream
                            break
                        unpacker = start()
                    yield unpacker.decompress(data, _CHUNK)
                    data = unpacker.unused_data if unpacker.eof else b""
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise self.error("the compressed data is damaged", "copy the file again") from error
        if not unpacker.eof:
            problem = Problem("the compressed data breaks off", self.name, hint="copy it again")
            raise CutShortError(problem)


class _Unpacker(Protocol):
    @property
    def eof(self) -> bool: ...
    @property
    def needs_input(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int) -> bytes: ...


class _Gzip:
    """zlib with the interface of the other two."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(wbits=31)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        unpacked = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        self.needs_input = len(unpacked) < max_length
        return unpacked


def _unpacker(first: bytes) -> Callable[[], _Unpacker] | None:
    if first.startswith(b"\x1f\x8b\x08"):
        return _Gzip
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", first):
        return bz2.BZ2Decompressor
    if first.startswith(b"\xfd7zXZ\0"):
        return lambda: lzma.LZMADecompressor(memlimit=limits.XZ_MEMORY)
    return None
