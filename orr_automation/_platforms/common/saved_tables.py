"""What the readers of saved tables share. Output that is not understood raises `ValueError`."""

import json
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from orr_automation._model.values import Origin, parse_asn

ORIGINS: dict[str, Origin] = {"i": "igp", "e": "egp", "?": "incomplete"}
_ROUTER_ID = re.compile(
    r"(?i)(?:router identifier|local router ID is|BGP Router ID:) ?([0-9.]{7,})"
)


def router_id(text: str) -> str | None:
    """From the heading of a table as text."""
    found = set(_ROUTER_ID.findall(text))
    if len(found) > 1:
        raise ValueError("it holds the tables of several routers or VRFs")
    return found.pop() if found else None


def documents(text: str) -> Iterator[Any]:
    """Each JSON document of a log."""
    decoder, at = json.JSONDecoder(strict=False), 0
    while (at := text.find("{", at)) >= 0:
        document, at = decoder.raw_decode(text, at)
        yield document


def as_xml(tag: str, value: Any) -> Element:
    """The XML that JSON stands for, as Junos and RFC 7951 write it."""
    root = Element(tag)
    pending = [(root, value)]
    for element, content in pending:
        if not isinstance(content, dict):
            element.text = json.dumps(content) if isinstance(content, bool | int) else content
            continue
        for key, inner in content.items():
            if key == "data":
                element.text = inner if isinstance(inner, str) else None
            elif key != "attributes":
                items = inner if isinstance(inner, list) else [inner]
                pending += [(SubElement(element, key.rpartition(":")[2]), item) for item in items]
    return root


def as_path(text: str) -> str:
    """In asplain, without the segments of a confederation."""
    outside = re.sub(r"\([^)]*\)|\[[^]]*\]", " ", text)
    hops = []
    for hop in re.findall(r"\{[^}]*\}|\S+", outside):
        asns = ",".join(str(parse_asn(asn)) for asn in re.findall(r"[^\s{},]+", hop))
        hops.append(f"{{{asns}}}" if hop[0] == "{" else asns)
    return " ".join(hops)
