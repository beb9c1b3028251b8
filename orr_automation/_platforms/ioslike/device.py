"""What the devices of both platforms do alike."""

from typing import Any, ClassVar

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common.failures import attempt
from orr_automation._platforms.ioslike.blocks import require_end
from orr_automation._platforms.ioslike.ownership import Dialect


class TextDevice:
    """A router whose driver gives the config as indented text."""

    dialect: ClassVar[Dialect]
    empty_hint: ClassVar[str] = ""

    def __init__(self, driver: Any) -> None:
        self.driver = driver

    def running(self) -> str:
        with attempt("read the config"):
            text: str = self.driver.get_config(retrieve="running")["running"] or ""
        if not text.strip():
            raise UncheckedError(f"the router sent an empty config{self.empty_hint}")
        require_end(text)
        return text

    def owned(self) -> str:
        return self.dialect.owned(self.running())
