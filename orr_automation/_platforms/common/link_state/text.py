"""The IGP databases of IOS, IOS XR and EOS, from saved output or from a router."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common.failures import reading
from orr_automation._platforms.common.link_state import isis_text, ospf_text


@dataclass(frozen=True)
class DatabaseText:
    ospf_command: str
    """It may hold `{process}`."""
    process_word: str
    isis_template: str
    isis_heading: str
    has_totals: bool = False
    """It counts the LSPs under each level."""

    def read(self, output: str) -> tuple[LinkStateDatabase, ...]:
        joined = re.sub(r" *\\\s*\n", " ", output)  # a long LSP ID has a line of its own
        with reading("the IGP database"):
            found = (
                *ospf_text.read(output, self.process_word),
                *isis_text.read(joined, self.isis_template, self.isis_heading, self.has_totals),
            )
        return tuple(database for database in found if database.nodes)

    def commands(self, running: str) -> list[tuple[str, ...]]:
        """For each protocol that runs in the default VRF, the commands that print its database."""
        isis = re.search(r"^router isis(?: \S+)?\s*$", running, re.M)
        processes = re.findall(r"^router ospf (\S+)\s*$", running, re.M)
        ospf = dict.fromkeys(self.ospf_command.format(process=each) for each in processes)
        found: list[tuple[str, ...]] = [("show isis database detail",)] if isis else []
        return found + [(f"{command} router", f"{command} network") for command in ospf]

    def answered(self, outputs: Sequence[str]) -> tuple[LinkStateDatabase, ...]:
        """From a router that runs the protocol, anything but a database or nothing is an error."""
        for output in outputs:
            known = re.search(r"Link State|OSPF Router with|\A\s*(?:Tag \S+\s*)*\Z", output)
            if not known or re.search("(?m)^%", output):
                raise UncheckedError(f"this is not an IGP database: {output.strip()[:200]!r}")
        return tuple(database for output in outputs for database in self.read(output))
