"""Cisco IOS and IOS XE."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from orr_automation._model.discovered import LinkStateDatabase, RunningConfig
from orr_automation._platforms.common import flat_commands, profiles
from orr_automation._platforms.common.editing import sorted_out
from orr_automation._platforms.common.ledger import spares
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import (
    RENDERED,
    RESETTING,
    Device,
    Difference,
    Platform,
    Target,
)
from orr_automation._platforms.ios import capabilities, changes, reading, syntax
from orr_automation._platforms.ios.link_state import DATABASES
from orr_automation._platforms.ios.writing import Writer
from orr_automation._platforms.templates import render_template

if TYPE_CHECKING:
    from napalm.base import NetworkDriver


class Ios(Platform):
    title = "Cisco IOS"
    capabilities = capabilities.CAPABILITIES
    default_release = "17.9"
    driver = "ios"
    rendered = RENDERED | {"decision.deterministic_med", "decision.oldest_external"}
    resetting = RESETTING | {"cluster_id"}

    def recognises(self, text: str) -> bool:
        return syntax.recognises(text)

    def parse(self, running: str) -> Tree:
        return syntax.parse(running)

    def text(self, config: Tree) -> str:
        """Config that orr rendered has nothing else by which to tell it from its kin."""
        text = syntax.text(config)
        return (
            text if syntax.recognises(text) else f"! Written by orr for use on Cisco IOS.\n{text}"
        )

    def read_config(self, running: str) -> RunningConfig:
        return reading.read_config(running)

    def read_link_state(self, output: str) -> tuple[LinkStateDatabase, ...]:
        return DATABASES.read(output)

    def refusals(self, target: Target) -> Iterable[tuple[str, str]]:
        return capabilities.refusals(target)

    def render(self, target: Target) -> str:
        values = profiles.template_values(profiles.rendered_part(target))
        text = render_template("ios/config.j2", **values, description=profiles.description)
        return profiles.finished(self, text, target)

    def asks(self, difference: Difference, config: Tree) -> bool:
        return super().asks(difference, config) and not spares(difference, config)

    def write(self, config: Tree, target: Target, differences: Sequence[Difference]) -> None:
        if not config.starting("router bgp"):
            config.merge(self.parse(self.render(target)))
            running = reading.Reader(config).read("", None).speaker
            differences = sorted_out(self, config, running, target)[0]
        if differences:
            Writer(config, target).apply(differences)

    def commands(self, old: Tree, new: Tree) -> list[str]:
        return changes.commands(old, new)

    def resets(self, old: Tree, new: Tree, differences: Sequence[Difference]) -> set[str]:
        moved = flat_commands.remade(syntax.instance(old)[1], syntax.instance(new)[1])
        return super().resets(old, new, differences) | moved

    def driver_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {"ssh_strict": True, "system_host_keys": True, **given}

    def device(self, driver: "NetworkDriver") -> Device:
        from orr_automation._platforms.ios.device import IosDevice

        return IosDevice(driver)


PLATFORM = Ios()
