"""Reading configs that people wrote."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orr_automation import import_intent, load_intent
from orr_automation._model.errors import UncheckedError
from orr_automation._model.settings import Decision, Multipath, Origination
from orr_automation._model.speaker import Neighbor
from orr_automation._platforms.bird import PLATFORM
from orr_automation._platforms.bird.files import Files
from orr_automation._platforms.common.editing import revise
from orr_automation._platforms.common.secrets import without_secrets
from orr_automation._platforms.deployment import deployment_of
from orr_automation._reference import policy
from tests.support import FIXTURES

BY_HAND, RENDERED = (
    (FIXTURES / "bird" / f"{name}.conf").read_text() for name in ("by-hand", "angle-community")
)
EXPORTS = "ipv4 { import all; export where source = RTS_BGP; };"


def read(more="", session=EXPORTS, facts=()):
    """A router with one iBGP session, and whatever else."""
    bgp = f"protocol bgp pe {{ local 10.0.0.1 as 1; neighbor 10.0.0.2 as 1; {session} }}"
    files = Files({"bird.conf": f"router id 10.0.0.1;\n{more}\n{bgp}\n"}, facts=list(facts))
    return PLATFORM.read_config(files.joined())


def texts(running):
    return [each.text for each in running.unmodelled]


def test_a_config_written_by_hand():
    running = PLATFORM.read_config(BY_HAND)
    speaker = running.speaker
    assert speaker.neighbors == (
        Neighbor("10.0.0.2", 64500, send="all", receive=True),
        Neighbor("10.0.0.11", 64500, "client", send="all"),
        Neighbor("10.0.0.12", 64500, "client", import_policy=("pe-2_import",)),
        Neighbor(
            "2001:db8::2",
            64500,
            family="ipv6",
            receive=True,
            next_hop="unchanged",
            export_policy=("none",),
        ),
    )
    assert speaker.listen == (Neighbor("10.9.0.0/24", 64500, "client"),)
    assert [end.password for end in speaker.neighbors] == [True, True, True, False]
    assert (speaker.name, speaker.router_id, speaker.asn) == ("rr1", "10.0.0.1", 64500)
    assert (speaker.loopback6, speaker.cluster_id) == ("2001:db8::1", "10.0.0.100")
    assert [(peer.address, peer.asn) for peer in speaker.peers] == [("192.0.2.1", 64501)]
    assert speaker.decision == Decision(deterministic_med=False, oldest_external=True)
    assert texts(running) == [
        "med metric, which its BGP protocols do not all have alike",
        "no kernel protocol exports its ipv6 routes",
    ]


def test_prompts_around_a_config_are_no_part_of_it():
    saved = f"admin@rr1:~$ cat /etc/bird/bird.conf\n{BY_HAND}admin@rr1:~$ \n"
    assert PLATFORM.read_config(saved) == PLATFORM.read_config(BY_HAND)
    login = "=~= PuTTY log =~=\nlogin as: admin\nadmin@rr1's password:\nLast login: Thu\n"
    session = f"{login}{saved}admin@rr1:~$ exit\nlogout\n"
    assert PLATFORM.read_config(session) == PLATFORM.read_config(BY_HAND)


def test_an_edit_of_a_rendered_config_is_named():
    edited = RENDERED.replace("  orr_gateway = bgp_next_hop;", "bgp_med = 0;")
    assert texts(PLATFORM.read_config(edited)) == ["function orr_receive4 is not as orr renders it"]


@pytest.mark.parametrize(
    ("release", "value", "odd"),
    [("2.0.12", "on", False), ("2.0.12", "no", True), ("2.18", "", True), ("3.2.1", "off", False)],
)
def test_as_sets_are_modelled_as_the_release_has_them(release, value, odd):
    running = read(session=f"allow as sets {value}; ipv4;", facts=[f"release {release}"])
    assert (running.release, bool(running.unmodelled)) == (release, odd)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("", "no BIRD config"),
        ("a;", "no BIRD config"),
        ("router bgp 64500\n neighbor 10.0.0.1", "line 1: this is not a whole"),
        (BY_HAND[:-10], "line 45: this is not a whole"),
        ("\n}", "line 2: the braces"),
        ("{" * 1000, "the braces"),
        ("protocol bgp a {\n local as 1;\n import all;\n}", "line 3: `import all` is BIRD 1"),
        ("table public;", "BIRD 1"),
        ("protocol bgp { local as 1; neighbor 10.0.0.256 as 1; ipv4; }", "bad number or address"),
    ],
    ids=range(9),
)
def test_what_is_no_config_of_bird_2(text, fault):
    with pytest.raises(UncheckedError, match=fault):
        PLATFORM.read_config(text)


@pytest.mark.parametrize(
    "text",
    [
        'password "s3cret";',
        'password\n"s3cret" { id 1; }',
        'secret from_hex("s3cret");',
        'define KEY = "s3cret"; protocol bgp { password KEY; }',
    ],
)
def test_secrets_are_hidden(text):
    assert "s3cret" not in without_secrets(text)


def test_files_come_back_byte_for_byte():
    files = Files(
        {"/etc/a.conf": '#: file x\r\ninclude "b";', "/etc/b": "\n#:: \udce9\n\n"}, "/etc/b"
    )
    assert Files.of(PLATFORM.parse(files.joined())) == files
    assert PLATFORM.text(PLATFORM.parse(BY_HAND)) == BY_HAND


def test_a_backup_has_its_includes_beside_it():
    session = "protocol bgp {{ local as 1; neighbor 10.0.0.{} as 1; ipv4; }}\n".format
    saved = {
        "x/rr/peers/*.conf": {"x/rr/peers/a.conf": 'include "../more";\n' + session(2)},
        "x/rr/more": {"x/rr/more": session(3)},
        "x/rr/*.conf": {"x/rr/other-router.conf": session(9)},
    }
    names = "/etc/bird/peers/*.conf", "/etc/bird/*.conf", "/etc/bird/gone.conf"
    main = "router id 10.0.0.1;\n" + "".join(f'include "{name}";\n' for name in names)
    whole = PLATFORM.with_includes("x/rr/bird.conf", main, lambda pattern: saved.get(pattern, {}))
    running = PLATFORM.read_config(whole)
    assert [end.address for end in running.speaker.neighbors] == ["10.0.0.2", "10.0.0.3"]
    assert texts(running) == [f'include "{name}": not found' for name in names[1:]]


STATIC = """protocol static ours {
  ipv4 { import filter { if net.len > 24 then reject; bgp_med = 5; accept; }; };
  route 198.51.100.0/24 blackhole { bgp_community.add((1, 2)); };
  route 198.51.100.0/25 blackhole;
  route 203.0.113.0/24 via 10.1.0.2;
}
protocol static unsent { ipv4; route 10.0.0.0/8 unreachable; }
"""


def test_static_routes_that_are_sent_are_originations():
    running = read(STATIC, 'ipv4 { export where source = RTS_BGP || proto = "ours"; };')
    assert running.speaker.originates == (
        Origination(prefix="198.51.100.0/24", source="static", med=5, communities=("1:2",)),
        Origination(prefix="203.0.113.0/24", source="static", med=5, next_hop="10.1.0.2"),
    )
    assert (running.unmodelled, running.static_routes) == ((), ("203.0.113.0/24",))
    assert read(STATIC).speaker.originates == ()


def test_on_a_reflector_a_static_route_that_is_not_sent_still_hides_bgp():
    speaker = read(STATIC, f"rr client; {EXPORTS}").speaker
    assert {each.prefix: each.in_bgp for each in speaker.originates} == dict.fromkeys(
        ("10.0.0.0/8", "198.51.100.0/24", "203.0.113.0/24"), False
    )


@pytest.mark.parametrize(
    ("exports", "scope"),
    [
        ("all", ()),
        ("where source !~ [RTS_OSPF, RTS_OSPF_IA]", ()),
        ("where net ~ [100.64.0.0/10+]", ("100.64.0.0/10",)),
        ("where source = RTS_BGP || net = 10.0.0.0/8", None),
        ("where (1, 2) ~ bgp_community", None),
    ],
)
def test_igp_routes_that_leak_into_bgp_are_unmodelled(exports, scope):
    running = read(
        f"{STATIC} protocol ospf core {{ area 0 {{ }}; }}", f"ipv4 {{ export {exports}; }};"
    )
    found = [(each.text, each.prefixes, each.originates) for each in running.unmodelled]
    assert found == [("it sends routes of protocol ospf core", scope, True)] * (scope is not None)


def test_only_a_running_router_tells_its_connected_routes():
    direct, sends = 'protocol direct { ipv4; interface -"eth1", "eth*"; }', "ipv4 { export all; };"
    assert texts(read(direct, sends)) == ["it sends routes of protocol direct"]
    facts = [f"interface eth{n} 10.{n}.0.1/24 2001:db8:{n}::1/64" for n in (0, 1)]
    running = read(direct, sends, facts)
    assert [(each.prefix, each.source) for each in running.speaker.originates] == [
        ("10.0.0.0/24", "connected")
    ]
    assert running.unmodelled == ()


@pytest.mark.parametrize(
    ("kernel", "installs", "paths", "scope"),
    [
        ("ipv4;", False, 1, None),
        ("ipv4 { export where source = RTS_OSPF; }; merge paths;", False, 1, None),
        ("ipv4 { export where source != RTS_DEVICE; }; merge paths on;", True, 16, None),
        ("ipv4 { export all; }; merge paths yes limit 4;", True, 4, None),
        ("ipv4 { export filter { krt_prefsrc = 10.0.0.1; accept; }; };", True, 1, None),
        ("ipv4 { export filter { if net ~ 10.0.0.0/8 then reject; accept; }; };", True, 1, 1),
    ],
)
def test_the_kernel_protocol(kernel, installs, paths, scope):
    running = read(f"protocol kernel {{ {kernel} }}")
    multipath = {"ipv4": Multipath(ibgp=paths, ebgp=paths)} if paths > 1 else {}
    assert (running.speaker.installs, running.speaker.multipath) == (installs, multipath)
    assert [each.prefixes for each in running.unmodelled] == [("10.0.0.0/8",)] * (scope or 0)


def test_a_table_of_its_own_is_followed_through_pipes():
    def apart(exports):
        pipe = f"protocol pipe {{ table t; peer table master4; import all; export {exports}; }}"
        other = f"protocol bgp b {{ local as 1; neighbor 10.0.0.3 as 1; {EXPORTS} }}"
        return f"ipv4 table t; {pipe} {other} protocol kernel {{ ipv4 {{ export all; }}; }}"

    session = "ipv4 { table t; export where source = RTS_BGP; };"
    assert read(apart("where source = RTS_BGP"), session).unmodelled == ()
    [odd] = texts(read(apart("where net.len < 24"), session))
    assert "does not hold the same BGP routes" in odd


MEMBERS = """define RS = 64500;
function allowed(int peer)
{
  if (0, peer) ~ bgp_community then return false;
  if (RS, peer) ~ bgp_community then return true;
  return !((0, RS) ~ bgp_community);
}
filter tidy { bgp_community.delete([(0, *), (RS, *)]); accept; }
template bgp member { local 192.0.2.254 as RS; rs client; }
"""
WAYS = {
    "one table": "protocol bgp m{n} from member {{ {at} ipv4 {{ import all; export {f}; }}; }}",
    "secondary": """protocol bgp m{n} from member {{
        {at} ipv4 {{ secondary; import all; export {f}; }}; }}""",
    "a table each": """ipv4 table t{n};
        protocol pipe p{n} {{ table master4; peer table t{n}; import all; export {f}; }}
        protocol bgp m{n} from member {{
        {at} ipv4 {{ table t{n}; import all; export filter tidy; }}; }}""",
}


@pytest.mark.parametrize("way", WAYS)
def test_a_route_server_with_action_communities(way):
    members = "".join(
        WAYS[way].format(n=n, at=f"neighbor 192.0.2.{n} as {n};", f=f"where allowed({n})")
        for n in (1, 2, 3)
    )
    running = PLATFORM.read_config(f"router id 192.0.2.254; {MEMBERS} {members}")
    speaker = running.speaker

    def sent_to(*communities):
        route = policy.Attributes("203.0.113.0/24", communities=frozenset(communities))
        runs = (
            (e, policy.run(e.export_policy, speaker.policies, route)) for e in speaker.neighbors
        )
        return [end.asn for end, done in runs if done.verdict != "reject"]

    assert (sent_to(), sent_to("0:2"), sent_to("0:64500", "64500:3")) == ([1, 2, 3], [1, 3], [3])
    assert {(e.role, e.filter_first) for e in speaker.neighbors} == {("member", way != "one table")}
    assert running.unmodelled == ()


def test_the_plan_for_an_imported_route_server_is_empty(tmp_path):
    """Only one member has IPv6, and the config does not say which."""
    way = WAYS["secondary"]
    members = [way.format(n=n, at=f"neighbor 192.0.2.{n} as {n};", f="all") for n in (1, 2)]
    members += [way.format(n=6, at="neighbor 2001:db8::2 as 2;", f="all").replace("ipv4", "ipv6")]
    (saved := tmp_path / "rs.conf").write_text(
        f"router id 192.0.2.254; {MEMBERS} {''.join(members)}"
    )
    import_intent(tmp_path / "intent.yaml", files=[saved], platform="bird")
    target = deployment_of(load_intent(tmp_path / "intent.yaml")).targets["rs"]
    assert not revise(PLATFORM, saved.read_text(), target).changes


OSPF = """protocol static { ipv4; route 10.9.0.0/16 via 10.1.0.2; }
protocol ospf {
  ipv4 { export filter { ospf_metric1 = 7; if source = RTS_STATIC then accept; reject; }; };
  area 0.0.0.1 {
    interface "lo" { stub; };
    interface "eth9" { stub; cost 3; };
    interface "eth*";
  };
}"""


def test_ospf_interfaces_are_patterns_that_only_a_running_router_resolves():
    def costs(running):
        return {
            i.name: (i.addresses, e.metric, e.passive) for i in running.interfaces for e in i.igp
        }

    saved = read(OSPF)
    assert costs(saved) == {"lo": (("10.0.0.1/32",), 0, True), "eth9": ((), 3, True)}
    assert saved.igps[0].not_understood == (
        "the config does not tell which links `eth*` stands for",
    )
    live = read(OSPF, facts=["interface eth0 10.1.0.1/30", "interface eth9 10.2.0.1/24"])
    assert costs(live) == {
        "eth0": (("10.1.0.1/30",), 10, False),
        "eth9": (("10.2.0.1/24",), 3, True),
    }
    [process] = live.igps
    assert [(e.prefix, e.metric, e.external) for e in process.redistributed] == [
        ("10.9.0.0/16", 7, "1")
    ]
    assert process.not_understood == ()


@pytest.mark.parametrize(
    "session",
    [
        "allow local as; ipv4;",
        "interpret communities off; ipv4;",
        "default bgp_local_pref 90; ipv4;",
        "direct; ipv4;",
        "ipv4 { cost 5; };",
        "ipv4 { next hop self ibgp; };",
        "ipv4 { next hop self; next hop address 10.0.0.9; };",
        "ipv4 { aigp originate; };",
        "ipv4 { import filter missing; };",
    ],
)
def test_what_may_move_an_exit_is_never_passed_over(session):
    assert len(read(session=session).unmodelled) == 1


MEMBER = WAYS["a table each"].format(n=1, at="neighbor 192.0.2.1 as 1;", f="where allowed(1)")


@settings(max_examples=150, derandomize=True)
@given(
    st.sampled_from([BY_HAND, RENDERED, f"{STATIC}{OSPF}{MEMBERS}{MEMBER}"]),
    st.randoms(use_true_random=False),
    st.text('{}()[];"x9:/ .\n', max_size=3),
)
def test_damage_never_ends_in_a_traceback(text, rng, junk):
    start = rng.randrange(len(text))
    with suppress(UncheckedError):
        PLATFORM.read_config(text[:start] + junk + text[start + rng.choice((0, 1, 3, 10, 40)) :])
