"""`show route all`, as someone saved it."""

import re

from orr_automation._model.saved_table import SavedTable
from orr_automation._platforms.bird.routes import read_paths

_MAIN = ("master", "master4", "master6")


def read(text: str) -> SavedTable | None:
    if not re.search(r"(?:unicast|unreachable) \[\S+ [^]\n]*\] ", text):
        return None
    if not re.search(r"^\s(?:BGP\.|bgp_)origin:|^ +(?:BGP\.|bgp_)origin:", text, re.MULTILINE):
        raise ValueError("it shows no BGP attributes; save `show route all`")
    # A paste turns the tab before an attribute into spaces.
    text = re.sub(r"(?m)^ +(?=via |dev |[\w. ]+: |[\w.]+:$)(?!.* \[\S+ )", "\t", text)
    first, *rest = re.split(r"(?m)^Table (\S+):$", text)
    tables = list(zip(rest[::2], rest[1::2], strict=True))
    # Beside the main tables, others are copies for a neighbour or a VRF's.
    main = any(name in _MAIN for name, _ in tables)
    others = [name for name, body in tables if main and name not in _MAIN and not _is_vpn(body)]
    bodies = [first, *(body for name, body in tables if name not in others)]
    paths = read_paths((f"{body}\n".encode() for body in bodies), None)
    return SavedTable(paths, shows_sides=False, left_out=tuple(f"table {name}" for name in others))


def _is_vpn(table: str) -> bool:
    return bool(re.match(r"\s*\S+:\d+ [0-9a-f.:]+/", table))
