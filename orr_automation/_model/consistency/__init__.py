"""The rules that tie one part of an intent to another."""

from collections.abc import Iterator

from orr_automation._model.consistency import domains, reflection, sessions, topology
from orr_automation._model.consistency.facts import (
    ANY,
    Facts,
    KeyPath,
    Violation,
    did_you_mean,
    dotted,
    nearest,
)
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.intent import Intent

__all__ = [
    "ANY",
    "Facts",
    "KeyPath",
    "Violation",
    "did_you_mean",
    "dotted",
    "nearest",
    "require_consistent",
    "violations",
]


def violations(intent: Intent) -> Iterator[Violation]:
    facts = Facts(intent)
    for rule in (*topology.RULES, *reflection.RULES, *sessions.RULES, *domains.RULES):
        yield from rule(facts)


def require_consistent(intent: Intent) -> None:
    """Raise `InputError` if an intent built in code breaks a rule."""
    found = [Problem(f"{dotted(v.path)}: {v.message}", hint=v.hint) for v in violations(intent)]
    if found:
        raise InputError(found)
