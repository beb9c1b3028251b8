"""Run a random network in namespaces, and ask the daemons what they hold. orr has no part in it."""

import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.operators import bird, frr
from tests.support import unavailable

FRR = Path("/usr/lib/frr")


def run(*words, **options):
    return subprocess.run(
        list(map(str, words)), check=True, capture_output=True, text=True, **options
    ).stdout


@contextmanager
def running(routers):
    if os.geteuid() or not (shutil.which("bird") and shutil.which("ip") and FRR.is_dir()):
        unavailable("it needs root, iproute2, BIRD and FRR")
    network = Network(routers, Path(tempfile.mkdtemp(prefix="orr-")))
    try:
        network.start()
        yield network
    finally:
        network.stop()


class Network:
    def __init__(self, routers, folder):
        self.routers, self.folder = routers, folder
        self.upstreams = {each.name: (each, r) for r in routers.values() for each in r.upstreams}
        self.spaces = {name: f"{folder.name}-{name}" for name in (*routers, *self.upstreams)}

    def start(self):
        self.folder.chmod(0o755)
        run("ip", "-batch", "-", input="".join(f"netns add {s}\n" for s in self.spaces.values()))
        for space in self.spaces.values():
            settings = "net.ipv6.conf.all.forwarding=1", "net.ipv6.conf.default.accept_dad=0"
            run("ip", "netns", "exec", space, "sysctl", "net.ipv4.ip_forward=1", *settings)
        pairs = [(a, b) for a, router in self.routers.items() for b in router.links if a < b]
        pairs += [(router.name, name) for name, (_, router) in self.upstreams.items()]
        veth = "link add to-{1} netns {2} type veth peer name to-{0} netns {3}\n"
        wires = (veth.format(a, b, self.spaces[a], self.spaces[b]) for a, b in pairs)
        run("ip", "-batch", "-", input="".join(wires))
        for name, (upstream, router) in self.upstreams.items():
            addresses = [f"{upstream.address}/30", f"{upstream.address6}/64"]
            self._up(name, {f"to-{router.name}": addresses})
            self._bird(name, bird.upstream_config(upstream, router.ipv6))
        for name, router in self.routers.items():
            addresses = {
                "lo": [f"{router.loopback}/32", *[f"{router.loopback6}/128"] * router.ipv6]
            }
            addresses |= {f"to-{other}": [f"{link[0]}/30"] for other, link in router.links.items()}
            for each in router.upstreams:
                addresses[f"to-{each.name}"] = [f"{each.local}/30", f"{each.local6}/64"]
            if router.platform == "bird":
                self._up(name, addresses)
                self._bird(name, bird.config(router))
            else:
                self._up(name, dict.fromkeys(addresses, ()))
                self._frr(router)
        hosts = {name: self._host(router) for name, router in self.routers.items()}
        (self.folder / "hosts.yaml").write_text(json.dumps(hosts))

    def stop(self):
        for space in self.spaces.values():
            with suppress(subprocess.CalledProcessError):
                for pid in run("ip", "netns", "pids", space).split():
                    with suppress(ProcessLookupError):
                        os.kill(int(pid), signal.SIGKILL)
                run("ip", "netns", "del", space)
        shutil.rmtree(self.folder, ignore_errors=True)

    def settle(self, quiet=7, limit=150):
        """Until every session is up, and then nothing moves for longer than OSPF holds an LSA."""
        end, since, last = time.monotonic() + limit, 0, None
        while time.monotonic() < end:
            now = all(map(self._is_up, self.routers.values())) and self.held()
            if not now or now != last:
                last, since = now, time.monotonic()
            elif time.monotonic() - since > quiet:
                return now
            time.sleep(2)
        return None

    def held(self):
        """By router and prefix: the router ID where its best path entered, and its next hop."""
        ask = {"frr": self._frr_table, "bird": self._bird_table}
        return {name: ask[router.platform](router) for name, router in self.routers.items()}

    def vpn_next_hops(self, router):
        """By distinguisher and prefix, the next hop of its best path; none for its own route."""
        if router.platform == "frr":
            shown = json.loads(self._vtysh(router, "-c", "show bgp ipv4 vpn json"))
            return {
                (rd, prefix): path["nexthops"][0]["ip"] if path["peerId"] != "(unspec)" else None
                for rd, table in shown["routes"]["routeDistinguishers"].items()
                for prefix, paths in table.items()
                for path in paths
                if path.get("bestpath")
            }
        shown = self._birdc(router, "show route table sites primary all")
        routes = re.findall(r"^(\d+:\d+) (\S+) (.*(?:\n\t.*)*)", shown, re.M)
        hops = (
            (rd, prefix, re.search(r"BGP.next_hop: (\S+)", text)) for rd, prefix, text in routes
        )
        return {(rd, prefix): found and found[1] for rd, prefix, found in hops}

    def _up(self, name, addresses):
        lines = [f"link set {interface} up\n" for interface in ("lo", *addresses)]
        lines += [f"address add {a} dev {at}\n" for at, found in addresses.items() for a in found]
        run("ip", "-n", self.spaces[name], "-batch", "-", input="".join(lines))
        (self.folder / name).mkdir()

    def _daemon(self, name, *words):
        command = ["ip", "netns", "exec", self.spaces[name], *map(str, words)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def _bird(self, name, config):
        home = self.folder / name
        (home / "bird.conf").write_text(config)
        run("bird", "-p", "-c", home / "bird.conf")
        self._daemon(name, "bird", "-c", home / "bird.conf", "-s", home / "bird.ctl")

    def _frr(self, router):
        home = self.folder / router.name
        (home / "frr.conf").write_text("bgp route-map delay-timer 1\n" + frr.config(router))
        (home / "vtysh.conf").write_text(
            f"service integrated-vtysh-config\nhostname {router.name}\n"
        )
        run("chown", "-R", "frr:frr", home)
        for daemon in ("zebra", "ospfd", "bgpd", *["ospf6d"] * router.ipv6):
            sockets = "--vty_socket", home, "-z", home / "zserv.api", "-i", home / f"{daemon}.pid"
            self._daemon(router.name, FRR / daemon, "-d", "-P", 0, "-f", "/dev/null", *sockets)
        self._vtysh(router, "-b")

    def _host(self, router):
        home = self.folder / router.name
        options = {"vty_socket": str(home), "config_dir": str(home)}
        if router.platform == "bird":
            options = {"socket": str(home / "bird.ctl"), "config": str(home / "orr.conf")}
        extras = {"napalm": {"extras": {"optional_args": options}}}
        return {"platform": router.platform, "connection_options": extras}

    def _vtysh(self, router, *words):
        home = self.folder / router.name
        return run("vtysh", "--vty_socket", home, "--config_dir", home, *words)

    def _birdc(self, router, command):
        return run("birdc", "-s", self.folder / router.name / "bird.ctl", command)

    def _is_up(self, router):
        due = len(router.ends) + len(router.upstreams) * (1 + router.ipv6)
        if router.platform == "bird":
            return self._birdc(router, "show protocols").count("Established") == due
        return self._vtysh(router, "-c", "show bgp neighbors").count("state = Established") == due

    def _frr_table(self, router):
        families = ("ipv4", "ipv6")[: 1 + router.ipv6]
        shown = self._vtysh(router, *(f"-cshow bgp {family} unicast" for family in families))
        prefixes = sorted(set(re.findall(r"[0-9a-f.:]+/\d+", shown)))
        asked = (f"-cshow bgp ipv{6 if ':' in p else 4} unicast {p} json" for p in prefixes)
        text = self._vtysh(router, *asked) if prefixes else ""
        table = {}
        for entry in json.loads("[" + re.sub(r"\}\s*\n\{", "},{", text) + "]"):
            for path in (p for p in entry.get("paths", ()) if p.get("bestpath", {}).get("overall")):
                peer = path["peer"]
                inside = peer.get("type") == "internal"
                entered = path.get("originatorId", peer["routerId"]) if inside else router.router_id
                table[entry["prefix"]] = entered, path["nexthops"][0]["ip"]
        return table

    def _bird_table(self, router):
        ids = {end.address: self.routers[end.other].router_id for end in router.ends}
        shown = self._birdc(router, "show route primary all where source ~ [RTS_BGP, RTS_STATIC]")
        table = {}
        for prefix, text in re.findall(r"^([0-9a-f.:]+/\d+)(.*(?:\n\t.*)*)", shown, re.M):
            if text.split()[0] == "unreachable":
                continue
            sender = re.search(r" from ([0-9a-f.:]+)\]|via (\S+)", text)
            originator = re.search(r"originator_id: (\S+)", text)
            next_hop = re.search(r"BGP.next_hop: (\S+)", text)
            neighbor = ids.get(sender and (sender[1] or sender[2]), router.router_id)
            table[prefix] = (
                originator[1] if originator else neighbor,
                next_hop[1] if next_hop else "0.0.0.0",
            )
        return table
