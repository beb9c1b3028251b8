"""`show route`, as someone saved it: as text, or with `detail` also as XML or JSON."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement

from orr_automation._model.saved_table import SavedTable
from orr_automation._model.snapshot import HeldPath
from orr_automation._platforms.common.netconf import parse_xml, required
from orr_automation._platforms.common.saved_tables import as_xml, documents
from orr_automation._platforms.junos import state

_TAG = "route-information"
_TABLE = re.compile(r"^ *(\S+): \d+ destinations, \d+ routes.*", re.MULTILINE)
_DETAILED = re.compile(r"^ *([0-9a-f.:]+/\d+) \(\d+ entr.*", re.MULTILINE)
_ENTRY = re.compile(r"^ +[*+-]?([\w-]+) +Preference: .*", re.MULTILINE)
_FIELDS = {
    "rt-entry-state": r"State: <([^>]*)>",
    "nh-type": r"Next hop type: (\w+)",
    "gateway": r"Source: (\S+)",
    "protocol-nh/to": r"Protocol next hop: (\S+)",
    "nh/to": r"Next hop: ([0-9a-f.:]+)\b",
    "local-as": r"Local AS: *([\d.]+)",
    "peer-as": r"Peer AS: *([\d.]+)",
    "metric": r"Age: .*\bMetric: (\d+)",
    "task-name": r"Task: (\S+)",
    "announce-tasks": r"Announcement bits.*: (.*)",
    "as-path": r"(AS path: (?!Recorded).*(?:\n *(?:AS path: +)?(?:Cluster list|Originator ID).*)*)",
    "local-preference": r"Localpref: (\d+)",
    "rt-aigp": r"\n *AIGP:? (\d+)",
}
"""Where the XML has what the text shows."""
_SHORT = re.compile(
    r"^ *(?P<prefix>[0-9a-f.:]+/\d+)"
    r"|(?P<best>[*+]?)\[BGP/\d+(?:/-?\d+)?\](?P<facts>.*)\n +(?P<path>AS path:.*)"
    r"(?P<hops>(?:\n +(?:> *)?(?:to|via|validation-state)\b.*)*)|\[BGP/|, localpref ",
    re.MULTILINE,
)


def read(text: str) -> SavedTable | None:
    if f'"{_TAG}"' in text:
        replies = [as_xml(_TAG, each) for document in documents(text) for each in document[_TAG]]
    elif f"<{_TAG}" in text:
        replies = [parse_xml(part, _TAG) for part in re.split(f"(?=<{_TAG})", text)[1:]]
    elif not _TABLE.search(text):
        return None
    elif _DETAILED.search(text):
        replies = [_from_text(text)]
    else:
        tables = list(_parts(_TABLE, text))
        paths = [p for name, body in tables if name in state.TABLES.values() for p in _short(body)]
        others = tuple(name for name, _ in tables if name not in state.TABLES.values())
        if "Nexthop" in text:
            raise ValueError("it shows one neighbour's routes, and not the table")
        return SavedTable(paths, shows_sides=False, shows_communities=False, left_out=others)
    names = (required(t, "table-name") for reply in replies for t in reply.iterfind("route-table"))
    return SavedTable(
        [path for reply in replies for path in state.paths(reply)],
        left_out=tuple(name for name in names if name not in state.TABLES.values()),
    )


def _parts(heading: re.Pattern[str], text: str) -> Iterator[tuple[str, str]]:
    parts = heading.split(text)
    return zip(parts[1::2], parts[2::2], strict=True)


def _from_text(text: str) -> Element:
    reply = Element(_TAG)
    for name, body in _parts(_TABLE, text):
        table = SubElement(reply, "route-table")
        _put(table, "table-name", name)
        for prefix, entries in _parts(_DETAILED, body):
            route = SubElement(table, "rt")
            _put(route, "rt-destination", prefix)
            for protocol, facts in _parts(_ENTRY, entries):
                entry = SubElement(route, "rt-entry")
                _put(entry, "protocol-name", protocol)
                for path, pattern in _FIELDS.items():
                    if found := re.search(pattern, facts):
                        _put(entry, path, found[1])
                for community in " ".join(re.findall("Communities: (.*)", facts)).split():
                    _put(entry, "communities/community", community)
                if protocol == "BGP" and "Router ID:" not in facts:
                    raise ValueError(f"a path of {prefix} breaks off")
    if sum(each.text == "BGP" for each in reply.iter("protocol-name")) < text.count("Peer AS:"):
        raise ValueError("a path lacks its heading")
    return reply


def _put(element: Element, path: str, text: str) -> None:
    for tag in path.split("/"):
        element = SubElement(element, tag)
    element.text = text


def _short(table: str) -> Iterator[HeldPath]:
    """It names the neighbour only where that is not the adjacent router, and no BGP next hop."""
    prefix = ""
    for found in _SHORT.finditer(table):
        if found["prefix"]:
            prefix = found["prefix"]
            continue
        facts = dict(re.findall(r"(MED|localpref|from) ([0-9a-f.:]+)", found["facts"] or ""))
        adjacent = re.search(r"to ([0-9a-f.:]+)", found["hops"] or "")
        if not (prefix and (neighbor := facts.get("from") or (adjacent and adjacent[1]))):
            raise ValueError(f"a path of {prefix or 'the first prefix'} breaks off")
        path = state.as_path(found["path"].replace(",", " "))
        yield HeldPath(
            prefix=prefix,
            next_hop=None if "from" in facts else neighbor,
            neighbor=neighbor,
            external=False,
            best=bool(found["best"]),
            as_path=path.text,
            med=int(facts.get("MED", 0)),
            zero_med=facts.get("MED") == "0",
            local_pref=int(facts.get("localpref", 100)),
            origin=path.origin,
        )
