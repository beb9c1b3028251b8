"""What a session does to each kind of path. The reference is asked, once for sessions alike."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from itertools import repeat
from math import inf

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.kinds import Kinds
from orr_automation._analysis.prediction.matches import asns_in
from orr_automation._analysis.prediction.sessions import Channel
from orr_automation._model.communities import TARGET
from orr_automation._model.policy import policies_used
from orr_automation._model.values import VPN_FAMILIES
from orr_automation._reference.decision import Path
from orr_automation._reference.network import Network, Session
from orr_automation._reference.tables import TABLES
from orr_automation._reference.updates import INTERNAL

Effect = NDArray[np.int32]
"""By kind, the path that arrives, as a place in `Effects.paths`; or one of these."""
ABSENT, FILTERED, REJECTED = range(-3, 0)
"""It never comes this way; an earlier filter stopped it; this session's filter stops it."""
_UNASKED = -4


class Effects:
    def __init__(self, network: Network, kinds: Kinds) -> None:
        self._network = network
        self._matches = kinds.matches
        self.paths: list[Path] = []
        """The kinds' examples, in each form that they take."""
        self.kind_of: list[int] = []
        self._places: dict[object, int] = {}
        self._answers: dict[object, dict[int, int]] = defaultdict(dict)
        self._marked: dict[object, list[int]] = defaultdict(list)
        self._indexed = 0
        self._chain = cache(self._chain_number)
        self._chains: dict[object, int] = {}
        added = (community for each in kinds.matches.sets for community in each.add_communities)
        self._adds_peer_as = any(map(kinds.matches.asns_named, added))
        self._memberships = network.memberships if network.family in VPN_FAMILIES else {}
        ours = (kinds.family == TABLES.index(network.family)).tolist()
        entering = (
            network.entering(r) if o else None for r, o in zip(kinds.routes, ours, strict=True)
        )
        self.own: Effect = np.array(
            [self._place(kind, path) if path else ABSENT for kind, path in enumerate(entering)],
            np.int32,
        )
        """As the gateways hold them."""

    def is_inert(self, session: Session) -> bool:
        """It passes on a path that has no community and no weight as it is."""
        end, far_end = session.sending_end, session.receiving_end
        return not (
            end.export_policy
            or far_end.import_policy
            or far_end.weight
            or end.deny
            or end.next_hop == "always-self"
            or (end.role not in INTERNAL and end.role != "confederation")
            or self._network.speakers[session.receiver].behaviour.drops_as_sets
            or (session.sender, session.receiver) in self._memberships
        )

    def profile(self, session: Session) -> tuple[object, frozenset[object]]:
        """What the session does to most paths, and the marks of those that it treats otherwise.

        So the sessions of a route server, which differ in the member's AS, share most answers.
        """
        end, far_end, network = session.sending_end, session.receiving_end, self._network
        by_mark = end.role == "member" and not self._adds_peer_as
        wanted = self._memberships.get((session.sender, session.receiver))
        usual = (
            (session.sender, end.role, end.family, end.next_hop, end.export_policy),
            (end.send_communities, by_mark or end.asn, wanted is None),
            (far_end.role, far_end.address, far_end.weight),
            far_end.import_policy and self._chain(session.receiver, far_end.import_policy),
            network.speakers[session.receiver].behaviour.drops_as_sets,
            far_end.address in network.next_hops.loopbacks or session.receiver,
        )
        return usual, frozenset((*end.deny, *(wanted or ()), *[end.asn] * by_mark))

    def across(self, session: Session, source: Channel, held: Effect) -> Effect:
        """What arrives of what the sender holds in a channel."""
        return self._ask(self._arriving, session, source, held)

    def admitted(self, session: Session, source: Channel, held: Effect) -> Effect:
        """What is left of it for the decision, where a member's filters run first."""
        return self._ask(self._admitted, session, source, held)

    def _ask(
        self,
        ask: Callable[[Session, Path, int], int],
        session: Session,
        source: Channel,
        held: Effect,
    ) -> Effect:
        usual, marks = self.profile(session)
        screen = session.selection.excluded if ask == self._admitted else ()
        known = self._answers[ask.__name__, usual, source.role]
        kinds = np.flatnonzero(held >= 0)
        places = held[kinds]
        found = np.fromiter(map(known.get, places.tolist(), repeat(_UNASKED)), np.int32, len(kinds))
        special = self._with_marks((*marks, *screen))
        if special:
            found[np.isin(places, list(special))] = _UNASKED
        for at in np.flatnonzero(found == _UNASKED).tolist():
            place = int(places[at])
            path = self.paths[place]
            if source.role:
                path = path._replace(role=source.role, cluster_id=source.cluster_id)
            found[at] = answer = ask(session, path, place)
            if place not in special:
                known[place] = answer
        arriving = np.minimum(held, FILTERED)
        arriving[kinds] = found
        return arriving

    def _arriving(self, session: Session, path: Path, place: int) -> int:
        if path.gateway == session.receiver:  # the answer must hold for other receivers too
            path = path._replace(route=path.route._replace(at=session.sender))
        update = self._network.updates.update(session, path)
        if arrived := update.path or update.unresolved:
            return self._place(self.kind_of[place], _without_way(arrived, self.paths[place]))
        on_purpose = update.stopped == "filter" or session.sending_end.role == "member"
        return REJECTED if on_purpose else ABSENT

    def _admitted(self, session: Session, path: Path, place: int) -> int:
        return place if session.selection.eligible([path]) else REJECTED

    def _place(self, kind: int, path: Path) -> int:
        place = self._places.setdefault((kind, path[1:]), len(self.paths))
        if place == len(self.paths):
            self.paths.append(path)
            self.kind_of.append(kind)
        return place

    def _with_marks(self, marks: tuple[object, ...]) -> set[int]:
        if marks:
            for place in range(self._indexed, len(self.paths)):
                for mark in self._marks(self.paths[place]):
                    self._marked[mark].append(place)
            self._indexed = len(self.paths)
        return {place for mark in marks for place in self._marked.get(mark, ())}

    def _marks(self, path: Path) -> Iterable[object]:
        named = (asn for each in path.communities for asn in self._matches.asns_named(each))
        targets = (each for each in path.communities if each.startswith(TARGET))
        return {path.gateway, path.next_hop, *asns_in(path.as_path), *named, *targets}

    def _chain_number(self, router: str, names: tuple[str, ...]) -> int:
        """The same for routers whose policies of these names say the same."""
        used = policies_used(names, self._network.speakers[router].policies)
        return self._chains.setdefault((names, *used.items()), len(self._chains) + 1)


def merged(first: Effect, second: Effect) -> tuple[Effect, NDArray[np.bool_]]:
    """Two ways into one, and the kinds on which they disagree."""
    return np.maximum(first, second), (first != second) & (np.minimum(first, second) >= REJECTED)


def _without_way(path: Path, sent: Path) -> Path:
    return path._replace(
        route=sent.route,
        learned_from="",
        role=None,
        originator=inf,
        cluster_list=(),
        confederation_path=(),
        peer=inf,
        via="",
        cluster_id=None,
    )
