"""Routers as version 1 left them. The fixtures are what a real FRR then showed."""

import pytest

from orr_automation._platforms.common.editing import revise
from orr_automation._platforms.deployment import deployment_of
from orr_automation._platforms.frr import PLATFORM
from orr_automation._platforms.frr.released import Ledger, loaded
from tests.platforms.frr import designs
from tests.platforms.frr.test_config import GOLDEN, changed
from tests.support import FIXTURES

STORED = FIXTURES / "stored" / "1" / "frr"


def text(name):
    return (STORED / f"{name}.conf").read_text()


def ledger(name):
    return Ledger.model_validate_json((STORED / f"{name}.ledger.json").read_text())


def taken_over(**groups):
    network = designs.reflection()
    reflector = network.routers["rr"].model_dump(exclude_defaults=True) | {"prefer_external": True}
    network = changed(changed(network, "routers", rr=reflector), "groups", **groups)
    return deployment_of(network).targets["rr"]


@pytest.mark.parametrize("name", ["ranking-client", "border", "route-server", "member"])
def test_a_router_that_it_configured_is_left_alone_and_can_be_rolled_back(name):
    design, router = GOLDEN[name]
    revision = revise(PLATFORM, text(name), deployment_of(design()).targets[router])
    assert (revision.changes, revision.kept, revision.before.unmodelled) == (False, (), ())
    before, _ = loaded(revision.old, "", ledger("fresh"))
    assert not [line for line in before if "ORR" in line or line.startswith("router bgp")]


def test_a_router_that_it_took_over_is_left_alone_and_can_be_edited():
    assert not revise(PLATFORM, text(1), taken_over()).changes
    revision = revise(
        PLATFORM, text(1), taken_over(gateways={"clients": ["gw1"], "add_path": "all"})
    )
    assert "  neighbor 10.0.0.1 addpath-tx-all-paths" in PLATFORM.commands(
        revision.old, revision.new
    )
    assert revision.resets == {"10.0.0.1", "2001:db8::1"}


def test_its_journals_roll_back_in_turn_with_the_ledger_as_it_is():
    first, _ = loaded(PLATFORM.parse(text(2)), text("1.owned"), ledger(2))
    assert first == PLATFORM.parse(text(1))
    for start in (first, PLATFORM.parse(text(2))):
        assert loaded(start, "", ledger(2))[0] == PLATFORM.parse(text(0))


def test_its_text_takes_a_router_over_as_it_did():
    config, kept = loaded(PLATFORM.parse(text(0)), PLATFORM.render(taken_over()), Ledger())
    assert config == PLATFORM.parse(text(1))
    assert kept.adopted == ledger(1).adopted
    assert loaded(config, "", kept)[0] == PLATFORM.parse(text(0))
