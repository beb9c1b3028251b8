"""LSPs as IOS, IOS XR and EOS print them. Each one's template yields the same kinds of line."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._platforms.common.link_state.isis import Lsp, Reachability, isis_database
from orr_automation._platforms.text import parse_lines, sections

_AT_MARGIN = r"LSPID|Total |(?:[HU] +)*\S+\.[0-9a-fA-F]{2}-[0-9a-fA-F]{2}"
_NO_LIFETIME = re.compile(r"(?:\* ?)?\w+ \w+ (?:0\b|\()")
_ON_COSTS = re.compile(r"metric|neighbor|reachability|overload", re.IGNORECASE)
_LEAKED = re.compile(r"Interarea|InAr|Down", re.IGNORECASE)


@dataclass
class _Level:
    number: int
    lsps: list[Lsp] = field(default_factory=list)
    total: int | None = None
    """How many LSPs the router says that it printed."""


def read(output: str, template: str, heading: str, has_totals: bool) -> Iterator[LinkStateDatabase]:
    """One database for each instance of the default VRF."""
    if not re.search(heading, output):
        return
    text = sections(output, f"{heading}|^IS-IS Instance:|^Tag ", _AT_MARGIN)
    for instance, levels in _levels(text, template).items():
        for level in levels.values():
            if has_totals and len(level.lsps) != level.total:
                raise ValueError(f"level {level.number} lacks LSPs")
        # A heading alone is where the output was cut off.
        lsps = (lsp for level in levels.values() for lsp in level.lsps)
        shown = [lsp for lsp in lsps if lsp != Lsp(lsp.level, lsp.id, lsp.fragment)]
        yield isis_database(_by_hostname(shown), instance)


def _levels(text: str, template: str) -> dict[str, dict[int, _Level]]:
    levels: dict[str, dict[int, _Level]] = defaultdict(dict)
    instance = {"instance": "", "vrf": "default"}
    level, lsp, tlvs = _Level(0), Lsp(0, "", 0), None
    indents = [len(line) - len(line.lstrip()) for line in text.split("\n") if line.split()]
    lines = parse_lines(template, text, strict=False)
    for indent, (kind, fields) in zip(indents, lines, strict=True):
        tlvs = None if kind == "lsp" else indent if tlvs is None else tlvs
        if kind == "instance":
            instance = fields
        elif kind == "level":
            level = _Level(2 if "2" in fields["level"] else 1)
            if instance["vrf"] == "default":
                levels[fields.get("instance", instance["instance"])][level.number] = level
        elif kind == "total":
            level.total = int(fields["count"])
        elif kind == "damaged":  # its links would go to the LSP before it
            raise ValueError(f"an LSP is not understood: {fields['text']!r}")
        elif kind == "lsp":
            name, flags = fields["lsp"], fields["flags"]
            purged = bool(_NO_LIFETIME.match(flags))
            overload = flags.endswith("/1") or "Overload" in flags
            level.lsps.append(lsp := Lsp(level.number, name[:-3], int(name[-2:], 16), purged))
            lsp.overload = overload
        elif kind != "unknown" or indent <= (tlvs or 0):  # a sub-TLV has no say in shortest paths
            _add(lsp, kind, fields)
    return levels


def _add(lsp: Lsp, kind: str, fields: dict[str, Any]) -> None:
    label = fields.get("label", "")
    if kind in ("neighbor", "neighbor6"):
        ipv4 = lsp.narrow_neighbors if label == "IS" else lsp.neighbors
        links = ipv4 if kind == "neighbor" else lsp.ipv6_neighbors
        links.append((fields["neighbor"], int(fields["metric"])))
    elif kind == "prefix":
        external, down = bool(re.search(r"Ext(?!ended)", label)), bool(_LEAKED.search(label))
        lsp.prefixes.append(Reachability(fields["prefix"], int(fields["metric"]), external, down))
    elif kind == "area":
        lsp.areas += fields["area"].split()
    elif kind == "address":
        lsp.addresses.append(fields["address"])
    elif kind in ("hostname", "router_id"):
        setattr(lsp, kind, fields[kind])
    elif kind == "unknown" and _ON_COSTS.search(fields["text"]):
        lsp.unknown.append(fields["text"])


def _by_hostname(lsps: Sequence[Lsp]) -> Iterator[Lsp]:
    """IOS may cut a hostname short in an LSP's ID, and not where it names a neighbour."""
    cut = {lsp.hostname: lsp.id[:-3] for lsp in lsps if lsp.hostname}

    def known(links: list[tuple[str, int]]) -> list[tuple[str, int]]:
        return [(cut.get(far[:-3], far[:-3]) + far[-3:], metric) for far, metric in links]

    for lsp in lsps:
        yield replace(
            lsp,
            neighbors=known(lsp.neighbors),
            narrow_neighbors=known(lsp.narrow_neighbors),
            ipv6_neighbors=known(lsp.ipv6_neighbors),
        )
