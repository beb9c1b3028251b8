"""Open and close the session of NAPALM's `iosxr_netconf` driver.

Its own `open` asks ncclient for the IOS XR handler, which accepts every host key whatever
`hostkey_verify` says.
"""

import logging
from contextlib import suppress
from typing import Any

from ncclient import manager
from ncclient.devices.iosxr import IosxrDeviceHandler

from orr_automation._platforms.common.failures import attempt

_CLI = '<cli xmlns="http://cisco.com/ns/yang/Cisco-IOS-XR-cli-cfg"/>'


class _CheckingHandler(IosxrDeviceHandler):  # type: ignore[misc]
    def add_additional_ssh_connect_params(self, kwargs: dict[str, Any]) -> None:
        pass


def connect(driver: Any) -> None:
    # ncclient logs whole messages at INFO, passwords in config included.
    logging.getLogger("ncclient").setLevel(logging.WARNING)
    options = {key: value for key, value in driver.optional_args.items() if key != "cli_port"}
    with attempt("open a NETCONF session"):
        driver.device = manager.connect(
            host=driver.hostname,
            port=driver.port,
            username=driver.username or None,
            password=driver.password or None,
            key_filename=driver.key_file,
            timeout=driver.timeout,
            device_params={"handler": _CheckingHandler},
            **options,
        )
        driver.device.huge_tree = True


def running(driver: Any) -> str:
    """The driver's `get_config` stops at 10 MB: it parses the reply again, without `huge_tree`."""
    reply = driver.device.get_config(source="running", filter=("subtree", _CLI))
    return str(reply.data_ele.findtext("{*}cli") or "")


def disconnect(driver: Any) -> None:
    """The session's end frees its lock and candidate. `close` alone stops if unlock fails."""
    with suppress(Exception):
        driver.device.unlock()
    driver.locked = driver.pending_changes = False
    with suppress(Exception):
        driver.close()
