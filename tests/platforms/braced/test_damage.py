"""Damaged text is read, or is an `UncheckedError`; it is never a traceback."""

import json
import random
from contextlib import suppress

import pytest

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.sros import config as md_cli
from tests.platforms.braced.examples import examples
from tests.support import FIXTURES

SCRAPS = ("", "", " ", "\n", "{", "}", "[", "]", '"', ";", "<", ">", "x", "-1", "99999999999", "²")
PACKET = "831b010014010003002504b000000000000a000000000001000003890272318604" + "0a000001"
ISIS = {"level-number": "2", "lifetime-remain": 9, "value": f"0x{PACKET}"}


def damaged(text, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(text))
        text = text[:start] + rng.choice(SCRAPS) + text[start + rng.choice((0, 1, 5, 40)) :]
    return text


def survivors(read, texts):
    """How many of the damaged copies were read."""
    rng, count = random.Random(1), 0
    for text in texts:
        assert read(text)
        for _ in range(30):
            with suppress(UncheckedError):
                read(damaged(text, rng))
                count += 1
    return count


def test_configs(name, platform):
    texts = [*examples(name).values()]
    texts += (
        file.read_text() for file in sorted((FIXTURES / "conformance" / name).glob("[rp]*1.conf"))
    )
    if name == "junos":
        texts.append((FIXTURES / "junos" / "synthetic_reflector.txt").read_text())
    else:
        texts.append(md_cli.edit(Tree(), md_cli.parse(texts[0])))
    assert 0 < survivors(platform.read_config, texts) < 30 * len(texts)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("junos", (FIXTURES / "junos" / "synthetic_ospf.txt").read_text()),
        ("junos", (FIXTURES / "junos" / "synthetic_isis.txt").read_text()),
        ("sros", json.dumps({"nokia-state:isis": [{"isis-instance": 0, "database": [ISIS]}]})),
    ],
    ids=["junos-ospf", "junos-isis", "sros-isis"],
)
def test_databases(platform, text):
    assert 0 < survivors(platform.read_link_state, [text]) < 30
