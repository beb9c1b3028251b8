"""FRRouting."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from typing import TYPE_CHECKING, Any, cast

from orr_automation._model.discovered import LinkStateDatabase, RunningConfig
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.values import VPN_FAMILIES
from orr_automation._platforms.common.editing import NotWritableError, revise, sorted_out
from orr_automation._platforms.common.flat_commands import remade
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.frr import (
    capabilities,
    changes,
    config,
    isis,
    names,
    ospf,
    reading,
    syntax,
)
from orr_automation._platforms.frr.writing import Writer
from orr_automation._platforms.interface import (
    EVERY_SESSION,
    RENDERED,
    Device,
    Difference,
    Platform,
    Target,
)
from orr_automation._platforms.shell import SSH_DEFAULTS

if TYPE_CHECKING:
    from napalm.base import NetworkDriver

    from orr_automation._platforms.frr.driver import FrrDriver

_DECISION = (
    *("client_to_client", "decision.always_compare_med"),
    *("decision.missing_med_worst", "decision.ignore"),
)


class Frr(Platform):
    title = "FRR"
    capabilities = capabilities.CAPABILITIES
    default_release = "8.4"
    driver = "frr"
    rendered = RENDERED | {
        "decision.deterministic_med",
        "decision.oldest_external",
        "multipath.ibgp",
    }

    def recognises(self, text: str) -> bool:
        return syntax.recognises(text)

    def parse(self, running: str) -> Tree:
        return syntax.parse(running)

    def text(self, config: Tree) -> str:
        return syntax.text(config)

    def read_config(self, running: str) -> RunningConfig:
        return reading.read_config(running)

    def read_link_state(self, output: str) -> tuple[LinkStateDatabase, ...]:
        return (*ospf.read(output), *isis.read(output))

    def refusals(self, target: Target) -> Iterable[tuple[str, str]]:
        return capabilities.refusals(target.speaker)

    def render(self, target: Target) -> str:
        text, hook = config.render(target.speaker), target.speaker.import_filter
        given = f"frr version {target.release}\n" + f"route-map {hook} permit 1\n" * bool(hook)
        try:
            revision = revise(self, f"{text}{given}", target)
        except NotWritableError as error:
            raise InputError(Problem(f"{target.speaker.name}: {error}")) from error
        if not revision.changes:
            return text
        own = Tree({k: v for k, v in revision.new.items() if k not in given.splitlines()})
        comments = takewhile(lambda line: line.startswith("! "), text.splitlines(keepends=True))
        return "".join(comments) + syntax.text(own)

    def asks(self, difference: Difference, config: Tree) -> bool:
        """Where orr rendered the decision process, it keeps all of it."""
        if difference.key in VPN_FAMILIES:
            return False
        bgp = config.at(f"router bgp {syntax.Instance(config).asn}")
        is_decision = difference.setting in _DECISION
        return super().asks(difference, config) or (
            is_decision and f"neighbor {names.MARKER} peer-group" in bgp
        )

    def write(self, config: Tree, target: Target, differences: Sequence[Difference]) -> None:
        if not syntax.Instance(config).asn:
            config.merge(syntax.parse(f"{_defaults(config)}{self.render(target)}"))
            running = reading.Reader(config).read("", None).speaker
            differences = sorted_out(self, config, running, target)[0]
        if differences:
            Writer(config, target).apply(differences)
        wanted = target.speaker.import_filter
        if wanted and not config.starting(f"route-map {wanted}"):
            raise NotWritableError(
                f"the router has no route map {wanted}: define it, or drop `import_filter`"
            )

    def commands(self, old: Tree, new: Tree) -> list[str]:
        cleared = changes.listened(syntax.Instance(old).bgp, syntax.Instance(new).bgp)
        return [*(f"do clear bgp {address}" for address in cleared), *changes.commands(old, new)]

    def resets(self, old: Tree, new: Tree, differences: Sequence[Difference]) -> set[str]:
        was, now = syntax.Instance(old).bgp, syntax.Instance(new).bgp
        found = {e.neighbor.address for e in differences if e.neighbor and e.setting == "send"}
        found |= remade(was, now) | (set(was.neighbors) ^ set(now.neighbors))
        if any(each.setting == "cluster_id" and not each.neighbor for each in differences):
            speaker = reading.Reader(old).read("", None).speaker
            internal = {end.address for end in speaker.neighbors if end.asn == speaker.asn}
            found |= {EVERY_SESSION} if speaker.listen else internal
        return found | super().resets(old, new, differences)

    def driver_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {**SSH_DEFAULTS, **given}

    def device(self, driver: "NetworkDriver") -> Device:
        return cast("FrrDriver", driver).router


def _defaults(config: Tree) -> str:
    return "".join(f"{line}\n" for line in config if line.startswith("frr "))


PLATFORM = Frr()
