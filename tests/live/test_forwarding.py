"""Real packets, forwarding faults and BMP, on FRR and BIRD with routes in the kernel."""

import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from ipaddress import ip_network

import pytest

import orr_automation as orr
from orr_automation._lab.wiring import feeder_namespace
from orr_automation._model.routes import RouteTable
from orr_automation._tasks import observe
from tests.labs import live_lab, wait_until
from tests.platforms.frr.live import Routers
from tests.support import PREFIX, cluster, intent, route

pytestmark = pytest.mark.live

FAR, OWN = "198.51.100.0/24", "100.100.0.0/16"
ROUTERS = {
    "gw1": {"platform": "frr", "peers": [{"address": "192.0.2.1", "asn": 64501}]},
    "gw2": {"platform": "bird", "peers": [{"address": "192.0.2.5", "asn": 64502}]},
    "pe1": {"platform": "frr"},
    "pe2": {"platform": "bird", "originates": [{"prefix": OWN}]},
    "rr": {"platform": "frr"},
}
INTENT = intent(
    "pe1-gw1:1 gw1-rr:5 rr-gw2:6 gw2-pe2:1",
    ROUTERS,
    clusters={"core": cluster("rr", "gw1 gw2 pe1 pe2")},
    groups={"all": {"clients": ["pe1", "pe2"], "add_path": "all", "families": ["ipv4"]}},
    forwarding="hop-by-hop",
    families=["ipv4", "vpnv4"],
)
ROUTES = [
    route("gw1", "64501 64510", communities=("64501:1", "64501:2:3")),
    route("gw2", "64502 64510", zero_med=True),
    route("gw2", "64502 64511", FAR),
    route("gw1", "64501", "172.16.0.0/24", rd="64500:1", route_targets=("64500:7",)),
]
EXITS = {("pe1", PREFIX): "gw1", ("pe1", FAR): "gw2", ("pe2", PREFIX): "gw2", ("pe2", FAR): "gw2"}
LISTEN = """
import socket
listener = socket.socket(type=socket.SOCK_DGRAM)
listener.bind(("0.0.0.0", 9999))
print(flush=True)
while (data := listener.recv(99)) != b"end":
    print(data.decode(), flush=True)
"""
SEND = """
import socket, sys
for address, text in zip(sys.argv[1::2], sys.argv[2::2]):
    socket.socket(type=socket.SOCK_DGRAM).sendto(text.encode(), (address, 9999))
"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with live_lab(INTENT, ROUTES, tmp_path_factory.mktemp("fib") / "lab", "ospf", bmp=True) as lab:
        Routers(lab).push()
        yield lab


@pytest.fixture(autouse=True)
def no_second_read(monkeypatch):
    """These tests wait for themselves."""
    monkeypatch.setattr(observe, "PAUSES", ())


def said(lab, command=orr.validate, **options):
    result = command(lab.intent, orr.open_inventory(lab.inventory), **options)
    assert bool(result.findings) == (result.status("warning") == 1), result.findings
    return {(each.code, *each.routers): each.message for each in result.findings}


def healthy(lab):
    def passes():
        assert said(lab) == {}
        return True

    wait_until(passes, pause=2)


def shows(lab, key, text, command=orr.validate, **options):
    def named():
        found = said(lab, command, **options)
        assert text in found.get(key, ""), found
        return found

    return wait_until(named, pause=2)


def test_the_routes_come_back_whole(lab):
    healthy(lab)
    snapshot = orr.collect(lab.intent, orr.open_inventory(lab.inventory))
    assert orr.validate(lab.intent, snapshot).summary["exits"] == 4 * 5
    orr.save(snapshot, file := lab.directory / "routers" / "state.parquet")
    table = orr.load_routes(file, lab.intent)
    heard = {
        r._replace(peer=None, peer_id=None) for i in range(len(table)) for r in table.routes(i)
    }
    assert {each for each in heard if each.source == "ebgp"} == set(ROUTES)
    assert [each.at for each in heard if each.zero_med and each.as_path] == ["gw2"]
    assert table.mispredicted == ()
    counts = {s.family: (s.accepted, s.sent) for s in snapshot.routers["pe2"].sessions}
    assert counts == {"ipv4": (3, 1), "vpnv4": (1, 0)}
    assert all(0 <= s.uptime < 900 for state in snapshot.routers.values() for s in state.sessions)


def test_packets_arrive_at_the_predicted_gateway(lab):
    healthy(lab)
    rows = orr.exits(
        lab.intent, RouteTable.of(ROUTES[:3]), routers=["pe1", "pe2"], prefixes=[PREFIX, FAR]
    )
    assert {(row.router, row.prefix): row.exit for row in rows} == EXITS
    python = [shutil.which("python3", path="/usr/bin") or sys.executable, "-IS", "-c"]
    with ExitStack() as stack:
        listeners = {}
        for gateway in ("gw1", "gw2"):
            outside = feeder_namespace(lab.plan.nodes[gateway])
            for prefix in (PREFIX, FAR):
                lab.sandbox.run(["ip", "route", "add", "local", prefix, "dev", "lo"], outside)
            command = lab.sandbox.command(["timeout", "60", *python, LISTEN], outside)
            process = stack.enter_context(
                subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
            )
            stack.callback(lab.sandbox.run, [*python, SEND, "127.0.0.1", "end"], outside)
            process.stdout.readline()
            listeners[gateway] = process.stdout
        for (client, prefix), gateway in EXITS.items():
            text = f"{client} {prefix}"
            lab.run(client, [*python, SEND, str(ip_network(prefix)[9]), text])
            assert listeners[gateway].readline().strip() == text


def test_a_reflectors_bmp_feed_gives_the_exits_that_a_snapshot_does(lab):
    healthy(lab)
    orr.save(
        orr.collect(lab.intent, orr.open_inventory(lab.inventory)),
        file := lab.directory / "routers" / "state.json",
    )

    def exits(source):
        table = orr.load_routes(source, lab.intent)
        rows = orr.exits(lab.intent, table, prefixes=[PREFIX, FAR])
        return {(row.router, row.prefix): row.exit for row in rows}

    feed = orr.lab_status(lab.directory).bmp
    assert EXITS.items() <= exits(feed).items()
    assert exits(feed) == exits(file)
    assert orr.check(lab.intent, orr.load_routes(feed, lab.intent)).status() == 0
    # FRR 8.4 sends neither a Loc-RIB nor an Adj-RIB-Out.
    assert orr.validate(lab.intent, feed).status() == 3


@contextmanager
def bird_edited(lab, name, old, new):
    file = lab.folder(name) / "bird.conf"
    before = file.read_text()
    assert old in before
    try:
        file.write_text(before.replace(old, new))
        lab.ask(name, "configure")
        yield
    finally:
        file.write_text(before)
        lab.ask(name, "configure")


@contextmanager
def frr_edited(lab, name, *lines):
    try:
        lab.ask(name, "configure terminal", *lines)
        yield
    finally:
        lab.ask(name, "configure terminal", *lines[:-1], f"no {lines[-1]}")


def blackhole(lab, name, prefix):
    if lab.intent.routers[name].platform == "frr":
        return frr_edited(lab, name, f"ip route {prefix} blackhole")
    static = f"protocol static {{ ipv4; route {prefix} blackhole; }}"
    return bird_edited(lab, name, "protocol device", f"{static}\nprotocol device")


def denying(lab, name):
    if lab.intent.routers[name].platform == "bird":
        return bird_edited(lab, name, ", RTS_BGP", "")
    family = "router bgp 64500", "address-family ipv4 unicast"
    return frr_edited(lab, name, "route-map NONE deny 1", "exit", *family, "table-map NONE")


@pytest.mark.parametrize("name", ["pe1", "pe2"])
def test_faults_on_a_client(lab, name):
    healthy(lab)
    with denying(lab, name):
        shows(lab, ("not-installed", name), "the best path is not installed")
        shows(lab, ("not-installed", name), "the best path is not installed", orr.drift)
    with blackhole(lab, name, PREFIX):
        shows(lab, ("route-discarded", name), "a static discard route overrides")
        shows(lab, ("route-discarded", name), "a static discard route overrides", sample=1)
    hop = f"{INTENT.routers['gw2'].loopback}/32"
    with blackhole(lab, name, hop):
        shows(lab, ("route-discarded", name), f"resolves to the static route {hop}")


def test_installed_routes_are_followed(lab):
    healthy(lab)
    (back, *_) = lab.plan.wires[1]["ipv4"]
    with frr_edited(lab, "rr", f"ip route {FAR} {back}"):
        found = shows(lab, ("packets-loop", "gw1", "rr"), "go round gw1 > rr > gw1")
        assert f"a static route via {back}" in found["route-overridden", "rr"]
    with blackhole(lab, "rr", FAR):
        shows(lab, ("packets-dropped", "gw1"), "packets go to rr, which discards them")


def test_upstreams(lab):
    healthy(lab)
    try:
        with frr_edited(lab, "gw1", "router bgp 64500", "neighbor 192.0.2.1 shutdown"):
            assert ("no-upstream", "gw1", "gw2") not in shows(
                lab, ("upstream-down", "gw1"), "no session with 192.0.2.1"
            )
        lab.announce(RouteTable.of([]))
        shows(lab, ("no-upstream", "gw1", "gw2"), "any of the 2 peers")
        shows(lab, ("no-upstream", "gw1", "gw2"), "any of the 2 peers", orr.drift)
    finally:
        lab.announce(RouteTable.of(ROUTES))


def test_a_sample_of_a_large_table_reads_only_part_of_it(lab):
    many = [
        route(at, f"6450{at[-1]}", f"{first}.{second}.0.0/16")
        for at in ("gw1", "gw2")
        for first in range(11, 100)
        for second in range(0, 256, 32)
    ]
    lab.announce(RouteTable.of(ROUTES + many))
    healthy(lab)
    nornir, stages = orr.open_inventory(lab.inventory), set()
    result = orr.validate(
        lab.intent, nornir, sample=10, progress=lambda stage, *_: stages.add(stage)
    )
    assert (result.findings, "reading gateways" in stages) == ((), False)
    assert result.summary["coverage"].startswith("a sample of 10 of 71")
    assert 8 <= result.summary["prefixes"] <= 11
    lines = "ip prefix-list HALF permit 0.0.0.0/2 le 32", "route-map HALF permit 1"
    lab.ask("gw1", "configure terminal", *lines, "match ip address prefix-list HALF")
    with frr_edited(
        lab, "gw1", "router bgp 64500", "address-family ipv4 unicast", "table-map HALF"
    ):
        shows(
            lab,
            ("not-installed", "gw1"),
            "BGP routes are installed, of at least",
            prefixes=["11.0.0.0/16"],
        )


def test_zebra_dead(lab):
    healthy(lab)
    lab.sandbox.script(f"kill -9 $(cat {lab.plan.nodes['pe1'].folder}/zebra.pid)")
    shows(lab, ("not-installed", "pe1"), "zebra is not running")
