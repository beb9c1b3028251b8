"""From running configs and IGP databases back to an intent."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from orr_automation._analysis.importing import ibgp, others
from orr_automation._analysis.importing.routers import Census, Source
from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.findings import Code, Finding
from orr_automation._model.speaker import Neighbor, Speaker
from orr_automation._model.wording import counted, listing
from orr_automation._reference.design import Design

__all__ = ["INCOMPLETE", "Source", "differences", "reconstruct"]

NOT_UNDERSTOOD = Code(
    "not-understood",
    "warning",
    "A config or database holds something that may bear on exits and is not in the intent.",
    "Judge whether it matters; `orr validate` shows whether the exits are as predicted.",
)
NOT_EXPRESSED = Code(
    "not-expressed",
    "warning",
    "The imported intent gives a router other sessions or settings than it runs.",
    "Edit the intent, or accept that a push makes the router match it.",
)
INCOMPLETE = Code(
    "incomplete-intent",
    "warning",
    "The imported intent lacks something that the sources did not show.",
    "Import again with that router's config or an IGP database, or add it by hand.",
)


def reconstruct(
    sources: Mapping[str, Source], databases: Sequence[LinkStateDatabase]
) -> tuple[dict[str, Any], list[Finding]]:
    """The intent as plain data, with no key that has its default, and what was left out."""
    census = Census(sources, databases)
    sessions = ibgp.Sessions(census)
    data = {
        "version": 1,
        "asn": census.asn,
        **sessions.settings(),
        "clusters": sessions.clusters(),
        "groups": sessions.groups(),
        "confederation": others.confederation(census),
        "exchanges": others.exchanges(census),
        "routers": {
            name: tidy(router | sessions.router_keys(name))
            for name, router in census.routers.items()
        },
        "igp": tidy(census.igp()),
    }
    unread = {
        **{name: [u.text for u in source.running.unmodelled] for name, source in sources.items()},
        "the IGP": tuple(dict.fromkeys(census.igp_remarks())),
    }
    findings = [
        NOT_UNDERSTOOD(
            f"{name}: {counted(len(lines), 'thing')} left out",
            [name] if name in sources else (),
            details=lines,
        )
        for name, lines in unread.items()
        if lines
    ]
    return tidy(data), findings + list(map(INCOMPLETE, census.gaps()))


def tidy(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value not in (None, "", [], {}, "best")}


def differences(design: Design, sources: Mapping[str, Source]) -> Iterator[Finding]:
    """Hold what the imported intent would configure against what was read."""
    for name, source in sources.items():
        if lines := list(_differences(source.running.speaker, design.speakers[name])):
            message = (
                f"{name}: the intent differs from its config in {counted(len(lines), 'place')}"
            )
            yield NOT_EXPRESSED(message, [name], details=lines)


def _differences(read: Speaker, intended: Speaker) -> Iterator[str]:
    if fields := _unequal(read, intended, ("router_id", "asn", "cluster_id", "prefer_external")):
        yield f"it has another {fields}"
    has, gets = ({(n.address, n.family): n for n in s.neighbors} for s in (read, intended))
    for address, family in sorted(has.keys() | gets.keys()):
        session = f"the {family} session to {address}"
        if (address, family) not in gets:
            yield f"{session} is not in the intent"
        elif (address, family) not in has:
            yield f"{session} is not configured"
        elif fields := _unequal(has[address, family], gets[address, family], _SESSION_FIELDS):
            yield f"{session} has another {fields}"


_SESSION_FIELDS = ("asn", "role", "view", "send", "send_prefixes", "preference", "deny")


def _unequal(one: Speaker | Neighbor, other: Speaker | Neighbor, fields: Sequence[str]) -> str:
    return listing(field for field in fields if getattr(one, field) != getattr(other, field))
