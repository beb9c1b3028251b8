"""What OSPF and IS-IS have in common."""

from collections.abc import Collection, Sequence

from orr_automation._model.discovered import IgpNode

Key = tuple[str, str]
"""An area and a node's ID."""


def missing(nodes: Sequence[IgpNode], withdrawn: Collection[Key]) -> tuple[Key, ...]:
    """The neighbours that are not described. Output that is cut between two nodes has some.

    A router that has failed stays in the database for a while, with links that nobody confirms
    and that may lead nowhere. Those count only in an area without any confirmed link.
    """
    links = {(node.area, node.id, far) for node in nodes for far, _ in node.adjacencies}
    joined = {(area, near) for area, near, far in links if (area, far, near) in links}
    areas = {area for area, _ in joined}
    named = {
        (area, far) for area, near, far in links if (area, near) in joined or area not in areas
    }
    return tuple(sorted(named.difference(withdrawn, ((node.area, node.id) for node in nodes))))
