"""What a platform provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from orr_automation._model.igp import Igp
from orr_automation._model.snapshot import RouterState
from orr_automation._model.speaker import Neighbor, Speaker, View
from orr_automation._model.values import Family
from orr_automation._platforms.capabilities import Capabilities
from orr_automation._platforms.common.tree import Tree, Words

if TYPE_CHECKING:
    from napalm.base import NetworkDriver

    from orr_automation._model.discovered import LinkStateDatabase, RunningConfig

ReadFiles = Callable[[str], Mapping[str, str]]
EVERY_SESSION = "*"
RENDERED = frozenset(
    {
        *("role", "view", "send", "send_prefixes", "preference", "next_hop"),
        *("deny", "filter_first", "keeps_angles", "angle_community", "angles"),
        *("prefer_external", "import_filter", "confederation"),
    }
)
RESETTING = frozenset(
    {"session", "asn", "local_address", "role", "send", "receive", "router_id", "confederation"}
)


class Difference(NamedTuple):
    """One setting in which a running speaker is not the intent's."""

    setting: str
    """A field of `Neighbor` or `Speaker`, as in `send` or `decision.aigp`; or `session`."""
    was: Any
    wanted: Any
    """For a `session`, the two are the `Neighbor` or none. For `policies`, the `Policy`."""
    neighbor: Neighbor | None = None
    """The intent's end of the session, or the running one that is to go."""
    key: str | None = None
    """The family of a `multipath`, or the name of one of `policies`."""

    def __str__(self) -> str:
        end = self.neighbor
        where = f" toward {end.address} ({end.family})" if end else f" {self.key}" * bool(self.key)
        if self.setting == "session":
            return f"the session{where} is {'missing' if self.wanted else 'not in the intent'}"
        if self.setting in ("policies", "originates", "vrfs", "angles", "preference"):
            return f"{self.setting}{where}: not as in the intent"
        if (was := _spelt(self.was)) == (wanted := _spelt(self.wanted)):
            return f"{self.setting}{where}: its ranking is not as in the intent"
        return f"{self.setting}{where} is {was}, not {wanted}"


def _spelt(value: object) -> str:
    if isinstance(value, View):
        details = (*value.roots, *value.gateways, *(() if value.angle is None else [value.angle]))
        return " ".join(
            map(str, (value.by, *details, *["without fallback"] * (not value.fallback)))
        )
    if isinstance(value, tuple):
        return f"[{', '.join(map(str, value))}]"
    return (
        "not set"
        if value is None
        else str(value).lower()
        if isinstance(value, bool)
        else str(value)
    )


@dataclass(frozen=True)
class Target:
    """All that is needed to render one router."""

    speaker: Speaker
    release: str
    capabilities: Capabilities
    igp: Igp
    interface: str | None = None
    is_root: bool = False
    """A reflector on the same platform roots a view at this router."""
    loopbacks6: Mapping[str, str] = field(default_factory=dict)
    """Every router's IPv6 loopback, by router ID."""
    names: Mapping[str, str] = field(default_factory=dict)
    """The intent's routers, by each of their addresses."""
    families: tuple[Family, ...] | None = None
    """As in the intent, like the next two."""
    complete: bool = False
    unpaired: tuple[str, ...] = ()
    loopbacks: frozenset[str] = frozenset()
    """Every router's IPv4 loopback."""
    has_policies: bool = False
    """Some router of the intent has a policy, so it matters which communities are sent."""

    @property
    def lets_communities_pass(self) -> bool:
        """An end may send them unasked, as version 1 had EOS do: nothing in the intent can tell."""
        return not (self.complete or self.has_policies)


class Device(Protocol):
    """One router behind an open NAPALM driver.

    A method that fails raises, and leaves no candidate loaded or locked.
    """

    @property
    def reverts_itself(self) -> bool:
        """Whether the router enforces `revert_in`. If not, `commit` refuses one."""

    def running(self) -> str:
        """The whole running config, for `read_config`. It may hold secrets: never store it."""

    def load(self, old: Tree, new: Tree) -> str:
        """Stage the candidate that turns `old`, as parsed from `running`, into `new`.

        Returns the router's own diff, if it gives one.
        """

    def as_released(self, owned: str) -> Tree:
        """The config once it holds this text of a version 1 journal, as that release made it."""

    def discard(self) -> None: ...

    def commit(self, revert_in: int | None) -> None:
        """Apply the candidate. Unless confirmed, the router undoes it after at least this long."""

    def pending(self) -> bool:
        """Whether a revert timer runs, whichever connection started it."""

    def confirm(self) -> None:
        """Keep the pending commit, across a restart too. Raises if it has been undone."""

    def revert(self) -> None:
        """Undo the pending commit now."""

    def state(self, prefixes: Sequence[str] | None, advertised: bool = False) -> RouterState:
        """Sessions, and all paths of these prefixes or of all. Odd output is `UncheckedError`."""

    def some_prefixes(self, size: int) -> Sequence[str]:
        """At least this many prefixes of each BGP table that has them, without reading it whole."""

    def link_state(self) -> "tuple[LinkStateDatabase, ...]":
        """Its IGP databases; none if it runs neither OSPF nor IS-IS."""


class Platform(ABC):
    """How one vendor spells things. Comparing, editing and undoing are in `common`."""

    title: str
    capabilities: Sequence[Capabilities]
    """One row for each release that changed something, oldest first."""
    default_release: str
    driver: str
    """What `napalm.get_network_driver` takes."""
    rendered: frozenset[str] = RENDERED
    """The settings that `render` spells out even at their defaults, so every intent asks them."""
    resetting: frozenset[str] = RESETTING
    """The settings whose change restarts a session, or for a router's own, all of them."""

    @abstractmethod
    def recognises(self, text: str) -> bool:
        """Whether this is a config of this platform and of no other, with or without BGP."""

    def with_includes(self, path: str, text: str, read: ReadFiles) -> str:
        """A saved config as `Device.running` gives it. `read` gives files by pattern."""
        return text

    @abstractmethod
    def parse(self, running: str) -> Tree:
        """The whole config, without what changes by itself. What is none is `UncheckedError`."""

    @abstractmethod
    def text(self, config: Tree) -> str:
        """What `parse` and `read_config` take back."""

    def ordered(self, path: Words) -> bool:
        """Whether the order of what is under this node has a meaning, as in a policy."""
        return False

    @abstractmethod
    def read_config(self, running: str) -> "RunningConfig":
        """Read a running or rendered config. Its own defaults are `None`, as in `Neighbor`."""

    @abstractmethod
    def read_link_state(self, output: str) -> "tuple[LinkStateDatabase, ...]":
        """Read saved OSPF or IS-IS database output; none if the text is something else."""

    def refusals(self, target: Target) -> Iterable[tuple[str, str]]:
        """Limits that `Capabilities` cannot state: what it cannot do, and the nearest it can."""
        return ()

    @abstractmethod
    def render(self, target: Target) -> str:
        """BGP config for a router that has none."""

    def asks(self, difference: Difference, config: Tree) -> bool:
        """Whether an intent that is silent on a setting wants it back at its default."""
        return difference.setting in self.rendered

    @abstractmethod
    def write(self, config: Tree, target: Target, differences: Sequence[Difference]) -> None:
        """Edit a config in place. It is read back, so what this leaves undone is refused.

        It is called without differences too, for what no speaker holds, as on a root. It must
        then change nothing that is already right, and so must a second call.
        """

    @abstractmethod
    def commands(self, old: Tree, new: Tree) -> list[str]:
        """What an operator would type to get from one config to the other."""

    def needs_adoption(self, old: Tree, new: Tree) -> bool:
        """Whether the edit rewrites a file of the operator's, which takes `--adopt`."""
        return False

    def resets(self, old: Tree, new: Tree, differences: Sequence[Difference]) -> set[str]:
        """The neighbours whose sessions restart; `EVERY_SESSION` for all, eBGP ones included."""
        return {
            each.neighbor.address if each.neighbor else EVERY_SESSION
            for each in differences
            if each.setting in self.resetting
            if each.setting != "send" or "best" in (each.was, each.wanted)
        }

    @abstractmethod
    def driver_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """NAPALM's `optional_args`: the inventory's over safe defaults, host key checks first."""

    def open(self, driver: "NetworkDriver", options: Mapping[str, Any]) -> None:
        """Connect a new driver, guarding against its faults. `options` is from `driver_options`."""
        driver.open()

    @abstractmethod
    def device(self, driver: "NetworkDriver") -> Device: ...
