"""A table of traffic volumes by router and prefix."""

from collections import defaultdict
from pathlib import Path

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.intent import Intent
from orr_automation._model.routes import RouteTable
from orr_automation._model.traffic import Demand, Traffic
from orr_automation._readers import kinds, limits
from orr_automation._readers import table as csv
from orr_automation._readers.problems import refuse
from orr_automation._readers.routes.cells import parse_prefix
from orr_automation._readers.scalars import Names, is_blank, quantity
from orr_automation._readers.workbook import source_of, table_text

LAYOUT = csv.Layout(
    {"router": ("at", "client"), "prefix": ("network",), "traffic": ("volume", "weight")},
    required=("traffic",),
)


def read_traffic(path: Path, intent: Intent, routes: RouteTable) -> Traffic:
    with kinds.expecting(path, kinds.TRAFFIC.title, kinds.TRAFFIC, kinds.WORKBOOK):
        source = source_of(path, limits.TEXT_BYTES)
        text = table_text(source, LAYOUT)
        return Traffic(len(routes), _demands(text, source.name, Names(intent.routers), routes))


def _demands(text: str, file: str, names: Names, routes: RouteTable) -> list[Demand]:
    header = csv.find_header(text, file, LAYOUT)
    if header is None:
        raise InputError(Problem("no header row", file, hint="start with router,prefix,traffic"))
    problems = list(csv.header_problems(header, LAYOUT))
    demands: list[Demand] = []
    indexes = defaultdict(list)  # a VPN prefix is there once for each distinguisher
    for index, prefix in enumerate(routes.prefixes):
        indexes[prefix].append(index)
    lines, columns = csv.columns(csv.after_header(text, header), header.line + 1, header, problems)
    for line, *row in zip(lines, *columns, strict=True):
        cells = {name: row[column].strip() for name, column in header.columns.items()}
        try:
            demands += _row(cells, names, indexes)
        except ValueError as error:
            problems.append(Problem(error.args[0], file, line, error.args[1]))
    if not problems and not any(volume for *_, volume in demands):
        problems.append(Problem("there is no traffic in it", file))
    refuse(problems)
    return demands


def _row(cells: dict[str, str], names: Names, indexes: dict[str, list[int]]) -> list[Demand]:
    router, prefix = cells.get("router", ""), cells.get("prefix", "")
    name = names.find(router) or (None if is_blank(router) else names.parse(router))
    found = (None,) if is_blank(prefix) else indexes.get(parse_prefix(prefix))
    if not found:
        raise ValueError(f"the routes do not hold {prefix}", "remove the row")
    return [(name, index, quantity(cells["traffic"])) for index in found]
