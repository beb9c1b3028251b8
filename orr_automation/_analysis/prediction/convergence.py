"""What gateways and relays send each other: the narrowing of `_reference.stability`, in arrays.

Bounds that meet without a guess prove that there is one stable state and that BGP reaches it.
"""

from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, Bounds, Masks, lowest, union
from orr_automation._analysis.prediction.confederation import Borders, LoopCheck
from orr_automation._analysis.prediction.control_plane import ControlPlane
from orr_automation._analysis.prediction.ribs_in import AdjRibsIn, UpdateGroups
from orr_automation._analysis.prediction.ribs_out import ANNOUNCED, Sender, put

ROUNDS = 10
"""Of a simulation. Whether a class that needs more ever settles is for the reference to say."""
Flags = NDArray[np.bool_]


class Core:
    """The routers that can influence each other. Bounds are low and high, by row, by class."""

    def __init__(self, plane: ControlPlane) -> None:
        self.plane = plane
        gateways = [name for name in plane.live_gateways if name not in plane.graph.channels]
        deaf = {name for name in gateways if plane.network.speakers[name].prefer_external}
        self.gateways = UpdateGroups(plane, gateways, with_state=True, deaf=deaf)
        self.ribs_out = ribs_out = self.gateways.ribs_out
        self.borders = Borders(ribs_out) if plane.graph.crosses else None
        self._open = np.zeros(ribs_out.size, np.bool_)
        self._open[ANNOUNCED] = True
        for relay in ribs_out.relays:
            self._open[relay.filled] = True

    @property
    def depth(self) -> int:
        """The most masks that one class needs."""
        ways = self.ribs_out.relayed.stop * self.borders.count // 2 if self.borders else 0
        return max(self.ribs_out.size, ways)

    def unknown(self, batch: Batch) -> Masks:
        bounds = batch.zeros(2, self.ribs_out.size)
        bounds[1, self._open] = batch.everything
        return bounds

    def narrow(self, batch: Batch, bounds: Masks, *, guessing: bool) -> None:
        """In place. After a guess, bounds that meet must still be shown to be stable."""
        tables = AdjRibsIn(batch, self.gateways)
        senders = [Sender(batch, relay) for relay in self.ribs_out.relays]
        loops = self.borders and LoopCheck(batch, self.borders)
        sent = Bounds(*bounds)
        last: list[list[Masks]] = [[] for _ in senders]
        _announce(tables, sent)
        while True:
            before = bounds.copy()
            loop_free = loops.loop_free(sent, senders) if loops else None
            for sender, heard in zip(senders, last, strict=True):
                news = [bounds[:, sender.relay.watched]]
                news += (each[sender.relay.filled] for each in loop_free or ())
                if not (heard and all(map(np.array_equal, news, heard))):
                    sender.send(sent, loop_free)
                    heard[:] = news
            _announce(tables, sent)
            active = (bounds != before).any(axis=(0, 1))
            active &= ~contradictory(bounds) if guessing else undecided(bounds)
            if not active.any() or (active.sum() <= batch.count // 4 and batch.count > 64):
                break
        if len(rest := np.flatnonzero(active)):
            left = np.take(bounds, rest, axis=-1)
            self.narrow(batch.take(rest), left, guessing=guessing)
            bounds[..., rest] = left

    def simulate(self, batch: Batch) -> tuple[Masks, Flags]:
        """As `Propagation.cycle`: the state after some rounds, and whether it has come to rest."""
        sent, resting = batch.zeros(self.ribs_out.size), np.zeros(batch.count, np.bool_)
        if self.borders and not self.borders.single_copies:
            return sent, resting
        tables = AdjRibsIn(batch, self.gateways)
        senders = [Sender(batch, relay, stale=True) for relay in self.ribs_out.relays]
        loops = self.borders and LoopCheck(batch, self.borders)
        for _ in range(ROUNDS):
            before, ways = sent.copy(), loops.ways.copy() if loops else None
            for turn in self._turns:
                if isinstance(turn, int):
                    senders[turn].send(Bounds(sent, sent))
                    if loops:
                        loops.check(sent, turn, senders[turn])
                else:
                    others = sent[ANNOUNCED] & ~union(batch.at[self.gateways.gateway[turn]])
                    own = union(lowest(_unbeaten_own(tables, sent)[turn]))
                    sent[ANNOUNCED] = others | batch.whole_paths(own)
            resting = (sent == before).all(axis=0)
            if loops:
                resting &= (loops.ways == ways).all(axis=(0, 1, 2))
            if resting.all():
                break
        return sent, resting

    @cached_property
    def _turns(self) -> list[int | list[int]]:
        """By name: a relay, or the groups of some gateways that do not hear each other."""
        relays = {relay.name: place for place, relay in enumerate(self.ribs_out.relays)}
        groups = {name: group for group, name in enumerate(self.gateways.members)}
        meshed = any(self.plane.graph.direct[name] for name in groups)
        turns: list[int | list[int]] = []
        for alone, names in groupby(sorted(relays | groups), lambda n: meshed or n in relays):
            if alone:
                turns += (relays[name] if name in relays else [groups[name]] for name in names)
            else:
                turns.append([groups[name] for name in names])
        return turns


def undecided(bounds: Masks) -> Flags:
    return np.asarray(np.logical_or.reduce(bounds[0] != bounds[1]))


def contradictory(bounds: Masks) -> Flags:
    return union(bounds[0] & ~bounds[1]).astype(np.bool_)


def _announce(tables: AdjRibsIn, sent: Bounds) -> None:
    """A gateway that is no relay announces the first of its own paths that nothing beats."""
    high, low = (_unbeaten_own(tables, each) for each in sent)
    own = Bounds(union(low & lowest(high)), union(high & (low ^ (low - 1))))
    put(sent, ANNOUNCED, own.each(tables.batch.whole_paths))


def _unbeaten_own(tables: AdjRibsIn, sent: Masks) -> Masks:
    own: Masks = tables.own & ~tables.beaten(tables.contenders(tables.held(sent)))
    return own
