"""Routers that the first release configured. The fixtures are the files that it installed."""

import pytest

from orr_automation._platforms.bird import PLATFORM
from orr_automation._platforms.bird.files import Files
from orr_automation._platforms.bird.in_force import unstamped
from orr_automation._platforms.common.editing import revise
from orr_automation._platforms.deployment import deployment_of
from tests.platforms.bird import designs
from tests.platforms.bird.live import lone_router
from tests.support import FIXTURES

MAIN = 'router id 10.9.9.9;\nprotocol device { }\ninclude "orr.conf";\n'


def installed(name):
    return (FIXTURES / "stored" / "1" / "bird" / f"{name}.conf").read_text()


@pytest.mark.parametrize("name", ["rr", "ranker"])
def test_an_upgrade_changes_nothing(name):
    running = Files({"bird.conf": MAIN, "orr.conf": installed(name)}, "orr.conf").joined()
    revision = revise(PLATFORM, running, deployment_of(designs.groups()).targets[name])
    assert (revision.changes, revision.before.unmodelled) == (False, ())


@pytest.mark.live
def test_a_later_edit_and_the_rollback_of_an_old_journal(tmp_path):
    (own := tmp_path / "orr.conf").write_text(installed("rr"))
    with lone_router(MAIN, tmp_path) as device:
        target = deployment_of(designs.groups(root="gw3")).targets["rr"]
        revision = revise(PLATFORM, device.running(), target)
        assert not PLATFORM.needs_adoption(revision.old, revision.new)
        device.load(revision.old, revision.new)
        device.commit(None)
        assert unstamped(own.read_text()) == PLATFORM.render(target)
        device.load(revision.new, device.as_released(unstamped(installed("rr"))))
        device.commit(None)
        assert (own.read_text(), (tmp_path / "bird.conf").read_text()) == (installed("rr"), MAIN)
