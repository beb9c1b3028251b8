"""Gathers routes that come as text. Each distinct cell is parsed once."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.intent import Intent
from orr_automation._readers import limits
from orr_automation._readers.problems import refuse
from orr_automation._readers.routes import cells
from orr_automation._readers.routes.columns import (
    Columns,
    Growing,
    Numbering,
    Texts,
    measures,
    packed,
    pairs,
    typed,
)
from orr_automation._readers.routes.paths import Paths
from orr_automation._readers.tree import Place

BAD = -1
_NO_MED = 1 << 32
EMPTY = {"med": _NO_MED, "local_pref": 100}
"""The columns of numbers, and what an empty cell stands for."""
_LISTED: dict[str, Callable[[str], Any]] = {
    "peer": cells.parse_address,
    "peer_id": cells.parse_address,
    "communities": cells.parse_communities,
    "next_hop": cells.parse_address,
    "rd": cells.parse_rd,
    "route_targets": cells.parse_targets,
    "evpn": cells.parse_flag,
    "source": cells.parse_source,
    "aigp": cells.parse_aigp,
    "weight": partial(cells.parse_number, default=0),
}
"""The optional columns that are kept as indexes. An empty cell has the index 0."""


class Codes(dict[str, int]):
    """The number that each text stands for, or `BAD`."""

    def __init__(self, parse: Callable[[str], int]) -> None:
        self.parse = parse
        self.faults: dict[str, tuple[str, str]] = {}

    def __missing__(self, text: str) -> int:
        try:
            # Beyond the problems that get reported, working out more hints is wasted time.
            code = self.parse(text) if len(self.faults) <= limits.PROBLEMS else BAD
        except ValueError as error:
            code, self.faults[text] = BAD, error.args
        self[text] = code
        return code

    def of(self, texts: Sequence[str]) -> NDArray[np.int64]:
        return np.fromiter(map(self.__getitem__, texts), np.int64, len(texts))


class Indexes(Codes):
    """Codes that index `distinct`, the parsed values in the order that they first came."""

    def __init__(self, parse: Callable[[str], Any]) -> None:
        self.distinct = distinct = Numbering()
        super().__init__(lambda text: distinct[parse(text)])


class Collector:
    def __init__(self, intent: Intent, file: str, router: str | None = None) -> None:
        self.file = file
        self.problems: list[Problem] = []
        self.prefixes = Indexes(cells.parse_prefix)
        self._gateways = Indexes(cells.Gateways(intent, router).parse)
        self._listed = {name: Indexes(parse) for name, parse in _LISTED.items()}
        for indexes in self._listed.values():
            indexes.of([""])
        self.codes: dict[str, Codes] = {
            "prefix": self.prefixes,
            "at": self._gateways,
            **{name: Codes(partial(cells.parse_number, default=n)) for name, n in EMPTY.items()},
            "origin": Codes(cells.parse_origin),
            **self._listed,
        }
        self._columns = Growing()
        self._as_paths = bytearray()
        self._rows = 0

    def add(self, texts: Mapping[str, Sequence[str]], place: Callable[[int, str], Place]) -> None:
        """Take some rows, column by column. `place` finds a cell by its row and column."""
        as_paths, prefixes = texts["as_path"], list(dict.fromkeys(texts["prefix"]))
        if cells.are_canonical(prefixes):  # spares parsing each
            numbers = self.prefixes.distinct.of(prefixes).tolist()
            self.prefixes.update(zip(prefixes, numbers, strict=True))
        columns = {
            name: self._coded(self.codes[name], name, column, place)
            for name, column in ({"at": [""] * len(as_paths)} | dict(texts)).items()
            if name != "as_path"
        }
        if not cells.are_plain(as_paths):
            parsed = Indexes(cells.parse_as_path)
            indexes = self._coded(parsed, "as_path", as_paths, place).tolist()
            as_paths = list(map([*parsed.distinct, ""].__getitem__, indexes))
        for row in without_rd(columns)[:1].tolist():
            hint = "give its route distinguisher, or leave `route_targets` and `evpn` empty"
            self.problems.append(place(row, "rd").problem("a VPN route without `rd`", hint))
        if len(self.problems) > limits.PROBLEMS:
            refuse(self.problems)
        if not self.problems:
            self.add_coded(columns, packed(as_paths))

    def _coded(
        self, codes: Codes, name: str, column: Sequence[str], place: Callable[[int, str], Place]
    ) -> NDArray[np.int64]:
        """A bad value is reported where it first appears."""
        coded = codes.of(column)
        for row in np.flatnonzero(coded == BAD).tolist():
            if fault := codes.faults.pop(column[row], None):
                self.problems.append(place(row, name).problem(f"{name}: {fault[0]}", fault[1]))
        return coded

    def add_coded(self, columns: Columns, as_paths: bytes) -> None:
        """Take rows that hold no `BAD`, and their packed AS paths. Each batch has the same keys."""
        size = len(columns["prefix"])
        if self._rows + size > limits.PATHS:
            raise InputError(Problem(f"more than {limits.PATHS:,} paths", self.file))
        if "length" not in columns:
            columns |= measures(as_paths)
        self._as_paths += as_paths
        self._rows += size
        columns["gateway"] = columns.pop("at")
        if (med := columns.get("med")) is not None:
            columns["zero_med"], columns["med"] = med == 0, med & (_NO_MED - 1)
        self._columns.add(columns)

    def paths(self) -> Paths:
        refuse(self.problems)
        values: dict[str, Sequence[Any]] = {
            "prefix": list(self.prefixes.distinct),
            "gateway": list(self._gateways.distinct),
            "as_path": Texts(self._as_paths),
            "zero_med": (False, True),
            **{name: list(indexes.distinct) for name, indexes in self._listed.items()},
        }
        self.prefixes.clear()
        self.prefixes.distinct.clear()
        columns, zeros = self._columns.columns(), np.zeros(self._rows, np.int32)
        columns["as_path"] = np.arange(self._rows, dtype=np.int32)
        for name in {"med", "local_pref", "origin"} - columns.keys():
            default = np.array([self.codes[name][""] % _NO_MED])
            columns[name] = typed(name, default).repeat(self._rows)
        for name, first, second in (("peer", "peer", "peer_id"), ("vpn", "rd", "evpn")):
            if first in columns or second in columns:
                found, codes = pairs(columns.pop(first, zeros), columns.pop(second, zeros))
                values[name] = [(values[first][a], values[second][b]) for a, b in found]
                columns[name] = typed(name, codes)
        if "peer" not in columns:
            columns["peer"], values["peer"] = zeros, [(None, None)]
        return Paths(columns, {name: values[name] for name in values.keys() & columns.keys()})


def without_rd(columns: Columns) -> NDArray[np.int64]:
    """The rows that have what only VPN routes have, but no route distinguisher."""
    marked = np.maximum(columns.get("route_targets", 0), columns.get("evpn", 0)) > 0
    return np.flatnonzero(marked & (columns.get("rd", 0) == 0))
