"""The OSPF database, from `show ospf state` or `show ospf topology`."""

import re
from collections.abc import Iterator

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._platforms.bird.control import Control
from orr_automation._platforms.common.failures import reading
from orr_automation._platforms.common.link_state.ospf import (
    MAX_AGE,
    POINT_TO_POINT,
    STUB,
    TRANSIT,
    VIRTUAL,
    ExternalLsa,
    Link,
    Lsa,
    NetworkLsa,
    RouterLsa,
    ospf_database,
)
from orr_automation._platforms.text import parse_lines

_KINDS = {"router": POINT_TO_POINT, "network": TRANSIT, "vlink": VIRTUAL}
_EXTERNAL = re.compile(r"metric(2?) (\d+)(?: via (\S+))?(?: tag \S+)?")
_START = re.compile(r"^area [0-9.]+\s*\n\s+(?:router|network) ", re.MULTILINE)
_PROMPT = re.compile(r"^(?:\S[^\n]*[>#$](?: .*)?|[>#$] .*|BIRD .* ready\.)$", re.MULTILINE)


def collect(control: Control) -> tuple[LinkStateDatabase, ...]:
    rows = (line.split() for line in control.show("show protocols").splitlines())
    names = [row[0] for row in rows if row[1:2] == ["OSPF"] and row[3] == "up"]
    return tuple(_database(control.show(f"show ospf state '{name}'"), name) for name in names)


def read_link_state(output: str) -> tuple[LinkStateDatabase, ...]:
    """In a saved terminal session, each answer lies between two prompts."""
    starts = (_START.search(answer) for answer in _PROMPT.split(output))
    return tuple(_database(start.string[start.start() :], None) for start in starts if start)


def _database(output: str, instance: str | None) -> LinkStateDatabase:
    has_prefixes = "stubnet" in output  # `show ospf topology` has none
    with reading("BIRD's OSPF database"):
        return ospf_database([*_lsas(output, has_prefixes)], instance, has_externals=has_prefixes)


def _lsas(output: str, has_prefixes: bool) -> Iterator[Lsa]:
    area: str | None = None
    lsa: RouterLsa | NetworkLsa | None = None
    # A router is a heading, or a member of the network above it; only its indentation tells.
    depths = [len(line) - len(line.lstrip()) for line in output.split("\n") if line.strip()]
    heading = min(filter(None, depths), default=0)
    for depth, (kind, fields) in zip(depths, parse_lines("bird/ospf.ttp", output), strict=True):
        if kind in ("area", "foreign"):
            area = fields["id"] if kind == "area" else None
        elif area is None:
            continue
        elif kind == "node" and depth == heading:
            name = fields["id"]
            subnets = [name] * ("/" in name) if has_prefixes else None  # in OSPFv3 they follow
            lan = NetworkLsa(area, name, 0, prefixes=subnets)
            yield (lsa := lan if fields["type"] == "network" else RouterLsa(area, name, 0))
        elif lsa is None or depth <= heading:
            raise ValueError("it has lost its indentation")
        elif fields.get("what") in ("external", "nssa-ext"):
            if not (found := _EXTERNAL.fullmatch(fields["rest"])):
                raise ValueError(fields["rest"])
            via = found[3] or "0.0.0.0"
            yield ExternalLsa(lsa.id, fields["target"], 0, int(found[2]), bool(found[1]), via)
        else:
            _add(lsa, kind, fields)


def _add(lsa: RouterLsa | NetworkLsa, kind: str, fields: dict[str, str]) -> None:
    if kind == "unreachable":
        lsa.age = MAX_AGE
    elif isinstance(lsa, NetworkLsa):
        if kind == "node":
            lsa.attached.append(fields["id"])
        elif fields.get("what") == "address" and lsa.prefixes is not None:
            lsa.prefixes.append(fields["value"])
    elif kind == "link":
        lsa.links.append(Link(_KINDS[fields["type"]], fields["id"], "", int(fields["metric"])))
    elif kind == "stub":
        address, _, length = fields["prefix"].partition("/")
        lsa.links.append(Link(STUB, address, length, int(fields["metric"])))
