"""What LSAs and LSPs mean, on every platform. All of them are synthetic."""

from dataclasses import astuple, replace

import pytest

from orr_automation._platforms.common.link_state.isis import Lsp, Reachability, isis_database
from orr_automation._platforms.common.link_state.ospf import (
    POINT_TO_POINT,
    STUB,
    TRANSIT,
    VIRTUAL,
    ExternalLsa,
    Link,
    NetworkLsa,
    RouterLsa,
    ospf_database,
)

A, B, C, D = (f"10.0.0.{number}" for number in range(1, 5))


def without_prefixes(database):
    return tuple(replace(node, prefixes=()) for node in database.nodes)


def prefixes(node):
    return [astuple(each) for each in node.prefixes]


def router(name, links, *more, age=1):
    return RouterLsa("0", name, age, [*(Link(POINT_TO_POINT, to, "", m) for to, m in links), *more])


def ospf(routers, gone=(), stub=()):
    return ospf_database(
        router(name, [(to, 65535 if name in stub else m) for to, m in links.items()], age=age)
        for name, links in routers.items()
        for age in [3600 if name in gone else 1]
    )


def isis(routers, gone=(), stub=()):
    return isis_database(
        Lsp(2, f"{name}.00", 0, name in gone, name in stub, neighbors=neighbors)
        for name, links in routers.items()
        for neighbors in [[(f"{to}.00", metric) for to, metric in links.items()]]
    )


@pytest.mark.parametrize("build", [ospf, isis])
class TestBothProtocols:
    LINE = {A: {B: 5}, B: {A: 6, C: 7}, C: {B: 8}}

    def test_links_are_as_advertised(self, build):
        database = build(self.LINE)
        assert {node.id: dict(node.adjacencies) for node in database.nodes} == self.LINE
        assert (database.not_understood, database.missing) == ((), ())

    def test_an_entry_that_is_withdrawn_is_no_router_and_is_not_missed(self, build):
        database = build(self.LINE, gone=[C])
        assert ([node.id for node in database.nodes], database.missing) == ([A, B], ())

    @pytest.mark.parametrize(("shown", "missing"), [([A], B), ([A, B], C), ([A, C], B)])
    def test_a_router_that_is_cut_off_is_missed(self, build, shown, missing):
        assert build({name: self.LINE[name] for name in shown}).missing == (("0", missing),)

    def test_what_a_failed_router_left_behind_is_routine(self, build):
        assert build({A: {B: 5}, B: {A: 5}, C: {B: 5, D: 5}}).missing == ()

    def test_a_router_that_takes_no_transit(self, build):
        assert [node.id for node in build(self.LINE, stub=[B]).nodes if node.overload] == [B]


def test_a_virtual_link_is_told_and_is_no_link():
    database = ospf_database([router(A, [], Link(VIRTUAL, B, "", 3))])
    assert database.nodes[0].adjacencies == ()
    assert database.not_understood == (f"the virtual link from {A} to {B}",)


def test_an_lsa_that_does_not_age_is_alive():
    assert len(ospf_database([router(A, [], age=0x8005)]).nodes) == 1


@pytest.mark.parametrize(
    ("subnets", "expected"),
    [
        (["10.1.0.1/255.255.255.0"], [(f"{A}/32", 1, None, None), ("10.1.0.0/24", 7, None, None)]),
        (["10.1.0.1/32"], [(f"{A}/32", 1, None, None)]),
        (None, []),
    ],
    ids=["shown", "hidden", "not shown, so the config must tell"],
)
def test_the_subnet_of_a_lan_costs_what_the_link_to_it_does(subnets, expected):
    own = router(A, [], Link(TRANSIT, "10.1.0.1", "", 7), Link(STUB, A, "255.255.255.255", 1))
    stale = NetworkLsa("0", "10.1.0.1", 3000, [C], subnets)
    node, lan = ospf_database(
        [own, NetworkLsa("0.0.0.0", "10.1.0.1", 1, [A], subnets), stale]
    ).nodes
    assert (node.adjacencies, lan.adjacencies) == (((lan.id, 7),), ((A, 0), (C, 0)))
    assert prefixes(node) == expected


def test_externals():
    externals = [
        ExternalLsa(A, f"{A}/32", 1, 0, False),
        ExternalLsa(A, "192.0.2.0/30", 1, 20, True),
        ExternalLsa(A, "192.0.2.4/30", 1, 20, False, A),
        ExternalLsa(A, "192.0.2.8/30", 1, 20, False, B),
        ExternalLsa(A, "192.0.2.12/30", 3600, 20, True),
        ExternalLsa(A, "192.0.2.16/30", 1, 0xFFFFFF, True),
        ExternalLsa(D, "192.0.2.20/30", 1, 20, True),
    ]
    (node,) = ospf_database([router(A, [], Link(STUB, A, "32", 1)), *externals]).nodes
    assert prefixes(node) == [
        (f"{A}/32", 1, None, None),
        ("192.0.2.0/30", 20, "2", None),
        ("192.0.2.4/30", 21, "1", None),
        ("192.0.2.8/30", 20, "1", B),
    ]


def test_fragments_and_pseudonodes():
    database = isis_database(
        [
            Lsp(2, "a.00", 1, overload=True, neighbors=[("a.01", 100), ("b.00", 0xFFFFFF)]),
            Lsp(2, "a.00", 0, narrow_neighbors=[("a.01", 63)]),
            Lsp(2, "a.00", 2, purged=True, neighbors=[("c.00", 1)]),
            Lsp(2, "a.01", 0, overload=True, narrow_neighbors=[("a.00", 0), ("b.00", 0)]),
            Lsp(2, "b.00", 1, neighbors=[("a.01", 5)]),
        ]
    )
    assert [(n.id, n.adjacencies, n.pseudonode, n.overload) for n in database.nodes] == [
        ("a", (("a.01", 100),), False, False),
        ("a.01", (("a", 0), ("b", 0)), True, False),
    ]
    assert (database.not_understood, database.missing) == ((), ())


@pytest.mark.parametrize(
    ("ipv4", "ipv6", "metric", "differs"),
    [([5], [], 5, False), ([5], [5], 5, False), ([5], [9], 5, True), ([], [9], 9, False)],
)
def test_ipv6_in_a_topology_of_its_own(ipv4, ipv6, metric, differs):
    four, six = ([("b.00", each) for each in metrics] for metrics in (ipv4, ipv6))
    database = isis_database([Lsp(2, "a.00", 0, neighbors=four, ipv6_neighbors=six)])
    assert database.nodes[0].adjacencies == (("b", metric),)
    assert (database.ipv6_differs, database.not_understood) == (differs, ())


def test_reachability():
    listed = [
        *(Reachability("10.1.0.0/30", 100), Reachability("10.1.0.0/30", 63)),
        Reachability(f"{B}/32", 0, down=True),
        Reachability(f"{C}/32", 0, external=True),
        Reachability(f"{D}/32", 0xFE000001),
    ]
    (node,) = isis_database([Lsp(2, "a.00", 0, prefixes=listed)]).nodes
    assert prefixes(node) == [(f"{C}/32", 0, "1", None), ("10.1.0.0/30", 100, None, None)]
    assert node.loopbacks == ()


@pytest.mark.parametrize(
    ("addresses", "hosts", "loopbacks"),
    [
        ([A], {A: 10, B: 10, "::1": 10, "::2": 20}, (A, "::1")),
        ([], {A: 0, B: 10}, (A,)),
        ([], {A: 10, B: 20}, (A,)),
    ],
)
def test_a_border_router_is_not_given_the_loopbacks_of_its_area(addresses, hosts, loopbacks):
    listed = [Reachability(*host) for host in hosts.items()]
    (node,) = isis_database([Lsp(2, "a.00", 0, addresses=addresses, prefixes=listed)]).nodes
    assert node.loopbacks == loopbacks
