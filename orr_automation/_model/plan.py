"""What a push would do. A stored format, version 2."""

import json
from datetime import datetime
from typing import Annotated, Literal

from pydantic import PlainValidator

from orr_automation._model.findings import Result
from orr_automation._model.platforms import PlatformName
from orr_automation._model.values import Frozen


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("not text")
    return value


ConfigText = Annotated[str, PlainValidator(_text)]
"""Pydantic's own `str` refuses the escapes that stand for bytes which are not UTF-8."""
Waves = tuple[tuple[str, ...], ...]
"""Routers in the order of their commits; those of one wave commit together."""


Statements = tuple[tuple[ConfigText, ...], ...]


class Replacement(Frozen):
    """One node of a config tree, with the statements under it; none where it is not there."""

    at: tuple[ConfigText, ...]
    before: Statements | None
    after: Statements | None


class Edit(Frozen):
    """What a push does to one router's config, in a form that can be undone. It holds no secret."""

    replacements: tuple[Replacement, ...] = ()
    secrets: dict[str, str] = {}
    """For each hidden secret on one side, where the other side has the same one."""

    def undone(self) -> "Edit":
        swapped = (Replacement(at=r.at, before=r.after, after=r.before) for r in self.replacements)
        return Edit(replacements=tuple(swapped), secrets=self.secrets)


class Change(Frozen):
    """What changes on one router."""

    platform: PlatformName
    before: ConfigText
    """The statements that go, without secrets. In version 1, all the config that orr owned."""
    after: ConfigText
    edit: Edit | None = None
    """Version 1 has none."""
    steps: tuple[Edit, ...] = ()
    """If the router is in several waves, the part of `edit` for each."""


class Plan(Frozen):
    version: Literal[1, 2] = 2
    made: datetime
    result: Result
    """The diffs and the checks. Only a plan whose status is 0 can be pushed."""
    changes: dict[str, Change] = {}
    waves: Waves = ()
    fingerprints: dict[str, str] = {}
    """A digest of the whole running config of every router that was read."""
    limit: tuple[str, ...] = ()
    skip: tuple[str, ...] = ()
    accept_loss: tuple[str, ...] = ()


def as_json(document: Frozen) -> str:
    """Unlike pydantic's writer, this keeps a `ConfigText` exactly."""
    return json.dumps(document.model_dump(), indent=1, default=datetime.isoformat) + "\n"
