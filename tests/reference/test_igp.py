import random
from math import inf

import pytest

from orr_automation._reference.igp import Topology
from tests.reference.designs import exits_of
from tests.support import cluster, intent, route


def test_costs_are_directed_and_parallel_links_take_the_cheapest():
    topology = Topology(intent("a-b:10/3 a-b:7/8 b-c:1"))
    assert (topology.cost("a", "c"), topology.cost("c", "a")) == (8, 4)


def test_all_equal_cost_next_hops():
    topology = Topology(intent("a-b:1 a-c:2 b-d:2 c-d:1 a-d:4"))
    assert topology.next_hops("a", "d") == {"b", "c"}


def test_an_overloaded_router_is_reached_but_not_crossed():
    topology = Topology(intent("a-b:1 b-c:1 a-c:9", {"b": {"overload": True}}))
    assert [topology.cost(*pair) for pair in ("ab", "bc", "ac")] == [1, 1, 9]
    assert topology.next_hops("a", "c") == {"c"}


def test_an_ospf_stub_router_is_transit_of_last_resort():
    design = intent("a-b:1 b-c:1 a-c:9 b-d:3", {"b": {"overload": True}}, igp={"protocol": "ospf"})
    assert [Topology(design).cost(*pair) for pair in ("ab", "ac", "ad")] == [1, 9, 65536]


def test_a_router_that_is_down_carries_nothing():
    topology = Topology(intent("a-b:1 b-c:1"), down=["b"])
    assert topology.cost("a", "c") == inf
    assert not topology.reaches("a", "b")


# Area 1 holds p and q behind the border routers x and y; g and r are on the backbone.
AREAS = "p-x:1@1 p-q:50@1 q-y:2@1 x-y:5 x-r:10 y-r:20 y-g:3"


@pytest.mark.parametrize(
    ("igp", "pair", "cost", "hops"),
    [
        ({}, "pq", 50, "q"),  # intra-area wins over 1 + 5 + 2 across the backbone
        ({}, "rq", 17, "x"),
        ({}, "pg", 9, "x"),
        ({}, "xy", 5, "y"),
        ({"protocol": "isis"}, "xy", 53, "p"),  # level 1 wins over level 2
        ({"protocol": "isis", "leak": False}, "qr", 2, "y"),  # the nearest attached router
        ({"leak": False}, "qr", 3, "y"),
    ],
)
def test_routing_between_areas(igp, pair, cost, hops):
    topology = Topology(intent(AREAS, igp=igp))
    assert topology.cost(*pair) == cost
    assert topology.next_hops(*pair) == set(hops)


@pytest.mark.parametrize(
    ("protocol", "borders", "cost"),
    [
        ("ospf", "xy", 10 + 51),  # the highest cost that the summary covers
        ("isis", "xy", 10 + 1),  # the lowest
        ("ospf", "x", 15 + 52),  # y's host route is the longest match, although it costs more
    ],
)
def test_summaries(protocol, borders, cost):
    summaries = [{"at": at, "area": 1, "prefix": "10.0.0.2/31"} for at in borders]
    topology = Topology(intent(AREAS, igp={"protocol": protocol, "summaries": summaries}))
    assert topology.cost("r", "p") == cost


@pytest.mark.parametrize(
    ("view", "gateways", "chosen"),
    [
        ("full", ("near", "far"), "near"),
        ("border", ("near", "far"), "far"),  # inside the area, from the reflector's position
        ("full", ("far", "out"), "out"),
        ("border", ("far", "out"), "far"),  # the client's own area first
        ("border", ("out", "other"), "out"),  # client to border, plus border to gateway
    ],
)
def test_the_reflectors_limited_view(view, gateways, chosen):
    design = intent(
        "pe-near:1@1 pe-x:5@1 x-far:4@1 x-rr:9 x-out:2 rr-other:1",
        igp={"reflector_view": view},
        clusters={"core": cluster("rr", "pe near far out other")},
        groups={"edge": {"clients": ["pe"], "select": {"by": "client"}}},
    )
    assert exits_of(design, [route(at) for at in gateways])["pe"] == chosen


@pytest.mark.parametrize("seed", range(5))
def test_reused_shortest_paths_equal_fresh_ones(seed):
    """With equal costs, unequal directions, parallel links, and losses that cut the network."""
    rng = random.Random(seed)
    pairs = [(f"r{rng.randrange(n)}", f"r{n}") for n in (*range(1, 10), *range(2, 10))]
    design = intent(" ".join(f"{a}-{b}:{rng.randint(1, 3)}/{rng.randint(1, 3)}" for a, b in pairs))
    intact, links = Topology(design), design.igp.links
    for _ in range(20):
        lost = rng.sample(range(len(links)), rng.randint(1, 4))
        left = tuple(link for place, link in enumerate(links) if place not in lost)
        failed = design.model_copy(update={"igp": design.igp.model_copy(update={"links": left})})
        assert intact.after(failed).costs.tolist() == Topology(failed).costs.tolist()
