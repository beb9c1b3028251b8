"""Split a branch of the search in two: one path is not in a row, and it is."""

from collections.abc import Iterator
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, Masks, lowest, union
from orr_automation._analysis.prediction.convergence import Core
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._analysis.prediction.ribs_out import ANNOUNCED, Relay
from orr_automation._analysis.prediction.sessions import Choice

Flags = NDArray[np.bool_]


class Guess(NamedTuple):
    """By branch."""

    row: Indexes
    path: Masks
    """Empty if nothing is left to guess."""


class Guesser:
    def __init__(self, core: Core) -> None:
        self._ribs_out = ribs_out = core.ribs_out
        self._relays = {relay.name: relay for relay in ribs_out.relays}
        self._crosses = core.borders is not None
        self._single = np.zeros(ribs_out.size, np.bool_)
        """The rows that hold one path at most."""
        for key, row in ribs_out.rows.items():
            self._single[row] = isinstance(key, Choice) and key.mode == "best"
        self._relay_of = np.full(ribs_out.size, -1)
        """By row, for those of channels."""
        for place, relay in enumerate(ribs_out.relays):
            self._relay_of[relay.copies] = place
        asns = np.array([each.asn for each in core.plane.network.design.speakers.values()])
        self._near = asns[:, None] == asns[[core.plane.column[name] for name in self._relays]]
        """Router by relay: they are in one member AS."""

    def in_doubt(self, open_exits: Flags) -> Flags:
        """Class by relay, from class by router: an exit in its member AS is still open."""
        return np.asarray(open_exits.astype(np.float32) @ self._near > 0)

    def guess(self, batch: Batch, bounds: Masks, in_doubt: Flags) -> Guess:
        ribs_out, unsure = self._ribs_out, bounds[1] & ~bounds[0]
        row, path = np.zeros(batch.count, np.intp), batch.zeros()
        # A good path near its gateway goes first: all else follows from it.
        _pick(batch, unsure, np.r_[ANNOUNCED, ribs_out.choices], row, path)
        if not self._crosses:
            _pick(batch, unsure, np.r_[ribs_out.relayed], row, path)
            return Guess(row, path)
        for column in np.flatnonzero(path == 0).tolist():
            relays = (ribs_out.relays[each] for each in np.flatnonzero(in_doubt[column]))
            known = bounds[1, :, column].tolist(), unsure[:, column].tolist()
            found = (each for relay in relays for each in self._threats(relay, *known))
            row[column], path[column] = next(found, (0, 0))
        near = np.append(in_doubt, np.zeros((batch.count, 1), np.bool_), axis=1).T[self._relay_of]
        _pick(batch, unsure * near, np.r_[ribs_out.copies], row, path)
        _pick(batch, unsure, np.r_[ribs_out.copies], row, path)
        return Guess(row, path)

    def split(self, batch: Batch, bounds: Masks, guess: Guess) -> Masks:
        """Twice the columns."""
        ribs_out, (row, path) = self._ribs_out, guess
        path = np.where(row < ribs_out.relayed.stop, batch.whole_paths(path), path)
        both = np.repeat(bounds, 2, axis=-1)
        without, within = np.arange(2 * batch.count).reshape(-1, 2).T
        both[1, row, without] &= ~path
        both[0, row, within] |= path
        both[1, row, within] = np.where(self._single[row], path, both[1, row, within])
        if self._crosses:  # a path has one best copy
            others = (self._relay_of[:, None] == self._relay_of[row]) & (self._relay_of[row] >= 0)
            others[row, np.arange(batch.count)] = False
            both[1][:, within] &= ~(path * others)
        return both

    def _threats(
        self, relay: Relay, high: list[int], unsure: list[int]
    ) -> Iterator[tuple[int, int]]:
        """Follow each offer that could undo a relay's choice to where its way is still open.

        The best offers come first. Other copies could be guessed for ever to no purpose.
        """
        chosen = reduce(or_, (high[row] for each in relay.outlets for row in each.state[1]), 0)
        for channel, source, copy in zip(relay.channels, relay.sources, relay.copies, strict=True):
            if chosen & high[copy] & ~unsure[source]:
                return
            paths = unsure[source] & high[copy] & ~chosen
            path, name, seen = paths & -paths, channel.sender, set()
            while path and name in self._relays and name not in seen:
                seen.add(name)
                sender = self._relays[name]
                ways = zip(sender.channels, sender.copies, strict=True)
                first, row = next((way for way in ways if high[way[1]] & path), (None, 0))
                if unsure[row] & path:
                    yield row, path
                name = first.sender if first else ""


def _pick(batch: Batch, unsure: Masks, rows: Indexes, row: Indexes, path: Masks) -> None:
    """Where there is no guess yet, take a good path in the first of these rows that has it."""
    paths = union(unsure[rows]) * (path == 0)
    if paths.any():
        first = lowest(paths & ~batch.related(batch.beats(), paths))
        places = (unsure[rows] & first).astype(np.bool_).argmax(axis=0)
        row[first != 0] = rows[places[first != 0]]
        path |= first
