"""What a lab writes for others: the Nornir inventory, the intent as it runs, and its status."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import yaml

from orr_automation._lab.daemons import DAEMONS
from orr_automation._lab.plan import LabPlan
from orr_automation._lab.sandbox import BMP, HOSTS, INTENT, INVENTORY, RECORD, Sandbox
from orr_automation._model.errors import UncheckedError
from orr_automation._model.files import write_text
from orr_automation._model.findings import Code, Result, Section
from orr_automation._model.wording import listing

STOPPED = Code(
    "lab-router-stopped",
    "error",
    "A lab router's daemon does not answer.",
    "Read its log under `routers/` in the lab's directory, then start the lab again.",
)


@dataclass(frozen=True)
class LabRouter:
    """One router of a lab."""

    name: str
    platform: str
    running: bool
    sessions: int
    """BGP sessions configured, those to its feeders included."""
    established: int


@dataclass(frozen=True)
class LabStatus:
    """A running lab."""

    directory: Path
    inventory: Path
    """The Nornir config file."""
    intent: Path
    """The intent with the platforms that really run: the one to push. A lab of configs has none."""
    igp: str
    routers: tuple[LabRouter, ...]
    notes: tuple[str, ...]
    """Where the lab departs from what it was given, a sentence each."""
    bmp: Path | None = None
    """The BMP collector's log, if the lab has one."""


class Started(NamedTuple):
    platform: str
    folder: Path
    programs: list[str]


def write(plan: LabPlan, sandbox: Sandbox) -> None:
    intent = plan.intent.model_dump(mode="json", exclude_defaults=True)
    write_text(sandbox.directory / INTENT, yaml.safe_dump(intent, sort_keys=False))
    routers = {
        name: Started(node.platform, node.folder, DAEMONS[node.platform].programs(plan, node))
        for name, node in plan.nodes.items()
    }
    write_routers(routers, sandbox, plan.igp, plan.notes, bool(plan.bmp))


def write_routers(
    routers: Mapping[str, Started],
    sandbox: Sandbox,
    igp: str,
    notes: Sequence[str],
    bmp: bool = False,
) -> None:
    directory = sandbox.directory
    hosts = {
        name: {
            "platform": node.platform,
            "connection_options": {"napalm": {"extras": {"optional_args": options}}},
        }
        for name, node in routers.items()
        for options in [DAEMONS[node.platform].options(sandbox, node.folder)]
    }
    # The lab has no groups or defaults, and must not pick up those of the working directory.
    files = {"host_file": HOSTS, "group_file": "lab-groups", "defaults_file": "lab-defaults"}
    options = {key: str(directory / name) for key, name in files.items()}
    config = {
        "inventory": {"plugin": "SimpleInventory", "options": options},
        "logging": {"enabled": False},
    }
    for name, data in ((HOSTS, hosts), (INVENTORY, config)):
        write_text(directory / name, yaml.safe_dump(data, sort_keys=False))
    listed = {name: (r.platform, str(r.folder), *r.programs) for name, r in routers.items()}
    record = {"version": 1, "igp": igp, "notes": notes, "routers": listed, "bmp": bmp}
    write_text(directory / RECORD, json.dumps(record))


def status(sandbox: Sandbox) -> LabStatus:
    directory = sandbox.directory
    try:
        record = json.loads((directory / RECORD).read_bytes())
    except (OSError, ValueError) as error:
        raise UncheckedError(f"the lab in {directory} is still starting, or is damaged") from error
    routers = []
    for name, (platform, folder, *programs) in record["routers"].items():
        answer = DAEMONS[platform].sessions(sandbox, Path(folder), programs)
        up = [session.established for session in answer or ()]
        routers.append(LabRouter(name, platform, answer is not None, len(up), sum(up)))
    files = directory / INVENTORY, directory / INTENT
    bmp = directory / BMP if record.get("bmp") else None
    return LabStatus(directory, *files, record["igp"], tuple(routers), tuple(record["notes"]), bmp)


def verdict(lab: LabStatus) -> Result:
    stopped = [router.name for router in lab.routers if not router.running]
    rows = tuple((r.name, r.platform, r.sessions, r.established) for r in lab.routers if r.running)
    columns = "router", "platform", "sessions", "established"
    return Result(
        command="lab status",
        summary={"routers": len(lab.routers), "igp": lab.igp, "inventory": str(lab.inventory)},
        findings=(STOPPED(f"No answer from {listing(stopped)}", stopped),) if stopped else (),
        sections=(
            Section(title="Routers", columns=columns, rows=rows),
            *(Section(title=note) for note in lab.notes),
        ),
    )
