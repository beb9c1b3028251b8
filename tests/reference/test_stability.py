import random
from collections import Counter
from itertools import combinations, product

import networkx
import pytest

from orr_automation._model.intent import Intent
from orr_automation._reference.design import design_of
from orr_automation._reference.network import Network
from orr_automation._reference.propagation import Propagation
from orr_automation._reference.stability import Verdict, solve
from tests.networks import FEATURES, random_network
from tests.reference import designs
from tests.reference.designs import TYPE_1_ROUTES, TYPE_2_ROUTES, exits_of, solved
from tests.support import cluster, intent, route

TYPE_2_REFLECTION = intent(
    designs.TYPE_2_LINKS,
    clusters={
        name: cluster(name, clients)
        for name, clients in {"rc": "rb", "rb": "ra", "rd": "re", "re": "rf rg"}.items()
    },
)


@pytest.mark.parametrize(
    ("design", "routes"),
    [
        (designs.type_1_reflection(), TYPE_1_ROUTES),
        (designs.type_1_confederation(), TYPE_1_ROUTES),
        (designs.type_2_confederation(), TYPE_2_ROUTES),
        (TYPE_2_REFLECTION, TYPE_2_ROUTES),
    ],
)
def test_rfc_3345_examples_have_no_stable_state(design, routes):
    solution = solved(design, routes)
    assert (solution.verdict, solution.outcomes) == (Verdict.OSCILLATES, ())


@pytest.mark.parametrize(
    ("design", "exits"),
    [
        (intent("ra-rb:5 ra-rc:4 ra-rd:1 rd-re:12"), "rb rb rb rb re"),
        (designs.type_1_reflection(between=100), "rb rb rc re re"),
        (designs.type_1_reflection(reflector_add_path="group-best"), "rb rb rc rb re"),
        (designs.type_1_confederation("group-best"), "rb rb rb rb re"),
        (designs.type_1_confederation("all"), "rb rb rb rb re"),
    ],
)
def test_rfc_3345_and_7964_cures(design, exits):
    assert list(exits_of(design, TYPE_1_ROUTES).values()) == exits.split()


def test_a_small_budget_is_undecided_not_a_guess():
    network = Network(design_of(designs.type_1_reflection()))
    assert solve(network, TYPE_1_ROUTES, budget=20).verdict == Verdict.UNDECIDED


def by_prefix(routes):
    return [[r for r in routes if r.prefix == p] for p in sorted({r.prefix for r in routes})]


def tangle(seed):
    """Meshed reflectors with a gateway each, at random distances: often not stable."""
    rng = random.Random(seed)
    count = rng.choice((2, 3, 3))
    links = [
        f"r{i}-g{j}:{rng.randint(4, 9) if i == j else rng.randint(1, 6)}"
        for i in range(count)
        for j in range(count)
    ]
    clusters = {f"c{i}": cluster(f"r{i}", f"g{i}") for i in range(count)}
    routes = [
        route(f"g{i}", f"{rng.choice((1, 1, 2))} 9", med=rng.choice((0, 0, 0, 1)))
        for i in range(count)
    ]
    return intent(" ".join(links), clusters=clusters), routes


def stable_states_by_hand(design, routes):
    """Try every assignment of exits to routers; shares no code with the reference."""
    graph = networkx.Graph([(k.a, k.b, {"weight": k.metric}) for k in design.igp.links])
    cost = dict(networkx.all_pairs_dijkstra_path_length(graph))
    heard = {each.at: each for each in routes}

    def picks(router, state):
        if router in heard:
            known = {router, state[f"r{router[1]}"]}
        else:
            known = {
                g for g in heard if state[g] == g and (g[1] == router[1] or state[f"r{g[1]}"] == g)
            }
        known -= {None}
        alive = [
            g
            for g in known
            if all(
                heard[g].med <= heard[o].med for o in known if heard[o].as_path == heard[g].as_path
            )
        ]
        return min(alive, key=lambda g: (cost[router][g], g), default=None)

    reflectors = [name for name in design.routers if name not in heard]
    for choice in product([None, *heard], repeat=len(reflectors)):
        state = dict(zip(reflectors, choice, strict=True))
        state |= {gateway: picks(gateway, state) for gateway in heard}
        if all(picks(name, state) == state[name] for name in reflectors):
            yield frozenset(state.items())


def test_verdicts_equal_exhaustive_enumeration():
    verdicts = Counter()
    for seed in range(400):
        design, routes = tangle(seed)
        solution = solved(design, routes)
        found = {frozenset(outcome.exits.items()) for outcome in solution.outcomes}
        assert found == set(stable_states_by_hand(design, routes)), seed
        assert solution.verdict.name == ("OSCILLATES", "STABLE", "MULTIPLE")[min(len(found), 2)]
        verdicts[solution.verdict] += 1
    assert len(verdicts) == 3


def every_state(propagation, limit=3000):
    """All combinations of what each selection could choose; none if there are too many."""
    could = propagation.empty()
    for _ in propagation.selections:
        could = {each: each.eligible(propagation.held(each.router, could)) for each in could}
    options, total = [], 1
    for selection, paths in could.items():
        if len(paths) > 8:
            return None
        subsets = (c for size in range(len(paths) + 1) for c in combinations(paths, size))
        options.append({c for some in subsets for c in propagation.choices(selection, some)})
        total *= len(options[-1])
    if total > limit:
        return None
    return (dict(zip(could, choice, strict=True)) for choice in product(*options))


def with_switches(design, seed):
    """Routers on which the order of arrival has a say, or that send other paths than the best."""
    rng, data = random.Random(seed), design.model_dump()
    for router in data["routers"].values():
        router["decision"] = {
            "deterministic_med": rng.random() < 0.3,
            "oldest_external": rng.random() < 0.5,
        }
        router["neighbors"] = [
            {"best_external": rng.random() < 0.2, "diverse_path": rng.random() < 0.15}
        ]
    return Intent.model_validate(data)


def test_the_search_misses_no_state_with_any_feature():
    compared = 0
    for seed in range(200):
        design, routes = random_network(seed, size=5, prefixes=2)
        network = Network(design_of(with_switches(design, seed) if seed % 2 else design))
        for paths in by_prefix(routes):
            bgp = Propagation(network, paths)
            if states := every_state(bgp):
                stable = (
                    state
                    for state in states
                    if all(state[s] in bgp.choices(s, bgp.held(s.router, state)) for s in state)
                )
                expected = {tuple(o.exits.items()) for s in stable for o in bgp.outcomes(s)}
                found = {tuple(each.exits.items()) for each in solve(network, paths).outcomes}
                assert found == expected, seed
                compared += 1
    assert compared > 120


@pytest.mark.parametrize("seed", range(40))
def test_all_paths_everywhere_is_ideal(seed):
    design, routes = random_network(seed, features={"tiers", "prefer-external", "select"})
    data = design.model_dump()
    clients = [name for each in data["clusters"].values() for name in each["clients"]]
    data |= {
        "groups": {"all": {"clients": clients, "add_path": "all"}},
        "reflector_add_path": "all",
    }
    network = Network(design_of(Intent.model_validate(data | {"non_client_add_path": "all"})))
    for paths in by_prefix(routes):
        ideal = {name: network.ideal(name, paths).gateway for name in design.routers}
        assert solve(network, paths).outcome.exits == ideal


@pytest.mark.parametrize("seed", range(40))
def test_input_order_never_matters(seed):
    rng = random.Random(seed)

    def shuffled(value, key=None):
        if isinstance(value, dict):
            return {k: shuffled(v, k) for k, v in rng.sample(list(value.items()), len(value))}
        if isinstance(value, tuple) and key not in ("roots", "gateways"):
            return [shuffled(each) for each in rng.sample(value, len(value))]
        return value

    design, routes = random_network(seed, features=FEATURES)
    other = Intent.model_validate(shuffled(design.model_dump(exclude_none=True)))
    for paths in by_prefix(routes):
        one, two = solved(design, paths), solved(other, rng.sample(paths, len(paths)))
        assert one.verdict == two.verdict
        assert [o.exits for o in one.outcomes[:1] if one.outcome] == [
            o.exits for o in two.outcomes[:1] if two.outcome
        ]
