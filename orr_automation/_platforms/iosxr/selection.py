"""A family's `additional-paths selection` policy: which paths are sent with ADD-PATH."""

import re
from ipaddress import ip_network
from typing import NamedTuple

from orr_automation._model.values import AddPath
from orr_automation._platforms.iosxr.rpl import Library, Statements

SELECTION = "additional-paths selection route-policy"
WORDS: dict[AddPath, str] = {"all": "all", "group-best": "group-best", 2: "backup 1"}
"""Those of `set path-selection`."""
_ADVERTISES = re.compile(
    r"set path-selection (all|group-best|backup 1)( install| multipath-protect)* advertise"
    r"( install| multipath-protect)*"
)
_INSTALLS = re.compile(r"#.*|pass|set path-selection backup 1 install( multipath-protect)?")


class Selection(NamedTuple):
    send: AddPath = "best"
    prefixes: tuple[str, ...] = ()


def selection(library: Library, call: str | None) -> Selection:
    """Raises `ValueError` unless one mode holds for all prefixes, or for those of one list."""
    found = _selections(library, library.statements(call)) if call else set()
    if len(found) > 1:
        raise ValueError(call)
    return next(iter(found), Selection())


def _selections(library: Library, statements: Statements) -> set[Selection]:
    found = set()
    for each in statements:
        if not isinstance(each, str):
            first, *others = (_selections(library, inner) for _, inner in each.branches)
            listed = re.fullmatch(r"destination in ?(\(.*\)|\S+)", each.branches[0][0] or "")
            if any(others) or (first and not listed) or any(inner.prefixes for inner in first):
                raise ValueError(each)
            members = library.members("prefix-set", listed[1]) if listed and first else ()
            prefixes = tuple(sorted({str(ip_network(member)) for member in members}))
            found |= {Selection(inner.send, prefixes) for inner in first if prefixes}
        elif mode := _ADVERTISES.fullmatch(each):
            found |= {Selection(send) for send, words in WORDS.items() if words == mode[1]}
        elif not _INSTALLS.fullmatch(each):
            raise ValueError(each)
    return found
