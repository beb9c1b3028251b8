"""Route policies as the model's.

In RPL every condition sees the route as it came in, and a route that nothing has passed or changed
is dropped at the end. In the model a term sees what earlier ones have set. So each way through a
policy becomes one term that decides; if there are too many, each action becomes a term instead.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Literal, NamedTuple
from urllib.parse import unquote

from orr_automation._model.communities import PEER_AS, matcher
from orr_automation._model.policy import ALWAYS, NEVER, Match, Policy, Rewrite, Term
from orr_automation._platforms.common.profiles import MARK
from orr_automation._platforms.common.route_map_lists import both, either, negated
from orr_automation._platforms.common.route_maps import Problem, exact_prefixes
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.iosxr import harmless, rpl_clauses
from orr_automation._platforms.iosxr.rpl import Library, Statements

POLICY_MARK = f"{MARK}POLICY-"
LABEL = "# orr: "
"""In a policy that orr wrote, starts each of the intent's policies."""
_NOTHING = Rewrite()
_SPARE_TERMS = 16
Passed = Literal["accept", "next-policy"]


class _Choice(NamedTuple):
    branches: "list[tuple[Match, list[_Step]]]"


_Step = Rewrite | _Choice | Literal["done", "drop"]
"""`pass` is a rewrite that changes nothing."""


class Read(NamedTuple):
    """What one attachment runs."""

    policies: dict[str, Policy]
    """In order: one, unless orr wrote several into it."""
    problems: tuple[Problem, ...]


class Policies:
    """Only what is asked for is read, so a policy that eBGP alone uses costs nothing."""

    def __init__(self, config: Tree) -> None:
        self.library = Library(config)
        self.read = cache(self._read)

    def _read(self, call: str, tag: int | None = None) -> Read:
        reading = _Reading(self.library, call, tag)
        try:
            statements = self.library.statements(call)
            if call.startswith(POLICY_MARK) and (sections := _sections(statements)):
                found = {name: reading.policy(each, "next-policy") for name, each in sections}
            else:
                found = {call[:255]: reading.policy(statements, "accept")}
        except (ValueError, RecursionError) as error:
            return Read({call[:255]: Policy()}, (Problem(f"route-policy {call}: {error}"),))
        return Read(found, tuple(dict.fromkeys(reading.problems)))


def sees_changes(terms: Sequence[Term]) -> bool:
    """Whether a term could match on what an earlier one has set."""
    changed = _NOTHING
    for term in terms:
        if changed != _NOTHING and any(_sees(part, changed) for part in term.match.parts()):
            return True
        if term.then in ("next-term", "next-policy"):
            removed = changed.remove_communities + term.set.remove_communities
            added = changed.add_communities + term.set.add_communities
            lists = {"remove_communities": removed, "add_communities": added}
            changed = _after(changed, term.set).model_copy(update=lists)
    return False


class _Reading:
    def __init__(self, library: Library, call: str, tag: int | None) -> None:
        self.library, self.call, self.tag = library, call, tag
        self.problems: list[Problem] = []
        self._conditions = 0

    def policy(self, statements: Statements, passed: Passed) -> Policy:
        steps = self._steps(statements, ())
        terms: list[Term] = []
        for term in _ways(steps, (), None, passed):
            terms.append(term)
            if len(terms) > 2 * self._conditions + _SPARE_TERMS:
                return _by_action(steps, passed)
        return _shortest(terms)

    def _steps(self, statements: Statements, within: tuple[str, ...]) -> list[_Step]:
        """`within` has the only prefixes that get here, if that is known."""
        steps: list[_Step] = []
        for each in statements:
            if not isinstance(each, str):
                steps.append(_Choice([*self._branches(each.branches, within)]))
            elif each in ("done", "drop"):
                return [*steps, "done" if each == "done" else "drop"]
            elif each == "pass" or re.fullmatch(harmless.ACTIONS, each):
                steps.append(_NOTHING)
            elif each[0] != "#":
                try:
                    steps.append(rpl_clauses.action(each, self.library))
                except ValueError:
                    steps.append(_NOTHING)
                    self.problems.append(Problem(f"route-policy {self.call}: {each}", within))
        return steps

    def _branches(
        self, branches: list[tuple[str | None, Statements]], within: tuple[str, ...]
    ) -> Iterator[tuple[Match, list[_Step]]]:
        for text, inner in branches:
            try:
                match = rpl_clauses.condition(text, self.library, self.tag) if text else ALWAYS
            except ValueError:
                self.problems.append(Problem(f"route-policy {self.call}: if {text}", within))
                continue
            self._conditions += 1
            if match != NEVER:
                yield match, self._steps(inner, exact_prefixes(match) or within)


def _ways(
    steps: list[_Step], guard: tuple[Match, ...], done: Rewrite | None, passed: Passed
) -> Iterator[Term]:
    """No term needs a negation, for those before it have taken all routes that it must not."""
    for place, step in enumerate(steps):
        if step == "drop":
            done = None
            break
        if step == "done":
            done, passed = done or _NOTHING, "accept"
            break
        if isinstance(step, Rewrite):
            done = _after(done or _NOTHING, step)
            continue
        for match, inner in step.branches:
            yield from _ways([*inner, *steps[place + 1 :]], (*guard, match), done, passed)
            if match == ALWAYS:
                return
    yield Term(match=both(guard), set=done or _NOTHING, then=passed if done else "reject")


def _shortest(terms: list[Term]) -> Policy:
    last = terms[-1]
    if last.set != _NOTHING or last.then == "next-term":
        return Policy(terms=tuple(terms))
    while terms and (terms[-1].set, terms[-1].then) == (_NOTHING, last.then):
        terms.pop()
    return Policy(terms=tuple(terms), otherwise=last.then)


def _by_action(steps: list[_Step], passed: Passed) -> Policy:
    actions = list(_actions(steps, ()))
    passing = either(term.match for term in actions if term.then != "reject")
    terms = [Term(match=negated(passing), then="reject")] * (passing != ALWAYS)
    terms += [term for term in actions if (term.set, term.then) != (_NOTHING, "next-term")]
    if sees_changes(terms):
        raise ValueError("it has too many conditions on attributes that it also sets")
    return Policy(terms=tuple(terms), otherwise=passed)


def _actions(steps: list[_Step], guard: tuple[Match, ...]) -> Iterator[Term]:
    for step in steps:
        if isinstance(step, _Choice):
            missed: tuple[Match, ...] = ()
            for match, inner in step.branches:
                yield from _actions(inner, (*guard, *missed, match))
                missed = (Match(none_of=(*(missed[0].none_of if missed else ()), match)),)
        elif isinstance(step, Rewrite):
            yield Term(match=both(guard), set=step)
        else:
            yield Term(match=both(guard), then="accept" if step == "done" else "reject")


def _after(first: Rewrite, second: Rewrite) -> Rewrite:
    """One rewrite that does both."""
    gone = [matcher(pattern) for pattern in second.remove_communities]
    kept = (each for each in first.add_communities if not any(fits(each) for fits in gone))
    removed = (*first.remove_communities, *second.remove_communities)
    return first.model_copy(
        update={key: value for key, value in second if value is not None}
        | {
            "remove_communities": tuple(dict.fromkeys(removed)),
            "add_communities": tuple(dict.fromkeys((*kept, *second.add_communities))),
        }
    )


def _sees(match: Match, changed: Rewrite) -> bool:
    touched = (*changed.add_communities, *changed.remove_communities)
    return (
        (match.local_pref is not None and changed.local_pref is not None)
        or (match.med is not None and changed.med is not None)
        or any(_overlap(one, other) for one in match.communities for other in touched)
    )


def _overlap(one: str, other: str) -> bool:
    """Whether a community may fit both patterns."""
    for value, pattern in ((one, other), (other, one)):
        if re.fullmatch(r"(target:)?[\d:.]+", value):
            return matcher(pattern.replace(PEER_AS, "*"))(value)
    return True


def _sections(statements: Statements) -> list[tuple[str, Statements]]:
    found: list[tuple[str, Statements]] = []
    for each in statements:
        if isinstance(each, str) and each.startswith(LABEL):
            found.append((unquote(each.removeprefix(LABEL)), []))
        elif not found:
            return []
        else:
            found[-1][1].append(each)
    return found
