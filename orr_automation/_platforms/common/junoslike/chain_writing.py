"""The policies of a router's sessions, written for the families that each carries."""

from collections.abc import Callable, Iterator, Mapping
from itertools import takewhile
from typing import Any

from orr_automation._model.policy import Policy
from orr_automation._model.speaker import Neighbor, Speaker
from orr_automation._model.values import FAMILIES, ROUTED, Family, rib_of
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.junoslike import chains
from orr_automation._platforms.common.junoslike.chains import ALWAYS_SELF, NOTHING, Direction
from orr_automation._platforms.common.junoslike.groups import (
    NEXT_HOP,
    NO_TRANSIT,
    PREFER,
    PREFIX,
    checksum,
)
from orr_automation._platforms.common.junoslike.policies import meaning
from orr_automation._platforms.common.junoslike.policy_writing import PolicyWriter
from orr_automation._platforms.common.junoslike.reading import Reader
from orr_automation._platforms.common.junoslike.sessions import Session
from orr_automation._platforms.common.tree import Tree


class ChainWriter:
    """`added` gathers what goes under `policy-options`."""

    def __init__(
        self,
        reader: Reader,
        wanted: Speaker,
        new_writer: Callable[[], PolicyWriter],
        rendered: Callable[[str], Tree],
    ) -> None:
        self._reader = reader
        self._policies = reader.policies
        self._wanted = wanted
        self._new_writer = new_writer
        self._rendered = rendered
        self.added = Tree()

    def define(self, name: str, policy: Policy) -> str:
        writer = self._new_writer()
        writer.policy(name, policy)
        self._add(writer.options)
        return name

    def copy_rendered(self, name: str) -> str:
        self._add(Tree({"policy-statement": Tree({name: self._rendered(name)})}))
        return name

    def revise(self, name: str, policy: Policy) -> None:
        """One of the intent's policies. What else the router's does, or serves, must stay."""
        writer, defined = self._new_writer(), self._policies.defined
        old = self._policies.read(name) if name in defined else None
        if old and meaning(old.policy) == meaning(policy):
            return
        node = writer.policy(name, policy, old)
        if old and old.skipped:
            raise NotWritableError(
                f"orr would lose what it does not model of {old.skipped[0].text}"
            )
        if not old or defined[name].has(*writer.mark):
            node.add(*writer.mark)
        node.update({w: n for w, n in defined.at(name).items() if w in ("description", "defaults")})
        if old and node != defined[name] and (user := self._other_user(name)):
            raise NotWritableError(f"{user} has the policy {name} too; give the new one a new name")
        self._add(writer.options)
        for copy in (each for each in [*defined] if chains.original_of(each) == name):
            self._copy(name, chains.family_of_copy(copy))

    def chain(
        self,
        session: Session,
        direction: Direction,
        ends: Mapping[Family, Neighbor],
        own: bool | None,
    ) -> tuple[list[str], bool]:
        """The session's new chain, and whether it must hold for VPN routes too.

        `own` says whether it is to carry the router's own routes; none leaves that as it is.
        """
        reader, now = self._reader, self._reader.names(session, direction)
        if set(now) - self._policies.defined.keys() - {self._wanted.import_filter}:
            raise NotWritableError(f"orr cannot edit the {direction} chain {' '.join(now)}")
        wanted = {f: self._for_family(session, direction, end, own) for f, end in ends.items()}
        shut = {family for family in ends if not reader.applies(session, direction, family)}
        opens = any(self._beyond_next_hop(wanted[f], direction, ends[f]) for f in shut)
        # While the chain does not hold for a family, only its lead says anything there.
        idle = set() if opens else shut
        for candidate in wanted.values():
            if all(
                self._lead(candidate, direction, ends[f]) == self._lead(names, direction, ends[f])
                if f in idle
                else candidate == names
                for f, names in wanted.items()
            ):
                return self._not_empty(candidate, session, direction), opens
        return self._not_empty(self._merged(wanted), session, direction), opens

    def _for_family(
        self, session: Session, direction: Direction, end: Neighbor, own: bool | None
    ) -> list[str]:
        reader = self._reader
        now = reader.chain(session, direction, end.family)
        given = getattr(end, f"{direction}_policy")
        rest = [*(now.policies if given is None else given)]
        originates = now.originates if own is None else own and direction == "export"
        originates &= rib_of(end.family) in FAMILIES or now.originates
        last = [chains.ORIGINATE] * (originates and chains.ORIGINATE not in rest)
        says = self._says(direction, end)
        for lead in self._leads(now.lead, direction, end, says):
            read = reader.split([*lead, *rest, *last], direction, end.role, end.family)
            if (read.says, [*read.policies]) == (says, rest):
                return [*lead, *rest, *last]
        return [*rest, *last]

    def _says(self, direction: Direction, end: Neighbor) -> dict[str, Any]:
        says: dict[str, Any] = {"preference": end.preference}
        if direction == "export":
            inside = end.role not in ("member", "route-server")
            by_policy = inside and end.next_hop != "unchanged"
            says = {"deny": end.deny, "next_hop": end.next_hop if by_policy else None}
        elif end.role == "route-server":
            says = {"gateways": self._wanted.view.gateways}
        return {key: value for key, value in says.items() if value}

    def _leads(
        self, old: str | None, direction: Direction, end: Neighbor, says: dict[str, Any]
    ) -> Iterator[list[str]]:
        """What may say it, the operator's own first. Each is defined only when it is asked for."""
        if (direction, end.role) == ("import", "member") and self._wanted.import_filter:
            yield [self._wanted.import_filter]
        if (direction, end.role) == ("export", "route-server"):
            yield [self.copy_rendered(NO_TRANSIT)]
        yield from [[old]] if old and says else []
        if "preference" in says:
            yield [self._by_content("RANK", chains.ranking(says["preference"]))]
        elif "deny" in says:
            yield [self._by_content("DENY", chains.denial(says["deny"]))]
        elif "gateways" in says:
            yield [self.copy_rendered(PREFER)]
        elif says.get("next_hop") == "self":
            yield [self.copy_rendered(NEXT_HOP)]
        elif says:
            yield [self.define(ALWAYS_SELF, chains.always_self())]
        yield []
        yield [self.define(NOTHING, Policy())]

    def _lead(self, names: list[str], direction: Direction, end: Neighbor) -> object:
        return self._reader.split(names, direction, end.role, end.family).says.get("next_hop")

    def _beyond_next_hop(self, names: list[str], direction: Direction, end: Neighbor) -> bool:
        read = self._reader.split(names, direction, end.role, end.family)
        return bool(read.policies or read.says.keys() - {"next_hop"})

    def _merged(self, wanted: Mapping[Family, list[str]]) -> list[str]:
        """A copy for each family of what the others lack, and then what they all end in."""
        tails = zip(*map(reversed, wanted.values()), strict=False)
        shared = [same[0] for same in takewhile(lambda each: len({*each}) == 1, tails)][::-1]
        copies = (
            self._copy(name, rib_of(family))
            for family, names in wanted.items()
            for name in names[: len(names) - len(shared)]
        )
        return [*dict.fromkeys(copies), *shared]

    def _copy(self, name: str, family: Family) -> str:
        copy = self._policies.restricted(self._policies.defined.at(name), family)
        if not copy and name != NOTHING and family not in ROUTED:
            raise NotWritableError(
                f"the policy {name} cannot be kept for the family {family} alone"
            )
        copy = copy or self._new_writer().assembled([], "next-policy")
        self._add(Tree({"policy-statement": Tree({chains.copy_name(name, family): copy})}))
        return chains.copy_name(name, family)

    def _not_empty(self, names: list[str], session: Session, direction: Direction) -> list[str]:
        return names or [self.define(NOTHING, Policy())] * (direction in session.inherits)

    def _by_content(self, kind: str, policy: Policy) -> str:
        return self.define(f"{PREFIX}{checksum(policy.model_dump())}-{kind}", policy)

    def _add(self, options: Tree) -> None:
        self._policies.define(options)
        for kind, definitions in options.items():
            self.added.add(kind).update(definitions)

    def _other_user(self, name: str) -> str | None:
        reader = self._reader
        callers = {n for n in self._policies.defined if name in self._policies.used([n])}
        for session in reader.external:
            if any(callers.intersection(reader.names(session, d)) for d in chains.DIRECTIONS):
                return f"neighbor {session.spelling}"
        for words in reader.config.statements():
            applies = words[-1] in callers and any(
                "port" in w or w == "policy" for w in words[-3:-1]
            )
            inside = words[0] in ("policy-options", "groups") or "bgp" in words[1:3]
            if applies and not inside:
                return " ".join(words[:-1])
        return None
