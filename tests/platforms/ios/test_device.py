"""NAPALM's driver against the stand-in."""

import pytest
from napalm.base.exceptions import ConnectionException

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common.editing import revise
from orr_automation._platforms.ios import PLATFORM
from tests.conformance.devices.ios import connected
from tests.platforms.frr.edits import target_of
from tests.platforms.ios.edits import EDITS, OPERATOR
from tests.standins.ios import INVALID, Ios

ORIGINAL = PLATFORM.parse(OPERATOR)


@pytest.fixture
def router(tmp_path):
    with Ios(tmp_path, OPERATOR) as stand_in, connected(stand_in) as device:
        yield stand_in, device


def load(device, name="member"):
    running = device.running()
    revision = revise(PLATFORM, running, target_of(running, EDITS[name], PLATFORM))
    device.load(revision.old, revision.new)
    return revision


@pytest.mark.parametrize("name", EDITS)
def test_the_commands_of_each_edit_are_taken_and_so_are_their_opposites(name, tmp_path):
    stand_in = Ios(tmp_path, OPERATOR)
    revision = revise(PLATFORM, OPERATOR, target_of(OPERATOR, EDITS[name], PLATFORM))
    assert revision.changes
    for old, new in ((revision.old, revision.new), (revision.new, revision.old)):
        stand_in.type(PLATFORM.commands(old, new))
        assert PLATFORM.parse(stand_in.running()) == new


def test_the_timer(router):
    stand_in, device = router
    load(device)
    device.commit(61)
    assert (stand_in.timer[1], device.pending(), stand_in.saved == stand_in.config) == (
        "2",
        True,
        False,
    )
    load(device, "joins")
    with pytest.raises(UncheckedError, match="another commit"):
        device.commit(60)
    stand_in.timer = (*stand_in.timer[:2], "someone")
    with pytest.raises(UncheckedError, match="that of someone"):
        device.revert()
    stand_in.expire()
    with pytest.raises(UncheckedError, match="has undone it"):
        device.confirm()


def test_a_line_that_is_not_taken_leaves_the_old_config(router):
    stand_in, device = router
    for archives, remark in ((True, INVALID), (True, "% BGP: not now"), (False, INVALID)):
        if not archives:
            del stand_in.config["archive"]
        before, stand_in.refuses = device.running(), {"advertise additional-paths all": remark}
        load(device)
        with pytest.raises(UncheckedError, match="advertise additional-paths") as raised:
            device.commit(None)
        assert "secret" not in str(raised.value)
        assert (PLATFORM.parse(device.running()), device.pending()) == (
            PLATFORM.parse(before),
            False,
        )
    load(device)
    with pytest.raises(UncheckedError, match="needs `archive`"):
        device.commit(60)
    load(device)
    stand_in.config["ip cef"] = {}
    with pytest.raises(UncheckedError, match="has changed since"):
        device.commit(None)


def test_an_unknown_host_key_is_refused(tmp_path):
    with Ios(tmp_path, OPERATOR) as stand_in:
        with pytest.raises(ConnectionException), connected(stand_in, alt_host_keys=False):
            pass
        assert stand_in.server.logins == 0
