"""State through the real drivers: what the stand-in is given must come back."""

import pytest

from orr_automation._analysis.linkstate import discover
from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import HeldPath, RouterState, SentPath, SessionState
from tests.platforms.braced.examples import core, dual_stack, push, rendered
from tests.standins import isis
from tests.standins.ssh import HangupError
from tests.support import PREFIX

OTHER, SIX, OWN = "198.18.0.0/15", "2001:db8:f::/48", "192.0.2.0/24"
TRANSIT = "198.51.100.254"
PATHS = (
    HeldPath(
        prefix=PREFIX,
        next_hop=TRANSIT,
        neighbor=TRANSIT,
        external=True,
        best=True,
        as_path="64499 4259840100 {64510,64511}",
        med=7,
        origin="incomplete",
        communities=("65000:10",),
    ),
    HeldPath(
        prefix=PREFIX,
        next_hop="10.0.0.2",
        neighbor="10.0.0.7",
        external=False,
        best=False,
        as_path="64502",
        local_pref=0,
        originator_id="10.0.0.2",
        cluster_list=("10.0.0.101", "10.0.0.102"),
        path_id=3,
        stale=True,
    ),
    HeldPath(
        prefix=OTHER,
        next_hop="10.9.9.9",
        neighbor="10.0.0.3",
        external=False,
        best=False,
        as_path="",
        valid=False,
    ),
    HeldPath(
        prefix=OWN,
        next_hop=None,
        neighbor=None,
        external=True,
        best=True,
        as_path="",
        source="static",
    ),
    HeldPath(
        prefix=SIX,
        next_hop="2001:db8::3",
        neighbor="2001:db8::3",
        external=False,
        best=True,
        as_path="64503",
        origin="egp",
    ),
)
PATHS = tuple(path.model_copy(update={"multipath": False}) for path in PATHS)
SENT = (
    SentPath(prefix=PREFIX, next_hop="10.0.0.6"),
    SentPath(prefix=PREFIX, next_hop="10.0.0.2"),
    SentPath(prefix=OWN, next_hop="10.0.0.6"),
)


def session(address, sends=False, receives=False, asn=64500, **keys):
    return SessionState(
        address=address,
        asn=asn,
        established=True,
        router_id="10.0.0.3",
        sends_add_path=sends,
        receives_add_path=receives,
        neighbor_offers_add_path=receives,
        **({"advertised": ()} | keys),
    )


SESSIONS = (
    session("10.0.0.3", sends=True, advertised=SENT),
    session("10.0.0.7", sends=True, receives=True),
    session("2001:db8::3", family="ipv6"),
    session(TRANSIT, asn=64499),
    SessionState(address="10.0.0.1", asn=64500, established=False),
)


@pytest.fixture
def serving(name, router, device):
    push(device, rendered(dual_stack(name)))
    router.serve(RouterState(paths=PATHS, sessions=SESSIONS))
    return device


def test_everything(serving):
    state = serving.state(None, advertised=True)
    assert state.paths == PATHS
    assert {each for each in state.sessions if each.established} == set(SESSIONS[:-1])
    assert SESSIONS[-1] in state.sessions


def test_a_router_that_orr_has_not_configured_yet(platform, router, device):
    router.serve(RouterState(paths=PATHS[:1], sessions=SESSIONS[3:4]))
    state = device.state(None, advertised=True)
    assert (state.paths, state.sessions) == (PATHS[:1], SESSIONS[3:4])
    assert platform.read_config(device.running()).speaker.neighbors == ()


def test_listed_prefixes_only(serving):
    state = serving.state([PREFIX, SIX, "203.0.113.0/25"], advertised=True)
    assert state.paths == (*PATHS[:2], PATHS[4])
    assert [each.advertised for each in state.sessions if each.advertised] == [SENT[:2]]
    assert serving.state([OWN]).paths == (PATHS[3],)
    sessions_only = serving.state([])
    assert sessions_only.paths == ()
    assert {each.advertised for each in sessions_only.sessions} == {None}


@pytest.mark.parametrize("root", ["10.0.0.3", "10.0.0.1", None])
def test_the_active_root(router, serving, root):
    router.serve(RouterState(active_roots={"10.0.0.3": root}))
    assert serving.state([]).active_roots == {"10.0.0.3": root}


@pytest.mark.parametrize(
    ("name", "rpc", "old", "new"),
    [
        ("junos", "get-route-information", "route-information>", "output>"),
        ("junos", "get-route-information", "AS path: 64502 I", "AS path: 64502"),
        ("junos", "get-route-information", "protocol-name>", "source>"),
        ("junos", "get-bgp-neighbor-information", "peer-state>", "state>"),
        ("junos", "get-isis-bgporr-information", "isis-bgporr-primary>", "root>"),
        ("sros", "get", "attr-set>", "attribute>"),
        ("sros", "get", "best-route>", "best>"),
        ("sros", "get", "<origin>igp", "<origin>other"),
        ("sros", "get", "bgp>", "other>"),
    ],
)
def test_odd_replies_are_not_taken_for_state(router, serving, rpc, old, new):
    router.garbled[rpc] = lambda text: text.replace(old, new)
    with pytest.raises(UncheckedError):
        serving.state(None)


def test_a_connection_that_ends_in_a_reply_gives_no_state(router, serving):
    def hang_up():
        raise HangupError

    router.before = {"get": hang_up, "get-route-information": hang_up}
    with pytest.raises(UncheckedError, match="connection was lost"):
        serving.state(None)


def test_the_igp(name, router, device):
    assert device.link_state() == ()
    design = core(name, routers={"gw2": {"overload": True}})
    router.serve_igp(isis.database(design))
    igp = discover(device.link_state())
    names = {node.id: node.hostname for node in igp.routers.values()}
    found = {(names[each.a], names[each.b]): each.metric for each in igp.links}
    assert found == {tuple(sorted((each.a, each.b))): each.metric for each in design.igp.links}
    assert [each.reverse_metric for each in igp.links if each.metric == 50] == [60]
    routers = {n.hostname: (n.router_id, n.loopbacks, n.overload) for n in igp.routers.values()}
    assert routers == {
        n: (r.loopback, (r.loopback,), r.overload) for n, r in design.routers.items()
    }
