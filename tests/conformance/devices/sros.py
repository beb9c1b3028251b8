"""The stand-in for SR OS, behind the unmodified NAPALM driver."""

from contextlib import contextmanager

from orr_automation._platforms import platform_named
from tests.platforms.braced.examples import connected
from tests.standins.sros import StandIn


@contextmanager
def router(config, folder):
    platform = platform_named("sros")
    flat = platform.text(platform.parse(config))
    with StandIn(folder, flat) as stand_in, connected(stand_in) as device:
        yield device
