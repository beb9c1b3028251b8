"""What a file is, told by how it starts, so that one in the wrong place is called by its name."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from orr_automation._model.errors import InputError, Problem
from orr_automation._readers import limits
from orr_automation._readers.mrt import is_mrt
from orr_automation._readers.source import Source
from orr_automation._readers.table import Layout, find_header
from orr_automation._readers.text import preview


class Kind(NamedTuple):
    title: str
    use: str
    """What to do with such a file."""


_AS_ROUTES = "give it as routes: `orr check INTENT --routes FILE`"
_AS_TOPOLOGY = "name it in the intent, as `igp: {topology: FILE}`"
INTENT = Kind("an intent", "give it as the first argument: `orr check FILE`")
ROUTES = Kind("a file of routes", _AS_ROUTES)
MRT = Kind("an MRT dump", _AS_ROUTES)
BMP = Kind("a BMP collector's output", _AS_ROUTES)
BGPDUMP = Kind("bgpdump's output", _AS_ROUTES)
TABLE = Kind("a router's BGP table", "give it as routes: `orr check INTENT --routes ROUTER=FILE`")
SNAPSHOT = Kind("a snapshot", "give it to `orr validate --snapshot FILE`, or as `--routes FILE`")
PLAN = Kind("a plan", "give it to `orr push --plan FILE`")
JOURNAL = Kind("a push's journal", "`orr rollback` reads it where the push left it")
TOPOLOGY = Kind("a topology", _AS_TOPOLOGY)
LAB = Kind("a containerlab or netlab topology", _AS_TOPOLOGY)
TRAFFIC = Kind("a table of traffic", "give it to `orr design --traffic FILE`")
CONFIG = Kind("a router's config", "give it to `orr import FILE`")
DATABASE = Kind("an IGP database", "give it to `orr import`, beside the configs")
INVENTORY = Kind("part of a Nornir inventory", "give its folder to `--inventory`")
WORKBOOK = Kind("a workbook or a ZIP archive", "a sheet can give routes, links or traffic")
_BINARY = {
    rb"PAR1": SNAPSHOT,
    rb"PK\x03\x04": WORKBOOK,
    rb"\x03\0\0[\0-\x10].\x04": Kind("a raw BMP stream", "play it to pmacct, and give its dump"),
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n.{4}\x4d\x3c": Kind(
        "a packet capture", "dump the router's table as MRT, or save its table output"
    ),
    rb"%PDF|\x89PNG|\xff\xd8\xff": Kind("a PDF or a picture", "orr reads only text and data"),
}
_STORED = r'\A\s*\{(\s*"version"\s*:[^,]*,)?\s*"(%s)"'
_SIGNS = (
    (BMP, r'"(bmp_router|peer_ip_src|msg_data|router_hash|router_ip)"\s*:'),
    (BMP, r'\A\s*\{\s*"type"\s*:\s*\d+,\s*"key"\s*:'),
    (BGPDUMP, r"^ *(\d+\|)?(TABLE_DUMP2?|BGP4MP)\w*\|"),
    (SNAPSHOT, _STORED % "taken|failures|prefixes"),
    (PLAN, _STORED % "made"),
    (JOURNAL, _STORED % "started"),
    (Kind("a web page", "download the file itself"), r"(?i)\A\s*<(!doctype )?html"),
    (LAB, r"^topology *: *(#.*)?$|^(nodes|links) *:"),
    (INTENT, r'(?i)^(asn|igp|clusters|routers|policies|unmodelled) *:|"(loopback|igp)"\s*:'),
    (INVENTORY, r"^(inventory|runner) *:|^ +(hostname|connection_options) *:"),
    (CONFIG, r"^[ \t]*(router bgp \S|(protocol|template) bgp\b|bgp \{|(set|/configure) .* bgp )"),
    (
        TABLE,
        r"BGP (routing )?table (version|entry|information)|BGP Router ID:|^[ \t]*BGP\.as_path:",
    ),
    (TABLE, r"^ *Network +Next ?Hop|^Table \w+:$| unicast \[\S+ \d"),
    (
        TABLE,
        r"\d destinations, \d+ routes|route-information",
    ),
    (TABLE, r'"(tableVersion|bgpRouteEntries|local-rib|nexthops)"\s*:|<local-rib'),
    (DATABASE, r"(?i)Link States? \(Area|^ *OSPF database, Area|link.state database|ospf-database"),
    (TOPOLOGY, r"(?i)<graphml|^ *graph\s*\[|^ *NODES +\d+ *$"),
    (ROUTES, r"""^routes *:|[-{,] *["']?as_path["']? *:"""),
)
_HEADERS = (
    (ROUTES, Layout({"prefix": ("network",), "as_path": ("path",)}, ("prefix", "as_path"))),
    (TRAFFIC, Layout({"traffic": ("volume",)}, ("traffic",))),
    (TOPOLOGY, Layout({"a": ("source", "from"), "b": ("target", "to")}, ("a", "b"))),
)


def kinds_of(source: Source) -> list[Kind]:
    """All that it looks like, the likeliest first."""
    if is_mrt(source.head):
        return [MRT]
    if binary := [kind for sign, kind in _BINARY.items() if re.match(sign, source.head, re.DOTALL)]:
        return binary
    start = preview(source).replace("\N{NO-BREAK SPACE}", " ")
    tables = [kind for kind, layout in _HEADERS if find_header(start, source.name, layout)]
    if tables:  # what else has such a header shows in its first lines, and searching takes time
        start = start[:4096]
    return [kind for kind, sign in _SIGNS if re.search(sign, start, re.MULTILINE)] + tables


def misplaced(path: Path, wanted: str, *fitting: Kind) -> Problem | None:
    """What to say of a file that looks like something else, and like none of the `fitting`."""
    with suppress(InputError, OSError):
        found = kinds_of(Source(path, limits.TABLE_BYTES, zipped=True)) if path.is_file() else []
        if found and set(found).isdisjoint(fitting):
            return Problem(f"this is {found[0].title}, not {wanted}", str(path), hint=found[0].use)
    return None


@contextmanager
def expecting(path: Path, wanted: str, *fitting: Kind) -> Iterator[None]:
    """If reading fails because the file is of another kind, say that instead."""
    try:
        yield
    except InputError as error:
        if problem := misplaced(path, wanted, *fitting):
            raise InputError(problem) from error
        raise
