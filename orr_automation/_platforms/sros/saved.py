"""`show router bgp routes`, and the state of `bgp rib` as XML or JSON, as someone saved them."""

import re
from collections.abc import Iterator
from ipaddress import ip_network
from xml.etree.ElementTree import Element

from orr_automation._model.saved_table import SavedTable
from orr_automation._model.snapshot import HeldPath
from orr_automation._platforms.common.netconf import parse_xml
from orr_automation._platforms.common.saved_tables import (
    ORIGINS,
    as_path,
    as_xml,
    documents,
    router_id,
)
from orr_automation._platforms.sros import state

_ROW = re.compile(
    r"^(?P<flags>[a-z*>]*)(?P<origin>[ie?]) +(?P<prefix>\S+/\d+)"
    r"\s+(?P<preference>\S+) +(?P<med>\S+)\n"
    r" +(?P<hop>\S+)\s+\S+ +\S+\n +(?P<path>.*?)  +\S+$(?P<more>(?:\n {6}[\d{(].*)*)",
    re.MULTILINE,
)
_NOTHING = ("None", "n/a")


def read(text: str) -> SavedTable | None:
    if "local-rib" in text and "attr-sets" in text:
        is_xml = "<local-rib" in text
        ribs = [parse_xml(text, "rib")] if is_xml else [as_xml("rib", d) for d in documents(text)]
        return SavedTable([path for rib in ribs for path in _from_state(rib)], shows_sides=False)
    if "BGP Router ID:" not in text:
        return None
    parts = re.split(r"(?m)^BGP (\S+) Routes *$", text)
    paths: list[HeldPath] = []
    others = []
    for family, body in zip(parts[1::2], parts[2::2], strict=True):
        if family.upper() not in ("IPV4", "IPV6"):
            others.append(family)
            continue
        found = list(_detailed(body) if "Attributes\n" in body else _short(body))
        total = re.search(r"^Routes : (\d+)", body, re.MULTILINE)
        if len(found) != (int(total[1]) if total else 0):
            raise ValueError(f"it has {len(found)} paths, which is not what its last line counts")
        paths += found
    detailed = "Attributes\n" in text
    return SavedTable(paths, router_id(text), detailed, detailed, tuple(others))


def _from_state(rib: Element) -> Iterator[HeldPath]:
    found = next((each for each in rib.iter() if each.find("attr-sets") is not None), rib)
    return state.paths(found, next(found.iter("attr-sets")), external=(), announced=())


def _short(table: str) -> Iterator[HeldPath]:
    for row in _ROW.finditer(table):
        yield HeldPath(
            prefix=str(ip_network(row["prefix"])),
            next_hop=row["hop"],
            neighbor=None,
            external=False,
            best=">" in row["flags"],
            as_path=as_path(f"{row['path']} {row['more']}".replace("No As-Path", "")),
            med=_number(row["med"], 0),
            zero_med=row["med"] == "0",
            local_pref=_number(row["preference"], 100),
            origin=ORIGINS[row["origin"]],
            valid="*" in row["flags"],
        )


def _detailed(table: str) -> Iterator[HeldPath]:
    """A path is shown before import policy, and then after it."""
    for part in table.split("Modified Attributes")[1:]:
        block = re.sub(r"\n {10,}", " ", part.partition("Original Attributes")[0])
        whole = dict(re.findall(r"^(\S.*?) *: (.*)$", block, re.MULTILINE))
        first = {key: value.split()[0] for key, value in whole.items() if value.strip()}
        med, flags = re.findall(r"\bMED +: (\S+)", block)[0], whole["Flags"].lower().split()
        yield HeldPath(
            prefix=str(ip_network(first["Network"])),
            next_hop=first["Nexthop"],
            neighbor=first["From"],
            external=first["Route Source"] == "External",
            best="best" in flags,
            as_path=as_path(whole["AS-Path"].replace("No As-Path", "")),
            med=_number(med, 0),
            zero_med=med == "0",
            local_pref=_number(first["Local Pref."], 100),
            origin=next(origin for origin in ORIGINS.values() if origin in flags),
            originator_id=None if first["Originator Id"] in _NOTHING else first["Originator Id"],
            communities=tuple(whole["Community"].replace("No Community Members", "").split()),
            valid="valid" in flags,
            aigp=None if first["AIGP Metric"] in _NOTHING else int(first["AIGP Metric"]),
        )


def _number(text: str, default: int) -> int:
    return default if text in _NOTHING else int(text)
