"""An intent from a network that already runs."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from glob import escape
from pathlib import Path
from typing import TYPE_CHECKING

from orr_automation._analysis.checks.coverage import NOTHING_CHECKED
from orr_automation._analysis.importing import INCOMPLETE, NOT_EXPRESSED, Source, reconstruct
from orr_automation._analysis.importing.routers import main_asn
from orr_automation._analysis.validation.comparison import NOT_COLLECTED
from orr_automation._api.analyse import deploy
from orr_automation._api.load import load_intent
from orr_automation._api.saved import read_saved
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.files import write_text
from orr_automation._model.findings import Finding, Result, settle
from orr_automation._model.progress import Progress, silent
from orr_automation._model.wording import counted, listing
from orr_automation._platforms.common.compare import differences
from orr_automation._platforms.common.secrets import without_secrets
from orr_automation._readers.intent.topology import node_names
from orr_automation._reports.intent_text import intent_text

if TYPE_CHECKING:
    from nornir.core import Nornir


def import_intent(
    out: Path | str,
    *,
    nornir: "Nornir | None" = None,
    files: Iterable[Path | str] = (),
    platform: str | None = None,
    topology: Path | str | None = None,
    asn: int | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Result:
    """Write an intent from live routers, from saved configs and IGP databases, or from both.

    A saved config is named after its router, and its content tells its platform. `topology` is a
    file to refer to for the IGP's links. `asn` picks one AS where the configs are of several. The
    findings list what is not in the intent.

    >>> import_intent("imported.yaml", files=["backup"]).summary["routers"]
    5
    """
    out = Path(out)
    if out.exists() and not overwrite:
        raise InputError(Problem("the file exists", str(out), hint="--force replaces it"))
    if topology is not None and not Path(topology).is_file():
        raise InputError(Problem("there is no such topology file", str(topology)))
    saved = read_saved(files, platform)
    sources = {name: Source(each.platform, each.running) for name, each in saved.configs.items()}
    databases, findings = saved.databases, []
    if saved.passed_over:
        message = f"{counted(len(saved.passed_over), 'file')} of no platform that orr reads"
        findings.append(INCOMPLETE(message, details=map(str, saved.passed_over)))
    if nornir is not None:
        from orr_automation._tasks.discovery import discover

        outcome, foreign = discover(nornir, progress)
        sources |= {name: source for name, (source, _) in outcome.values.items()}
        databases += [database for _, found in outcome.values.values() for database in found]
        findings += [NOT_COLLECTED(f"{n}: {why}", [n]) for n, why in outcome.failures.items()]
        if foreign:
            findings.append(INCOMPLETE(f"{listing(foreign)}: not on a platform that orr reads"))
    if not (sources or databases):
        findings.append(NOTHING_CHECKED("no config and no IGP database was read"))
        return Result(command="import", summary={"written": None}, findings=settle(findings))
    sources = {name: _masked(source) for name, source in sources.items()}
    asns = [asn or main_asn(source.running.speaker for source in sources.values())]
    nodes = None if topology is None else node_names(Path(topology), sources, asns)
    data, left_out = reconstruct(sources, databases, asn, nodes)
    if topology is not None:
        igp = data.setdefault("igp", {})
        igp.pop("links", None)
        igp["topology"] = {"file": os.path.relpath(topology, out.parent)}
        if others := sorted((nodes or set()) - data["routers"].keys()):
            igp["topology"]["exclude"] = list(map(escape, others))
    findings += left_out
    write_text(out, intent_text(data, findings))
    if unfaithful := list(_read_back(out, sources)):
        findings += unfaithful
        data.setdefault("unmodelled", []).extend(
            {"router": router, "text": text}
            for finding in unfaithful
            for router in finding.routers
            for text in finding.details
        )
        write_text(
            out, intent_text({key: value for key, value in data.items() if value != []}, findings)
        )
    summary = {"configs": len(sources), "links": len(data.get("igp", {}).get("links", ()))}
    counts = ("routers", "clusters", "groups", "unmodelled")
    summary |= {key: len(data.get(key, ())) for key in counts}
    return Result(
        command="import", summary={**summary, "written": str(out)}, findings=settle(findings)
    )


def _masked(source: Source) -> Source:
    """An IGP statement that is not understood goes into the intent, and may hold a key."""
    igps = tuple(
        replace(igp, not_understood=tuple(map(without_secrets, igp.not_understood)))
        for igp in source.running.igps
    )
    return replace(source, running=replace(source.running, igps=igps))


def _read_back(out: Path, sources: Mapping[str, Source]) -> Iterator[Finding]:
    """Hold what the new intent would configure against what was read."""
    try:
        deployment = deploy(load_intent(out))
    except InputError as error:
        lines = [str(problem).replace("\n ", ";") for problem in error.problems]
        found = INCOMPLETE(f"{out} does not load yet", details=lines[:10])
        yield found.model_copy(update={"unchecked": True})
        return
    for each in deployment.refused:
        yield NOT_EXPRESSED("orr could not configure this", each.routers, details=[each.message])
    for name, target in deployment.targets.items():
        if lines := list(map(str, differences(sources[name].running.speaker, target))):
            message = (
                f"{name}: the intent differs from its config in {counted(len(lines), 'place')}"
            )
            yield NOT_EXPRESSED(message, [name], details=lines)
