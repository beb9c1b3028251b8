"""A router's saved table output. The platforms parse it."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from orr_automation._model.communities import TARGET, parse_community
from orr_automation._model.errors import UncheckedError
from orr_automation._model.intent import Intent
from orr_automation._model.routes import ORIGINS, Nlri
from orr_automation._model.saved_table import SavedTable, TableParser
from orr_automation._model.snapshot import HeldPath
from orr_automation._model.wording import counted, listing
from orr_automation._readers import limits
from orr_automation._readers.bmp.feed import address, nlri, number
from orr_automation._readers.routes.cells import parse_as_path
from orr_automation._readers.routes.dump import Attributes, Dump, Sender, dump_of
from orr_automation._readers.source import Source
from orr_automation._readers.terminal import clean_terminal
from orr_automation._readers.text import decoded

_MISREAD = (ValueError, LookupError, TypeError, AttributeError, SyntaxError, RuntimeError)
"""What a parser raises on output that is cut off or in another form."""


def read_saved(source: Source, intent: Intent, parse: TableParser) -> Dump:
    source.limit = limits.DOCUMENT_BYTES
    text = clean_terminal("".join(decoded(source, padded=True)))
    hint = "save the whole table again, in a form that the page on inputs lists"
    try:
        if (table := parse(text)) is None:
            raise source.error("this form of a router's table is not read", hint)
        notes = [f"Left out: {listing(table.left_out, 10)}."] if table.left_out else []
        policies = intent.policies or any(router.policies for router in intent.routers.values())
        if (policies or intent.exchanges) and not table.shows_communities:
            notes.append("This form of the table shows no communities, so no policy sees one.")
        return dump_of(_usable(table, notes), notes)
    except (UncheckedError, *_MISREAD) as error:
        told = isinstance(error, UncheckedError | ValueError) and error.args
        cause = str(error.args[0]).partition("\n")[0][:200] if told else "a part of it is missing"
        cause = cause if cause.isprintable() else repr(cause)
        raise source.error(f"the router's table is not understood: {cause}", hint) from error


def _usable(table: SavedTable, notes: list[str]) -> Iterator[tuple[Nlri, Sender, Attributes]]:
    unusable = 0
    for path in table.paths:
        unusable += not path.valid
        if path.valid:
            yield nlri(path.prefix, path.rd, path.evpn), _sender(path, table), _attributes(path)
    if unusable:
        notes.append(f"Left out: {counted(unusable, 'path')} that the router cannot use.")


def _sender(path: HeldPath, table: SavedTable) -> Sender:
    if path.neighbor is None and path.next_hop is None:
        return Sender(table.router_id, None)  # it originates the route
    # A short table shows no neighbour.
    peer = path.neighbor or (path.next_hop if path.external else None)
    unnumbered = peer is not None and peer[0].isalpha() and ":" not in peer
    return Sender(
        table.router_id,
        None if unnumbered else address(peer),
        next_hop=address(path.next_hop),
        originator_id=address(path.originator_id),
        external=path.external if table.shows_sides else False if path.originator_id else None,
    )


def _attributes(path: HeldPath) -> Attributes:
    communities, targets = _sorted_out(path.communities)
    return Attributes(
        parse_as_path(path.as_path),
        number(path.med or (0 if path.zero_med else None)),
        number(path.local_pref),
        ORIGINS.index(path.origin),
        communities,
        tuple(sorted({*targets, *path.route_targets})),
        path.aigp,
        path.weight,
        path.source or "ebgp",
    )


@lru_cache(maxsize=1 << 16)
def _sorted_out(written: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Communities and route targets. No policy of the model sees other extended communities."""
    found = set()
    for text in written:
        with suppress(ValueError):
            found.add(parse_community(text))
    targets = {each for each in found if each.startswith(TARGET)}
    return tuple(sorted(found - targets)), tuple(each.removeprefix(TARGET) for each in targets)
