"""Tells the formats of routes apart by their content."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.intent import Intent
from orr_automation._model.routes import Route, RouteTable
from orr_automation._model.wording import counted, listing
from orr_automation._readers import kinds, limits
from orr_automation._readers.routes.cells import ROUTES
from orr_automation._readers.routes.collector import Collector
from orr_automation._readers.routes.dump import Dump
from orr_automation._readers.routes.entries import own_asns
from orr_automation._readers.routes.from_csv import parse_csv, read_csv
from orr_automation._readers.routes.paths import Paths, joined, table_of
from orr_automation._readers.scalars import Names
from orr_automation._readers.source import Source
from orr_automation._readers.table import find_header
from orr_automation._readers.text import preview, text_of
from orr_automation._readers.tree import Place
from orr_automation._readers.workbook import is_workbook, source_of, table_text

_SNAPSHOT = re.compile(r'\s*\{(\s*"version"\s*:[^,]*,)?\s*"(taken|routers|failures|prefixes)"')
_YAML = re.compile(r"""^\s*(---|- |[\[{]|["']?[\w-]+["']? *:(\s|$))""", re.MULTILINE)
_KINDS = (kinds.ROUTES, kinds.WORKBOOK, kinds.MRT, kinds.BMP, kinds.BGPDUMP, kinds.SNAPSHOT)


def read_routes(
    files: Sequence[Path | str], intent: Intent, allow_truncated: bool = False
) -> RouteTable:
    """Each of the files may be `ROUTER=FILE`."""
    if not files:
        raise InputError(Problem("no file of routes is given"))
    parts: list[Paths] = []
    for file in files:
        router, path = whose(file, intent)
        with kinds.expecting(path, "routes", *_KINDS):
            found = _read(source_of(path, limits.TABLE_BYTES), intent, router, allow_truncated)
        if isinstance(found, RouteTable) and len(files) == 1:
            return found
        parts.append(Paths.of(found) if isinstance(found, RouteTable) else found)
        if len(files) > 1:
            parts[-1].omissions[:] = (f"{path}: {omission}" for omission in parts[-1].omissions)
        if sum(map(len, parts)) > limits.PATHS:
            raise InputError(Problem(f"more than {limits.PATHS:,} paths in all", str(path)))
    return table_of(joined(parts))


def whose(file: Path | str, intent: Intent) -> tuple[str | None, Path]:
    """The router and the file of `ROUTER=FILE`, unless a file has that very name."""
    name, equals, rest = str(file).partition("=")
    if not (equals and rest) or os.path.lexists(file):
        return None, Path(file)
    try:
        router = Names(intent.routers).parse(name)
    except ValueError as error:
        if os.path.lexists(rest.partition("#")[0]):
            raise InputError(Problem(error.args[0], rest, hint=error.args[1])) from error
        return None, Path(file)
    if not intent.routers[router].bgp:
        raise InputError(Problem(f"{router} runs no BGP", rest, hint="name another router"))
    return router, Path(os.path.expanduser(rest))  # noqa: PTH111 (Path raises on an unknown user)


def _read(
    source: Source, intent: Intent, router: str | None, allow_truncated: bool
) -> Paths | RouteTable:
    found = kinds.kinds_of(source)
    if dump := _dump(source, found[0] if found else None, intent, allow_truncated):
        from orr_automation._readers.routes.placing import placed

        return placed(dump, source.name, intent, router)
    if is_workbook(source):
        text = table_text(source, ROUTES)
        return parse_csv(iter([text]), source.name, intent, router)
    start = preview(source)
    if _SNAPSHOT.match(start):
        if router:
            raise source.error("a snapshot names its routers itself", "give it without a name")
        source.limit = limits.DOCUMENT_BYTES
        return _from_snapshot(text_of(source), source.name, intent)
    if find_header(start, source.name, ROUTES, least=2):
        return read_csv(source, intent, router)
    if _YAML.search(start):
        from orr_automation._readers.routes.from_yaml import parse_yaml

        source.limit = limits.TEXT_BYTES
        return parse_yaml(text_of(source), source.name, intent, router)
    if not start.strip():
        text_of(source)  # says so if it is a compressed file that breaks off
        raise source.error("the file is empty")
    hint = "a CSV of routes starts with the header prefix,at,as_path"
    raise source.error("not routes in any format that orr reads", hint, 1)


def _dump(
    source: Source, kind: kinds.Kind | None, intent: Intent, allow_truncated: bool
) -> Dump | None:
    """What routers held, from the formats that collectors write."""
    if kind == kinds.MRT:
        from orr_automation._readers.mrt.reading import read_mrt

        return read_mrt(source, allow_truncated)
    if kind == kinds.BMP:
        from orr_automation._readers.bmp import read_feed
        from orr_automation._readers.routes.from_bmp import dump_of_feed

        return dump_of_feed(read_feed(source, own_asns(intent), allow_truncated), intent)
    if kind == kinds.BGPDUMP:
        from orr_automation._readers.routes.from_bgpdump import read_bgpdump

        return read_bgpdump(source, own_asns(intent), allow_truncated)
    return None


def _from_snapshot(text: str, file: str, intent: Intent) -> RouteTable:
    from orr_automation._model.observed import external_routes
    from orr_automation._model.roles import bgp_routers
    from orr_automation._readers.snapshot import parse_snapshot

    snapshot = parse_snapshot(text, file)
    routes = external_routes(snapshot, intent)
    collector = Collector(intent, file)
    texts = {
        name: [
            "" if route[index] is None or (name, route[index]) == ("med", 0) else str(route[index])
            for route in routes
        ]
        for index, name in enumerate(Route._fields)
    }
    collector.add(texts, lambda row, name: Place(file))
    omissions = []
    speakers = dict.fromkeys(bgp_routers(intent))
    if unread := [name for name in speakers if name not in snapshot.routers]:
        omissions.append(
            f"The snapshot lacks {listing(unread)}; "
            "of what is heard there, only the paths passed on to other routers are known."
        )
    if others := [name for name in snapshot.routers if name not in speakers]:
        omissions.append(f"Left out: the paths of {listing(others)}, no BGP router of the intent.")
    if snapshot.prefixes is not None:
        omissions.append(f"The snapshot is limited to {counted(len(snapshot.prefixes), 'prefix')}.")
    return replace(table_of(collector.paths()), omissions=tuple(omissions))
