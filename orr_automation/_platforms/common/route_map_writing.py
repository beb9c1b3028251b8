"""Give a session its policies.

Each name that orr makes holds a checksum, so a map that changes is built whole and then swapped in.
The operator's own is never rewritten, for eBGP may use it too.
"""

from collections import Counter
from collections.abc import Mapping

from orr_automation._model.policy import Policy, policies_used
from orr_automation._model.values import Family
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.route_map_compiler import compiled
from orr_automation._platforms.common.route_map_dialect import (
    MARK,
    Dialect,
    InexpressibleError,
)
from orr_automation._platforms.common.route_map_lists import LIST
from orr_automation._platforms.common.route_maps import ANY, ENTRY, FILTERS, RouteMaps
from orr_automation._platforms.common.tree import Tree


class PolicyWriter:
    """Adds route maps to a config. Call `prune` once they are attached."""

    def __init__(self, config: Tree, dialect: Dialect, policies: Mapping[str, Policy]) -> None:
        self.config, self.dialect, self.policies = config, dialect, policies
        self._running = RouteMaps(config, dialect)
        self._done: dict[tuple[tuple[str, ...], Family], dict[str, str]] = {}

    def attachments(self, chain: tuple[str, ...], family: Family) -> dict[str, str]:
        """What a session needs to run these: a name for `route-map` and for each of `FILTERS`."""
        if (chain, family) not in self._done:
            named, rest = {}, list(chain)
            while rest and (found := self._as_filter(rest[0], family)) and found[0] not in named:
                named[found[0]] = found[1]
                del rest[0]
            if rest:
                named["route-map"] = self.route_map(tuple(rest), family)
            self._done[chain, family] = named
        return self._done[chain, family]

    def route_map(self, chain: tuple[str, ...], family: Family) -> str:
        """The name of a route map that runs these; the operator's, if there is one."""
        if not chain:
            self.config.add(f"route-map {ANY} permit 1")
            return ANY
        running = self._running
        theirs = [name for name in chain if name in running.entries or self._is_empty(name)]
        for name in theirs:
            running.chain(name, family)
        if len(chain) == 1 and theirs and self._is_running(chain[0]):
            return chain[0]
        if left_out := running.problems(tuple(theirs), family):
            raise NotWritableError(f"a new route map would drop `{left_out[0].text}`")
        try:
            written = compiled(chain, self.policies, family, self.dialect)
        except InexpressibleError as error:
            raise NotWritableError(f"a route map cannot {error}: {', '.join(chain)}") from error
        name = next(found[1] for found in map(ENTRY.fullmatch, written) if found)
        read = RouteMaps(written, self.dialect)
        if problems := read.problems(read.chain(name, family), family):
            raise NotWritableError(f"{', '.join(chain)} cannot be a route map: {problems[0].text}")
        self.config.merge(written)
        return name

    def _is_empty(self, name: str) -> bool:
        """A map that a session names and nobody has defined is the operator's too."""
        mention = f" route-map {name} "
        return not self.policies[name].terms and any(mention in p[-1] for p in self.config.walk())

    def _as_filter(self, policy: str, family: Family) -> tuple[str, str] | None:
        keyword, _, name = policy.removeprefix("ipv6 ").partition(" ")
        is_one = (
            keyword in FILTERS and name and self._running.filter(keyword, name, family) == policy
        )
        return (keyword, name) if is_one and self._is_running(policy) else None

    def _is_running(self, name: str) -> bool:
        has, wanted = self._running.policies([name]), policies_used([name], self.policies)
        return _meanings(has) == _meanings(wanted)


def prune(config: Tree) -> None:
    """Remove those of orr's route maps and lists that nothing uses."""
    while True:
        owners = {line: name for line in config if (name := _defines(line)).startswith(MARK)}
        used = Counter(
            word
            for path in config.walk()
            if MARK in path[-1] and path[-1] not in owners
            for word in path[-1].split()
        )
        if not (unused := [line for line, name in owners.items() if not used[name]]):
            return
        for line in unused:
            del config[line]


def _defines(line: str) -> str:
    entry, listed = ENTRY.fullmatch(line), LIST.fullmatch(line)
    return entry[1] if entry else listed[4] if listed else ""


def _meanings(policies: Mapping[str, Policy]) -> object:
    return {
        name: ([term.model_copy(update={"name": None}) for term in policy.terms], policy.otherwise)
        for name, policy in policies.items()
    }
