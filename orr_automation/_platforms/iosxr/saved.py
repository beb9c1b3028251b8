"""`show bgp FAMILY PREFIX`, as someone saved it."""

from orr_automation._model.saved_table import SavedTable
from orr_automation._platforms.iosxr.state import held_paths


def read(text: str) -> SavedTable | None:
    if "BGP routing table entry for" not in text or "Path #1:" not in text:
        return None
    return SavedTable(held_paths(text))
