"""The names by which orr knows its own config."""

import re
from urllib.parse import quote, unquote

from orr_automation._platforms.common.route_map_dialect import MARK
from orr_automation._platforms.templates import digest, identifier

MARKER = "ORR"
"""A peer group without members. It marks a router whose BGP orr rendered."""
EXTERNAL_WEIGHT = "weight 1"
_LABEL = re.compile(r"description orr:(\S*)(?: group:(\S+))?")


def label(name: str, group: str | None = None) -> str:
    """The description that marks a neighbour as orr's."""
    return f"orr:{_word(name)}" + (f" group:{_word(group)}" if group else "")


def read_label(statement: str) -> tuple[str, str | None] | None:
    found = _LABEL.fullmatch(statement)
    return (unquote(found[1]), found[2] and unquote(found[2])) if found else None


def map_name(kind: str, content: object) -> str:
    """A route map that changes gets a new name, so that no session ever uses half of one."""
    return f"{MARK}{kind}-{digest(content)}"


def _word(name: str) -> str:
    quoted = quote(name, safe="")
    return quoted if len(quoted) <= 255 else identifier(name, 64)
