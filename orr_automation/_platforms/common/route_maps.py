"""Route maps and per-neighbour filters as policies, for FRR, EOS and IOS.

maps = RouteMaps(config, dialect)
chain = maps.attached(settings, "in", "ipv4")
maps.report(chain, unmodelled, "ipv4", address)
Speaker(..., policies=maps.policies(every_chain))
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple
from urllib.parse import unquote

from orr_automation._model.policy import (
    NEVER,
    Match,
    Policy,
    Term,
    policies_used,
    prefix_range,
)
from orr_automation._model.values import Family, family_of, ip_versions
from orr_automation._platforms.common.route_map_clauses import Clauses
from orr_automation._platforms.common.route_map_dialect import (
    MARK,
    POLICY_MARK,
    Dialect,
    ListKind,
)
from orr_automation._platforms.common.route_map_lists import both, negated
from orr_automation._platforms.common.settings import Settings, Unmodelled
from orr_automation._platforms.common.tree import Tree

ENTRY = re.compile(r"route-map (\S+)(?: (permit|deny))?(?: (\d{1,10}))?")
ANY = f"{MARK}ANY"
"""Permits everything, and so is read as no policy."""
FILTERS = ("distribute-list", "prefix-list", "filter-list")
_CONTINUE = re.compile(r"(?:continue|on-match (?:next|goto))(?: (\d{1,10}))?")
_LABEL = re.compile(r"description orr:(\S+)")
_DEEPEST = 100


class Entry(NamedTuple):
    number: int
    permit: bool
    lines: tuple[str, ...]


class Problem(NamedTuple):
    """What a policy leaves out, and the only prefixes that it can touch, if that is known."""

    text: str
    prefixes: tuple[str, ...] = ()


class RouteMaps:
    """Only what is asked for is read, so a policy that eBGP alone uses costs nothing."""

    def __init__(self, config: Tree, dialect: Dialect) -> None:
        self.config, self.dialect = config, dialect
        self.clauses = Clauses(config, dialect)
        self.entries: dict[str, list[Entry]] = {}
        for line, inner in config.items():
            if found := ENTRY.fullmatch(line):
                entry = Entry(int(found[3] or 10), found[2] != "deny", tuple(inner))
                self.entries.setdefault(found[1], []).append(entry)
        for entries in self.entries.values():
            entries.sort()
        self.defined: dict[str, Policy] = {}
        self._problems: dict[str, list[Problem]] = defaultdict(list)
        self._open: list[str] = []
        self._by_family: dict[str, dict[Family, Policy]] = defaultdict(dict)
        self.chain = cache(self._chain)
        self.problems = cache(self._all_problems)

    def attached(self, settings: Settings, direction: str, family: Family) -> tuple[str, ...]:
        """The policies of one session in one direction: its filters, then its route map."""
        name = settings.value(rf"route-map (\S+) {direction}")
        return self.filters(settings, direction, family) + self.chain(name, family)

    def filters(self, settings: Settings, direction: str, family: Family) -> tuple[str, ...]:
        named = ((word, settings.value(rf"{word} (\S+) {direction}")) for word in FILTERS)
        return tuple(self.filter(word, name, family) for word, name in named if name)

    def filter(self, keyword: str, name: str, family: Family) -> str:
        """The name of the policy that a neighbour's `prefix-list NAME` or the like is."""
        six = ip_versions(family) == ("ipv6",) and keyword != "filter-list"
        kinds: dict[str, ListKind] = {
            "distribute-list": "ipv6 access-list" if six else "access-list",
            "prefix-list": "ipv6 prefix-list" if six else "ip prefix-list",
            "filter-list": "as-path access-list",
        }
        if (policy := f"{'ipv6 ' * six}{keyword} {name}"[:255]) not in self.defined:
            try:
                refused = negated(self.clauses.lists.match(kinds[keyword], name))
                self.defined[policy] = Policy(terms=(Term(match=refused, then="reject"),))
            except ValueError as error:
                self.defined[policy] = Policy()
                self._problems[policy].append(Problem(f"{policy}: {_reason(error)}"))
        return policy

    def policies(self, names: Iterable[str]) -> dict[str, Policy]:
        """For `Speaker.policies`."""
        return policies_used(names, self.defined)

    def report(
        self,
        chain: Iterable[str],
        unmodelled: Unmodelled,
        family: Family,
        neighbor: str | None = None,
        *,
        outbound: bool = False,
    ) -> None:
        for text, prefixes in self.problems(tuple(chain), family):
            unmodelled.add(text, family, neighbor, outbound=outbound, prefixes=prefixes)

    def _all_problems(self, chain: tuple[str, ...], family: Family) -> list[Problem]:
        used = self.policies(chain)
        found = [problem for name in used for problem in self._problems.get(name, ())]
        for name, policy in () if self.dialect.other_version_fails else used.items():
            parts = (part for term in policy.terms for part in term.match.parts())
            versions = {family_of(part.prefixes[0]) for part in parts if part.prefixes}
            if name not in self._by_family and versions - set(ip_versions(family)):
                found.append(Problem(f"route-map {name} has a list of the other IP version"))
        return list(dict.fromkeys(found))

    def _chain(self, name: str | None, family: Family) -> tuple[str, ...]:
        """The policies that a route map is: itself, or for one of orr's, those that it holds."""
        if name is None or (name == ANY and [e[1:] for e in self.entries.get(ANY, ())] == _ALL):
            return ()
        entries = self.entries.get(name, [])
        parts = [(label, [*run]) for label, run in groupby(entries, key=_label)]
        labels = [label for label, _ in parts[:-1] if label]
        intact = labels and len(labels) == len(parts) - 1 and parts[-1][1][0][1:] == _ALL[0]
        if not (name.startswith(POLICY_MARK) and intact):
            return (self._named(name),)
        for label, (_, own), (_, following) in zip(labels, parts, parts[1:], strict=False):
            variants = self._by_family[label]
            variants.setdefault(family, self._policy(label, name, own, end=following[0].number))
            self.defined[label] = _for_families(variants)
        return tuple(labels)

    def _named(self, name: str) -> str:
        policy = name[:200]
        if policy in self._open or len(self._open) > _DEEPEST:
            raise ValueError(f"route-map {name} calls itself, or is nested too deeply")
        if policy in self.defined:
            return policy
        if name in self.entries:
            self._open.append(policy)
            self.defined[policy] = self._policy(policy, name, self.entries[name])
            self._open.pop()
            return policy
        permits = self.dialect.undefined_map
        self.defined[policy] = Policy(otherwise="reject" if permits is False else "accept")
        if permits is None:
            self._problems[policy].append(Problem(f"route-map {name} is not defined"))
        return policy

    def _policy(
        self, policy: str, name: str, entries: Sequence[Entry], end: int | None = None
    ) -> Policy:
        """`end` is where the next policy starts, in a route map that holds several."""
        numbers = [entry.number for entry in entries]
        has_implicit_deny = not end and any(_lines(entries[-1], "match "))
        lenient = self.dialect.continuing_permits and has_implicit_deny
        terms: dict[int, Term] = {}
        jumps: set[int] = set()
        for place, entry in enumerate(entries):
            term = self._term(policy, name, entry)
            onward = next(filter(None, map(_CONTINUE.fullmatch, entry.lines)), None)
            if term and onward and entry.permit:
                least = max(int(onward[1] or 0), entry.number + 1)
                target = next((number for number in numbers if number >= least), None)
                if target is None:
                    term = term.model_copy(update={"then": "next-policy" if end else "accept"})
                elif target == numbers[place + 1] and not lenient:
                    term = term.model_copy(update={"then": "next-term"})
                elif term.call:
                    self._problems[policy].append(Problem(f"{_heading(name, entry)}: {onward[0]}"))
                else:
                    jumps.add(target)
                    term = term.model_copy(update={"call": f"{name[:200]} from {target}"})
                if target and self._is_stale(term, entries[numbers.index(target) :]):
                    text = f"{_heading(name, entry)}: later entries match on what it sets"
                    self._problems[policy].append(Problem(text))
            if term and term.match != NEVER:
                terms[entry.number] = term
        for target in jumps:
            rest = tuple(term for number, term in terms.items() if number >= target)
            last = "accept" if end or lenient else "reject"
            self.defined[f"{name[:200]} from {target}"] = Policy(terms=rest, otherwise=last)
        return Policy(terms=tuple(terms.values()), otherwise="next-policy" if end else "reject")

    def _term(self, policy: str, name: str, entry: Entry) -> Term | None:
        matches, sets, call, unknown = [], [], None, []
        for line in entry.lines:
            try:
                if re.fullmatch(self.dialect.harmless, line) or _CONTINUE.fullmatch(line):
                    continue
                if found := re.fullmatch(r"sub-route-map (invert-result )?(\S+)", line):
                    called = Match(policy=self._named(found[2]))
                    matches.append(negated(called) if found[1] else called)
                elif found := re.fullmatch(r"call (\S+)", line):
                    called_exists = entry.permit and found[1] in self.entries
                    call = self._named(found[1]) if called_exists else None
                elif not line.startswith("set "):
                    matches.append(self.clauses.match(line))
                elif entry.permit:
                    sets.append(self.clauses.rewrite(line))
            except ValueError as error:
                unknown.append(f"{line} ({reason})" if (reason := _reason(error)) else line)
        match = both(matches)
        rewrite = self.clauses.together(sets)
        if rewrite is None:
            unknown.append("it deletes a community that it adds")
        if unknown or rewrite is None:
            text = f"{_heading(name, entry)}: {'; '.join(unknown)}"
            self._problems[policy] += [Problem(text, exact_prefixes(match))] * (match != NEVER)
            return None
        then = "accept" if entry.permit else "reject"
        return Term(name=str(entry.number), match=match, set=rewrite, call=call, then=then)

    def _is_stale(self, term: Term, later: Sequence[Entry]) -> bool:
        changed = {
            "local-preference": term.set.local_pref is not None,
            "metric": term.set.med is not None,
            "community": bool(term.set.add_communities or term.set.remove_communities),
        }
        matched = " ".join(line for entry in later for line in _lines(entry, "match "))
        return not self.dialect.matches_see_changes and any(
            is_set and word in matched for word, is_set in changed.items()
        )


_ALL = [(True, ())]


def exact_prefixes(match: Match) -> tuple[str, ...]:
    """The only prefixes that can match, where a list names each one."""
    permitted = [each for each in map(prefix_range, match.prefixes) if each.permit]
    exact = all(each.longest == each.network.prefixlen for each in permitted)
    return tuple(str(each.network) for each in permitted) if exact else ()


def _for_families(variants: dict[Family, Policy]) -> Policy:
    """orr writes a policy once for each family."""
    first, *others = variants.values()
    if all(other == first for other in others):
        return first
    terms = (
        term.model_copy(update={"match": both((Match(families=(family,)), term.match))})
        for family, policy in sorted(variants.items())
        for term in policy.terms
    )
    return Policy(terms=tuple(terms))


def _label(entry: Entry) -> str | None:
    found = next(filter(None, map(_LABEL.fullmatch, entry.lines)), None)
    return found and unquote(found[1])


def _lines(entry: Entry, start: str) -> Iterator[str]:
    return (line for line in entry.lines if line.startswith((start, "sub-route-map ")))


def _heading(name: str, entry: Entry) -> str:
    return f"route-map {name} {'permit' if entry.permit else 'deny'} {entry.number}"


def _reason(error: ValueError) -> str:
    return "" if "\n" in str(error) else str(error)
