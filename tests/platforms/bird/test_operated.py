"""Pushes to real routers whose BGP was written by hand.

gw1 --1-- rr --1-- pe1          Both gateways hear the prefix, and both have a site of one VPN
           `--20-- pe2 --1-- gw2         with the same route distinguisher.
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

AT = {"gw1": "10.0.0.1", "gw2": "10.0.0.2", "pe1": "10.0.0.3", "pe2": "10.0.0.4", "rr": "10.0.0.5"}
SITE, OWN, QUARANTINED = "192.168.1.0/24", "100.65.0.0/16", "198.18.0.0/25"
CLIENT = """
vpn4 table sites;
protocol bgp core {{
  local {at} as 64500; neighbor 10.0.0.5 as 64500; connect delay time 1; error wait time 1, 1;
  password "s3cret";
  ipv4 {{ export where source = RTS_BGP; next hop self; }};
  vpn4 mpls {{ export all; next hop self; }};
}}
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
  accept;
}}
vpn4 table sites;
template bgp clients {{
  local 10.0.0.5 as 64500; rr client; connect delay time 1; error wait time 1, 1;
  password "s3cret";
  ipv4 {{ import filter from_clients; export where source = RTS_BGP || proto = "ours"; }};
  vpn4 mpls {{ export all; }};
}}
include "clients/*.conf";
"""


class Operated:
    def __init__(self, lab, folder):
        self.lab, self.folder, self.home = lab, folder, lab.folder("rr")
        (self.home / "clients").mkdir()
        for name, at in AT.items():
            main = lab.folder(name) / "bird.conf"
            text = re.sub(r"(?m)^include .*", "", main.read_text())
            if name == "rr":
                text += REFLECTOR
            else:
                text += CLIENT.format(at=at) + VPN_SITE * name.startswith("gw")
                session = f"protocol bgp {name} from clients {{ neighbor {at} as 64500; }}\n"
                (self.home / "clients" / f"{name}.conf").write_text(session)
            main.write_text(text, errors="surrogateescape")
        for name in AT:
            assert "econfigur" in lab.ask(name, "configure")
        self.original = self.files()
        wait_until(lambda: self.held() == self.far)
        self.imported = import_intent(folder / "today.yaml", nornir=open_inventory(lab.inventory))
        self.data = yaml.safe_load((folder / "today.yaml").read_text())

    far = {(name, p): AT["gw1"] for name in ("pe1", "pe2") for p in (PREFIX, SITE)} | {
        (name, OWN): AT["rr"] for name in ("pe1", "pe2")
    }
    near = far | {("pe2", PREFIX): AT["gw2"], ("pe2", SITE): AT["gw2"]}

    def held(self):
        """Next hops, as BIRD itself shows them."""
        found = {}
        for name in ("pe1", "pe2"):
            shown = self.lab.ask(name, "show route table all protocol core all")
            for block in re.split(r"\n(?=\d)", shown)[1:]:
                hop = re.search(r"BGP\.next_hop: (\S+)", block)[1]
                assert re.findall(r"originator_id: (\S+)", block) == [hop] * (hop != AT["rr"])
                found[name, re.search(r"\S+/\d+", block)[0]] = hop
        return found

    def files(self):
        found = (each for each in self.home.rglob("[!.]*.conf"))
        return {str(each.relative_to(self.home)): each.read_bytes() for each in found}

    def restarted(self):
        return re.findall(r"Restarting protocol (\S+)", (self.home / "bird.log").read_text())

    def with_a_group(self):
        group = {"clients": ["pe2"], "select": {"by": "client"}}
        file = self.folder / "better.yaml"
        file.write_text(yaml.safe_dump(self.data | {"groups": {"east": group}}))
        return load_intent(file)


@pytest.fixture(scope="module")
def operated(tmp_path_factory):
    network = intent("gw1-rr:1 rr-pe1:1 rr-pe2:20 pe2-gw2:1", platform="bird")
    routes = [route("gw1"), route("gw2"), route("gw2", prefix=QUARANTINED)]
    folder = tmp_path_factory.mktemp("operated")
    with live_lab(network, routes, folder / "lab", igp="ospf") as lab:
        yield Operated(lab, folder)


def test_a_group_is_adopted_and_rolled_back(operated):
    assert "unmodelled" not in operated.data
    better, journal = operated.with_a_group(), operated.folder / "journal"
    nornir = open_inventory(operated.lab.inventory)

    refused = push(better, nornir, journal=journal, hold=0)
    assert refused.status() == 1
    assert "--adopt" in str(refused.findings)
    assert operated.files() == operated.original

    # pe2 has no other session, so it is without routes while this one restarts.
    done = push(better, nornir, journal=journal, hold=0, adopt=True, accept_loss=["pe2"])
    assert done.status() == 0, done.findings
    wait_until(lambda: operated.held() == operated.near)
    assert operated.restarted() == ["pe2"]
    assert "s3cret" not in "".join(each.read_text() for each in journal.glob("*.json"))
    assert drift(better, nornir).status() == 0

    undone = rollback(nornir, journal=journal)
    assert undone.status() == 0, undone.findings
    assert "econfigur" in operated.lab.ask("rr", "configure")
    wait_until(lambda: operated.held() == operated.far)
    assert (operated.files(), operated.restarted()) == (operated.original, ["pe2", "pe2"])


def test_the_revert_timer_leaves_every_file_as_it_was(operated):
    device = local_driver(operated.home).device
    target = deployment_of(operated.with_a_group()).targets["rr"]
    revision = revise(PLATFORM, device.running(), target)
    device.load(revision.old, revision.new)
    device.commit(300)
    assert PLATFORM.parse(local_driver(operated.home).device.running()) == revision.new
    assert operated.files() == operated.original
    device.revert()
    assert PLATFORM.parse(device.running()) == revision.old
    device.load(revision.old, revision.new)
    device.commit(1)
    wait_until(lambda: not device.pending())
    assert PLATFORM.parse(device.running()) == revision.old
    wait_until(lambda: operated.held() == operated.far)
