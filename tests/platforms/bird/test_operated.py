"""Pushes to real routers whose BGP was written by hand.

    gw1 --1-- rr1 --1-- rr2 --1-- pe1
                         `--20-- pe2 --1-- gw2

Both gateways hear the prefix, and each has a site of one VPN, with the same route distinguisher.
"""

import re

import pytest
import yaml

from orr_automation import drift, import_intent, load_intent, open_inventory, push, rollback
from orr_automation._platforms.bird import PLATFORM
from orr_automation._platforms.common.editing import revise
from orr_automation._platforms.deployment import deployment_of
from tests.labs import live_lab, wait_until
from tests.platforms.bird.live import local_driver
from tests.support import PREFIX, intent, route

pytestmark = pytest.mark.live

AT = {name: f"10.0.0.{n}" for n, name in enumerate(("gw1", "gw2", "pe1", "pe2", "rr1", "rr2"), 1)}
REFLECTORS = ("rr1", "rr2")
SITE, OWN, QUARANTINED = "192.168.1.0/24", "100.65.0.0/16", "198.18.0.0/25"
CLIENT = """
vpn4 table sites;
template bgp core {{
  local {at} as 64500; connect delay time 1; error wait time 1, 1;
  password "s3cret";
  ipv4 {{ export where source = RTS_BGP; next hop self; }};
  vpn4 mpls {{ export all; next hop self; }};
}}
protocol bgp rr1 from core {{ neighbor 10.0.0.5 as 64500; }}
protocol bgp rr2 from core {{ neighbor 10.0.0.6 as 64500; }}
"""
VPN_SITE = f"""protocol static {{
  vpn4 {{ preference 210; }};
  route 64500:1 {SITE} blackhole {{ bgp_ext_community.add((rt, 64500, 1)); }};
}}
"""
REFLECTOR = f"""
protocol static ours {{ ipv4; route {OWN} blackhole; }}
protocol static unsent {{ ipv4; route 172.16.0.0/12 blackhole; }}
filter from_clients {{
  if net.len > 24 then reject;  # caf\udce9
  if (64500, 50) ~ bgp_community then bgp_local_pref = 50;
  accept;
}}
vpn4 table sites;
template bgp clients {{
  local ME as 64500; rr client; connect delay time 1; error wait time 1, 1;
  password "s3cret";
  ipv4 {{ import filter from_clients; export where source = RTS_BGP || proto = "ours"; }};
  vpn4 mpls {{ export all; }};
}}
include "clients/*.conf";
"""


FAR = {
    (client, reflector, prefix): AT[reflector if prefix == OWN else "gw1"]
    for client in ("pe1", "pe2")
    for reflector in REFLECTORS
    for prefix in (PREFIX, SITE, OWN)
}
NEAR = FAR | {("pe2", each, prefix): AT["gw2"] for each in REFLECTORS for prefix in (PREFIX, SITE)}


class Operated:
    def __init__(self, lab, folder):
        self.lab, self.folder = lab, folder
        for name, at in AT.items():
            main = lab.folder(name) / "bird.conf"
            text = re.sub(r"(?m)^include .*", "", main.read_text())
            if name in REFLECTORS:
                text += f"define ME = {at};{REFLECTOR}"
                (clients := main.with_name("clients")).mkdir()
                for client in AT.keys() - REFLECTORS:
                    session = f"{client} from clients {{ neighbor {AT[client]} as 64500; }}"
                    (clients / f"{client}.conf").write_text(f"protocol bgp {session}\n")
            else:
                text += CLIENT.format(at=at) + VPN_SITE * name.startswith("gw")
            main.write_text(text, errors="surrogateescape")
            assert "econfigur" in lab.ask(name, "configure")
        self.original = self.files()
        wait_until(lambda: self.held() == FAR)
        import_intent(folder / "today.yaml", nornir=open_inventory(lab.inventory))
        self.data = yaml.safe_load((folder / "today.yaml").read_text())

    def held(self):
        """Next hops, as BIRD itself shows them. No rank may have left a reflector."""
        found = {}
        for client, reflector in {key[:2] for key in FAR}:
            shown = self.lab.ask(client, f"show route table all protocol {reflector} all")
            for block in re.split(r"\n(?=\d)", shown)[1:]:
                hop = re.search(r"BGP\.next_hop: (\S+)", block)[1]
                assert re.findall(r"originator_id: (\S+)", block) == [hop] * (hop != AT[reflector])
                assert "BGP.local_pref: 100\n" in f"{block}\n"
                found[client, reflector, re.search(r"\S+/\d+", block)[0]] = hop
        return found

    def files(self):
        found = (file for name in REFLECTORS for file in self.lab.folder(name).rglob("[!.]*.conf"))
        return {file: file.read_bytes() for file in found}

    def restarted(self):
        logs = ((self.lab.folder(name) / "bird.log").read_text() for name in REFLECTORS)
        return [re.findall(r"Restarting protocol (\S+)", log) for log in logs]

    def withdrawn(self):
        """How many routes each router has taken out of its kernel."""
        shown = (self.lab.ask(name, "show protocols all kernel_ipv4") for name in AT)
        return [int(re.search(r"Export withdraws:.* (\d+)\n", each)[1]) for each in shown]

    def with_a_group(self, **select):
        group = {"clients": ["pe2"], "select": select}
        file = self.folder / "better.yaml"
        file.write_text(yaml.safe_dump(self.data | {"groups": {"east": group}}))
        return load_intent(file)


@pytest.fixture(scope="module")
def operated(tmp_path_factory):
    network = intent("gw1-rr1:1 rr1-rr2:1 rr2-pe1:1 rr2-pe2:20 pe2-gw2:1", platform="bird")
    routes = [route("gw1"), route("gw2"), route("gw2", prefix=QUARANTINED)]
    folder = tmp_path_factory.mktemp("operated")
    with live_lab(network, routes, folder / "lab", igp="ospf") as lab:
        yield Operated(lab, folder)


def test_a_group_is_adopted_and_rolled_back_without_a_gap(operated):
    assert "unmodelled" not in operated.data
    better, journal = operated.with_a_group(by="client"), operated.folder / "journal"
    nornir = open_inventory(operated.lab.inventory)

    refused = push(better, nornir, journal=journal, hold=0)
    assert refused.status() == 1
    assert "--adopt" in str(refused.findings)
    assert operated.files() == operated.original

    withdrawn = operated.withdrawn()
    done = push(better, nornir, journal=journal, hold=0, adopt=True)
    assert done.status() == 0, done.findings
    wait_until(lambda: operated.held() == NEAR)
    assert operated.restarted() == [["pe2"]] * 2
    assert "s3cret" not in "".join(each.read_text() for each in journal.glob("*.json"))
    assert drift(better, nornir).status() == 0

    undone = rollback(nornir, journal=journal)
    assert undone.status() == 0, undone.findings
    assert all("econfigur" in operated.lab.ask(name, "configure") for name in REFLECTORS)
    wait_until(lambda: operated.held() == FAR)
    assert (operated.files(), operated.restarted()) == (operated.original, [["pe2", "pe2"]] * 2)
    assert operated.withdrawn() == withdrawn


def test_the_revert_timer_leaves_every_file_as_it_was(operated):
    device = local_driver(operated.lab.folder("rr1")).device
    target = deployment_of(operated.with_a_group(by="policy", gateways=["gw2"])).targets["rr1"]
    revision = revise(PLATFORM, device.running(), target)
    device.load(revision.old, revision.new)
    device.commit(300)
    assert PLATFORM.parse(local_driver(operated.lab.folder("rr1")).device.running()) == revision.new
    assert operated.files() == operated.original
    wait_until(lambda: operated.held() == {k: (NEAR if "rr1" in k else FAR)[k] for k in FAR})
    device.revert()
    assert PLATFORM.parse(device.running()) == revision.old
    device.load(revision.old, revision.new)
    device.commit(1)
    wait_until(lambda: not device.pending())
    assert PLATFORM.parse(device.running()) == revision.old
    wait_until(lambda: operated.held() == FAR)
