"""A policy is judged by what it does once written, on every platform."""

import pytest

from orr_automation._model.policy import Policy
from orr_automation._platforms.common.editing import NotWritableError, revise
from orr_automation._platforms.common.probing import Chain, told_apart
from orr_automation._platforms.deployment import deployment_of

EITHER = {"any_of": [{"communities": ["64500:3"]}, {"communities": ["64500:4"]}]}
TERMS = [
    {"match": {"prefixes": ["deny 10.1.0.0/16", "10.0.0.0/8 le 24"]}, "then": "reject"},
    {"match": EITHER, "set": {"local_pref": 7}, "then": "accept"},
    {"match": {"as_path": "_64501_"}, "set": {"med": 5}, "then": "accept"},
]


def redefine(network):
    router = network.data["routers"]["pe1"]
    [name] = {name for rule in router["neighbors"] for name in rule.get("import_policy", ())}
    router["policies"][name] = {"terms": TERMS, "otherwise": "reject"}


def test_a_policy_that_reads_back_in_other_terms_passes(network):
    redefine(network)
    assert list(network.push()) == ["pe1"]


@pytest.mark.parametrize("fault", ["not written", "written wrongly"])
def test_a_policy_that_does_not_arrive_is_refused(network, monkeypatch, fault):
    platform, write = network.platform, type(network.platform).write

    def faulty(self, config, target, differences):
        if fault == "written wrongly":
            write(self, config, target, differences)
            wrong = platform.parse(platform.text(config).replace("64501", "64599"))
            config.clear()
            config.update(wrong)

    redefine(network)
    target = deployment_of(network.intent).targets["pe1"]
    monkeypatch.setattr(type(platform), "write", faulty)
    with pytest.raises(NotWritableError, match="otherwise than the intent says"):
        revise(platform, network.configs["pe1"], target)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("le 24", "le 23"),
        ("deny 10.1.", "deny 10.2."),
        ("64500:4", "64500:5"),
        ("any_of", "all_of"),
        ("_64501_", "^64501_"),
        ('"local_pref":7', '"local_pref":8'),
        ('"otherwise":"reject"', '"otherwise":"accept"'),
    ],
)
def test_a_small_change_is_told_apart(old, new):
    policy = Policy.model_validate({"terms": TERMS, "otherwise": "reject"})
    other = Policy.model_validate_json(
        policy.model_dump_json(exclude_defaults=True).replace(old, new)
    )
    assert told_apart(Chain(("A",), {"A": policy}), Chain(("A",), {"A": other}), "ipv4")
    assert not told_apart(Chain(("A",), {"A": policy}), Chain(("B",), {"B": policy}), "ipv4")
