"""What routers held, as a file tells it: by neighbour, and apart from any intent."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from orr_automation._model.routes import Nlri
from orr_automation._readers.routes.columns import (
    Columns,
    Numbering,
    Texts,
    measures,
    packed,
    typed,
)

MAIN_TABLES = frozenset(
    ("", "default", "vrf default", "global", "main", "master", "master4", "master6", "loc-rib")
)
"""What routers call the table that is no VRF's, in lower case."""


class Sender(NamedTuple):
    """Where a path came from, as far as the file tells."""

    holder: str | None
    """The name, router ID or an address of the router whose table it is."""
    peer: str | None
    peer_id: str | None = None
    asn: int | None = None
    next_hop: str | None = None
    originator_id: str | None = None
    external: bool | None = None
    """For a file that tells this, and not the peer's AS."""
    before_policy: bool = False
    """The file does not show all that the holder's import policy did."""


class Attributes(NamedTuple):
    as_path: str
    med: int | None = None
    local_pref: int | None = None
    origin: int = 0
    communities: tuple[str, ...] = ()
    route_targets: tuple[str, ...] = ()
    aigp: int | None = None
    weight: int = 0
    source: str = "ebgp"


@dataclass(frozen=True, eq=False)
class Dump:
    paths: Columns
    """`prefix`, `vpn` and `sender`, and the row of `attributes`."""
    attributes: Columns
    """The other columns of `Paths`, but for those that the sender decides."""
    values: dict[str, Sequence[Any]]
    """What each coded column of the two indexes."""
    omissions: list[str]
    cut_short: bool = False


def dump_of(paths: Iterable[tuple[Nlri, Sender, Attributes]], omissions: list[str]) -> Dump:
    """`omissions` may grow while `paths` is read."""
    numberings = {name: Numbering() for name in ("prefix", "vpn", "sender", "attributes")}
    prefixes, vpns, senders, sets = numberings.values()
    codes = (
        (prefixes[nlri.prefix], vpns[nlri.rd, nlri.family == "evpn"], senders[sender], sets[found])
        for nlri, sender, found in paths
    )
    columns = dict(zip(numberings, np.fromiter(codes, np.dtype((np.int32, 4))).T, strict=True))
    as_paths = packed([each.as_path for each in sets])
    numbers = {
        "as_path": range(len(sets)),
        "med": [each.med or 0 for each in sets],
        "zero_med": [each.med == 0 for each in sets],
        "local_pref": [100 if each.local_pref is None else each.local_pref for each in sets],
        "origin": [each.origin for each in sets],
    }
    attributes = {name: typed(name, np.array(each, np.int64)) for name, each in numbers.items()}
    values: dict[str, Sequence[Any]] = {
        "prefix": list(prefixes),
        "vpn": list(vpns),
        "sender": list(senders),
        "as_path": Texts(as_paths),
        "zero_med": (False, True),
    }
    for name in ("communities", "route_targets", "aigp", "weight", "source"):
        numbering = Numbering()
        attributes[name] = numbering.of(getattr(each, name) for each in sets)
        values[name] = list(numbering)
    return Dump(columns, attributes | measures(as_paths), values, omissions)
