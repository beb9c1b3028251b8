"""Edits in place, of the conformance network and of rendered routers."""

import tempfile
from functools import cache
from pathlib import Path

import pytest

from orr_automation._model.errors import InputError
from orr_automation._model.intent import Intent
from orr_automation._platforms import platform_named
from orr_automation._platforms.common import edits
from orr_automation._platforms.common.editing import NotWritableError, revise
from orr_automation._platforms.deployment import deployment_of
from tests.conformance.network import Network
from tests.conformance.test_reading import TERMS
from tests.networks import random_network
from tests.platforms.braced import examples
from tests.platforms.braced.examples import core, rendered, revised, verdict

MORE_TERMS = [
    {"match": {"prefixes": ["deny 10.1.0.0/16 le 24", "10.0.0.0/8 le 32"]}, "then": "reject"},
    {"match": {"none_of": [{"communities": ["64500:*"]}]}, "set": {"origin": "incomplete"}},
    {
        "match": {"any_of": [{"as_path": "^$"}, {"med": 7}]},
        "set": {"local_pref": 7},
        "then": "accept",
    },
    {
        "match": {"prefixes": ["172.16.0.0/12 ge 20 le 24"], "next_hops": ["10.0.0.2"]},
        "set": {"remove_communities": ["*"], "next_hop": "10.0.0.3"},
        "then": "next-policy",
    },
]
POLICIES = {"IN": {"terms": TERMS}, "MORE": {"terms": MORE_TERMS, "otherwise": "accept"}}


def rule(*families, to=("pe1",), **keys):
    return {"neighbors": [{"to": [*to], "families": [*families], **keys}]}


# A router, and keys for it that both platforms can be given.
CHANGES = {
    "add-path": ("rr1", rule("ipv4", add_path=3)),
    "vpn-add-path": ("rr1", rule("vpnv4", add_path=2, add_path_receive=True)),
    "roots": ("rr1", rule("ipv4", roots=["gw2", "gw1"])),
    "cluster-id": ("rr1", rule(cluster_id="10.9.9.9")),
    "non-client": ("rr1", rule(client=False)),
    "always-self": ("rr1", rule("ipv4", next_hop="always-self")),
    "self": ("pe1", rule(to=["rr1"], next_hop="self")),
    "import": ("rr1", rule("ipv4", import_policy=["IN", "MORE"])),
    "no-import": ("rr1", rule(import_policy=[])),
    "vpn-export": ("pe2", rule("vpnv4", to=["rr1"], export_policy=["IN"])),
    "aigp": ("rr1", rule(aigp=True)),
    "best-external": ("gw1", rule("ipv4", to=["rr1"], best_external=True)),
    "prefer-external": ("gw1", {"prefer_external": True}),
    "apart": ("rr1", {"client_to_client": False}),
    "decision": ("pe1", {"decision": {"always_compare_med": True, "ignore": ["as-path"]}}),
    "multipath": (
        "pe1",
        {"multipath": {f: {"ibgp": 16, "relax": True} for f in ("ipv4", "vpnv4")}},
    ),
    "originates": ("gw1", {"originates": [{"prefix": "198.18.0.0/24", "med": 4}]}),
}
# Where one statement holds for both families of the session, or for neither.
OWN_WAY = {
    ("sros", "roots"): rule(roots=["gw2", "gw1"]),
    ("junos", "best-external"): rule(to=["rr1"], best_external=True),
}
EXACTLY_UNDONE = {
    "junos": CHANGES.keys() - {"non-client", "import", "no-import", "vpn-export", "originates"},
    "sros": {
        "add-path",
        "roots",
        "cluster-id",
        "always-self",
        "self",
        "aigp",
        "best-external",
        "apart",
    },
}


@cache
def imported(name):
    with tempfile.TemporaryDirectory() as folder:
        network = Network(name, Path(folder))
    return network.configs, network.data


def changed(name, router=None, keys=(), **top):
    _, data = imported(name)
    routers = dict(data["routers"])
    if router:
        rules = [*routers[router].get("neighbors", ()), *dict(keys).get("neighbors", ())]
        routers[router] = routers[router] | dict(keys) | {"neighbors": rules}
    policies = data.get("policies", {}) | POLICIES
    return Intent.model_validate(data | {"routers": routers, "policies": policies} | top)


def config(name, router):
    text = imported(name)[0][router]
    # SR OS cannot carry a password over to another group.
    return text.replace('authentication-key "s3cret-key"', "") if name == "sros" else text


@cache
def revision_for(name, change):
    router, keys = CHANGES[change]
    design = changed(name, router, OWN_WAY.get((name, change), keys))
    return revised(config(name, router), design, router)


def revisions(name):
    """Every kind of edit."""
    yield from (revision_for(name, change) for change in CHANGES)
    makers = (core, examples.dual_stack, examples.enforced)
    for before, after in zip(makers, (*makers[1:], core), strict=True):
        yield revised(rendered(before(name), "pe1"), after(name), "pe1")
    yield revised(rendered(core(name, groups={})), examples.dual_stack(name))


@pytest.mark.parametrize("change", CHANGES)
def test_a_setting_is_written_and_taken_back(name, platform, change):
    router, revision = CHANGES[change][0], revision_for(name, change)
    assert revision.changes
    assert revision.after.unmodelled == ()
    assert edits.applied(revision.new, revision.edit.undone()) == revision.old
    if change in EXACTLY_UNDONE[name] - {"vpn-add-path"}:
        assert revised(platform.text(revision.new), changed(name), router).new == revision.old


def test_a_policy_reads_back_as_it_was_given(name):
    speaker = revision_for(name, "import").after.speaker
    for policy, given in changed(name).policies.items():
        if policy in POLICIES:
            terms = [
                term.model_copy(update={"name": None}) for term in speaker.policies[policy].terms
            ]
            assert (terms, speaker.policies[policy].otherwise) == ([*given.terms], given.otherwise)


def test_a_policy_for_one_family_leaves_the_other_alone(name):
    revision = revision_for(name, "import")
    before, after = (
        {end.family: end.import_policy for end in each.speaker.neighbors if end.name == "pe1"}
        for each in (revision.before, revision.after)
    )
    assert after == before | {"ipv4": ("IN", "MORE")}


def test_what_orr_added_goes_with_its_last_user(name, platform):
    revision = revision_for(name, "import")
    [own] = next(end.import_policy for end in revision.before.speaker.neighbors)
    back = changed(name, "rr1", rule("ipv4", import_policy=[own]))
    assert revised(platform.text(revision.new), back).new == revision.old


def with_term(name, router, **term):
    design = changed(name)
    own = design.routers[router].policies
    [policy] = revised(config(name, router), design, router).before.speaker.policies
    data = (design.policies | own)[policy].model_dump()
    return changed(name, router, {"policies": {policy: data | {"terms": [*data["terms"], term]}}})


def test_a_new_term_leaves_the_others_as_the_operator_spelt_them(name):
    design = with_term(name, "pe1", match={"as_path": "_64666$"}, then="reject")
    revision = revised(config(name, "pe1"), design, "pe1")
    assert set(revision.old.statements()) < set(revision.new.statements())
    speaker = revision.after.speaker
    assert verdict(speaker, speaker.neighbors[0].import_policy, as_path="1 64666") is None


@pytest.mark.parametrize(
    ("name", "extra", "message"),
    [
        ("junos", "set protocols bgp group up neighbor 192.0.2.9 import PREFER", "192.0.2.9 has"),
        ("junos", "set protocols ospf export PREFER", "protocols ospf export has"),
        ("junos", "set policy-options policy-statement PREFER term x then metric add 1", "lose"),
        ("sros", "/configure router Base ospf 0 export-policy [prefer]", "export-policy has"),
        (
            "sros",
            "/configure policy-options policy-statement prefer entry 5 action preference 1",
            "lose",
        ),
    ],
)
def test_a_policy_is_not_rewritten_if_that_would_change_more(name, extra, message):
    design = with_term(name, "pe1", then="reject")
    with pytest.raises(NotWritableError, match=message):
        revised(f"{config(name, 'pe1')}{extra}\n", design, "pe1")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (rule(weight=5), "weight"),
        (rule(send_communities=False), "send_communities"),
        (
            {"policies": {"IN": {"terms": [{"set": {"weight": 1}}]}}, **rule(import_policy=["IN"])},
            "weight",
        ),
    ],
)
def test_what_cannot_be_spelt_is_refused_in_an_edit_and_in_a_new_config(name, keys, message):
    with pytest.raises(NotWritableError, match=message):
        revised(config(name, "rr1"), changed(name, "rr1", keys))
    with pytest.raises(NotWritableError, match=message):
        rendered(changed(name, "rr1", keys))


def test_a_new_router_id_is_refused_where_ospf_would_take_it_too(name):
    design = changed(name, "pe1", {"router_id": "192.0.2.99"})
    if name == "sros":
        assert revised(config(name, "pe1"), design, "pe1").resets == {"*"}
        return
    with pytest.raises(NotWritableError, match="restart OSPF"):
        revised(config(name, "pe1"), design, "pe1")


def test_a_neighbour_in_another_role_keeps_its_settings(name):
    end = next(
        n for n in revision_for(name, "non-client").after.speaker.neighbors if n.name == "pe1"
    )
    assert (end.role, end.password, len(end.import_policy)) == ("internal", name == "junos", 1)
    if name == "sros":
        with pytest.raises(NotWritableError, match="lose its password"):
            revised(imported(name)[0]["rr1"], changed(name, *CHANGES["non-client"]))


def test_a_new_neighbour_is_offered_the_routes_that_orr_originates(name):
    own = {"rr1": {"originates": [{"prefix": "198.18.0.0/24"}]}}
    fewer = core(name, "gw1 gw2 pe1 pe2", own | {"pe3": {"bgp": False}}, groups={})
    after = revised(rendered(fewer), core(name, routers=own)).after
    assert ([r.prefix for r in after.speaker.originates], after.unmodelled) == (
        ["198.18.0.0/24"],
        (),
    )
    assert after.static_routes == ("198.18.0.0/24",)


def test_families_of_one_session_cannot_have_different_views(name):
    groups = {"east": {"clients": ["pe1"], "families": ["ipv4"], "select": {"by": "client"}}}
    design = changed(name, groups=groups, families=["ipv4", "ipv6", "vpnv4"])
    with pytest.raises(InputError, match="different views on one session"):
        rendered(design)


@pytest.mark.parametrize("families", [["ipv4"], ["ipv4", "ipv6", "vpnv4", "evpn"]])
def test_families_come_and_go(name, families):
    revision = revised(config(name, "rr1"), changed(name, families=families))
    assert {end.family for end in revision.after.speaker.neighbors} == {*families}
    assert revision.resets == {f"10.0.0.{n}" for n in "2345"}


def test_an_imported_router_renders_with_the_same_sessions(name, platform):
    for router, text in deployment_of(changed(name)).render().items():
        old, new = (platform.read_config(each).speaker for each in (config(name, router), text))
        assert (new.neighbors, new.decision) == (old.neighbors, old.decision)


def test_a_new_router_of_vpn_routes_alone_has_no_unicast(name, platform):
    read = platform.read_config(rendered(core(name, groups={}, families=["vpnv4"])))
    assert {(end.family, end.next_hop) for end in read.speaker.neighbors} == {("vpnv4", "self")}


@pytest.mark.parametrize("own_password", [False, True])
def test_a_neighbour_leaves_and_comes_back(name, platform, own_password):
    text, data = imported(name)[0]["rr1"], imported(name)[1]
    text += (
        own_password
        * {
            "junos": "set protocols bgp group CLIENTS neighbor 10.0.0.5 authentication-key own\n",
            "sros": "/configure router Base bgp neighbor 10.0.0.5 authentication-key own\n",
        }[name]
    )
    [(label, cluster)] = data["clusters"].items()
    clusters = {label: cluster | {"clients": ["gw1", "gw2", "pe1"]}}
    routers = data["routers"] | {"pe2": {"loopback": "10.0.0.5", "bgp": False}}
    gone = revised(text, changed(name, clusters=clusters, routers=routers))
    assert ("10.0.0.5" in platform.text(gone.new), gone.resets) == (own_password, {"10.0.0.5"})
    assert revised(platform.text(gone.new), changed(name)).new == gone.old


def test_a_client_of_a_listen_range_is_named_while_it_needs_settings(name, platform):
    flat = platform.text(platform.parse(imported(name)[0]["rr1"])).splitlines(keepends=True)
    text = (
        "".join(line for line in flat if " neighbor 10." not in line)
        + {
            "junos": "set protocols bgp group CLIENTS allow 10.0.0.0/24\n",
            "sros": "/configure router Base bgp group CLIENTS "
            "dynamic-neighbor match prefix 10.0.0.0/24\n",
        }[name]
    )
    assert not revised(text, changed(name)).changes
    for change in ("add-path", "roots"):
        keys = OWN_WAY.get((name, change), CHANGES[change][1])
        revision = revised(text, changed(name, "rr1", keys))
        named = [end for end in revision.after.speaker.neighbors if not end.dynamic]
        assert {(end.address, end.password) for end in named} == {("10.0.0.4", True)}
        assert revision.resets == {"10.0.0.4"}
        assert revised(platform.text(revision.new), changed(name)).new == revision.old


def test_a_rendered_router_becomes_any_other(name):
    """Each random network's router, edited into the next one's of the same name."""
    platform, last, edited = platform_named(name), {}, 0
    for seed in range(6):
        deployment = deployment_of(random_network(seed, prefixes=1, platform=name)[0])
        refused = {router for each in deployment.refused for router in each.routers}
        for router, target in deployment.targets.items():
            if router in refused:
                continue
            speaker = target.speaker
            key = router, speaker.asn, speaker.confederation
            if key in last:
                new = platform.text(revise(platform, last[key], target).new)
                again = revise(platform, new, target)
                assert not again.changes
                assert [each for each in again.kept if each.setting != "session"] == []
                edited += 1
            last[key] = new if key in last else platform.render(target)
    assert edited > 10
