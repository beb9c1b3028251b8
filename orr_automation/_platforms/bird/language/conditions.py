"""Conditions on a route, combined into the plainest `Match` that says the same."""

from functools import reduce
from typing import Any, NamedTuple

from orr_automation._model.policy import ALWAYS, NEVER, Match

_JOINED = ("communities", "all_of", "none_of")


class Condition(NamedTuple):
    match: Match
    reads: frozenset[tuple[int, str]] = frozenset()
    """What a filter may change of what it tests, each with the number of terms before the test."""

    def __and__(self, other: "Condition") -> "Condition":
        return Condition(both(self.match, other.match), self.reads | other.reads)

    def __or__(self, other: "Condition") -> "Condition":
        return Condition(either(self.match, other.match), self.reads | other.reads)

    def __invert__(self) -> "Condition":
        return Condition(negated(self.match), self.reads)

    @property
    def never(self) -> bool:
        return self.match is NEVER

    @property
    def always(self) -> bool:
        return self.match is ALWAYS


TRUE, FALSE = Condition(ALWAYS), Condition(NEVER)


def both(first: Match, second: Match) -> Match:
    if first is NEVER or second is ALWAYS or first == second:
        return first
    if second is NEVER or first is ALWAYS:
        return second
    if first in second.none_of or second in first.none_of:
        return NEVER
    ours, theirs = _keys(first), _keys(second)
    if (ours.keys() & theirs.keys()).difference(_JOINED):
        theirs = {"all_of": (second,)}
    joined = {key: (*getattr(first, key), *theirs[key]) for key in _JOINED if key in theirs}
    return ALWAYS.model_copy(update=ours | theirs | joined)


def either(first: Match, second: Match) -> Match:
    if first is ALWAYS or second is NEVER or first == second:
        return first
    if second is ALWAYS or first is NEVER:
        return second
    ours, theirs = _keys(first), _keys(second)
    for key in ("prefixes", "next_hops", "protocols"):
        if ours.keys() == theirs.keys() == {key}:
            return ALWAYS.model_copy(update={key: tuple(dict.fromkeys((*ours[key], *theirs[key])))})
    parts = (
        each.any_of if _keys(each).keys() == {"any_of"} else (each,) for each in (first, second)
    )
    return Match.model_construct(any_of=sum(parts, ()))


def any_of(matches: list[Match]) -> Match:
    return reduce(either, matches, NEVER)


def negated(match: Match) -> Match:
    if match is ALWAYS or match is NEVER:
        return NEVER if match is ALWAYS else ALWAYS
    only = _keys(match).keys()
    if only == {"none_of"}:
        return any_of(list(match.none_of))
    return Match.model_construct(none_of=match.any_of if only == {"any_of"} else (match,))


def bounds(match: Match) -> tuple[str, ...] | None:
    """Prefix rules outside which it cannot hold, if there are any."""
    inner = [bounds(each) for each in match.any_of]
    alternatives = sum(filter(None, inner), ()) if all(inner) else None
    return next(filter(None, (match.prefixes, alternatives, *map(bounds, match.all_of))), None)


def _keys(match: Match) -> dict[str, Any]:
    return {key: value for key, value in vars(match).items() if value not in (None, ())}
