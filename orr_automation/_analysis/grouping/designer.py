"""New groups for an intent: by root where reflectors can, and else the nearest thing."""

from collections.abc import Callable, Collection
from functools import cached_property

import numpy as np

from orr_automation._analysis.grouping.angles import fit
from orr_automation._analysis.grouping.clients import Clients, Member
from orr_automation._analysis.grouping.demand import Demand
from orr_automation._analysis.grouping.edits import (
    Edits,
    Grouping,
    NewGroup,
    applied,
    group_edits,
    mesh_edits,
)
from orr_automation._analysis.grouping.features import Features
from orr_automation._analysis.grouping.measure import Figures, measure
from orr_automation._analysis.grouping.roots import Option, Roots
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.intent import Intent, Select
from orr_automation._model.routes import RouteTable
from orr_automation._model.traffic import Traffic
from orr_automation._model.values import rib_of
from orr_automation._reference.design import Design
from orr_automation._reference.tables import prefix_of_rows


class Designer:
    def __init__(self, clients: Clients, table: RouteTable, traffic: Traffic) -> None:
        """`table` holds the design's own routes too."""
        design, self.intent, self.clients = clients.design, clients.intent, clients
        self.demand = demand = Demand(clients.network, table, clients.names, traffic)
        self._routed = clients.carrying(demand.prefixes)
        if not demand.volume:
            raise InputError(Problem("no traffic enters at the clients that would be regrouped"))
        self.features = Features(clients, int(np.diff(table.offsets).max()))
        prefix = prefix_of_rows(table)
        self.gateways = {
            family: design.speakers.keys() & {table.gateways[each] for each in np.unique(at)}
            for family, some in demand.prefixes.items()
            for at in [table.gateway[np.isin(prefix, some, kind="table")]]
        }
        self._rooted = self._selecting("root")

    @cached_property
    def roots(self) -> Roots | None:
        """None if no reflector selects by root in a family that has routes."""
        if not self._rooted:
            return None
        return Roots(self.clients, self._rooted, self.demand, self.features.can_be_root)

    def by_root(self, option: Option, backups: int, radius: int | None = None) -> Grouping:
        assert self.roots
        grouping = {}
        for roots, names in self.roots.groups(option, backups, radius):
            selects = [Select(by="root", roots=roots, fallback=each) for each in (False, True)]
            for member in ((name, family) for name in names for family in self.clients.families):
                if member in self._rooted:
                    grouping[member] = NewGroup(f"near-{roots[0]}", selects[self._rooted[member]])
        return grouping

    def by_angle(self) -> tuple[Grouping, Edits]:
        """With the routers' angles."""
        selects = (self.intent.groups[name].select for name in self.clients.kept)
        if any(select and select.by == "angle" for select in selects):
            raise InputError(Problem("new angles would change an angle group that is kept"))
        if not self.roots:
            message = "the reflectors cannot select by angle or by root in these routes' families"
            raise InputError(Problem(message, hint="--groups gives what they can run"))
        grouping = dict.fromkeys(self._rooted, NewGroup("by-angle", Select(by="angle")))
        return grouping, {("routers", n, "angle"): angle for n, angle in fit(self.roots).items()}

    def completed(
        self, grouping: Grouping, more: Edits, deploy: Callable[[Intent], Design]
    ) -> Grouping:
        """The clients that get no root get their own view. Failing that, ADD-PATH if they gain."""
        viewed = self._selecting("client")
        grouping = {**grouping, **dict.fromkeys(viewed, NewGroup("by-client", Select(by="client")))}
        offers = self.with_add_path("add-path", [m for m in self._routed if m not in grouping])
        if not offers:
            return grouping

        def figures(tried: Grouping) -> Figures:
            return measure(deploy(applied(self.intent, self.edits(tried) | more)), self.demand)

        row = {name: row for row, name in enumerate(self.clients.names)}
        best, chosen = figures({**grouping, **offers}).by_table, dict(grouping)
        # A gateway that takes a better path withdraws its own, which can cost others theirs.
        while True:
            gains = {table: now - best[table] for table, now in figures(chosen).by_table.items()}
            gaining = {
                (client, family)
                for client, family in offers.keys() - chosen.keys()
                if gains[rib_of(family)][row[client]] > 1e-6
            }
            if not gaining:
                return chosen
            chosen |= {member: group for member, group in offers.items() if member in gaining}

    def with_add_path(self, name: str, members: Collection[Member]) -> dict[Member, NewGroup]:
        """For those that can have it."""
        modes = ((member, self.features.add_path(member)) for member in members)
        return {member: NewGroup(name, add_path=mode) for member, mode in modes if mode}

    def members(self, clients: Collection[str], grouping: Grouping) -> list[Member]:
        """These clients, in the families that have routes or a new group."""
        return sorted(each for each in {*self._routed, *grouping} if each[0] in clients)

    def edits(self, grouping: Grouping) -> Edits:
        mesh = mesh_edits(self.clients, self.features, grouping, self.gateways)
        return group_edits(self.clients, grouping) | mesh

    def _selecting(self, by: str) -> dict[Member, bool]:
        """With their `fallback`. A client counts if such a view would hold any routes."""
        found = {
            member: orr.fallback
            for member in self.clients.reflectors
            if (orr := self.features.orr(member)) and orr.by == by
        }
        useful = {client for client, _ in found.keys() & self._routed}
        return {member: fallback for member, fallback in found.items() if member[0] in useful}
