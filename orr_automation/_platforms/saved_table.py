"""A BGP table that someone saved from a router's command line, told by its content."""

import re
from importlib import import_module
from importlib.util import find_spec

from orr_automation._model.platforms import bundled_platforms
from orr_automation._model.saved_table import SavedTable
from orr_automation._platforms.common import short_table

_PROMPT = re.compile(
    r"^(?:\*?[\w(][\w@/:.()-]*[#>](?: ?(?:show|sh|info) .*)?|\{master.*\}|\[/.*\]"
    r"|\w{3} \w{3} +\d+ \d\d:\d\d:\S+ \S+)$",
    re.MULTILINE,
)
"""With what a router prints around it: Junos its role, SR OS its context and IOS XR the time."""


def read_saved_table(text: str) -> SavedTable | None:
    """None if it is no table. One that is not understood raises `UncheckedError`."""
    text = _PROMPT.sub("", text)
    modules = (f"{__package__}.{name}.saved" for name in bundled_platforms())
    readers = (import_module(module).read for module in modules if find_spec(module))
    tables = (read(text) for read in (short_table.read, *readers))
    return next((table for table in tables if table is not None), None)
