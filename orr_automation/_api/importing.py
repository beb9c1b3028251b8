"""An intent from a network that already runs."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from textwrap import dedent
from typing import TYPE_CHECKING
from urllib.parse import unquote

from orr_automation._analysis import linkstate
from orr_automation._analysis.checks.coverage import NOTHING_CHECKED
from orr_automation._analysis.importing import INCOMPLETE, Source, differences, reconstruct
from orr_automation._analysis.validation.comparison import NOT_COLLECTED
from orr_automation._api.analyse import deploy
from orr_automation._api.load import load_intent
from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.errors import InputError, Problem, UncheckedError
from orr_automation._model.files import write_text
from orr_automation._model.findings import Finding, Result, settle
from orr_automation._model.platforms import platform_names
from orr_automation._model.progress import Progress, silent
from orr_automation._model.wording import listing
from orr_automation._platforms import platform_named
from orr_automation._readers.terminal import read_terminal_log
from orr_automation._reports.intent_text import intent_text

if TYPE_CHECKING:
    from nornir.core import Nornir

_BGP_CONFIG = re.compile(
    r"^[ \t]*(router bgp \S|(protocol|template) bgp\b|bgp \{|(set|/configure) [^\n]* bgp )",
    re.MULTILINE,
)
"""Tells, on any platform, that a log with an IGP database holds a config too."""
_HOSTNAME = re.compile(r"^(?:hostname|set system host-name) (\S+)$", re.MULTILINE)


def import_intent(
    out: Path | str,
    *,
    nornir: "Nornir | None" = None,
    files: Iterable[Path | str] = (),
    platform: str | None = None,
    topology: Path | str | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Result:
    """Write an intent from live routers, from saved configs and IGP databases, or from both.

    A saved config is named after its router. Its platform is a word of its file name or its
    folder, as in `rr1.junos.conf` or `junos/rr1.conf`, or else `platform`. `topology` is a file to
    refer to in place of a database's links. The findings list what is not in the intent.
    """
    out = Path(out)
    if out.exists() and not overwrite:
        raise InputError(Problem("the file exists", str(out), hint="--force replaces it"))
    if topology is not None and not Path(topology).is_file():
        raise InputError(Problem("there is no such topology file", str(topology)))
    sources, databases = _read_files(files, platform)
    findings: list[Finding] = []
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
    data, left_out = reconstruct(sources, databases)
    if topology is not None:
        igp = data.setdefault("igp", {})
        igp.pop("links", None)
        igp["topology"] = {"file": os.path.relpath(topology, out.parent)}
    findings += left_out
    write_text(out, intent_text(data, findings))
    findings += _read_back(out, sources, has_igp="igp" in data)
    summary = {"configs": len(sources), "links": len(data.get("igp", {}).get("links", ()))}
    summary |= {key: len(data.get(key, ())) for key in ("routers", "clusters", "groups")}
    return Result(
        command="import", summary={**summary, "written": str(out)}, findings=settle(findings)
    )


def _read_back(out: Path, sources: dict[str, Source], has_igp: bool) -> Iterator[Finding]:
    try:
        yield from differences(deploy(load_intent(out)).design, sources)
    except InputError as error:
        lack = "" if has_igp else ": it needs an IGP database, or --topology"
        lines = [str(problem).replace("\n ", ";") for problem in error.problems]
        yield INCOMPLETE(f"{out} does not load yet{lack}", details=lines[: 10 if has_igp else 1])


def _read_files(
    given: Iterable[Path | str], platform: str | None
) -> tuple[dict[str, Source], list[LinkStateDatabase]]:
    sources: dict[str, Source] = {}
    databases: list[LinkStateDatabase] = []
    problems: list[Problem] = []
    for path in (each for named in map(Path, given) for each in _files(named)):
        try:
            name, source, found = _read_file(path, platform)
        except InputError as error:
            problems += error.problems
            continue
        databases += found
        if source and sources.setdefault(name, source) is not source:
            problems.append(Problem(f"a second config for {name}", str(path), hint="rename one"))
    if problems:
        raise InputError(problems)
    return sources, databases


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = (each for each in path.rglob("*") if each.is_file())
    return sorted(f for f in found if not any(p[0] == "." for p in f.relative_to(path).parts))


def _read_file(
    path: Path, given: str | None
) -> tuple[str, Source | None, tuple[LinkStateDatabase, ...]]:
    """The router's name, its config and its databases. One terminal log may hold both."""
    text = read_terminal_log(path)
    if _BGP_CONFIG.search(text):
        text = dedent(text)  # as pasted from a page or a ticket
    router, name = _router_and_platform(path, given)
    if len(hostnames := sorted(set(_HOSTNAME.findall(text)))) > 1:
        hint = "give each router a file of its own"
        raise InputError(Problem(f"it holds configs of {listing(hostnames)}", str(path), hint=hint))
    platform = platform_named(name)
    fault = f"neither a BGP config nor an IGP database of {platform.title}"
    try:
        databases = platform.read_link_state(text)
        linkstate.discover(databases)  # here, a damaged one can still be blamed on its file
        if databases and not _BGP_CONFIG.search(text):
            return router, None, databases
        if databases:
            fault = "the BGP config beside its IGP database needs a whole file of its own"
        return router, Source(name, platform.read_config(text)), databases
    except UncheckedError as error:
        raise InputError(Problem(f"{fault}: {error}", str(path))) from error


def _router_and_platform(path: Path, given: str | None) -> tuple[str, str]:
    words = re.sub(r"\.(gz|bz2|xz)$", "", path.name).split(".")
    folded = [word.lower() for word in (*words[1:], path.absolute().parent.name, given or "")]
    name = next((word for word in folded if word in platform_names()), None)
    if name is None:
        hint = f"name it like rr1.junos.conf, or give --platform: {listing(platform_names(), 9)}"
        raise InputError(Problem("its platform is not known", str(path), hint=hint))
    # The name ends before the platform, or else before the extension.
    end = min(folded.index(name) + 1, len(words) - 1)
    router = unquote(".".join(words[:end]) or words[0]).strip()
    if not (router and router.isprintable()):
        raise InputError(Problem("its name cannot be a router's", str(path), hint="rename it"))
    return router, name
