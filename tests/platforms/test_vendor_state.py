"""Counts, samples and forwarding tables through each vendor's real driver and its stand-in."""

from importlib import import_module

import pytest

from orr_automation._analysis.validation.forwarding import Forwarding
from orr_automation._model.snapshot import Fib, FibEntry, HeldPath, RouterState, SessionState
from orr_automation._reference.design import design_of
from tests.analysis.test_validation import DESIGN, snapshot
from tests.platforms.ioslike.support import connected
from tests.support import PREFIX

NEXT_HOP = DESIGN.routers["west"].loopback
PATH = snapshot().routers["pe"].paths[0]
SESSION = SessionState(address="198.51.100.254", asn=64499, established=True, accepted=1, drops=2)
INSTALLED = FibEntry(prefix=PREFIX, protocol="bgp", next_hops=[NEXT_HOP], via=["192.0.2.129"])


@pytest.fixture(scope="module", params=["eos", "iosxr", "junos", "sros"])
def serving(request, tmp_path_factory):
    module = import_module(f"tests.standins.{request.param}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ncclient.transport.session.TICK", 0.002)
        with (
            module.StandIn(tmp_path_factory.mktemp("router")) as router,
            connected(router) as device,
        ):

            def serve(**state):
                router.serve(RouterState(**{"sessions": [SESSION]} | state))
                return device

            serve.platform = request.param
            yield serve


def test_counts_need_no_table(serving):
    state = serving(paths=[PATH]).state(())
    (found,) = (each for each in state.sessions if each.established)
    assert (found.accepted, found.drops, state.paths, state.fib) == (1, 2, (), None)


@pytest.mark.parametrize("prefixes", [None, (PREFIX,)])
@pytest.mark.parametrize(
    ("entries", "code"),
    [
        ([INSTALLED], None),
        ([], "not-installed"),
        ([FibEntry(prefix=PREFIX, protocol="static", action="drop")], "route-discarded"),
        ([FibEntry(prefix=PREFIX, protocol="static", via=["192.0.2.9"])], "route-overridden"),
    ],
)
def test_forwarding(serving, entries, code, prefixes):
    state = serving(paths=[PATH], fib=Fib(entries=entries)).state(prefixes)
    seen = snapshot(prefixes=prefixes).model_copy(update={"routers": {"pe": state}})
    found = Forwarding(design_of(DESIGN), seen, ["pe"]).findings
    assert [(each.code, each.prefixes) for each in found] == [(code, (PREFIX,))] * bool(code)


def test_a_sample_comes_from_the_table(serving):
    prefixes = {f"{first}.0.0.0/8" for first in range(11, 91)}
    paths = [PATH.model_copy(update={"prefix": prefix}) for prefix in prefixes]
    sessions = [SESSION.model_copy(update={"accepted": len(paths)})]
    found = set(serving(paths=paths, sessions=sessions).some_prefixes(5))
    assert len(found) >= 5
    assert found == prefixes if serving.platform == "sros" else found < prefixes


@pytest.mark.parametrize(
    ("family", "prefix"),
    [("vpnv4", PREFIX), ("vpnv6", "2001:db8::/32"), ("evpn", PREFIX), ("evpn", "2001:db8::/32")],
)
def test_vpn_routes_are_read_or_said_not_to_be(serving, family, prefix):
    if serving.platform == "sros" or (serving.platform, family) == ("iosxr", "evpn"):
        assert family not in serving().state(None).families
        return
    fields = PATH.model_dump() | {"originator_id": None, "prefix": prefix, "evpn": family == "evpn"}
    paths = tuple(HeldPath(**fields | {"rd": f"64500:{n}", "route_targets": ["1:2"]}) for n in "12")
    device = serving(paths=paths, sessions=[SESSION.model_copy(update={"family": family})])
    state = device.state(None)
    assert family in state.families
    assert state.paths == device.state([prefix]).paths == paths
    assert device.state(["192.0.2.0/24"]).paths == ()
    assert set(device.some_prefixes(1)) == {prefix}
