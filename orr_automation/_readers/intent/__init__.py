"""From YAML files to an intent, with every problem reported at once."""

from pathlib import Path

from orr_automation._model.consistency import violations
from orr_automation._model.errors import InputError
from orr_automation._model.intent import Intent
from orr_automation._readers import kinds
from orr_automation._readers.intent.expand import apply_defaults, expand_selectors
from orr_automation._readers.intent.files import merged_tree
from orr_automation._readers.intent.report import Report
from orr_automation._readers.intent.salvage import salvage
from orr_automation._readers.tree import Place, place_of


def read_intent(path: Path) -> Intent:
    with kinds.expecting(path, kinds.INTENT.title, kinds.INTENT):
        return _read(path)


def _read(path: Path) -> Intent:
    report = Report()
    tree = merged_tree(path, report)
    if "topology" in tree.section("igp"):
        from orr_automation._readers.intent.topology import add_topology

        add_topology(tree, report)
    apply_defaults(tree, report)
    expand_selectors(tree, report)
    intent = salvage(Intent, tree, (), report)
    for violation in violations(intent) if intent else ():
        if not report.is_echo(violation):
            place = place_of(tree, violation.path)
            report.add(place, violation.path, violation.message, violation.hint)
    report.close()
    if intent is None or report.lost_anything:
        raise InputError(Place(str(path)).problem("parts of the intent could not be read"))
    return intent
