"""AS path expressions, whose terms are whole AS numbers, to and from the model's."""

import re
from collections.abc import Iterator

from orr_automation._model.values import parse_asn

_NUMBER = r"\d+(?:\.\d+)?"
_TOKEN = re.compile(rf"\s*({_NUMBER}(?:-{_NUMBER})?|\[[^\]]*\]|\{{\d*,?\d*\}}|[.()|*+?^$])")
_END = "(?: |$)"


def regex_of(expression: str) -> str:
    """The expression must fit the whole path."""
    text = " ".join(expression.split()).removeprefix("^").removesuffix("$").strip()
    if text in ("()", "null"):
        return "^$"
    if plain := re.fullmatch(r"(\.\* ?)?(\d+(?: \d+)*)( \.\*)?", text):
        return f"{'_' if plain[1] else '^'}{plain[2].replace(' ', '_')}{'_' if plain[3] else '$'}"
    tokens = _TOKEN.findall(text)
    if "".join(tokens).replace(" ", "") != text.replace(" ", ""):
        raise ValueError(expression)
    return ".*" if text == ".*" else f"^(?:{''.join(map(_translated, tokens))})$"


def expression_of(regex: str, empty: str) -> str:
    """Only a run of AS numbers can be written back, or what `regex_of` made."""
    if regex in ("^$", ".*"):
        return empty if regex == "^$" else regex
    if not (plain := re.fullmatch(r"([_^])(\d+(?:[_ ]\d+)*)([_$])", regex)):
        raise ValueError(f"the AS path expression {regex}")
    return ".* " * (plain[1] == "_") + plain[2].replace("_", " ") + " .*" * (plain[3] == "_")


def number_range(low: int, high: int) -> str:
    """A regular expression for the decimal numbers in a range."""
    return "|".join(_blocks(low, high))


def _translated(token: str) -> str:
    if token == ".":
        return f"(?:[^ ]+{_END})"
    if token.startswith("[^"):
        return f"(?:(?!{_numbers(token[2:-1])})[^ ]+{_END})"
    if token[0] == "[" or token[0].isdigit():
        return _numbers(token.strip("[]"))
    return {"(": "(?:", "^": "", "$": ""}.get(token, token)


def _numbers(listed: str) -> str:
    ends = ([0 if n == "0" else parse_asn(n) for n in each.split("-")] for each in listed.split())
    return f"(?:(?:{'|'.join(number_range(each[0], each[-1]) for each in ends)}){_END})"


def _blocks(low: int, high: int) -> Iterator[str]:
    while low <= high:
        free = 0
        while low and low % 10 ** (free + 1) == 0 and low + 10 ** (free + 1) - 1 <= high:
            free += 1
        size = 10**free
        head, digit = divmod(low // size, 10)
        last = min(9, digit + (high - low + 1) // size - 1)
        yield f"{head or ''}{digit if last == digit else f'[{digit}-{last}]'}{'[0-9]' * free}"
        low += (last - digit + 1) * size
