"""What a BMP feed shows of the routers' choices."""

from collections.abc import Collection, Mapping
from typing import NamedTuple


class Chosen(NamedTuple):
    """One path that a router uses or sends."""

    next_hop: str | None
    originator_id: str | None


class Choices(NamedTuple):
    """A Loc-RIB (RFC 9069), or an Adj-RIB-Out after policy (RFC 8671)."""

    router: str
    neighbor: str | None
    """The address that the paths are sent to; none for the Loc-RIB."""
    paths: Mapping[str, Collection[Chosen]]
    """By the text of each `Nlri`."""
