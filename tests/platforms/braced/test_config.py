"""Rendering, refusals, and reading config back."""

import pytest

from orr_automation._model.errors import InputError, UncheckedError
from orr_automation._model.speaker import Neighbor, Speaker
from orr_automation._platforms.common.edits import edit_between
from orr_automation._platforms.common.junoslike.groups import peer_groups
from orr_automation._platforms.deployment import deployment_of
from tests.networks import random_network
from tests.platforms.braced.examples import (
    WEST,
    confederation,
    core,
    dual_stack,
    enforced,
    examples,
    exchange,
    rendered,
    revised,
)
from tests.support import FIXTURES, cluster, intent


def test_golden_configs(name):
    golden = {path.stem: path.read_text() for path in (FIXTURES / name).glob("golden/*.conf")}
    assert examples(name) == golden


def test_every_rendered_config_reads_back_as_its_speaker(name, platform):
    made = (make(name) for make in (core, enforced, dual_stack, confederation, exchange))
    drawn = (random_network(seed, prefixes=3, platform=name)[0] for seed in range(10))
    checked = 0
    for deployment in map(deployment_of, (*made, *drawn)):
        refused = {router for each in deployment.refused for router in each.routers}
        for router, target in deployment.targets.items():
            if router not in refused and deployment.platform(router) is platform:
                read = platform.read_config(platform.render(target))
                assert (read.speaker, read.unmodelled) == (target.speaker, ())
                names = [
                    [(n.name, n.group) for n in s.neighbors] for s in (read.speaker, target.speaker)
                ]
                assert names[0] == names[1]
                assert read.speaker.confederation_peers == target.speaker.confederation_peers
                checked += 1
    assert checked > 60


def west(**keys):
    return {"groups": {"west": WEST | keys}}


def roots(*names, **keys):
    return west(select={"by": "root", "roots": names, **keys})


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("junos", roots("pe1", "pe2", "pe3"), "take 3 roots, only 2"),
        ("junos", roots("pe1", fallback=False), "send nothing when all roots are lost"),
        ("junos", west(add_path="group-best"), "send ADD-PATH group-best"),
        ("junos", west(add_path=65), "send ADD-PATH 65"),
        ("junos", west(add_path=7) | {"routers": {"rr1": {"release": "18.3R3"}}}, "2 to 6"),
        ("junos", {"routers": {"rr1": {"release": "15.1R7"}}}, "oldest release is 17.4R1"),
        ("sros", roots("pe1", "pe2", "pe3", "gw1"), "take 4 roots, only 3"),
        ("sros", west(add_path="all"), "2 to 16"),
        ("sros", west(add_path_prefixes=["203.0.113.0/24"]), "limit ADD-PATH to listed prefixes"),
        ("sros", west(select={"by": "policy", "gateways": ["gw1"]}), "select by policy"),
    ],
)
def test_what_a_platform_cannot_do_is_refused(name, keys, message):
    with pytest.raises(InputError, match=message):
        rendered(core(name, **keys))


@pytest.mark.parametrize(
    ("name", "member", "message"),
    [
        ("junos", {"add_path": 2, "deny_from": ["b"]}, "among those that a member's policy allows"),
        ("junos", {"add_path": "all", "prefer": ["b"]}, "a member's `prefer`"),
        ("sros", {}, "be a route server"),
    ],
)
def test_what_a_route_server_cannot_do_is_refused(name, member, message):
    ix = {"servers": ["rs"], "members": {"a": {"asn": 1} | member, "b": {"asn": 2}}}
    with pytest.raises(InputError, match=message):
        rendered(intent("", {"rs": {}, "a": {}, "b": {}}, name, exchanges={"ix": ix}), "rs")


def test_names_stay_text(name, platform):
    def statements(client, group):
        design = intent(
            "rr1-x:1",
            {client: {}},
            name,
            clusters={"c": cluster("rr1", "") | {"clients": [client]}},
            groups={group: {"clients": [client], "add_path": 2}},
        )
        return [*platform.parse(rendered(design)).statements()]

    hostile = statements('x" } ; delete system </a> # $9$', '<*> "; [ {{ 7*7 }}')
    assert len(hostile) == len(statements("xx", "plain"))
    assert not set("".join(map("".join, hostile))) & set("<>;#${}*")


def test_a_change_of_roots_resets_no_session(name):
    revision = revised(rendered(core(name, **roots("pe1"))), core(name, **roots("pe2")))
    assert (revision.changes, revision.resets) == (True, set())


def test_layout_and_comments_do_not_count_but_the_order_of_policies_does(name, platform):
    config = rendered(core(name))
    shuffled = "\n".join(f"  {line}  " for line in reversed(config.splitlines()[1:]))
    assert not revised(shuffled, core(name)).changes
    chain = {
        "junos": "set protocols bgp group x export [ {} ]",
        "sros": '/configure router "Base" bgp group x export policy [{}]',
    }[name]
    old, new = (platform.parse(chain.format(names)) for names in ("a b", "b a"))
    assert edit_between(old, new, platform.ordered).replacements
    assert platform.commands(old, new)[0].startswith("delete")


@pytest.mark.parametrize(
    "text",
    [
        "",
        "router bgp 64500\n neighbor 10.0.0.1\n  remote-as 64500\n!\nend\n",
        "router id 10.0.0.1;\nprotocol bgp a {\n  local as 64500;\n}\n",
        "configure\n    router Base\n        bgp\n        exit\n    exit\nexit all\n",
        "protocols {\n  bgp {\n    group a {\n",
        'configure {\n  router "Base" {\n    bgp {\n',
        "a {" * 5000,
        'set protocols bgp group a description "cut',
    ],
    ids=["empty", "xr", "bird", "classic", "cut-junos", "cut-sros", "deep", "cut-string"],
)
def test_what_is_no_whole_config_is_not_read(platform, text):
    with pytest.raises(UncheckedError):
        platform.read_config(text)


def test_a_group_that_is_named_like_the_ipv6_half_of_another_stays_apart():
    neighbors = (
        Neighbor("10.0.0.2", 64500, "client", group="west-V6"),
        Neighbor("2001:db8::3", 64500, "client", "ipv6", group="west"),
    )
    assert len({group.name for group in peer_groups(Speaker("10.0.0.1", 64500, neighbors))}) == 2
