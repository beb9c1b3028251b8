"""A VRF's decision in arrays, cell by path, and where it is exact."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction import NONE, Prediction
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._analysis.vpn.imports import NO_HOME, Imports
from orr_automation._model.communities import TARGET
from orr_automation._model.policy import policies_used
from orr_automation._model.speaker import OWN_VIEW, Speaker
from orr_automation._model.values import MAX_U32, VPN_FAMILIES
from orr_automation._reference.decision import number
from orr_automation._reference.next_hops import only_gateway_loopbacks
from orr_automation._reference.tables import by_family

Flags = NDArray[np.bool_]
Values = NDArray[Any]


class Rules:
    """What the decision needs of each router, and of each row of the table."""

    def __init__(self, prediction: Prediction, imports: Imports) -> None:
        design, self.imports, self.table = prediction.design, imports, imports.table
        self._routers, speakers = tuple(design.speakers), design.speakers.values()
        self._networks = [prediction.network(family) for family in by_family(prediction.table)]
        column = {name: i for i, name in enumerate(self._routers)}
        self.exit_of = np.array([column.get(name, NONE) for name in self.table.gateways])
        self.router_id = np.array([number(each.router_id) for each in speakers])
        self.prefer_external = np.array([each.prefer_external for each in speakers])
        self.prefers_local = np.array([each.behaviour.prefers_local for each in speakers])
        unchanged = not any(map(_rewrites, speakers)) and all(
            only_gateway_loopbacks(design, each.family, self.table) for each in self._networks
        )
        unchanged &= "aigp" not in self.table.optional and design.intent.confederation is None
        self.standard = np.array([unchanged and _is_standard(each) for each in speakers])

    def optional(self, name: str, rows: Indexes, default: Any) -> Values:
        if column := self.table.optional.get(name):
            return np.take(np.array(column.values), column.codes[rows])
        return np.full(rows.shape, default)

    def costs(self, routers: Indexes, gateways: Indexes) -> Values:
        pairs, places = np.unique(routers * len(self._routers) + gateways, return_inverse=True)
        cost, names = self._networks[0].hop_cost, self._routers
        found = [
            cost(names[a], names[b]) for a, b in np.stack(np.divmod(pairs, len(names)), 1).tolist()
        ]
        return np.take(np.array(found, np.float64), places.reshape(gateways.shape))

    @cached_property
    def hears_several(self) -> Flags:
        """By router, whether a second gateway's path arrives beside the best one.

        It does from the gateway itself, and over ADD-PATH from a reflector at which it does.
        """
        network = self._networks[0]
        senders = {n: {s.sender for s in found} for n, found in network.sessions_into.items()}
        gateways = network.speakers.keys() & set(self.table.gateways)
        several = {name for name, heard in senders.items() if gateways <= heard | {name}}
        wide = [
            (each.sender, name)
            for name, sessions in network.sessions_into.items()
            for each in sessions
            if each.selection.add_path != "best" or each.selection.diverse_path
        ]
        narrow = {name for name in network.relays if senders[name] & network.relays}
        several |= network.relays - (narrow - {name for _, name in wide})
        sources = several & network.relays
        several |= {name for sender, name in wide if sender in sources}
        return np.array([name in several for name in self._routers])

    @cached_property
    def quality(self) -> Values:
        """By row, lower is better: LOCAL_PREF, AS path length and origin."""
        table = self.table
        preference = (MAX_U32 - table.local_pref).astype(np.int64) << 20
        return preference | table.length.astype(np.int64) << 2 | table.origin

    @cached_property
    def contested(self) -> Flags:
        """By row: its own VRF imports a path that may beat it, and then it is withdrawn."""
        imports, rank, gateway = self.imports, self.rank, self.table.gateway
        first = np.append(np.minimum.reduceat(rank[imports.rows], imports.starts), 0)
        odd = ~self.standard[self.exit_of[gateway]]
        if self.table.optional.keys() & {"weight", "source"}:
            # These count among the paths that a PE has from its own VRFs.
            width, destination = (
                len(self.table.gateways),
                np.repeat(np.arange(len(imports)), imports.counts),
            )
            keys, counts = np.unique(
                destination * width + gateway[imports.rows], return_counts=True
            )
            odd |= np.isin(imports.home * width + gateway, keys[counts > 1])
        odd &= np.append(imports.counts > 1, False)[imports.home]
        found: Flags = (imports.home != NO_HOME) & (odd | (rank > first[imports.home]))
        return found

    @cached_property
    def rank(self) -> Indexes:
        """By row, the place of its quality and then of its MED."""
        places = np.unique(self.quality, return_inverse=True)[1]
        return np.asarray(np.unique(places << 32 | self.table.med, return_inverse=True)[1])


class Candidates:
    def __init__(self, rules: Rules, rows: Indexes, router: Indexes) -> None:
        self._rules = rules
        self._rows = rows
        self._router = router
        self.gateway = rules.exit_of[rules.table.gateway[rows]]
        self.cost = rules.costs(router, np.maximum(self.gateway, 0))

    def attributes(self) -> Iterator[Values]:
        """The steps through MED. Lower is better."""
        rules, rows, own = self._rules, self._rows, self.gateway == self._router
        yield rules.prefer_external[self._router] & ~own
        yield -rules.optional("weight", rows, 0) * own
        yield -rules.table.local_pref[rows].astype(np.int64)
        local = own & (rules.optional("source", rows, "ebgp") != "ebgp")
        yield rules.prefers_local[self._router] & ~local
        yield rules.rank[rows]

    def steps(self) -> Iterator[Values]:
        yield from self.attributes()
        yield from (self.gateway != self._router, self.cost, self._rules.router_id[self.gateway])

    def equals(self, slot: Indexes) -> Flags:
        """Those within reach that tie with one path through MED."""
        same = (key == self.pick(key, slot, 0)[:, None] for key in self.attributes())
        found: Flags = np.logical_and.reduce([*same, np.isfinite(self.cost)])
        found[slot == NONE] = False
        return found

    def exact(self, taken: Indexes) -> Flags:
        """By cell, whether the best of each distinguisher's best is the VRF's best."""
        rules, rows, imports = self._rules, self._rows, self._rules.imports
        asn, med = rules.table.neighbor_as[rows], rules.table.med[rows]
        ordered = (asn == asn[:, :1]).all(axis=1) | (med == med[:, :1]).all(axis=1)
        # Rows ascend, so the paths of one distinguisher are neighbours.
        nlri = imports.nlri[rows]
        first = np.diff(nlri, prepend=-1) != 0
        whole = (np.diff(rules.table.offsets)[nlri] * first).sum(axis=1) == rows.shape[1]
        rank = rules.rank[rows]
        beaten = rank > self.pick(rank, taken, rank.max() + 1)[:, None]
        unshaken = (~rules.contested[rows] | beaten).all(axis=1)
        found: Flags = rules.standard[self._router[:, 0]] & ordered & whole & unshaken
        return found

    @staticmethod
    def pick(values: Values, slot: Indexes, otherwise: Any) -> Values:
        return np.where(slot == NONE, otherwise, values[np.arange(len(slot)), slot])


def choose(paths: Candidates, usable: Flags) -> Indexes:
    """The slot of the best usable path, or `NONE`."""
    left = usable & (paths.gateway != NONE)
    for key in paths.steps() if left.shape[1] > 1 else ():
        left &= key == np.where(left, key, np.inf).min(axis=1, keepdims=True)
    return np.where(left.any(axis=1), left.argmax(axis=1), NONE)


def _is_standard(speaker: Speaker) -> bool:
    switches = speaker.decision
    first = (switches.order or speaker.behaviour.order)[:1]
    plain = not (switches.ignore or switches.missing_med_worst)
    return plain and first == ("router-id",) and speaker.view == OWN_VIEW


def _rewrites(speaker: Speaker) -> bool:
    """Whether a VPN path may leave or reach it with other attributes than it entered with."""
    ends = [end for end in speaker.neighbors if end.family in VPN_FAMILIES]
    names = {
        name for end in ends for name in (*(end.import_policy or ()), *(end.export_policy or ()))
    }
    sets = (
        term.set for each in policies_used(names, speaker.policies).values() for term in each.terms
    )
    return any(end.weight or end.preference for end in ends) or any(
        {each.local_pref, each.med, each.weight, each.origin} != {None}
        or any(
            c.startswith((TARGET, "/")) for c in (*each.add_communities, *each.remove_communities)
        )
        for each in sets
    )
