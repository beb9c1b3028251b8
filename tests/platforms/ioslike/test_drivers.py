"""The faults of each NAPALM driver, and orr's guards against them."""

import paramiko
import pytest
from napalm import get_network_driver

from orr_automation._model.errors import InputError, UncheckedError
from orr_automation._model.snapshot import RouterState, SessionState
from orr_automation._platforms import platform_named
from tests.platforms.ioslike.support import (
    connected,
    load,
    network,
    orr_groups,
    push,
    rendered,
    stand_in,
)
from tests.standins.iosxr import CONFIRMED_COMMIT


@pytest.fixture
def xr(tmp_path):
    with stand_in("iosxr", tmp_path) as router:
        yield router


@pytest.fixture
def eos(tmp_path):
    with stand_in("eos", tmp_path) as router:
        yield router


def expect_another_key(router):
    other = paramiko.ECDSAKey.generate()
    line = f"[127.0.0.1]:{router.server.port} {other.get_name()} {other.get_base64()}\n"
    router.server.known_hosts.write_text(line)


def test_the_stock_xr_driver_commits_but_takes_any_host_key_and_no_timer(xr):
    expect_another_key(xr)
    host = xr.host
    options = host["connection_options"]["napalm"]["extras"]["optional_args"]
    options |= {"port": host["port"], "hostkey_verify": True}
    arguments = host["hostname"], host["username"], host["password"]
    with get_network_driver("iosxr_netconf")(*arguments, optional_args=options) as driver:
        driver.load_merge_candidate(config=rendered(network("iosxr")))
        assert "ORR__CLIENT-V4" in driver.compare_config()
        with pytest.raises(NotImplementedError):
            driver.commit_config(revert_in=60)
        driver.commit_config()
    assert "ORR__CLIENT-V4" in xr.running


def test_xr_reads_a_config_of_over_10_mb(xr):
    text = xr.running.replace("\nend", f"\n! {'x' * 10_100_000}\nend")
    xr.show = lambda _: text
    with connected(xr) as device:
        assert device.running() == text


def test_xr_with_a_wrong_host_key_gets_no_password(xr):
    expect_another_key(xr)
    with pytest.raises(UncheckedError, match="Unknown host key"), connected(xr):
        pass
    assert xr.server.logins == 0
    with connected(xr, hostkey_verify=False) as device:
        assert "router bgp" in device.running()


def test_the_xr_terminal_checks_the_host_key_too(xr):
    with connected(xr) as device:
        expect_another_key(xr)
        with pytest.raises(UncheckedError, match="does not match"):
            device.state(None)
    assert xr.server.logins == 1


def test_xr_gives_the_roots_of_an_ipv6_group_by_router_id(xr):
    session = SessionState(address="2001:db8::3", asn=64500, established=True, family="ipv6")
    xr.serve(RouterState(sessions=(session,), active_roots={"2001:db8::3": "2001:db8::1"}))
    with connected(xr) as device:
        push(device, network("iosxr", ipv6=True, groups=orr_groups("iosxr")))
        assert device.state([]).active_roots == {"10.0.0.3": "10.0.0.1"}


def test_xr_without_confirmed_commit_refuses_a_timer(xr):
    xr.capabilities.remove(CONFIRMED_COMMIT)
    original = xr.running
    with connected(xr) as device:
        assert not device.reverts_itself
        load(device, network("iosxr"))
        with pytest.raises(UncheckedError, match="no confirmed commit"):
            device.commit(60)
        assert (xr.running, xr.locked) == (original, False)


def test_xr_is_not_loaded_while_another_session_holds_it(xr):
    design = network("iosxr")
    with connected(xr) as first, connected(xr) as second:
        load(first, design)
        with pytest.raises(UncheckedError, match="Locked"):
            load(second, design)
        first.commit(None)
        assert load(second, design) == ""


@pytest.mark.parametrize("has_orr_model", [True, False])
def test_active_roots_of_xr(xr, has_orr_model):
    roots = {"10.0.0.1": "10.0.0.1", "10.0.0.2": "10.0.0.3", "2001:db8::4": None}
    session = SessionState(address="10.0.0.1", asn=64500, established=True)
    xr.serve(RouterState(sessions=(session,), active_roots=roots))
    xr.has_orr_model = has_orr_model
    with connected(xr) as device:
        assert device.state([]).active_roots == roots
        xr.has_orr_model, xr.outputs["show orrspf database"] = False, ""
        with pytest.raises(UncheckedError, match="no roots"):
            device.state([])


def test_eos_with_an_unknown_certificate_gets_no_password(eos):
    with pytest.raises(UncheckedError, match="CERTIFICATE_VERIFY"), connected(eos, ca_file=None):
        pass
    assert eos.logins == 0
    with connected(eos, ca_file=None, enforce_verification=False) as device:
        assert "router bgp" in device.running()


@pytest.mark.parametrize("options", [{"transport": "ssh"}, {"ca_file": __file__}])
def test_eos_options_that_cannot_work(options):
    with pytest.raises(InputError):
        platform_named("eos").driver_options(options)


@pytest.mark.parametrize("names_timer_apart", [True, False])
def test_eos_saves_a_commit_only_once_it_is_confirmed(eos, names_timer_apart):
    eos.names_timer_apart = names_timer_apart
    with connected(eos) as device:
        load(device, network("eos"))
        device.commit(120)
        assert eos.startup != eos.running
        device.confirm()
    assert (eos.startup, eos.timer) == (eos.running, None)


def test_eos_ends_a_session_that_orr_left_but_not_an_operators(eos):
    design = network("eos")
    eos.sessions.update(orr_0000={}, maintenance={})
    with connected(eos) as device, pytest.raises(UncheckedError, match="maintenance"):
        load(device, design)
    assert list(eos.sessions) == ["maintenance"]


def test_eos_leaves_an_operators_timer_alone(eos):
    eos.run(
        ["configure session mine", "end", "configure session mine commit timer 00:10:00"], "text"
    )
    with connected(eos) as device:
        for settle in (device.confirm, device.revert):
            with pytest.raises(UncheckedError, match="not orr's"):
                settle()
    assert eos.timer == 600


@pytest.mark.parametrize(
    ("edit", "revert_in", "reason"),
    [("hostname other", None, "changed after"), ("", 86400 + 60, "shorter than a day")],
)
def test_eos_commits_that_would_do_harm(eos, edit, revert_in, reason):
    with connected(eos) as device:
        load(device, network("eos"))
        eos.configure(edit)
        with pytest.raises(UncheckedError, match=reason):
            device.commit(revert_in)
    assert "ORR__" not in eos.running
    assert not eos.locked


def test_eos_that_hides_a_line_is_noticed_before_the_commit(eos):
    eos.hidden = "maximum-routes 0"
    with connected(eos) as device, pytest.raises(UncheckedError, match=r"hid .*maximum-routes 0"):
        load(device, network("eos"))
    assert not eos.locked
