"""Damaged input gets an answer or an error of orr's own, never a traceback."""

import random
from contextlib import suppress

import pytest

from orr_automation._model.errors import OrrError
from orr_automation._platforms import platform_named
from orr_automation._platforms.eos import state as eos
from orr_automation._platforms.iosxr import state as xr
from tests.platforms.ioslike.support import PLATFORMS
from tests.platforms.ioslike.test_device import STATE
from tests.standins import eos_state, iosxr_state
from tests.standins.ioslike import Router
from tests.support import FIXTURES


def damaged(text, count):
    """Lines are lost, repeated, cut short, or have a word dropped or replaced."""
    rng = random.Random(0)
    for _ in range(count):
        rows = text.splitlines()
        for _ in range(3):
            place = rng.randrange(len(rows))
            row, words = rows[place], rows[place].split(" ")
            words[rng.randrange(len(words))] = rng.choice(
                ("", "x", "-1", "99999999999", "1.2", "²")
            )
            cut = row[: rng.randrange(len(row) + 1)]
            rows[place] = rng.choice(("", rng.choice(rows), cut, " ".join(words)))
        yield "\n".join(rows)


@pytest.mark.parametrize("name", PLATFORMS)
@pytest.mark.parametrize("file", ["synthetic-running.txt", "reflector.conf", "client.conf"])
def test_configs(name, file):
    read = 0
    for text in damaged((FIXTURES / name / file).read_text(), 30):
        with suppress(OrrError):
            read += bool(platform_named(name).read_config(text))
    assert read


@pytest.mark.parametrize("name", PLATFORMS)
@pytest.mark.parametrize("protocol", ["isis", "ospf"])
def test_databases(name, protocol):
    read = 0
    for text in damaged((FIXTURES / name / f"synthetic-{protocol}.txt").read_text(), 40):
        with suppress(OrrError):
            read += bool(platform_named(name).read_link_state(text))
    assert read


@pytest.mark.parametrize(
    ("show", "command", "parse"),
    [
        (eos_state.show, "show ip bgp 203.0.113.0/24 detail", eos.held_paths),
        (iosxr_state.show, "show bgp ipv4 unicast", xr.table),
    ],
)
def test_no_table_is_silently_shorter(show, command, parse):
    router = Router({})
    router.serve(STATE)
    whole = show(router, command)
    size = len(parse(whole))
    for text in damaged(whole, 60):
        with suppress(OrrError):
            assert len(parse(text)) == size
