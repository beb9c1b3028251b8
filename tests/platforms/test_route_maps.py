"""Route maps as FRR, EOS and IOS share them."""

import random
from dataclasses import replace

import pytest

from orr_automation._model.policy import Policy
from orr_automation._platforms.common import indented
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.route_map_dialect import Dialect
from orr_automation._platforms.common.route_map_writing import PolicyWriter, prune
from orr_automation._platforms.common.route_maps import RouteMaps
from orr_automation._platforms.common.tree import Tree
from orr_automation._reference.policy import Attributes, run

LENIENT = Dialect()
STRICT = Dialect(
    undefined_map=False,
    undefined_lists={"ip prefix-list": False},
    continuing_permits=False,
    matches_see_changes=True,
    deletes_first=False,
    other_version_fails=True,
)


def outcome(chain, policies, route):
    verdict, after, _ = run(chain, policies, route)
    return None if verdict == "reject" else after


def through(text, dialect=STRICT, prefix="10.1.0.0/16", communities="", **keys):
    maps = RouteMaps(indented.parse(text), dialect)
    chain = maps.chain("M", "ipv4")
    assert not maps.problems(chain, "ipv4")
    route = Attributes(prefix, communities=frozenset(communities.split()), **keys)
    return outcome(chain, maps.policies(chain), route)


CONTINUES = """
route-map M permit 10
 set metric 5
 continue {}
route-map M permit 20
 match local-preference 200
 set weight 2
route-map M permit 30
 match as-path 1
 set weight 3
ip as-path access-list 1 deny _666_
ip as-path access-list 1 permit ^1_
"""


def test_after_continue_the_implicit_deny_depends_on_the_dialect():
    assert through(CONTINUES.format(""), STRICT) is None
    assert through(CONTINUES.format(""), LENIENT).med == 5
    assert through(CONTINUES.format(""), local_pref=200).weight == 2
    assert through(CONTINUES.format(25), local_pref=200, as_path="1 2").weight == 3
    assert through(CONTINUES.format(25), local_pref=200, as_path="1 666") is None
    assert through(CONTINUES.format(40)).med == 5


def test_what_is_undefined_depends_on_the_dialect():
    assert through("") is None
    assert through("", replace(STRICT, undefined_map=True))
    assert through("route-map M permit 1\n match ip address prefix-list NONE") is None
    maps = RouteMaps(Tree(), LENIENT)
    [problem] = maps.problems(maps.chain("M", "ipv4"), "ipv4")
    assert problem.text == "route-map M is not defined"


def test_a_call_rejects_and_a_sub_route_map_only_fails_to_match():
    text = "route-map M permit 1\n {} S\nroute-map M permit 2\nroute-map S deny 1\n"
    assert through(text.format("call")) is None
    assert through(text.format("sub-route-map"))


@pytest.mark.parametrize(
    ("entry", "fitting", "others"),
    [
        ("ip prefix-list L seq 5 permit 10.0.0.0/8 le 16 ge 9", "10.1.0.0/16", "10.0.0.0/8"),
        ("ip prefix-list L\n seq 5 permit 10.0.0.0/8 eq 16", "10.1.0.0/16", "10.2.0.0/15"),
        ("access-list L seq 5 permit 10.0.0.0/8 exact-match", "10.0.0.0/8", "10.0.0.0/9"),
        ("access-list L permit 10.0.0.0 0.0.255.255", "10.0.0.0/8 10.0.1.0/24", "8.0.0.0/6"),
        ("access-list L permit ip any 255.255.0.0 0.0.255.0", "1.1.0.0/16", "1.1.1.0/25 1.0.0.0/8"),
    ],
)
def test_lists_of_prefixes(entry, fitting, others):
    word = "prefix-list" if "prefix-list" in entry else ""
    text = f"{entry}\nroute-map M permit 1\n match ip address {word} L"
    assert all(through(text, prefix=prefix) for prefix in fitting.split())
    assert not any(through(text, prefix=prefix) for prefix in others.split())


def test_communities():
    text = """
bgp community-list standard A seq 10 permit 1:1 1:2
bgp community-list standard A seq 5 deny no-export
bgp community-list expanded B seq 5 permit _2:.*_
route-map M permit 1
 match community A
 set comm-list B delete
 set large-community 9:9:9
"""
    after = through(text, communities="1:1 1:2 2:7 12:7 2:7:7")
    assert after.communities == {"1:1", "1:2", "12:7", "9:9:9"}
    assert through(text, communities="1:1") is None
    assert through(text, communities="1:1 1:2 65535:65281") is None


@pytest.mark.parametrize(
    "line",
    ["set as-path prepend 1", "set metric +5", "match tag 7", "match community C", "frobnicate"],
)
def test_an_entry_that_is_not_modelled_is_left_out_and_named(line):
    text = f"""
ip community-list expanded C permit ^1:1$
ip prefix-list L seq 5 permit 10.0.0.0/8
route-map M permit 1
 match ip address prefix-list L
 {line}
"""
    maps = RouteMaps(indented.parse(text), STRICT)
    [problem] = maps.problems(maps.chain("M", "ipv4"), "ipv4")
    assert (line in problem.text, problem.prefixes) == (True, ("10.0.0.0/8",))
    assert maps.policies(["M"])["M"].terms == ()


MATCHES = [
    {"prefixes": ["deny 10.1.0.0/16", "10.0.0.0/8 le 24", "2001:db8::/32 le 48"]},
    {"communities": ["1:1", "1:2"]},
    {"communities": ["1:5-123"]},
    {"communities": ["1:*:3"]},
    {"as_path": "_666_"},
    {"next_hops": ["192.0.2.1"]},
    {"families": ["ipv6"]},
    {"med": 5},
]
SETS = [
    {},
    {"local_pref": 7},
    {"med": 5},
    {"remove_communities": ["1:*"], "add_communities": ["1:1"]},
]


def random_policy(rng, callable_):
    def match(depth):
        keys = dict(rng.choice(MATCHES)) if rng.random() < 0.7 else {}
        if depth and rng.random() < 0.4:
            keys[rng.choice(("any_of", "all_of", "none_of"))] = [match(depth - 1) for _ in "ab"]
        return keys | ({"policy": callable_} if callable_ and rng.random() < 0.1 else {})

    def term():
        then = rng.choice(("accept", "reject", "next-term", "next-policy"))
        call = callable_ if rng.random() < 0.2 else None
        return {"match": match(2), "set": rng.choice(SETS), "call": call, "then": then}

    otherwise = rng.choice(("accept", "reject", "next-policy"))
    return Policy(terms=[term() for _ in range(rng.randint(0, 3))], otherwise=otherwise)


@pytest.mark.parametrize("dialect", [STRICT, LENIENT])
def test_a_written_policy_reads_back_with_its_meaning(dialect):
    rng, written = random.Random(1), 0
    for _ in range(60):
        policies = {"a b": random_policy(rng, "S"), "B": random_policy(rng, "S")}
        policies["S"] = random_policy(rng, None)
        chain, config = rng.choice((("a b",), ("B", "a b"))), Tree()
        writer = PolicyWriter(config, dialect, policies)
        try:
            names = {family: writer.route_map(chain, family) for family in ("ipv4", "ipv6")}
        except NotWritableError:
            continue
        written += 1
        maps = RouteMaps(indented.parse(indented.text(config)), dialect)
        assert [maps.chain(name, family) for family, name in names.items()] == [chain] * 2
        for _ in range(15):
            prefix = rng.choice(("10.1.0.0/16", "10.2.0.0/16", "11.0.0.0/8", "2001:db8::/40"))
            route = Attributes(
                prefix,
                "ipv6" if ":" in prefix else "ipv4",
                as_path=rng.choice(("1 666", "6666")),
                communities=frozenset(rng.sample(["1:1", "1:2", "1:110", "1:124", "1:2:3"], 2)),
                next_hop="2001:db8::1" if ":" in prefix else rng.choice(("192.0.2.1", "192.0.2.2")),
            )
            assert outcome(chain, maps.policies(chain), route) == outcome(chain, policies, route)
        prune(config)
        assert config == Tree()
    assert written > 25


def test_the_operators_map_is_reused_but_never_loses_an_entry():
    config = indented.parse("route-map M permit 1\n match tag 5\nroute-map M permit 2\n")
    maps = RouteMaps(config, STRICT)
    same = maps.policies(maps.chain("M", "ipv4"))
    assert PolicyWriter(config, STRICT, same).attachments(("M",), "ipv4") == {"route-map": "M"}
    with pytest.raises(NotWritableError, match="match tag 5"):
        PolicyWriter(config, STRICT, {"M": Policy()}).attachments(("M",), "ipv4")
