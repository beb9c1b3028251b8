"""What a package needs to add a platform through the entry point `orr.platforms`.

Subclass `Platform`, and name an instance of it in the entry point. docs/architecture.md has the
steps.
"""

from orr_automation._model.discovered import (
    IgpInterface,
    IgpNode,
    IgpProcess,
    Interface,
    LinkStateDatabase,
    RunningConfig,
    Unread,
)
from orr_automation._model.errors import UncheckedError
from orr_automation._model.policy import Policy
from orr_automation._model.snapshot import HeldPath, RouterState, SessionState
from orr_automation._model.speaker import Behaviour, Neighbor, Speaker, View
from orr_automation._platforms.capabilities import Capabilities
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import Device, Difference, Platform, Target

__all__ = [
    "Behaviour",
    "Capabilities",
    "Device",
    "Difference",
    "HeldPath",
    "IgpInterface",
    "IgpNode",
    "IgpProcess",
    "Interface",
    "LinkStateDatabase",
    "Neighbor",
    "NotWritableError",
    "Platform",
    "Policy",
    "RouterState",
    "RunningConfig",
    "SessionState",
    "Speaker",
    "Target",
    "Tree",
    "UncheckedError",
    "Unread",
    "View",
]
