import pytest
import yaml

from orr_automation._api.load import load_intent
from orr_automation._model.intent import Intent
from tests.readers.samples import load, problems, write
from tests.support import FIXTURES, shared

HEAD = "version: 1\nasn: 64500\n"
BASE = f"""{HEAD}routers:
  rr: {{loopback: 10.0.0.1}}
  pe1: {{loopback: 10.0.0.2, pop: ams, tags: [edge]}}
  pe2: {{loopback: 10.0.0.3, pop: fra, tags: [edge]}}
  gw1: {{loopback: 10.0.0.4, pop: ams, group_id: 4294967295}}
  p1: {{loopback: 10.0.0.5, pop: ams, bgp: false}}
pops: {{ams: {{region: west}}, fra: }}
igp:
  links:
    - {{a: rr, b: pe1, metric: 1}}
    - {{a: rr, b: pe2, metric: 2}}
    - {{a: rr, b: gw1, metric: 3}}
"""


@pytest.mark.parametrize("folder", ["own", "shared"])
def test_every_case_loads_as_plain_yaml_would_read_it(folder):
    cases = sorted((FIXTURES / "cases" if folder == "own" else shared("cases")).iterdir())
    assert len(cases) >= 10
    for file in (case / "intent.yaml" for case in cases):
        plain = yaml.load(file.read_text(), yaml.CSafeLoader)
        assert load_intent(file) == Intent.model_validate(plain)


@pytest.mark.parametrize(
    "case", sorted((FIXTURES / "readers" / "problems").glob("*.yaml")), ids=lambda case: case.stem
)
def test_golden_messages(case, monkeypatch):
    monkeypatch.chdir(case.parent)
    told = "".join(f"{problem}\n" for problem in problems(load_intent, case.name))
    assert told == case.with_suffix(".txt").read_text()


def test_scalars_stay_as_written(tmp_path):
    intent = load(
        tmp_path,
        """
        version: 1
        asn: 65000.100
        routers:
          no: {loopback: 10.0.0.1, release: 7.10, description: 65000:10}
          010: {loopback: 10.0.0.2, prefer_external: yes, angle: 010, platform: ~}
          null: {loopback: 10.0.0.3, tags: [null, 1e3]}
        igp:
          links:
          - {a: no, b: 010, metric: 1, area: 49.0010, level: 1}
          - {a: "null", b: 010, metric: 1, reverse_metric: }
        groups:
        """,
    )
    assert intent.asn == 65000 * 65536 + 100
    assert list(intent.routers) == ["no", "010", "null"]
    assert (intent.routers["no"].release, intent.routers["no"].description) == ("7.10", "65000:10")
    assert (intent.routers["010"].prefer_external, intent.routers["010"].angle) == (True, 10)
    assert intent.routers["null"].tags == ("null", "1e3")
    assert intent.igp.links[0].area == "49.0010"


def test_letter_case_and_spaces_of_keys_and_words(tmp_path):
    tidy = load(tmp_path, f"{BASE}forwarding: hop-by-hop\nreflector_add_path: group-best")
    text = BASE.replace("loopback: 10.0.0.1", "Loopback: ' 10.0.0.1 '").replace("false", "FALSE")
    assert load(tmp_path, f"{text}FORWARDING: Hop_By_Hop\nreflector-add-path: Group-Best") == tidy


def test_anchors_and_merge_keys(tmp_path):
    intent = load(
        tmp_path,
        f"""x-edge: &edge {{platform: junos, angle: 1}}\nx-more: &more {{angle: 2, pop: a}}\n{HEAD}
routers:
  a: {{platform: eos, <<: [*edge, *more], loopback: 10.0.0.1}}
  &name b: {{<<: *more, loopback: 10.0.0.2}}
igp: {{links: [{{a: a, b: *name, metric: 1}}]}}""",
    )
    assert [(r.platform, r.angle, r.pop) for r in intent.routers.values()] == [
        ("eos", 1, "a"),
        (None, 2, "a"),
    ]


def test_defaults(tmp_path):
    text = BASE.replace("metric: 2", "area: 0").replace("10.0.0.1", "10.0.0.1, platform: ")
    intent = load(
        tmp_path,
        text.replace("10.0.0.2", "10.0.0.2, platform: eos")
        + "defaults: {routers: {platform: frr}, links: {metric: 9}, groups: {add_path: all}}\n"
        + "groups: {one: , two: {add_path: 2}}",
    )
    assert [r.platform for r in intent.routers.values()] == [None, "eos", "frr", "frr", "frr"]
    assert [link.metric for link in intent.igp.links] == [1, 9, 3]
    assert [group.add_path for group in intent.groups.values()] == ["all", 2]


def test_one_bad_default_is_one_problem(tmp_path):
    [problem] = problems(load, tmp_path, f"{BASE}defaults: {{routers: {{angle: 400}}}}")
    assert (problem.line, "400 is above 359" in problem.message) == (15, True)


@pytest.mark.parametrize(
    ("written", "in_cluster", "in_group"),
    [
        ("{pattern: '*'}", "pe1 pe2 gw1", "pe1 pe2"),
        ("{pop: ams}", "pe1 gw1", "pe1"),
        ("{region: west}", "pe1 gw1", "pe1"),
        ("{tag: edge, pop: fra}", "pe2", "pe2"),
        ("{tag: edge}, {pop: ams}, pe2", "pe1 gw1 pe2", "pe1 pe2"),
        ("{pattern: '??[12]', exclude: [pe1]}", "pe2 gw1", "pe2"),
    ],
)
def test_selectors(tmp_path, written, in_cluster, in_group):
    intent = load(
        tmp_path,
        f"{BASE}clusters: {{c: {{reflectors: [rr], clients: [{written}]}}}}\n"
        f"groups: {{g: {{clients: [{written}]}}}}",
    )
    assert intent.clusters["c"].clients == tuple(in_cluster.split())
    assert intent.groups["g"].clients == tuple(in_group.split())


def test_selectors_in_member_ases_and_expectations(tmp_path):
    intent = load(
        tmp_path,
        f"{BASE}confederation: {{members: {{1.10: [rr, {{pop: fra}}], 65002: [{{pop: ams}}]}}}}\n"
        "expect: [{routers: [{tag: edge}], max_extra_cost: 0}]",
    )
    assert intent.confederation.members == {65546: ("rr", "pe2"), 65002: ("pe1", "gw1")}
    assert intent.expect[0].routers == ("pe1", "pe2")


def test_includes_merge(tmp_path):
    write(tmp_path, "routers: {a: {loopback: 10.0.0.1}}\ninclude: ../more.yaml", "[x]/a.yaml")
    write(tmp_path, "asn: 64500\nigp: {links: [{a: a, b: b, metric: 1}]}", "more.yaml")
    write(tmp_path, "routers: {b: {loopback: 10.0.0.2}}".encode("utf-16"), "sites/b.yaml")
    write(tmp_path, "# nothing yet", "sites/c.yaml")
    intent = load(
        tmp_path,
        f"{HEAD}include: ['[x]/a.yaml', sites\\*.yaml]\nrouters: {{a: {{angle: 5}}}}\n"
        "igp: {links: [{a: b, b: a, metric: 2}]}",
    )
    assert {n: (r.loopback, r.angle) for n, r in intent.routers.items()} == {
        "a": ("10.0.0.1", 5),
        "b": ("10.0.0.2", None),
    }
    assert [link.metric for link in intent.igp.links] == [2, 1]


def test_two_stars_include_every_depth(tmp_path):
    for code, name in enumerate(("sites/w.yaml", "sites/eu/w.yaml", "sites/eu/nl/w.yaml")):
        write(tmp_path, f"waivers: [{{code: c{code}, reason: r}}]", name)
    intent = load(tmp_path, f"{BASE}include: sites/**/*.yaml")
    assert sorted(waiver.code for waiver in intent.waivers) == ["c0", "c1", "c2"]


@pytest.mark.parametrize(
    ("part", "file", "line", "words"),
    [
        ("\nrouters: {rr: {loopback: 10.9.9.9}}", "part.yaml", 2, "differs from"),
        ("\n\nigp: {links: [{a: rr, b: x, metric: 1}]}", "part.yaml", 3, "no router is named 'x'"),
        ("include: intent.yaml", "part.yaml", 1, "already part of the intent"),
        ("include: absent/*.yaml", "part.yaml", 1, "no file matches"),
        ("routers: [", "part.yaml", 1, "not valid YAML"),
        ("secret text", "part.yaml", 1, "this is not an intent"),
    ],
)
def test_problems_in_included_files(tmp_path, part, file, line, words):
    write(tmp_path, part, "part.yaml")
    [problem] = problems(load, tmp_path, f"{BASE}include: part.yaml")
    assert (problem.file, problem.line) == (str(tmp_path / file), line)
    assert words in problem.message


def test_a_file_that_is_missing_has_no_echoes(tmp_path):
    text = f"{HEAD}include: routers.yaml\nclusters: {{c: {{reflectors: [rr], cluster_id: x}}}}"
    assert [p.line for p in problems(load, tmp_path, text)] == [3, 4]


LAUGHS = "x-0: &0 [a, a, a, a, a, a, a, a]\n" + "".join(
    f"x-{n + 1}: &{n + 1} [{f'*{n}, ' * 8}]\n" for n in range(20)
)
MULTIPLIED = f"defaults: {{routers: {{tags: [{'t, ' * 2000}]}}}}\nrouters:\n" + "".join(
    f"  r{n}:\n" for n in range(2000)
)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("", 1, "the file is empty"),
        ("- a", 1, "not an intent"),
        ("version: 2\nnew: key", 1, "newer than this orr"),
        (f"{HEAD}routers:\n\trr: x", 4, "indent with spaces"),
        (f"{HEAD}routers:\u00a0{{}}\nigp:", 3, "no-break space"),
        (f"{HEAD}a: \x01", 3, "control character"),
        (f"{HEAD}---\nasn: 1", 4, "second YAML document"),
        (f"{HEAD}routers: !include x", 3, "unknown YAML tag"),
        (f"{HEAD}routers: &r {{a: *r}}", 3, "no anchor is named 'r'"),
        (f"{HEAD}[a]: b", 3, "a key must be plain text"),
        pytest.param(HEAD + "a: " + "[" * 200_000, 3, "deeper than 32", id="deep"),
        pytest.param(LAUGHS, 7, "with aliases expanded", id="aliases"),
        pytest.param(f"x-a: &a {'a' * 2**20}\nx-b: [{'*a, ' * 999}]", 2, "expanded", id="long"),
        pytest.param(MULTIPLIED, 1, "add more than 2,000,000 values", id="defaults"),
    ],
)
def test_files_that_cannot_be_read(tmp_path, text, line, words):
    [problem] = problems(load, tmp_path, text)
    assert problem.line == line
    assert words in str(problem)


@pytest.mark.parametrize(
    "text",
    [
        f"{BASE}confederation: {{members: {{asn: [rr]}}}}",
        f"{BASE}confederation: {{members: {{1: [rr, pe1, pe2, gw1], asn: }}}}",
        f"{BASE}groups: {{metric: 1}}",
        BASE.replace("  p1: ", "  loopback: x\n  p1: "),
    ],
    ids=range(4),
)
def test_bad_entries_that_are_named_like_keys(tmp_path, text):
    assert len(problems(load, tmp_path, text)) == 1


def test_the_number_of_problems_is_bounded(tmp_path):
    routers = "".join(f"  r{n}: {{loopback: {n}}}\n" for n in range(500))
    found = problems(load, tmp_path, f"{HEAD}routers:\n{routers}")
    assert len(found) == 101
    assert "more than these 100" in found[-1].message


AS_FOUND = """version: 1
asn: 64500
routers:
  a:
    loopback: 10.0.0.1
    vrfs: {red: {rd: 10.0.0.1:1, import: [64500:1, target:65000.100:20]}}
    multipath: {IPv4: {ibgp: 2}}
policies:
  p:
    terms:
      - match:
          any_of:
            - none_of: [{communities: [64500:10, No-Export]}]
            - {prefixes: [deny 10.0.0.0/8 le 24], as_path: ^64501_}
        set: {next_hop: Self}
        then: Next_Policy
"""


def test_policy_and_vrfs_need_no_quotes(tmp_path):
    intent = load(tmp_path, AS_FOUND)
    assert intent.routers["a"].vrfs["red"].import_ == ("64500:1", f"{65000 * 65536 + 100}:20")
    assert intent.routers["a"].multipath["ipv4"].ibgp == 2
    [term] = intent.policies["p"].terms
    assert term.match.any_of[0].none_of[0].communities == ("64500:10", "65535:65281")
    assert (term.set.next_hop, term.then) == ("self", "next-policy")


@pytest.mark.parametrize(
    ("right", "wrong", "line", "words"),
    [
        ("64500:1,", "64500,", 6, "vrfs.red.import: '64500' is not of the form"),
        ("import:", "imports:", 6, "did you mean 'import'"),
        ("IPv4", "inet", 7, "inet"),
        ("64500:10", "64500:70000", 13, "none_of.communities: '64500:70000' is not a community"),
        ("{communities", "{community", 13, "did you mean 'communities'"),
        ("le 24", "le 4", 14, "hint: write [deny] PREFIX [ge N] [le N]"),
        ("^64501_", "(64501", 14, "no regular expression"),
        ("set: {next_hop: Self}", "next_hop: self", 15, "it belongs under"),
        ("Next_Policy", "permit", 16, "expected accept, reject"),
    ],
)
def test_mistakes_in_policy_and_vrfs(tmp_path, right, wrong, line, words):
    [problem] = problems(load, tmp_path, AS_FOUND.replace(right, wrong))
    assert (problem.line, words in str(problem)) == (line, True), problem


def test_the_terms_of_a_policy_are_not_joined_across_files(tmp_path):
    write(tmp_path, "policies: {p: {terms: [{then: reject}]}}", "more.yaml")
    [problem] = problems(load, tmp_path, AS_FOUND + "include: more.yaml")
    assert "policies.p.terms: differs from" in problem.message
