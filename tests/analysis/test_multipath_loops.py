"""Packets follow every path that shares a router's traffic, not only its best one."""

import pytest

from orr_automation import RouteTable, check
from tests.support import cluster, intent, route


@pytest.mark.parametrize(("paths", "loops"), [(1, False), (2, True)])
def test_a_loop_that_only_a_second_path_makes(paths, loops):
    """b is as far from one gateway as from the other, and its best is east by the router ID.

    c is sent only east, and reaches it through b. b reaches west through c.
    """
    groups = {
        "both": {"clients": ["b"], "add_path": "all"},
        "far": {"clients": ["c"], "select": {"by": "root", "roots": ["east"]}},
    }
    network = intent(
        "east-b:2 b-c:1 c-west:1 east-rr:5",
        {"b": {"multipath": {"ipv4": {"ibgp": paths}}}},
        clusters={"core": cluster("rr", "east b c west")},
        groups=groups,
        forwarding="hop-by-hop",
    )
    findings = check(network, RouteTable.of([route("east"), route("west")])).findings
    found = [each.routers for each in findings if each.code == "forwarding-loop"]
    assert found == [("b", "c")] * loops
