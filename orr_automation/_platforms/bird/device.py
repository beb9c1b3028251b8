"""One BIRD router, as orr drives it."""

import time
from collections.abc import Sequence

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import RouterState
from orr_automation._model.wording import listing
from orr_automation._platforms.bird import link_state, state
from orr_automation._platforms.bird.control import Code, Control
from orr_automation._platforms.bird.files import Files, check_depth, diff, includes, located
from orr_automation._platforms.bird.in_force import Look, stamped, unstamped, without_notes
from orr_automation._platforms.bird.installation import Candidate, Installation, OnDisk
from orr_automation._platforms.bird.protocols import Config, shared_neighbors
from orr_automation._platforms.bird.syntax import HIDDEN, hide_secrets, statements
from orr_automation._platforms.common.tree import Tree

_SAFETY_TIMER = 60
"""Seconds. Even a commit that is to stay is made with a timer, and confirmed at once."""


class BirdDevice:
    reverts_itself = True

    def __init__(self, control: Control, config: str, main: str | None = None) -> None:
        self.control = control
        self.installation = Installation(control, config, main)
        self._candidate: Candidate | None = None

    def running(self) -> str:
        return self.files().joined()

    def files(self) -> Files:
        """As they are in force, as far as BIRD lets that be known."""
        return self._files(self.look())[0]

    def load(self, old: Tree, new: Tree) -> str:
        self._candidate = None
        look, wanted = self.look(), Files.of(new)
        running, disk = self._files(look)
        if running.texts != Files.of(old).texts:
            raise UncheckedError("the config has changed since it was read")
        unread = self.installation.read(wanted.texts.keys() - disk.keys())
        if strange := [p for p, each in unread.items() if each.file.text and p != wanted.own]:
            raise UncheckedError(f"{listing(strange)} exists, and orr would overwrite it")
        disk |= unread
        changed = {
            path: stamped(text) if path == wanted.own else text
            for path, text in wanted.texts.items()
            if path not in disk
            or text != running.texts.get(path)
            or (path != wanted.own and text != disk[path].file.text)
        }
        # Only orr's own files ever go. One of the operator's may just be no longer included.
        gone = running.texts.keys() - wanted.texts.keys()
        candidate = Candidate(wanted, changed, [*gone & {running.filters, running.own}], disk)
        self.installation.check(candidate)
        _refuse_shared_neighbors(wanted)
        self._candidate = candidate
        return "\n".join(diff(running, wanted))

    def as_released(self, owned: str) -> Tree:
        """That release replaced orr's own file, and no other."""
        look = self.look()
        files = self._files(look)[0]
        if files.own is None:
            raise UncheckedError(
                f'{files.main} lacks the line: include "{self.installation.path}";'
            )
        text = unstamped(owned if owned.endswith("\n") or not owned else f"{owned}\n")
        files.texts[files.own] = self._with_secrets(text, look) if HIDDEN in text else text
        return files.tree()

    def discard(self) -> None:
        self._candidate = None

    def commit(self, revert_in: int | None) -> None:
        if self._candidate is None:
            raise UncheckedError("no candidate is loaded")
        candidate, self._candidate = self._candidate, None
        # To BIRD, a timeout of 0 means none.
        seconds = _SAFETY_TIMER if revert_in is None else max(int(revert_in), 1)
        self.installation.commit(candidate, seconds)
        if revert_in is None:
            self.confirm()

    def pending(self) -> bool:
        return Code.UNDO_SCHEDULED in self.control.ask("configure status")[0].checked("BIRD").codes

    def confirm(self) -> None:
        look = self.look()
        if not (look.timer and look.unconfirmed):
            raise UncheckedError("no commit waits to be confirmed: it may have been undone")
        if look.waiting and not look.waiting.intact:
            raise UncheckedError(f"{self.installation.path} was edited while the commit waited")
        self.installation.confirm(look.unconfirmed)

    def revert(self) -> None:
        self.installation.undo()

    def previous(self) -> str | None:
        """What the last confirmed commit replaced, if that was only orr's own file."""
        return self.control.shell.read(self.installation.beside("previous"))

    def state(self, prefixes: Sequence[str] | None, advertised: bool = False) -> RouterState:
        return state.Collector(self.control).state(prefixes, advertised)

    def some_prefixes(self, size: int) -> Sequence[str]:
        return state.Collector(self.control).some_prefixes(size)

    def link_state(self) -> tuple[LinkStateDatabase, ...]:
        return link_state.collect(self.control)

    def look(self) -> Look:
        """BIRD queues a config while the protocols of an earlier one are still shutting down."""
        deadline = time.monotonic() + self.control.shell.timeout
        while (look := self.installation.look()).queued:
            if time.monotonic() > deadline:
                raise UncheckedError("BIRD is still busy with an earlier reconfiguration")
            time.sleep(0.1)
        return look

    def _files(self, look: Look) -> tuple[Files, dict[str, OnDisk]]:
        """One round trip for each level of includes."""
        installation, files = self.installation, Files({}, facts=look.facts)
        committed = look.unconfirmed.replaces if look.unconfirmed else {}
        names = {installation.beside("pending", real): real for real in committed}
        pending = {names[name]: each.file.text for name, each in installation.read(names).items()}
        disk: dict[str, OnDisk] = {}
        patterns, depth = [installation.main], 0
        while patterns:
            check_depth(installation.main, depth)
            disk |= (found := installation.read(patterns))
            paths = [*found, *(each for each in patterns if each in pending and each not in found)]
            patterns, depth = [], depth + 1
            for path in (each for each in paths if each not in files.texts):
                real = found[path].real if path in found else path
                if real == installation.path:
                    files.own, text = path, look.owned()
                elif real in pending:
                    text = pending[real]
                    files.notes += [f"BIRD runs a {path} that is not on disk"] * (not look.timer)
                else:
                    text = found[path].file.text
                    newer = look.is_newer(found[path].written)
                    files.notes += [f"{path} has changed since BIRD read it"] * newer
                files.texts[path] = text
                if stopped := look.stopped(text if path != files.own else ""):
                    files.notes.append(f"{listing(stopped)}: not running")
                patterns += (located(path, name) for name in includes(text))
        if not files.texts:
            raise UncheckedError(f"{installation.main} does not exist")
        return files, disk

    def _with_secrets(self, config: str, look: Look) -> str:
        """A password written into the file by hand never left the router, so it is found there."""
        bare, previous = without_notes(config), unstamped(self.previous() or "")
        for text in (look.file.body, previous, (look.installed or look.file).body):
            if statements(hide_secrets(without_notes(text))) == statements(bare):
                return f"{without_notes(text)}{config.removeprefix(bare)}"
        raise UncheckedError("this config had passwords which the router no longer has")


def _refuse_shared_neighbors(files: Files) -> None:
    """BIRD would take the config, and then never start the second session."""
    if shared := shared_neighbors(Config(files)):
        raise UncheckedError(
            f"{files.main} already has {listing(shared)}, and BIRD runs one session per neighbour"
        )
