"""Route policies of IOS XR, against an interpreter that follows Cisco's description of RPL."""

import random
from itertools import product

import pytest

from orr_automation._model.policy import Policy
from orr_automation._platforms.iosxr import syntax
from orr_automation._platforms.iosxr.policies import Policies
from orr_automation._platforms.iosxr.rpl_writing import PolicyWriter
from orr_automation._reference import policy

SETS = """
prefix-set SOME
  # a remark, with a comma
  10.0.0.0/8 ge 16 le 24,
  192.0.2.0/24 eq 25,
  198.51.100.1
end-set
community-set TAGS
  64500:[10..19],
  no-export
end-set
as-path-set FAR
  ios-regex '_64666$',
  length ge 4
end-set
policy-global
  usual '120'
end-global
route-policy LOWER($by, $tag)
  if community matches-any (64500:$tag) then
    set local-preference $by
    done
  endif
end-policy
"""


def read(body):
    text = f"{SETS}route-policy P\n{body.replace(';', chr(10))}\nend-policy\n"
    return Policies(syntax.parse(text)).read("P")


def outcome(policies, prefix="203.0.113.0/24", as_path="64501", communities="", **keys):
    route = policy.Attributes(prefix, as_path=as_path, communities=frozenset(communities.split()))
    verdict, route, _ = policy.run([*policies], policies, route._replace(**keys))
    return None if verdict == "reject" else (route.local_pref, " ".join(sorted(route.communities)))


@pytest.mark.parametrize(
    ("condition", "holds", "fails"),
    [
        ("destination in SOME", {"prefix": "10.1.0.0/16"}, {"prefix": "10.0.0.0/8"}),
        ("destination in SOME", {"prefix": "192.0.2.128/25"}, {"prefix": "192.0.2.0/24"}),
        ("destination in SOME", {"prefix": "198.51.100.1/32"}, {"prefix": "10.1.1.0/25"}),
        ("next-hop in (10.0.0.2)", {"next_hop": "10.0.0.2"}, {"next_hop": "10.0.0.3"}),
        ("community matches-any TAGS", {"communities": "64500:19"}, {"communities": "64500:20"}),
        (
            "community matches-every TAGS",
            {"communities": "64500:10 65535:65281"},
            {"communities": "64500:10"},
        ),
        (
            "community matches-any (ios-regex '^64500:1._')",
            {"communities": "64500:12"},
            {"communities": "64500:123 64500:12:1"},
        ),
        ("community is-empty", {"communities": "1:2:3"}, {"communities": "1:2"}),
        ("large-community matches-any (1:*:3)", {"communities": "1:2:3"}, {"communities": "1:3"}),
        (
            "extcommunity rt matches-any (1:2)",
            {"communities": "target:1:2"},
            {"communities": "1:2"},
        ),
        ("as-path in FAR", {"as_path": "1 64666"}, {"as_path": "64666 1"}),
        ("as-path in FAR", {"as_path": "1 2 3 4"}, {"as_path": "1111 2222 3333"}),
        ("as-path is-local", {"as_path": ""}, {}),
        ("as-path neighbor-is '1 2'", {"as_path": "1 1 2 3"}, {"as_path": "1 22"}),
        ("as-path originates-from '2 3' exact", {"as_path": "1 2 3"}, {"as_path": "2 2 3 3"}),
        ("as-path passes-through '1.2'", {"as_path": "1 65538 3"}, {"as_path": "1 2"}),
        ("path-type is ibgp", {"protocol": "ibgp"}, {}),
        ("not med eq 1 and med eq 2 or med eq 3", {"med": 3}, {"med": 1}),
        ("not (med eq 1 or (destination in (10.0.0.0/8)))", {}, {"prefix": "10.0.0.0/8"}),
    ],
)
def test_conditions(condition, holds, fails):
    found = read(f"if {condition} then;pass;endif")
    assert found.problems == ()
    assert outcome(found.policies, **holds)
    assert not outcome(found.policies, **fails)


@pytest.mark.parametrize(
    ("body", "result"),
    [
        ("# nothing passes it", None),
        ("pass;drop", None),
        ("done;drop", (100, "64500:1 65535:65281")),
        ("set local-preference $usual", (120, "64500:1 65535:65281")),
        ("set community (1:1);set community (1:2) additive", (100, "1:1 1:2")),
        ("delete community all", (100, "65535:65281")),
        ("set community (64500:11) additive;delete community in TAGS", (100, "64500:1")),
        ("apply LOWER(50, 1);set local-preference 9", (50, "64500:1 65535:65281")),
        ("apply LOWER(50, 2)", None),
        ("set community (1:1);if community matches-any (1:1) then;drop;endif", (100, "1:1")),
    ],
)
def test_actions(body, result):
    found = read(body)
    assert (outcome(found.policies, communities="64500:1 65535:65281"), found.problems) == (
        result,
        (),
    )


@pytest.mark.parametrize(
    ("body", "text", "prefixes"),
    [
        (
            "if validation-state is invalid then;drop;endif;pass",
            "if validation-state is invalid",
            (),
        ),
        (
            "if destination in (10.0.0.0/8) then;set med +5;endif;pass",
            "set med +5",
            ("10.0.0.0/8",),
        ),
        ("if destination in (10.0.7.2/32 ge 16 le 24) then;drop;endif;pass", "ge 16", ()),
        ("if destination in MISSING then;drop;endif;pass", "MISSING", ()),
        ("apply P", "applies itself", ()),
        ("apply LOWER(1)", "route-policy P", ()),
        ("if med eq 1 then;pass", "no `endif`", ()),
    ],
)
def test_what_is_left_out_is_named(body, text, prefixes):
    found = read(body)
    [problem] = found.problems
    assert (text in problem.text, problem.prefixes) == (True, prefixes)
    assert outcome(found.policies)


CONDITIONS = {
    "community matches-any (1:1)": lambda route: "1:1" in route["communities"],
    "not community matches-any (1:2)": lambda route: "1:2" not in route["communities"],
    "local-preference eq 100": lambda route: route["local_pref"] == 100,
    "med eq 5": lambda route: route["med"] == 5,
}
ACTIONS = {
    "pass": lambda pref, tags: (pref, tags),
    "set local-preference 50": lambda _, tags: (50, tags),
    "set community (1:3) additive": lambda pref, tags: (pref, tags | {"1:3"}),
    "set community (1:1) additive": lambda pref, tags: (pref, tags | {"1:1"}),
    "delete community in (1:2)": lambda pref, tags: (pref, tags - {"1:2"}),
}
ROUTES = [
    {"communities": communities, "local_pref": local_pref, "med": med}
    for communities, local_pref, med in product(("", "1:1", "1:2", "1:1 1:2"), (100, 50), (0, 5))
]


def program(rng, size, actions, depth=0):
    def statement():
        if depth > 1 or rng.random() < (0.6 if depth else 0.15):
            return rng.choice([*actions] * 3 + ["done", "drop"] * bool(depth))
        tests = rng.sample([*CONDITIONS], rng.randint(1, 2)) + [None] * rng.randint(0, 1)
        return [(test, program(rng, rng.randint(1, 2), actions, depth + 1)) for test in tests]

    return [statement() for _ in range(size)]


def spelt(statements):
    for each in statements:
        for place, (test, inner) in enumerate(() if isinstance(each, str) else each):
            yield f"{'else' * bool(place)}if {test} then" if test else "else"
            yield from spelt(inner)
        yield each if isinstance(each, str) else "endif"


def executed(statements, route):
    """The actions that a route meets. Conditions see it as it came in."""
    for each in statements:
        if isinstance(each, str):
            yield each
        else:
            taken = (inner for test, inner in each if not test or CONDITIONS[test](route))
            yield from executed(next(taken, ()), route)


def interpreted(statements, route):
    state, passed = (route["local_pref"], set(route["communities"].split())), False
    for action in executed(statements, route):
        passed = action != "drop"
        if action in ("done", "drop"):
            break
        state = ACTIONS[action](*state)
    return (state[0], " ".join(sorted(state[1]))) if passed else None


@pytest.mark.parametrize(
    ("size", "actions"), [(2, [*ACTIONS]), (9, ["pass", "set community (1:3) additive"])]
)
def test_random_policies_keep_their_meaning_when_read_and_when_written(size, actions):
    compared = 0
    for seed in range(25):
        statements = program(random.Random(seed), size, actions)
        found = read(";".join(spelt(statements)))
        if found.problems:
            continue
        config = syntax.parse("")
        name = PolicyWriter(config, found.policies).attachment(("P",))
        again = Policies(syntax.parse(syntax.text(config))).read(name)
        assert again.problems == ()
        for route in ROUTES:
            expected = interpreted(statements, route)
            assert outcome(found.policies, **route) == outcome(again.policies, **route) == expected
        compared += 1
    assert compared > 20


def test_a_chain_and_a_list_with_a_deny_are_written_as_one_policy():
    rules = ["deny 10.1.0.0/16 le 32", *(f"10.{n}.0.0/16 le 24" for n in range(6))]
    first = [{"match": {"prefixes": rules}, "then": "next-policy"}]
    chain = {
        "first one": Policy.model_validate({"terms": first, "otherwise": "reject"}),
        "B": Policy.model_validate({"terms": [{"set": {"local_pref": 7}}]}),
    }
    config = syntax.parse("")
    name = PolicyWriter(config, chain).attachment((*chain,))
    found = Policies(syntax.parse(syntax.text(config))).read(name).policies
    assert [*found] == [*chain]
    prefixes = ("10.2.3.0/24", "10.1.3.0/24", "10.9.0.0/16")
    assert [outcome(found, each) for each in prefixes] == [(7, ""), None, None]
