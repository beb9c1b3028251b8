"""Stable states in arrays: the narrowing and the search of `_reference.stability`.

Bounds that meet without a guess prove that there is one stable state and that BGP reaches it.
For the search, each guess is one more column beside the other classes and guesses.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, Indexes, Masks, lowest, union
from orr_automation._analysis.prediction.decision import Bounds
from orr_automation._analysis.prediction.ribs_in import AdjRibsIn, UpdateGroups
from orr_automation._analysis.prediction.ribs_out import ANNOUNCED, Sender
from orr_automation._analysis.prediction.sessions import SessionGraph

MAX_GUESSES = 256
"""Per class. Beyond it the reference takes over."""


class States(NamedTuple):
    """Stable states: one column of `sent` each, and the class that it belongs to."""

    sent: Masks
    owner: Indexes
    guessed: NDArray[np.bool_]
    """By class."""
    unfinished: NDArray[np.bool_]
    """By class: there may be more states."""


class Core:
    """The routers that can influence each other: gateways and relays."""

    def __init__(self, graph: SessionGraph) -> None:
        gateways = [name for name in graph.live_gateways if name not in graph.relays]
        self.gateways = UpdateGroups(graph, gateways, with_state=True)
        self.ribs_out = ribs_out = self.gateways.ribs_out
        self._open = [ANNOUNCED, *(row for feed, row in ribs_out.rows.items() if feed.sources)]
        self._single = [row for feed, row in ribs_out.rows.items() if feed.choice.mode == "best"]

    def states(self, batch: Batch) -> States:
        bounds = batch.zeros(2, self.ribs_out.size)
        bounds[1, self._open] = batch.everything
        self._narrow(batch, bounds, guessing=False)
        guessed = _undecided(bounds)
        owner, tried = np.flatnonzero(guessed), np.zeros(batch.count, np.intp)
        found = [(bounds[0][:, ~guessed], np.flatnonzero(~guessed))]
        pending = [(bounds[..., owner], owner)]
        while pending:
            bounds, owner = pending.pop()
            if len(owner) > (most := max(batch.count, MAX_GUESSES)):
                pending.append((bounds[..., most:], owner[most:]))
                bounds, owner = bounds[..., :most], owner[:most]
            tried += np.bincount(owner, minlength=batch.count)
            if not (going := tried[owner] <= MAX_GUESSES).any():
                continue
            bounds = self._guess(batch.take(owner[going]), bounds[..., going])
            owner = np.tile(owner[going], 2)
            self._narrow(batch.take(owner), bounds, guessing=True)
            possible, undecided = ~_contradictory(bounds), _undecided(bounds)
            found.append((bounds[0][:, possible & ~undecided], owner[possible & ~undecided]))
            pending.append((bounds[..., possible & undecided], owner[possible & undecided]))
        sent, owners = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
        order = np.argsort(owners, kind="stable")
        return States(sent[:, order], owners[order], guessed, tried > MAX_GUESSES)

    def _narrow(self, batch: Batch, bounds: Masks, *, guessing: bool) -> None:
        """In place. After a guess, bounds that meet must still be shown to be stable."""
        tables = AdjRibsIn(batch, self.gateways)
        senders = [Sender(batch, relay) for relay in self.ribs_out.relays]
        sent = Bounds(*bounds)
        _announce(tables, sent)
        while True:
            before = bounds.copy()
            for sender in senders:
                for rows, new in sender.send(sent):
                    sent.low[rows] |= new.low
                    sent.high[rows] &= new.high
            _announce(tables, sent)
            active = (bounds != before).any(axis=(0, 1))
            active &= ~_contradictory(bounds) if guessing else _undecided(bounds)
            if active.sum() <= batch.count // 4:
                break
        if len(rest := np.flatnonzero(active)):
            left = np.take(bounds, rest, axis=-1)
            self._narrow(batch.take(rest), left, guessing=guessing)
            bounds[..., rest] = left

    def _guess(self, batch: Batch, bounds: Masks) -> Masks:
        """Twice the columns: one good path is sent, and it is not."""
        unsure = bounds[1] & ~bounds[0]
        between_relays = unsure[ANNOUNCED + 1 : self.ribs_out.state]
        # What the relays tell each other decides most, so it is guessed first.
        unsure[ANNOUNCED] *= union(between_relays) == 0
        paths = union(unsure[: self.ribs_out.state])
        path = lowest(paths & ~batch.related(batch.beats(), paths))
        cells = ((unsure & path) != 0).argmax(axis=0), np.arange(batch.count)
        sent, unsent = bounds.copy(), bounds.copy()
        sent[0][cells] |= path
        unsent[1][cells] &= ~path
        only = np.isin(cells[0], self._single)
        sent[1][cells] = np.where(only, path, sent[1][cells])
        return np.concatenate((sent, unsent), axis=-1)


def _announce(tables: AdjRibsIn, sent: Bounds) -> None:
    """A gateway that is no relay announces the first of its own paths that nothing beats."""
    high, low = (tables.own & ~tables.beaten(tables.contenders(tables.held(s))) for s in sent)
    sent.low[ANNOUNCED] |= union(low & lowest(high))
    sent.high[ANNOUNCED] &= union(high & (low ^ (low - 1)))


def _undecided(bounds: Masks) -> NDArray[np.bool_]:
    return np.asarray(np.logical_or.reduce(bounds[0] != bounds[1]))


def _contradictory(bounds: Masks) -> NDArray[np.bool_]:
    return union(bounds[0] & ~bounds[1]).astype(np.bool_)
