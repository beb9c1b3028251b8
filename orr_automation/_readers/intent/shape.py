"""The form that authors write: the model's keys and types, and the sugar on top of them.

Reading, the JSON Schema and the test of the reference page all follow this one description.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from orr_automation._model.igp import Igp, Link
from orr_automation._model.intent import (
    Cluster,
    Confederation,
    Expectation,
    Group,
    Intent,
    Router,
)
from orr_automation._model.platforms import PlatformNames, known_platform
from orr_automation._model.values import parse_asn
from orr_automation._readers.intent.sugar import Selector, Topology


@dataclass(frozen=True)
class Scalar:
    kind: Literal["text", "integer", "boolean", "asn", "choice", "count"]
    """A `count` is one of the choices or a number."""
    choices: Collection[str] = ()
    minimum: int | None = None
    maximum: int | None = None


@dataclass(frozen=True)
class Items:
    item: "Shape"


@dataclass(frozen=True)
class Named:
    """A mapping whose keys the author chooses."""

    item: "Shape"
    by_asn: bool = False
    choices: tuple[str, ...] = ()
    """If given, the keys are among these."""


@dataclass(frozen=True)
class Either:
    """Plain text, or the longer form."""

    long: "Items | Record"


@dataclass(frozen=True)
class Key:
    shape: "Shape"
    required: bool = False
    default: object = None


@dataclass(frozen=True)
class Record:
    name: str
    keys: Mapping[str, Key] = field(repr=False)
    model: type[BaseModel] | None = None
    """Whose docstrings describe it."""


Shape = Scalar | Items | Named | Either | Record
TEXT = Scalar("text")
_RECORDS: dict[type[BaseModel], Record] = {}


def record_of(model: type[BaseModel]) -> Record:
    if model in _RECORDS:
        return _RECORDS[model]
    keys: dict[str, Key] = {}
    _RECORDS[model] = Record(model.__name__, keys, model)  # first, as a `Match` holds others
    keys |= {info.alias or name: _key(info) for name, info in model.model_fields.items()}
    if model in (Cluster, Group, Expectation, Confederation):
        chosen = Items(Either(record_of(Selector)))
        name = {Expectation: "routers", Confederation: "members"}.get(model, "clients")
        shape = Named(chosen, by_asn=True) if model is Confederation else chosen
        keys[name] = replace(keys[name], shape=shape)
    elif model is Igp:
        keys["topology"] = Key(Either(record_of(Topology)))
    elif model is Intent:
        keys["include"] = Key(Either(Items(TEXT)))
        keys["defaults"] = Key(_defaults())
    return _RECORDS[model]


def _defaults() -> Record:
    def shared(model: type[BaseModel], *individual: str) -> Key:
        keys = record_of(model).keys
        kept = {k: replace(v, required=False) for k, v in keys.items() if k not in individual}
        return Key(Record(f"{model.__name__}Defaults", kept, model))

    sections = {
        "routers": shared(Router, "loopback", "loopback6", "router_id", "addresses", "peers"),
        "links": shared(Link, "a", "b"),
        "groups": shared(Group, "id", "clients"),
    }
    return Record("Defaults", sections)


def _key(info: FieldInfo) -> Key:
    default = info.default if isinstance(info.default, str | int) else None
    return Key(_shape(info.annotation, info.metadata), info.is_required(), default)


def _shape(annotation: Any, marks: list[Any]) -> Shape:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        inner = [m for mark in arguments[1:] for m in getattr(mark, "metadata", [mark])]
        return _shape(arguments[0], [*marks, *inner])
    if origin in (Union, UnionType):
        options = [option for option in arguments if option is not NoneType]
        if len(options) == 1:
            return _shape(options[0], marks)
        return Scalar("count", get_args(options[0]), minimum=1)
    if origin is tuple:
        return Items(_shape(arguments[0], []))
    if origin is dict:
        choices = get_args(arguments[0]) if get_origin(arguments[0]) is Literal else ()
        return Named(_shape(arguments[1], []), choices=choices)
    if origin is Literal:
        return Scalar("choice", tuple(map(str, arguments)))
    return (
        record_of(annotation) if issubclass(annotation, BaseModel) else _scalar(annotation, marks)
    )


def _scalar(annotation: type, marks: list[Any]) -> Scalar:
    def marked(name: str) -> Any:
        return next((getattr(mark, name) for mark in marks if hasattr(mark, name)), None)

    if marked("func") is parse_asn:
        return Scalar("asn")
    if marked("func") is known_platform:
        return Scalar("choice", PlatformNames())
    if annotation is int:
        return Scalar("integer", minimum=marked("ge"), maximum=marked("le"))
    return Scalar("boolean") if annotation is bool else TEXT
