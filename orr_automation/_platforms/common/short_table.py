"""The table with one row for each path, as FRR, IOS, IOS XR and EOS print it."""

import re
from collections.abc import Iterator
from ipaddress import ip_address, ip_network

from orr_automation._model.saved_table import SavedTable
from orr_automation._model.snapshot import HeldPath
from orr_automation._platforms.common.saved_tables import ORIGINS, as_path, router_id

_HEADER = re.compile(r"^ *Network +Next Hop +Metric +(AIGP +)?LocPre?f +Weight +Path", re.MULTILINE)
_SECTION = re.compile(
    r" *(?:(?:For address family|Address Family): (?P<family>.*)"
    r"|(?:BGP routing table information for |BGP )?VRF:? (?P<vrf>[^\s,]+).*"
    r"|(?P<vpn>Route Distinguisher):.*)"
)
_FLAGS = re.compile(r"[ *>=#%?A-Za-z]*")
_ROW_END = re.compile(r"[-\d})] +[ie?]( +Or-ID: .*)?$")
_TAIL = re.compile(r"(.*?) ?([ie?])(?: +Or-ID: (\S+).*)?")
_TOTALS = {
    "BGP main routing table version": r"^Processed \d+ prefixes, (\d+) paths",
    ", vrf id": r"^Displayed +(\d+) routes",
}
"""By what marks IOS XR and FRR, the footer with the least number of rows."""


def read(text: str) -> SavedTable | None:
    if not (header := _HEADER.search(text)):
        return None
    if "Total number of prefixes" in text:
        raise ValueError("it shows one neighbour's routes, and not the table")
    paths, left_out, rows, prefix = [], [], 0, ""
    for number, other, head, row in _rows(text):
        rows += 1
        try:
            prefix, path = _path(row, head, prefix) if not other else (prefix, None)
        except (ValueError, IndexError, KeyError) as error:
            raise ValueError(f"line {number} is not a whole row") from error
        paths += [path] if path else []
        left_out += [other] if other else []
    for mark, footer in _TOTALS.items():
        totals = re.findall(footer, text, re.MULTILINE)
        if mark in text and (not totals or sum(map(int, totals)) > rows):
            raise ValueError("it breaks off before its last line, which counts the paths")
    return SavedTable(
        paths,
        None if left_out else router_id(text),
        shows_sides="LocPrf" in header[0],
        shows_communities=False,
        left_out=tuple(dict.fromkeys(left_out)),
    )


def _rows(text: str) -> Iterator[tuple[int, str | None, str, list[str]]]:
    """Each row's line number, its table if that is not the main one, its header and its lines."""
    header = ""
    lines: list[str] = []
    section: dict[str, str | None] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if _HEADER.match(line):
            header = line
        elif found := _SECTION.fullmatch(line):
            section["vpn"] = None
            section |= {key: value for key, value in found.groupdict().items() if value}
            header = header if found["vpn"] else ""
        elif not line.strip() and not lines:
            header = header if section.get("vpn") else ""
        elif header and not re.match("Processed|Displayed", line):
            lines.append(line)
            if _ROW_END.search(line):
                yield number, _other_table(section), header, lines
                lines = []
            elif _other_table(section) and len(lines) > 2:  # FRR's VPN rows have more lines
                lines = []
    if lines and not _other_table(section):
        raise ValueError("its last row breaks off")


def _other_table(section: dict[str, str | None]) -> str | None:
    family, vrf = section.get("family") or "IPv4 Unicast", section.get("vrf") or "default"
    if section.get("vpn"):
        return "the VPN table, which shows no route targets"
    if not re.fullmatch(r"IPv[46] Unicast", family):
        return family
    return None if vrf == "default" else f"VRF {vrf}"


def _path(lines: list[str], header: str, prefix: str) -> tuple[str, HeldPath]:
    """A long prefix or next hop pushes the rest of its row to another line."""
    if len(lines) > 3:
        raise ValueError
    start, hop_column = header.index("Network"), header.index("Next Hop")
    flags = lines[0][:start]
    if not _FLAGS.fullmatch(flags):
        raise ValueError
    cells = [cell for line in lines for cell in re.finditer(r"\S+", " " * start + line[start:])]
    if cells[0].start() < hop_column - 1:
        prefix = _classful(cells.pop(0)[0])
    written = cells.pop(0)[0].partition("(")[0]  # FRR may add the host name
    hop = None if written == "-" or ip_address(written).is_unspecified else str(ip_address(written))
    numbers, rest = (_by_position if "LocPrf" in header else _in_order)(cells, header)
    if not (tail := _TAIL.fullmatch(" ".join(rest))) or not prefix:
        raise ValueError
    inside = "i" in flags or tail[1].startswith("(")
    return prefix, HeldPath(
        prefix=prefix,
        next_hop=hop,
        neighbor=None,
        external=hop is None or ("LocPrf" in header and not inside),
        best=">" in flags,
        as_path=as_path(tail[1]),
        med=numbers.get("Metric", 0),
        zero_med=numbers.get("Metric") == 0,
        local_pref=numbers.get("LocPrf", numbers.get("LocPref", 100)),
        origin=ORIGINS[tail[2]],
        originator_id=tail[3],
        valid="*" in flags or "r" in flags,
        weight=numbers["Weight"] if "LocPrf" in header else numbers.get("Weight", 0),
        aigp=numbers.get("AIGP"),
    )


def _by_position(cells: list[re.Match[str]], header: str) -> tuple[dict[str, int], list[str]]:
    """A number that is absent leaves a gap, so only its last column tells what one is."""
    ends = {header.index(name) + len(name): name for name in ("Metric", "LocPrf", "Weight")}
    last = max(ends)
    ends |= {end + 1: name for end, name in ends.items()}  # IOS's rows stand one further right
    numbers = {ends[cell.end()]: int(cell[0]) for cell in cells if cell.start() <= last}
    return numbers, [cell[0] for cell in cells[len(numbers) :]]


def _in_order(cells: list[re.Match[str]], header: str) -> tuple[dict[str, int], list[str]]:
    names, words = header.partition("Path")[0].split()[3:], [cell[0] for cell in cells]
    numbers = {name: int(word) for name, word in zip(names, words, strict=False) if word != "-"}
    return numbers, words[len(names) :]


def _classful(text: str) -> str:
    """IOS leaves out the length that a prefix's class implies."""
    if "/" not in text:
        first = int(text.partition(".")[0])
        text += "/0" if first == 0 else "/8" if first < 128 else "/16" if first < 192 else "/24"
    return str(ip_network(text))
