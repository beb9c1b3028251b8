"""What a router's saved table output tells."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from orr_automation._model.snapshot import HeldPath


class SavedTable(NamedTuple):
    paths: Sequence[HeldPath]
    router_id: str | None = None
    shows_sides: bool = True
    """Whether it tells eBGP from iBGP. If not, `external` holds only for the router's own paths."""
    shows_communities: bool = True
    left_out: tuple[str, ...] = ()
    """The names of the other tables in it."""


TableParser = Callable[[str], SavedTable | None]
