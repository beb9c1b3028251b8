"""Arista EOS."""

import logging
import ssl
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.errors import InputError, Problem
from orr_automation._platforms.common import profiles
from orr_automation._platforms.common.failures import attempt
from orr_automation._platforms.eos import capabilities, config, reading
from orr_automation._platforms.eos.dialect import Eos
from orr_automation._platforms.interface import Device, Platform
from orr_automation._platforms.ioslike import link_state

if TYPE_CHECKING:
    from napalm.base import NetworkDriver


class _Eos:
    title = "Arista EOS"
    default_release = capabilities.DEFAULT_RELEASE
    capabilities = capabilities.CAPABILITIES
    driver = "eos"
    refusals = staticmethod(profiles.refusals)
    render = staticmethod(config.render)
    statements = Eos().statements
    read_config = staticmethod(reading.EosReader.read)

    def read_link_state(self, output: str) -> tuple[LinkStateDatabase, ...]:
        return link_state.read(output, "eos")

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


PLATFORM: Platform = _Eos()
