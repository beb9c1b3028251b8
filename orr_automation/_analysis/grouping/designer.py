"""New groups for an intent, as edits to it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.grouping.angles import fit
from orr_automation._analysis.grouping.medians import cover, medians, total
from orr_automation._analysis.grouping.objective import UNREACHABLE, Matrix, Objective
from orr_automation._analysis.prediction.exit_points import costs_between
from orr_automation._model import roles
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.intent import NEVER_GROUP, Group, Intent
from orr_automation._model.routes import RouteTable
from orr_automation._model.speaker import View
from orr_automation._model.traffic import Traffic
from orr_automation._model.values import FAMILIES
from orr_automation._model.wording import listing
from orr_automation._reference.design import design_of
from orr_automation._reference.igp import OUTSIDE_REGION, Topology
from orr_automation._reference.network import Network

Edits = dict[tuple[str, ...], object]
"""New values by their path of keys in the intent; None removes one."""

SHAKES = 300
"""Restarts of the search for the number of groups that is written; a twentieth for the others."""


@dataclass(frozen=True)
class Option:
    roots: list[int]
    extra_cost: float
    paths_held: float
    """By the mean client."""


class Designer:
    def __init__(self, intent: Intent, table: RouteTable, traffic: Traffic) -> None:
        self.intent = intent
        self.gateways = table.gateways
        self.network = Network(design_of(intent))
        memberships = [roles.group_of(intent, family) for family in FAMILIES]
        self.kept = {name for name, group in intent.groups.items() if self._keeps(name, group)}
        self.kept |= {g[r] for g in memberships for r in roles.reflectors(intent) & g.keys()}
        grouped = {client for groups in memberships for client in groups}
        fixed = {c for groups in memberships for c, group in groups.items() if group in self.kept}
        fixed |= {n for n, r in intent.routers.items() if r.group_id == NEVER_GROUP} - grouped
        self.clients = sorted(roles.clients(intent) - roles.reflectors(intent) - fixed)
        if not (self.clients and len(table)):
            what = "routes" if self.clients else "client outside pinned and policy groups"
            raise InputError(Problem(f"there is nothing to design with: no {what}"))
        self._reflectors = {
            client: {
                r for c in intent.clusters.values() if client in c.clients for r in c.reflectors
            }
            for client in self.clients
        }
        self._reflector = min(set().union(*self._reflectors.values()))
        topology = self.network.topology
        self.roots = sorted(
            name
            for name in self.network.speakers.keys() - self.network.exchange_of.keys()
            if topology.reaches(self._reflector, name)
        )
        self._objective = Objective(self.network, table, self.clients, traffic)
        self.volume = float(sum(traffic.at(client).sum() for client in self.clients))
        if not self.volume:
            raise InputError(Problem("no traffic enters at the clients that would be regrouped"))
        if cut_off := sorted(set(self.clients) - set(self.roots)):
            raise InputError(
                Problem(f"the IGP does not join {listing(cut_off)} to {self._reflector}")
            )
        self._without = cache(lambda root: Topology(intent, down=[root]))

    def _keeps(self, name: str, group: Group) -> bool:
        """Groups that say something besides where their clients are."""
        return (
            group.pinned
            or (group.select is not None and group.select.by == "policy")
            or group.add_path != "best"
            or not set(group.families) >= set(FAMILIES)
            or any(expected.group == name for expected in self.intent.expect)
        )

    @property
    def costs(self) -> Matrix:
        """Client by root: the extra cost that is minimised."""
        return self._by_root[0]

    def options(
        self, most: int, goal: float | None = None, known: Sequence[Option] = ()
    ) -> list[Option]:
        """The best roots for 1 to `most` groups, stopping once the mean extra cost meets `goal`.

        It goes on from the `known` options.
        """
        options = list(known)
        for count in range(len(known) + 1, min(most, len(self.roots), len(self.clients)) + 1):
            roots = medians(self.costs, count, options[-1].roots if options else [], SHAKES // 20)
            near = goal is not None and total(self.costs, roots) <= 1.05 * goal * self.volume
            if count == most or near:
                roots = medians(self.costs, count, roots, SHAKES)
            options.append(self._option(self.costs, roots))
            if options[-1].extra_cost <= (goal or 0) * self.volume:
                break
        return options

    def within(self, radius: int) -> Option:
        """The fewest groups whose clients are all within an IGP cost of their root."""
        needed = cover((self._nearness <= radius).astype(float))
        costs = self._limited(radius)
        return self._option(costs, medians(costs, len(needed), needed, SHAKES))

    def root_edits(self, option: Option, backups: int, radius: int | None = None) -> Edits:
        groups = {}
        assigned = self._assign(self._limited(radius), option.roots)
        for root in dict.fromkeys(np.sort(assigned).tolist()):
            rows = np.flatnonzero(assigned == root)
            roots = [self.roots[root], *self._backups(root, rows, backups)]
            clients = [self.clients[row] for row in rows]
            groups[f"near-{roots[0]}"] = {
                "clients": clients,
                "select": {"by": "root", "roots": roots},
            }
        return self.edits(groups)

    def angle_edits(self) -> Edits:
        if any(self._by_angle(name) for name in self.kept):
            raise InputError(Problem("new angles would change an angle group that is kept"))
        angles = fit(self.network, self._objective, self.roots)
        edits = self.edits({"by-angle": {"clients": self.clients, "select": {"by": "angle"}}})
        return edits | {("routers", name, "angle"): angle for name, angle in angles.items()}

    def edits(self, groups: Mapping[str, Mapping[str, object]]) -> Edits:
        """Put these groups in place of all that are not kept."""
        edits: Edits = {}
        joined = {router.group_id for router in self.intent.routers.values()} - {None}
        for name, group in self.intent.groups.items():
            if name not in self.kept:
                # A `group_id` must keep its group; membership by name overrides it.
                edits[("groups", name, "clients") if group.id in joined else ("groups", name)] = (
                    None
                )
        taken = self.intent.groups.keys() - {keys[1] for keys in edits if len(keys) == 2}
        for name, new in groups.items():
            while name in taken:
                name += "-2"
            edits |= {("groups", name, key): value for key, value in new.items()}
        if groups and not self._all_paths_arrive():
            edits |= {("reflector_add_path",): "all", ("reflector_add_path_prefixes",): None}
        return edits

    def with_all_paths(self, edits: Edits, apart: Mapping[str, Collection[str]]) -> Edits:
        """The same groups, less some clients: those go into groups that are sent all paths."""
        moved = {name for clients in apart.values() for name in clients}
        groups = {
            keys[1]: {"clients": rest, "select": edits["groups", keys[1], "select"]}
            for keys, clients in edits.items()
            if keys[-1] == "clients" and isinstance(clients, list)
            if (rest := [name for name in clients if name not in moved])
        }
        groups |= {n: {"clients": sorted(c), "add_path": "all"} for n, c in apart.items() if c}
        others = {keys: value for keys, value in edits.items() if keys[0] != "groups"}
        return others | self.edits(groups)

    def _all_paths_arrive(self) -> bool:
        if self.intent.reflector_add_path == "all" and not self.intent.reflector_add_path_prefixes:
            return True
        return len(roles.reflectors(self.intent)) < 2 or all(
            {*self.gateways} <= {name, *(n.name for n in self.network.speakers[name].neighbors)}
            for name in set().union(*self._reflectors.values())
        )

    def _by_angle(self, group: str) -> bool:
        select = self.intent.groups[group].select
        return select is not None and select.by == "angle"

    @cached_property
    def _by_root(self) -> tuple[Matrix, Matrix]:
        views = (View("root", (self.intent.routers[root].loopback,)) for root in self.roots)
        distances = (self.network.views.distance(self._reflector, view) for view in views)
        rows = [list(map(distance, self.gateways)) for distance in distances if distance]
        return self._objective.extra_cost(np.minimum(rows, 2 * OUTSIDE_REGION))

    @cached_property
    def _nearness(self) -> Matrix:
        costs = costs_between(self.network, self.clients, self.roots)
        nearness: Matrix = np.minimum(costs, UNREACHABLE)
        return nearness

    def _limited(self, radius: int | None) -> Matrix:
        too_far = self._nearness > (np.inf if radius is None else radius)
        return np.where(too_far, self.costs + self.costs.max(axis=1).sum() + 1, self.costs)

    def _assign(self, costs: Matrix, roots: list[int]) -> NDArray[np.intp]:
        """Each client's root: the cheapest, and among equals the nearest."""
        order = np.lexsort((self._nearness[:, roots], costs[:, roots].round(6)))
        assigned: NDArray[np.intp] = np.array(roots)[order[:, 0]]
        return assigned

    def _option(self, costs: Matrix, roots: list[int]) -> Option:
        chosen = np.arange(len(self.clients)), self._assign(costs, roots)
        copies = [len(self._reflectors[client]) for client in self.clients]
        held = (self._by_root[1][chosen] * copies).mean()
        return Option(roots, float(self.costs[chosen].sum()), float(held))

    def _backups(self, primary: int, rows: NDArray[np.intp], count: int) -> list[str]:
        """The next best roots that a loss of the primary, or of its PoP, does not take with it."""
        first = self.roots[primary]
        reflectors = set().union(*(self._reflectors[self.clients[row]] for row in rows)) - {first}
        order = np.lexsort(
            (self._nearness[rows].sum(axis=0), self.costs[rows].sum(axis=0).round(6))
        )
        pop = self.intent.routers[first].pop
        candidates = sorted(
            (self.roots[column] for column in order if column != primary),
            key=lambda name: pop is not None and self.intent.routers[name].pop == pop,
        )
        without = self._without(first)
        alive = [n for n in candidates if all(without.reaches(each, n) for each in reflectors)]
        return alive[:count]


def applied(intent: Intent, edits: Edits) -> Intent:
    data = intent.model_dump()
    for keys, value in edits.items():
        level = data
        for key in keys[:-1]:
            level = level.setdefault(key, {})
        if value is None:
            level.pop(keys[-1], None)
        else:
            level[keys[-1]] = value
    return Intent.model_validate(data)
