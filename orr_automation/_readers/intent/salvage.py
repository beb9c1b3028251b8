"""Validate a tree, and where it fails, keep what is sound so that the rules can still run."""

from collections.abc import Iterator
from ipaddress import IPv4Address
from itertools import count
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from orr_automation._model.consistency import KeyPath
from orr_automation._readers.intent.report import BROKEN, Report
from orr_automation._readers.problems import reworded
from orr_automation._readers.tree import Map, Seq, place_of

Model = TypeVar("Model", bound=BaseModel)

_EXAMPLES = {
    "version": "version: 1",
    "asn": "asn: 64501",
    "routers": "routers: {r1: {loopback: 10.0.0.1}}",
    "loopback": "loopback: 10.0.0.1",
    "loopback6": "loopback6: 2001:db8::1",
    "loopbacks": "loopbacks: 10.0.0.0/16",
    "cluster_id": "cluster_id: 10.0.0.100",
    "address": "address: 192.0.2.1",
    "metric": "metric: 10",
    "by": "by: root",
    "reason": "reason: accepted until the move in May",
    "import_filter": "import_filter: members_in",
    "add_path": "add_path: 2",
    "reflector_add_path": "reflector_add_path: all",
    "area": "area: 0.0.0.1",
    "addresses": "addresses: [192.0.2.2/30]",
    "router_id": "router_id: 10.0.0.1",
    "rd": "rd: 64500:1",
    "import": "import: [64500:1]",
    "export": "export: [64500:1]",
    "next_hop": "next_hop: 192.0.2.1",
    "as_path": "as_path: ^64501_",
    "text": "text: bgp dampening",
}


def salvage(model: type[Model], tree: Map, path: KeyPath, report: Report) -> Model | None:
    """The model of what is sound in a tree at `path`; none if too little is."""
    first = True
    spare = count(1)
    while True:
        try:
            return model.model_validate(tree)
        except ValidationError as failure:
            errors = [e for e in failure.errors(include_url=False) if not _is_echo(e)]
        paths = [_existing(tree, error) for error in errors]
        for error, at in zip(errors, paths, strict=True) if first else ():
            elsewhere = error["type"] == "missing" and report.lost((*path, *at))
            if error["input"] is not BROKEN and not elsewhere:
                place = place_of(tree, at)
                report.add(place, (*path, *at), reworded(error), _hint(error, at))
        # Last first, so that positions in lists stay valid, and a value before what holds it.
        repairs = {_repair(tree, at, spare, first) for at in set(paths)} - {None}
        for at in sorted(filter(None, repairs), key=_order, reverse=True):
            del _at(tree, at[:-1])[at[-1]]
            report.lose((*path, *at))
        if () in repairs:
            return None
        first = False


def _is_echo(error: ErrorDetails) -> bool:
    """Pydantic calls a list too short when its items failed."""
    return error["type"] == "too_short" and bool(error["input"])


def _existing(tree: Map, error: ErrorDetails) -> KeyPath:
    """The error's path without pydantic's own additions; its last key may be missing."""
    node: Any = tree
    for depth, key in enumerate(error["loc"]):
        if isinstance(node, Map) and key not in node:
            return error["loc"][: depth + (error["type"] == "missing")]
        if not isinstance(node, Map) and not (isinstance(node, Seq) and isinstance(key, int)):
            return error["loc"][:depth]
        node = _at(node, (key,))
    return error["loc"]


def _repair(tree: Map, path: KeyPath, spare: Iterator[int], first: bool) -> KeyPath | None:
    """Put in a stand-in that no rule objects to, or else say what to remove.

    Only the first round does the former, so that every later one shrinks the tree.
    """
    holder, key = _at(tree, path[:-1]), path[-1]
    stand_ins = {
        "version": 1,
        "metric": 1,
        "asn": 0xFFFFFFFF - next(spare),
        "loopback": str(IPv4Address("240.0.0.0") + next(spare)),
    }
    if first and key in stand_ins and not isinstance(holder.get(key), Map | Seq):
        holder[key] = stand_ins[str(key)]
        return None
    return path[:-1] if isinstance(holder, Map) and key not in holder else path


def _at(tree: Any, path: KeyPath) -> Any:
    for key in path:
        tree = tree[key]
    return tree


def _order(path: KeyPath) -> list[tuple[bool, str | int]]:
    return [(isinstance(key, int), key) for key in path]


def _hint(error: ErrorDetails, path: KeyPath) -> str:
    key = next((key for key in reversed(path) if isinstance(key, str)), "")
    if error["loc"][-1] == "[key]":
        return "correct this name"
    if error["type"] == "too_short":
        return "give at least one"
    if error["type"] == "greater_than_equal":
        return f"use {error['ctx']['ge']} or more"
    if error["type"] == "less_than_equal":
        return f"use {error['ctx']['le']} or less"
    if key in ("prefixes", "next_hops") and "match" in path:
        return "write [deny] PREFIX [ge N] [le N], such as 10.0.0.0/8 le 24"
    if key.endswith(("prefix", "prefixes")):
        return "write a network address and its length, such as 203.0.113.0/24"
    if error["type"] == "missing":
        return f"add `{_EXAMPLES.get(key, key)}`" + (" or the like" if key in _EXAMPLES else "")
    return f"for example `{_EXAMPLES[key]}`" if key in _EXAMPLES else "correct or remove it"
