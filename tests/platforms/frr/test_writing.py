"""Edits in place. `test_device.py` gives the same ones to a real FRR."""

import pytest

from orr_automation._model.speaker import accepting
from orr_automation._platforms.common.editing import NotWritableError, revise
from orr_automation._platforms.frr import PLATFORM
from tests.platforms.frr.edits import EDITS, IN_GROUP, OPERATOR, router, target_of, toward

LISTENING = OPERATOR.replace(
    " neighbor 10.0.0.1 peer-group CLIENTS\n neighbor 10.0.0.1 description first gateway\n",
    " bgp listen range 10.0.0.0/28 peer-group CLIENTS\n",
)


def edited(change, config=OPERATOR):
    revision = revise(PLATFORM, config, target_of(config, change))
    typed = [line.strip() for line in PLATFORM.commands(revision.old, revision.new)]
    return revision, [line for line in typed if not line.startswith(("exit", "router", "addr"))]


@pytest.mark.parametrize(
    ("name", "commands", "resets"),
    [
        ("add-path", ["neighbor 10.0.0.1 addpath-tx-all-paths"], {"10.0.0.1"}),
        ("other mode", ["neighbor 10.0.0.2 addpath-tx-all-paths"], {"10.0.0.2"}),
        ("joins", ["neighbor 10.0.0.4 peer-group CLIENTS"], {"10.0.0.4"}),
        ("has a password", ["neighbor 10.0.0.2 shutdown"], {"10.0.0.2"}),
        (
            "external",
            ["bgp route-reflector allow-outbound-policy", "neighbor 192.0.2.1 weight 1"],
            set(),
        ),
    ],
)
def test_only_what_differs_is_sent(name, commands, resets):
    revision, typed = edited(EDITS[name])
    assert (typed, revision.resets) == (commands, resets)


@pytest.mark.parametrize("name", ["add-path", "no client", "policy", "ranking", "no policy"])
def test_an_edit_is_made_once_and_its_opposite_leaves_nothing(name):
    target, was = target_of(OPERATOR, EDITS[name]), PLATFORM.read_config(OPERATOR).speaker
    changed = PLATFORM.text(revise(PLATFORM, OPERATOR, target).new)
    assert not revise(PLATFORM, changed, target).changes
    chain = next(end.export_policy for end in was.neighbors if end.address == IN_GROUP) or ()
    back = target_of(OPERATOR, toward(IN_GROUP, export_policy=chain))
    assert revise(PLATFORM, changed, back).new == PLATFORM.parse(OPERATOR)


def test_a_member_that_its_group_overrules_moves_to_a_copy_with_its_password():
    revision, _ = edited(EDITS["no client"])
    moved, other = (n for n in revision.after.speaker.neighbors if n.group)
    assert (moved.role, moved.password, moved.group[:12]) == ("internal", True, "ORR-CLIENTS-")
    assert (other.role, other.group, revision.resets) == ("client", "CLIENTS", {IN_GROUP})


def test_a_client_of_a_listen_range_is_named_only_while_it_needs_to_be():
    def calls(speaker):
        return accepting(speaker, [IN_GROUP])

    revision, typed = edited(lambda speaker: EDITS["add-path"](calls(speaker)), LISTENING)
    assert typed[:2] == ["do clear bgp 10.0.0.1", "neighbor 10.0.0.1 peer-group CLIENTS"]
    assert revision.resets == {IN_GROUP}
    back = revise(PLATFORM, PLATFORM.text(revision.new), target_of(LISTENING, calls))
    assert back.new == revision.old


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"asn": 65000}, "runs BGP in AS 64500, not 65000"),
        ({"import_filter": "MISSING"}, "no route map MISSING"),
        ({"confederation": 64999}, "remote-as internal` for eBGP: 10.0.0.99"),
    ],
)
def test_refusals(keys, reason):
    with pytest.raises(NotWritableError, match=reason):
        edited(router(**keys))
