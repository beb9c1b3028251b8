"""From a filter to a policy. The code is run once, on conditions in place of a route."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from ipaddress import IPv4Address, IPv6Address
from typing import Any, NamedTuple

from orr_automation._model.communities import matcher
from orr_automation._model.policy import ALWAYS, Policy, Rewrite, Term
from orr_automation._model.values import Family
from orr_automation._platforms.bird.language.code import (
    Command,
    Function,
    Node,
    Parser,
    UnsupportedError,
)
from orr_automation._platforms.bird.language.comparisons import LISTS, Attribute, Set, patterns
from orr_automation._platforms.bird.language.conditions import FALSE, TRUE, Condition, bounds
from orr_automation._platforms.bird.language.expressions import Expressions, Feed
from orr_automation._platforms.bird.protocols import Config, outline, unquoted
from orr_automation._platforms.bird.syntax import Statement

BGP_PREFERENCE = 100
"""What a route has above this is its weight."""
_FAULTS = (UnsupportedError, ValueError, RecursionError)
_UNKNOWN = object()
_MAX_CALLS = 100_000


class Compiled(NamedTuple):
    policy: Policy
    left_out: dict[str, tuple[str, ...] | None]
    """Statements that are not in the policy, each with the prefix rules that bound it, if any."""
    consulted: frozenset[str] = frozenset()

    @property
    def passes_all(self) -> bool:
        return not self.left_out and self.policy == Policy(otherwise="accept")


class Filters:
    """One config's filters, functions and constants, each parsed once."""

    def __init__(self, config: Config, feeds: Mapping[Family, Sequence[Feed]]) -> None:
        self.config, self.feeds = config, feeds
        self.function = cache(self._function)
        self.constant = cache(self._constant)
        self._definitions = {
            unquoted(s.words[1]): s.words[3:]
            for s in config.statements
            if s.words[:1] == ("define",) and s.words[3:]
        }
        self._compiled: dict[object, list[tuple[Mapping[str, Any], Compiled]]] = {}

    def compiled(self, statement: Statement, family: Family, known: Mapping[str, Any]) -> Compiled:
        """Of an `import` or `export`. `known` holds the attributes that all its routes share."""
        earlier = self._compiled.setdefault((statement, family, *known), [])
        for facts, found in earlier[-8:]:
            if all(facts[name] == known[name] for name in found.consulted):
                return found
        run = _Run(self, family, known)
        try:
            run.filter(statement)
        except _FAULTS:
            run.terms, run.left_out = [Term(then="accept")], {outline(statement): None}
        earlier.append((known, found := run.result()))
        return found

    def _function(self, name: str) -> Function:
        if name not in self.config.code:
            raise UnsupportedError
        return Parser(self.config.code[name].code[2:]).function()

    def _constant(self, name: str) -> Any:
        if name not in self._definitions:
            raise UnsupportedError
        return _Run(self, "ipv4", {}).value(Parser(self._definitions[name]).whole_term())


class _Frame:
    """One call of a function. Its conditions are relative to `entry`."""

    def __init__(self, entry: Condition, variables: dict[str, Any]) -> None:
        self.entry, self.variables = entry, variables
        self.returns: list[tuple[Condition, Any]] = []


class _Run(Expressions):
    def __init__(self, filters: Filters, family: Family, known: Mapping[str, Any]) -> None:
        super().__init__(family, known, filters.feeds.get(family, ()))
        self.filters = filters
        self.terms: list[Term] = []
        self.left_out: dict[str, tuple[str, ...] | None] = {}
        self.frame = _Frame(TRUE, {})
        self._open: Condition | None = None
        """That of the last term, while more can be added to it."""
        self._calls = 0

    def filter(self, statement: Statement) -> None:
        _, kind, *rest = statement.code
        if kind == "where":
            self._add(self.condition(Parser(rest).whole_term(), TRUE), then="accept")
        elif kind == "filter":
            named = statement.block is None
            body = self.filters.function(unquoted(rest[0])) if named else Parser(rest).function()
            self._invoke(body, [], TRUE)
        elif kind in ("all", "none"):
            self._add(TRUE, then="accept" if kind == "all" else "reject")
        else:
            raise UnsupportedError

    def result(self) -> Compiled:
        """BIRD rejects a route on which its filter does not decide."""
        terms, otherwise = [], "reject"
        for term in self.terms:
            if term.match is ALWAYS and term.then != "next-term":
                terms += [Term(set=term.set)] * (term.set != Rewrite())
                otherwise = term.then
                break
            terms.append(term)
        policy = Policy.model_validate({"terms": terms, "otherwise": otherwise})
        return Compiled(policy, self.left_out, frozenset(self.consulted))

    def symbol(self, name: str) -> Any:
        variables = self.frame.variables
        if (
            value := variables[name] if name in variables else self.filters.constant(name)
        ) is _UNKNOWN:
            raise UnsupportedError
        return value

    def reading(self, *what: str) -> frozenset[tuple[int, str]]:
        self._open = None
        return frozenset((len(self.terms), each) for each in what)

    def call(self, name: str, arguments: list[Any], guard: Condition) -> Any:
        """orr's own functions are read elsewhere. Here they let every route pass."""
        if name.startswith("orr_"):
            return arguments[0] if arguments else TRUE
        return self._invoke(self.filters.function(name), arguments, self.frame.entry & guard)

    def _invoke(self, function: Function, arguments: list[Any], entry: Condition) -> Any:
        self._calls += 1
        if self._calls > _MAX_CALLS:
            raise UnsupportedError
        variables = dict.fromkeys(function.variables, _UNKNOWN)
        variables |= zip(function.parameters, arguments, strict=True)
        caller, frame = self.frame, _Frame(entry, variables)
        self.frame = frame
        try:
            self._run(function.body, TRUE)
        finally:
            self.frame = caller
        values = [value for _, value in frame.returns]
        if values and all(isinstance(value, Condition) for value in values):
            result = FALSE
            for guard, value in frame.returns:
                result |= guard & value
            return result
        return values[0] if len(values) == 1 else _UNKNOWN

    def _run(self, command: Command, guard: Condition) -> Condition:
        """Returns the condition of the routes that go on. It may include some that have left."""
        if guard.never:
            return guard
        try:
            return self._command(command, guard)
        except _FAULTS:
            self._leave_out(command, guard)
            return guard

    def _command(self, command: Command, guard: Condition) -> Condition:
        frame, parts = self.frame, command.parts
        match command.kind:
            case "block":
                for inner in parts:
                    guard = self._run(inner, guard)
            case "if":
                try:
                    condition = self.condition(parts[0], guard)
                except _FAULTS:
                    self._leave_out(command, guard)
                    condition = FALSE
                return self._choose([(condition, parts[1]), (TRUE, parts[2])], guard)
            case "case":
                subject = self.value(parts[0], guard)
                arms = [
                    (
                        self.compared("~", subject, self.value(("set", *labels)))
                        if labels
                        else TRUE,
                        body,
                    )
                    for labels, body in parts[1]
                ]
                return self._choose([*arms, (TRUE, None)], guard)
            case "accept" | "reject" | "error":
                self._add(frame.entry & guard, then=command.kind.replace("error", "reject"))
                return FALSE
            case "return":
                frame.returns.append((guard, self.value(parts[0], guard)))
                return FALSE
            case "do":
                self.value(parts[0], guard)
            case "declare" | "assign" if command.kind == "declare" or parts[0] in frame.variables:
                value = _UNKNOWN
                with suppress(*_FAULTS):
                    value = self.value(parts[1], guard) if parts[1] else value
                # A copy of an attribute would not follow the filter's later changes.
                frame.variables[parts[0]] = _UNKNOWN if _is_changeable(value) else value
            case "assign" if _bears_on_paths(parts[0]):
                self._add(frame.entry & guard, **self._rewrite(parts[0], parts[1], guard))
            case "for":
                raise UnsupportedError
        return guard

    def _choose(self, arms: list[tuple[Condition, Command | None]], guard: Condition) -> Condition:
        """The first arm whose condition holds."""
        frame, before = self.frame, self.frame.variables
        # The arms run relative to `guard`, or each `if` would double its length.
        outer, returns = frame.entry, frame.returns
        frame.entry, frame.returns = outer & guard, []
        rest, going_on, results = TRUE, FALSE, []
        for condition, body in arms:
            entered, earlier = rest & condition, len(frame.returns)
            frame.variables = dict(before)
            left = self._run(body, entered) if body else entered
            if not left.never:
                going_on |= left
                results.append((entered, frame.variables))
            if condition.always or not left.never or len(frame.returns) > earlier:
                rest &= ~condition
        returned = [(guard & condition, value) for condition, value in frame.returns]
        frame.entry, frame.returns = outer, returns + returned
        frame.variables = {name: _merged(name, results) for name in before} if results else before
        return guard & going_on if going_on.never or returned else guard

    def _rewrite(self, name: str, node: Node, guard: Condition) -> dict[str, Any]:
        itself = ("name", name)
        match node:
            case ("empty",) | ("unset",) | (".", _, "empty", []) if name in LISTS:
                return {"remove_communities": (LISTS[name],)}
            case (".", owner, verb, [item]) | ("call", verb, [owner, item]) if (
                name in LISTS and owner == itself and verb in ("add", "delete")
            ):
                value = self.value(item, guard)
                if verb == "add" and isinstance(value, Set):
                    raise UnsupportedError
                if verb == "add" and type(value) is tuple and value[0] == "ro":
                    return {}
                key = "add_communities" if verb == "add" else "remove_communities"
                return {key: tuple(patterns(value))}
        match name, self.value(node, guard):
            case _, Attribute(same) if same == name:
                return {}
            case "bgp_local_pref" | "bgp_med", int(number):
                return {name.removeprefix("bgp_"): number}
            case "bgp_origin", str(origin):
                return {"origin": origin.removeprefix("ORIGIN_").lower()}
            case "bgp_next_hop", IPv4Address() | IPv6Address() as address:
                return {"next_hop": str(address)}
            case "preference", int(number) if number >= BGP_PREFERENCE:
                return {"weight": number - BGP_PREFERENCE}
        raise UnsupportedError

    def _add(self, guard: Condition, then: str = "next-term", **sets: Any) -> None:
        """Statements that follow each other under one condition make one term."""
        if guard.never or (then == "next-term" and not sets):
            return
        joins = self._open == guard
        earlier = self.terms[: -1 if joins else None]
        if any(_changes(term, what) for since, what in guard.reads for term in earlier[since:]):
            raise UnsupportedError
        had = self.terms[-1].set if joins else Rewrite()
        removed = sets.get("remove_communities", ())
        kept = (c for c in had.add_communities if not any(matcher(p)(c) for p in removed))
        sets["add_communities"] = (*dict.fromkeys((*kept, *sets.get("add_communities", ()))),)
        sets["remove_communities"] = (*dict.fromkeys((*had.remove_communities, *removed)),)
        rewrite = Rewrite() if then == "reject" else Rewrite.model_validate(vars(had) | sets)
        term = Term.model_construct(match=guard.match, set=rewrite, then=then)  # type: ignore[arg-type]
        self.terms = [*earlier, term]
        self._open = guard if then == "next-term" else None

    def _leave_out(self, command: Command, guard: Condition) -> None:
        for name in self.frame.variables.keys() & _assigned(command):
            self.frame.variables[name] = _UNKNOWN
        if self._acts(command):
            limit = bounds((self.frame.entry & guard).match)
            earlier = self.left_out.get(command.text, ())
            self.left_out[command.text] = None if earlier is None else limit and (*earlier, *limit)

    def _acts(self, command: Command) -> bool:
        if command.kind in ("assign", "declare"):
            return (
                _bears_on_paths(command.parts[0]) and command.parts[0] not in self.frame.variables
            )
        compound = command.kind in ("block", "if", "case", "for")
        return any(map(self._acts, _inner(command))) if compound else "print" not in command.kind


def _inner(command: Command) -> list[Command]:
    parts = [body for _, body in command.parts[1]] if command.kind == "case" else command.parts
    return [each for each in parts if isinstance(each, Command)]


def _assigned(command: Command) -> set[str]:
    own = {command.parts[0]} if command.kind == "assign" else set()
    return own.union(*map(_assigned, _inner(command)))


def _bears_on_paths(attribute: str) -> bool:
    return attribute.startswith("bgp_") or attribute in ("preference", "gw", "dest", "ifname")


def _is_changeable(value: Any) -> bool:
    return (
        isinstance(value, Attribute) and value.name.startswith("bgp_") and "path" not in value.name
    )


def _merged(name: str, arms: list[tuple[Condition, dict[str, Any]]]) -> Any:
    values = [variables[name] for _, variables in arms]
    if all(value is values[0] for value in values):
        return values[0]
    if not all(isinstance(value, Condition) for value in values):
        return _UNKNOWN
    result = FALSE
    for (entered, _), value in zip(arms, values, strict=True):
        result |= entered & value
    return result


def _changes(term: Term, what: str) -> bool:
    """Whether routes go on past this term with something else than a condition had found."""
    sets = term.set
    if term.then != "next-term":
        return False
    if ":" not in what:
        return getattr(sets, what.removeprefix("bgp_"), None) is not None
    if any(map(matcher(what), sets.add_communities)):
        return True
    return any(_overlap(what.split(":"), each.split(":")) for each in sets.remove_communities)


def _overlap(first: list[str], second: list[str]) -> bool:
    fields = zip(first, second, strict=False)
    return len(first) == len(second) and not any(a != b and (a + b).isdigit() for a, b in fields)
