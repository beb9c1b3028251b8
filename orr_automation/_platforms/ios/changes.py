"""The commands that turn one config into another."""

import re

from orr_automation._platforms.common.flat_commands import Commands
from orr_automation._platforms.ios import syntax

_VALUED = re.compile(
    r"remote-as|description|update-source|weight|cluster-id|bgp (router|cluster)-id"
    r"|maximum-paths( ibgp| eibgp)?|peer-group|inherit peer-session|additional-paths"
)
commands = Commands(
    syntax.instance,
    _VALUED,
    overwritten=(
        *("remote-as", "description", "update-source", "weight", "route-map", "bgp router-id"),
        *("bgp cluster-id", "maximum-paths", "additional-paths"),
    ),
).between
