"""FRR config as an operator would write it."""

from tests.operators.design import ASN, has_vpn


def config(router):
    lines = ["frr defaults traditional", f"hostname {router.name}"]
    maps = []
    if router.sites:  # FRR needs it before the routes that use it
        lines += ["route-map RED permit 10", f" set extcommunity rt {ASN}:1"]
    lines += [*_interfaces(router), *_ospf(router), *_bgp(router, maps), *maps]
    return "".join(f"{line}\n" for line in lines)


def _interfaces(router):
    yield from ("interface lo", f" ip address {router.loopback}/32", " ip ospf area 0")
    if router.ipv6:
        yield from (f" ipv6 address {router.loopback6}/128", " ipv6 ospf6 area 0")
    for other, (address, _, cost) in router.links.items():
        yield from (f"interface to-{other}", f" ip address {address}/30")
        for igp in ("ip ospf", "ipv6 ospf6")[: 1 + router.ipv6]:
            settings = "area 0", "network point-to-point", "hello-interval 1", f"cost {cost}"
            yield from (f" {igp} {setting}" for setting in (*settings, "dead-interval 20"))
            yield f" {igp} retransmit-interval 2"
    for upstream in router.upstreams:
        yield from (f"interface to-{upstream.name}", f" ip address {upstream.local}/30")
        yield from [f" ipv6 address {upstream.local6}/64"] * router.ipv6
        if upstream.in_igp == "passive":
            yield from (" ip ospf area 0", " ip ospf passive", f" ip ospf cost {upstream.cost}")


def _ospf(router):
    yield from ("router ospf", f" ospf router-id {router.router_id}")
    for upstream in (each for each in router.upstreams if each.in_igp == "redistributed"):
        yield f" redistribute connected metric {upstream.cost} metric-type {1 + upstream.cost % 2}"
    if router.ipv6:
        yield from ("router ospf6", f" ospf6 router-id {router.router_id}")


def _bgp(router, maps):
    switches = {
        "always-compare-med": "bgp always-compare-med",
        "missing-med-worst": "bgp bestpath med missing-as-worst",
        "deterministic-med": "bgp deterministic-med",
    }
    yield from (f"router bgp {ASN}", f" bgp router-id {router.router_id}")
    yield from (" no bgp ebgp-requires-policy", " no bgp network import-check")
    yield from (" no bgp default ipv4-unicast", " coalesce-time 0")
    yield from (f" {line}" for switch, line in switches.items() if switch in router.switches)
    grouped = "group" in router.switches
    if grouped:
        yield from (" neighbor IBGP peer-group", f" neighbor IBGP remote-as {ASN}")
    named = {end.address: end for end in router.ends}
    if dynamic := listening(router):
        named["EDGE"] = named.pop(dynamic.address)
        yield from (" neighbor EDGE peer-group", f" neighbor EDGE remote-as {ASN}")
        yield f" bgp listen range {dynamic.address}/32 peer-group EDGE"
    for name, end in named.items():
        if name != "EDGE":
            yield f" neighbor {name} " + ("peer-group IBGP" if grouped else "remote-as internal")
        if end.local in (router.loopback, router.loopback6):
            yield f" neighbor {name} update-source lo"
        yield f" neighbor {name} timers connect 1"
    outside = [(each.address, each.asn, "ipv4") for each in router.upstreams]
    outside += [(each.address6, each.asn, "ipv6") for each in router.upstreams if router.ipv6]
    for address, asn, _ in outside:
        yield from (f" neighbor {address} remote-as {asn}", f" neighbor {address} timers connect 1")
    for family in ("ipv4", "ipv6")[: 1 + router.ipv6]:
        yield f" address-family {family} unicast"
        yield from ["  maximum-paths ibgp 1"] * ("one-path" in router.switches)
        yield from (f"  network {prefix}" for prefix in router.originates if family == "ipv4")
        yield from (f"  neighbor {address} activate" for address, _, f in outside if f == family)
        for name, end in named.items():
            for line in _settings(router, end, family, maps) if family in end.families else ():
                yield f"  neighbor {name} {line}"
        yield " exit-address-family"
    yield from _vpn(router, named) if has_vpn(router) else ()


def _vpn(router, named):
    yield " address-family ipv4 vpn"
    for rd, prefix in router.sites:
        yield f"  network {prefix} rd {rd} label 100 route-map RED"
    for name, end in ((name, end) for name, end in named.items() if "vpnv4" in end.families):
        yield f"  neighbor {name} activate"
        yield from [f"  neighbor {name} route-reflector-client"] * end.client
        yield from [f"  neighbor {name} addpath-tx-all-paths"] * end.add_path
    yield " exit-address-family"


def listening(router):
    """The end that it accepts without naming the neighbour, if any."""
    ends = (end for end in router.ends if end.client and end.families == ["ipv4"])
    return next(ends, None) if "listen" in router.switches else None


def _settings(router, end, family, maps):
    yield "activate"
    yield from ["route-reflector-client"] * end.client
    if end.next_hop != "unchanged" or family == "ipv6":
        yield "next-hop-self force" if end.next_hop == "always" else "next-hop-self"
    yield from ["addpath-tx-all-paths"] * end.add_path
    if family == "ipv4":
        yield from ["default-originate"] * end.default
        yield from [f"weight {end.weight}"] * bool(end.weight)
        for direction, rules in (("in", end.inbound), ("out", end.outbound)):
            if rules:
                name = f"{end.other}-{direction}".upper()
                maps += _route_map(name, rules)
                yield f"route-map {name} {direction}"
    elif ":" not in end.address and end.local != router.loopback:
        # The link has no IPv6 address to be the next hop.
        maps += ["route-map OWN6 permit 10", f" set ipv6 next-hop global {router.loopback6}"]
        yield "route-map OWN6 out"


def _route_map(name, rules):
    for number, rule in enumerate(rules, 1):
        own = f"{name}-{number}"
        defined, match = _match(rule, own)
        action = "deny" if rule.action == "reject" else "permit"
        yield from defined
        if rule.called:
            yield from (f"route-map {own} {action} 10", f" match {match}", *_set(rule))
            yield f"route-map {own} permit 20"
            yield from (f"route-map {name} permit {number}0", f" call {own}", " on-match next")
        else:
            yield from (f"route-map {name} {action} {number}0", f" match {match}", *_set(rule))
    yield f"route-map {name} permit 100"


def _match(rule, name):
    value = rule.value
    if rule.match == "as":
        return [f"bgp as-path access-list {name} seq 5 permit _{value}_"], f"as-path {name}"
    if rule.match == "community":
        kind = "large-community" if value.count(":") == 2 else "community"
        return [f"bgp {kind}-list standard {name} seq 5 permit {value}"], f"{kind} {name}"
    entry = {"prefix": value, "longer": f"{value} ge 24", "next-hop": f"{value}/32"}[rule.match]
    what = "next-hop" if rule.match == "next-hop" else "address"
    return [f"ip prefix-list {name} seq 5 permit {entry}"], f"ip {what} prefix-list {name}"


def _set(rule):
    kind = "large-community" if str(rule.argument).count(":") == 2 else "community"
    return {
        "local-pref": [f" set local-preference {rule.argument}"],
        "med": [f" set metric {rule.argument}"],
        "community": [f" set {kind} {rule.argument} additive"],
    }.get(rule.action, [])
