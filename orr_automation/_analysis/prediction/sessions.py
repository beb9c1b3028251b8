"""A network's sessions, reduced to what is the same for every prefix.

A path can reach a relay in several ways: its own, straight from the gateway, through this or that
reflector. Each way is a channel. The reflection rules look only at the channel, so they are worked
out once, here. What is left for each prefix is which of its paths are in which channel.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from orr_automation._analysis.prediction.distances import Distances
from orr_automation._analysis.prediction.exit_points import NONE
from orr_automation._analysis.prediction.fallback import gateway_policies
from orr_automation._analysis.prediction.supported import BeyondArraysError
from orr_automation._model.speaker import OWN_VIEW, Preference, View
from orr_automation._model.values import AddPath
from orr_automation._reference.decision import number
from orr_automation._reference.network import Network, Session

MAX_CHANNELS = 20_000
OWN = "own"


class Channel(NamedTuple):
    """In their natural order, a relay prefers the copy of a path in the earlier channel."""

    relay: str
    hops: int
    peer: float
    cluster_list: tuple[str, ...]
    role: str
    """What the sender is to the relay, or `OWN`."""
    sender: str = ""
    """Empty for the relay's own paths and for those straight from gateways that are no relays."""


class Choice(NamedTuple):
    """One run of the decision process on a relay."""

    relay: str
    mode: AddPath
    view: View


class Feed(NamedTuple):
    """Those of a choice's paths that came in through certain channels."""

    choice: Choice
    sources: tuple[Channel, ...]


class Input(NamedTuple):
    """What a router gets over one session from a relay."""

    feed: Feed
    copies: tuple[Feed, ...]
    """The feed in parts, none of which holds a path twice."""
    as_client: bool


class SessionGraph:
    """Matrices are router by gateway, with a last column for the gateway of an empty slot."""

    def __init__(self, network: Network, gateways: Sequence[str], prefix: str) -> None:
        """`prefix` stands for all that the same ADD-PATH prefix lists hold."""
        self.network = network
        self.prefix = prefix
        self.gateways = tuple(gateways)
        self.routers = tuple(network.design.speakers)
        self.column = {name: i for i, name in enumerate(self.routers)}
        self.distances = Distances(network, self.gateways)
        self.gateway_index = {name: i for i, name in enumerate(gateways)}
        self.live_gateways = [name for name in gateways if name in self.distances.live]
        self.exit_of = np.array([*(self.column.get(name, NONE) for name in gateways), NONE])
        self._into = {name: network.sessions_into[name] for name in self.distances.live}
        sessions = [session for into in self._into.values() for session in into]
        self.relays = sorted({session.sender for session in sessions if self._relays(session)})
        self._relay_set = frozenset(self.relays)
        self._require_modelled(sessions)
        self.direct = np.zeros((2, len(self.routers), len(gateways) + 1), np.bool_)
        """Sessions from gateways that are no relays: first from non-clients, then from clients."""
        for each in sessions:
            if each.sender in self.gateway_index and each.sender not in self._relay_set:
                cell = self.column[each.receiver], self.gateway_index[each.sender]
                self.direct[int(each.receiving_end.role == "client")][cell] = True
        self.channels = self._channels()
        self._parts = cache(self._split)
        self.inputs = cache(self._inputs)
        self.feed_of = {
            _arriving(session, cluster_list): feed
            for session in self._from_relays(self.relays)
            for cluster_list, feed in self._copies(session).items()
        }
        """What fills each channel that comes from a relay."""
        self.relayed = tuple(dict.fromkeys(self.feed_of.values()))

    def preference(self, router: str) -> Preference | None:
        return next((each.receiving_end.preference for each in self._into.get(router, ())), None)

    def prefers_external(self, router: str) -> bool:
        return self.network.design.speakers[router].prefer_external

    def policy(self, view: View) -> tuple[str, ...]:
        return tuple(self.network.views.policy(view))

    @cached_property
    def gateway_policies(self) -> dict[str, tuple[str, ...]]:
        views = gateway_policies(self.network.intent, self.network.family)
        return {name: self.policy(view) for name, view in views.items()}

    def steered(self, router: str) -> bool:
        """Whether a policy can give the router a path that is worse on attributes."""
        policy = any(each.feed.choice.view.gateways for each in self.inputs(router))
        return policy or self.preference(router) is not None

    def _relays(self, session: Session) -> bool:
        """Any other sender announces one path at most, and only its own."""
        plain = self._mode(session) == "best" and not session.selection.view.gateways
        return session.sender in self.network.relays or not plain

    def _mode(self, session: Session) -> AddPath:
        return session.selection.mode(self.prefix)

    def _require_modelled(self, sessions: list[Session]) -> None:
        for each in sessions:
            roles = {each.sending_end.role, each.receiving_end.role}
            if not roles <= {"client", "internal"} or each.selection.excluded:
                raise BeyondArraysError("confederation or route server sessions")
            if each.sending_end.address not in self.network.next_hops.loopbacks:
                raise BeyondArraysError("a session on link addresses")
            preference = each.receiving_end.preference
            if preference != self.preference(each.receiver):
                raise BeyondArraysError("a LOCAL_PREF rewrite on only some of a client's sessions")
            if preference and each.receiver in self._relay_set:
                raise BeyondArraysError("a LOCAL_PREF rewrite on a reflector")
        speakers = [self.network.speakers[name] for name in self._into]
        if len({(each.sender, each.receiver) for each in sessions}) < len(sessions):
            raise BeyondArraysError("several sessions between two routers")
        if any(
            len(self.network.cluster_ids(n)) > bool(self.network.speakers[n].cluster_id)
            for n in self._into
        ):
            raise BeyondArraysError("a reflector without a cluster ID")
        if any(each.view != View(ranking=each.view.ranking) for each in speakers):
            raise BeyondArraysError("a router that forwards by another's view")
        if len({each.router_id for each in speakers}) < len(speakers):
            raise BeyondArraysError("a repeated router ID")

    def _from_relays(self, receivers: Iterable[str]) -> list[Session]:
        into = (session for name in receivers for session in self._into.get(name, ()))
        return [session for session in into if session.sender in self._relay_set]

    def _channels(self) -> dict[str, list[Channel]]:
        pending = [Channel(name, 0, 0, (), OWN) for name in self.relays if name in self.gateways]
        pending += [
            Channel(name, 0, 0, (), role)
            for name in self.relays
            for role, direct in zip(("internal", "client"), self.direct, strict=True)
            if direct[self.column[name]].any()
        ]
        onward = defaultdict(list)
        for session in self._from_relays(self.relays):
            onward[session.sender].append(session)
        found = set(pending)
        while pending:
            channel = pending.pop()
            for session in onward[channel.relay]:
                cluster_list = self._reflect(channel, *self._far_end(session))
                if cluster_list is None or (new := _arriving(session, cluster_list)) in found:
                    continue
                found.add(new)
                pending.append(new)
            if len(found) > MAX_CHANNELS:
                raise BeyondArraysError("too many ways through the reflectors")
        channels: dict[str, list[Channel]] = {name: [] for name in self.relays}
        for channel in sorted(found):
            channels[channel.relay].append(channel)
        return channels

    def _far_end(self, session: Session) -> tuple[str, str | None, str | None]:
        """All that the reflection rules need of a receiver. Most clients are alike in it."""
        name = session.receiver if session.receiver in self._relay_set else None
        return session.sending_end.role, name, self.network.speakers[session.receiver].cluster_id

    def _reflect(
        self, channel: Channel, role: str, receiver: str | None, cluster_id: str | None
    ) -> tuple[str, ...] | None:
        """The CLUSTER_LIST with which a channel's paths arrive, if they do: `Network.carry`."""
        if channel.role == OWN:
            return ()
        if channel.sender == receiver or "client" not in (channel.role, role):
            return None
        sender = self.network.speakers[channel.relay]
        cluster_list = (sender.cluster_id or sender.router_id, *channel.cluster_list)
        return None if cluster_id in cluster_list else cluster_list

    def _split(
        self, relay: str, role: str, receiver: str | None, cluster_id: str | None
    ) -> dict[tuple[str, ...], tuple[Channel, ...]]:
        parts: dict[tuple[str, ...], tuple[Channel, ...]] = {}
        for channel in self.channels[relay]:
            if (cluster_list := self._reflect(channel, role, receiver, cluster_id)) is not None:
                parts[cluster_list] = (*parts.get(cluster_list, ()), channel)
        return parts

    def _choice(self, session: Session) -> Choice:
        mode = self._mode(session)
        return Choice(session.sender, mode, OWN_VIEW if mode == "all" else session.selection.view)

    def _copies(self, session: Session) -> dict[tuple[str, ...], Feed]:
        choice, parts = self._choice(session), self._parts(session.sender, *self._far_end(session))
        return {cluster_list: Feed(choice, sources) for cluster_list, sources in parts.items()}

    def _inputs(self, router: str) -> tuple[Input, ...]:
        inputs = []
        for session in self._from_relays([router]):
            parts = self._parts(session.sender, *self._far_end(session))
            feed = Feed(self._choice(session), sum(parts.values(), ()))
            copies = tuple(self._copies(session).values()) if feed.choice.mode == "all" else (feed,)
            inputs.append(Input(feed, copies, session.sending_end.role == "client"))
        return tuple(inputs)


def _arriving(session: Session, cluster_list: tuple[str, ...]) -> Channel:
    end = session.receiving_end
    peer = number(end.address)
    return Channel(
        session.receiver, len(cluster_list), peer, cluster_list, end.role, session.sender
    )
