"""Nokia SR OS in model-driven mode."""

import re
from collections.abc import Mapping
from typing import Any

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.speaker import Speaker
from orr_automation._platforms.common.junoslike.platform import JunosLike
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.interface import RENDERED, Device, Platform
from orr_automation._platforms.sros import config as configs
from orr_automation._platforms.sros import link_state
from orr_automation._platforms.sros.capabilities import CAPABILITIES
from orr_automation._platforms.sros.device import SrosDevice, open_driver
from orr_automation._platforms.sros.reader import SrosReader
from orr_automation._platforms.sros.render import render
from orr_automation._platforms.sros.writer import SrosWriter

_MED = ("deterministic_med", "always_compare_med", "missing_med_worst", "missing_med_skips")


class Sros(JunosLike):
    title = "SR OS"
    capabilities = CAPABILITIES
    default_release = "26.3.R1"
    driver = "sros"
    reader = SrosReader
    writer = SrosWriter
    rendered = RENDERED | {f"decision.{switch}" for switch in _MED}
    restarting = ("type", "family", "add-paths", "cluster", "local-address", "peer-as", "local-as")

    def recognises(self, text: str) -> bool:
        return configs.recognises(text)

    def parse(self, running: str) -> Tree:
        return configs.parse(running)

    def text(self, config: Tree) -> str:
        return configs.text(config)

    def ordered(self, path: Words) -> bool:
        return configs.ordered(path)

    def commands(self, old: Tree, new: Tree) -> list[str]:
        return [*configs.commands(old, new)]

    def release(self, running: str) -> str | None:
        found = re.search(r"TiMOS-\w+-(\d+\.\d+\.R\d+)", running)
        return found[1] if found else None

    def template(self, speaker: Speaker) -> str:
        return render(speaker)

    def read_link_state(self, output: str) -> tuple[LinkStateDatabase, ...]:
        return link_state.read_link_state(output)

    def driver_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        # The device takes the lock itself: the driver goes on without one if it is denied.
        return {"hostkey_verify": True, **given, "lock_disable": True, "config_lock": False}

    def open(self, driver: Any, options: Mapping[str, Any]) -> None:
        open_driver(driver, options)

    def device(self, driver: Any) -> Device:
        return SrosDevice(driver)


PLATFORM: Platform = Sros()
