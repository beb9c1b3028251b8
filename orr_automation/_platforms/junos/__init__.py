"""Juniper Junos."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.speaker import Speaker
from orr_automation._platforms.common.junoslike.groups import template_values
from orr_automation._platforms.common.junoslike.platform import JunosLike
from orr_automation._platforms.common.junoslike.sessions import Session
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.interface import (
    EVERY_SESSION,
    RENDERED,
    Device,
    Difference,
    Platform,
    Target,
)
from orr_automation._platforms.junos import config as configs
from orr_automation._platforms.junos import link_state
from orr_automation._platforms.junos.capabilities import CAPABILITIES, MAX_PATHS, refusals
from orr_automation._platforms.junos.device import JunosDevice, open_driver
from orr_automation._platforms.junos.reader import ORR, JunosReader
from orr_automation._platforms.junos.writer import JunosWriter
from orr_automation._platforms.templates import render_template

_VPN = frozenset(("vpnv4", "vpnv6", "evpn", "l2vpn", "ipv4-mvpn", "ipv6-mvpn"))


class Junos(JunosLike):
    title = "Junos"
    capabilities = CAPABILITIES
    default_release = "24.4R1"
    driver = "junos"
    reader = JunosReader
    writer = JunosWriter
    rendered = RENDERED | {"decision.oldest_external"}
    restarting = (
        *("type", "family", "cluster", "local-address", "peer-as", "local-as", "multipath"),
        *("advertise-external", "no-client-reflect", "vpn-apply-export"),
    )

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
        found = re.search(r'(?m)^(?:set )?version "?(\d+\.\d+[A-Z]\d+)', running)
        return found[1] if found else None

    def refusals(self, target: Target) -> Iterable[tuple[str, str]]:
        return refusals(target.speaker)

    def template(self, speaker: Speaker) -> str:
        return render_template("junos/bgp.j2", max_paths=MAX_PATHS, **template_values(speaker))

    def negotiated(self, session: Session | None) -> object:
        """With an export policy of its own, a neighbour moves to another update group."""
        own = session and ([*session.neighbor.at("export")], ORR in session.settings)
        return super().negotiated(session), own

    def resets(self, old: Tree, new: Tree, differences: Sequence[Difference]) -> set[str]:
        """With VPNs, a new cluster ID changes the table that all sessions are served from."""
        readers = JunosReader(old), JunosReader(new)
        before, after = (
            {(r.cluster(s), "advertise-external" in s.settings) for s in r.roles} - {(None, False)}
            for r in readers
        )
        has_vpns = any(_VPN.intersection(r.families(s)) for r in readers for s in r.roles)
        everyone = {EVERY_SESSION} if has_vpns and before != after else set()
        return super().resets(old, new, differences) | everyone

    def read_link_state(self, output: str) -> tuple[LinkStateDatabase, ...]:
        return link_state.read_link_state(output)

    def driver_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        # The device takes the lock itself, and Junos has no confirmed commit in private mode.
        locking = {"lock_disable": True, "config_lock": False, "config_private": False}
        return {
            "hostkey_verify": True,
            "huge_tree": True,
            "ignore_warning": True,
            **given,
            **locking,
        }

    def open(self, driver: Any, options: Mapping[str, Any]) -> None:
        open_driver(driver, options)

    def device(self, driver: Any) -> Device:
        return JunosDevice(driver)


PLATFORM: Platform = Junos()
