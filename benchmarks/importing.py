"""`import` of reflectors with many neighbours. It is linear if the time for each neighbour
grows no more than 1.6 times from 2,000 to 20,000, which leaves room for noise.
"""

from functools import partial
from pathlib import Path

from benchmarks.case import ORR, Case
from benchmarks.workloads import loopback

_HEADS = {
    "frr": "frr version 8.4.4\nhostname {name}\ninterface lo\n ip address {address}/32\n",
    "eos": "hostname {name}\ninterface Loopback0\n ip address {address}/32\n",
}
_ROUTER_ID = {"frr": "bgp router-id", "eos": "router-id"}
_SOURCE = {"frr": "lo", "eos": "Loopback0"}
_JUNOS = """set system host-name r0
set routing-options router-id 10.0.0.1
set routing-options autonomous-system 64500
set protocols bgp group clients type internal
set protocols bgp group clients local-address 10.0.0.1
set protocols bgp group clients cluster 10.0.0.1
"""


def _config(platform: str, number: int, neighbors: range) -> str:
    lines = ["router bgp 64500", f" {_ROUTER_ID[platform]} {loopback(number)}"]
    for address in map(loopback, neighbors):
        lines.append(f" neighbor {address} remote-as 64500")
        lines.append(f" neighbor {address} update-source {_SOURCE[platform]}")
        lines.append(
            f" neighbor {address} {'next-hop-self' if number else 'route-reflector-client'}"
        )
    head = _HEADS[platform].format(name=f"r{number}", address=loopback(number))
    return head + "\n".join(lines) + "\n"


def _import(folder: Path, *words: object) -> list[object]:
    return [*ORR, "import", *words, "--force", "--out", folder / "imported.yaml"]


def _reflector(platform: str, clients: int, folder: Path) -> list[object]:
    file, neighbors = folder / f"{platform}-{clients}.conf", range(1, clients + 1)
    if platform == "junos":
        lines = (f"set protocols bgp group clients neighbor {loopback(n)}\n" for n in neighbors)
        file.write_text(_JUNOS + "".join(lines))
    else:
        file.write_text(_config(platform, 0, neighbors))
    return _import(folder, file, "--platform", platform)


def _network(clients: int, folder: Path) -> list[object]:
    """One reflector and all of its clients."""
    configs, links = folder / f"network-{clients}", folder / f"links-{clients}.csv"
    configs.mkdir(exist_ok=True)
    (configs / "r0.conf").write_text(_config("frr", 0, range(1, clients + 1)))
    for number in range(1, clients + 1):
        (configs / f"r{number}.conf").write_text(_config("frr", number, range(1)))
    links.write_text("a,b,metric\n" + "".join(f"r{n // 2},r{n + 1},10\n" for n in range(clients)))
    return _import(folder, configs, "--topology", links)


CASES = {
    f"import-{name}-{clients}": Case(
        f"`import`, {title}, {clients:,} neighbours",
        partial(arguments, clients),
        times=(16, f"import-{name}-2000") if clients > 2000 else None,
    )
    for name, title, arguments in (
        ("frr", "an FRR reflector", partial(_reflector, "frr")),
        ("eos", "an EOS reflector", partial(_reflector, "eos")),
        ("junos", "a Junos reflector", partial(_reflector, "junos")),
        ("all", "an FRR reflector and each client's config", _network),
    )
    for clients in (2000, 20_000)
}
