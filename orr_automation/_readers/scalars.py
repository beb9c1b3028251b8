"""Names and numbers, as every table and drawing is read. A bad one raises `ValueError`."""

import re
from collections import Counter
from collections.abc import Collection

from orr_automation._model.consistency import did_you_mean
from orr_automation._readers.problems import quoted

BOOLEANS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
_BLANKS = frozenset(("", "-", "n/a", "na", "nan", "none", "null"))


def is_blank(text: str) -> bool:
    return text.strip().lower() in _BLANKS


def whole_number(text: str) -> int | None:
    """None if it is none, or if its mark could be a decimal point or a thousands mark."""
    text = text.strip()
    if re.fullmatch(r"[1-9]e\+0[5-8]", text):  # how R writes 100000; a spreadsheet's is rounded
        return int(float(text))
    # A column with gaps comes back from data tools as 10.0.
    found = re.fullmatch(r"\+?0*([0-9]{1,20})(?:[.,](?:00?|0{4,}))?", text)
    return int(found[1]) if found else None


def quantity(text: str) -> float:
    """A number from 0 up, with a point or a comma before its fraction."""
    text = text.strip()
    if re.fullmatch(r"\+?[1-9][0-9]{0,2}[.,][0-9]{3}", text):
        whole = re.sub("[.,]", "", text)
        raise ValueError(f"{quoted(text)} has two meanings", f"write {whole} or {text}0")
    if not re.fullmatch(r"\+?([0-9]{1,30}[.,]?|[0-9]{0,30}[.,][0-9]+)([eE][-+]?[0-9]{1,2})?", text):
        raise ValueError(f"{quoted(text)} is not a number", "write one such as 1500 or 0.25")
    return float(text.replace(",", "."))


class Names:
    """Routers' names, found in any letter case unless that leaves a choice."""

    def __init__(self, names: Collection[str]) -> None:
        self._names = names
        spellings = Counter(name.casefold() for name in names)
        self._folded = {name.casefold(): name for name in names if spellings[name.casefold()] == 1}

    def find(self, text: str) -> str | None:
        name = text.strip()
        return name if name in self._names else self._folded.get(name.casefold())

    def parse(self, text: str) -> str:
        if found := self.find(text):
            return found
        name = text.strip()
        padded = [each for each in self._names if name and each.lstrip("0") == name]
        hint = did_you_mean(name, padded or self._names, "name a router of the intent")
        raise ValueError(f"no router is named {quoted(name)}", hint)
