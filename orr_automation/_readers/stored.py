"""The versioned JSON documents that orr writes and reads back: snapshots, plans, journals."""

import json
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from orr_automation._model.consistency import KeyPath, dotted
from orr_automation._model.errors import InputError, Problem
from orr_automation._readers import kinds, limits
from orr_automation._readers.problems import quoted, refuse, reworded
from orr_automation._readers.text import read_text
from orr_automation._readers.tree import Map, Place, place_of
from orr_automation._readers.yaml_tree import YamlReader

Document = TypeVar("Document", bound=BaseModel)


def read_stored(path: Path, model: type[Document]) -> Document:
    """Read JSON into a model that has a `version: Literal[...]` field."""
    kind = getattr(kinds, model.__name__.upper())
    with kinds.expecting(path, kind.title, kind):
        return parse_stored(read_text(path, limits.DOCUMENT_BYTES), str(path), model)


def parse_stored(text: str, file: str, model: type[Document]) -> Document:
    kind = re.sub(r"(?<=.)(?=[A-Z])", " ", model.__name__).lower()
    data = _json(text, file, kind)
    fields = model.model_fields
    required = {name for name, field in fields.items() if field.is_required()}
    known = get_args(fields["version"].annotation)
    version = data.get("version") if isinstance(data, dict) else None
    if type(version) is int and version > max(known):
        message = f"a newer orr wrote this: it has version {version}, and the last known {kind}"
        raise InputError(Problem(f"{message} version is {max(known)}", file, hint="upgrade orr"))
    if not isinstance(data, dict) or (required - data.keys() and data.keys() - fields.keys()):
        raise InputError(Problem(f"this is not a {kind}", file))
    try:
        return model.model_validate(data)
    except ValidationError as error:
        locate = locator(text, file)
        refuse(
            locate(found["loc"]).problem(
                f"{dotted(found['loc'])}: {reworded(found)}", f"the {kind} was edited or damaged"
            )
            for found in error.errors(include_url=False)[: limits.PROBLEMS + 1]
        )
        raise


def locator(text: str, file: str) -> Callable[[KeyPath], Place]:
    """Finds the line of a key path in JSON, unless the document is too large for that."""
    tree = None
    if len(text) < 8 * limits.MIB:
        with suppress(InputError):
            tree = YamlReader().read(text, file)
    return lambda path: place_of(tree, path) if isinstance(tree, Map) else Place(file)


def _json(text: str, file: str, kind: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_without_duplicates)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "it breaks off" if cut else error.msg[0].lower() + error.msg[1:].removesuffix(" at")
        message = f"not a {kind} in JSON: {cause}" if text.strip() else "the file is empty"
        raise InputError(Problem(message, file, error.lineno)) from error
    except RecursionError as error:
        raise InputError(Problem(f"not a {kind}: it is nested too deeply", file)) from error
    except ValueError as error:
        raise InputError(Problem(f"not a {kind}: {error}", file)) from error


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"duplicate key {quoted(key)}")
    return found
