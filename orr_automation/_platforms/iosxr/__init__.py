"""Cisco IOS XR."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from orr_automation._model.discovered import LinkStateDatabase, RunningConfig
from orr_automation._platforms.common import profiles
from orr_automation._platforms.common.ledger import Ledger, spares
from orr_automation._platforms.common.passes import write_in_passes
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import (
    RENDERED,
    RESETTING,
    Device,
    Difference,
    Platform,
    Target,
)
from orr_automation._platforms.iosxr import capabilities, config, igp, reading, syntax, view_writing
from orr_automation._platforms.iosxr.inheritance import default_instance
from orr_automation._platforms.iosxr.link_state import DATABASES
from orr_automation._platforms.iosxr.writing import Writer

if TYPE_CHECKING:
    from napalm.base import NetworkDriver


class IosXr(Platform):
    title = "Cisco IOS XR"
    default_release = capabilities.DEFAULT_RELEASE
    driver = "iosxr_netconf"
    capabilities = capabilities.CAPABILITIES
    rendered = RENDERED | {"decision.oldest_external"}
    resetting = RESETTING | {"cluster_id", "client_to_client", "aigp"}

    def recognises(self, text: str) -> bool:
        return syntax.recognises(text)

    def parse(self, running: str) -> Tree:
        return syntax.parse(running)

    def text(self, config: Tree) -> str:
        return syntax.text(config)

    def read_config(self, running: str) -> RunningConfig:
        return reading.read_config(running)

    def read_link_state(self, output: str) -> tuple[LinkStateDatabase, ...]:
        return DATABASES.read(output)

    def refusals(self, target: Target) -> Iterable[tuple[str, str]]:
        return capabilities.refusals(target)

    def render(self, target: Target) -> str:
        return profiles.finished(self, config.render(profiles.rendered_part(target)), target)

    def asks(self, difference: Difference, config: Tree) -> bool:
        return super().asks(difference, config) and not spares(difference, config)

    def write(self, config: Tree, target: Target, differences: Sequence[Difference]) -> None:
        ledger = Ledger(config)
        if target.speaker.asn and not default_instance(config):
            self._start(config, ledger, target)
        elif differences:
            write_in_passes(
                self, config, target, differences, lambda: Writer(config, ledger, target)
            )
        view_writing.root(config, ledger, target)
        ledger.store(syntax.ledger)

    def commands(self, old: Tree, new: Tree) -> list[str]:
        return syntax.commands(old, new)

    def resets(self, old: Tree, new: Tree, differences: Sequence[Difference]) -> set[str]:
        return super().resets(old, new, differences) | profiles.newly_named(differences)

    def driver_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {"hostkey_verify": True, **given, "config_encoding": "cli"}

    def open(self, driver: "NetworkDriver", options: Mapping[str, Any]) -> None:
        from orr_automation._platforms.iosxr.netconf import connect

        connect(driver)

    def device(self, driver: "NetworkDriver") -> Device:
        from orr_automation._platforms.iosxr.device import IosXrDevice

        return IosXrDevice(driver)

    def _start(self, config: Tree, ledger: Ledger, target: Target) -> None:
        """The IGP is the router's own, so it gets its lines as any edit gives them."""
        rendered = self.parse(self.render(target))
        config.merge(
            Tree({line: each for line, each in rendered.items() if not igp.PROCESS.fullmatch(line)})
        )
        ledger.entries |= Ledger(rendered).entries
        viewed = [end for end in target.speaker.neighbors if end.view.by != "own"]
        view_writing.feed(config, ledger, target, viewed)


PLATFORM: Platform = IosXr()
