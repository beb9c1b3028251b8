"""An IOS XR router behind NAPALM's NETCONF driver."""

from collections.abc import Sequence
from typing import Any
from xml.sax.saxutils import escape

from ncclient.operations import RPCError

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import RouterState
from orr_automation._platforms.common.failures import attempt
from orr_automation._platforms.common.saved_text import whole
from orr_automation._platforms.common.secrets import without_secrets
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.iosxr import netconf, syntax
from orr_automation._platforms.iosxr.collector import Collector
from orr_automation._platforms.iosxr.link_state import DATABASES
from orr_automation._platforms.iosxr.released import as_released
from orr_automation._platforms.iosxr.terminal import terminal

_PERSIST = "orr"
"""Frees a confirmed commit from its session, so that a later one can settle it (RFC 6241 8.4)."""
_SHORTEST_TIMER = 30


class IosXrDevice:
    def __init__(self, driver: Any) -> None:
        self.driver = driver

    @property
    def reverts_itself(self) -> bool:
        return ":confirmed-commit:1.1" in self.driver.device.server_capabilities

    def running(self) -> str:
        with attempt("read the config"):
            return whole(netconf.running(self.driver), "; is `netconf-yang agent` on?")

    def load(self, old: Tree, new: Tree) -> str:
        self.discard()
        if not (commands := syntax.commands(old, new)):
            return ""
        with attempt("load the config", self.discard):
            # The driver puts the text into XML as it is.
            self.driver.load_merge_candidate(config=escape("\n".join(commands) + "\n"))
            if not (diff := self.driver.compare_config()):
                raise UncheckedError("the router took the config, but sees no change in it")
        return without_secrets(diff)

    def as_released(self, owned: str) -> Tree:
        return as_released(syntax.parse(self.running()), owned)

    def discard(self) -> None:
        # The driver keeps its lock after a failed load, and after a failed discard.
        if self.driver.locked:
            with attempt("discard the candidate", lambda: netconf.disconnect(self.driver)):
                self.driver.discard_config()
        self.driver.pending_changes = False

    def commit(self, revert_in: int | None) -> None:
        if not self.driver.pending_changes:
            return
        with attempt("commit", self.discard):
            if revert_in is None:
                self.driver.commit_config()
                return
            if not self.reverts_itself:
                raise UncheckedError("this router offers no confirmed commit over NETCONF")
            # The driver refuses `revert_in`, but its session can ask for it.
            timeout = str(max(revert_in, _SHORTEST_TIMER))
            self.driver.device.commit(confirmed=True, timeout=timeout, persist=_PERSIST)
        netconf.disconnect(self.driver)
        netconf.connect(self.driver)

    def pending(self) -> bool:
        """XR does not show the timer, but while it runs no other session can lock (RFC 6241 7.5).

        That is why `commit` goes on in a new session.
        """
        with attempt("look for a pending commit"):
            try:
                self.driver.device.lock("running")
            except RPCError as error:
                if error.tag not in ("lock-denied", "in-use"):
                    raise
                return True
            self.driver.device.unlock("running")
        return False

    def confirm(self) -> None:
        # Without a timer, this would be a commit of nothing, which succeeds.
        if not self.pending():
            raise UncheckedError("no commit is pending: the router has undone it")
        with attempt("confirm the commit"):
            self.driver.device.commit(persist_id=_PERSIST)

    def revert(self) -> None:
        # The driver's `rollback` would undo the last commit, whoever made it.
        with attempt("undo the commit"):
            self.driver.device.cancel_commit(persist_id=_PERSIST)

    def state(self, prefixes: Sequence[str] | None, advertised: bool = False) -> RouterState:
        return self._collector().state(prefixes, advertised)

    def some_prefixes(self, size: int) -> Sequence[str]:
        return self._collector().some_prefixes(size)

    def link_state(self) -> tuple[LinkStateDatabase, ...]:
        protocols = DATABASES.commands(self.running())
        if not protocols:
            return ()
        with attempt("read the IGP"), terminal(self.driver) as show:
            outputs = ["\n".join(map(show, commands)) for commands in protocols]
        return DATABASES.answered(outputs)

    def _get(self, subtree: str) -> str:
        return str(self.driver.device.get(filter=("subtree", subtree)).xml)

    def _collector(self) -> Collector:
        return Collector(self._get, lambda: terminal(self.driver), self.running)
