"""The IS-IS database, from its text: the JSON of FRR 8.4 keeps one neighbour of each LSP."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common.failures import reading
from orr_automation._platforms.common.link_state.isis import Lsp, Reachability, isis_database

DAEMON = "isisd"
COMMANDS = ("show isis hostname", "show isis database detail")

_NAME_WIDTH = 14
_SYSTEM = r"[0-9a-f]{4}\.[0-9a-f]{4}\.[0-9a-f]{4}"
_HOSTNAME = re.compile(rf"^ *[12*] +({_SYSTEM}) +(\S+) *$", re.MULTILINE)
_INSTANCE = re.compile(r"^Area (\S+): *$", re.MULTILINE)
_LEVEL = re.compile(r"^IS-IS Level-([12]) link-state database: *$", re.MULTILINE)
_LSP = re.compile(
    r"^(\S+\.[0-9a-f]{2})-([0-9a-f]{2}) *\*? +\d+ +0x\w+ +0x\w+ +(\S+) +\d/\d/(\d) *$",
    re.MULTILINE,
)
_TLV = re.compile(r"^  (\S[^:\n]*): +(\S+)(.*)", re.MULTILINE)
"""Sub-TLVs are indented further."""
_METRIC = re.compile(r" \(Metric: (\d{1,10})\)(.*)")


def read(output: str) -> tuple[LinkStateDatabase, ...]:
    hostnames = dict(_HOSTNAME.findall(output))
    parts = ["", *_INSTANCE.split(output)]
    databases = []
    for instance, text in zip(parts[::2], parts[1::2], strict=True):
        found = _LEVEL.split(text)[1:]
        levels = dict(zip(map(int, found[::2]), found[1::2], strict=True))
        with reading("the IS-IS database"):
            lsps = (_with_system_ids(_level(*level), hostnames) for level in levels.items())
            databases.append(isis_database((e for level in lsps for e in level), instance or None))
    return tuple(database for database in databases if database.nodes)


def _level(level: int, text: str) -> list[Lsp]:
    lsps = []
    for name, fragment, life, overload, body in zip(*[iter(_LSP.split(text)[1:])] * 5, strict=True):
        lsps.append(Lsp(level, name, int(fragment, 16), not life.isdecimal(), overload == "1"))
        for tlv in _TLV.findall(body):
            _add(lsps[-1], *tlv)
    total = re.search(r"^ +(\d+) LSPs *$", text, re.MULTILINE)
    if total is None or int(total[1]) != len(lsps):
        raise ValueError(f"level {level} lacks LSPs")
    if not any(lsp.areas for lsp in lsps):
        raise UncheckedError(f"this lists LSPs without their links; save `{COMMANDS[1]}`")
    return lsps


def _add(lsp: Lsp, label: str, value: str, rest: str) -> None:
    if label == "Area Address":
        lsp.areas.append(value)
    elif label == "Hostname":
        lsp.hostname = value
    elif label == "TE Router ID" or (label == "Router Capability" and not lsp.router_id):
        lsp.router_id = value
    elif label in ("IPv4 Interface Address", "Global IPv6 Interface Address"):
        lsp.addresses.append(value)
    elif label.endswith(" Reachability"):
        if not (found := _METRIC.fullmatch(rest)):
            raise ValueError(value + rest)
        metric, flags = int(found[1]), found[2].split()
        if label.startswith("MT") and "ipv6-unicast" not in flags:
            return
        if "IP" in label:
            lsp.prefixes.append(Reachability(value, metric, "External" in flags, "Down" in flags))
        else:
            lists = {"IS": lsp.narrow_neighbors, "MT": lsp.ipv6_neighbors}
            lists.get(label[:2], lsp.neighbors).append((value, metric))


def _with_system_ids(lsps: list[Lsp], hostnames: Mapping[str, str]) -> Iterator[Lsp]:
    """LSPs are shown under a cut hostname that several routers may share, but in order of ID."""
    systems: list[list[Lsp]] = []
    for lsp in lsps:
        last = systems[-1][-1] if systems else lsp
        if lsp.id[:-3] == last.id[:-3] and (lsp.id, lsp.fragment) > (last.id, last.fragment):
            systems[-1].append(lsp)
        else:
            systems.append([lsp])
    links = (each.neighbors + each.narrow_neighbors + each.ipv6_neighbors for each in lsps)
    mentioned = {far[:-3] for found in links for far, _ in found}
    named: dict[str, list[str]] = {}
    for system, hostname in sorted(hostnames.items()):
        named.setdefault(hostname[:_NAME_WIDTH], []).append(system)
    for name, count in Counter(system[0].id[:-3] for system in systems).items():
        ids = [name] if re.fullmatch(_SYSTEM, name) else named.get(name, [])
        named[name] = ids if len(ids) == count else [each for each in ids if each in mentioned]
        if len(named[name]) != count:
            raise UncheckedError(
                f"cannot tell the system ID of {name}: the output of `{COMMANDS[0]}` is missing, "
                "or several routers have that name"
            )
    for own in systems:
        system = named[own[0].id[:-3]].pop(0)
        yield from (replace(lsp, id=system + lsp.id[-3:]) for lsp in own)
