"""What one failure does to the exits, in numbers."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from orr_automation._model.findings import SAMPLE

LOST, CUT_OFF, LOOP, DROPPED = "lost", "cut-off", "loop", "dropped"


@dataclass
class Loss:
    """One kind of damage. An exit is one router's or one VRF's route to one prefix."""

    prefixes: int = 0
    exits: int = 0
    routers: set[str] = field(default_factory=set)
    sample: list[str] = field(default_factory=list)

    def add(
        self, prefixes: int, sample: Iterable[str], exits: int = 0, routers: Iterable[str] = ()
    ) -> None:
        self.prefixes += prefixes
        self.exits += exits
        self.routers.update(routers)
        self.sample += islice(sample, SAMPLE - len(self.sample))


@dataclass
class Impact:
    """Only what the failure adds. A router that is down has no exits to lose."""

    failure: str
    losses: dict[str, Loss] = field(default_factory=lambda: defaultdict(Loss))
    """By `LOST`, `CUT_OFF`, `LOOP`, `DROPPED`, or the name of a stability finding."""
    unmet: dict[str, Loss] = field(default_factory=lambda: defaultdict(Loss))
    """By what an expectation asks."""
    moved_exits: int = 0
    extra_cost: float = 0
    """Summed over the exits that exist before and after, moved or not."""
    worst_extra_cost: float = 0
    load_change: Counter[str] = field(default_factory=Counter)
    """Exits gained or lost, by gateway."""
    roots: list[str] = field(default_factory=list)
    """What becomes of each view whose root changes."""

    def add_costs(self, extra: NDArray[np.float64], weights: NDArray[np.integer]) -> None:
        extra = np.nan_to_num(extra, posinf=0, neginf=0)
        self.extra_cost += float((extra * weights).sum())
        self.worst_extra_cost = float(extra.max(initial=self.worst_extra_cost))

    def trim(self) -> None:
        """Drop what came to nothing."""
        self.roots = list(dict.fromkeys(self.roots))
        self.load_change = Counter({name: n for name, n in self.load_change.items() if n})
        self.losses = {kind: loss for kind, loss in self.losses.items() if loss.prefixes}
        self.unmet = {what: loss for what, loss in self.unmet.items() if loss.prefixes}
