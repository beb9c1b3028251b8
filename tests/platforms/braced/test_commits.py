"""The unmodified NAPALM drivers against the stand-ins, over SSH on loopback."""

import logging

import paramiko
import pytest
from napalm import get_network_driver

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.deployment import deployment_of
from tests.conformance.test_reading import TERMS
from tests.platforms.braced.examples import (
    EAST,
    WEST,
    connected,
    core,
    load,
    push,
    rendered,
    revised,
)
from tests.standins import sros
from tests.standins.datastores import SECRET
from tests.standins.ssh import PASSWORD, RpcError

only_junos = pytest.mark.parametrize("name", ["junos"])
only_sros = pytest.mark.parametrize("name", ["sros"])


@pytest.fixture
def config(name):
    return rendered(core(name))


def test_a_confirmed_push_reads_back_and_a_second_is_empty(name, platform, router, device, config):
    assert "10.0.0.100" in load(device, config)
    assert router.locked
    assert "ORR" not in router.running
    device.commit(100)
    assert not router.locked
    assert 99 < router.timer <= 120
    assert device.pending()
    device.confirm()
    assert router.timer is None
    assert not device.pending()
    speaker = deployment_of(core(name)).targets["rr1"].speaker
    assert platform.read_config(device.running()).speaker == speaker
    assert load(device, config) == ""
    device.discard()
    assert not router.locked


def test_a_router_takes_each_edit_and_its_undoing(name, platform, router, device):
    original = platform.parse(device.running())
    groups = {"east": EAST | {"clients": ["pe2"]}, "west": WEST | {"select": None}}
    gone = {"gw1": {"bgp": False}, "pe3": {"bgp": False}}
    ranked = {"rr1": {"neighbors": [{"to": ["pe1"], "import_policy": ["IN"]}]}}
    designs = (
        core(name, groups={}),
        core(name, routers=ranked, policies={"IN": {"terms": TERMS}}),
        core(name, "gw2 pe1 pe2", gone, groups=groups),
    )
    done = []
    for design in designs:
        done.append(revision := revised(device.running(), design))
        device.load(revision.old, revision.new)
        device.commit(None)
        assert platform.parse(device.running()) == revision.new
    assert not {"10.0.0.5", "10.0.0.1"} & set(router.running.split())
    for revision in reversed(done):
        device.load(platform.parse(device.running()), revision.old)
        device.commit(None)
    assert platform.parse(device.running()) == original


def test_a_config_that_changed_since_it_was_read_is_not_edited(platform, router, device, config):
    revision = revised(device.running(), core(router.platform))
    router.add_neighbor("10.0.0.99")
    with pytest.raises(UncheckedError, match="changed since it was read"):
        device.load(revision.old, revision.new)
    assert not router.locked


@pytest.mark.parametrize("same_connection", [True, False])
def test_revert(router, device, config, same_connection):
    original = router.running
    load(device, config)
    device.commit(300)
    with connected(router) as other:
        (device if same_connection else other).revert()
    assert (router.running, router.timer, router.locked) == (original, None, False)
    assert not device.pending()


@pytest.mark.parametrize("settle", ["confirm", "revert"])
def test_after_the_timer_nothing_can_be_settled(router, device, config, settle):
    original = router.running
    load(device, config)
    device.commit(300)
    router.expire()
    with pytest.raises(UncheckedError, match="no commit awaits confirmation"):
        getattr(device, settle)()
    assert (router.running, router.locked) == (original, False)


def test_a_timer_that_runs_out_during_the_confirmation_is_noticed(router, device, config):
    original = router.running
    load(device, config)
    device.commit(300)
    router.before = {"commit": router.expire, "commit-configuration": router.expire}
    with pytest.raises(UncheckedError):
        device.confirm()
    assert (router.running, router.locked) == (original, False)


@only_junos
def test_a_timer_that_runs_out_during_the_revert_does_not_bring_the_commit_back(
    router, device, config
):
    original = router.running
    load(device, config)
    device.commit(300)
    router.before = {"commit-configuration": router.expire}
    device.revert()
    assert router.running == original


def test_a_refused_commit_changes_nothing_and_leaves_no_lock(router, device, config):
    original = router.running
    router.refuse_next_commit()
    load(device, config)
    with pytest.raises(UncheckedError, match=r"cannot commit.*check-out failed"):
        device.commit(300)
    assert (router.running, router.locked, device.pending()) == (original, False, False)
    assert push(device, config)


def test_a_refused_load_leaves_no_lock_and_shows_no_secret(router, device, config):
    def refuse():
        raise RpcError(f'syntax error at authentication-key "{SECRET}"')

    router.before = {"load-configuration": refuse, "edit-config": refuse}
    with pytest.raises(UncheckedError, match="syntax error") as caught:
        load(device, config)
    assert "Neighbour-Key" not in str(caught.value)
    assert not router.locked


@pytest.mark.parametrize("applied", [True, False])
def test_after_a_dropped_connection_a_new_one_finds_the_truth(router, device, config, applied):
    router.drop_next_commit(applied)
    load(device, config)
    with pytest.raises(UncheckedError, match="cannot commit"):
        device.commit(300)
    assert not router.locked
    with connected(router) as again:
        assert again.pending() == applied
        assert ("ORR" in again.running()) == applied
        if applied:
            again.confirm()
    assert router.timer is None


def test_a_second_push_is_kept_out_by_the_lock_and_then_by_the_timer(router, device, config):
    load(device, config)
    with connected(router) as other:
        with pytest.raises(UncheckedError, match="locked"):
            load(other, "")
        assert router.locked
        device.commit(300)
        with pytest.raises(UncheckedError, match="awaits confirmation"):
            load(other, "")
    assert router.timer
    assert not router.locked


def test_a_commit_needs_a_candidate(device):
    with pytest.raises(UncheckedError, match="no candidate"):
        device.commit(None)


@only_sros
def test_sros_saves_what_is_confirmed_and_nothing_else(router, device, config):
    load(device, config)
    device.commit(300)
    assert "ORR" not in router.startup
    device.confirm()
    assert router.startup == router.running
    push(device, '/configure router Base description "renamed"')
    assert "renamed" in router.startup


@only_sros
def test_sros_without_confirmed_commit_refuses_a_timer(router, config):
    router.capabilities = [each for each in router.capabilities if each != sros.CONFIRMED_COMMIT]
    with connected(router) as device:
        assert not device.reverts_itself
        load(device, config)
        with pytest.raises(UncheckedError, match="no confirmed commit"):
            device.commit(300)
    assert "ORR" not in router.running


@only_sros
def test_sros_never_takes_the_drivers_text_path(router, device, monkeypatch):
    opened = []
    monkeypatch.setattr("napalm_sros.sros.NokiaSROSDriver._perform_cli_commands", opened.append)
    assert load(device, "") == ""
    device.discard()
    push(device, "")
    assert not opened
    assert {"discard-changes", "commit"} <= set(router.requests)


@pytest.mark.parametrize("known", ["", "another"])
def test_an_unknown_or_changed_host_key_is_refused_before_the_login(router, known):
    key = paramiko.ECDSAKey.generate()
    entry = f"[127.0.0.1]:{router.server.port} {key.get_name()} {key.get_base64()}\n"
    router.server.known_hosts.write_text(known and entry)
    with pytest.raises(UncheckedError, match="host key"), connected(router):
        pass
    assert router.server.logins == 0
    with connected(router, hostkey_verify=False) as device:
        assert "transit" in device.running()


def test_a_failed_connection_raises_and_prints_nothing(router, capsys):
    with pytest.raises(UncheckedError, match="login was refused"), connected(router, "wrong"):
        pass
    assert capsys.readouterr().out == ""


def test_a_driver_that_checked_no_host_key_is_refused(platform, router):
    driver = get_network_driver(platform.driver)(
        "127.0.0.1", "", "", 1, {"port": router.server.port}
    )
    with pytest.raises(UncheckedError, match="host key"):
        platform.device(driver)


def test_no_secret_is_logged(router, config, caplog):
    caplog.set_level(logging.DEBUG)
    with connected(router) as device:
        push(device, config)
        assert SECRET in device.running()
    assert SECRET not in caplog.text
    assert PASSWORD not in caplog.text
