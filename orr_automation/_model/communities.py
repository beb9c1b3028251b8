"""Communities as text, and the patterns that match them."""

import re
from collections.abc import Callable, Iterable
from functools import cache
from typing import Annotated

from pydantic import AfterValidator

from orr_automation._model.values import MAX_U32, parse_distinguisher

NO_EXPORT, NO_ADVERTISE, LOCAL_AS = "65535:65281", "65535:65282", "65535:65283"
TARGET = "target:"
"""Policy sees a route target as a community that starts so."""
PEER_AS = "peer-as"
"""In a pattern, stands for the AS of the session's neighbour."""
_WELL_KNOWN = {
    "gracefulshutdown": "65535:0",
    "gshut": "65535:0",
    "acceptown": "65535:1",
    "llgrstale": "65535:6",
    "nollgr": "65535:7",
    "blackhole": "65535:666",
    "noexport": NO_EXPORT,
    "noadvertise": NO_ADVERTISE,
    "localas": LOCAL_AS,
    "noexportsubconfed": LOCAL_AS,
    "nopeer": "65535:65284",
    "internet": "0:0",
}
_FIELD = re.compile(rf"\*|{PEER_AS}|[0-9]{{1,10}}(-[0-9]{{1,10}})?")


def parse_community(text: str) -> str:
    """A standard or large community in any platform's spelling, or a route target."""
    word = text.strip().lower()
    if word.startswith((TARGET, "rt:")):
        return TARGET + parse_distinguisher(word)
    if known := _WELL_KNOWN.get(re.sub(r"[-_ ]", "", word)):
        return known
    fields = re.split(r"\s*[:,]\s*", word.removeprefix("large:").strip("()"))
    if all(re.fullmatch(r"[0-9]{1,10}", each) for each in fields):
        numbers = list(map(int, fields))
        numbers = list(divmod(numbers[0], 0x10000)) if len(numbers) == 1 else numbers
        if max(numbers) <= {2: 0xFFFF, 3: MAX_U32}.get(len(numbers), -1):
            return ":".join(map(str, numbers))
    raise ValueError(f"{text!r} is not a community such as 64500:1, 64500:1:2 or no-export")


def parse_communities(texts: Iterable[str]) -> tuple[str, ...]:
    """As a `Route` holds them."""
    return tuple(sorted(set(map(parse_community, texts))))


def parse_pattern(text: str) -> str:
    """A community whose fields may be `*`, `10-19` or `peer-as`; `*` alone; or `/regex/`."""
    word = text.strip()
    if len(word) > 2 and word[0] == word[-1] == "/":
        return f"/{parse_regex(word[1:-1])}/"
    fields = word.lower().removeprefix(TARGET).split(":")
    if word == "*" or (
        len(fields) in (2, 3)
        and all(map(_FIELD.fullmatch, fields))
        and not all(map(str.isdigit, fields))
    ):
        return word.lower()
    return parse_community(word)


def parse_regex(text: str) -> str:
    try:
        re.compile(text)
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"{text!r} is no regular expression: {error}") from error
    return text


@cache
def matcher(pattern: str) -> Callable[[str], bool]:
    """Whether one community fits. `*` alone fits all but route targets."""
    if pattern.startswith("/"):
        search = re.compile(pattern[1:-1]).search
        return lambda community: search(community) is not None
    if pattern == "*":
        return lambda community: not community.startswith(TARGET)
    wanted = pattern.split(":")

    def fits(community: str) -> bool:
        fields = community.split(":")
        return len(fields) == len(wanted) and all(map(_field_fits, wanted, fields))

    return fits


def _field_fits(wanted: str, found: str) -> bool:
    low, _, high = wanted.partition("-")
    if high.isdigit():
        return found.isdigit() and int(low) <= int(found) <= int(high)
    return wanted == found or (wanted == "*" and found != TARGET[:-1])


Community = Annotated[str, AfterValidator(parse_community)]
CommunityPattern = Annotated[str, AfterValidator(parse_pattern)]
