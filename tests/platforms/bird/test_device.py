"""The driver against a real BIRD, with hand edits, crashes and dropped connections."""

import os
import shutil
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from napalm import get_network_driver
from napalm.base.exceptions import (
    CommandErrorException,
    CommitConfirmException,
    ConnectionException,
    ReplaceConfigException,
)
from nornir import InitNornir
from nornir_napalm.plugins.tasks import napalm_cli, napalm_configure

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.bird import PLATFORM
from orr_automation._platforms.bird.syntax import hide_secrets, statements
from orr_automation._platforms.deployment import deployment_of
from tests.labs import live_lab, wait_until
from tests.platforms.bird import designs
from tests.platforms.bird.live import load, local_driver, owned
from tests.sshd import new_key, running_sshd
from tests.support import route

pytestmark = pytest.mark.live

OLD, NEW = (deployment_of(designs.pair(add_path=mode)).render()["rr"] for mode in ("best", "all"))
EDITED = OLD.replace("  rr client;\n", "")


def same(first, second):
    return statements(first) == statements(second)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with live_lab(designs.pair(), [route("rr")], tmp_path_factory.mktemp("lab")) as running:
        yield running


@pytest.fixture
def rr(lab):
    """A reflector that has been given OLD."""
    folder = lab.folder("rr")
    main, file = folder / "bird.conf", folder / "orr.conf"
    base = main.read_text()
    device = local_driver(folder).device
    load(device, OLD)
    device.commit(None)

    def restart():
        lab.stop_router("rr")
        lab.start_router("rr")
        wait_until(lambda: "up and running" in lab.ask("rr", "show status"))

    def on_disk():
        return device.installation.look().file.body

    def ask(command):
        return device.control.show(command)

    yield SimpleNamespace(
        folder=folder,
        main=main,
        file=file,
        device=device,
        restart=restart,
        on_disk=on_disk,
        ask=ask,
    )
    for leftover in (*folder.glob(".orr.conf.*"), *folder.glob("orr-neighbor-*")):
        leftover.unlink()
    main.write_text(base)
    file.write_text("")
    ask("configure")


@pytest.fixture(scope="module")
def sshd(tmp_path_factory):
    with running_sshd(tmp_path_factory.mktemp("sshd")) as server:
        yield server


def over_ssh(sshd, folder, **options):
    files = {"socket": str(folder / "bird.ctl"), "config": str(folder / "orr.conf")}
    arguments = PLATFORM.driver_options(sshd.optional_args | files | options)
    return get_network_driver("bird")(sshd.hostname, sshd.username, "", optional_args=arguments)


def test_commit_and_confirm(rr):
    base = rr.main.read_text()
    assert "+    add paths tx;" in load(rr.device, NEW)
    assert owned(rr.device) == OLD
    rr.device.commit(300)
    assert (rr.device.pending(), owned(rr.device), rr.on_disk()) == (True, NEW, OLD)
    local_driver(rr.folder).device.confirm()
    assert (rr.device.pending(), owned(rr.device), rr.on_disk()) == (False, NEW, NEW)
    rr.restart()
    assert (owned(rr.device), load(rr.device, NEW), rr.main.read_text()) == (NEW, "", base)


@pytest.mark.parametrize("end", ["timer", "revert", "restart", "configure"])
def test_an_unconfirmed_commit_leaves_no_trace(rr, end):
    load(rr.device, NEW)
    rr.device.commit(1 if end == "timer" else 300)
    {
        "timer": lambda: wait_until(lambda: not rr.device.pending()),
        "revert": local_driver(rr.folder).device.revert,
        "restart": rr.restart,
        "configure": lambda: rr.ask("configure"),
    }[end]()
    assert (rr.device.pending(), owned(rr.device), rr.on_disk()) == (False, OLD, OLD)
    with pytest.raises(UncheckedError, match="undone"):
        rr.device.confirm()


def test_revert_never_undoes_a_confirmed_commit(rr):
    rr.device.revert()
    assert owned(rr.device) == OLD


def test_the_empty_config_takes_orr_away(rr):
    load(rr.device, "")
    rr.device.commit(None)
    assert owned(rr.device) == ""
    wait_until(lambda: "orr_" not in rr.ask("show protocols"))
    assert PLATFORM.read_config(rr.device.running()).speaker.neighbors == ()


def test_a_second_commit_waits_for_the_first(rr):
    load(rr.device, NEW)
    rr.device.commit(300)
    load(rr.device, EDITED)
    with pytest.raises(UncheckedError, match="another commit"):
        rr.device.commit(None)
    assert (rr.device.pending(), owned(rr.device)) == (True, NEW)


def test_a_rejected_config_changes_nothing(rr):
    with pytest.raises(
        UncheckedError, match=r"rejects the config: \S+/orr.conf:2:\d+ syntax error"
    ):
        load(rr.device, "\nprotocol nonsense;")
    with pytest.raises(UncheckedError, match="no candidate"):
        rr.device.commit(None)
    assert owned(rr.device) == OLD
    assert {path.suffix for path in rr.folder.glob(".orr.conf.*")} == {".installed", ".previous"}


def next_tick():
    """A file's times are only as fine as the kernel's tick."""
    time.sleep(0.05)


def edit(rr, load=True):
    rr.file.write_text(rr.file.read_text().replace("  rr client;\n", ""))
    if load:
        rr.ask("configure")


def edit_load_and_put_back(rr):
    shutil.copy2(rr.file, rr.folder / "backup")
    edit(rr)
    next_tick()
    (rr.folder / "backup").replace(rr.file)


def confirm_by_hand(rr):
    load(rr.device, NEW)
    rr.device.commit(300)
    rr.ask("configure confirm")


def drop_the_include(rr):
    rr.main.write_text(rr.main.read_text().replace("include", "#"))
    rr.ask("configure")


def shadow(rr):
    twin = "protocol bgp twin { local as 64500; neighbor 10.0.0.1 as 64500; ipv4; }\n"
    rr.main.write_text(twin + rr.main.read_text())
    rr.ask("configure")


# What is done by hand, the config that is then in force, and the note that `owned` adds.
HAND_EDITS = {
    "loaded": (edit, EDITED, None),
    "not loaded": (lambda rr: edit(rr, load=False), OLD, "orr_file_not_in_force"),
    "broken": (lambda rr: rr.file.write_text("protocol {"), OLD, "orr_file_not_in_force"),
    "put back": (edit_load_and_put_back, OLD, "orr_file_not_in_force"),
    "undone": (lambda rr: rr.ask("configure undo"), "", "orr_file_not_in_force"),
    "confirmed": (confirm_by_hand, NEW, "orr_file_not_in_force"),
    "disabled": (lambda rr: rr.ask("disable orr_bgp4_pe"), OLD, "orr_not_running"),
    "not included": (drop_the_include, "", "orr_file_not_in_force"),
    "shadowed": (shadow, OLD, "orr_overridden"),
    "options": (
        lambda rr: (rr.folder / "orr-neighbor-all.conf").write_text("med metric on;"),
        OLD,
        "orr_overridden",
    ),
}


@pytest.mark.parametrize("name", HAND_EDITS)
def test_a_hand_edit_never_reads_as_in_sync(rr, name):
    change, in_force, note = HAND_EDITS[name]
    change(rr)

    def told():
        shown = statements(owned(rr.device))
        assert shown >= statements(in_force)
        added = shown - statements(in_force)
        return [statement.split()[1] for statement in added] == ([note] if note else [])

    wait_until(told)
    assert not same(owned(rr.device), OLD)


@pytest.mark.parametrize("name", ["loaded", "not loaded", "broken", "confirmed", "disabled"])
def test_a_push_mends_a_hand_edit_and_can_be_taken_back(rr, name):
    HAND_EDITS[name][0](rr)
    before = owned(rr.device)
    assert load(rr.device, OLD)
    rr.device.commit(None)
    assert (owned(rr.device), rr.on_disk()) == (OLD, OLD)
    load(rr.device, before)
    rr.device.commit(None)
    assert same(owned(rr.device), before)


def test_a_file_that_others_installed_is_in_force_once_loaded(rr):
    rr.file.write_text(NEW)
    assert not same(owned(rr.device), NEW)
    rr.ask("configure")
    assert owned(rr.device) == NEW


def test_an_edit_during_a_push_is_not_overwritten(rr):
    load(rr.device, NEW)
    edit(rr, load=False)
    with pytest.raises(UncheckedError, match="has changed since"):
        rr.device.commit(300)
    load(rr.device, NEW)
    rr.device.commit(300)
    next_tick()
    rr.file.write_text("# mine\n")
    assert not same(owned(rr.device), NEW)
    with pytest.raises(UncheckedError, match="was edited"):
        rr.device.confirm()
    assert rr.file.read_text() == "# mine\n"


def test_passwords_stay_on_the_router(rr):
    next_tick()
    (rr.folder / "orr-neighbor-10.0.0.1.conf").write_text('hold time 33; password "s3cret";')
    assert owned(rr.device) == OLD
    assert "hold time 33" in rr.device.running()
    [waiting] = PLATFORM.read_config(rr.device.running()).unmodelled
    assert waiting.text.endswith("10.0.0.1.conf has changed since BIRD read it")
    rr.ask("configure")
    assert PLATFORM.read_config(rr.device.running()).unmodelled == ()

    rr.file.write_text(OLD.replace("rr client;", 'rr client; password "s3cret";'))
    rr.ask("configure")
    before = hide_secrets(owned(rr.device))
    assert "s3cret" not in before + load(rr.device, NEW)
    rr.device.commit(None)
    load(rr.device, before)
    rr.device.commit(None)
    assert 'password "s3cret"' in rr.file.read_text()


@pytest.mark.parametrize(
    ("change", "message"), [(shadow, r"already has twin \(10.0.0.1\)"), (drop_the_include, "lacks")]
)
def test_load_refuses_what_would_not_work(rr, change, message):
    change(rr)
    with pytest.raises(UncheckedError, match=message):
        load(rr.device, NEW)


def test_relative_includes_of_the_operator_are_followed(rr):
    (rr.folder / "more").mkdir()
    (rr.folder / "more" / "a.conf").write_bytes(b"# caf\xe9\ndefine mine = 7;\n")
    rr.main.write_text('/*\ninclude "gone";\n*/\ninclude "more/*.conf";\n' + rr.main.read_text())
    load(rr.device, NEW)
    rr.device.commit(None)
    assert rr.ask("eval mine").strip() == "7"
    assert "define mine = 7;" in rr.device.running()


PUSH = """
import os, sys
from orr_automation._platforms.bird.control import Control
from orr_automation._platforms.bird.device import BirdDevice
from orr_automation._platforms.shell import LocalShell
os.environ["CLIENT"] = str(os.getpid())
device = BirdDevice(Control(LocalShell(60, False), sys.argv[1]), sys.argv[2])
device.load(device.files().tree(), device.as_released(sys.stdin.read()))
device.commit(300)
device.confirm()
"""


@pytest.mark.parametrize(
    ("command", "pending", "in_force", "on_disk"),
    [
        ("configure?check?*", False, OLD, OLD),
        ("configure*timeout*", True, NEW, OLD),
        ("configure?confirm", False, NEW, NEW),
    ],
    ids=["check", "commit", "confirm"],
)
def test_kill_9_in_the_middle_of_a_step(rr, tmp_path, command, pending, in_force, on_disk):
    """A wrapper around birdc kills the client as the router is about to act."""
    real = shutil.which("birdc", path=f"{os.environ['PATH']}:/usr/sbin")
    wrapper = tmp_path / "birdc"
    wrapper.write_text(
        f'#!/bin/sh\ncase $4 in {command}) kill -9 $CLIENT; esac\nexec {real} "$@"\n'
    )
    wrapper.chmod(0o755)
    client = subprocess.run(
        [sys.executable, "-c", PUSH, rr.folder / "bird.ctl", rr.file],
        input=NEW.encode(),
        env=os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"},
    )
    assert client.returncode == -signal.SIGKILL
    assert (owned(rr.device), rr.on_disk(), rr.device.pending()) == (in_force, on_disk, pending)
    assert not list(rr.folder.glob(".orr.conf.load*"))


def test_an_upload_that_is_cut_off_is_not_committed(rr, monkeypatch):
    load(rr.device, NEW)
    shell = rr.device.control.shell
    run = shell.run
    monkeypatch.setattr(shell, "run", lambda *c, stdin="", **k: run(*c, stdin=stdin[:-40], **k))
    with pytest.raises(UncheckedError, match="cut off"):
        rr.device.commit(300)
    assert (rr.device.pending(), owned(rr.device)) == (False, OLD)


def test_napalm_methods_over_ssh(rr, sshd):
    with over_ssh(sshd, rr.folder) as driver:
        assert driver.is_alive() == {"is_alive": True}
        driver.load_replace_candidate(config=NEW)
        assert "+    add paths tx;" in driver.compare_config()
        assert driver.get_config() == {"running": OLD, "startup": OLD, "candidate": NEW}
        driver.commit_config(revert_in=300)
        sshd.drop_connections()
        with pytest.raises(CommitConfirmException, match="connection"):
            driver.confirm_commit()
        driver.close()
        driver.open()
        assert driver.has_pending_commit()
        driver.confirm_commit()
        assert rr.on_disk() == NEW
        driver.rollback()
        assert (owned(rr.device), rr.on_disk()) == (OLD, OLD)
        assert [path.external for path in PLATFORM.device(driver).state(None).paths] == [True]
        assert "Router ID is 10.0.0.2" in driver.cli(["show status"])["show status"]
        for command in ("show nonsense", "show status\ndown", "-h"):
            with pytest.raises(CommandErrorException):
                driver.cli([command])
        with pytest.raises(ReplaceConfigException, match="syntax error"):
            driver.load_replace_candidate(config="nonsense")


def test_ssh_refuses_an_unknown_host_key_and_a_dead_socket(rr, sshd, tmp_path):
    (tmp_path / "other").write_text(f"[127.0.0.1]:{sshd.port} {new_key(tmp_path / 'key')}")
    for options, message in (
        ({"known_hosts": None}, "not found in known_hosts"),
        ({"known_hosts": str(tmp_path / "other")}, "does not match"),
        ({"socket": str(tmp_path / "none.ctl")}, "Unable to connect"),
    ):
        with pytest.raises(ConnectionException, match=message):
            over_ssh(sshd, rr.folder, **options).open()


def test_plain_nornir_napalm_tasks(rr, lab):
    everything = InitNornir(config_file=str(lab.inventory), logging={"enabled": False})
    with everything.filter(name="rr") as nornir:
        assert nornir.run(napalm_configure, configuration=NEW, replace=True)["rr"].changed
        shown = nornir.run(napalm_cli, commands=["show protocols"])["rr"].result
    assert "orr_bgp4_pe" in shown["show protocols"]
    assert rr.on_disk() == NEW
