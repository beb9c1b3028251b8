"""Tells the formats of routes apart by their content."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.intent import Intent
from orr_automation._model.routes import Mispredicted, RouteTable
from orr_automation._model.saved_table import TableParser
from orr_automation._model.snapshot import Snapshot
from orr_automation._model.snapshot_file import PARQUET
from orr_automation._model.wording import counted, listing
from orr_automation._readers import kinds, limits
from orr_automation._readers.routes.cells import ROUTES
from orr_automation._readers.routes.dump import Dump
from orr_automation._readers.routes.entries import own_asns
from orr_automation._readers.routes.from_csv import parse_csv, read_csv
from orr_automation._readers.routes.paths import Paths, joined, table_of
from orr_automation._readers.scalars import Names
from orr_automation._readers.source import Source
from orr_automation._readers.table import find_header
from orr_automation._readers.text import preview, text_of
from orr_automation._readers.workbook import is_workbook, source_of, table_text

_SNAPSHOT = re.compile(r'\s*\{(\s*"version"\s*:[^,]*,)?\s*"(taken|routers|failures|prefixes)"')
_YAML = re.compile(r"""^\s*(---|- |[\[{]|["']?[\w-]+["']? *:(\s|$))""", re.MULTILINE)
_KINDS = (
    kinds.ROUTES,
    kinds.WORKBOOK,
    kinds.MRT,
    kinds.BMP,
    kinds.BGPDUMP,
    kinds.TABLE,
    kinds.SNAPSHOT,
)


class Reading(NamedTuple):
    """How to read. The two functions come from layers that readers do not import."""

    allow_truncated: bool
    parse_table: TableParser
    test_snapshot: Callable[[Snapshot], Mispredicted | None]


def read_routes(
    files: Sequence[Path | str],
    intent: Intent,
    reading: Reading,
) -> RouteTable:
    """Each of the files may be `ROUTER=FILE`."""
    if not files:
        raise InputError(Problem("no file of routes is given"))
    parts: list[Paths] = []
    wrong: list[Mispredicted] = []
    for file in files:
        router, path = whose(file, intent)
        with kinds.expecting(path, "routes", *_KINDS):
            source = source_of(path, limits.TABLE_BYTES)
            found = _read(source, intent, router, reading)
        if isinstance(found, RouteTable) and len(files) == 1:
            return found
        wrong += found.mispredicted if isinstance(found, RouteTable) else ()
        parts.append(Paths.of(found) if isinstance(found, RouteTable) else found)
        if len(files) > 1:
            parts[-1].omissions[:] = (f"{path}: {omission}" for omission in parts[-1].omissions)
        if sum(map(len, parts)) > limits.PATHS:
            raise InputError(Problem(f"more than {limits.PATHS:,} paths in all", str(path)))
    return replace(table_of(joined(parts)), mispredicted=tuple(wrong))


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
    source: Source, intent: Intent, router: str | None, reading: Reading
) -> Paths | RouteTable:
    header = find_header(start := preview(source), source.name, ROUTES)
    # Looking for every other kind takes longer than reading a small table.
    if not (header and header.line == 1) and (dump := _dump(source, intent, reading)):
        from orr_automation._readers.routes.placing import placed

        return placed(dump, source.name, intent, router)
    if is_workbook(source):
        text = table_text(source, ROUTES)
        return parse_csv(iter([text]), source.name, intent, router)
    if source.head.startswith(PARQUET) or _SNAPSHOT.match(start):
        if router:
            raise source.error("a snapshot names its routers itself", "give it without a name")
        return _from_snapshot(source, intent, reading)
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


def _dump(source: Source, intent: Intent, reading: Reading) -> Dump | None:
    """What routers held, if the file is one of their tables."""
    found, allow_truncated = kinds.kinds_of(source), reading.allow_truncated
    kind = found[0] if found else None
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
    if kinds.TABLE in found and {kinds.ROUTES, kinds.SNAPSHOT}.isdisjoint(found):
        from orr_automation._readers.routes.from_saved import read_saved

        return read_saved(source, intent, reading.parse_table)
    return None


def _from_snapshot(source: Source, intent: Intent, reading: Reading) -> RouteTable:
    from orr_automation._model.observed import routes_table
    from orr_automation._model.roles import bgp_routers
    from orr_automation._readers.snapshot import snapshot_from

    snapshot = snapshot_from(source)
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
    wrong = tuple(filter(None, [reading.test_snapshot(snapshot)]))
    return replace(routes_table(snapshot, intent), omissions=tuple(omissions), mispredicted=wrong)
