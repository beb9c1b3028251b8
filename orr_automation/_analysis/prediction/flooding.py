"""Send each kind of path over every session, to learn in what form it can arrive where."""

from collections import defaultdict, deque
from collections.abc import Callable
from functools import cache, reduce
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.effects import ABSENT, REJECTED, Effect, Effects, merged
from orr_automation._analysis.prediction.exit_points import ExitPoint
from orr_automation._analysis.prediction.kinds import Kinds
from orr_automation._analysis.prediction.sessions import (
    Channel,
    Feed,
    SessionGraph,
    Way,
    direct_channel,
)
from orr_automation._analysis.prediction.supported import BeyondArraysError, ends_of, policies_of
from orr_automation._model.speaker import Role
from orr_automation._reference.decision import Path, number
from orr_automation._reference.network import Session

UNCHANGED = 0
"""In a plain network, the number of every effect. In any other, of the one that lets nothing in."""


class Strand(NamedTuple):
    """Paths that come over one session in one form."""

    feed: Feed
    effect: int
    hops: int = 0
    originator: str = ""


class Input(NamedTuple):
    """What a router gets over one session from a relay."""

    strands: tuple[Strand, ...]
    copies: tuple[Strand, ...]
    """The same in parts, none of which holds a path twice."""
    whole: Strand
    """Of paths whose form does not hang on their way."""
    as_client: bool
    crosses: bool
    peer: float


class Flooding:
    def __init__(self, graph: SessionGraph, kinds: Kinds) -> None:
        self._graph = graph
        self._network = graph.network
        self.effects = Effects(graph.network, kinds)
        self._nothing: Effect = np.full(len(kinds), ABSENT, np.int32)
        self._at = {name: kinds.gateway == i for i, name in enumerate(kinds.table.gateways)}
        self._answers: dict[object, Effect] = {}
        self.irregular = np.zeros(len(kinds), np.bool_)
        """By kind: a channel may hold it in several forms, which the arrays cannot tell apart."""
        self.found: list[Effect] = [self._nothing]
        """The effects by number."""
        self._numbers: dict[bytes, int] = {}
        for session in graph.sessions:
            if session.sender in self._at:
                self._export(session)
        self.exported = {
            place for each in self._answers.values() for place in each[each >= 0].tolist()
        }
        """The paths as they leave their gateways."""
        self.is_plain = (
            all(map(self.effects.is_inert, graph.sessions))
            and all(self._is_plain(self.effects.paths[place]) for place in self.exported)
            and not any(REJECTED in each for each in self._answers.values())
        )
        """No session changes or filters a path, so every effect is `UNCHANGED`."""
        self.of_channel = {} if self.is_plain else self._flood()
        self.by_way = self._breaks_ties_by_way()
        """Whether more than a path's gateway can break a tie on distance."""
        self._inputs: dict[object, Input] = {}
        self.inputs = {name: self._inputs_of(name) for name in self._network.speakers}
        self.direct = {name: self._direct(at) for name, at in graph.direct.items()}
        """By router, the effect of its sessions from gateways that are no relays."""
        self.admitted = {
            choice: self._admitted(each)
            for each in graph.sessions
            if (choice := graph.choice_of(each)).member
        }
        """The effects that take part in a choice that a member's filters run before."""

    def _is_plain(self, path: Path) -> bool:
        loopback = ExitPoint.loopback(self._network, path.gateway)
        return not path.communities and path.next_hop == loopback.next_hop

    def _number(self, effect: Effect) -> int:
        number = self._numbers.setdefault(effect.tobytes(), len(self.found))
        if number == len(self.found):
            self.found.append(effect)
        return number

    def _export(self, session: Session) -> Effect:
        if (key := self.effects.profile(session)) not in self._answers:
            own = np.where(self._at[session.sender], self.effects.own, ABSENT)
            self._answers[key] = self.effects.across(session, Channel(session.sender, None), own)
        return self._answers[key]

    def _direct(self, sessions: list[Session]) -> int:
        if self.is_plain or not sessions:
            return UNCHANGED
        return self._number(reduce(np.maximum, map(self._export, sessions)))

    def _across(self, session: Session, source: Channel, held: int) -> Effect:
        if (key := (self.effects.profile(session), source.role, held)) not in self._answers:
            self._answers[key] = self.effects.across(session, source, self.found[held])
        return self._answers[key]

    def _flood(self) -> dict[Channel, int]:
        """The effect of each channel, by number."""
        graph, held = self._graph, {}
        onward = defaultdict(list)
        for session in graph.between_relays:
            for way, sources in graph.ways(session).items():
                for place in sources:
                    source = graph.channels[session.sender][place]
                    onward[source].append((session, graph.arriving(session, way)))
        for relay, channels in graph.channels.items():
            for channel in channels:
                if channel.role is None:
                    held[channel] = self._number(
                        np.where(self._at[relay], self.effects.own, ABSENT)
                    )
                elif not channel.sender:
                    sessions = [s for s in graph.direct[relay] if direct_channel(s) == channel]
                    held[channel] = self._direct(sessions)
        pending, barred = deque(held), cache(self._never_enters)
        while pending:
            source = pending.popleft()
            for session, channel in onward[source]:
                arriving = self._across(session, source, held[source])
                arriving = np.where(barred(channel.relay, channel.role), ABSENT, arriving)
                effect, disagree = merged(self.found[held.get(channel, 0)], arriving)
                self.irregular |= disagree | ((arriving == REJECTED) & graph.crosses)
                if (number := self._number(effect)) != held.get(channel):
                    held[channel] = number
                    pending += [channel] * (channel not in pending)
        return held

    def _never_enters(self, relay: str, role: Role | None) -> NDArray[np.bool_]:
        """The kinds that are the relay's own, or across a border those of its member AS."""
        speakers, barred = self._network.speakers, np.zeros(len(self._nothing), np.bool_)
        for name in self._at.keys() & speakers.keys():
            if name == relay or (
                role == "confederation" and speakers[name].asn == speakers[relay].asn
            ):
                barred |= self._at[name]
        return barred

    def _breaks_ties_by_way(self) -> bool:
        graph, network = self._graph, self._network
        if (
            graph.crosses
            or network.exchange_of
            or any(map(graph.cluster_list_first, network.speakers))
        ):
            return True
        if self.is_plain:
            return False
        # One gateway's paths tie on its router ID, and only its next hops can tell which won.
        hops = {
            (each.gateway, each.next_hop) for each in self.effects.paths if each.learned_from == ""
        }
        several = len(hops) > len({gateway for gateway, _ in hops})
        ends = ends_of(network.speakers.values())
        terms = (term for policy in policies_of(network.design) for term in policy.terms)
        return (
            several
            or any(end.next_hop == "always-self" for end in ends)
            or any(term.set.next_hop not in (None, "unchanged") for term in terms)
        )

    def _inputs_of(self, router: str) -> tuple[Input, ...]:
        """By the sender's address."""
        graph, found = self._graph, []
        for session in graph.from_relays[router]:
            profile = (
                session.receiving_end.address if self.is_plain else self.effects.profile(session)
            )
            key = (
                session.selection,
                graph.far_end(session),
                profile,
                session.selection.excluded and router,
            )
            if key not in self._inputs:
                self._inputs[key] = self._input(session)
            found.append(self._inputs[key])
        return tuple(sorted(found, key=attrgetter("peer")))

    def _input(self, session: Session) -> Input:
        graph, role = self._graph, session.sending_end.role
        ways, whole = graph.ways(session), graph.whole_feed(session)
        if role == "confederation":  # only the feeds between relays are checked for loops
            if session.receiver not in graph.channels:
                raise BeyondArraysError("a border router that sends nothing")
            channels = {way: graph.arriving(session, way) for way in ways}
            strands = copies = tuple(
                Strand(
                    graph.feed_of[channel],
                    self.of_channel.get(channel, UNCHANGED),
                    0,
                    way.originator,
                )
                for way, channel in channels.items()
            )
        else:
            strands = copies = self._grouped(
                session, lambda way: self.by_way and (len(way.cluster_list), way.originator)
            )
            if whole.choice.mode == "all" or (whole.choice.mode != "best" and not self.is_plain):
                copies = self._grouped(session, lambda way: way)
        joint, disagree = self._nothing, np.zeros(len(self._nothing), np.bool_)
        for strand in () if self.is_plain else strands:
            joint, more = merged(joint, self.found[strand.effect])
            disagree |= more
        effect = UNCHANGED if self.is_plain else self._number(np.where(disagree, ABSENT, joint))
        peer = number(session.receiving_end.address)
        return Input(
            strands, copies, Strand(whole, effect), role == "client", bool(whole.toward), peer
        )

    def _grouped(self, session: Session, key: Callable[[Way], object]) -> tuple[Strand, ...]:
        """As few strands as there can be, if ways with different keys must stay apart."""
        graph, channels = self._graph, self._graph.channels[session.sender]
        groups: dict[object, list[tuple[Way, list[int], Effect]]] = defaultdict(list)
        for way, places in graph.ways(session).items():
            alike = groups[key(way)]
            if self.is_plain:
                alike[:] = [(way, [*(alike[0][1] if alike else ()), *places], self._nothing)]
                continue
            for place in places:
                effect = self._across(session, channels[place], self.of_channel[channels[place]])
                for at, (first, sources, other) in enumerate(alike):
                    joint, disagree = merged(other, effect)
                    if not disagree.any():
                        alike[at] = first, [*sources, place], joint
                        break
                else:
                    alike.append((way, [place], effect))
        return tuple(
            Strand(
                graph.feed(session, tuple(sorted(sources))),
                UNCHANGED if self.is_plain else self._number(effect),
                *((len(way.cluster_list), way.originator) if self.by_way else ()),
            )
            for alike in groups.values()
            for way, sources, effect in alike
        )

    def _admitted(self, session: Session) -> list[int]:
        return [
            self._number(self.effects.admitted(session, each, self.found[self.of_channel[each]]))
            for each in self._graph.channels[session.sender]
        ]
