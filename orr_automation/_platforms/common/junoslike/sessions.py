"""One neighbour's config, with what it inherits."""

from dataclasses import dataclass
from functools import cached_property
from ipaddress import ip_network
from typing import NamedTuple

from orr_automation._model.values import Family
from orr_automation._platforms.common.addresses import canonical
from orr_automation._platforms.common.tree import Tree


@dataclass(frozen=True, eq=False)
class Session:
    """A keyword at one level replaces all that the levels above have under it."""

    spelling: str
    """Its address as config has it, or a listen range."""
    group_name: str
    neighbor: Tree
    inherits: Tree
    """From its group and the instance."""

    @property
    def listens(self) -> bool:
        return "/" in self.spelling

    @cached_property
    def address(self) -> str:
        return str(ip_network(self.spelling, False)) if self.listens else canonical(self.spelling)

    @cached_property
    def settings(self) -> Tree:
        return Tree(self.inherits | self.neighbor)


class Note(NamedTuple):
    """A statement of a session that is not modelled."""

    text: str
    families: tuple[Family, ...] = ()
    """The default is all that the session carries."""
    outbound: bool = False
    prefixes: tuple[str, ...] = ()
    originates: bool = False
