"""From what routers held to the paths at the gateways where they came in."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.intent import Intent
from orr_automation._model.wording import counted, listing
from orr_automation._readers.problems import refuse
from orr_automation._readers.routes.cells import Gateways
from orr_automation._readers.routes.columns import Numbering, Texts, counts, measures, packed, typed
from orr_automation._readers.routes.dump import Dump
from orr_automation._readers.routes.entries import Entries, Entry
from orr_automation._readers.routes.paths import DEFAULTS, PASSED_ON, Paths

_DEFAULT_ROUTES = ("0.0.0.0/0", "::/0")


def placed(dump: Dump, file: str, intent: Intent, router: str | None) -> Paths:
    """`router` is the one whose table it is, if the user has said."""
    senders, finder = dump.values["sender"], Entries(intent, router)
    sizes = counts(dump.paths["sender"], len(senders)).tolist()
    if not any(sizes):
        raise InputError(Problem(" ".join(("the file holds no BGP path.", *dump.omissions)), file))
    if router:
        holders = {sender.holder for sender, count in zip(senders, sizes, strict=True) if count}
        _check_holder(router, {finder.by_id.get(h or "", h) for h in holders}, intent, file)
    entries = [finder.of(sender) if n else [] for sender, n in zip(senders, sizes, strict=True)]
    unplaced: Counter[str] = Counter()
    for sender, found, count in zip(senders, entries, sizes, strict=True):
        if count and not found:
            unplaced[finder.describe(sender)] += count
    strangers = listing((f"{who} ({count:,})" for who, count in unplaced.most_common()), 8)
    if not any(entries):
        message = f"no path could be placed at a gateway; they are from {strangers}"
        hint = "say whose table it is with ROUTER=FILE, or list the peers under gateways' `peers`"
        raise InputError(Problem(message, file, hint=hint))
    flat = [entry for found in entries for entry in found]
    _check_gateways({entry.gateway for entry in flat}, intent, file)
    paths, entry = _copied(dump, entries)
    announced = [each.gateway in finder.members and each.peer is None for each in flat]
    _drop_first_hop(paths, np.flatnonzero(np.array(announced)[entry]))
    inside = np.array([each.peer is None and each.gateway not in finder.members for each in flat])
    _mark_originated(paths, np.flatnonzero(inside[entry] & (paths.columns["length"] == 0)), intent)
    if unplaced:
        paths.omissions.append(
            f"Not placed: {counted(unplaced.total(), 'path')}, from {strangers}."
        )
    return paths


def _check_holder(router: str, holders: set[str | None], intent: Intent, file: str) -> None:
    named = sorted(filter(None, holders))
    if len(named) > 1 or (named and named[0] in intent.routers and named[0] != router):
        message = f"this is given as {router}'s, but it is from {listing(named)}"
        raise InputError(Problem(message, file, hint="give it without a router's name"))


def _check_gateways(names: set[str], intent: Intent, file: str) -> None:
    gateways, problems = Gateways(intent), []
    for name in sorted(names):
        try:
            gateways.parse(name)
        except ValueError as error:
            problems.append(Problem(error.args[0], file, hint=error.args[1]))
    refuse(problems)


def _copied(dump: Dump, entries: list[list[Entry]]) -> tuple[Paths, NDArray[Any]]:
    """Each path once for each entry of its sender, and the index of that entry among all."""
    flat = [entry for found in entries for entry in found]
    sizes = np.array([len(found) for found in entries], np.int32)
    columns = dict(dump.paths)
    sender = columns.pop("sender")
    entry = (np.cumsum(sizes, dtype=np.int32) - sizes)[sender]
    if ((copies := sizes[sender]) != 1).any():
        shift = entry + copies - np.cumsum(copies, dtype=np.int32)
        entry = np.repeat(shift, copies) + np.arange(copies.sum(), dtype=np.int32)
        columns = {name: np.repeat(column, copies) for name, column in columns.items()}
    sets = columns.pop("attributes")
    values = {name: each for name, each in dump.values.items() if name != "sender"}
    for name, column in dump.attributes.items():
        if name not in DEFAULTS or len(values[name]) > 1 or values[name][0] != DEFAULTS[name]:
            columns[name] = typed(name, column)[sets]
        else:
            del values[name]
    columns["rank"] = typed("rank", np.array([each.rank for each in flat]))[entry]
    for name, keys in (
        ("gateway", [each.gateway for each in flat]),
        ("peer", [(each.peer, each.peer_id) for each in flat]),
        ("next_hop", [each.next_hop for each in flat]),
    ):
        numbering = Numbering()
        columns[name], values[name] = numbering.of(keys)[entry], list(numbering)
    paths = Paths(columns, values, list(dump.omissions))
    if "weight" in columns:  # it is the holder's own
        _set(paths, "weight", np.flatnonzero(columns["rank"] == PASSED_ON), 0, 0)
    return paths, entry


def _set(paths: Paths, name: str, rows: NDArray[Any], value: object, default: object) -> None:
    values = list(paths.values.get(name, [default]))
    paths.values[name] = values if value in values else [*values, value]
    column = paths.columns.setdefault(name, np.zeros(len(paths), np.int32))
    column[rows] = paths.values[name].index(value)


def _drop_first_hop(paths: Paths, rows: NDArray[np.int64]) -> None:
    """A route server's table shows paths after the member has put its own AS in front."""
    if not len(rows):
        return
    columns, as_paths = paths.columns, paths.values["as_path"]
    assert isinstance(as_paths, Texts)
    distinct, inverse = np.unique(columns["as_path"][rows], return_inverse=True)
    shorter = packed([as_paths[index].partition(" ")[2] for index in distinct.tolist()])
    columns["as_path"][rows] = len(as_paths) + inverse
    for name, column in measures(shorter).items():
        columns[name][rows] = column[inverse]
    paths.values["as_path"] = Texts(as_paths.data + shorter)


def _mark_originated(paths: Paths, rows: NDArray[np.int64], intent: Intent) -> None:
    """These paths started in the AS. What `default_originate` sends is no route of its sender."""
    if not len(rows):
        return
    stated = {
        (name, prefix, None)
        for name, router in intent.routers.items()
        if any(rule.default_originate for rule in router.neighbors)
        for prefix in _DEFAULT_ROUTES
    }

    def cells(name: str) -> list[Any]:
        return [paths.values[name][code] for code in paths.columns[name][rows].tolist()]

    unknown = np.array(cells("source")) == "ebgp" if "source" in paths.columns else slice(None)
    _set(paths, "source", rows[unknown], "network", "ebgp")
    rows = rows[paths.columns["rank"][rows] == PASSED_ON]
    keys = zip(cells("gateway"), cells("prefix"), (rd for rd, _ in cells("vpn")), strict=True)
    if known := [row for row, key in zip(rows.tolist(), keys, strict=True) if key in stated]:
        paths.keep(np.delete(np.arange(len(paths)), known))
