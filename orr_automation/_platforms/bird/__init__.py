"""BIRD 2. It has no ORR of its own, so a reflector gets one table for each ranking of gateways."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, cast

from orr_automation._model.discovered import LinkStateDatabase, RunningConfig
from orr_automation._platforms.bird import config, control, ospf, reading, syntax
from orr_automation._platforms.bird.capabilities import CAPABILITIES
from orr_automation._platforms.interface import Device, Platform, Target

if TYPE_CHECKING:
    from napalm.base import NetworkDriver

    from orr_automation._platforms.bird.driver import BirdDriver


class Bird:
    title = "BIRD"
    default_release = "2.0.12"
    driver = "napalm_bird"
    capabilities = CAPABILITIES

    def refusals(self, target: Target) -> Iterator[tuple[str, str]]:
        return config.refusals(target.speaker)

    def render(self, target: Target) -> str:
        return config.render(target.speaker, target.loopbacks6)

    def statements(self, owned: str) -> frozenset[str]:
        return syntax.statements(owned)

    def read_config(self, running: str) -> RunningConfig:
        return reading.read_config(running)

    def read_link_state(self, output: str) -> tuple[LinkStateDatabase, ...]:
        return ospf.read_link_state(output)

    def driver_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {**control.DEFAULTS, **given}

    def open(self, driver: "NetworkDriver", options: Mapping[str, Any]) -> None:
        driver.open()

    def device(self, driver: "NetworkDriver") -> Device:
        return cast("BirdDriver", driver).device


PLATFORM: Platform = Bird()
