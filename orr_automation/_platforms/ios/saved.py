"""`show ip bgp PREFIX`, as someone saved it."""

from orr_automation._model.saved_table import SavedTable
from orr_automation._platforms.ios.state import held_paths


def read(text: str) -> SavedTable | None:
    if "BGP routing table entry for" not in text or "Refresh Epoch" not in text:
        return None
    return SavedTable(held_paths(text))
