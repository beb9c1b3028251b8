"""A random network in no vendor's words and none of orr's. `frr` and `bird` write its configs."""

import random
from dataclasses import dataclass, field
from itertools import combinations

ASN = 64500
PREFIXES = [f"198.18.{n}.0/24" for n in range(8)] + ["198.18.8.0/25", "198.19.0.0/16"]
PREFIXES6 = [f"2001:db8:a{n}::/48" for n in range(3)]
COMMUNITIES = ["64500:1", "64500:2", "64500:7:1"]


@dataclass
class Rule:
    """If the route has `value` as its `match`, then `action`, with `argument`."""

    match: str
    value: str
    action: str
    argument: object = None
    called: bool = False
    """It stands in a policy or function of its own."""


@dataclass
class End:
    other: str
    local: str
    address: str
    families: list
    client: bool = False
    next_hop: str = "unchanged"
    add_path: bool = False
    default: bool = False
    weight: int = 0
    inbound: list = field(default_factory=list)
    outbound: list = field(default_factory=list)


@dataclass
class Upstream:
    name: str
    asn: int
    local: str
    address: str
    local6: str
    address6: str
    routes: list
    """Prefix, AS path, MED or none, and communities."""
    in_igp: str | None = None
    """`passive`, `redistributed` or none."""
    cost: int = 1


@dataclass
class Router:
    name: str
    number: int
    platform: str
    router_id: str
    links: dict = field(default_factory=dict)
    """By neighbour: its own address, the neighbour's, and the cost."""
    ends: list = field(default_factory=list)
    upstreams: list = field(default_factory=list)
    originates: list = field(default_factory=list)
    switches: set = field(default_factory=set)
    ipv6: bool = False
    sites: list = field(default_factory=list)
    """Its VPN routes, by distinguisher and prefix."""

    @property
    def loopback(self):
        return f"10.0.0.{self.number}"

    @property
    def loopback6(self):
        return f"2001:db8::{self.number}"


def random_network(seed):
    rng = random.Random(seed)
    ipv6 = rng.random() < 0.25
    routers = []
    for number in range(1, rng.randint(4, 6) + 1):
        router_id = f"192.168.{rng.randrange(200)}.{number}" if rng.random() < 0.4 else None
        platform = rng.choice(["frr", "bird"])
        routers.append(Router(f"r{number}", number, platform, router_id or f"10.0.0.{number}"))
        routers[-1].ipv6 = ipv6
    _link(rng, routers)
    reflectors = routers[: rng.choice([1, 1, 2])]
    for number, gateway in enumerate(rng.sample(routers[1:], rng.randint(2, 3))):
        gateway.upstreams.append(_upstream(rng, number, ipv6))
    for a, b in _pairs(rng, routers, reflectors):
        _peer(rng, a, b, a in reflectors and b not in reflectors)
    for router in routers:
        _quirks(rng, router, router in reflectors)
    return {router.name: router for router in routers}


def random_vpn_network(seed):
    """The same, with VPNv4 on the sessions over IPv4, and sites that may share a distinguisher."""
    rng, routers = random.Random(seed), random_network(seed)
    for end in (end for router in routers.values() for end in router.ends):
        end.families = [*end.families, *["vpnv4"] * ("ipv4" in end.families)]
    for number in range(4):
        shared = rng.random() < 0.6
        for router in rng.sample(list(routers.values())[1:], rng.randint(2, 3)):
            router.sites.append(
                (f"{ASN}:{1 if shared else 10 + router.number}", f"172.16.{number}.0/24")
            )
    return routers


def has_vpn(router):
    return any("vpnv4" in end.families for end in router.ends)


def _link(rng, routers):
    pairs = [(rng.choice(routers[:i]), router) for i, router in enumerate(routers) if i]
    spare = [pair for pair in combinations(routers, 2) if pair not in pairs]
    for number, (a, b) in enumerate(pairs + rng.sample(spare, 2)):
        cost = rng.choice([10, 10, 20, 35, 100])
        a.links[b.name] = f"10.1.{number}.1", f"10.1.{number}.2", cost
        b.links[a.name] = f"10.1.{number}.2", f"10.1.{number}.1", rng.choice([cost, cost, 15])


def _upstream(rng, number, ipv6):
    asn, routes = rng.choice([64501, 64501, 64502]), []
    for prefix in PREFIXES + PREFIXES6 * ipv6:
        if rng.random() < 0.8:
            path = [asn, *[rng.choice([64510, 64511])] * rng.choice([1, 1, 1, 2])]
            communities = sorted(rng.sample(COMMUNITIES, rng.choice([0, 1, 1, 2])))
            routes.append((prefix, path, rng.choice([None, None, None, 5, 20]), communities))
    return Upstream(
        f"up{number}",
        asn,
        f"192.0.2.{4 * number + 2}",
        f"192.0.2.{4 * number + 1}",
        f"2001:db8:e{number}::2",
        f"2001:db8:e{number}::1",
        routes,
        rng.choice([None, None, "passive", "passive", "redistributed"]),
        rng.choice([1, 10, 50]),
    )


def _pairs(rng, routers, reflectors):
    clients = routers[len(reflectors) :]
    for client in clients:
        chosen = reflectors if rng.random() < 0.6 else [rng.choice(reflectors)]
        yield from ((reflector, client) for reflector in chosen)
    if reflectors[1:] and rng.random() < 0.7:
        yield reflectors
    if rng.random() < 0.25:
        yield rng.sample(clients, 2)


def _peer(rng, a, b, serves):
    on_link = b.name in a.links and rng.random() < 0.3
    addresses = a.links[b.name][:2] if on_link else (a.loopback, b.loopback)
    together = a.ipv6 and rng.random() < 0.5
    sessions = [(addresses, ["ipv4", "ipv6"] if together else ["ipv4"])]
    if a.ipv6 and not together:
        sessions.append(((a.loopback6, b.loopback6), ["ipv6"]))
    for (here, there), families in sessions:
        a.ends.append(End(b.name, here, there, families, client=serves))
        b.ends.append(End(a.name, there, here, families))


def _quirks(rng, router, reflects):
    def sometimes(chance):
        return rng.random() < chance

    switches = {"always-compare-med": 0.15, "missing-med-worst": 0.1, "deterministic-med": 0.7}
    switches |= {"listen": 0.25 * reflects, "group": 0.5, "one-path": 0.3}
    router.switches = {switch for switch, chance in switches.items() if sometimes(chance)}
    if sometimes(0.3):
        router.originates.append(f"203.0.113.{16 * router.number}/28")
    resolvable = all(upstream.in_igp for upstream in router.upstreams)
    rewrites = router.upstreams and sometimes(0.4 if resolvable else 0.9)
    in_path, add_path = reflects and sometimes(0.15), sometimes(0.4 if reflects else 0.15)
    for end in router.ends:
        end.next_hop = "always" if in_path else "self" if rewrites else "unchanged"
        end.add_path = add_path and sometimes(0.8)
        end.default = router.platform == "frr" and "ipv4" in end.families and sometimes(0.05)
        end.weight = rng.choice([10, 200]) if router.platform == "frr" and sometimes(0.05) else 0
        end.inbound = [_rule(rng) for _ in range(rng.choice([0, 0, 0, 1, 2]))]
        end.outbound = [_rule(rng) for _ in range(rng.choice([0, 0, 0, 0, 1, 2]))]


def _rule(rng):
    match, value = rng.choice(
        [
            ("prefix", rng.choice(PREFIXES)),
            ("longer", "198.18.0.0/22"),
            ("community", rng.choice(COMMUNITIES)),
            ("community", rng.choice(COMMUNITIES)),
            ("as", rng.choice(["64502", "64510"])),
            ("next-hop", f"10.0.0.{rng.randint(2, 4)}"),
        ]
    )
    action, argument = rng.choice(
        [
            ("reject", None),
            ("accept", None),
            ("local-pref", rng.choice([80, 150])),
            ("local-pref", rng.choice([80, 150])),
            ("med", rng.choice([1, 50])),
            ("community", rng.choice(COMMUNITIES)),
        ]
    )
    return Rule(match, value, action, argument, called=action != "accept" and rng.random() < 0.2)
