"""What a push has done and is about to do. A stored format, version 2."""

from datetime import datetime
from typing import Literal

from orr_automation._model.plan import Change, ConfigText, Waves
from orr_automation._model.platforms import PlatformName
from orr_automation._model.values import Frozen

Stage = Literal[
    "planning", "committing", "confirming", "restoring", "done", "restored", "superseded"
]


class Journal(Frozen):
    version: Literal[1, 2] = 2
    started: datetime
    stage: Stage = "planning"
    changes: dict[str, Change] = {}
    waves: Waves = ()
    """The waves that may have begun. Each is written here before its first commit."""
    displaced: dict[str, tuple[ConfigText, ...]] = {}
    """Owned configs that were neither the old nor the new one, and that a restore overwrote."""

    @property
    def finished(self) -> bool:
        return self.stage in ("done", "restored", "superseded")

    @property
    def platforms(self) -> dict[str, PlatformName]:
        return {router: change.platform for router, change in self.changes.items()}

    @property
    def touched(self) -> tuple[str, ...]:
        return tuple(router for wave in self.waves for router in wave)
