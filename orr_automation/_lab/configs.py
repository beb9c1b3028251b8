"""A lab that runs BIRD and FRR configs as they are. Interfaces that share a subnet are joined."""

import re
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from ipaddress import ip_interface
from pathlib import Path
from typing import NamedTuple

from orr_automation._lab import records, wiring
from orr_automation._lab.daemons import DAEMONS
from orr_automation._lab.lab import QUIET
from orr_automation._lab.sandbox import PATIENCE, ROUTERS, Sandbox
from orr_automation._model.discovered import RunningConfig
from orr_automation._model.errors import InputError, Problem, UncheckedError
from orr_automation._model.progress import Progress
from orr_automation._model.values import FAMILIES
from orr_automation._model.wording import listing
from orr_automation._platforms.bird.files import INCLUDE
from orr_automation._platforms.templates import identifier

GIVE_UP = 45
"""Seconds without change after which a session is taken to stay down. OSPF may wait for 40."""


class Config(NamedTuple):
    platform: str
    text: str
    running: RunningConfig
    path: Path


def start(configs: Mapping[str, Config], directory: Path, progress: Progress) -> Sandbox:
    """It returns once the routers have settled, and leaves them running."""
    if problems := [Problem(why, str(c.path)) for c in configs.values() for why in _refusals(c)]:
        raise InputError(problems)
    for platform in {config.platform for config in configs.values()}:
        DAEMONS[platform].require()
    routers = {
        name: records.Started(config.platform, Path(ROUTERS, identifier(name)), _programs(config))
        for name, config in configs.items()
    }
    sandbox = Sandbox.start(directory)
    try:
        sandbox.script(_wiring(configs))
        for number, (name, (platform, folder, programs)) in enumerate(routers.items(), 1):
            DAEMONS[platform].write(directory / folder, configs[name].text)
            for command in DAEMONS[platform].start(folder, programs, directory):
                sandbox.spawn(command, f"r{number}", folder)
            progress("Starting routers", number, len(routers))
        down = _settle(routers, sandbox)
        notes = [f"Some sessions of {listing(down)} stay down."] if down else []
        records.write_routers(routers, sandbox, "as configured", notes)
    except BaseException:
        sandbox.stop()
        raise
    sandbox.detach()
    return sandbox


def _refusals(config: Config) -> Iterator[str]:
    if config.platform not in DAEMONS:
        yield f"the lab runs only BIRD and FRR configs, and this is {config.platform}"
        return
    if config.platform == "bird" and any(each[1] for each in INCLUDE.finditer(config.text)):
        yield "the lab runs only a BIRD config that includes no other file"
    for name, addresses in _ports(config).items():
        if not re.fullmatch(r"\w[\w.-]{0,14}", name, re.ASCII):
            yield f"{name!r} cannot be the name of a Linux interface"
        elif not addresses:
            example = f'; write it like: interface "{name}" 10.1.0.0/31'
            yield f"{name} has no subnet to join it by" + example * (config.platform == "bird")


def _ports(config: Config) -> dict[str, tuple[str, ...]]:
    """BIRD's reader names an interface by its whole pattern, which ends in the subnet."""
    found = (each for each in config.running.interfaces if each.addresses or each.igp)
    return {each.name.split()[0]: each.addresses for each in found if not each.loopback}


def _programs(config: Config) -> list[str]:
    if config.platform == "bird":
        return ["bird"]
    used = re.findall(r"(?m)^router (bgp|ospf6?|isis)\b", config.text)
    static = ["staticd"] if config.running.static_routes else []
    return ["zebra", *sorted({f"{protocol}d" for protocol in used}), *static]


def _wiring(configs: Mapping[str, Config]) -> str:
    """Each subnet is a bridge. FRR sets its own addresses, and BIRD takes free ones."""
    wires, bridges = wiring.Wires(), dict[str, str]()
    taken = defaultdict(set)
    for config in (each for each in configs.values() if each.platform == "frr"):
        for address in (ip_interface(a) for found in _ports(config).values() for a in found):
            taken[address.network].add(address.ip)
    for number, config in enumerate(configs.values(), 1):
        own = wires.commands[f"r{number}"]
        for name, addresses in _ports(config).items():
            given = ip_interface(addresses[0])
            if (subnet := str(given.network)) not in bridges:
                bridges[subnet] = f"lan{len(bridges)}"
                wires.commands[wiring.HUB].append(f"link add {bridges[subnet]} up type bridge")
            wires.attach(f"r{number}", name, bridges[subnet])
            if config.platform == "bird":
                known = [given.ip] if given.ip != given.network[0] else []
                hosts = known or given.network.hosts()
                host = next((each for each in hosts if each not in taken[given.network]), None)
                if host is None:
                    raise InputError(Problem(f"{subnet} has no address left", str(config.path)))
                taken[given.network].add(host)
                own.append(f"address add {host}/{given.network.prefixlen} dev {name}")
        looped = (each for each in config.running.interfaces if each.loopback)
        if config.platform == "bird":
            own += [f"address add {a} dev lo" for each in looped for a in each.addresses]
    six = any(":" in a for c in configs.values() for i in c.running.interfaces for a in i.addresses)
    return wires.script([family for family in FAMILIES if six or family == "ipv4"])


def _settle(routers: Mapping[str, records.Started], sandbox: Sandbox) -> list[str]:
    """Wait until no session and no IGP route changes. Returns the routers with a session down."""
    deadline, before, since = time.monotonic() + PATIENCE, None, 0.0
    while time.monotonic() < deadline:
        sessions = {n: DAEMONS[p].sessions(sandbox, f, ps) for n, (p, f, ps) in routers.items()}
        if dead := [name for name, found in sessions.items() if found is None]:
            raise UncheckedError(f"a daemon of {listing(dead)} has stopped")
        down = [n for n, found in sessions.items() if not all(s.established for s in found or ())]
        state = sessions, [DAEMONS[p].igp_routes(sandbox, f) for p, f, _ in routers.values()]
        if state != before:
            before, since = state, time.monotonic()
        elif time.monotonic() - since >= (GIVE_UP if down else QUIET["ospf"]):
            return down
        time.sleep(1)
    raise UncheckedError(f"the routers did not settle in {PATIENCE} s")
