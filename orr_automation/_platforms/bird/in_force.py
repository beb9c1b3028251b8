"""What BIRD really runs. It cannot print its config, so this is worked out from what it can say."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from hashlib import sha256
from typing import NamedTuple

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.bird.protocols import is_transport
from orr_automation._platforms.bird.syntax import parse, statements

_STAMP = re.compile(r'^define orr_stamp = "([0-9a-f]*)";.*\n?', re.MULTILINE)
_NOTE = re.compile(
    r"^define orr_(?:file_not_in_force|not_running|overridden) = .*\n?", re.MULTILINE
)
_DECLARED = re.compile(r"^protocol \w+ (orr_\w+)", re.MULTILINE)
_TIME = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2} [0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]+)?")
_QUARTER_HOUR = 900
_MILLISECOND = 0.001


@dataclass(frozen=True)
class File:
    text: str
    changed: str
    """When its inode last changed, which no copy or rename can set back."""

    @property
    def stamp(self) -> str | None:
        return found[1] if (found := _STAMP.search(self.text)) else None

    @property
    def body(self) -> str:
        return unstamped(self.text)

    @property
    def intact(self) -> bool:
        return self.text == stamped(self.body)

    @property
    def time(self) -> float:
        return seconds(self.changed)


class Commit(NamedTuple):
    """What a commit leaves on the router for whichever connection confirms it."""

    id: str
    replaces: dict[str, str]
    """For each file that it changes, `File.changed` of the one on disk, if there is one."""
    removes: list[str]


@dataclass(frozen=True)
class Look:
    """The files and the daemon at one moment."""

    file: File
    """orr's own file; an empty one if there is none."""
    installed: File | None
    """A copy of what was last confirmed."""
    pending: File | None
    """What was last committed, if it has not been confirmed."""
    options: Mapping[str, str]
    """The operator's files of session options, by name."""
    stamp: str | None
    """That of the config which BIRD runs."""
    loaded: float | None
    """When BIRD read that config; none if the operator's time format hides it."""
    facts: list[str]
    unconfirmed: Commit | None
    """The commit that BIRD runs, if orr has not confirmed it."""
    timer: bool
    queued: bool
    protocols: Mapping[str, str | None]
    """Those that are not down, each with its neighbour's address if it has one."""

    @property
    def waiting(self) -> File | None:
        """The commit that BIRD runs and will undo."""
        runs = (
            self.pending and (self.stamp or self.unconfirmed) and self.pending.stamp == self.stamp
        )
        return self.pending if self.timer and runs else None

    def owned(self) -> str:
        """The text in force. Whatever was changed behind it is told in added statements."""
        text, settled = self._in_force()
        sharing = Counter(filter(None, self.protocols.values()))
        declared = _DECLARED.findall(text)
        overridden = [name for name in declared if sharing[self.protocols.get(name) or ""] > 1]
        overridden += [name for name, each in self.options.items() if text and _overrides(each)]
        notes = {
            "orr_file_not_in_force": "" if settled else digest(self.file.text),
            "orr_not_running": " ".join(name for name in declared if name not in self.protocols),
            "orr_overridden": re.sub(r"[^\w .:-]", "?", " ".join(overridden)),
        }
        lines = "".join(f'define {name} = "{note}";\n' for name, note in notes.items() if note)
        return f"{without_notes(text).rstrip()}\n{lines}".lstrip() if lines else text

    def stopped(self, text: str) -> list[str]:
        """orr's pipes in this file that BIRD does not run."""
        pipes = re.findall(r"^[ \t]*protocol pipe (orr_\w+)", text, re.MULTILINE)
        return [name for name in pipes if name not in self.protocols]

    def is_newer(self, time: float) -> bool:
        """Whether this is known to be after BIRD read its config."""
        return self.loaded is not None and time > self.loaded + _MILLISECOND

    def _in_force(self) -> tuple[str, bool]:
        """The text that BIRD runs, and whether the file on disk is as it should be."""
        file = self.file
        if waiting := self.waiting:
            return waiting.body, waiting.intact and file.time <= waiting.time
        if file.stamp == self.stamp and (not file.text or self._file_was_read()):
            return file.body, True
        for known in (self.installed, self.pending):
            if known and self.stamp and known.stamp == self.stamp:
                return known.body, False
        if self.stamp is None and not any(name.startswith("orr_bgp") for name in self.protocols):
            return "", not statements(file.text)
        return file.body, False

    def _file_was_read(self) -> bool:
        """It is as orr installed it, or it has not changed since BIRD last read its config."""
        file, installed = self.file, self.installed
        if installed and installed.text == file.text and file.time <= installed.time:
            return True
        return self.loaded is not None and not self.is_newer(file.time)


def seconds(time: str) -> float:
    """Of a time as `stat` prints it."""
    return datetime.fromisoformat(re.sub(" (?=[+-])", "", time)).timestamp() if time else 0


def stamped(config: str) -> str:
    return config and f'{config}define orr_stamp = "{digest(config)}";\n'


def unstamped(text: str) -> str:
    return _STAMP.sub("", text)


def without_notes(text: str) -> str:
    return _NOTE.sub("", text)


def load_time(status: str, now: int) -> float | None:
    """`show status` has local times without a zone, so its clock is held against the host's."""
    times = [
        datetime.fromisoformat(found[0]).replace(tzinfo=UTC).timestamp()
        for line in status.splitlines()
        if line.startswith(("Current server time", "Last reconfiguration"))
        and (found := _TIME.search(line))
    ]
    if len(times) != 2:
        return None
    return times[1] - round((times[0] - now) / _QUARTER_HOUR) * _QUARTER_HOUR


def facts(status: str, interfaces: str) -> list[str]:
    """From `show status` and `show interfaces`."""
    found = [f"release {each}" for each in re.findall(r"BIRD v?([0-9]+(?:\.[0-9]+)+)", status)]
    found += (f"router-id {each}" for each in re.findall(r"Router ID is (\S+)", status))
    for block in sorted(re.split(r"\n(?=\S)", interfaces)):
        if addresses := re.findall(r"\s(\S+/[0-9]+) \([^)]*scope (?:site|org|univ)", block):
            found.append(" ".join(("interface", block.split()[0], *addresses)))
    return found


def running_protocols(output: str) -> dict[str, str | None]:
    """From `show protocols all`."""
    running = {}
    for block in re.split(r"\n(?=\S)", output)[1:]:
        name, _, _, state = [*block.split(maxsplit=4), "", "", ""][:4]
        neighbor = None if "\n  VRF:" in block else re.search(r"\n +Neighbor address: (\S+)", block)
        if state != "down":
            running[name] = neighbor[1] if neighbor else None
    return running


def _overrides(options: str) -> bool:
    try:
        return not all(map(is_transport, parse(options)))
    except UncheckedError:
        return True


def digest(text: str) -> str:
    return sha256(text.encode(errors="surrogateescape")).hexdigest()[:20]
