"""A VRF's decision in arrays, cell by path, and where it is exact."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction import NONE, Prediction
from orr_automation._analysis.prediction.exit_points import ExitPoint, costs_to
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
_SWITCHES = {
    *("always_compare_med", "deterministic_med", "missing_med_worst", "missing_med_skips"),
    *("oldest_external", "aigp", "order"),
}
"""Those of a decision that `Candidates.exact` allows for."""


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
        unchanged &= not any(each.views.without_external_2 for each in self._networks)
        self.standard = np.array([unchanged and _is_standard(each) for each in speakers])
        switches = [each.decision for each in speakers]
        self.odd_med = np.array([d.missing_med_worst or d.missing_med_skips for d in switches])
        """A missing MED is not 0."""
        orders = (each.decision.order or each.behaviour.order for each in speakers)
        self.by_router_id = np.array([order[:1] == ("router-id",) for order in orders])
        self.sees_distance = np.array([each.behaviour.vpn_distance for each in speakers])
        """Under one distinguisher it chooses as its VRFs do."""
        self.weight = self._optional("weight", 0)
        self.is_local = self._optional("source", "ebgp") != "ebgp"
        self.med = np.where(
            self._optional("zero_med", default=False), -1, self.table.med.astype(np.int64)
        )

    def _optional(self, name: str, default: Any) -> Values:
        if column := self.table.optional.get(name):
            return np.take(np.array(column.values), column.codes)
        return np.full(len(self.table.gateway), default)

    @cached_property
    def costs(self) -> Values:
        """Router by gateway of the table."""
        network, routers = self._networks[0], self._routers
        known = [name if name in routers else routers[0] for name in self.table.gateways]
        return costs_to(network, routers, [ExitPoint.loopback(network, name) for name in known])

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
        meds = self.med[imports.rows]
        varied = np.minimum.reduceat(meds, imports.starts) < np.maximum.reduceat(
            meds, imports.starts
        )
        odd = self.odd_med[self.exit_of[gateway]] & np.append(varied, False)[imports.home]
        odd |= ~self.standard[self.exit_of[gateway]]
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
        self.cost = rules.costs[router, rules.table.gateway[rows]]
        self._foreign = self.gateway != router
        keys = (
            rules.prefer_external[router] & self._foreign,
            -rules.weight[rows] * ~self._foreign,
            -rules.table.local_pref[rows].astype(np.int64),
            rules.prefers_local[router] & (self._foreign | ~rules.is_local[rows]),
            rules.rank[rows],
        )
        self._attributes = [key for key in keys if (key != key[:, :1]).any()]
        """The steps through MED that tell some paths apart. Lower is better."""

    def best(self, usable: Flags) -> tuple[Indexes, Flags]:
        """The slot of the best usable path or `NONE`, and whether distance left a tie."""
        left = usable & (self.gateway != NONE)
        for key in (*self._attributes, self._foreign, self.cost):
            left &= key == np.where(left, key, np.inf).min(axis=1, keepdims=True)
        slot = np.where(left, self._rules.router_id[self.gateway], np.inf).argmin(axis=1)
        return np.where(left.any(axis=1), slot, NONE), left.sum(axis=1) > 1

    def equals(self, slot: Indexes) -> Flags:
        """Those within reach that tie with one path through MED."""
        same = (key == self.pick(key, slot, 0)[:, None] for key in self._attributes)
        found: Flags = np.logical_and.reduce([*same, np.isfinite(self.cost)])
        found[slot == NONE] = False
        return found

    def exact(self, taken: Indexes, tied: Flags) -> Flags:
        """By cell, whether the best of each distinguisher's best is the VRF's best."""
        rules, rows, imports = self._rules, self._rows, self._rules.imports
        asn, med, router = rules.table.neighbor_as[rows], rules.med[rows], self._router[:, 0]
        ordered = (asn == asn[:, :1]).all(axis=1) & ~rules.odd_med[router]
        ordered |= (med == med[:, :1]).all(axis=1)
        ordered &= rules.by_router_id[router] | ~tied
        # Rows ascend, so the paths of one distinguisher are neighbours.
        nlri = imports.nlri[rows]
        first = np.diff(nlri, prepend=-1) != 0
        whole = (np.diff(rules.table.offsets)[nlri] * first).sum(axis=1) == rows.shape[1]
        rank = rules.rank[rows]
        beaten = rank > self.pick(rank, taken, rank.max() + 1)[:, None]
        unshaken = (~rules.contested[rows] | beaten).all(axis=1)
        found: Flags = rules.standard[router] & ordered & whole & unshaken
        return found

    @staticmethod
    def pick(values: Values, slot: Indexes, otherwise: Any) -> Values:
        return np.where(slot == NONE, otherwise, values[np.arange(len(slot)), slot])


def _is_standard(speaker: Speaker) -> bool:
    known = speaker.decision.model_dump(exclude_defaults=True).keys() <= _SWITCHES
    return known and speaker.view == OWN_VIEW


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
