"""An IOS router behind NAPALM's driver, over SSH.

IOS has no candidate, and the driver's own merge copies a file with the passwords in it to flash,
and goes on after most errors. So the commands are typed, under the router's revert timer.
"""

import re
from collections.abc import Sequence
from math import ceil
from typing import Any

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import RouterState
from orr_automation._model.wording import listing
from orr_automation._platforms.common.failures import attempt
from orr_automation._platforms.common.secrets import without_secrets
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.ios import changes, reading, syntax
from orr_automation._platforms.ios.collector import Collector
from orr_automation._platforms.ios.link_state import DATABASES

_LONGEST = 120
"""Minutes of the revert timer, here and in `_GRACE`."""
_GRACE = 5
_REJECTED = r"(?m)^% ?(Invalid|Incomplete|Ambiguous|Unknown|Cannot|Specify)"


class IosDevice:
    def __init__(self, driver: Any) -> None:
        self.driver = driver
        self._candidate: tuple[Tree, Tree] | None = None

    @property
    def reverts_itself(self) -> bool:
        """The timer needs `archive` with a `path`."""
        with attempt("look for the config archive"):
            return "not enabled" not in self._show("show archive")

    def running(self) -> str:
        with attempt("read the config"):
            text = self._show("show running-config")
        if not re.search(r"^end\s*$", text, re.M):
            raise UncheckedError("the config is cut off, or the account lacks privilege 15")
        return text

    def load(self, old: Tree, new: Tree) -> str:
        self._candidate = old, new
        return ""

    def as_released(self, owned: str) -> Tree:
        raise UncheckedError("no version 1 journal can hold a router with Cisco IOS")

    def discard(self) -> None:
        self._candidate = None

    def commit(self, revert_in: int | None) -> None:
        candidate, self._candidate = self._candidate, None
        if candidate is None:
            raise UncheckedError("no candidate is loaded")
        old, new = candidate
        timed, minutes = self.reverts_itself, ceil(revert_in / 60) if revert_in else _GRACE
        if revert_in and not (timed and minutes <= _LONGEST):
            raise UncheckedError("a revert timer needs `archive`, and lasts two hours at most")
        if self.pending():
            raise UncheckedError("another commit is waiting to be confirmed")
        if syntax.parse(self.running()) != old:
            raise UncheckedError("the running config has changed since it was read")
        with attempt("commit", self.revert if timed else lambda: self._undo(old)):
            self._type(changes.commands(old, new), f" revert timer {minutes}" * timed)
            self._verify(old, new)
        if not revert_in:
            self.confirm() if timed else self._save()

    def pending(self) -> bool:
        with attempt("look for a pending commit"):
            return bool(self.driver.has_pending_commit())

    def confirm(self) -> None:
        self._require_own_commit()
        with attempt("confirm the commit"):
            self._show("configure confirm")
        self._save()

    def revert(self) -> None:
        # If the timer has just run out, the driver's `rollback` loads an older config from flash.
        self._require_own_commit()
        with attempt("undo the commit"):
            said = self._show("configure revert now")
        if self.pending() or re.search("(?i)fail|abort", said):
            raise UncheckedError("the router could not undo the commit")

    def state(self, prefixes: Sequence[str] | None, advertised: bool = False) -> RouterState:
        return Collector(self._show).state(prefixes, advertised)

    def some_prefixes(self, size: int) -> Sequence[str]:
        return Collector(self._show).some_prefixes(size)

    def link_state(self) -> tuple[LinkStateDatabase, ...]:
        with attempt("read the IGP"):
            protocols = DATABASES.commands(self.running())
            outputs = ["\n".join(map(self._show, commands)) for commands in protocols]
        return DATABASES.answered(outputs)

    def _show(self, command: str, longer: float = 0) -> str:
        """Only the prompt ends an answer, so one that is cut off times out."""
        connection = self.driver.device
        prompt = rf"(?m)^{re.escape(connection.base_prompt)}\S*#"
        patience = self.driver.timeout + longer
        return str(connection.send_command(command, expect_string=prompt, read_timeout=patience))

    def _type(self, commands: list[str], options: str = "") -> None:
        connection = self.driver.device
        try:
            connection.send_config_set(
                [command.strip() for command in commands],
                config_mode_command=f"configure terminal{options}",
                error_pattern=_REJECTED,
                read_timeout=self.driver.timeout,
            )
        finally:
            connection.exit_config_mode()

    def _verify(self, old: Tree, new: Tree) -> None:
        """IOS refuses some lines with a mere remark, and adds some of its own."""
        running = syntax.parse(self.running())
        was, meant, now = (set(tree.walk()) for tree in (old, new, running))
        if wrong := (meant - now) | ((was - meant) & now):
            listed = listing(without_secrets(" / ".join(path)) for path in sorted(wrong))
            raise UncheckedError(f"the router did not take the change as given: {listed}")
        has, gets = (reading.Reader(tree).read("", None).speaker for tree in (running, new))
        if has != gets:
            raise UncheckedError("the router added lines that alter the change")

    def _undo(self, old: Tree) -> None:
        self._type(changes.commands(syntax.parse(self.running()), old))

    def _require_own_commit(self) -> None:
        with attempt("look for a pending commit"):
            user = re.search(r"User: (\S+)", self._show("show archive config rollback timer"))
        if not user:
            raise UncheckedError("no commit is pending: the router has undone it")
        if user[1] != self.driver.username:
            raise UncheckedError(f"the pending commit is that of {user[1]}")

    def _save(self) -> None:
        with attempt("save the config"):
            said = self._show("write memory")
        if "[OK]" not in said:
            raise UncheckedError(f"could not save the config: {said.strip()[:200]!r}")
