"""A table dump as `bgpdump -m` prints it."""

from collections.abc import Collection, Iterator
from functools import lru_cache

from orr_automation._model.routes import Nlri
from orr_automation._model.values import family_of
from orr_automation._model.wording import counted
from orr_automation._readers import limits
from orr_automation._readers.bmp.feed import address, reported
from orr_automation._readers.routes import cells
from orr_automation._readers.routes.dump import Attributes, Dump, Sender, dump_of
from orr_automation._readers.source import CutShortError, Source
from orr_automation._readers.text import numbered_lines

_NO_NEXT_HOP = "255.255.255.255"


def read_bgpdump(source: Source, own_asns: Collection[int], allow_truncated: bool) -> Dump:
    notes: list[str] = []

    def paths() -> Iterator[tuple[Nlri, Sender, Attributes]]:
        try:
            yield from _paths(source, frozenset(own_asns), notes)
        except CutShortError as error:
            if not allow_truncated:
                hint = "print it again, or use what it holds with --allow-truncated"
                raise source.error("bgpdump's output breaks off", hint) from error
            notes.append("The dump breaks off; what followed is missing.")

    return dump_of(paths(), notes)


def _paths(
    source: Source, own_asns: frozenset[int], notes: list[str]
) -> Iterator[tuple[Nlri, Sender, Attributes]]:
    updates = 0
    for number, line, ended in numbered_lines(source):
        if number > limits.PATHS:
            raise source.error(f"more than {limits.PATHS:,} paths", line=number)
        kind, _, rest = line.strip().lstrip("0123456789|").partition("|")  # -p numbers the lines
        if kind.startswith("BGP"):
            updates += 1
            continue
        fields = rest.split("|", 6 if kind.endswith("_AP") else 5)
        if not kind.startswith("TABLE_DUMP") or len(fields) < 6 or fields[-1].count("|") < 8:
            if not ended:
                raise CutShortError(())
            raise source.error("this is not a whole line of `bgpdump -m`", line=number)
        try:
            yield _nlri(fields[4]), *_path(fields[2], fields[3], fields[-1], own_asns)
        except ValueError as error:
            raise source.error(error.args[0], line=number) from error
    if updates:
        notes.append(f"Left out: {counted(updates, 'line')} of updates, not of a table.")


@lru_cache(maxsize=16)
def _nlri(text: str) -> Nlri:
    return Nlri(family_of(text), cells.parse_prefix(text))


@lru_cache(maxsize=1 << 16)
def _path(peer: str, asn: str, rest: str, own_asns: frozenset[int]) -> tuple[Sender, Attributes]:
    """It prints 0 for a number that is absent, and a path from inside the AS has a LOCAL_PREF."""
    as_path, origin, next_hop, local_pref, med, *communities, _, _, _ = rest.split("|")
    number, preference = cells.parse_number(asn, 0), cells.parse_number(local_pref, 0)
    path = reported(
        as_path,
        (
            cells.parse_number(med, 0) or None,
            preference if preference or number in own_asns else None,
            None,
        ),
        origin,
        " ".join(communities),
        "",
        None if next_hop == _NO_NEXT_HOP else next_hop,
    )
    return Sender(None, address(peer), None, number, path.next_hop), path.attributes
