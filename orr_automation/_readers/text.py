"""The one place where bytes become text."""

import codecs
import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path

from orr_automation._readers import limits
from orr_automation._readers.source import Source

_log = logging.getLogger("orr")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAVE_AGAIN = "save the file as UTF-8, or set ORR_ENCODING to its code page, such as cp1251"


def read_text(path: Path, limit: int = limits.TEXT_BYTES) -> str:
    """A whole file, however it was compressed and encoded, with `\\n` for line ends."""
    return text_of(Source(path, limit))


def text_of(source: Source) -> str:
    return _line_feeds("".join(decoded(source)))


def text_blocks(source: Source, size: int) -> Iterator[str]:
    """The text in pieces of about `size` characters that end with a line, or with the file."""
    pending: list[str] = []
    length = 0
    for text in decoded(source):
        if len(text) > limits.LINE_CHARACTERS and "\n" not in text and "\r" not in text:
            raise source.error(f"a line is longer than {limits.LINE_CHARACTERS:,} characters")
        length += len(text)
        # A carriage return at the very end may be half of a line end.
        if length >= size and (end := text.rfind("\n") + 1 or text.rstrip("\r").rfind("\r") + 1):
            block = "".join((*pending, text[:end]))
            inside_quotes = '"' in block and block.count('"') % 2
            if not inside_quotes or length >= 2 * size:
                pending, text, length = [], text[end:], len(text) - end
                yield _line_feeds(block)
        pending.append(text)
    if block := "".join(pending):
        yield _line_feeds(block)


def numbered_lines(source: Source) -> Iterator[tuple[int, str, bool]]:
    """Each line that holds something, with its number and whether it has its line end."""
    first = 1
    for block in text_blocks(source, limits.MIB):
        lines = block.split("\n")
        last = first + len(lines) - 1
        yield from ((n, line, n < last) for n, line in enumerate(lines, first) if line.strip())
        first = last


def preview(source: Source) -> str:
    """The start of the file, good enough to tell its format by."""
    text = source.head[: 1 << 16].decode(marked_encoding(source.head) or "utf-8", "replace")
    return _line_feeds(text.replace("\ufeff", ""))


def marked_encoding(head: bytes) -> str | None:
    """What a byte-order mark, the zero bytes of UTF-16 or an XML declaration says."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:256:2], head[1:256:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if 0 not in low and high.count(0) > len(high) // 2:
            return encoding
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", head)
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    return declared[1].decode() if declared and b"utf" not in declared[1].lower() else None


def decoded(source: Source, *, padded: bool = False) -> Iterator[str]:
    """The text in pieces, with its line ends as they are. Only `padded` text may hold zeros."""
    decoder = _Decoder(source, padded)
    for chunk in source.chunks():
        yield decoder.decode(chunk)
    yield decoder.decode(b"", final=True)


class _Decoder:
    """The marked encoding, else UTF-8, else a code page."""

    def __init__(self, source: Source, padded: bool) -> None:
        self.source = source
        self.padded = padded
        marked = marked_encoding(source.head)
        self.settled = marked is not None
        self.line = 1
        self._use(marked or "utf-8")

    def decode(self, chunk: bytes, final: bool = False) -> str:
        try:
            text = self.decoder.decode(chunk, final)
        except UnicodeDecodeError as error:
            return self._as_code_page(error, final)
        except UnicodeError as error:
            raise self.source.error(f"this is not {self.encoding} text", _SAVE_AGAIN) from error
        if "\0" in text and not self.padded:
            line = self.line + text.count("\n", 0, text.index("\0"))
            raise self.source.error("this is not text: it holds a zero byte", line=line)
        self.line += _count_lines(text)
        if not text.isascii():
            self.settled = True
            text = text.replace("\ufeff", "")  # also in the middle, where files were joined
        return text.removesuffix("\x1a")  # the end-of-file mark of `copy`

    def _as_code_page(self, error: UnicodeDecodeError, final: bool) -> str:
        data = bytes(error.object)
        line = self.line + data[: error.start].decode(self.encoding, "replace").count("\n")
        named = os.environ.get("ORR_ENCODING")
        mixed = not named and not data.decode("utf-8", "ignore").isascii()
        if self.settled or mixed:
            message = f"byte 0x{data[error.start]:02x} is not {self.encoding} text"
            raise self.source.error(message, _SAVE_AGAIN, line) from error
        self.settled = True
        self._use(named or "cp1252")
        text = self.decode(data, final)
        if not named:
            word = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text[max(error.start - 20, 0) :])
            shown = f", which gives {word[0]!r}" if word and not self.source.secret else ""
            _log.warning(
                "%s:%d: not UTF-8; read as Windows-1252%s\n  hint: if not so, %s",
                *(self.source.name, line, shown, _SAVE_AGAIN),
            )
        return text

    def _use(self, encoding: str) -> None:
        try:
            "a".encode(encoding)  # refuses codecs such as base64 as well
        except (LookupError, UnicodeError) as error:
            raise self.source.error(f"unknown encoding {encoding!r}", _SAVE_AGAIN) from error
        self.encoding = encoding
        self.decoder = codecs.getincrementaldecoder(encoding)()


def _count_lines(text: str) -> int:
    if len(text) < 1 << 16 or not text.isascii():
        return text.count("\n")
    import numpy as np  # it counts three times as fast

    return int(np.count_nonzero(np.frombuffer(text.encode(), np.uint8) == ord("\n")))


def _line_feeds(text: str) -> str:
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
