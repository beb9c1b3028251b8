"""The OSPFv2 database, from the text of its LSAs."""

import re
from collections.abc import Iterator

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common.failures import reading
from orr_automation._platforms.common.link_state.ospf import (
    ExternalLsa,
    Link,
    Lsa,
    NetworkLsa,
    RouterLsa,
    link_kind,
    ospf_database,
)

DAEMON = "ospfd"
COMMANDS = tuple(
    f"show ip ospf database {kind}" for kind in ("router", "network", "external", "nssa-external")
)

_ADDRESS = r"(\d{1,3}(?:\.\d{1,3}){3})"
# Other vendors print a process ID after the router ID.
_BANNER = re.compile(rf"^ *OSPF Router with ID \({_ADDRESS}\) *$", re.MULTILINE)
_INSTANCE = re.compile(r"^ *(?:VRF Name|OSPF Instance): *(\S+) *$", re.MULTILINE)
_SECTION = re.compile(r"^ *(\S.*?) Link States(?: \(Area (\S+?)(?: \[\w+\])?\))? *$", re.MULTILINE)
_EXTERNAL = {"AS External", "NSSA-external"}
_LINK = re.compile(
    rf"Link connected to: (.+?) *\n.*\(Link ID\).*: {_ADDRESS}\s+\(Link Data\).*: {_ADDRESS}"
    r"\s+Number of TOS metrics: \d+\s+TOS 0 Metric: (\d{1,5}) *\n"
)


def read(output: str) -> tuple[LinkStateDatabase, ...]:
    if not _BANNER.search(output):
        return ()
    texts: dict[str, str] = {}
    parts = ["default", *_INSTANCE.split(output)]
    for instance, text in zip(parts[::2], parts[1::2], strict=True):
        texts[instance] = texts.get(instance, "") + text
    with reading("the OSPF database"):
        databases = [_database(instance, text) for instance, text in texts.items()]
    return tuple(database for database in databases if database.nodes)


def _database(instance: str, text: str) -> LinkStateDatabase:
    parts = _SECTION.split(text)[1:]
    kinds, areas, bodies = parts[::3], parts[1::3], parts[2::3]
    lsas = [lsa for section in zip(kinds, areas, bodies, strict=True) for lsa in _lsas(*section)]
    if not lsas and re.search(r"Link ID +ADV Router", text):
        raise UncheckedError(f"this lists LSAs without their links; save `{COMMANDS[0]}`")
    name = None if instance == "default" else instance
    return ospf_database(lsas, name, has_externals=_EXTERNAL.issubset(kinds))


def _lsas(kind: str, area: str | None, section: str) -> Iterator[Lsa]:
    for lsa in section.split("LS age: ")[1:]:
        age, name = int(_field(lsa, r"^(\d+)")), _field(lsa, rf"Link State ID: {_ADDRESS}")
        if kind == "Router" and area:
            links = [Link(link_kind(k), to, data, int(m)) for k, to, data, m in _LINK.findall(lsa)]
            if len(links) != int(_field(lsa, r"Number of Links: (\d+)\s")):
                raise ValueError(f"router {name} lacks links")
            yield RouterLsa(area, name, age, links)
        elif kind == "Net" and area:
            attached = re.findall(rf"Attached Router: {_ADDRESS} *\n", lsa)
            # After the header and the mask, each router takes four bytes.
            if 24 + 4 * len(attached) != int(_field(lsa, r"Length: (\d+)")):
                raise ValueError(f"network {name} lacks routers")
            yield NetworkLsa(area, name, age, attached, [name + _field(lsa, r"Mask: (/\d+)")])
        elif kind in _EXTERNAL:
            yield ExternalLsa(
                _field(lsa, rf"Advertising Router: {_ADDRESS}"),
                name + _field(lsa, r"Mask: (/\d+)"),
                age,
                int(_field(lsa, r" Metric: (\d+)")),
                _field(lsa, r"Metric Type: ([12])") == "2",
                _field(lsa, rf"Forward Address: {_ADDRESS}\s"),
            )


def _field(lsa: str, pattern: str) -> str:
    if found := re.search(pattern, lsa):
        return found[1]
    raise ValueError(repr(" ".join(lsa.split())[:120]))
