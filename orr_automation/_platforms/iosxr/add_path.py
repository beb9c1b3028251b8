"""Write ADD-PATH: each neighbour's capability, and the one selection policy of its family."""

import re
from collections.abc import Sequence

from orr_automation._model.speaker import Neighbor
from orr_automation._model.values import Family, rib_of
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.ledger import ADDED
from orr_automation._platforms.common.profiles import MARK
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import Target
from orr_automation._platforms.iosxr.capabilities import ADD_PATH_PER_FAMILY, reaches
from orr_automation._platforms.iosxr.editor import Editor
from orr_automation._platforms.iosxr.inheritance import HEADINGS, TABLES
from orr_automation._platforms.iosxr.interfaces import first
from orr_automation._platforms.iosxr.rpl import Library
from orr_automation._platforms.iosxr.rpl_writing import PolicyWriter
from orr_automation._platforms.iosxr.selection import SELECTION, WORDS, Selection, selection
from orr_automation._platforms.iosxr.syntax import rows_of

_PATHS = f"{MARK}PATHS-"


class AddPathWriter:
    def __init__(
        self, config: Tree, editor: Editor, policies: PolicyWriter, target: Target
    ) -> None:
        self.config, self.editor, self.policies = config, editor, policies
        self.bgp, self.wanted = editor.bgp, target.speaker.neighbors
        self.per_family = reaches(target, ADD_PATH_PER_FAMILY)
        self._selected: set[Family] = set()

    def send(self, end: Neighbor) -> None:
        if end.send != "best" and rib_of(end.family) not in self._selected:
            self._select(rib_of(end.family), Selection(end.send, end.send_prefixes))
        self._offer(end, "additional-paths send", end.send != "best")

    def receive(self, end: Neighbor) -> None:
        self._offer(end, "additional-paths receive", end.receive)

    def prune(self, neighbors: Sequence[Neighbor]) -> None:
        """Take out what orr put into a family in which nobody is sent several paths."""
        sending = {rib_of(end.family) for end in neighbors if end.send != "best"}
        for family in (each for each in TABLES if each not in sending):
            table = self.bgp.table(family)
            if (name := first(table, SELECTION) or "").startswith(_PATHS):
                rows = rows_of(self.config, f"route-policy {name}")
                theirs = [row.replace("apply", SELECTION, 1) for row in rows if row[:6] == "apply "]
                self.editor.put(table, f"{SELECTION} .+", *theirs)
                self._switch_off(family, "additional-paths send")

    def _offer(self, end: Neighbor, words: str, on: bool) -> None:
        editor, neighbor = self.editor, self.editor.neighbor(end.address)
        capability, off = f"capability {words}", f"{words} disable"
        if not self.per_family:
            if on and words not in self.bgp.table(end.family):
                self._switch_on(rib_of(end.family), words)
            editor.of_session(
                end.address, capability, None if on else f"capability {off}", capability
            )
            return
        barred = editor.in_force(self.bgp.session(neighbor), capability) == f"capability {off}"
        by_default = words in self.bgp.table(end.family) and not barred
        wanted = words if on else off
        editor.of_end(end, words, None if on == by_default else wanted, wanted)

    def _switch_on(self, family: Family, words: str) -> None:
        """An older release has the capability for a whole family, so all neighbours opt out."""
        self.bgp.tree.add(HEADINGS[family], words)
        self.editor.ledger.entries[self.bgp.heading, HEADINGS[family], words] = ADDED
        asking = {
            end.address
            for end in self.wanted
            if rib_of(end.family) == family
            and (end.send != "best" if "send" in words else end.receive)
        }
        for address, neighbor in self.bgp.neighbors().items():
            if address in asking:
                continue
            tables = set(map(rib_of, self.bgp.carried(neighbor).values()))
            if family not in tables or self.editor.in_force(
                self.bgp.session(neighbor), f"capability {words}"
            ):
                continue
            if any(words in self.bgp.table(other) for other in tables - {family}):
                raise NotWritableError(
                    f"before release {ADD_PATH_PER_FAMILY}, neighbor {address} has `{words}` for "
                    f"all its families or for none, and so would get it for {family} too"
                )
            neighbor.add(f"capability {words} disable")

    def _switch_off(self, family: Family, words: str) -> None:
        statement = (self.bgp.heading, HEADINGS[family], words)
        if statement not in self.editor.ledger.added():
            return
        del self.editor.ledger.entries[statement]
        self.bgp.table(family).pop(words, None)
        if not any(words in self.bgp.table(each) for each in TABLES):
            for neighbor in self.bgp.neighbors().values():
                neighbor.pop(f"capability {words} disable", None)

    def _select(self, family: Family, wanted: Selection) -> None:
        """A policy of the operator's that only installs a backup goes on doing so."""
        self._selected.add(family)
        table, library = self.bgp.tree.add(HEADINGS[family]), Library(self.config)
        call = first(table, SELECTION)
        try:
            now = selection(library, call)
        except ValueError:
            raise NotWritableError(f"ADD-PATH would replace `{SELECTION} {call}`") from None
        if now == wanted:
            return
        rows = []
        if call and call.startswith(_PATHS):
            rows = [
                row for row in rows_of(self.config, f"route-policy {call}") if row[:6] == "apply "
            ]
        elif call and now == Selection():
            rows = [f"apply {call}"]
        elif call and re.search(r"\binstall\b", repr(library.statements(call))):
            raise NotWritableError(f"ADD-PATH would replace {call}, which also installs a backup")
        name = _PATHS + family.upper().removeprefix("IP")
        choice = [f"set path-selection {WORDS[wanted.send]} advertise"]
        if wanted.prefixes:
            self.policies.prefix_set(name, wanted.prefixes)
            choice = [f"if destination in {name} then", *choice, "endif"]
        self.policies.define(f"route-policy {name}", rows + choice)
        self.editor.put(table, f"{SELECTION} .+", f"{SELECTION} {name}")
