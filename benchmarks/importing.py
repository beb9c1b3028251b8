"""`import` of reflectors with many neighbours. Ten times as many may take ten times as long."""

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


def _import(platform: str, clients: int, folder: Path) -> list[object]:
    """One reflector and all of its clients."""
    configs, links = folder / f"import-{clients}" / platform, folder / f"links-{clients}.csv"
    if not configs.exists():
        configs.mkdir(parents=True)
        (configs / "r0.conf").write_text(_config(platform, 0, range(1, clients + 1)))
        for number in range(1, clients + 1):
            (configs / f"r{number}.conf").write_text(_config(platform, number, range(1)))
        links.write_text(
            "a,b,metric\n" + "".join(f"r{n // 2},r{n + 1},10\n" for n in range(clients))
        )
    return [
        *ORR,
        "import",
        configs,
        "--topology",
        links,
        "--force",
        "--out",
        folder / "imported.yaml",
    ]


CASES = {
    f"import-{platform}-{clients}": Case(
        f"`import`, {title}, {clients:,} neighbours",
        partial(_import, platform, clients),
        times=(10, f"import-{platform}-2000") if clients > 2000 else None,
    )
    for platform, title in (("frr", "FRR"), ("eos", "EOS"))
    for clients in (2000, 20_000)
}
