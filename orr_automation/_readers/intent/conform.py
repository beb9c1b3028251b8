"""Hold one file's tree against the shape: tidy what is harmless, and report the rest."""

from typing import Any

from orr_automation._model.consistency import KeyPath, did_you_mean, dotted, nearest
from orr_automation._model.values import parse_asn
from orr_automation._model.wording import listing
from orr_automation._readers.intent.report import BROKEN, Report
from orr_automation._readers.intent.shape import Either, Items, Named, Record, Scalar, Shape
from orr_automation._readers.problems import quoted
from orr_automation._readers.scalars import BOOLEANS, whole_number
from orr_automation._readers.tree import Map, Place, Seq


def conform(value: Any, shape: Shape, place: Place, path: KeyPath, report: Report) -> Any:
    """A copy, as aliases share their nodes, with `BROKEN` for what does not fit."""
    if isinstance(shape, Either):
        if isinstance(value, str):
            return value.strip()
        shape = shape.long
    try:
        if isinstance(shape, Scalar):
            return _scalar(value, shape)
        if isinstance(shape, Items):
            return _items(value, shape, place, path, report)
        if not isinstance(value, Map):
            raise _MisfitError(value, "keys and values", "write `key: value`, with the space")
        if isinstance(shape, Named):
            return _named(value, shape, place, path, report)
        return _record(value, shape, place, path, report)
    except _MisfitError as error:
        report.add(place, path, *error.args)
        return BROKEN


class _MisfitError(Exception):
    def __init__(self, value: object, wanted: str, hint: str) -> None:
        kinds = {Map: "keys and values", Seq: "a list", type(None): "nothing"}
        super().__init__(f"expected {wanted}, found {kinds.get(type(value), quoted(value))}", hint)


def _scalar(value: object, shape: Scalar) -> object:
    if not isinstance(value, str):
        raise _MisfitError(value, "one value", "write it without brackets, or in quotes")
    text = value.strip()
    if shape.kind in ("text", "asn"):
        return text
    word = text.lower().replace("_", "-")
    if shape.kind in ("integer", "count") and (number := _integer(text)) is not None:
        return number
    if shape.kind == "integer":
        raise _MisfitError(value, "a whole number", "write digits only")
    if shape.kind == "boolean":
        if word not in BOOLEANS:
            raise _MisfitError(value, "true or false", did_you_mean(word, ("true", "false")))
        return BOOLEANS[word]
    if word not in shape.choices:
        options = (*shape.choices, "a number") if shape.kind == "count" else shape.choices
        wanted = " or ".join(listing(options, 10).rsplit(" and ", 1))
        raise _MisfitError(value, wanted, did_you_mean(word, shape.choices, "use one of those"))
    return word


def _integer(text: str) -> int | None:
    """One below zero is read, so that the model can name its bound."""
    number = whole_number(text.removeprefix("-"))
    return number and -number if text.startswith("-") else number


def _items(value: object, shape: Items, place: Place, path: KeyPath, report: Report) -> Seq:
    if not isinstance(value, Seq):
        hint = "put it in brackets, with commas between items, or start each item with `- `"
        raise _MisfitError(value, "a list", hint)
    items = Seq(place)
    for index, (item, at) in enumerate(value.placed()):
        items.put(conform(item, shape.item, at, (*path, index), report), at)
    return items


def _named(value: Map, shape: Named, place: Place, path: KeyPath, report: Report) -> Map:
    named = Map(place)
    for written, item in value.items():
        name, at = written.strip(), value.places[written]
        try:
            name = str(parse_asn(name)) if shape.by_asn else name
        except ValueError:
            name = written  # the model reports it
        if shape.choices:
            name = conform(name, Scalar("choice", shape.choices), at, path, report)
        if name is BROKEN:
            continue
        if item is None:
            item = Seq(at) if isinstance(shape.item, Items) else Map(at)
        if name in named:
            _report_duplicate(name, named, at, path, report)
        else:
            named.put(name, conform(item, shape.item, at, (*path, name), report), at)
    return named


def _record(value: Map, shape: Record, place: Place, path: KeyPath, report: Report) -> Map:
    record = Map(place)
    for written, item in value.items():
        at = value.places[written]
        key = written if written in shape.keys else _meant(written, value, shape, path, report)
        if key is None:
            continue
        if key in record.places:
            _report_duplicate(key, record, at, path, report)
        elif item is None:
            record.places[key] = at
        else:
            record.put(key, conform(item, shape.keys[key].shape, at, (*path, key), report), at)
    return record


def _meant(written: str, value: Map, shape: Record, path: KeyPath, report: Report) -> str | None:
    """The key that was meant. A misspelt one is reported, and then read as if it were right."""
    key = written.strip().lower().replace("-", "_").replace(" ", "_")
    if key in shape.keys:
        return key
    if not path and written.startswith("x-"):
        return None  # a home for anchors
    close = nearest(key, shape.keys, 0.7)
    homes = [
        name
        for name, inner in shape.keys.items()
        if isinstance(inner.shape, Record) and key in inner.shape.keys
    ]
    if homes:
        hint, close = f"it belongs under `{dotted((*path, homes[0]))}`", None
        report.lose((*path, homes[0], key))
    elif ":" in written:
        hint, close = "put a space after the colon", None
        report.lose((*path, written.partition(":")[0]))
    elif close:
        hint = f"did you mean {close!r}?"
    else:
        hint = f"the keys here are {listing(shape.keys, 25)}"
    report.add(value.places[written], path, f"unknown key {quoted(written)}", hint)
    return None if close in value else close


def _report_duplicate(key: str, first: Map, place: Place, path: KeyPath, report: Report) -> None:
    hint = f"it is also on line {first.places[key].line}; keep one"
    report.add(place, path, f"duplicate key {quoted(key)}", hint)
