"""An EOS router behind NAPALM's driver, over eAPI."""

from collections.abc import Iterable, Sequence
from secrets import token_hex
from typing import Any

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import RouterState
from orr_automation._model.wording import listing
from orr_automation._platforms.common.failures import attempt
from orr_automation._platforms.common.saved_text import whole
from orr_automation._platforms.common.secrets import without_secrets
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.eos import syntax
from orr_automation._platforms.eos.collector import Collector
from orr_automation._platforms.eos.link_state import DATABASES
from orr_automation._platforms.eos.released import as_released

_SESSION = "orr_"
_DAY = 86400
"""The driver writes the timer as a time of day, so a longer one would wrap around."""
_BATCH = 100


class EosDevice:
    reverts_itself = True

    def __init__(self, driver: Any) -> None:
        self.driver = driver
        self._loaded_on = Tree()

    def running(self) -> str:
        with attempt("read the config"):
            return whole(self.driver.get_config(retrieve="running")["running"])

    def load(self, old: Tree, new: Tree) -> str:
        self.discard()
        self._loaded_on = old
        if not (commands := syntax.commands(old, new)):
            return ""
        with attempt("load the config", self.discard):
            if others := self._sessions("pending"):
                raise UncheckedError(f"someone has the config session {listing(others)} open")
            self.driver.config_session = name = _SESSION + token_hex(4)
            self.driver.load_merge_candidate(config="\n".join(commands))
            if not (diff := self.driver.compare_config()):
                raise UncheckedError("the router took the config, but sees no change in it")
            # EOS rewords some lines and hides others, and then no push would ever be the last.
            (candidate,) = self._text([f"show session-config named {name}"])
            if unlike := {*syntax.parse(candidate).walk()} ^ {*new.walk()}:
                lines = sorted(without_secrets(" / ".join(each)) for each in unlike)
                raise UncheckedError(f"the router changed or hid {listing(lines)}")
        # The lines around a change may hold secrets of any kind.
        return without_secrets("\n".join(row for row in diff.splitlines() if row[:1] in "+-"))

    def as_released(self, owned: str) -> Tree:
        return as_released(syntax.parse(self.running()), owned)

    def discard(self) -> None:
        """A session outlives its client, so this also ends those that a killed push left."""
        with attempt("discard the candidate"):
            for name in self._sessions("pending"):
                if name.startswith(_SESSION):
                    self._abort(name)
        self.driver.config_session = None

    def commit(self, revert_in: int | None) -> None:
        if self.driver.config_session is None:
            return
        try:
            with attempt("commit", self.discard):
                if revert_in is not None and not 0 < revert_in < _DAY:
                    raise UncheckedError("the revert timer must be shorter than a day")
                if self.pending():
                    raise UncheckedError("another commit is waiting to be confirmed")
                # A session is a whole config, so its commit would undo what came in between.
                if syntax.parse(self.running()) != self._loaded_on:
                    raise UncheckedError("the config changed after the candidate was loaded")
                self.driver.commit_config(revert_in=revert_in)
        finally:
            # Otherwise the driver's `close` would abort the commit that is waiting.
            self.driver.config_session = None

    def pending(self) -> bool:
        with attempt("look for a pending commit"):
            return bool(self._sessions("pendingCommitTimer"))

    def confirm(self) -> None:
        with attempt("confirm the commit"):
            self.driver.config_session = self._waiting()
            try:
                self.driver.confirm_commit()
            finally:
                self.driver.config_session = None

    def revert(self) -> None:
        # If the timer has just run out, the driver's `rollback` loads an old startup config.
        with attempt("undo the commit"):
            self._abort(self._waiting())

    def state(self, prefixes: Sequence[str] | None, advertised: bool = False) -> RouterState:
        return Collector(self._json, self._text).state(prefixes, advertised)

    def some_prefixes(self, size: int) -> Sequence[str]:
        return Collector(self._json, self._text).some_prefixes(size)

    def link_state(self) -> tuple[LinkStateDatabase, ...]:
        protocols = DATABASES.commands(self.running())
        with attempt("read the IGP"):
            outputs = ["\n".join(self._text(commands)) for commands in protocols]
        return DATABASES.answered(outputs)

    def _sessions(self, wanted: str) -> list[str]:
        """The config sessions in one state. From 4.32 the one with a timer is named apart."""
        (reply,) = self._json(["show configuration sessions detail"])
        states = {name: session["state"] for name, session in reply["sessions"].items()}
        if timed := reply.get("commitTimerSessionName"):
            states[timed] = "pendingCommitTimer"
        return [name for name, found in states.items() if found == wanted]

    def _waiting(self) -> str:
        names = self._sessions("pendingCommitTimer")
        if not names:
            raise UncheckedError("no commit is pending: the router has undone it")
        if not names[0].startswith(_SESSION):
            raise UncheckedError(f"the pending commit, {names[0]}, is not orr's")
        return names[0]

    def _abort(self, name: str) -> None:
        self.driver.config_session = name
        try:
            self.driver.discard_config()
        finally:
            self.driver.config_session = None

    def _json(self, commands: Iterable[str]) -> list[Any]:
        return self._run(list(commands), "json")

    def _text(self, commands: Iterable[str]) -> list[str]:
        return [reply["output"] for reply in self._run(list(commands), "text")]

    def _run(self, commands: list[str], encoding: str) -> list[Any]:
        """The driver's `cli` makes one request for each command."""
        return [
            reply
            for start in range(0, len(commands), _BATCH)
            for reply in self.driver.device.run_commands(
                commands[start : start + _BATCH], encoding, send_enable=self.driver.send_enable
            )
        ]
