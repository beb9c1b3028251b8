"""A config's policies in the model's terms, with an account of what that leaves out."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from ipaddress import IPv4Network, IPv6Network
from typing import Any, Literal, NamedTuple, get_args

from orr_automation._model.communities import matcher
from orr_automation._model.policy import (
    ALWAYS,
    NEVER,
    Match,
    Policy,
    PrefixRange,
    Rewrite,
    Term,
    prefix_range,
)
from orr_automation._model.values import Family, Source, rib_of
from orr_automation._platforms.common.braced import line
from orr_automation._platforms.common.tree import Tree, Words

Then = Literal["accept", "reject", "next-term", "next-policy"]
BGP_SOURCES: tuple[Source, ...] = ("ebgp", "ibgp")
EVERY_COMMUNITY = ("*", "target:*:*")
# A match that one term cannot spell is a subroutine, whose name says how to read it back.
LIST, ANY_OF, NONE_OF = "ORR-LIST-", "ORR-ANY-OF-", "ORR-NONE-OF-"


class Skipped(NamedTuple):
    """A term that is left out of its policy."""

    text: str
    match: Match
    """As far as it is understood."""
    then: Then
    neighbors: tuple[str, ...] = ()
    """If it asks only from which neighbour a route is, and sets nothing."""

    @property
    def prefixes(self) -> tuple[str, ...]:
        ranges = map(prefix_range, self.match.prefixes)
        return tuple(dict.fromkeys(str(each.network) for each in ranges if each.permit))

    @property
    def originates(self) -> bool:
        return self.then == "accept" and may_be_local(self.match)


@dataclass
class Read:
    policy: Policy = field(default_factory=Policy)
    skipped: list[Skipped] = field(default_factory=list)
    spellings: dict[Term, Tree] = field(default_factory=dict)
    """The config of each term."""


@dataclass
class Draft:
    """A term while its statements are read."""

    match: Match = ALWAYS
    then: Then = "next-term"
    sets: dict[str, Any] = field(default_factory=dict)
    removed: list[str] = field(default_factory=list)
    added: list[str] = field(default_factory=list)
    unknown: list[Words] = field(default_factory=list)
    neighbors: tuple[str, ...] = ()
    other_sources: list[str] = field(default_factory=list)
    """Protocols that it matches, and that the model lacks."""

    def require(self, match: Match) -> None:
        self.match = both(self.match, match)

    def require_sources(self, sources: Iterable[Source]) -> None:
        listed = tuple(filter({*sources}.__contains__, get_args(Source)))
        self.require(Match(protocols=listed) if listed else NEVER)

    def remove(self, patterns: Sequence[str]) -> None:
        """The model removes before it adds, and config goes in order."""
        self.added = [c for c in self.added if not any(matcher(p)(c) for p in patterns)]
        self.removed += patterns

    def rewrite(self) -> Rewrite:
        removed = [*dict.fromkeys(self.removed)]
        if {"*:*", "*:*:*"} <= set(removed):
            removed = ["*", *(each for each in removed if each not in ("*:*", "*:*:*"))]
        added = tuple(dict.fromkeys(self.added))
        return Rewrite(remove_communities=tuple(removed), add_communities=added, **self.sets)


class Policies(ABC):
    """A subclass raises `ValueError` or `LookupError` at a statement that it cannot model."""

    def __init__(self, config: Tree, carried: Collection[Family]) -> None:
        self.config = config
        self.options = Tree({k: Tree(named) for k, named in config.at("policy-options").items()})
        self.defined = self.options.add("policy-statement")
        self.carried = carried
        """The families of the router's sessions."""
        self._read: dict[str, Read] = {}
        self._open: set[str] = set()

    @abstractmethod
    def terms(self, policy: Tree) -> Iterator[tuple[str | None, Tree]]:
        """In order. The last may have no name."""

    @abstractmethod
    def drafts(self, term: Tree, policy: Tree) -> Iterator[Draft]: ...

    @abstractmethod
    def restricted(self, policy: Tree, family: Family) -> Tree:
        """A copy that acts on one family alone."""

    def read(self, name: str) -> Read:
        if name not in self._read:
            self._open.add(name)
            self._read[name] = self._policy(name)
            self._open.remove(name)
        return self._read[name]

    def define(self, options: Tree) -> None:
        """Take in what an edit adds to `policy-options`."""
        for kind, definitions in options.items():
            self.options.add(kind).update(definitions.clone())
        for name in options.at("policy-statement"):
            self._read.pop(name, None)

    def used(self, names: Iterable[str]) -> dict[str, Read]:
        """These policies, and all that they call."""
        found: dict[str, Read] = {}
        pending = [*names]
        while pending:
            if (name := pending.pop()) not in found:
                found[name] = self.read(name)
                pending += found[name].policy.calls()
        return found

    def subroutine(self, name: str) -> Match:
        if name in self._open or name not in self.defined:
            raise ValueError(name)
        read = self.read(name)
        terms = read.policy.terms
        if read.skipped or not terms or not name.startswith((LIST, ANY_OF, NONE_OF)):
            return Match(policy=name)
        matches = tuple(term.match for term in terms)
        if name.startswith(LIST):
            rules = ("deny " * (t.then == "reject") + p for t in terms for p in t.match.prefixes)
            lifted = Match(prefixes=tuple(rules))
        else:
            lifted = Match(any_of=matches) if name.startswith(ANY_OF) else Match(none_of=matches)
        intact = meaning(subroutine_of(lifted)[1]) == meaning(read.policy)
        return lifted if intact else Match(policy=name)

    def in_families(self, *families: Family) -> Match:
        """Labelled routes count as unicast ones."""
        labelled = (f for f in self.carried if f not in families and rib_of(f) in families)
        return Match(families=(*families, *labelled))

    def _policy(self, name: str) -> Read:
        read, terms = Read(), []
        otherwise: Literal["accept", "reject", "next-policy"] = "next-policy"
        if name not in self.defined:
            read.skipped.append(Skipped(f"policy {name}, which is not defined", ALWAYS, "reject"))
        for label, node in self.terms(self.defined.at(name)):
            drafts = [*self.drafts(node, self.defined[name])]
            for draft in drafts:
                where = f"policy {name}" + f" term {label}" * bool(label)
                if (term := _term(draft, label, where, read.skipped)) is None:
                    continue
                if label is None and (term.match, term.set) == (ALWAYS, Rewrite()):
                    otherwise = "next-policy" if term.then == "next-term" else term.then
                    continue
                terms.append(term)
                if len(drafts) == 1 and label:
                    read.spellings[term] = node
        read.policy = Policy(terms=tuple(terms), otherwise=otherwise)
        return read


def _term(draft: Draft, label: str | None, where: str, skipped: list[Skipped]) -> Term | None:
    try:
        rewrite = draft.rewrite()
    except ValueError:
        rewrite = Rewrite()
        draft.unknown += (("then", name, str(value)) for name, value in draft.sets.items())
    if draft.other_sources and draft.then == "accept":
        others = Match(prefixes=draft.match.prefixes, families=draft.match.families)
        text = f"{where}: from protocol {line(draft.other_sources)}"
        skipped.append(Skipped(text, others, "accept"))
    only_matches = all(words[0] in ("from", "to") for words in draft.unknown)
    idle = only_matches and rewrite == Rewrite()
    if draft.match == NEVER or (idle and draft.then == "next-term"):
        return None
    if not draft.unknown:
        return Term(name=label, match=draft.match, set=rewrite, then=draft.then)
    by_neighbor = idle and draft.match == ALWAYS and len(draft.unknown) == 1
    text = f"{where}: {', '.join(map(line, draft.unknown))}"
    skipped.append(Skipped(text, draft.match, draft.then, draft.neighbors if by_neighbor else ()))
    return None


def both(first: Match, second: Match) -> Match:
    if NEVER in (first, second):
        return NEVER
    keys = {name: value for name, value in first if value not in (None, ())}
    for name, value in second:
        if value in (None, ()) or value == keys.setdefault(name, value):
            continue
        if name in ("protocols", "families"):
            keys[name] = tuple(each for each in keys[name] if each in value)
            if not keys[name]:
                return NEVER
        elif name in ("communities", "all_of", "none_of"):
            keys[name] += value
        else:
            keys["all_of"] = (*keys.get("all_of", ()), Match.model_validate({name: value}))
    return Match.model_construct(**keys)


def either(matches: Iterable[Match]) -> Match:
    possible = [each for each in matches if each != NEVER]
    plain = (each == Match.model_construct(prefixes=each.prefixes) for each in possible)
    rules = tuple(rule for each in possible for rule in each.prefixes)
    if rules and all(plain) and not any(rule.startswith("deny") for rule in rules):
        return Match.model_construct(prefixes=rules)
    return Match(any_of=tuple(possible)) if len(possible) > 1 else (*possible, NEVER)[0]


def prefix_list(ranges: Iterable[PrefixRange]) -> Match:
    rules = tuple(str(each) for each in ranges if each.shortest <= each.longest)
    return Match(prefixes=rules) if rules else NEVER


def on_the_way(
    first: IPv4Network | IPv6Network, last: IPv4Network | IPv6Network
) -> Iterator[PrefixRange]:
    """Each prefix from one down to another inside it."""
    for length in range(first.prefixlen, last.prefixlen + 1):
        yield PrefixRange(last.supernet(new_prefix=length), length, length)


def subroutine_of(match: Match) -> tuple[str, Policy]:
    """For a match with one key: how its name starts, and a policy that accepts what it matches."""
    if match.prefixes:
        terms = (
            Term(
                match=Match(prefixes=(rule.removeprefix("deny "),)),
                then="reject" if rule.startswith("deny") else "accept",
            )
            for rule in match.prefixes
        )
        return LIST, Policy(terms=tuple(terms), otherwise="reject")
    if match.any_of:
        accepted = tuple(Term(match=each, then="accept") for each in match.any_of)
        return ANY_OF, Policy(terms=accepted, otherwise="reject")
    rejected = tuple(Term(match=each, then="reject") for each in match.none_of)
    return NONE_OF, Policy(terms=rejected, otherwise="accept")


def may_be_local(match: Match) -> bool:
    """Whether a route that is not in BGP could match."""
    return not match.protocols or not set(match.protocols) <= set(BGP_SOURCES)


def meaning(policy: Policy) -> Policy:
    terms = tuple(term.model_copy(update={"name": None}) for term in policy.terms)
    return Policy.model_construct(terms=terms, otherwise=policy.otherwise)
