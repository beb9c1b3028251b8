"""BIRD config as an operator would write it."""

from tests.operators.design import ASN, has_vpn
from tests.operators.frr import listening

QUICK = "connect delay time 1; connect retry time 1; error wait time 1, 2;"
HELLO = "type ptp; hello 1; dead 20; retransmit 2;"


def config(router):
    lines = [f"router id {router.router_id};", f"define MY_AS = {ASN};"]
    lines += ["protocol device { scan time 1; }", *_igp(router), *_sites(router), *_bgp(router)]
    return "".join(f"{line}\n" for line in lines)


def _igp(router):
    merges = "" if "one-path" in router.switches else "merge paths on;"
    for family in ("ipv4", "ipv6")[: 1 + router.ipv6]:
        yield f"protocol kernel {{ {merges} {family} {{ export where source != RTS_DEVICE; }}; }}"
    exported = "none"
    for upstream in (each for each in router.upstreams if each.in_igp == "redistributed"):
        yield f'protocol direct {{ ipv4; interface "to-{upstream.name}"; }}'
        metric = f"ospf_metric{1 + upstream.cost % 2} = {upstream.cost};"
        exported = f"filter {{ if source = RTS_DEVICE then {{ {metric} accept; }} reject; }}"
    links = [f'interface "to-{n}" {{ cost {c}; {HELLO} }};' for n, (*_, c) in router.links.items()]
    passive = [each for each in router.upstreams if each.in_igp == "passive"]
    stubs = [f'interface "to-{each.name}" {{ stub; cost {each.cost}; }};' for each in passive]
    yield from ("protocol ospf v2 igp4 {", f"  ipv4 {{ import all; export {exported}; }};")
    yield from ("  area 0 {", '    interface "lo" { stub; };', *links, *stubs, "  };", "}")
    if router.ipv6:
        yield from ("protocol ospf v3 igp6 {", "  ipv6 { import all; export none; };", "  area 0 {")
        yield from (f"    stubnet {router.loopback6}/128 {{ cost 1; }};", *links, "  };", "}")
    if router.originates:
        routes = " ".join(f"route {prefix} blackhole;" for prefix in router.originates)
        yield f"protocol static ours {{ ipv4; {routes} }}"


def _sites(router):
    target = f"{{ bgp_ext_community.add((rt, {ASN}, 1)); }}"
    routes = " ".join(f"route {rd} {prefix} blackhole {target};" for rd, prefix in router.sites)
    yield from ["vpn4 table sites;"] * has_vpn(router)
    yield from [f"protocol static red {{ vpn4; {routes} }}"] * bool(routes)


def _bgp(router):
    switches = {
        "always-compare-med": "med metric on;",
        "missing-med-worst": "default bgp_med 4294967295;",
        "deterministic-med": "deterministic med on;",
    }
    options = " ".join(line for switch, line in switches.items() if switch in router.switches)
    yield f"template bgp usual {{ {QUICK} {options} }}"
    for number, end in enumerate(router.ends):
        yield from _filter(f"in{number}", end.inbound, "")
        yield from _filter(f"out{number}", end.outbound, "source !~ [RTS_BGP, RTS_STATIC]")
        neighbor = f"range {end.address}/32" if end is listening(router) else end.address
        yield f"protocol bgp {end.other}_{number} from usual {{"
        yield f"  local {end.local} as MY_AS; neighbor {neighbor} as MY_AS;"
        yield from ["  rr client;"] * end.client
        for family in end.families:
            channel = "vpn4 mpls" if family == "vpnv4" else family
            yield f"  {channel} {{ {' '.join(_channel(router, end, family, number))} }};"
        yield "}"
    for each in router.upstreams:
        for address, family in ((each.address, "ipv4"), (each.address6, "ipv6"))[: 1 + router.ipv6]:
            yield f"protocol bgp {each.name}_{family} from usual {{"
            yield f"  local as MY_AS; neighbor {address} as {each.asn};"
            yield from (f"  {family} {{ import all; export none; }};", "}")


def _channel(router, end, family, number):
    if family == "ipv4":
        yield f"import filter in{number}; export filter out{number};"
    elif family == "vpnv4":
        yield "import all; export all;"
    else:
        yield "import all; export where source = RTS_BGP;"
        yield f"next hop address {router.loopback6};" if ":" not in end.address else ""
    if family == "ipv6" or (family == "ipv4" and end.next_hop != "unchanged"):
        yield "next hop self;" if end.next_hop == "always" else "next hop self ebgp;"
    yield "add paths on;" if end.add_path else "add paths rx;"


def _filter(name, rules, never):
    statements = [f"if {never} then reject;"] if never else []
    for number, rule in enumerate(rules):
        if rule.called:
            yield f"function {name}_{number}() {{ if {_test(rule)} then {{ {_action(rule)} }} }}"
            statements.append(f"{name}_{number}();")
        else:
            ending = "" if rule.action in ("accept", "reject") else " accept;"
            statements.append(f"if {_test(rule)} then {{ {_action(rule)}{ending} }}")
    yield from (f"filter {name} {{", *(f"  {each}" for each in statements), "  accept;", "}")


def _community(text):
    attribute = "bgp_large_community" if text.count(":") == 2 else "bgp_community"
    return attribute, f"({text.replace(':', ', ')})"


def _test(rule):
    attribute, community = _community(rule.value)
    return {
        "prefix": f"net = {rule.value}",
        "longer": f"net ~ [ {rule.value}{{24,32}} ]",
        "community": f"{community} ~ {attribute}",
        "as": f"bgp_path ~ [= * {rule.value} * =]",
        "next-hop": f"bgp_next_hop = {rule.value}",
    }[rule.match]


def _action(rule):
    attribute, community = _community(str(rule.argument))
    return {
        "local-pref": f"bgp_local_pref = {rule.argument};",
        "med": f"bgp_med = {rule.argument};",
        "community": f"{attribute}.add({community});",
    }.get(rule.action, f"{rule.action};")


def upstream_config(upstream, ipv6):
    lines = [f"router id {upstream.address};", "protocol device { scan time 1; }"]
    sessions = ("ipv4", upstream.local), ("ipv6", upstream.local6)
    for family, address in sessions[: 1 + ipv6]:
        routes = [each for each in upstream.routes if (":" in each[0]) == (family == "ipv6")]
        statics = " ".join(f"route {prefix} blackhole;" for prefix, *_ in routes)
        lines += [f"protocol static {{ {family}; {statics} }}", f"filter send_{family} {{"]
        for prefix, path, med, communities in routes:
            actions = [f"bgp_path.prepend({asn});" for asn in reversed(path[1:])]
            actions += ["{}.add({});".format(*_community(each)) for each in communities]
            actions += [f"bgp_med = {med};"] * (med is not None)
            lines.append(f"  if net = {prefix} then {{ {' '.join(actions)} }}")
        lines += ["  bgp_origin = ORIGIN_IGP;", "  accept;", "}"]
        lines += [f"protocol bgp {{ local as {upstream.asn}; neighbor {address} as {ASN}; {QUICK}"]
        lines += [f"  {family} {{ import none; export filter send_{family}; }};", "}"]
    return "".join(f"{line}\n" for line in lines)
