"""The form that authors write, as a JSON Schema for editors."""

import ast
import inspect
from itertools import pairwise
from typing import Any

from orr_automation._model.intent import Intent
from orr_automation._readers.intent.shape import (
    Either,
    Items,
    Key,
    Named,
    Record,
    Scalar,
    Shape,
    record_of,
)

Schema = dict[str, Any]
_TEXT: Schema = {"type": ["string", "number", "boolean"]}
"""An editor takes the names `010` and `no` for a number and a boolean."""
_GIVEN_ELSEWHERE = {"Intent", "Router", "Cluster", "Confederation", "Exchange", "Member"}
"""Records that several files, or a topology, may fill together."""
_SUGAR = {
    "include": "More files of this intent; * and ? match names.",
    "defaults": "Values for the keys that a router, link or group leaves out.",
    "topology": "Routers and links from a graph, a lab's topology file or a table of links.",
}


def authoring_schema() -> Schema:
    definitions: dict[str, Schema] = {}
    top = _record(record_of(Intent), definitions)
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "orr intent, version 1",
        **top,
        "patternProperties": {"^x-": {"description": "Ignored; a home for anchors."}},
        "definitions": dict(sorted(definitions.items())),
    }


def _record(record: Record, definitions: dict[str, Schema]) -> Schema:
    required = [name for name, key in record.keys.items() if key.required and name != "metric"]
    notes = _SUGAR | _docstrings(record)
    schema = {
        "description": record.model and record.model.__doc__,
        "type": "object",
        "properties": {
            name: _key(key, notes.get(name), definitions) for name, key in record.keys.items()
        },
        "required": [] if record.name in _GIVEN_ELSEWHERE else required,
    }
    return {name: value for name, value in schema.items() if value} | {
        "additionalProperties": False
    }


def _docstrings(record: Record) -> dict[str, str]:
    """The string under each field. Pydantic can gather them, but slows every start by doing so."""
    nodes = ast.parse(inspect.getsource(record.model)).body if record.model else []
    body = [line for node in nodes if isinstance(node, ast.ClassDef) for line in node.body]
    return {
        ast.unparse(field.target).rstrip("_"): ast.literal_eval(below.value)
        for field, below in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr)
    }


def _key(key: Key, description: str | None, definitions: dict[str, Schema]) -> Schema:
    schema = _shape(key.shape, definitions)
    notes = {"description": description, "default": key.default}
    return {name: note for name, note in notes.items() if note is not None} | (
        schema if key.required else _or_empty(schema)
    )


def _or_empty(schema: Schema) -> Schema:
    if "enum" in schema:
        return {"enum": [*schema["enum"], None]}
    if "type" in schema:
        kinds = [schema["type"]] if isinstance(schema["type"], str) else schema["type"]
        return schema | {"type": [*kinds, "null"]}
    return {"anyOf": [*schema.get("anyOf", [schema]), {"type": "null"}]}


def _shape(shape: Shape, definitions: dict[str, Schema]) -> Schema:
    match shape:
        case Record():
            if shape.name not in definitions:
                definitions[shape.name] = {}  # a record may hold its like
                definitions[shape.name] = _record(shape, definitions)
            return {"$ref": f"#/definitions/{shape.name}"}
        case Items():
            return {"type": "array", "items": _shape(shape.item, definitions)}
        case Named():
            item = _or_empty(_shape(shape.item, definitions))
            keys = {"propertyNames": {"enum": list(shape.choices)}} if shape.choices else {}
            return {"type": "object", "additionalProperties": item} | keys
        case Either():
            return {"anyOf": [_TEXT, _shape(shape.long, definitions)]}
        case Scalar():
            return _scalar(shape)


def _scalar(scalar: Scalar) -> Schema:
    bounds = {"minimum": scalar.minimum, "maximum": scalar.maximum}
    integer = {"type": "integer"} | {name: v for name, v in bounds.items() if v is not None}
    choices = {"enum": [*(int(c) for c in scalar.choices if c.isdigit()), *scalar.choices]}
    kinds: dict[str, Schema] = {
        "text": _TEXT,
        "boolean": {"type": "boolean"},
        "integer": integer,
        "choice": choices,
        "count": {"anyOf": [choices, integer]},
        "asn": {"type": ["number", "string"], "pattern": r"^([Aa][Ss])?[0-9]+(\.[0-9]+)?$"},
    }
    return kinds[scalar.kind]
