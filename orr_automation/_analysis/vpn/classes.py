"""Sort destinations into classes, and cut the table down to one example of each."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.kinds import Kinds
from orr_automation._analysis.prediction.numbering import (
    Codes,
    Indexes,
    combined,
    distinct,
    examples,
    recoded,
)
from orr_automation._analysis.vpn.imports import Imports, VrfOf
from orr_automation._model.routes import RouteTable
from orr_automation._reference.design import Design
from orr_automation._reference.tables import is_vpn


class Destinations:
    """They are alike if their paths are, and those paths' rivals under their distinguishers and in
    the VRFs that they entered through. That holds under any failure."""

    def __init__(
        self, design: Design, table: RouteTable, vrfs: Sequence[VrfOf] | None = None
    ) -> None:
        self.imports = imports = Imports(design, table, vrfs)
        of_row = combined(*_attributes(design, imports))
        of_nlri = _multisets(of_row, table.offsets[:-1])
        of_row = combined(of_row, of_nlri[imports.nlri])
        alike = _multisets(of_row[imports.rows], imports.starts).astype(np.intp)
        of_row = combined(of_row, np.append(alike + 1, 0)[imports.home])
        alike = _multisets(of_row[imports.rows], imports.starts).astype(np.intp)
        self.class_of = combined(imports.vpn, alike).astype(np.intp)
        self.sizes = np.bincount(self.class_of)
        firsts, stand_ins = examples(self.class_of), examples(of_nlri)
        listed = is_vpn(table)[stand_ins]
        nlris = np.union1d(imports.bearing_on(firsts), stand_ins[listed])
        self.sample = Imports(design, table.only(nlris), imports.vrfs, like=imports)
        self.keys = [(int(imports.vpn[each]), imports.prefix(each)) for each in firsts.tolist()]
        """By class, the VPN and prefix of its example."""
        self.weights = np.zeros(len(nlris), np.intp)
        """By prefix of the sample, for how many of the table it stands."""
        self.weights[np.searchsorted(nlris, stand_ins[listed])] = np.bincount(of_nlri)[listed]

    def among(self, prefixes: Collection[str]) -> tuple[NDArray[np.bool_], Indexes]:
        """Which destinations are one of these prefixes, or of any, and how many in each class."""
        asked = self.imports.among(prefixes) if prefixes else np.ones(len(self.class_of), np.bool_)
        return asked, np.bincount(self.class_of[asked], minlength=len(self.sizes))

    def of_classes(self, classes: Indexes) -> NDArray[np.bool_]:
        """By destination, whether it is in one of them."""
        chosen = np.zeros(len(self.sizes), np.bool_)
        chosen[classes] = True
        return chosen[self.class_of]


def _attributes(design: Design, imports: Imports) -> Iterator[Codes]:
    table, speakers = imports.table, design.speakers.values()
    yield from (Kinds(design, table).of_row, imports.distinguisher, table.peer)
    yield from (table.length, table.origin)
    yield from map(combined, (table.neighbor_as, table.med, table.local_pref))
    yield from (each.codes for name, each in table.optional.items() if name != "communities")
    if listed := {p for each in speakers for end in each.neighbors for p in end.send_prefixes}:
        yield distinct(each in listed and each for each in table.prefixes)[0][imports.nlri]
    if any(each.multipath for each in speakers):
        yield recoded(table.as_path, table.as_paths.__getitem__)


def _multisets(codes: Codes, starts: Indexes) -> Codes:
    """The same number for the runs that hold the same codes, told by sums of 128 random bits."""
    if not len(starts):
        return starts
    bits = np.random.default_rng(0).integers(0, 1 << 64, (2, int(codes.max()) + 1), np.uint64)
    first, second = (np.add.reduceat(half[codes], starts) for half in bits)
    numbers = np.searchsorted(np.unique(first), first)
    if np.array_equal(second, second[examples(numbers)][numbers]):
        return numbers
    return combined(numbers, np.unique(second, return_inverse=True)[1])
