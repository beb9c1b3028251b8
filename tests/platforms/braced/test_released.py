"""Routers and journals as e54c790 left them. The fixtures are that release's own output."""

import pytest

from tests.platforms.braced.examples import STANDINS, connected, core, rendered, revised
from tests.support import FIXTURES


@pytest.fixture
def stored(name):
    return lambda file: (FIXTURES / "stored" / "1" / name / file).read_text()


def test_the_same_intent_changes_nothing(name, stored):
    fresh = (FIXTURES / name / "golden" / "reflector.conf").read_text()
    assert not revised(fresh, core(name)).changes
    assert not revised(stored("taken-over.conf"), core(name)).changes
    assert not revised(stored("without-groups.conf"), core(name, groups={})).changes


def test_later_edits_reach_neighbours_that_were_taken_over(name, stored):
    for before, design in (
        ("taken-over.conf", core(name, groups={})),
        ("without-groups.conf", core(name)),
    ):
        revision = revised(stored(before), design)
        ends = {(end.address, end.family): end for end in revision.after.speaker.neighbors}
        pe1 = ends["10.0.0.3", "ipv4"]
        served = (("10.0.0.3", "10.0.0.1"), 2) if design.groups else ((), "best")
        assert (pe1.view.roots, pe1.send, pe1.password) == (*served, True)
        assert pe1.export_policy[0].endswith("STATICS")
        assert {("10.0.0.3", "evpn"), ("10.0.0.99", "evpn")} <= ends.keys()
        assert revision.resets == {"10.0.0.3", "10.0.0.4", "10.0.0.5"}


def test_a_journal_gives_the_config_that_the_release_made(name, platform, stored, tmp_path):
    steps = {
        "operator.conf": "",
        "taken-over.conf": stored("owned.txt"),
        "without-groups.conf": rendered(core(name, groups={})),
    }
    for start in steps:
        (folder := tmp_path / start).mkdir()
        with STANDINS[name].StandIn(folder, stored(start)) as router, connected(router) as device:
            for result, owned in steps.items():
                assert device.as_released(owned) == platform.parse(stored(result))
            original = platform.parse(stored("operator.conf"))
            device.load(platform.parse(device.running()), original)
            device.commit(None)
            assert platform.parse(device.running()) == original
