"""How much of a change a router holds, and the config that takes it back."""

from dataclasses import dataclass, field
from enum import StrEnum

from orr_automation._model.plan import Change, Edit
from orr_automation._platforms.common import edits
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import Device, Platform
from orr_automation._tasks.readings import reading


class State(StrEnum):
    OLD = "old config"
    NEW = "new config"
    PART = "a part of the new config"
    TIMED = "new config, until its revert timer fires"
    OTHER = "neither config"
    BUSY = "another commit, with a revert timer"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Holding:
    config: Tree = field(repr=False)
    pending: bool
    steps: tuple[Edit, ...]
    """The change's commits."""
    done: int | None
    """How many of them the config shows; none if someone else has been at those statements."""

    @property
    def state(self) -> State:
        if self.done:
            whole = State.NEW if self.done == len(self.steps) else State.PART
            return State.TIMED if self.pending else whole
        return State.BUSY if self.pending else State.OTHER if self.done is None else State.OLD

    def back_to(self, done: int) -> Tree:
        config = self.config
        for step in reversed(self.steps[done : self.done]):
            config = edits.applied(config, step.undone())
        return config


def holding(platform: Platform, device: Device, change: Change) -> Holding:
    read = reading(device)
    config = platform.parse(read.running)
    if change.edit is None:
        return _released(platform, device, change, config, read.pending)
    steps = change.steps or (change.edit,)
    whole = {len(steps): [change.edit], 0: [change.edit.undone()]}

    def shows(done: int) -> bool:
        near = whole.get(done) or [steps[done - 1], steps[done].undone()]
        return all(edits.holds(config, edit, platform.ordered) for edit in near)

    done = next(filter(shows, range(len(steps), -1, -1)), None)
    return Holding(config, read.pending, steps if done is not None else (change.edit,), done)


def _released(
    platform: Platform, device: Device, change: Change, config: Tree, pending: bool
) -> Holding:
    """A version 1 journal has the config that orr owned, so the edit is worked out from that."""
    old = device.as_released(change.before)
    edit = edits.edit_between(old, config, platform.ordered)
    if not edit.replacements:
        return Holding(config, pending, (edit,), 0)
    new = edits.edit_between(config, device.as_released(change.after), platform.ordered)
    return Holding(config, pending, (edit,), None if new.replacements else 1)
