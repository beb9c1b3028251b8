"""The model's policies as config. A subclass spells one term."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from orr_automation._model.policy import ALWAYS, Match, Policy, Term, prefix_range
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.junoslike.groups import PREFIX, checksum
from orr_automation._platforms.common.junoslike.policies import Read, meaning, subroutine_of
from orr_automation._platforms.common.tree import Tree, Words


class PolicyWriter(ABC):
    """It gathers what goes under `policy-options`, and raises `ValueError` at what it cannot."""

    mark: Words
    """Under a policy of the intent's, which keeps its own name, this says that orr added it."""

    def __init__(self) -> None:
        self.options = Tree()

    @abstractmethod
    def term(self, term: Term) -> Tree:
        """Its match has no `all_of` or `none_of`, and no prefix that is denied."""

    @abstractmethod
    def assembled(self, terms: Sequence[tuple[str | None, Tree]], otherwise: str) -> Tree: ...

    def takes(self, match: Match) -> bool:
        """Whether one term can spell this match, which has one key."""
        return bool(match.prefixes) and all(prefix_range(rule).permit for rule in match.prefixes)

    def policy(self, name: str, policy: Policy, old: Read | None = None) -> Tree:
        """Terms that stay keep their spelling, and with it the operator's lists."""
        known = {_unnamed(t): (t.name, node) for t, node in (old.spellings if old else {}).items()}
        try:
            terms = [
                known.get(_unnamed(term)) or (term.name, self.term(self._simple(term)))
                for term in policy.terms
            ]
        except ValueError as error:
            raise NotWritableError(f"orr cannot write {error} of the policy {name} here") from None
        self.options.put(("policy-statement", name), self.assembled(terms, policy.otherwise))
        return self.options["policy-statement"][name]

    def named(self, kind: str, definition: Tree) -> str:
        """A list gets its name from what it holds."""
        name = f"{PREFIX}{checksum([*definition.statements()])}"
        self.options.put((kind, name), definition)
        return name

    def _simple(self, term: Term) -> Term:
        if term.set.weight is not None:
            raise ValueError("the weight")
        if term.set.next_hop == "unchanged":
            raise ValueError("`next_hop: unchanged`")
        if term.call:
            raise ValueError("the `call`, unlike `match.policy`,")
        return term.model_copy(update={"match": self._with_subroutine(term.match)})

    def _with_subroutine(self, match: Match) -> Match:
        if match.all_of:
            raise ValueError("the `all_of`")
        for key in ("prefixes", "any_of", "none_of"):
            part = Match.model_construct(**{key: getattr(match, key)})
            if part != ALWAYS and not self.takes(part):
                if match.policy:
                    raise ValueError("a term that needs two subroutines")
                start, policy = subroutine_of(part)
                self.policy(name := start + checksum(meaning(policy).model_dump()), policy)
                match = match.model_copy(update={key: (), "policy": name})
        return match


def _unnamed(term: Term) -> Term:
    return term.model_copy(update={"name": None})
