"""Write an edited intent, with the file's comments and order kept."""

import logging
import os
from pathlib import Path
from tempfile import NamedTemporaryFile

from yaml import YAMLError

from orr_automation._analysis.grouping.edits import Edits
from orr_automation._api.load import load_intent
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.files import write_text
from orr_automation._model.intent import Intent
from orr_automation._readers.editing import block, edited, scalars
from orr_automation._readers.text import read_text

_log = logging.getLogger("orr")
_FILE_KEYS = (("include",), ("igp", "topology"), ("igp", "topology", "file"))


def rewrite(source: Path, out: Path, edits: Edits, designed: Intent) -> None:
    """Edit the file's own text if that gives the design, and else write the design out in full."""
    if (text := _edited(source, out, edits, designed)) is None:
        cause = "what changes is behind an anchor, an include or an unusual spelling"
        if out.exists() and out.samefile(source):
            hint = "give another --out, to have the whole intent written there"
            raise InputError(Problem(f"cannot edit it in place: {cause}", str(source), hint=hint))
        _log.warning("%s is written in full and without comments, as %s", out, cause)
        data = designed.model_dump(mode="json", exclude_defaults=True)
        text = "".join(f"{line}\n" for line in block(data))
    write_text(out, text.replace("\n", "\r\n") if b"\r\n" in source.read_bytes() else text)


def _edited(source: Path, out: Path, edits: Edits, designed: Intent) -> str | None:
    text = read_text(source)
    moved: Edits = {}
    if source.resolve().parent != out.resolve().parent:
        for keys in _FILE_KEYS:
            files = [
                os.path.relpath(source.parent / file, out.parent) for file in scalars(text, keys)
            ]
            if files:
                moved[keys] = files if keys == ("include",) else files[0]
    # Read it back beside its final place, where the files that it refers to must be found.
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with NamedTemporaryFile("w", encoding="utf-8", dir=out.parent, suffix=".yaml") as draft:
            text = edited(text, moved | edits)
            draft.write(text)
            draft.flush()
            return text if load_intent(draft.name) == designed else None
    except (InputError, YAMLError, ValueError):
        return None
    except OSError as error:
        raise InputError(Problem(f"cannot write: {error.strerror}", str(out))) from error
