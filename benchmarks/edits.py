"""The size of the edit that one group makes on a network as it was found.

Usage: python -m benchmarks.edits FOLDER...   (each a config backup)
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from orr_automation import Intent, import_intent, load_intent, plan
from orr_automation._api.analyse import deploy
from orr_automation._model.intent import Group, Select
from orr_automation._model.values import ROUTED

COLUMNS = (
    *("Network", "Routers", "Unmodelled", "Unedited plan"),
    *("Group", "Routers changed", "Command lines", "Resets"),
)


def with_group(intent):
    """ORR for the first client where its reflectors can, and else ADD-PATH, in one family."""
    speakers = deploy(intent).design.speakers
    ends = [end for each in speakers.values() for end in each.neighbors if end.role == "client"]
    grouped = {client for group in intent.groups.values() for client in group.clients}
    for end in sorted(ends, key=lambda end: (end.name in grouped, end.name)):
        roots = (Select(by="root", roots=(end.name,), fallback=each) for each in (True, False))
        kinds = [("ORR", {"select": each}) for each in (*roots, Select(by="client"))]
        kinds += [("ADD-PATH", {"add_path": each}) for each in ("all", 2) if each != end.send]
        for kind, keys in kinds if end.family in ROUTED else ():
            others = {
                name: group.model_copy(update={"clients": tuple(set(group.clients) - {end.name})})
                for name, group in intent.groups.items()
            }
            group = Group(clients=(end.name,), families=(end.family,), **keys)
            changed = Intent.model_validate(dict(intent) | {"groups": others | {"trial": group}})
            if not deploy(changed).refused:
                return changed, f"{kind}, {end.family}"
    return None, "no client"


def row(folder):
    with TemporaryDirectory() as scratch:
        import_intent(Path(scratch, "intent.yaml"), files=[folder])
        intent = load_intent(Path(scratch, "intent.yaml"))
    unedited = len(plan(intent, configs=folder).changes)
    changed, kind = with_group(intent)
    cells = ["", "", ""]
    if changed:
        result = plan(changed, configs=folder).result
        diffs = [section.diff for section in result.sections if section.diff]
        commands = sum(len(diff.splitlines()) for diff in diffs)
        cells = [len(diffs), commands, result.summary.get("session_resets")]
        kind += "".join(
            f" ({each.message})" for each in result.findings if each.code == "not-writable"
        )
    return folder.name, len(intent.routers), len(intent.unmodelled), unedited, kind, *cells


if __name__ == "__main__":
    print("| " + " | ".join(COLUMNS) + " |")
    print("|---" * len(COLUMNS) + "|")
    for each in sys.argv[1:]:
        print("| " + " | ".join(map(str, row(Path(each)))) + " |")
