"""Who must be sent all paths for new groups to pass `check`."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace

from orr_automation._analysis.checks.exits import NO_ROUTE
from orr_automation._analysis.checks.packets import FORWARDING_LOOP
from orr_automation._analysis.checks.stability import OSCILLATION
from orr_automation._analysis.grouping.clients import Clients
from orr_automation._analysis.grouping.designer import Designer
from orr_automation._analysis.grouping.edits import Edits, Grouping
from orr_automation._model import roles
from orr_automation._model.findings import Code, Finding
from orr_automation._model.wording import listing

NO_DESIGN = Code(
    "no-design",
    "error",
    "`orr design` found no groups that pass `check`, and wrote nothing.",
    "See the other findings. Waive what is unmodelled and moves no exit. Try more groups, or fewer "
    "that are pinned.",
)


@dataclass(frozen=True)
class Cure:
    gateways: frozenset[str] = frozenset()
    looping: frozenset[str] = frozenset()
    non_clients: bool = False

    def widened(self, designer: Designer, findings: Iterable[Finding]) -> "Cure":
        """With what these findings call for too."""
        intent, clients, cure = designer.intent, frozenset(designer.clients.names), self
        in_clusters = roles.clients(intent) | roles.reflectors(intent)
        for finding in findings:
            if finding.code == OSCILLATION.name:
                gateways = clients.intersection(designer.demand.table.gateways)
                cure = replace(cure, gateways=gateways)
            if finding.code == FORWARDING_LOOP.name:
                cure = replace(cure, looping=cure.looping | clients.intersection(finding.routers))
            # Reflectors that each prefer another's path send a non-client nothing.
            if finding.code in (FORWARDING_LOOP.name, NO_ROUTE.name):
                outside = not in_clusters.issuperset(finding.routers)
                cure = replace(cure, non_clients=cure.non_clients or outside)
        return cure

    def edits(self, designer: Designer, grouping: Grouping) -> Edits:
        """The same groups, less the clients that go into groups with ADD-PATH."""
        cured = dict(grouping)
        for name, clients in (("gateways", self.gateways), ("loop-free", self.looping)):
            members = designer.members(clients, grouping)
            moved = [each for each in members if each not in cured or cured[each].select]
            cured |= designer.with_add_path(name, moved)
        edits = designer.edits(cured)
        mode = designer.features.between_reflectors(designer.clients.families[0])
        return edits | {("non_client_add_path",): mode} if self.non_clients and mode else edits


def faults(findings: Iterable[Finding]) -> list[Finding]:
    """The errors that are certain."""
    return [each for each in findings if each.severity == "error" and not each.unchecked]


def no_design(clients: Clients, findings: Collection[Finding]) -> Iterator[Finding]:
    """Given the findings of the design that is left when no cure works."""
    if errors := faults(findings):
        codes = listing(sorted({finding.code for finding in errors}))
        message = f"no design was found that passes check, so none is written; the best has {codes}"
        looping = {r for each in errors if each.code == FORWARDING_LOOP.name for r in each.routers}
        details = ["all paths for the routers on the loops did not make it pass"] * bool(looping)
        if fixed := sorted(looping - set(clients.names)):
            details.append(f"on a loop, and not regrouped: {listing(fixed)}")
        yield NO_DESIGN(message, details=details)
    elif doubts := sorted({finding.code for finding in findings if finding.unchecked}):
        message = f"the design cannot be checked in full, so it is not written: {listing(doubts)}"
        yield NO_DESIGN(message).model_copy(update={"unchecked": True})
