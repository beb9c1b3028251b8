"""Read configs and IGP databases from every router of an inventory."""

from nornir.core import Nornir

from orr_automation._analysis.importing import Source
from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.platforms import platform_names
from orr_automation._model.progress import Progress
from orr_automation._platforms.interface import Device
from orr_automation._tasks.fleet import Fleet, Outcome

Found = tuple[Source, tuple[LinkStateDatabase, ...]]


def discover(nornir: Nornir, progress: Progress) -> tuple[Outcome[Found], list[str]]:
    """What was read, and the hosts whose platform orr does not have."""
    hosts = nornir.inventory.hosts.items()
    named = {str(name): (host.platform or "").removesuffix("_netconf") for name, host in hosts}
    platforms = {name: each for name, each in named.items() if each in platform_names()}
    with Fleet(nornir, platforms, progress) as fleet:

        def read(router: str, device: Device) -> Found:
            running = fleet.platform(router).read_config(device.running())
            return Source(platforms[router], running), device.link_state()

        outcome = fleet.read("reading routers", platforms, read)
    return outcome, sorted(named.keys() - platforms.keys())
