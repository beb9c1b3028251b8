"""Arista EOS."""

import logging
import ssl
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orr_automation._model.discovered import LinkStateDatabase, RunningConfig
from orr_automation._model.errors import InputError, Problem
from orr_automation._platforms.common import profiles
from orr_automation._platforms.common.failures import attempt
from orr_automation._platforms.common.ledger import Ledger, as_route_map, spares
from orr_automation._platforms.common.passes import write_in_passes
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.eos import capabilities, config, reading, syntax
from orr_automation._platforms.eos.link_state import DATABASES
from orr_automation._platforms.eos.writing import Writer
from orr_automation._platforms.interface import (
    RENDERED,
    RESETTING,
    Device,
    Difference,
    Platform,
    Target,
)

if TYPE_CHECKING:
    from napalm.base import NetworkDriver


class Eos(Platform):
    title = "Arista EOS"
    default_release = capabilities.DEFAULT_RELEASE
    capabilities = capabilities.CAPABILITIES
    driver = "eos"
    rendered = RENDERED | {"decision.oldest_external"}
    resetting = RESETTING | {"cluster_id"}

    def recognises(self, text: str) -> bool:
        return syntax.recognises(text)

    def parse(self, running: str) -> Tree:
        return syntax.parse(running)

    def text(self, config: Tree) -> str:
        return syntax.text(config)

    def read_config(self, running: str) -> RunningConfig:
        return reading.read_config(running)

    def refusals(self, target: Target) -> Iterable[tuple[str, str]]:
        return profiles.refusals(target)

    def render(self, target: Target) -> str:
        return profiles.finished(self, config.render(profiles.rendered_part(target)), target)

    def asks(self, difference: Difference, config: Tree) -> bool:
        return super().asks(difference, config) and not spares(difference, config)

    def write(self, config: Tree, target: Target, differences: Sequence[Difference]) -> None:
        if target.speaker.asn and not config.starting("router bgp"):
            config.merge(self.parse(self.render(target)))
        elif differences:
            ledger = Ledger(config)
            write_in_passes(
                self, config, target, differences, lambda: Writer(config, ledger, target)
            )
            ledger.store(as_route_map)

    def commands(self, old: Tree, new: Tree) -> list[str]:
        return syntax.commands(old, new)

    def resets(self, old: Tree, new: Tree, differences: Sequence[Difference]) -> set[str]:
        return super().resets(old, new, differences) | profiles.newly_named(differences)

    def read_link_state(self, output: str) -> tuple[LinkStateDatabase, ...]:
        return DATABASES.read(output)

    def driver_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        options = {"enforce_verification": True, **given}
        transport = options.get("transport", options.get("eos_transport", "https"))
        if transport == "ssh":
            # Over SSH the driver turns a refused command into an empty reply.
            hint = "enable `management api http-commands`, and drop `transport: ssh`"
            raise InputError(Problem("orr reaches EOS through eAPI, not SSH", hint=hint))
        if transport == "https" and (ca_file := options.pop("ca_file", None)):
            try:
                options["context"] = ssl.create_default_context(cafile=Path(ca_file).expanduser())
            except OSError as error:
                message = f"`ca_file` is not readable as certificates: {error}"
                raise InputError(Problem(message, str(ca_file))) from None
        return options

    def open(self, driver: "NetworkDriver", options: Mapping[str, Any]) -> None:
        # pyeapi logs whole messages at DEBUG, the enable password and those in config included.
        logging.getLogger("pyeapi").setLevel(logging.WARNING)
        with attempt("reach eAPI"):
            driver.open()

    def device(self, driver: "NetworkDriver") -> Device:
        from orr_automation._platforms.eos.device import EosDevice

        return EosDevice(driver)


PLATFORM: Platform = Eos()
