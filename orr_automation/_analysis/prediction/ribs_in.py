"""What routers hold. Those that are sent the same and judge it alike form an update group."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, Masks, Policy, Rows, union
from orr_automation._analysis.prediction.control_plane import ControlPlane
from orr_automation._analysis.prediction.flooding import Input, Strand
from orr_automation._analysis.prediction.multipath import Sharing
from orr_automation._analysis.prediction.numbering import Indexes, distinct
from orr_automation._analysis.prediction.ribs_out import ANNOUNCED, NOTHING, AdjRibsOut
from orr_automation._analysis.prediction.rules import Rules
from orr_automation._analysis.prediction.threads import lazy
from orr_automation._analysis.prediction.ties import LAST, LATER, Keys, tie_key
from orr_automation._model.speaker import Preference


def signature(plane: ControlPlane, router: str) -> tuple[object, ...]:
    """Routers with the same one hold the same paths, and have the same ones left for distance."""
    if (speaker := plane.network.speakers.get(router)) is None:
        return ()
    column, distances, flooding = plane.column[router], plane.distances, plane.flooding
    return (
        flooding.inputs[router],
        (flooding.direct[router], *(each.sender for each in plane.graph.direct[router])),
        (plane.graph.preference(router), Rules.of(speaker), speaker.view.gateways),
        (plane.graph.cluster_list_first(router), Sharing.of(speaker, plane.network.family)),
        (plane.gateway_index.get(router), speaker.confederation_first, distances.vias(router)),
        (distances.usable[column].tobytes(), distances.reachable[column].tobytes()),
    )


class Layer(NamedTuple):
    """One strand for each group: its row, and its effect as a row of `UpdateGroups.effects`."""

    rows: Indexes
    effects: Indexes
    strands: list[Strand | None]


class Judging(NamedTuple):
    """How a group decides, up to MED."""

    rules: Rules
    policy: Policy
    preference: Preference | None
    router: str
    """With a preference, one of the group."""


class UpdateGroups:
    def __init__(
        self,
        plane: ControlPlane,
        routers: Sequence[str],
        *,
        with_state: bool = False,
        deaf: Collection[str] = (),
    ) -> None:
        """What the `deaf` are sent is of no interest."""
        self.plane = plane
        self.of_router, firsts = distinct(signature(plane, name) for name in routers)
        self.members = [routers[first] for first in firsts]
        """One router of each group."""
        speakers, flooding = plane.network.speakers, plane.flooding
        self.inputs = [
            () if name in deaf else flooding.inputs.get(name, ()) for name in self.members
        ]
        every = {id(each): each for inputs in self.inputs for each in inputs}.values()
        strands = [s for each in every for s in (*each.strands, *each.copies)]
        strands += [each.whole for each in every if plane.graph.crosses]
        self.ribs_out = AdjRibsOut(plane, (each.feed for each in strands), with_state=with_state)
        self._effects = {e: n for n, e in enumerate(sorted({0, *(s.effect for s in strands)}))}
        self.effects = Rows.of(plane.variants, list(map(plane.arriving, self._effects)))
        count = max(map(len, self.inputs), default=0)
        self.sessions = [self._layers(partial(_strands, n)) for n in range(count)]
        """For each group's n-th session."""
        live = [name in speakers for name in self.members]
        gateways = [plane.gateway_index.get(name, -1) for name in self.members]
        self.gateway = np.where(live, gateways, -1).astype(np.intp)
        self.usable, self.direct = self.flags(plane.usable), self.flags(self._direct)
        external = [name in speakers and speakers[name].prefer_external for name in self.members]
        self.external = np.flatnonzero(np.array(external, np.bool_) & (self.gateway >= 0))
        self.judging = self.by(self._judging)

    def flags(self, of: Callable[[str], NDArray[np.bool_]]) -> Rows:
        return Rows.of(self.plane.variants, list(map(of, self.members)))

    def by(self, key: Callable[[str], Any]) -> dict[Any, Indexes]:
        groups = defaultdict(list)
        for group, name in enumerate(self.members):
            groups[key(name)].append(group)
        return {each: np.array(same) for each, same in groups.items()}

    def sessions_where(self, flag: str) -> NDArray[np.bool_]:
        """Session by group, with an axis for the class."""
        flags = np.zeros((len(self.sessions), len(self.members), 1), np.bool_)
        for group, inputs in enumerate(self.inputs):
            flags[: len(inputs), group, 0] = [getattr(each, flag) for each in inputs]
        return flags

    @cached_property
    def copies(self) -> list[Layer]:
        return self._layers(lambda inputs: [copy for each in inputs for copy in each.copies])

    @cached_property
    def wholes(self) -> list[Layer]:
        return self._layers(lambda inputs: [each.whole for each in inputs])

    @cached_property
    def tie_keys(self) -> list[Keys]:
        """Group by gateway: first for the direct sessions, then for each layer of `sessions`."""
        layers: list[tuple[int, list[Strand | None]]] = [(0, [None] * len(self.members))]
        layers += [(n, layer.strands) for n, same in enumerate(self.sessions) for layer in same]
        speakers, found = self.plane.network.design.speakers, []
        first = np.array([speakers[name].confederation_first for name in self.members])
        for peer, strands in layers:
            keys = [
                tie_key(self.plane, name, *(strand[2:] if strand else (0, "")), peer)
                for name, strand in zip(self.members, strands, strict=True)
            ]
            key, per_id = np.array(keys).T[:, :, None]
            key[first & [not (s and s.feed.toward) for s in strands]] += LATER
            found.append(np.asarray(key + per_id * self.plane.originators, np.int32))
        return found

    def _direct(self, router: str) -> NDArray[np.bool_]:
        direct = self.plane.direct(router)
        if self.plane.flooding.is_plain and direct.any():
            # A router's own paths are masked anyway, and this makes the rows of a full mesh alike.
            direct |= self.plane.variants.gateway == self.plane.gateway_index.get(router, -1)
        return direct

    def _layers(self, strands: Callable[[Sequence[Input]], Sequence[Strand]]) -> list[Layer]:
        found = list(map(strands, self.inputs))
        layers = []
        for depth in range(max(map(len, found), default=0)):
            each = [some[depth] if depth < len(some) else None for some in found]
            rows = [self.ribs_out.rows[s.feed] if s else NOTHING for s in each]
            effects = [self._effects[s.effect] if s else 0 for s in each]
            layers.append(Layer(np.array(rows), np.array(effects), each))
        return layers

    def _judging(self, router: str) -> Judging:
        plane, speaker = self.plane, self.plane.network.design.speakers[router]
        preference = plane.graph.preference(router)
        policy = plane.distances.policy(router, speaker.view)
        return Judging(Rules.of(speaker), policy, preference, router if preference else "")


def _strands(session: int, inputs: Sequence[Input]) -> Sequence[Strand]:
    return inputs[session].strands if session < len(inputs) else ()


class AdjRibsIn:
    """Some groups on one batch. Masks are group by class."""

    def __init__(self, batch: Batch, groups: UpdateGroups) -> None:
        self.batch = batch
        self.groups = groups
        self.own = batch.own[groups.gateway]

    def arriving(self, sent: Masks, layers: list[Layer]) -> Iterator[Masks]:
        return (self._unfiltered(sent, layer) & self._usable for layer in layers)

    def from_gateways(self, sent: Masks) -> Masks:
        masks: Masks = sent[ANNOUNCED] & self._direct
        return masks

    def held(self, sent: Masks) -> Masks:
        held = self.from_gateways(sent)
        for layers in self.groups.sessions:
            for layer in layers:
                held |= self._unfiltered(sent, layer)
        held &= self._usable
        held |= self.own
        return held

    def by_session(self, sent: Masks, flag: str) -> Iterator[Masks]:
        """What comes over each group's n-th session, if that has the flag."""
        for layers, flags in zip(
            self.groups.sessions, self.groups.sessions_where(flag), strict=True
        ):
            if layers and flags.any():
                yield union(np.array(list(self.arriving(sent, layers)))) * flags

    def contenders(self, held: Masks) -> Masks:
        """After `prefer_external`."""
        if len(rows := self.groups.external):
            held = held.copy()
            held[rows] = np.where(self.own[rows], self.own[rows], held[rows])
        return held

    def beaten(
        self, contenders: Masks, change: Callable[[Judging], Judging] | None = None
    ) -> Masks:
        """What they beat up to MED, in each group's own way of judging or a change of it."""
        ways = defaultdict(list)
        for judging, rows in self.groups.judging.items():
            ways[change(judging) if change else judging].append(rows)
        if len(ways) == 1:
            return self.batch.related(self._beats(next(iter(ways))), contenders)
        beaten = np.empty_like(contenders)
        for judging, found in ways.items():
            rows = np.concatenate(found)
            beaten[rows] = self.batch.related(self._beats(judging), contenders[rows])
        return beaten

    def tie_keys(self, sent: Masks, groups: Indexes, *, worst: bool = False) -> Keys:
        """Slot by some groups by class: the key of each path's best copy, or of its worst."""
        batch, layers = self.batch, [layer for same in self.groups.sessions for layer in same]
        arriving = (self.from_gateways(sent) | self.own, *self.arriving(sent, layers))
        found = np.full((batch.width, len(groups), batch.count), -1 if worst else LAST, np.int32)
        for masks, keys in zip(arriving, self.groups.tie_keys, strict=True):
            some = np.flatnonzero(masks[groups].any(axis=1))
            absent = batch.unpack(masks[groups[some]]).view(np.int8) - np.int8(1)
            each = keys[groups[some]].take(batch.gateway, axis=1).swapaxes(0, 1) | absent
            before = found[:, some]
            found[:, some] = np.maximum(before, each) if worst else np.minimum(before, each & LAST)
        return found

    def _unfiltered(self, sent: Masks, layer: Layer) -> Masks:
        masks: Masks = sent[layer.rows]
        if not self.groups.plane.flooding.is_plain:
            masks &= self._effects[layer.effects]
        return masks

    def _beats(self, judging: Judging) -> Masks:
        batch, plane = self.batch, self.groups.plane
        rules, policy, preference, router = judging
        if preference is None:
            return batch.beats(rules, policy)
        own, vias = plane.gateway_index.get(router, -1), plane.distances.vias(router)

        def work() -> Masks:
            names = plane.network.next_hops.loopbacks
            ranked = {names.get(hop, hop): value for hop, value in preference.by_next_hop}
            values = np.array([ranked.get(via, preference.otherwise) for via in (*vias, "")])
            changed = (batch.local_pref == preference.local_pref) & (batch.gateway != own)
            local_pref = np.where(changed, values[batch.point], batch.local_pref)
            return batch.beats_by(rules, batch.tiers(rules, policy, local_pref))

        beats: Masks = batch.remembered((rules, policy, preference, own, vias), work)
        return beats

    @lazy
    def _usable(self) -> Masks:
        """In a plain network, only the variant in which a path leaves its gateway."""
        batch, plane = self.batch, self.groups.plane
        learned = batch.pack(plane.variants.is_learned[batch.variant])
        masks: Masks = batch.where(self.groups.usable) & learned
        return masks

    @lazy
    def _effects(self) -> Masks:
        return self.batch.where(self.groups.effects)

    @lazy
    def _direct(self) -> Masks:
        masks: Masks = self.batch.where(self.groups.direct) & self._usable
        return masks
