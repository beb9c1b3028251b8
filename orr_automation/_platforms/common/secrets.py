"""Where config holds a secret."""

import re

MASK = "<hidden>"
_KEYWORD = r"(?:[\w-]+-)?(?:password|secret|key-string|authentication-key|auth-key)"
_SECRET = re.compile(rf'(?<![\w-])({_KEYWORD}(?:[ \t]+|\s+(?=")))("(?:[^"\\\n]|\\.)*"|\S.*)')


def without_secrets(config: str) -> str:
    """Where a password or key is set, hide the quoted string or the rest of the line."""
    return _SECRET.sub(rf"\1{MASK}", config)


def split_secrets(parent: str, word: str) -> tuple[str, list[str]]:
    """A word of a config tree with its secrets hidden, and those secrets."""
    if re.fullmatch(_KEYWORD, parent):
        return MASK, [word]
    return without_secrets(word), [found[2] for found in _SECRET.finditer(word)]
