"""LSAs as IOS, IOS XR and EOS print them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._platforms.common.link_state.ospf import (
    MAX_AGE,
    ExternalLsa,
    Link,
    Lsa,
    NetworkLsa,
    RouterLsa,
    link_kind,
    ospf_database,
)
from orr_automation._platforms.text import parse_lines, sections

_NETWORK_HEADER = 24
"""Bytes of a network LSA before its routers, which take four each."""
_AT_MARGIN = r"LS |Link |Advertising|Length|Number|Options|Checksum|.* Link States"
"""Indentation may have been lost."""
_PROCESS = r"\({word} ID ([^,)\s]+)(?:, VRF ([^)\s]+))?\)(?: \(VRF (\S+)\))?"
_ON_COSTS = re.compile(r"metric|cost|link connected|host router|h-bit", re.IGNORECASE)
_Fields = dict[str, Any]


def read(output: str, word: str) -> Iterator[LinkStateDatabase]:
    """One database for each process of the default VRF. `word` is the platform's for a process."""
    process = re.compile(_PROCESS.format(word=word))
    if process.search(output):
        for name, found in _processes(output, process).items():
            yield ospf_database(filter(None, map(_lsa, found)), name)


def _processes(output: str, process: re.Pattern[str]) -> dict[str, list[_Fields]]:
    processes: dict[str, list[_Fields]] = defaultdict(list)
    lsas: list[_Fields] = []
    area = ""
    lsa: _Fields = {"links": [], "routers": [], "unknown": []}
    text = sections(output, "OSPF Router with", _AT_MARGIN)
    for kind, fields in parse_lines("ioslike/ospf.ttp", text, strict=False):
        if kind == "process":
            found = process.search(fields["text"])
            ours = found and (found[2] or found[3] or "default") == "default"
            lsas = processes[found[1]] if found and ours else []
        elif kind == "section":
            area = fields.get("area", "").removeprefix("(Area").removesuffix(")")
        elif kind == "age":
            lsas.append(lsa := {**fields, "area": area, "links": [], "routers": [], "unknown": []})
        elif kind == "link":
            lsa["links"].append(dict(fields))
        elif kind in ("to", "data", "metric") and lsa["links"]:
            lsa["links"][-1] |= fields
        elif kind == "attached":
            lsa["routers"].append(fields["attached"])
        elif kind == "unknown":
            lsa["unknown"].append(fields["text"])
        else:
            lsa |= fields
    return processes


def _lsa(lsa: _Fields) -> Lsa | None:
    age = MAX_AGE if "MAXAGE" in lsa["age"].upper() else int(re.sub(r"\D", "", lsa["age"]))
    prefixes = [f"{lsa['id']}/{lsa['mask'].lstrip('/')}"] if "mask" in lsa else None
    if lsa["type"] == "Router Links":
        if len(lsa["links"]) != int(lsa["count"]):
            raise ValueError(f"{lsa['id']} has {len(lsa['links'])} of its {lsa['count']} links")
        links = [
            Link(link_kind(link["kind"]), link["to"], link.get("data", ""), int(link["metric"]))
            for link in lsa["links"]
        ]
        unknown = [*filter(_ON_COSTS.search, lsa["unknown"])]
        return RouterLsa(lsa["area"], lsa["id"], age, links, unknown)
    if lsa["type"] == "Network Links":
        if _NETWORK_HEADER + 4 * len(lsa["routers"]) != int(lsa["length"]):
            raise ValueError(f"network {lsa['id']} lacks routers")
        return NetworkLsa(lsa["area"], lsa["id"], age, lsa["routers"], prefixes)
    if "External" in lsa["type"] and prefixes:
        metric, type_2 = int(lsa["metric"]), lsa["metric_type"].startswith("2")
        return ExternalLsa(lsa["router"], prefixes[0], age, metric, type_2, lsa["forward"])
    return None
