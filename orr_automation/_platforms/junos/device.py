"""One Junos router behind NAPALM's `junos` driver."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any
from xml.etree.ElementTree import Element

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import RouterState
from orr_automation._platforms.common.candidate import Candidate
from orr_automation._platforms.common.failures import masked, reading
from orr_automation._platforms.common.netconf import opening, require_opened, trying
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.junos import link_state, released
from orr_automation._platforms.junos.collector import Collector
from orr_automation._platforms.junos.config import commands, effective, parse
from orr_automation._platforms.junos.interfaces import igps


def open_driver(driver: Any, options: Mapping[str, Any]) -> None:
    # NAPALM does not pass this argument of PyEZ on, and PyEZ checks no host key without it.
    driver.device._hostkey_verify = bool(options["hostkey_verify"])
    with opening(driver):
        driver.open()


class JunosDevice:
    """It holds the lock itself, so that nothing changes between checking the config and loading."""

    reverts_itself = True

    def __init__(self, driver: Any) -> None:
        require_opened(driver)
        self._driver = driver
        locks = driver.device.cu
        self._candidate = Candidate(locks.lock, locks.unlock, driver.discard_config)

    def running(self) -> str:
        with trying("read the config"):
            text: str = self._driver.get_config(retrieve="running", format="set")["running"]
        if not text.lstrip().startswith("set "):
            raise UncheckedError("the router did not give its config as `set` commands")
        return text

    def as_released(self, owned: str) -> Tree:
        return released.as_released(parse(self.running()), owned)

    def load(self, old: Tree, new: Tree) -> str:
        self.discard()
        with self._candidate.editing("load the config"):
            if self.pending():
                raise UncheckedError("another commit awaits confirmation, which this would give")
            if parse(self.running()) != old:
                raise UncheckedError("the config has changed since it was read")
            if not (edit := "\n".join(commands(old, new))):
                return ""
            self._driver.load_merge_candidate(config=edit)
            return masked(self._driver.compare_config())

    def discard(self) -> None:
        self._candidate.discard()

    def commit(self, revert_in: int | None) -> None:
        self._candidate.require()
        with self._candidate.editing("commit"):
            timer = None if revert_in is None else max(ceil(revert_in / 60), 1) * 60
            self._driver.commit_config(revert_in=timer)
            self._candidate.release()

    def pending(self) -> bool:
        with trying("read the last commit"):
            return bool(self._driver.has_pending_commit())

    def confirm(self) -> None:
        with self._candidate.editing("confirm"):
            awaited = self.running()
            self._require_pending()
            self._driver.confirm_commit()
            # The driver confirms with a plain commit, which also succeeds after the timer has run.
            if self.running() != awaited:
                raise UncheckedError("the router undid the commit before it was confirmed")
            self._candidate.release()

    def revert(self) -> None:
        with self._candidate.editing("revert"):
            # The driver's `rollback` would bring the commit back if the timer had just undone it.
            self._driver.device.cu.rollback(rb_id=1)
            self._require_pending()
            self._driver.commit_config()
            self._candidate.release()

    def state(self, prefixes: Sequence[str] | None, advertised: bool = False) -> RouterState:
        return self._collector().state(prefixes, advertised)

    def some_prefixes(self, size: int) -> Sequence[str]:
        return self._collector().some_prefixes(size)

    def link_state(self) -> tuple[LinkStateDatabase, ...]:
        found = igps(effective(parse(self.running())))
        replies = [self._rpc(f"get_{igp}_database_information", extensive=True) for igp in found]
        return tuple(each for each in map(link_state.from_xml, replies) if each.nodes)

    def _collector(self) -> Collector:
        with reading("the router's config"):
            config = effective(parse(self.running()))
        return Collector(self._rpc, config, list(igps(config)))

    def _rpc(self, name: str, **arguments: object) -> Element:
        with trying(name.replace("_", "-")):
            reply: Element | bool = getattr(self._driver.device.rpc, name)(**arguments)
        if isinstance(reply, bool):  # how PyEZ gives an empty reply
            raise UncheckedError(f"the reply to {name.replace('_', '-')} is empty")
        return reply

    def _require_pending(self) -> None:
        if not self.pending():
            raise UncheckedError("no commit awaits confirmation; the router may have undone it")
