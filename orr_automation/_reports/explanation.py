"""An explanation for people."""

from collections.abc import Iterator, Sequence
from itertools import compress

from orr_automation._analysis.explanation import Candidate, Explanation
from orr_automation._model.wording import listing
from orr_automation._reports.formats import markdown_table, markdown_text, table

_COLUMNS = ("gateway", "from", "LOCAL_PREF", "AS path", "origin", "MED", "distance", "result")
_OPTIONAL = ("RD", "next hop", "weight", "policy")


def explanation_lines(explanation: Explanation, markdown: bool = False) -> Iterator[str]:
    text = markdown_text if markdown else str
    yield text(_headline(explanation))
    yield from (text(f"unchecked: {reason}") for reason in explanation.unchecked)
    for title, columns, rows in _tables(explanation):
        yield from ("", f"### {text(title)}" if markdown else title)
        if markdown:
            yield from markdown_table(columns, rows)
        else:
            yield from (f"  {line}" for line in table(columns, rows))


def _tables(it: Explanation) -> Iterator[tuple[str, Sequence[str], list[tuple[object, ...]]]]:
    if it.stopped:
        stopped = [(each.gateway, each.sender, each.receiver, each.reason) for each in it.stopped]
        yield "Stopped on the way", ("gateway", "from", "to", "by"), list(stopped)
    for title, candidates in _steps(it):
        extras = [_extras(each) for each in candidates]
        used = [any(column) for column in zip(*extras, strict=True)]
        rows = [(*_row(a), *compress(b, used)) for a, b in zip(candidates, extras, strict=True)]
        yield title, (*_COLUMNS, *compress(_OPTIONAL, used)), rows


def _headline(it: Explanation) -> str:
    predicted = f"exits at {it.exit}, cost {it.cost}" if it.exit else "has no route"
    if len(it.next_hops) > 1:
        predicted += f", next hops {listing(it.next_hops)}"
    if it.stability != "stable":
        predicted = f"has no single exit ({it.stability}; see `orr check`)"
    ideal = f"{it.ideal_exit}, cost {it.ideal_cost}" if it.ideal_exit else "none"
    within = f" in {it.vrf}" if it.vrf else ""
    return f"{it.router} to {it.prefix}{within} {predicted}; ideal: {ideal}"


def _steps(it: Explanation) -> Iterator[tuple[str, Sequence[Candidate]]]:
    if it.withheld:
        yield "Not advertised, because the gateway prefers another path", it.withheld
    for choice in it.reflectors:
        yield f"{choice.router} chooses for {it.router} by {choice.view}", choice.candidates
    if it.own:
        yield f"{it.router} chooses among what it holds", it.own.candidates
    yield f"If {it.router} saw every path", it.ideal.candidates


def _row(it: Candidate) -> tuple[object, ...]:
    result = f"lost at {it.lost_at}" if it.lost_at else "best"
    source = it.learned_from or ("eBGP" if it.source == "ebgp" else it.source)
    attributes = str(it.local_pref), it.as_path, it.origin, str(it.med)
    return it.gateway, source, *attributes, it.distance, result + ", sent" * bool(it.sent)


def _extras(it: Candidate) -> tuple[object, ...]:
    return it.rd, it.next_hop, it.weight or None, "; ".join(it.terms) or None
