"""The real NAPALM drivers, over loopback, against the stand-ins."""

import logging

import pytest

from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import HeldPath, RouterState, SentPath, SessionState
from orr_automation._platforms import platform_named
from tests.platforms.ioslike.support import (
    PLATFORMS,
    connected,
    examples,
    load,
    network,
    orr_groups,
    push,
    stand_in,
)


@pytest.fixture(params=PLATFORMS)
def name(request):
    return request.param


@pytest.fixture
def router(name, tmp_path):
    with stand_in(name, tmp_path) as started:
        yield started


@pytest.fixture
def design(name):
    return examples(name)["reflector"][0]


def test_push_repeat_and_remove(name, router, design):
    original = router.running
    with connected(router) as device:
        diff = load(device, design)
        assert "neighbor 10.0.0.4" in diff
        assert "0operator0secret0" not in diff
        assert (router.running, router.locked) == (original, True)
        device.commit(None)
        assert load(device, design) == ""
        assert not router.locked

        push(device, network(name, "gw1 gw2 pe1", groups=orr_groups(name)))
        assert "10.0.0.4" not in router.running
        assert "east" not in router.running
        assert "2001:db8" not in router.running
    assert set(original.splitlines()) < set(router.running.splitlines())
    assert not router.locked


@pytest.mark.parametrize(("text", "reason"), [("\n", "empty config"), (None, "cut off")])
def test_part_of_a_config_is_not_taken_for_all(router, text, reason):
    shown = text or router.running.removesuffix("end\n")
    router.show = lambda _: shown
    with connected(router) as device, pytest.raises(UncheckedError, match=reason):
        device.running()


def test_no_secret_reaches_a_log(router, caplog):
    for library in ("ncclient", "pyeapi"):  # as they are before any router is opened
        caplog.set_level(logging.NOTSET, library)
    caplog.set_level(logging.DEBUG)
    with connected(router) as device:
        assert "0operator0secret0" in device.running()
    assert "0operator0secret0" not in caplog.text


def test_discard(router, design):
    original = router.running
    with connected(router) as device:
        load(device, design)
        device.discard()
        assert not router.locked
        device.commit(None)
    assert router.running == original


@pytest.mark.parametrize("ending", ["confirm", "revert", "timer"])
def test_the_timer_outlives_its_connection(router, design, ending):
    original = router.running
    with connected(router) as device:
        assert device.reverts_itself
        assert not device.pending()
        load(device, design)
        device.commit(600)
        assert device.pending()
    assert (router.timer, router.locked) == (600, False)
    changed = router.running
    with connected(router) as device:
        assert device.pending()
        assert "10.0.0.4" in device.running()
        if ending == "timer":
            router.run_out_timer()
            for settle in (device.confirm, device.revert):
                with pytest.raises(UncheckedError):
                    settle()
        else:
            getattr(device, ending)()
        assert not device.pending()
    router.run_out_timer()
    assert router.running == (changed if ending == "confirm" else original)


@pytest.mark.parametrize("revert_in", [None, 300])
def test_no_commit_while_a_timer_runs(name, router, design, revert_in):
    with connected(router) as device:
        load(device, design)
        device.commit(600)
        waiting = router.running
        load(device, network(name))
        with pytest.raises(UncheckedError):
            device.commit(revert_in)
    assert (router.running, router.timer, router.locked) == (waiting, 600, False)


@pytest.mark.parametrize("revert_in", [None, 300])
def test_a_refused_commit_leaves_nothing(router, design, revert_in):
    original = router.running
    with connected(router) as device:
        load(device, design)
        router.refuse_next_commit()
        with pytest.raises(UncheckedError, match="could not commit"):
            device.commit(revert_in)
        assert (router.running, router.timer, router.locked) == (original, None, False)
        assert push(device, design)


def test_a_refused_line_leaves_nothing(router, design):
    original = router.running
    with connected(router) as device:
        with pytest.raises(UncheckedError, match="could not load"):
            old = platform_named(router.host["platform"]).parse(original)
            new = old.clone()
            new.add("router bgp 64500", "frobnicate <a> & b")
            device.load(old, new)
        assert (router.running, router.locked) == (original, False)


def test_a_connection_dropped_in_the_commit(router, design):
    original = router.running
    with connected(router) as device:
        load(device, design)
        router.drop_next_commit()
        with pytest.raises(UncheckedError):
            device.commit(300)
    with connected(router) as device:
        assert device.pending()
        device.revert()
    assert (router.running, router.locked) == (original, False)


def test_a_hand_edit_is_mended_and_another_neighbour_stays(router, design):
    with connected(router) as device:
        push(device, design)
        router.add_neighbor("10.9.9.9")
        assert load(device, design) == ""
        router.break_owned()
        assert push(device, design)
        assert load(device, design) == ""
    assert "10.9.9.9" in router.running


def path(prefix, next_hop, **fields):
    defaults = {"neighbor": next_hop, "external": False, "best": False, "as_path": "64501"}
    return HeldPath(prefix=prefix, next_hop=next_hop, multipath=False, **defaults | fields)


V4, V6 = "203.0.113.0/24", "2001:db8:aaaa:bbbb:cccc::/80"
LONG = "2001:db8:1111:2222:3333::1"
NEGOTIATED = {"sends_add_path": True, "receives_add_path": False, "neighbor_offers_add_path": True}
STATE = RouterState(
    paths=(
        path(V4, "198.51.100.1", external=True, best=True, as_path="4200000000 {1,2}", med=7),
        path(
            V4,
            "10.0.0.2",
            neighbor="10.0.0.6",
            local_pref=90,
            origin="incomplete",
            originator_id="10.0.0.2",
            cluster_list=("10.0.0.6", "10.0.0.9"),
            communities=("65000:10", "no-export"),
            path_id=26,
            igp_cost=20,
        ),
        path(V4, "10.0.0.3", valid=False, stale=True, origin="egp"),
        path("192.0.2.0/25", None, external=True, best=True, as_path=""),
        path(V6, LONG, best=True),
    ),
    sessions=(
        SessionState(
            address="10.0.0.6",
            asn=64500,
            established=True,
            router_id="10.0.0.6",
            advertised=(
                SentPath(prefix=V4, next_hop="10.0.0.5"),
                SentPath(prefix=V4, next_hop="10.0.0.2"),
                SentPath(prefix="192.0.2.0/25", next_hop="10.0.0.5"),
            ),
            **NEGOTIATED,
        ),
        SessionState(address="198.51.100.1", asn=4200000000, established=False, advertised=()),
        SessionState(
            address=LONG,
            asn=64500,
            established=True,
            family="ipv6",
            advertised=(SentPath(prefix=V6, next_hop=LONG),),
        ),
    ),
    igp_costs={"10.0.0.2": 20},
)


def test_state(router):
    router.serve(STATE)
    with connected(router) as device:
        state = device.state(None, advertised=True)
    assert (state.paths, state.sessions) == (STATE.paths, STATE.sessions)
    assert state.igp_costs == STATE.igp_costs
    assert [entry.prefix for entry in state.fib.entries] == [V4, V6]


def test_state_of_some_prefixes_pulls_no_table(router):
    router.serve(STATE)
    with connected(router) as device:
        some = device.state([V6, "192.0.2.0/24"])
        none = device.state([])
    assert some.paths == STATE.paths[-1:]
    assert none.paths == ()
    assert [(s.address, s.advertised) for s in none.sessions] == [
        (session.address, None) for session in STATE.sessions
    ]
    assert not {"show ip bgp detail", "show bgp ipv4 unicast"} & set(router.commands)


def test_unknown_output_is_not_an_empty_table(router):
    router.serve(STATE)
    for command in (f"show ip bgp {V4} detail", f"show bgp ipv4 unicast {V4}"):
        router.outputs[command] = "BGP process is restarting\n"
    with connected(router) as device, pytest.raises(UncheckedError, match="restarting"):
        device.state([V4])
