"""Reading the config that routers hold."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from hashlib import sha256

from orr_automation._platforms.common.secrets import without_secrets
from orr_automation._platforms.interface import Device
from orr_automation._tasks.fleet import Fleet, Outcome

# Comments, and the banners in which vendors print the time of day.
_VOLATILE = re.compile(r"[#!]|$|\w{3} \w{3} +\d+ \d\d:\d\d:\d\d")


@dataclass(frozen=True)
class Reading:
    running: str = field(repr=False)
    """It may hold secrets."""
    pending: bool
    reverts_itself: bool

    @property
    def fingerprint(self) -> str:
        """Secrets are left out, since a digest would let them be guessed."""
        lines = (" ".join(line.split()) for line in without_secrets(self.running).splitlines())
        kept = "\n".join(line for line in lines if not _VOLATILE.match(line))
        return sha256(kept.encode(errors="replace")).hexdigest()


def reading(device: Device) -> Reading:
    # A timer that fires between the two reads must not make a new config look confirmed.
    pending = device.pending()
    return Reading(device.running(), pending, device.reverts_itself)


def read_configs(
    fleet: Fleet, routers: Iterable[str], stage: str | None = "reading configs"
) -> Outcome[Reading]:
    return fleet.read(stage, routers, lambda _, device: reading(device))
