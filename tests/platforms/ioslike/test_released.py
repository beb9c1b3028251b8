"""Routers that version 1 configured. The fixtures are that release's own output."""

from importlib import import_module

import pytest
import yaml

from orr_automation._platforms import platform_named
from orr_automation._platforms.common.editing import revise
from tests.platforms.ioslike.support import (
    PLATFORMS,
    Offline,
    connected,
    examples,
    network,
    orr_groups,
    stand_in,
    target_of,
)
from tests.support import FIXTURES

PUSHES = {
    name: yaml.load((FIXTURES / f"stored/1/{name}.yaml").read_text(), yaml.CSafeLoader)
    for name in PLATFORMS
}
CASES = [(name, case) for name in PLATFORMS for case in PUSHES[name]]


def target_for(name, case):
    taken_over = {"taken-over": (network(name, groups=orr_groups(name)), "rr")}
    return target_of(*(examples(name) | taken_over)[case])


@pytest.mark.parametrize(("name", "case"), CASES)
def test_the_same_intent_changes_nothing(name, case):
    running = PUSHES[name][case][1]["running"]
    revision = revise(platform_named(name), running, target_for(name, case))
    assert not revision.changes
    assert revision.kept == () or case == "taken-over"
    assert not [each for each in revision.before.unmodelled if each.families != ("evpn",)]


@pytest.mark.parametrize(("name", "case"), CASES)
def test_a_journal_gives_what_version_1_made_of_it(name, case):
    as_released = import_module(f"orr_automation._platforms.{name}.released").as_released
    parse = platform_named(name).parse
    for place, now in enumerate(PUSHES[name][case]):
        # There, version 1 wrote `area 0` beside `area 0.0.0.0`, which is not done again.
        for then in PUSHES[name][case][: place + 1 if case == "root-ospf" else None]:
            assert as_released(parse(now["running"]), then["owned"]) == parse(then["running"])


@pytest.mark.parametrize("name", PLATFORMS)
def test_a_rollback_hands_the_neighbours_back(name, tmp_path):
    before, after, _ = PUSHES[name]["taken-over"]
    parse = platform_named(name).parse
    with stand_in(name, tmp_path, after["running"]) as router, connected(router) as device:
        device.load(parse(device.running()), device.as_released(before["owned"]))
        device.commit(None)
        assert router.running == before["running"]


@pytest.mark.parametrize("name", PLATFORMS)
@pytest.mark.parametrize("case", ["reflector", "taken-over"])
def test_later_edits(name, case):
    router = Offline(name, PUSHES[name][case][1]["running"])
    moved = {"west": orr_groups(name)["west"] | {"clients": ["pe2", "gw1"]}}
    router.push(target_of(network(name, groups=moved)))
    viewed = [end.address for end in router.speaker.neighbors if end.view.by != "own"]
    assert viewed == ["10.0.0.1", "10.0.0.4"]
    router.push(target_of(network(name, "gw1 pe1")))
    addresses = {end.address for end in router.speaker.neighbors}
    assert addresses == {"10.0.0.1", "10.0.0.3", "10.0.0.6"}
    assert "optimal-route-reflection" not in router.running
    assert "PATHS" not in router.running
    assert ("0group0secret" in router.running) == (case == "taken-over")


@pytest.mark.parametrize("name", PLATFORMS)
def test_only_orrs_own_weights_go(name):
    plain = target_of(network(name), "gw1")
    router = Offline(name, PUSHES[name]["gateway"][1]["running"])
    theirs = router.running.replace("added router", "found router")
    assert not revise(router.platform, theirs, plain).changes
    router.push(plain)
    assert "weight" not in router.running
    router.push(target_for(name, "gateway"))
    assert router.speaker.prefer_external
