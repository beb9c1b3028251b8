"""Filters read as policies and policies written as filters, against BIRD's own interpreter."""

import random
import re

import pytest

from orr_automation._model.policy import Policy
from orr_automation._platforms.bird import PLATFORM, policies
from orr_automation._platforms.bird.language.comparisons import _digits
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._reference import policy
from tests.platforms.bird.live import lone_router

PREFIXES = "0.0.0.0/0 10.0.0.0/7 10.0.0.0/8 10.1.0.0/16 10.1.2.0/24 10.1.2.0/25 198.51.100.0/24"
PATHS = ("", "1", "1 2", "2 1 3", "1 1 1 64600", "12 3", "64512 2 4200000000")
COMMUNITIES = ("1:1", "1:2", "2:7", "1:2:3", "target:1:5")
LISTS = {2: "bgp_community", 3: "bgp_large_community"}
DEFINES = """define SMALL = [10.0.0.0/8{16,24}, 198.51.100.0/24];
define ONE = 1; define PRIVATE = [64512..65534];
function tagged(int n) { if (ONE, n) ~ bgp_community then return true;
  return (1, n, 3) ~ bgp_large_community; }
function pick() bool far; { far = false; if bgp_path.len > 2 then far = true; return far; }
function demote(int half) { if net ~ SMALL then return false;
  bgp_local_pref = half * 2; return true; }
function screen() {
  case net.len { 0: reject; 25..32: return false; else: bgp_med = 3; } return true; }
"""
TESTS = (
    *("net ~ SMALL", "net !~ [10.1.0.0/16+]", "net ~ [10.1.2.0/24-]", "net ~ 10.0.0.0/8"),
    *("net = 10.1.0.0/16", "net.len > 16", "24 <= net.len", "net.type = NET_IP6", "net ~ [::/0+]"),
    *("(1, 1) ~ bgp_community", "bgp_community ~ [(1, 2..9), (*, 7)]", "bgp_community.len = 0"),
    *("bgp_large_community ~ [(1, *, *)]", "(rt, 1, 5) ~ bgp_ext_community", "tagged(2)", "pick()"),
    *(
        "bgp_path ~ [= * 1 * =]",
        "bgp_path ~ [= 1 ? =]",
        "bgp_path ~ [= 1+ PRIVATE =]",
        "2 ~ bgp_path",
    ),
    *("bgp_path ~ [= ? * 3 =]", "bgp_path ~ [= =]", "bgp_path ~ PRIVATE", "bgp_path.first = ONE"),
    *(
        "bgp_path.last != 3",
        "bgp_path.len < 2",
        "bgp_local_pref = 100",
        "bgp_med = 5",
        "demote(40)",
    ),
    *("filter(bgp_community, [(1, *)]).len = 0", "filter(bgp_community, [(2, 7)]).len > 0"),
    *("screen()", "source = RTS_STATIC", 'proto ~ "giv*"', "bgp_next_hop ~ 192.0.2.0/31"),
)
ACTIONS = (
    *("accept;", "reject;", 'reject "no ", net;', "bgp_local_pref = 200;", "bgp_med = 5;"),
    *("bgp_community.add((1, 2));", "bgp_community.delete([(1, *)]);", "bgp_community.empty;"),
    *("bgp_large_community = add(bgp_large_community, (1, 2, 3));", 'print "seen";', "screen();"),
)
MATCHES = (
    *({"prefixes": ["deny 10.1.2.0/24", "10.0.0.0/8 le 24", "::/0 le 128"]}, {"med": 0}, {}),
    *({"prefixes": ["10.1.0.0/16 ge 24"]}, {"communities": ["1:*", "2:7"]}, {"local_pref": 200}),
    *({"communities": ["*"]}, {"communities": ["1:2-3:*"]}, {"communities": ["target:1:5"]}),
    *({"as_path": regex} for regex in ("_1_", "^1_[0-9]+$", "^$", "_(2|12)_(.*_)?3$")),
    *({"next_hops": ["deny 192.0.2.1", "192.0.2.0/24 le 32"]}, {"protocols": ["static"]}),
)
SETS = (
    *({}, {"local_pref": 200}, {"med": 5, "add_communities": ["1:2", "1:2:3"]}),
    *({"remove_communities": ["*"]}, {"remove_communities": ["1:*"], "add_communities": ["2:7"]}),
)


def routes(rng):
    return [
        policy.Attributes(
            prefix,
            protocol="static",
            as_path=rng.choice(PATHS),
            communities=frozenset(rng.sample(COMMUNITIES, rng.randrange(4))),
            next_hop=f"192.0.2.{rng.randrange(4)}",
            med=rng.choice((None, 5)),
        )
        for prefix in PREFIXES.split()
    ]


def static(route):
    lines = [f"bgp_local_pref = 100; bgp_next_hop = {route.next_hop};"]
    lines += (f"bgp_path.prepend({asn});" for asn in reversed(route.as_path.split()))
    lines += [f"bgp_med = {route.med};"] * bool(route.med)
    for fields in (each.replace("target", "rt").split(":") for each in sorted(route.communities)):
        attribute = "bgp_ext_community" if fields[0] == "rt" else LISTS[len(fields)]
        lines.append(f"{attribute}.add(({', '.join(fields)}));")
    return f"route {route.prefix} blackhole {{ {' '.join(lines)} }};"


def condition(rng, depth=2):
    if not depth or rng.random() < 0.5:
        return rng.choice(TESTS)
    first, second = condition(rng, depth - 1), condition(rng, depth - 1)
    return rng.choice((f"{first} && {second}", f"{first} || {second}", f"!({first})"))


def commands(rng, depth=2):
    def one():
        if not depth or rng.random() < 0.3:
            return rng.choice(ACTIONS)
        otherwise = f" else {{ {commands(rng, depth - 1)} }}" * (rng.random() < 0.4)
        return f"if {condition(rng)} then {{ {commands(rng, depth - 1)} }}{otherwise}"

    return " ".join(one() for _ in range(rng.randint(1, 3)))


def random_policy(rng, callable_names):
    def match():
        kind = rng.choice(
            ("plain", "plain", "any_of", "none_of", "all_of", *["policy"] * bool(callable_names))
        )
        if kind == "policy":
            return {"policy": rng.choice(callable_names)}
        return rng.choice(MATCHES) if kind == "plain" else {kind: rng.sample(MATCHES, 2)}

    verdicts = ("accept", "reject", "next-policy")
    terms = [
        {"match": match(), "set": rng.choice(SETS), "then": rng.choice((*verdicts, "next-term"))}
        | {"call": rng.choice((None, None, *callable_names))}
        for _ in range(3)
    ]
    return Policy.model_validate({"terms": terms, "otherwise": rng.choice(verdicts)})


def by_bird(device, names):
    """For each filter, what it makes of the routes that it accepts."""
    for reply in device.control.ask(*(f"show route all filter {name}" for name in names)):
        found = {}
        for block in re.split(r"\n(?=\d)", reply.checked("BIRD").text)[1:]:
            numbers = dict(re.findall(r"BGP\.(local_pref|med): (\d+)", block))
            listed = re.findall(r"\((\w+(?:, ?\d+)+)\)", block)
            tags = {re.sub(", ?", ":", each).replace("rt", "target") for each in listed}
            found[block.split()[0]] = int(numbers["local_pref"]), int(numbers.get("med", 0)), tags
        yield found


def by_model(chain, known, given):
    runs = (policy.run(chain, known, route) for route in given)
    kept = (done.route for done in runs if done.verdict != "reject")
    return {r.prefix: (r.local_pref, r.med or 0, set(r.communities)) for r in kept}


def base(given):
    listed = "\n".join(map(static, given))
    return f"router id 10.0.0.1; protocol device {{}}\nprotocol static given {{ ipv4; {listed} }}\n"


def session(number, statement):
    ends = f"local as 1; neighbor 10.9.{number // 250}.{number % 250 + 1} as 1;"
    return f"protocol bgp s{number} {{ {ends} ipv4 {{ {statement}; }}; }}\n"


@pytest.mark.live
@pytest.mark.parametrize("seed", range(2))
def test_a_filter_reads_as_the_policy_that_bird_runs(seed, tmp_path):
    rng = random.Random(seed)
    given, count = routes(rng), 100
    bodies = [f"if {each} then accept; reject;" for each in TESTS]
    bodies += (f"{commands(rng)} accept;" for _ in range(count))
    config = (
        base(given) + DEFINES + "".join(f"filter f{n} {{ {b} }}\n" for n, b in enumerate(bodies))
    )
    sessions = (session(n, f"export filter f{n}") for n in range(len(bodies)))
    running = PLATFORM.read_config(config + "".join(sessions))
    partial = {each.text.split()[1].rstrip(":") for each in running.unmodelled}
    # A condition that a later statement of the same branch makes untrue is all that is left out.
    assert len(partial) < count / 2
    assert [test for n, test in enumerate(TESTS) if f"f{n}" in partial] == []
    names = [f"f{n}" for n in range(len(bodies)) if f"f{n}" not in partial]
    with lone_router(config, tmp_path) as device:
        for name, found in zip(names, by_bird(device, names), strict=True):
            assert by_model([name], running.speaker.policies, given) == found, bodies[int(name[1:])]


@pytest.mark.live
def test_a_written_policy_does_in_bird_what_it_does_in_the_model(tmp_path):
    rng = random.Random(0)
    given, known = routes(rng), {}
    for number in range(60):
        known[f"p-{number}"] = random_policy(rng, list(known)[:3])
    chains = [rng.sample(sorted(known), 2) for _ in range(100)]
    passing = (f"if {policies.passes(chain)} then accept; reject;" for chain in chains)
    filters = "".join(f"filter f{n} {{ {body} }}\n" for n, body in enumerate(passing))
    with lone_router(base(given) + policies.functions(known) + filters, tmp_path) as device:
        found = by_bird(device, [f"f{n}" for n in range(len(chains))])
        assert list(found) == [by_model(chain, known, given) for chain in chains]


def imported(body):
    running = PLATFORM.read_config(base([]) + DEFINES + session(0, f"import filter {{ {body} }}"))
    return running.speaker.policies["s0_import"], running.unmodelled


@pytest.mark.parametrize(
    ("body", "text", "prefixes"),
    [
        ("if roa_check(r4) = ROA_INVALID then reject;", "if roa_check(r4) = ROA_INVALID", ()),
        (
            "if net ~ SMALL then bgp_path.prepend(1);",
            "bgp_path.prepend(1);",
            ("10.0.0.0/8", "198.51.100.0/24"),
        ),
        ("if bgp_local_pref > 100 then reject;", "if bgp_local_pref > 100 then reject;", ()),
        ("bgp_med = bgp_med + 1;", "bgp_med = bgp_med + 1;", ()),
        ("for int a in bgp_path do if a = 1 then reject;", "for int a in bgp_path", ()),
        (
            "if bgp_med = 1 then { bgp_med = 2; if net.len = 8 then reject; }",
            "reject;",
            ("0.0.0.0/0",),
        ),
    ],
)
def test_what_the_model_cannot_say_is_left_out_and_named(body, text, prefixes):
    found, [unread] = imported(f"if net.len > 24 then reject; {body} accept;")
    assert (found.terms[0].match.prefixes, found.otherwise) == (("0.0.0.0/0 ge 25",), "accept")
    assert unread.text.startswith(f"filter s0_import: {text}")
    assert unread.prefixes == tuple(each for each in prefixes if each != "0.0.0.0/0")


def test_what_only_prints_is_harmless_whatever_it_tests():
    _, unread = imported('if roa_check(r4) = ROA_INVALID then print "bad"; reject;')
    assert unread == ()


@pytest.mark.parametrize(("first", "last"), [(0, 9), (7, 7), (1, 1234), (95, 2101), (990, 1000)])
def test_a_range_of_as_numbers(first, last):
    fits = re.compile("|".join(_digits(first, last))).fullmatch
    assert [n for n in range(3000) if fits(str(n))] == list(range(first, last + 1))


@pytest.mark.parametrize(
    "match", [{"as_path": "645.."}, {"communities": ["/^1:/"]}, {"protocols": ["ebgp"]}]
)
def test_what_no_filter_can_say_is_refused(match):
    with pytest.raises(NotWritableError, match="a BIRD filter cannot"):
        policies.functions({"p": Policy.model_validate({"terms": [{"match": match}]})})
