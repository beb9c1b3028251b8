"""Where config holds a secret."""

import re

MASK = "<hidden>"
_KEYWORD = r"(?:[\w-]+-)?(?:password|secret|key-string|authentication-key|auth-key|shared-key)"
_PHRASE = r"message-digest-key \d+ \S+|md5 \d+ key|isis authentication key|snmp-server community"
_CONSTANT = r'define\s+(?!orr_)\w+\s*=\s*(?=")'
"""On BIRD, any string constant may be a password, as in `password NAME;`."""
_SECRET = re.compile(
    rf'(?<![\w-])((?:{_KEYWORD}|{_PHRASE})(?:[ \t]+|\s+(?="))|{_CONSTANT})'
    r'("(?:[^"\\\n]|\\.)*"|[\w:]+(?=;(?:\s*$|\s.*[;}]))|\S.*)',
    re.MULTILINE,
)
_BEFORE_IN_PROSE = re.compile(r"\b(?:an?|the|your|its) $", re.IGNORECASE)
_AFTER_IN_PROSE = re.compile(
    r"(?:is|was|are|and|or|on|for|to|of|in|that|which|with|must|has|does|failed) \S"
)


def without_secrets(text: str, *, in_prose: bool = False) -> str:
    """Where a password or key is set, hide the quoted string or the rest of the line.

    With `in_prose`, a sentence that only speaks of a password stays whole.
    """

    def hidden(found: re.Match[str]) -> str:
        before = _BEFORE_IN_PROSE.search(text, max(found.start() - 8, 0), found.start())
        spoken_of = in_prose and (before or _AFTER_IN_PROSE.match(found[2]))
        return found[1] + (without_secrets(found[2], in_prose=True) if spoken_of else MASK)

    return _SECRET.sub(hidden, text)


def split_secrets(parent: str, word: str) -> tuple[str, list[str]]:
    """A word of a config tree with its secrets hidden, and those secrets."""
    if re.fullmatch(_KEYWORD, parent):
        return MASK, [word]
    return without_secrets(word), [found[2] for found in _SECRET.finditer(word)]
