"""A network's sessions, reduced to what is the same for every prefix.

A relay is a router that passes paths on, or sends several. A path can reach it in several ways:
its own, straight from the gateway, through this or that reflector. Each way is a channel. The
reflection rules look only at the channel, so they are worked out once, here. What is left for each
prefix is which of its paths are in which channel.
"""

from collections import Counter, defaultdict
from functools import cache
from typing import NamedTuple

from orr_automation._analysis.prediction.rules import filled_in_med_counts
from orr_automation._analysis.prediction.supported import BeyondArraysError
from orr_automation._model.settings import STANDARD_ORDER
from orr_automation._model.speaker import OWN_VIEW, Preference, Role, View
from orr_automation._model.values import AddPath
from orr_automation._reference.decision import number
from orr_automation._reference.network import Network, Session
from orr_automation._reference.selection import Selection
from orr_automation._reference.updates import INTERNAL

MAX_CHANNELS = 20_000
CLUSTER_LIST_FIRST = ("cluster-list", "router-id", "peer-address")


class Way(NamedTuple):
    """What a path records of its way, but for the member ASes that it has crossed."""

    cluster_list: tuple[str, ...] = ()
    originator: str = ""
    """The router whose ID breaks ties; empty for the path's gateway."""


class Channel(NamedTuple):
    relay: str
    role: Role | None
    """What the sender is to the relay; none for the relay's own paths."""
    cluster_id: str | None = None
    """That of the session, if it is not the relay's."""
    sender: str = ""
    """Empty for the relay's own paths and for those straight from gateways that are no relays."""
    peer: float = 0
    way: Way = Way()


class Choice(NamedTuple):
    """One run of the decision process on a relay."""

    relay: str
    mode: AddPath
    view: View
    keeps_next_hops: bool = False
    best_external: bool = False
    member: str = ""
    """The exchange member whose filters run before it."""


class Feed(NamedTuple):
    """Those of a choice's paths that came in through certain channels."""

    choice: Choice
    sources: tuple[int, ...]
    """Places in the relay's list of channels."""
    toward: int = 0
    """The member AS that it goes into, if it leaves the relay's."""


class FarEnd(NamedTuple):
    """All that the reflection rules need of a session. Most of a reflector's are alike in it."""

    role: Role
    cluster_id: str | None
    relay: str | None
    cluster_ids: frozenset[str]


class SessionGraph:
    def __init__(self, network: Network, gateways: set[str], prefix: str) -> None:
        """`prefix` stands for all that the same ADD-PATH prefix lists hold."""
        self.network = network
        self._prefix = prefix
        self._gateways = gateways
        self.choice = cache(self._choice)
        self._require_modelled(sessions := [s for at in network.sessions_into.values() for s in at])
        senders = gateways | network.relays
        self.sessions = [each for each in sessions if each.sender in senders]
        """Those that can carry a path."""
        self.crosses = any(each.sending_end.role == "confederation" for each in self.sessions)
        self.relays = sorted(self._relays())
        self._relay_set = frozenset(self.relays)
        self.from_relays: dict[str, list[Session]] = {name: [] for name in network.speakers}
        self.direct: dict[str, list[Session]] = {name: [] for name in network.speakers}
        """By receiver, the sessions from gateways that are no relays."""
        for each in self.sessions:
            into = self.from_relays if each.sender in self._relay_set else self.direct
            into[each.receiver].append(each)
        self.between_relays = [each for name in self.relays for each in self.from_relays[name]]
        self.channels = self._channels()
        """By relay. Of two copies of a path, it prefers the one in the earlier channel."""
        self._ways = cache(self._sources_by_way)
        self.feed_of = {
            self.arriving(session, way): self.feed(session, sources)
            for session in self.between_relays
            for way, sources in self.ways(session).items()
        }
        """What fills each channel that comes from a relay."""

    def ways(self, session: Session) -> dict[Way, tuple[int, ...]]:
        """The channels whose paths cross a relay's session, by how they arrive."""
        return self._ways(session.sender, self.far_end(session))

    def feed(self, session: Session, sources: tuple[int, ...]) -> Feed:
        end = session.sending_end
        return Feed(self.choice_of(session), sources, end.asn * (end.role == "confederation"))

    def whole_feed(self, session: Session) -> Feed:
        return self.feed(session, tuple(sorted(sum(self.ways(session).values(), ()))))

    def choice_of(self, session: Session) -> Choice:
        selection = session.selection
        screens = selection.excluded or selection.admits
        return self.choice(selection, session.receiver if screens else "")

    def far_end(self, session: Session) -> FarEnd:
        end, name = session.sending_end, session.receiver
        relay = name if name in self._relay_set else None
        return FarEnd(end.role, end.cluster_id, relay, self.network.cluster_ids(name))

    def arriving(self, session: Session, way: Way) -> Channel:
        end = session.receiving_end
        return Channel(
            session.receiver, end.role, end.cluster_id, session.sender, number(end.address), way
        )

    def preference(self, router: str) -> Preference | None:
        sessions = self.network.sessions_into.get(router)
        return sessions[0].receiving_end.preference if sessions else None

    def cluster_list_first(self, router: str) -> bool:
        speaker = self.network.design.speakers[router]
        return (speaker.decision.order or speaker.behaviour.order) == CLUSTER_LIST_FIRST

    def _choice(self, selection: Selection, member: str) -> Choice:
        mode = selection.mode(self._prefix)
        view = OWN_VIEW if mode == "all" else selection.view
        switches = selection.keeps_next_hops, selection.best_external
        return Choice(selection.router, mode, view, *switches, member)

    def _relays(self) -> set[str]:
        """Any other sender gives each neighbour one path at most, and all of them the same."""
        relays = set(self.network.relays)
        pairs = Counter((each.sender, each.receiver) for each in self.sessions)
        relays.update(sender for (sender, _), count in pairs.items() if count > 1)
        for selection in {each.selection for each in self.sessions}:
            several = selection.mode(self._prefix) != "best"
            if several or selection.view.gateways or selection.best_external:
                relays.add(selection.router)
        return relays

    def _require_modelled(self, sessions: list[Session]) -> None:
        network = self.network
        for each in sessions:
            end, far_end = each.sending_end, each.receiving_end
            if far_end.preference != self.preference(each.receiver):
                raise BeyondArraysError("a LOCAL_PREF rewrite on only some of a client's sessions")
            if not (end.role in INTERNAL) == (far_end.role in INTERNAL) == (end.asn == far_end.asn):
                raise BeyondArraysError("a session that is internal only in part")
        for name, speaker in network.speakers.items():
            order = speaker.decision.order or speaker.behaviour.order
            if order not in (STANDARD_ORDER, CLUSTER_LIST_FIRST):
                raise BeyondArraysError("another order of tie-breaks")
            if name not in network.exchange_of and speaker.view != View(
                ranking=speaker.view.ranking
            ):
                raise BeyondArraysError("a router that forwards by another's view")
        if filled_in_med_counts(network.speakers.values()):
            raise BeyondArraysError("a MED that a reflector fills in")
        if len({each.router_id for each in network.speakers.values()}) < len(network.speakers):
            raise BeyondArraysError("a repeated router ID")

    def _channels(self) -> dict[str, list[Channel]]:
        if any(map(self.preference, self.relays)):
            raise BeyondArraysError("a LOCAL_PREF rewrite on a reflector")
        found = {Channel(name, None) for name in self._gateways & self._relay_set}
        found |= {direct_channel(each) for name in self.relays for each in self.direct[name]}
        onward = defaultdict(list)
        for session in self.between_relays:
            onward[session.sender].append((session, self.far_end(session)))
        pending = list(found)
        while pending:
            channel = pending.pop()
            for session, far_end in onward[channel.relay]:
                way = self._onward(channel, far_end)
                if way is not None and (new := self.arriving(session, way)) not in found:
                    found.add(new)
                    pending.append(new)
            if len(found) > MAX_CHANNELS:
                raise BeyondArraysError("too many ways through the reflectors")
        channels: dict[str, list[Channel]] = {name: [] for name in self.relays}
        for channel in sorted(found, key=self._precedence):
            channels[channel.relay].append(channel)
        return channels

    def _precedence(self, channel: Channel) -> tuple[object, ...]:
        speakers, (cluster_list, originator) = self.network.speakers, channel.way
        later = speakers[channel.relay].confederation_first and channel.role != "confederation"
        ties = [number(speakers[originator].router_id) if originator else 0, len(cluster_list)]
        if self.cluster_list_first(channel.relay):
            ties.reverse()
        return later, ties, channel.peer, cluster_list, channel.role or "", channel.cluster_id or ""

    def _onward(self, channel: Channel, far_end: FarEnd) -> Way | None:
        """How a channel's paths arrive, if they do: the rules of `_reference.updates`."""
        if channel.role is None:
            return Way((), channel.relay if self.crosses else "")
        if channel.sender == far_end.relay or far_end.role == "route-server":
            return None
        if channel.role not in INTERNAL or far_end.role not in INTERNAL:
            return Way((), channel.relay)
        sender = self.network.speakers[channel.relay]
        clients = [each.cluster_id for each in (far_end, channel) if each.role == "client"]
        if not clients or (len(clients) == 2 and not sender.client_to_client):
            return None
        crossed = dict.fromkeys(each or sender.cluster_id or sender.router_id for each in clients)
        way = Way((*crossed, *channel.way.cluster_list), channel.way.originator)
        loops = way.originator == far_end.relay or far_end.cluster_ids & set(way.cluster_list)
        return None if loops else way

    def _sources_by_way(self, relay: str, far_end: FarEnd) -> dict[Way, tuple[int, ...]]:
        found: dict[Way, tuple[int, ...]] = {}
        for place, channel in enumerate(self.channels[relay]):
            if (way := self._onward(channel, far_end)) is not None:
                found[way] = (*found.get(way, ()), place)
        return found


def direct_channel(session: Session) -> Channel:
    end = session.receiving_end
    return Channel(session.receiver, end.role, end.cluster_id)
