"""All that the arrays know of a network before they see a prefix."""

from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from functools import cache, cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.distances import Distances
from orr_automation._analysis.prediction.effects import ABSENT, FILTERED, REJECTED
from orr_automation._analysis.prediction.exit_points import ExitPoint, ExitPoints
from orr_automation._analysis.prediction.fallback import gateway_policies
from orr_automation._analysis.prediction.flooding import Flooding
from orr_automation._analysis.prediction.kinds import Kinds
from orr_automation._analysis.prediction.sessions import (
    Channel,
    Choice,
    SessionGraph,
    direct_channel,
)
from orr_automation._analysis.prediction.supported import BeyondArraysError
from orr_automation._analysis.prediction.variants import Changes, Variant, Variants, variant_of
from orr_automation._model.communities import NO_ADVERTISE
from orr_automation._model.speaker import View
from orr_automation._reference.decision import number
from orr_automation._reference.multipath import next_hop_of
from orr_automation._reference.network import Network, Session

Flags = NDArray[np.bool_]


class ControlPlane:
    """Flags are by variant unless they say otherwise."""

    def __init__(self, network: Network, kinds: Kinds, points: ExitPoints, prefix: str) -> None:
        self.network = network
        self.kinds = kinds
        self.points = points
        self.routers = tuple(network.design.speakers)
        self.column = {name: i for i, name in enumerate(self.routers)}
        self.gateways = kinds.table.gateways
        self.gateway_index = {name: i for i, name in enumerate(self.gateways)}
        self.live_gateways = [name for name in self.gateways if name in network.speakers]
        self.graph = SessionGraph(network, set(self.live_gateways), prefix)
        self.flooding = flooding = Flooding(self.graph, kinds)
        self.live: Flags = flooding.effects.own >= 0
        """By kind: its gateway holds it."""
        self.irregular: Flags = flooding.irregular.copy()
        """By kind: only the reference can say where it goes."""
        self.distances = Distances(network, [ExitPoint.loopback(network, g) for g in self.gateways])
        self._as_direct = [
            Variant(kind, Changes(), self.distances.points[gateway].next_hop)
            for kind, gateway in enumerate(kinds.gateway.tolist())
        ]
        self._missed: dict[str, Flags] = {}
        self._sent: dict[int, Variant] = {}
        self._ideal: dict[int, Variant] = {}
        learned = self._as_direct if flooding.is_plain else list(self._learned())
        self.variants = Variants(network, kinds, learned)
        if self.variants.points != self.distances.points:
            self.distances = Distances(network, self.variants.points)
        if flooding.is_plain:  # so no exchange has a session
            self.irregular |= [route.at in network.exchange_of for route in kinds.routes]
        else:
            self._find_irregular_next_hops()
        self.numbers = np.array([*map(points.number, self.variants.points), -1], np.intp)
        """By exit point here, its number in `points`."""
        if len(points) >= np.iinfo(np.int16).max:
            raise BeyondArraysError("too many next hops")
        self.arriving = cache(self._arriving)

    def rerouted(self, network: Network) -> "ControlPlane":
        """For a network that differs only in its IGP costs: all can reach what they could."""
        plane = copy(self)
        plane.network, plane.distances = network, Distances(network, self.distances.points)
        plane.distances.fixed = self.distances
        return plane

    @cached_property
    def fed_by(self) -> dict[Choice, frozenset[str]]:
        """The routers that each choice of a relay is made for."""
        found = defaultdict(set)
        for name, inputs in self.flooding.inputs.items():
            for each in inputs:
                found[each.whole.feed.choice].add(name)
        return {choice: frozenset(names) for choice, names in found.items()}

    @cached_property
    def own_numbers(self) -> NDArray[np.intp]:
        """By variant, the number in `points` of the next hop that its gateway has for it."""
        effects = self.flooding.effects
        paths = (effects.paths[place] if place >= 0 else None for place in effects.own.tolist())
        found = [
            self.points.number(ExitPoint(p.gateway, next_hop_of(p))) if p else -1 for p in paths
        ]
        return np.array([*found, -1], np.intp)[self.variants.kind]

    @cached_property
    def steady(self) -> Flags:
        """By kind: no session filters it, and it compares alike wherever it is."""
        steady = self.live.copy()
        steady[[each.kind for each in self.variants.all if each.changes != Changes()]] = False
        for effect in self.flooding.found:
            steady &= effect != REJECTED
        return steady

    @cached_property
    def passed_on(self) -> Flags:
        """Its gateway or a relay can hold it. Any other variant goes no further."""
        channels = (each for at in self.graph.channels.values() for each in at if each.role)
        return reduce(np.logical_or, map(self.in_channel, channels), self.variants.is_own)

    @cached_property
    def gateway_policies(self) -> dict[str, View]:
        return gateway_policies(self.network.intent, self.network.family)

    @cached_property
    def id_places(self) -> NDArray[np.intp]:
        """By column, the place of the router's ID among all."""
        ids = [number(each.router_id) for each in self.network.design.speakers.values()]
        return np.argsort(np.argsort(ids))

    @cached_property
    def originators(self) -> NDArray[np.intp]:
        """As `id_places`, by gateway."""
        return self.id_places[[self.column.get(name, 0) for name in (*self.gateways, "")]]

    def in_channel(self, channel: Channel) -> Flags:
        if channel.role is None:
            at = self.variants.gateway == self.gateway_index[channel.relay]
            return np.asarray(self.variants.is_own & at)
        flags = self.arriving(self.flooding.of_channel.get(channel, 0))
        if not channel.sender:
            sessions = self.graph.direct[channel.relay]
            flags = flags & self._from([s for s in sessions if direct_channel(s) == channel])
        return flags & self.usable(channel.relay)

    def direct(self, router: str) -> Flags:
        """What it can get straight from gateways that are no relays."""
        effect = self.flooding.direct.get(router, 0)
        return self.arriving(effect) & self._from(self.graph.direct.get(router, []))

    def usable(self, router: str) -> Flags:
        """What it can take from others."""
        usable: Flags = self.distances.usable[self.column[router], self.variants.point]
        return usable & self._foreign(router)

    def every(self, router: str) -> Flags:
        """What it would have from others if no path were hidden: `_reference.ideal`."""
        variants = self.variants
        if self.flooding.is_plain:
            found = variants.is_learned
        else:
            found = np.zeros_like(variants.is_learned)
            for effect in self.effects_into(router):
                places = self.flooding.found[effect]
                found[self._ideal_numbers[places[places >= 0]]] = True
            missed = np.flatnonzero(self._missed.get(router, ())).tolist()
            found |= variants.flags(self._as_direct[kind] for kind in missed)
        reachable: Flags = self.distances.reachable[self.column[router], variants.point]
        return found & reachable & self._foreign(router)

    def effects_into(self, router: str) -> frozenset[int]:
        inputs = self.flooding.inputs.get(router, ())
        strands = (strand.effect for each in inputs for strand in each.strands)
        return frozenset((self.flooding.direct.get(router, 0), *strands))

    def _foreign(self, router: str) -> Flags:
        return np.asarray(self.variants.gateway != self.gateway_index.get(router, -1))

    def _from(self, sessions: list[Session]) -> Flags:
        senders = np.zeros(len(self.gateways) + 1, np.bool_)
        senders[[self.gateway_index[each.sender] for each in sessions]] = True
        return np.asarray(senders[self.variants.gateway])

    def _arriving(self, effect: int) -> Flags:
        if self.flooding.is_plain:
            return self.variants.is_learned
        places, flags = self.flooding.found[effect], np.zeros_like(self.variants.is_learned)
        flags[self._sent_numbers[places[places >= 0]]] = True
        return flags

    @cached_property
    def _sent_numbers(self) -> NDArray[np.intp]:
        return self._numbers(self._sent)

    @cached_property
    def _ideal_numbers(self) -> NDArray[np.intp]:
        return self._numbers(self._ideal)

    def _numbers(self, by_place: dict[int, Variant]) -> NDArray[np.intp]:
        """A gateway's own paths are only ever looked up to see that they are admitted."""
        numbers = np.flatnonzero(self.variants.is_own)[self.flooding.effects.kind_of]
        numbers[list(by_place)] = [self.variants.number[each] for each in by_place.values()]
        return numbers

    def _learned(self) -> Iterator[Variant]:
        """Each form in which a path can arrive, and those that it has in the ideal."""
        effects, network = self.flooding.effects, self.network
        leaving = defaultdict(set)
        for place in self.flooding.exported:
            leaving[effects.kind_of[place]].add(effects.paths[place].next_hop)
        for place, path in enumerate(effects.paths):
            if path.learned_from is None:
                continue
            variant = self._sent[place] = self._ideal[place] = variant_of(effects, place)
            owner = network.next_hops.names.get(path.next_hop or "")
            if owner in network.relays and owner != path.gateway:
                # The ideal looks past a next hop that a reflector wrote.
                hops = leaving[variant.kind]
                if len(hops) > 1 or path.next_hop in hops:
                    self.irregular[variant.kind] = True
                elif path.next_hop in network.next_hops.loopbacks:
                    self._ideal[place] = variant._replace(next_hop=next(iter(hops)))
                elif not network.intent.igp.prefixes or any(
                    each.prefix.endswith("/0") for each in network.intent.igp.prefixes
                ):
                    self.irregular[variant.kind] = True
        yield from (*self._sent.values(), *self._ideal.values())
        yield from (self._as_direct[kind] for kind in np.flatnonzero(self._find_missed()))

    def _find_missed(self) -> Flags:
        """By kind: some router misses it, and not by a filter. Its ideal then has it directly."""
        found, gateway = self.flooding.found, self.kinds.gateway
        into = {name: self.effects_into(name) for name in self.network.speakers}
        best = cache(lambda effects: reduce(np.maximum, (found[each] for each in effects)))
        anywhere = best(frozenset().union(*into.values(), [0]))
        stays = [r.source != "ebgp" or NO_ADVERTISE in r.communities for r in self.kinds.routes]
        leaves = self.live & ~(np.array(stays) & np.isin(anywhere, (FILTERED, REJECTED)))
        for name, effects in into.items():
            if (missed := leaves & (best(effects) == ABSENT)).any():
                missed &= self.distances.reachable[self.column[name], gateway]
                self._missed[name] = missed & (gateway != self.gateway_index.get(name, -1))
                if name in self.network.exchange_of:
                    self.irregular |= self._missed[name]
        return reduce(np.logical_or, self._missed.values(), np.zeros_like(self.live))

    def _find_irregular_next_hops(self) -> None:
        """Some router reaches a path's gateway and not its next hop, or is that next hop."""
        variants, distances, effects = self.variants, self.distances, self.flooding.effects
        loopback = [self.gateway_index[point.gateway] for point in variants.points]
        usable, reachable = distances.usable[:, :-1], distances.reachable[:, :-1]
        odd = ((usable != reachable) | (reachable != reachable[:, loopback])).any(axis=0)
        ends = [(self.column[s.sender], self.column[s.receiver]) for s in self.graph.sessions]
        if ends and not usable.all():
            senders, receivers = np.array(ends).T
            odd |= (usable[senders] != usable[receivers]).any(axis=0)
        self.irregular[variants.kind[:-1][odd[variants.point[:-1]]]] = True
        owned = defaultdict(list)
        for place, variant in self._sent.items():
            owner = self.network.next_hops.names.get(variant.next_hop or "")
            if owner and owner != effects.paths[place].gateway:
                owned[owner].append(place)
        for owner, places in owned.items():
            for effect in self.effects_into(owner):
                self.irregular |= np.isin(self.flooding.found[effect], places)
