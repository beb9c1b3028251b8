"""A takeover leaves the other address families of a session as they were, or is refused."""

import pytest

from orr_automation._model.errors import InputError
from tests.platforms.braced.examples import core, enforced, push, rendered
from tests.platforms.braced.test_ownership import J, S

GROUP = {"junos": f"{J} group ibgp", "sros": f"{S} group ibgp"}
NEIGHBOR = {"junos": f"{J} group ibgp neighbor {{}}", "sros": f"{S} neighbor {{}} group ibgp"}
CLUSTER = {"junos": "cluster", "sros": "cluster cluster-id"}
UNICAST = {"junos": "family inet unicast", "sros": "family ipv4 true"}
EVPN = {"junos": "family evpn signaling", "sros": "family evpn true"}
TRANSIT = {"junos": f"{J} group transit", "sros": f"{S} group transit"}


def session(name, address, *settings):
    settings = ("type internal", UNICAST[name], *settings)
    lines = (*(f"{GROUP[name]} {each}" for each in settings), NEIGHBOR[name].format(address))
    return "\n".join(lines)


def reflector(name, **rr1):
    return rendered(core(name, routers={"rr1": rr1}))


def client(name, cluster_id="10.0.0.100"):
    return session(name, "10.0.0.3", f"{CLUSTER[name]} {cluster_id}")


def cases(name):
    """The operator's config, what orr would push, and the change that other families would feel."""
    plain = reflector(name)
    yield session(name, "10.0.0.3"), plain, "cluster 10.0.0.100 in place of none"
    yield client(name, "10.9.9.9"), plain, "cluster 10.0.0.100 in place of 10.9.9.9"
    yield client(name), reflector(name, prefer_external=True), "another route preference"
    yield session(name, "10.0.0.6"), rendered(enforced(name), "pe1"), "orr's policy"
    yield f"{client(name)}\n{TRANSIT[name]} {EVPN[name]}", plain, "`next-hop self` for eBGP paths"
    if name == "junos":
        peer = session(name, "10.0.0.7", "cluster 10.0.0.100")
        yield peer, plain, "cluster none in place of 10.0.0.100"
    else:
        yield f"{client(name)}\n{GROUP[name]} next-hop-self true", plain, "`next-hop-self false`"


@pytest.mark.parametrize(
    ("name", "existing", "config", "change"),
    [(name, *case) for name in GROUP for case in cases(name)],
)
def test_a_change_to_the_whole_session_needs_it_to_carry_only_unicast(
    name, existing, config, change, platform, router, device
):
    reason = f"{change} would apply to evpn too"
    router.edit(existing)
    original = router.running
    push(device, config)
    assert platform.statements(device.owned()) == platform.statements(config)
    push(device, "")
    assert router.running == original

    router.edit(f"{GROUP[name]} {EVPN[name]}")
    with pytest.raises(InputError, match=reason):
        device.load(config)
    assert not router.locked


def test_a_family_that_comes_later_is_drift_and_does_not_stop_a_rollback(
    name, platform, router, device
):
    router.edit(f"{client(name)}\n{GROUP[name]} {EVPN[name]}")
    config = reflector(name)
    push(device, config)
    router.edit(f"{TRANSIT[name]} {EVPN[name]}")
    [note] = platform.statements(device.owned()) - platform.statements(config)
    assert note.endswith("10.0.0.3: `next-hop self` for eBGP paths would apply to evpn too")
    assert push(device, "")
    assert device.owned() == ""


@pytest.mark.parametrize(
    ("name", "setting", "family"),
    [
        ("junos", "family inet labeled-unicast", "inet labeled-unicast"),
        ("junos", "family inet6 unicast", "inet6 unicast"),
        ("junos", "family inet-vpn unicast", "inet-vpn"),
        ("sros", "family label-ipv4 true", "label-ipv4"),
        ("sros", "family ipv6 true", "ipv6"),
        ("sros", "family vpn-ipv4 true", "vpn-ipv4"),
    ],
)
def test_every_family_but_the_sessions_own_counts(name, setting, family, router, device):
    router.edit(session(name, "10.0.0.3", setting))
    with pytest.raises(InputError, match=f"would apply to {family} too"):
        device.load(reflector(name))


@pytest.mark.parametrize("name", ["sros"])
def test_a_reflector_overrides_cluster_and_next_hop_of_a_unicast_session(name, router, device):
    router.edit(f"{client(name, '10.9.9.9')}\n{GROUP[name]} next-hop-self true")
    push(device, reflector(name))
    assert "neighbor 10.0.0.3 cluster cluster-id 10.0.0.100" in router.running
    assert "neighbor 10.0.0.3 next-hop-self false" in router.running


@pytest.mark.parametrize("name", ["sros"])
def test_a_border_router_that_sets_its_next_hop_already_is_taken_over(name, router, device):
    router.edit(session(name, "10.0.0.6", EVPN[name], "next-hop-self true"))
    router.edit(f"{TRANSIT[name]} {EVPN[name]}")
    assert "ORR-NEXT-HOP" in push(device, rendered(core(name), "gw1"))
    assert "next-hop-self false" not in router.running
