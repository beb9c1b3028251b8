"""BIRD 2. It has no ORR of its own, so a reflector gets one table for each ranking of gateways."""

import re
from collections.abc import Iterator, Mapping, Sequence
from ipaddress import ip_address, ip_network
from typing import TYPE_CHECKING, Any, cast

from orr_automation._platforms.bird import files, limits, syntax
from orr_automation._platforms.bird.capabilities import CAPABILITIES
from orr_automation._platforms.bird.files import Files
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.interface import (
    EVERY_SESSION,
    Device,
    Difference,
    Platform,
    ReadFiles,
    Target,
)

if TYPE_CHECKING:
    from napalm.base import NetworkDriver

    from orr_automation._model.discovered import LinkStateDatabase, RunningConfig
    from orr_automation._platforms.bird.driver import BirdDriver

_OURS = re.compile(
    r"^[ \t]*(?:router id [\w.]+\s*;|(?:protocol|template) (?:bgp|device|kernel|ospf|static|direct)"
    r"\b[\w' .:-]*\s*\{(?!\s*(?:admin-state|apply-groups)))",
    re.MULTILINE,
)


class Bird(Platform):
    """Its reader and writer load on first use, since `check` needs neither."""

    title = "BIRD"
    default_release = "2.0.12"
    driver = "napalm_bird"
    capabilities = CAPABILITIES

    def recognises(self, text: str) -> bool:
        return bool(_OURS.search(text))

    def with_includes(self, path: str, text: str, read: ReadFiles) -> str:
        return files.from_backup(path, syntax.without_prompts(text), read).joined()

    def parse(self, running: str) -> Tree:
        return _files(running).tree()

    def text(self, config: Tree) -> str:
        return Files.of(config).joined()

    def ordered(self, path: Words) -> bool:
        return True

    def read_config(self, running: str) -> "RunningConfig":
        from orr_automation._platforms.bird.reader import speaker

        return speaker.read_config(_files(running))

    def read_link_state(self, output: str) -> "tuple[LinkStateDatabase, ...]":
        from orr_automation._platforms.bird import link_state

        return link_state.read_link_state(output)

    def refusals(self, target: Target) -> Iterator[tuple[str, str]]:
        return limits.refusals(target.speaker)

    def render(self, target: Target) -> str:
        from orr_automation._platforms.bird import config

        return config.render(target.speaker, config.Addresses.of(target))

    def write(self, config: Tree, target: Target, differences: Sequence[Difference]) -> None:
        from orr_automation._platforms.bird.writer import revision

        edited = Files.of(config)
        revision.write(edited, target, differences)
        config.clear()
        config.update(edited.tree())

    def commands(self, old: Tree, new: Tree) -> list[str]:
        return files.diff(Files.of(old), Files.of(new))

    def needs_adoption(self, old: Tree, new: Tree) -> bool:
        before, after = Files.of(old), Files.of(new)
        theirs = before.texts.keys() - {before.own, before.filters}
        return any(before.texts[path] != after.texts.get(path) for path in theirs)

    def resets(self, old: Tree, new: Tree, differences: Sequence[Difference]) -> set[str]:
        from orr_automation._platforms.bird.protocols import Config
        from orr_automation._platforms.bird.writer.restarts import restarting

        found = restarting(Config(Files.of(old)), Config(Files.of(new)))
        ranges = [ip_network(each) for each in found if "/" in each]
        ends = (each.neighbor for each in differences if each.neighbor and each.neighbor.dynamic)
        inside = {e.address for e in ends if any(ip_address(e.address) in r for r in ranges)}
        # Who else has come in through a range is not known.
        return {each for each in found if "/" not in each} | (
            inside or {EVERY_SESSION for _ in ranges}
        )

    def driver_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        from orr_automation._platforms.bird import control

        return {**control.DEFAULTS, **given}

    def device(self, driver: "NetworkDriver") -> Device:
        return cast("BirdDriver", driver).device


def _files(running: str) -> Files:
    return Files.split(running if running.startswith("#: ") else syntax.without_prompts(running))


PLATFORM: Platform = Bird()
