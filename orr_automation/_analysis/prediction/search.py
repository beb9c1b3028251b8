"""All stable states, where the bounds do not meet. Each guess is one more column of the arrays."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, Bounds, Masks, lowest, union
from orr_automation._analysis.prediction.convergence import Core, contradictory, undecided
from orr_automation._analysis.prediction.loc_ribs import LocRibs, Receivers, settled
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._analysis.prediction.ribs_out import ANNOUNCED
from orr_automation._analysis.prediction.sessions import Choice
from orr_automation._reference.stability import MAX_OUTCOMES, Verdict

MAX_GUESSES = 256
"""Per class. Beyond it the reference takes over."""
AT_ONCE = 8
"""Branches of one class. The newest go first, so that a state is found before many are open."""
Flags = NDArray[np.bool_]


class States(NamedTuple):
    """Stable states that differ in their exits: one column of `sent` each, and its class."""

    sent: Masks
    owner: Indexes
    verdict: NDArray[np.int8]
    """By class, as are the rest. `UNDECIDED` leaves it to the reference."""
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
        self._repeated, self._unfinished = np.zeros((2, batch.count), np.bool_)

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
        return States(sent[:, order], owners[order], verdict, complete, guessed, restless)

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
            wanted = None
            if self._core.borders and len(owner):
                still_open, wanted = self._still_open(bounds, owner)
                bounds, owner, wanted = (
                    bounds[..., still_open],
                    owner[still_open],
                    wanted[:, still_open],
                )
            if not len(owner):
                continue
            tried += np.bincount(owner, minlength=batch.count)
            bounds, stuck = self._guess(batch.take(owner), bounds, wanted)
            self._unfinished[owner[stuck]] = True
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

    def _still_open(self, bounds: Masks, owner: Indexes) -> tuple[Flags, Flags]:
        """The branches that may have new exits, and by channel, where those are still open."""
        state = Bounds(*bounds[:, : self._core.ribs_out.state])
        points, same = settled(self._receivers, self._batch.take(owner), state)
        exits, closed = self._receivers.exits(points), np.asarray(same.all(axis=1))
        for place in np.flatnonzero(closed).tolist():
            known = self._known.get((int(owner[place]), exits[place].tobytes()))
            closed[place] = known == points[place].tobytes()
        members, of_channel = self._member_ases
        return ~closed, np.array([~same[:, each].all(axis=1) for each in members])[of_channel]

    def _guess(self, batch: Batch, bounds: Masks, wanted: Flags | None) -> tuple[Masks, Flags]:
        """Twice the columns: one good path is not in a row, and it is. And where none is left."""
        ribs_out = self._core.ribs_out
        unsure = bounds[1] & ~bounds[0]
        # What the relays choose decides most, so it is guessed first.
        stages = [(ribs_out.choices, unsure[ribs_out.choices]), (slice(ANNOUNCED, 2), unsure[1:2])]
        if wanted is None:
            stages.append((ribs_out.relayed, unsure[ribs_out.relayed]))
        else:
            copies = unsure[ribs_out.copies] & self._sent_by_channel(batch, bounds[1])
            stages += [(ribs_out.copies, copies * wanted), (ribs_out.copies, copies)]
        row, path = np.zeros(batch.count, np.intp), batch.zeros()
        for rows, masks in stages:
            paths = union(masks) * (path == 0)
            if paths.any():
                first = lowest(paths & ~batch.related(batch.beats(), paths))
                row = np.where(
                    first, rows.start + (masks & first).astype(np.bool_).argmax(axis=0), row
                )
                path |= first
        path = np.where(row < ribs_out.relayed.stop, batch.whole_paths(path), path)
        both = np.repeat(bounds, 2, axis=-1)
        without, within = np.arange(2 * batch.count).reshape(-1, 2).T
        both[1, row, without] &= ~path
        both[0, row, within] |= path
        both[1, row, within] = np.where(self._single[row], path, both[1, row, within])
        if wanted is not None:  # a path has one best copy
            others = self._relay_of[:, None] == self._relay_of[row]
            others &= (row >= ribs_out.copies.start) & (np.arange(len(others))[:, None] != row)
            both[1][:, within] &= ~(path * others)
        return both, path == 0

    def _sent_by_channel(self, batch: Batch, high: Masks) -> Masks:
        """Only the copies of paths that a relay may send to another can matter."""
        ribs_out = self._core.ribs_out
        sent = batch.zeros(ribs_out.size)
        for relay in ribs_out.relays:
            sent[relay.copies] = union(high[np.concatenate([each.rows for each in relay.outlets])])
        return sent[ribs_out.copies]

    @cached_property
    def _single(self) -> Flags:
        """The rows that hold one path at most."""
        single = np.zeros(self._core.ribs_out.size, np.bool_)
        for key, row in self._core.ribs_out.rows.items():
            single[row] = isinstance(key, Choice) and key.mode == "best"
        return single

    @cached_property
    def _relay_of(self) -> Indexes:
        """By row, for those of channels."""
        found = np.full(self._core.ribs_out.size, -1)
        for place, relay in enumerate(self._core.ribs_out.relays):
            found[relay.copies] = place
        return found

    @cached_property
    def _member_ases(self) -> tuple[list[Indexes], Indexes]:
        """The columns of each, and for each channel its relay's."""
        plane = self._core.plane
        asns = [each.asn for each in plane.network.design.speakers.values()]
        found, numbers = np.unique(asns, return_inverse=True)
        relays = [plane.column[c.relay] for at in plane.graph.channels.values() for c in at]
        return [np.flatnonzero(numbers == each) for each in range(len(found))], numbers[relays]


def _newest(owners: Indexes, most: int) -> Flags:
    """The last few branches of each class, and no more than `most` if that leaves each one."""
    order = np.argsort(owners, kind="stable")
    age = np.empty(len(owners), np.intp)
    age[order] = np.searchsorted(owners[order], owners[order], "right") - np.arange(len(owners)) - 1
    fitting = np.searchsorted(np.cumsum(np.bincount(age)), most, "right")
    return np.asarray(age < np.clip(fitting, 1, AT_ONCE))
