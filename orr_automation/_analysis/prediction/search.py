"""All stable states, where the bounds do not meet. Each guess is one more column of the arrays."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, Bounds, Masks
from orr_automation._analysis.prediction.convergence import Core, contradictory, undecided
from orr_automation._analysis.prediction.guessing import Guesser
from orr_automation._analysis.prediction.loc_ribs import LocRibs, Receivers, settled
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._reference.stability import MAX_OUTCOMES, Verdict

MAX_GUESSES = 256
"""Per class. Beyond it the reference takes over."""
FEW_CHANNELS = 64
"""In a confederation with more, the reference cannot finish a search that the arrays could not."""
AT_ONCE = 8
"""Branches of one class. The newest go first, so that a state is found before many are open."""
Flags = NDArray[np.bool_]


class States(NamedTuple):
    """Stable states that differ in their exits: one column of `sent` each, and its class."""

    sent: Masks
    owner: Indexes
    verdict: NDArray[np.int8]
    """By class, as are the rest."""
    by_reference: Flags
    complete: Flags
    guessed: Flags
    restless: Flags
    """It may never reach its one stable state."""


class Search:
    """On one batch."""

    def __init__(self, core: Core, receivers: Receivers, batch: Batch) -> None:
        self._core = core
        self._receivers = receivers
        self._batch = batch
        self._found: list[tuple[Masks, Indexes]] = []
        self._known: dict[tuple[int, bytes], bytes] = {}
        """By class and exits, the exit points."""
        self._counts = np.zeros(batch.count, np.intp)
        self._repeated, self._unfinished, self._stuck = np.zeros((3, batch.count), np.bool_)
        self._in_doubt = np.zeros((batch.count, len(core.ribs_out.relays)), np.bool_)

    @cached_property
    def _guesser(self) -> Guesser:
        return Guesser(self._core)

    def states(self, left_out: Flags) -> States:
        batch, core = self._batch, self._core
        bounds = core.unknown(batch)
        core.narrow(batch, bounds, guessing=False)
        guessed = undecided(bounds) & ~left_out
        self._found.append((bounds[0][:, ~guessed], np.flatnonzero(~guessed)))
        self._counts[~guessed], restless = 1, guessed.copy()
        owner = np.flatnonzero(guessed)
        if core.borders and len(owner):
            # Copies can go round a confederation in many ways that give the same exits. With one
            # state in hand, a branch ends as soon as it has that state's exits.
            sent, resting = core.simulate(batch.take(owner))
            restless[owner] = ~resting
            self._add(sent[:, resting], owner[resting])
        self._branch(bounds[..., owner], owner)
        verdict = np.where(self._counts, Verdict.STABLE, Verdict.OSCILLATES).astype(np.int8)
        verdict[self._unfinished | self._repeated | left_out] = Verdict.UNDECIDED
        verdict[self._counts > 1] = Verdict.MULTIPLE
        restless &= verdict == Verdict.STABLE
        if not core.borders and len(owner := np.flatnonzero(restless)):
            restless[owner] = ~core.simulate(batch.take(owner))[1]
        sent, owners = (np.concatenate(each, axis=-1) for each in zip(*self._found, strict=True))
        order = np.argsort(owners, kind="stable")
        complete = ~(self._unfinished | left_out)
        by_reference = verdict == Verdict.UNDECIDED
        if len(range(core.ribs_out.size)[core.ribs_out.copies]) > FEW_CHANNELS:
            by_reference &= left_out | self._repeated | self._stuck
        found = sent[:, order], owners[order]
        return States(*found, verdict, by_reference, complete, guessed, restless)

    def _branch(self, pending: Masks, owners: Indexes) -> None:
        batch, tried = self._batch, np.zeros(self._batch.count, np.intp)
        while len(owners):
            self._unfinished[owners] |= (tried >= MAX_GUESSES)[owners] | (
                self._counts >= MAX_OUTCOMES
            )[owners]
            going = ~self._unfinished[owners]
            now = going & _newest(owners, max(batch.count, MAX_GUESSES))
            bounds, owner = pending[..., now], owners[now]
            pending, owners = pending[..., going & ~now], owners[going & ~now]
            if self._core.borders and len(owner):
                still_open = self._still_open(bounds, owner)
                bounds, owner = bounds[..., still_open], owner[still_open]
            if not len(owner):
                continue
            tried += np.bincount(owner, minlength=batch.count)
            each = batch.take(owner)
            guess = self._guesser.guess(each, bounds, self._in_doubt[owner])
            stuck = owner[guess.path == 0]
            self._unfinished[stuck] = self._stuck[stuck] = True
            bounds = self._guesser.split(each, bounds, guess)
            owner = np.repeat(owner, 2)
            self._core.narrow(batch.take(owner), bounds, guessing=True)
            possible, more = ~contradictory(bounds), undecided(bounds)
            self._add(bounds[0][:, possible & ~more], owner[possible & ~more])
            pending = np.concatenate((pending, bounds[..., possible & more]), axis=-1)
            owners = np.concatenate((owners, owner[possible & more]))

    def _add(self, sent: Masks, owner: Indexes) -> None:
        if not len(owner):
            return
        ribs = LocRibs(self._receivers, self._batch.take(owner), sent[: self._core.ribs_out.state])
        new = np.zeros(len(owner), np.bool_)
        for place, (number, row) in enumerate(zip(owner.tolist(), ribs.exits, strict=True)):
            key = number, row.tobytes()
            points = key[1] if ribs.points is ribs.exits else ribs.points[place].tobytes()
            if key in self._known:
                # The reference says what counts of several such states, where it can list them.
                self._repeated[number] |= not self._core.borders or self._known[key] != points
            elif self._counts[number] < MAX_OUTCOMES:
                self._known[key], new[place] = points, True
                self._counts[number] += 1
            else:
                self._unfinished[number] = True
        self._found.append((sent[:, new], owner[new]))

    def _still_open(self, bounds: Masks, owner: Indexes) -> Flags:
        """The branches that may have new exits."""
        state = Bounds(*bounds[:, : self._core.ribs_out.state])
        points, same = settled(self._receivers, self._batch.take(owner), state)
        exits, closed = self._receivers.exits(points), np.asarray(same.all(axis=1))
        for place in np.flatnonzero(closed).tolist():
            known = self._known.get((int(owner[place]), exits[place].tobytes()))
            closed[place] = known == points[place].tobytes()
        np.logical_or.at(self._in_doubt, owner, self._guesser.in_doubt(~same))
        return ~closed


def _newest(owners: Indexes, most: int) -> Flags:
    """The last few branches of each class, and no more than `most` if that leaves each one."""
    order = np.argsort(owners, kind="stable")
    age = np.empty(len(owners), np.intp)
    age[order] = np.searchsorted(owners[order], owners[order], "right") - np.arange(len(owners)) - 1
    fitting = np.searchsorted(np.cumsum(np.bincount(age)), most, "right")
    return np.asarray(age < np.clip(fitting, 1, AT_ONCE))
