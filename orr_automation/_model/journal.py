"""What a push has done and is about to do. A stored format, version 2."""

from datetime import datetime
from typing import Literal

from orr_automation._model.plan import Change, ConfigText, Waves
from orr_automation._model.platforms import PlatformName
from orr_automation._model.values import Family, Frozen

Stage = Literal[
    "planning", "committing", "confirming", "restoring", "done", "restored", "superseded"
]


class SessionCount(Frozen):
    """An established session in one family."""

    address: str
    family: Family
    internal: bool
    accepted: int | None = None


class Journal(Frozen):
    version: Literal[1, 2] = 2
    started: datetime
    stage: Stage = "planning"
    changes: dict[str, Change] = {}
    waves: Waves = ()
    """The waves that may have begun. Each is written here before its first commit."""
    displaced: dict[str, tuple[ConfigText, ...]] = {}
    """Statements that were neither the old nor the new ones, and that a restore overwrote."""
    sessions: dict[str, tuple[SessionCount, ...]] = {}
    """Of every router before the push, for a rollback to compare with."""
    unchanged: dict[str, PlatformName] = {}
    """The other routers that the push read."""

    @property
    def finished(self) -> bool:
        return self.stage in ("done", "restored", "superseded")

    @property
    def platforms(self) -> dict[str, PlatformName]:
        return self.unchanged | {name: change.platform for name, change in self.changes.items()}

    @property
    def touched(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(router for wave in self.waves for router in wave))
