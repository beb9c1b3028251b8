"""The routes on which a design is judged."""

from orr_automation._analysis.vpn.imports import with_targets
from orr_automation._model.routes import RouteTable
from orr_automation._reference.design import Design
from orr_automation._reference.originations import with_originations


def with_own_routes(design: Design, table: RouteTable) -> RouteTable:
    """The given routes and those that it originates, with the targets that its VRFs export."""
    return with_targets(design, with_originations(design, table))
