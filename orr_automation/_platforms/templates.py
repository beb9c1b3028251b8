"""Jinja2 and TTP templates. A file of the same name under `$ORR_TEMPLATES` wins."""

import os
import re
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.files import bundled

if TYPE_CHECKING:
    from jinja2 import Environment


def render_template(name: str, **values: object) -> str:
    from jinja2 import TemplateError  # `check` renders nothing, and starts sooner without it

    folders = _folders()
    try:
        return _environment(folders).get_template(name).render(values)
    except TemplateError as error:
        file = getattr(error, "filename", None) or name
        raise InputError(Problem(str(error), file, getattr(error, "lineno", None))) from error
    except (ArithmeticError, LookupError, OSError, TypeError, ValueError) as error:
        if len(folders) > 1 and (folders[0] / name).is_file():
            raise InputError(Problem(str(error), str(folders[0] / name))) from error
        raise  # in a bundled template it is orr's own fault


def template_text(name: str) -> str:
    path = next(folder / name for folder in _folders() if (folder / name).is_file())
    try:
        return path.read_text(encoding="utf-8")
    except (OSError, ValueError) as error:
        raise InputError(Problem(str(error), str(path))) from error


def identifier(name: str, limit: int = 32, extra: str = "_-") -> str:
    """A name that is safe as one word of config. One that had to change gets a checksum."""
    safe = re.sub(f"[^A-Za-z0-9{re.escape(extra)}]", "_", name)
    if safe == name and len(name) <= limit:
        return name
    return f"{safe[: limit - 7]}_{sha256(name.encode()).hexdigest()[:6]}"


def digest(content: object) -> str:
    """For a name that changes with what it holds. Routers keep such names, so it must stay."""
    return sha256(repr(content).encode()).hexdigest()[:8]


def plain_text(text: str, limit: int = 80) -> str:
    """A description with nothing in it that a CLI, XML or config parser acts on."""
    return " ".join(re.sub(r"[^A-Za-z0-9 ._:/@+=,-]", " ", text).split())[:limit].strip()


def _folders() -> tuple[Path, ...]:
    override = os.environ.get("ORR_TEMPLATES")
    if override and not Path(override).is_dir():
        raise InputError(Problem("the template folder does not exist", override))
    return (*([Path(override)] if override else []), bundled("templates"))


@cache
def _environment(folders: tuple[Path, ...]) -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(folders),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"identifier": identifier, "plain_text": plain_text}
    return environment
