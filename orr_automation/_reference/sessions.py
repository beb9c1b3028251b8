"""Which configured neighbours are the two ends of one session."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from orr_automation._model import roles
from orr_automation._model.speaker import Neighbor, Speaker, accepting
from orr_automation._model.values import Family, family_of, rib_of
from orr_automation._reference.design import Design
from orr_automation._reference.next_hops import NextHops


def paired(
    speakers: Mapping[str, Speaker], family: Family, next_hops: NextHops
) -> Iterator[tuple[str, str, Neighbor, Neighbor]]:
    """Each direction of each session that carries a table: the routers, then their ends."""
    names = next_hops.names
    ends: dict[tuple[str, str, Family], list[Neighbor]] = defaultdict(list)
    carrying = family, f"{family}-labeled"
    for name, speaker in _with_callers(speakers, names).items():
        for end in speaker.neighbors:
            if end.family in carrying and names.get(end.address, name) != name:
                ends[name, names[end.address], end.family].append(end)
    for (router, other, carried), own in ends.items():
        far = ends.get((other, router, carried), [])
        for end in own:
            several = len(own) > 1 or len(far) > 1
            fitting = [each for each in far if _fit(end, each, several=several)]
            if len(fitting) > 1:
                link = next_hops.subnet(router, end.address)
                fitting.sort(key=lambda each: next_hops.subnet(other, each.address) != link)
            if fitting:
                yield router, other, end, fitting[0]


def _fit(end: Neighbor, far_end: Neighbor, *, several: bool) -> bool:
    """A session comes up if either router calls from the address that the other expects."""
    calls = end.local_address in (None, far_end.address)
    answers = far_end.local_address in (None, end.address)
    if several:
        return calls and answers and family_of(end.address) == family_of(far_end.address)
    return calls or answers


def _with_callers(
    speakers: Mapping[str, Speaker], names: Mapping[str, str]
) -> Mapping[str, Speaker]:
    if not any(speaker.listen for speaker in speakers.values()):
        return speakers
    callers = defaultdict(list)
    for speaker in speakers.values():
        for end in speaker.neighbors:
            if source := speaker.source(end):
                callers[names.get(end.address)].append(source)
    return {name: accepting(speaker, callers[name]) for name, speaker in speakers.items()}


def without_sessions(design: Design, pairs: Collection[tuple[str, str]]) -> Design:
    """The design with every session between these pairs of routers down."""
    names, lost = roles.names_by_address(design.intent), defaultdict(set)
    for a, b in pairs:
        lost[a].add(b)
        lost[b].add(a)
    changed = {}
    for name in lost.keys() & design.speakers.keys():
        speaker = design.speakers[name]
        kept = (end for end in speaker.neighbors if names.get(end.address) not in lost[name])
        changed[name] = replace(speaker, neighbors=tuple(kept))
    return design.replacing(changed)


def tables(design: Design) -> set[Family]:
    """The tables that some session carries."""
    return {rib_of(end.family) for each in design.speakers.values() for end in each.neighbors}
