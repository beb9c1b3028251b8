"""The driver on a real FRR."""

import pytest
from napalm.base import exceptions

from orr_automation._model.errors import UncheckedError
from orr_automation._model.speaker import Neighbor, Speaker
from orr_automation._platforms.common.editing import revise
from orr_automation._platforms.frr import PLATFORM
from orr_automation._platforms.frr.config import render
from tests.labs import wait_until
from tests.platforms.frr.edits import EDITS, OPERATOR, target_of
from tests.platforms.frr.live import device_for, driver_for, lone_router
from tests.sshd import running_sshd

pytestmark = pytest.mark.live


def reflector(*clients, **keys):
    neighbors = (Neighbor(f"10.0.0.{number}", 64500, "client") for number in clients)
    return render(Speaker("10.0.0.7", 64500, tuple(neighbors), cluster_id="10.0.0.7", **keys))


def lines(device):
    return PLATFORM.parse(device.running())


def load(device, text):
    return device.load(lines(device), device.as_released(text))


def push(device, text):
    load(device, text)
    device.commit(None)


def edit(lab, *commands):
    lab.ask("rr", "configure terminal", "router bgp 64500", *commands)


@pytest.fixture
def lab(tmp_path):
    with lone_router(OPERATOR, tmp_path, "10.0.0.7") as lab:
        yield lab


@pytest.fixture
def device(lab):
    return device_for(lab, "rr")


def test_the_file_and_the_running_config_read_alike(device):
    written, running = (PLATFORM.read_config(text) for text in (OPERATOR, device.running()))
    assert (running.speaker, running.unmodelled) == (written.speaker, ())
    assert running.speaker.loopback == "10.0.0.7"


def test_frr_takes_each_edit_as_written_and_gives_it_back(device):
    """A commit raises unless the daemon then shows exactly the tree that was loaded."""
    original = lines(device)
    for name, change in EDITS.items():
        revision = revise(PLATFORM, device.running(), target_of(device.running(), change))
        assert "secret" not in device.load(revision.old, revision.new), name
        device.commit(300)
        device.revert()
        assert revision.changes and lines(device) == original, name


def test_a_rejected_line_leaves_the_old_config(lab, device):
    push(device, reflector(1, 3))
    before = lines(device)

    def with_line(line):
        return reflector(2, 4).replace(" exit-address-family", f"{line}\n exit-address-family")

    with pytest.raises(UncheckedError, match=r"rejects.*neighbor 10\.0\.0\.4 bogus"):
        load(device, with_line("neighbor 10.0.0.4 bogus"))
    # This one is good syntax, and bgpd refuses it only for an iBGP neighbour.
    load(device, with_line("neighbor 10.0.0.4 remove-private-AS"))
    with pytest.raises(UncheckedError, match=r"rejected.*remove-private-AS"):
        device.commit(300)
    assert (lines(device), device.pending()) == (before, False)

    load(device, reflector(2))
    edit(lab, "neighbor 10.0.0.99 timers 5 15")
    with pytest.raises(UncheckedError, match="has changed since"):
        device.commit(300)
    assert "neighbor 10.0.0.3 remote-as" in device.running()
    with pytest.raises(UncheckedError, match="has changed since"):
        device.load(before, before)


def test_the_host_reverts_after_the_connection_is_lost(lab, device, tmp_path):
    before, saved = lines(device), (lab.folder("rr") / "frr.conf").read_text()
    with running_sshd(tmp_path / "sshd") as server, driver_for(lab, "rr", server) as driver:
        remote = driver.router
        assert load(remote, reflector(1, 3))
        read_back = remote._in_force

        def drop_first():
            server.drop_connections()
            return read_back()

        # The drop comes straight after FRR took the change, so no step has to beat the timer.
        remote._in_force = drop_first
        with pytest.raises(UncheckedError, match="was lost"):
            remote.commit(2)
    wait_until(lambda: not device.pending())
    assert lines(device) == before
    assert (lab.folder("rr") / "frr.conf").read_text() == saved
    with pytest.raises(UncheckedError, match="undone"):
        device.confirm()


def test_only_a_confirmed_commit_survives_a_restart(lab, device):
    def restart():
        lab.stop_router("rr")
        with pytest.raises(UncheckedError):
            device.running()
        lab.start_router("rr")

    load(device, reflector(1, 3))
    device.commit(300)
    later = device_for(lab, "rr")
    assert later.pending()
    load(later, reflector(4))
    with pytest.raises(UncheckedError, match="another commit"):
        later.commit(300)
    later.confirm()
    confirmed = lines(device)

    load(device, reflector(4))
    device.commit(300)
    restart()
    with pytest.raises(UncheckedError, match="undone"):
        device.confirm()
    device.revert()
    assert (lines(device), device.pending()) == (confirmed, False)


def test_as_a_napalm_driver(lab):
    with driver_for(lab, "rr") as driver:
        assert driver.is_alive() == {"is_alive": True}
        driver.load_replace_candidate(config=reflector(3))
        assert "+ neighbor 10.0.0.3 remote-as 64500" in driver.compare_config()
        driver.commit_config()
        configs = driver.get_config(sanitized=True)
        assert "neighbor 10.0.0.3 remote-as 64500" in configs["startup"]
        assert "secret" not in configs["running"] + configs["startup"]
        assert "10.0.0.3" in driver.cli(["show bgp neighbors"], "json")["show bgp neighbors"]
        driver.rollback()
        assert "10.0.0.3" not in driver.get_config("running")["running"]
        with pytest.raises(exceptions.CommandErrorException):
            driver.cli(["configure terminal"])
        with pytest.raises(exceptions.ReplaceConfigException, match="does not own"):
            driver.load_replace_candidate(config="hostname other\n")


def test_a_router_without_bgp_gets_it_and_loses_it(lab, device):
    lab.ask("rr", "configure terminal", "no router bgp 64500")
    assert device.state(None).sessions == device.state(["192.0.2.0/24"]).paths == ()
    assert PLATFORM.read_config(device.running()).speaker.neighbors == ()
    assert device.link_state() == ()
    before = lines(device)
    revision = revise(PLATFORM, device.running(), target_of(OPERATOR, lambda speaker: speaker))
    device.load(revision.old, revision.new)
    device.commit(None)
    assert PLATFORM.read_config(device.running()).speaker == revision.after.speaker
    device.load(lines(device), before)
    device.commit(None)
    assert "router bgp" not in device.running()
