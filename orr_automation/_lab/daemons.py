"""How to start BIRD and FRR, and the little that the lab itself asks them."""

import json
import re
from pathlib import Path
from shlex import quote
from typing import NamedTuple, Protocol

from orr_automation._lab.base import INCLUDED
from orr_automation._lab.plan import LabPlan, Node
from orr_automation._lab.sandbox import INSIDE, Sandbox, require
from orr_automation._model.files import write_text


class PeerState(NamedTuple):
    address: str
    established: bool
    received: int


class Daemon(Protocol):
    """Folders are relative to the lab's directory."""

    def require(self) -> None: ...

    def write(self, folder: Path, config: str) -> None:
        """Put the base config in place, with whatever else a start needs."""

    def programs(self, plan: LabPlan, node: Node) -> list[str]:
        """The daemons that make up this router."""

    def start(
        self, folder: Path, programs: list[str], directory: Path, bmp: bool = False
    ) -> list[str]:
        """Shell commands, each of which returns once its daemon answers."""

    def options(self, sandbox: Sandbox, folder: Path) -> dict[str, str]:
        """The NAPALM driver's optional arguments."""

    def ask(self, folder: Path, *commands: str) -> list[str]:
        """The command line that asks it something, inside the lab."""

    def sessions(
        self, sandbox: Sandbox, folder: Path, programs: list[str]
    ) -> list[PeerState] | None:
        """None if one of the programs does not answer."""

    def igp_routes(self, sandbox: Sandbox, folder: Path) -> dict[str, int]:
        """The metric of each IGP route in use, by prefix."""


class Bird:
    def require(self) -> None:
        require("bird", "bird2")

    def write(self, folder: Path, config: str) -> None:
        write_text(folder / "bird.conf", config)
        (folder / INCLUDED).touch()

    def programs(self, plan: LabPlan, node: Node) -> list[str]:
        return ["bird"]

    def start(
        self, folder: Path, programs: list[str], directory: Path, bmp: bool = False
    ) -> list[str]:
        config = quote(str(directory / folder / "bird.conf"))
        return [f"bird -c {config} -s {INSIDE / folder}/bird.ctl"]

    def options(self, sandbox: Sandbox, folder: Path) -> dict[str, str]:
        socket, config = sandbox.short(folder) / "bird.ctl", sandbox.directory / folder / INCLUDED
        return {"socket": str(socket), "config": str(config)}

    def ask(self, folder: Path, *commands: str) -> list[str]:
        return ["birdc", "-s", f"{INSIDE / folder}/bird.ctl", *commands]

    def sessions(
        self, sandbox: Sandbox, folder: Path, programs: list[str]
    ) -> list[PeerState] | None:
        answer = sandbox.run(self.ask(folder, "show protocols all"))
        if answer.returncode:
            return None
        return [
            PeerState(found[2], found[1] == "Established", sum(map(int, imported)))
            for protocol in re.split(r"\n(?=\S)", answer.stdout)
            if (
                found := re.search(r"BGP state: +(\S+).*\n +Neighbor address: +([^\s%]+)", protocol)
            )
            for imported in [re.findall(r"Routes: +(\d+) imported", protocol)]
        ]

    def igp_routes(self, sandbox: Sandbox, folder: Path) -> dict[str, int]:
        # One at a time, since BIRD 3 has no master6 until something uses it.
        questions = (f"show route table master{n} where source != RTS_BGP all" for n in (4, 6))
        answers = "".join(sandbox.run(self.ask(folder, each)).stdout for each in questions)
        pattern = r"^(\S+/\d+) .*(?:\n\t.*)*?\n\t(?:igp_metric|OSPF\.metric1|ospf_metric1): (\d+)"
        return {prefix: int(metric) for prefix, metric in re.findall(pattern, answers, re.M)}


class Frr:
    def require(self) -> None:
        require("bgpd", "frr")

    def write(self, folder: Path, config: str) -> None:
        write_text(folder / "frr.conf", config)
        write_text(folder / "vtysh.conf", "service integrated-vtysh-config\n")

    def start(
        self, folder: Path, programs: list[str], directory: Path, bmp: bool = False
    ) -> list[str]:
        inside = INSIDE / folder
        common = (
            f"-d -u root -g root -P 0 --vty_socket {inside} -z {inside}/zserv.api --limit-fds 4096"
        )
        # FRR takes the name that IS-IS floods from the kernel, whatever its config says.
        host = folder.name.replace("_", "-")
        named = f"unshare --uts sh -c 'hostname -- {host}; exec \"$@\"' sh"
        return [
            *(
                f"{named} {name} {common} -f /dev/null -i {inside}/{name}.pid"
                f" --log file:{inside}/{name}.log --log-level warnings"
                + " -M bmp"
                * (name == "bgpd" and bmp)
                for name in programs
            ),
            " ".join([*self.ask(folder), "--boot"]),
        ]

    def programs(self, plan: LabPlan, node: Node) -> list[str]:
        names = ["zebra", "bgpd"] if node.speaker else ["zebra"]
        if plan.igp != "static" and not node.exchange:
            names += (f"{plan.igp}d", "staticd")
            if plan.igp == "ospf" and "ipv6" in plan.families:
                names.append("ospf6d")
        return names

    def options(self, sandbox: Sandbox, folder: Path) -> dict[str, str]:
        sockets, config = sandbox.short(folder), sandbox.directory / folder
        return {"vty_socket": str(sockets), "config_dir": str(config)}

    def ask(self, folder: Path, *commands: str) -> list[str]:
        where = ["--vty_socket", str(INSIDE / folder), "--config_dir", str(INSIDE / folder)]
        return ["vtysh", *where, *(word for command in commands for word in ("-c", command))]

    def sessions(
        self, sandbox: Sandbox, folder: Path, programs: list[str]
    ) -> list[PeerState] | None:
        bgp = ["show bgp summary json"] if "bgpd" in programs else []
        answer = sandbox.run(self.ask(folder, "show daemons", *bgp))
        answering, _, summary = answer.stdout.partition("\n")
        if answer.returncode or not set(programs) <= set(answering.split()):
            return None
        return [
            PeerState(address, peer["state"] == "Established", peer.get("pfxRcd", 0))
            for family in json.loads(summary.strip() or "{}").values()
            for address, peer in family.get("peers", {}).items()
        ]

    def igp_routes(self, sandbox: Sandbox, folder: Path) -> dict[str, int]:
        answer = sandbox.run(self.ask(folder, "show ip route json", "show ipv6 route json"))
        return {
            prefix: route["metric"]
            for table in re.split(r"(?<=\})\s*\n(?=\{)", answer.stdout)
            for prefix, routes in json.loads(table.strip() or "{}").items()
            for route in routes
            if route.get("selected") and route["protocol"] not in ("bgp", "connected", "local")
        }


DAEMONS: dict[str, Daemon] = {"bird": Bird(), "frr": Frr()}
