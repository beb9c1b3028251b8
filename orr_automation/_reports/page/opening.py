"""What the page says in words: what the change does, and what is not known."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from orr_automation._analysis.check import Judgement
from orr_automation._analysis.review import MOVES, RESETS, moved
from orr_automation._analysis.withheld import UNMODELLED, waiver_of
from orr_automation._model.findings import Result
from orr_automation._model.intent import Intent
from orr_automation._model.wording import counted, listing


def opening(
    results: Mapping[str, Result], new: Judgement, old: Judgement, *, is_change: bool
) -> list[str]:
    """One sentence, and then its caveats. Without `is_change`, `old` has no groups."""
    rows = {section.title: section.rows for section in results["Design"].sections}
    if is_change:
        moves = [(str(to or ""), int(count or 0)) for _, _, to, count, _ in rows.get(MOVES, ())]
    else:
        counts = {} if old is new else moved(new, old)[0]
        moves = [(to or "", count) for (_, _, to), count in counts.items()]
    total, lost = sum(n for _, n in moves), sum(n for to, n in moves if not to)
    parts = [_verb(total, "exit", "move"), f"extra cost {_trend(_cost(old), _cost(new))}"]
    if not len(new.table):
        parts = ["there are no routes to judge"]
    if is_change:
        resets = rows.get(RESETS, ())
        certain = all(row[3] == "yes" for row in resets)  # some depend on the platform
        parts.append("up to " * (not certain) + _verb(len(resets), "session", "reset"))
    elif old is new and len(new.table):
        parts = [_as_it_is(new)]
    elif len(new.table):
        parts[0] = f"compared with no groups, {parts[0]}"
    first = ", ".join(parts)
    return [f"{first[0].upper()}{first[1:]}.", *_caveats(results, lost)]


def _cost(judged: Judgement) -> int:
    return int(str(judged.summary["extra_cost"]))


def _verb(count: int, noun: str, verb: str) -> str:
    return f"{counted(count, noun) if count else f'no {noun}'} {verb}{'s' * (count < 2)}"


def _trend(before: int, after: int) -> str:
    if before == after:
        return f"stays at {after:,}"
    if not (before and after):
        return f"{'rises' if after else 'falls'} from {before:,} to {after:,}"
    percent = 100 * abs(after - before) / before
    share = "under 1" if percent < 1 else f"{percent if after > before else min(percent, 99):,.0f}"
    return f"{'rises' if after > before else 'falls'} by {share}%"


def _as_it_is(judged: Judgement) -> str:
    farther, exits = (int(str(judged.summary[key])) for key in ("suboptimal_exits", "exits"))
    if not farther:
        return "no exit is farther than the ideal one"
    are = "is" if farther == 1 else "are"
    share = f"{farther:,} of {counted(exits, 'exit')}"
    return f"{share} {are} farther than the ideal one, for an extra cost of {_cost(judged):,}"


def _caveats(results: Mapping[str, Result], lost: int) -> Iterator[str]:
    if lost:
        yield f"{_verb(lost, 'exit', 'end')} up with no route, or with no stable one."
    if codes := {f.code for result in results.values() for f in result.findings if f.unchecked}:
        yield f"Some exits have no verdict, so the figures may be wrong: {listing(sorted(codes))}."
    for heading, result in results.items():
        errors = {f.code for f in result.findings if f.severity == "error" and not f.unchecked}
        if errors:
            yield f"Errors under {heading}: {listing(sorted(errors))}."


def unmodelled_rows(intent: Intent, result: Result) -> list[tuple[str, str, str, str]]:
    """Routers, statement, what it can touch and its effect. Those that withhold come first."""
    withholding = [f for f in result.findings if f.code == UNMODELLED.name and f.unchecked]
    alike = defaultdict(list)
    for entry in intent.unmodelled:
        limits = [*entry.families, *entry.prefixes, *(f"toward {each}" for each in entry.toward)]
        alike[entry.text, listing(limits) or "any route", waiver_of(intent, entry)].append(entry)
    rows = []
    for (text, touches, waived), entries in alike.items():
        reach = (
            f.details or ["no verdict"] for f in withholding if f.message.endswith(f": {text}")
        )
        effect = f"waived: {waived}" if waived else next(reach, ["it moves none of these exits"])[0]
        routers = listing(sorted({each.router or "the network" for each in entries}))
        rows.append((routers, text, touches, effect))
    return sorted(rows, key=lambda row: not row[3].startswith("no verdict"))
