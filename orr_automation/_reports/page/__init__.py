"""The HTML report: one file, with its style, script and data inside."""

import json
from base64 import b64encode
from collections.abc import Mapping
from hashlib import sha256

from jinja2 import Environment, StrictUndefined

from orr_automation._model.findings import Result
from orr_automation._platforms.templates import template_text
from orr_automation._reports import formats

ROWS = 15
"""Of each table, before the rest is folded away."""
MOST_ROWS = 500


def page(
    title: str,
    results: Mapping[str, Result],
    data: Mapping[str, object],
    texts: Mapping[str, object],
) -> str:
    """`results` are by heading, and `data` is for the script too.

    Users' text reaches the page only escaped, or as JSON.
    """
    script = template_text("report/page.js")
    statuses = [result.status() for result in results.values()]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters |= {"cell": formats.cell, "label": formats.label, "lines": formats.lines}
    html = environment.from_string(template_text("report/page.html.j2")).render(
        title=title,
        results=results,
        status=max(statuses),
        verdicts=formats.VERDICTS,
        verdict=formats.verdict,
        shown=ROWS,
        most=MOST_ROWS,
        facts={**data, **texts},
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        style=template_text("report/page.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )
    return formats.printable(html)
