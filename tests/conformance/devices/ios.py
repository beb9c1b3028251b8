from contextlib import contextmanager

from napalm import get_network_driver

from orr_automation._platforms.ios import PLATFORM
from tests.standins.ios import Ios
from tests.standins.ssh import PASSWORD, USERNAME


@contextmanager
def connected(stand_in, **given):
    server = stand_in.server
    known = {"alt_host_keys": True, "alt_key_file": str(server.known_hosts)}
    options = PLATFORM.driver_options(
        {"port": server.port, "system_host_keys": False, **known} | given
    )
    driver = get_network_driver(PLATFORM.driver)("127.0.0.1", USERNAME, PASSWORD, 20, options)
    PLATFORM.open(driver, options)
    try:
        yield PLATFORM.device(driver)
    finally:
        driver.device.paramiko_cleanup()


@contextmanager
def router(config, folder):
    with Ios(folder, config) as stand_in, connected(stand_in) as device:
        yield device
