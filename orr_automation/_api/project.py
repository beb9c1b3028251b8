"""Start a project, and describe the intent to editors."""

import json
import os
from pathlib import Path
from typing import Any

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.files import bundled, write_all
from orr_automation._readers.intent.schema import authoring_schema


def intent_schema() -> dict[str, Any]:
    """The JSON Schema (draft 7) of an intent file, with `include`, `defaults` and selectors."""
    return authoring_schema()


def init_project(directory: Path | str) -> tuple[Path, ...]:
    """Write a starter intent, routes, schema and Nornir inventory to `<directory>/inventory`.

    Returns the files. Raises `InputError`, and writes nothing, if one of them exists.
    """
    folder = Path(directory, "inventory")
    starter = sorted((bundled("templates") / "starter").iterdir())
    texts = {folder / file.name: file.read_text(encoding="utf-8") for file in starter}
    texts[folder / "intent.schema.json"] = json.dumps(intent_schema(), indent=2) + "\n"
    hint = "name another directory; nothing was written"
    if taken := [path for path in texts if os.path.lexists(path)]:
        raise InputError(Problem("already exists", str(path), hint=hint) for path in taken)
    write_all(texts)
    return tuple(sorted(texts))
