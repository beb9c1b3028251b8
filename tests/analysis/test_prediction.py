"""The arrays against the reference, which they must equal."""

import random
from collections import Counter

import numpy as np
import pytest

from orr_automation._analysis.prediction import NONE, Prediction, add_path, parts, search, supported
from orr_automation._analysis.prediction.block import Block
from orr_automation._analysis.prediction.fallback import filled
from orr_automation._model import roles
from orr_automation._model.intent import Intent
from orr_automation._model.routes import OPTIONAL, Route, RouteTable
from orr_automation._model.values import FAMILIES
from orr_automation._platforms.deployment import deployment_of
from orr_automation._reference.design import design_of
from orr_automation._reference.network import Network
from orr_automation._reference.originations import with_originations
from orr_automation._reference.stability import Verdict, solve
from tests.analysis import random_designs
from tests.networks import FEATURES, random_network
from tests.support import PREFIX, cluster, intent, route

IN_ARRAYS = FEATURES - {"confederation"}
BY_CLASS = ("verdict", "may_cycle", "exit", "ideal", "asked", "outranked", "split")


def assert_as_reference(design, routes, down=(), *, next_hops=False):
    """Every prefix, not only each class's example. Counts what the comparison covered."""
    table = with_originations(design, RouteTable.of(routes))
    prediction = Prediction(design, table, down, next_hops=next_hops)
    columns = np.arange(len(design.speakers))
    held, seen = np.zeros(len(columns), np.int64), Counter()
    for block in prediction.blocks():
        held += block.held
        network = Network(design, block.family, down)
        for row, number in enumerate(block.classes):
            members = np.flatnonzero(prediction.class_of == number)
            assert prediction.examples[number] in members
            assert prediction.sizes[number] == len(members)
            for index in members:
                paths = table.routes(index)
                assert block.family == table.nlri(index).family
                plain = Block.blank(block.family, block.classes[:1], block.points, len(held))
                plain = filled(plain, network, [(0, paths, 1)])
                held -= plain.held
                seen.update(["prefixes", Verdict(plain.verdict[0])])
                if design.intent.confederation and plain.verdict[0] == Verdict.UNDECIDED:
                    continue  # it lists every way round, and runs out of budget
                for name in BY_CLASS:
                    found, expected = getattr(block, name)[row], getattr(plain, name)[0]
                    assert np.array_equal(found, expected), (name, found, expected, paths)
                for cost in (Block.cost, Block.ideal_cost):
                    found, expected = cost(block, row, columns), cost(plain, 0, columns)
                    assert np.array_equal(found, expected, equal_nan=True), (cost, paths)
                judged = columns[(plain.exit[0] != columns) | next_hops]
                found = [block.hop_sets[each] for each in block.hops[row, judged]]
                assert found == [plain.hop_sets[each] for each in plain.hops[0, judged]], paths
                seen["multipath"] += any(len(each) > 1 for each in found)
    # Of a confederation's states with the same exits, either engine counts the paths of any one.
    guessed = any(part.guessed.any() for scope in prediction.scopes for part in scope.parts)
    assert not held.any() or (design.intent.confederation and guessed)
    assert seen["prefixes"] == len(table)
    solved = sum(
        int((part.rows >= 0).sum(0) @ part.sizes) for s in prediction.scopes for part in s.parts
    )
    seen["pruned"] = max(0, sum(each.at not in down for each in set(routes)) - solved)
    seen["classes"], seen["by reference"] = len(prediction.sizes), prediction.left_to_reference
    return seen


def crowded_routes(seed, names, prefixes=8):
    """Few gateways, so that classes form, each with up to three neighbours, in both families."""
    rng = random.Random(seed)
    gateways = rng.sample(names, rng.randint(2, 5))
    return [
        Route(
            f"198.18.{number}.0/24" if number % 4 else f"2001:db8:{number + 1}::/48",
            gateway,
            " ".join([str(rng.choice((64501, 64502, 64503)))] * rng.choice((1, 1, 2))),
            med=rng.choice((0, 0, 5, 10)),
            local_pref=rng.choice((100,) * 10 + (99, 200)),
            peer=rng.choice((None, "192.0.2.9", "192.0.2.10")),
            peer_id=rng.choice((None, None, "192.0.2.1")),
        )
        for number in range(prefixes)
        for gateway in gateways
        for _ in range(rng.choice((0, 1, 1, 1, 2, 3)))
    ]


def random_case(seed, features=IN_ARRAYS, platform=None, failures=0):
    found, routes = random_network(seed, 6 + seed % 5, features=features, platform=platform)
    names = list(found.routers)
    routes = crowded_routes(seed, names) if seed % 2 else routes
    down = random.Random(seed).sample(names, failures)
    return deployment_of(found, FAMILIES).design, routes, down


@pytest.mark.parametrize(
    ("first", "options"),
    [
        (0, {}),
        (100, {"platform": "bird"}),
        (200, {"failures": 1}),
        (300, {"features": {"tiers", "multipath"}}),
        (400, {"features": {"select", "prefer-external", "enforce"}}),
    ],
)
def test_random_designs_equal_the_reference_and_stay_in_arrays(first, options):
    cases = (random_case(seed, **options) for seed in range(first, first + 12))
    seen = sum((assert_as_reference(*case) for case in cases), Counter())
    assert seen["by reference"] <= seen["classes"] // 20
    assert seen["pruned"] > 0


@pytest.mark.parametrize("feature", random_designs.FEATURES)
def test_each_feature_equals_the_reference_and_stays_in_arrays(feature):
    cases = ((random_designs.as_found(seed, [feature]), seed % 2 == 1) for seed in range(8))
    seen = sum((assert_as_reference(*case, next_hops=flag) for case, flag in cases), Counter())
    assert seen["by reference"] <= seen["classes"] // 4
    assert seen["multipath"] or feature != "multipath"


def test_features_together_equal_the_reference():
    for seed in (*range(10), 127, 153):
        rng = random.Random(seed + 7)
        features = [name for name in random_designs.FEATURES if rng.random() < 0.25]
        design, routes = random_designs.as_found(seed, features)
        down = rng.sample(list(design.speakers), seed % 5 == 4)
        assert_as_reference(design, routes, down, next_hops=seed % 2 == 1)


def repreferred(seed):
    """Some routers set LOCAL_PREF by community, so a path can sink at one and rise at the next."""
    rng = random.Random(seed)
    shapes = {each for each in ("select", "tiers", "add-path") if rng.random() < 0.5}
    data = random_network(seed, 6 + seed % 3, features=shapes)[0].model_dump()
    tagged = {"communities": ["64500:1"]}
    data["policies"] = {
        f"to-{n}": {"terms": [{"match": tagged, "set": {"local_pref": n}, "then": "accept"}]}
        for n in (50, 100, 200)
    }
    for router in data["routers"].values():
        if rng.random() < 0.5:
            chain = [f"to-{rng.choice((50, 50, 50, 100, 200))}"]
            router["neighbors"] = [{rng.choice(("import_policy", "export_policy")): chain}]
    gateways = rng.sample(list(data["routers"]), 4)
    routes = [
        route(at, rng.choice(("1", "2", "2 9")), f"198.18.{n}.0/24", communities=tags)
        for n in range(8)
        for at in gateways
        for tags in [("64500:1",) * (rng.random() < 0.3)]
    ]
    return Intent.model_validate(data), routes


def test_pruning_stays_sound_where_policy_sets_local_pref():
    cases = map(repreferred, range(12))
    seen = sum((assert_as_reference(design_of(found), r) for found, r in cases), Counter())
    assert seen["pruned"] > 0


def test_a_path_that_only_a_client_lowers_leaves_the_losers_pruned():
    lower = {"match": {"communities": ["64500:1"]}, "set": {"local_pref": 50}, "then": "accept"}
    found = intent(
        "a-r:1 b-r:2 c-r:3 pe-r:1",
        {"pe": {"neighbors": [{"import_policy": ["lower"]}]}},
        clusters={"core": cluster("r", "a b c pe")},
        policies={"lower": {"terms": [lower]}},
    )
    routes = [route("a", "1", communities=("64500:1",)), route("b", "2"), route("c", "3 9")]
    assert assert_as_reference(design_of(found), routes)["pruned"] == 1


def test_a_copy_from_the_own_member_as_does_not_break_a_tie_among_the_others():
    assert_as_reference(*random_designs.as_found(20, ["confederation"]))


def test_what_the_arrays_do_not_list_goes_to_the_reference(monkeypatch):
    routes = [route(at, "1", f"198.18.{n}.0/24") for n in range(3) for at in "ab"]
    found = star(routers={"a": {"neighbors": [{"diverse_path": True}]}})
    seen = assert_as_reference(design_of(found), routes)
    assert (seen["classes"], seen["by reference"]) == (1, 1)
    monkeypatch.setattr(supported, "BY_REFERENCE", {})
    seen = assert_as_reference(design_of(found), routes)
    assert (seen["classes"], seen["by reference"]) == (3, 3)


def test_every_field_is_listed():
    """One that is not is safe, but makes each prefix a class of its own for the reference."""
    for kind in supported.IN_ARRAYS:
        assert not [name for name in supported._unlisted(kind) if supported.is_unknown(kind, name)]
    assert set(OPTIONAL) == set(supported.ROUTE_COLUMNS)


def med_races(prefixes=60):
    """a, b and c are RFC 3345's race; d and e are nearer to the other cluster's reflector."""
    found = intent(
        "a-r:50 b-r:40 c-s:120 r-s:10 d-r:20 e-s:20",
        clusters={"one": cluster("r", "a b e"), "two": cluster("s", "c d")},
    )
    rng = random.Random(1)
    return design_of(found), [
        route(at, f"{rng.choice((1, 2))} 9", f"198.18.{number}.0/24", med=rng.randrange(3))
        for number in range(prefixes)
        for at in rng.sample("abcde", rng.randint(3, 4))
    ]


def test_the_search_runs_in_arrays():
    seen = assert_as_reference(*med_races())
    assert min(seen[Verdict.STABLE], seen[Verdict.MULTIPLE], seen[Verdict.OSCILLATES]) > 0
    assert seen["by reference"] == 0


def test_a_search_that_is_cut_short_goes_to_the_reference(monkeypatch):
    monkeypatch.setattr(search, "MAX_GUESSES", 0)
    assert assert_as_reference(*med_races())["by reference"] > 0


@pytest.mark.parametrize("guesses", [0, search.MAX_GUESSES])
def test_outcomes_are_the_references(monkeypatch, guesses):
    monkeypatch.setattr(search, "MAX_GUESSES", guesses)
    design, routes = med_races()
    prediction = Prediction(design, RouteTable.of(routes))
    found = prediction.outcomes(np.arange(len(prediction.sizes)))
    assert sorted(
        (number, [prediction.routers[i] for i in row]) for number, row in found
    ) == sorted(
        (number, list(outcome.exits.values()))
        for number, example in enumerate(prediction.examples)
        for outcome in prediction.solution(example).outcomes
    )


def test_small_batches_change_nothing(monkeypatch):
    monkeypatch.setattr(parts, "CELLS", 40)
    assert_as_reference(*med_races())


def star(**keys):
    return intent("a-r:1 b-r:2 c-r:3", **{"clusters": {"core": cluster("r", "a b c")}} | keys)


def test_prefixes_that_differ_only_in_losing_paths_are_one_class():
    routes = [
        *(route("a", "1 9", "198.18.0.0/24"), route("b", "2 8 9", "198.18.0.0/24")),
        *(route("a", "3", "198.18.1.0/24", med=7), route("c", "4 9", "198.18.1.0/24")),
        route("b", "1 9", "198.18.2.0/24"),
    ]
    prediction = Prediction(design_of(star()), RouteTable.of(routes))
    assert prediction.sizes[prediction.class_of].tolist() == [2, 2, 1]


def test_a_losing_path_stays_where_the_winner_does_not_arrive():
    alike = {"cluster_id": "10.1.0.1"}
    found = intent(
        "a-r:1 r-s:1 s-b:1",
        clusters={"one": cluster("r", "a", **alike), "two": cluster("s", "b", **alike)},
    )
    routes = [route("a", "1"), route("b", "2 9")]
    (block,) = Prediction(design_of(found), RouteTable.of(routes)).blocks()
    assert block.exit.tolist() == [[0, 1, 0, 1]]
    assert_as_reference(design_of(found), routes)


@pytest.mark.parametrize("paths", [8, 9, 16, 33, 64, 65, 130])
def test_any_number_of_paths(paths):
    rng = random.Random(paths)
    routes = [
        route(rng.choice("abcr"), f"{n % 5 + 1} 9", med=rng.randrange(9), peer=f"192.0.2.{n}")
        for n in range(paths)
    ]
    groups = {"g": {"clients": ["a"], "add_path": 2}, "h": {"clients": ["b"], "add_path": "all"}}
    assert assert_as_reference(design_of(star(groups=groups)), routes)["by reference"] == 0


def test_more_candidates_than_bits_in_a_word():
    names = [f"g{n}" for n in range(70)]
    found = intent(
        " ".join(f"{name}-r:{200 - n} {name}-pe:{170 - n}" for n, name in enumerate(names)),
        clusters={"core": cluster("r", " ".join((*names, "pe")))},
        groups={"all": {"clients": ["pe"], "add_path": "all"}},
    )
    assert not assert_as_reference(design_of(found), list(map(route, names)))["by reference"]


def test_an_exchange_beside_an_as_is_in_arrays():
    members = {"m": {"asn": 65001}, "n": {"asn": 65002}}
    found = star(
        routers={"m": {}, "n": {}, "x": {}},
        exchanges={"ix": {"servers": ["x"], "members": members}},
    )
    routes = [
        *(route("m", "7", "198.18.0.0/24"), route("a", "1", "198.18.0.0/24")),
        *(route("m", "65002", "198.18.1.0/24"), route("a", "1", "198.18.1.0/24")),
        route("b", "1", "198.18.2.0/24"),
    ]
    seen = assert_as_reference(design_of(found), routes)
    assert (seen["classes"], seen["by reference"]) == (3, 0)


def test_routes_at_no_router_and_no_routes():
    (block,) = Prediction(design_of(star()), RouteTable.of([route("gone")])).blocks()
    assert (block.exit == NONE).all()
    empty = Prediction(design_of(star()), RouteTable.of([]))
    assert (list(empty.blocks()), len(empty.sizes), len(empty.examples)) == ([], 0, 0)


def test_costs_are_the_networks():
    for seed in range(12):
        prediction = Prediction(design_of(random_network(seed)[0]), RouteTable.of([]))
        network, names = prediction.network("ipv4"), prediction.routers
        expected = [[network.cost(a, b) for b in names] for a in names]
        assert prediction.costs("ipv4")[:, :-1].tolist() == expected


def smallest_by_reference(found, routes):
    """Writes each number into the intent, as a user would."""
    data, table = found.model_dump(), RouteTable.of(routes)
    groups = roles.group_of(found, "ipv4")
    data["groups"]["rest"] = {"clients": sorted(roles.clients(found) - groups.keys())}
    data["reflector_add_path"] = "all"
    judged = roles.clients(found) - set(roles.policy_clients(found, "ipv4"))
    for paths in range(1, 6):
        for group in data["groups"].values():
            group.update(add_path=paths, add_path_prefixes=())
        network = Network(design_of(Intent.model_validate(data)))
        outcomes = [(r, solve(network, r).outcome) for r in map(table.routes, range(len(table)))]
        if all(
            outcome and outcome.exits[name] == network.ideal(name, heard).gateway
            for heard, outcome in outcomes
            for name in judged
        ):
            return paths
    return None


@pytest.mark.parametrize("suspects", [True, False])
def test_smallest_add_path_is_what_the_reference_finds(monkeypatch, suspects):
    if not suspects:  # each number is then tried on all prefixes that are still open
        monkeypatch.setattr(add_path, "_ever_fewer", lambda scope: [scope.prefixes])
    answers = set()
    for seed in range(25):
        found, routes = random_network(seed, features={"select", "add-path", "prefer-external"})
        expected = smallest_by_reference(found, routes)
        assert Prediction(design_of(found), RouteTable.of(routes)).smallest_add_path() == expected
        answers.add(expected)
    assert len(answers) > 2


def test_no_number_helps_a_client_that_takes_one_path():
    found = intent(
        "a-r:1 b-r:2 c-b:1",
        routers={"c": {"add_path_receive": False}},
        clusters={"core": cluster("r", "a b c")},
    )
    table = RouteTable.of([route("a", prefix=PREFIX), route("b", prefix=PREFIX)])
    assert Prediction(design_of(found), table).smallest_add_path() is None
