"""One SR OS router behind the napalm-sros driver, over NETCONF alone.

The driver loads and validates the candidate and makes a plain commit. All else goes through its
ncclient session: the driver ignores `revert_in`, hides errors, shows passwords in its diff, and
for anything in text opens a second connection to port 22 without checking the host key.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import RouterState
from orr_automation._platforms.common.candidate import Candidate
from orr_automation._platforms.common.failures import masked, reading
from orr_automation._platforms.common.netconf import opening, require_opened, trying
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.sros import config as configs
from orr_automation._platforms.sros import released
from orr_automation._platforms.sros.collector import Collector

_TOKEN = "orr"
"""With it, a confirmed commit outlives its session, and a later session can settle it."""
_FILTER = (
    f'<configure xmlns="{configs.NAMESPACE}"><apply-groups/><groups/><policy-options/>'
    "<port><port-id/><connector/><ethernet><speed/></ethernet></port><service><vprn/></service>"
    "<router><router-name>Base</router-name></router><system><name/></system></configure>"
)


def open_driver(driver: Any, options: Mapping[str, Any]) -> None:
    from ncclient import manager

    with opening(driver):
        session = manager.connect(
            host=driver.hostname,
            port=driver.port,
            username=driver.username or None,
            password=driver.password or None,
            key_filename=options.get("key_file"),
            allow_agent=not driver.password,
            look_for_keys=not driver.password,
            hostkey_verify=bool(options["hostkey_verify"]),
            ssh_config=options.get("ssh_config_file"),
            timeout=driver.timeout,
            manager_params={"timeout": driver.timeout},
        )
        session.huge_tree = True
        # The driver takes its session from `manager`, if it has one.
        driver.manager = SimpleNamespace(connect=lambda: session)
        driver.fmt = "xml"
        driver.open()


class SrosDevice:
    def __init__(self, driver: Any) -> None:
        require_opened(driver)
        self._driver = driver
        self._session = driver.conn
        self._candidate = Candidate(
            partial(driver.conn.lock, "candidate"),
            partial(driver.conn.unlock, "candidate"),
            driver.discard_config,
        )
        self._loaded = Tree()
        self._awaited: Tree | None = None

    @property
    def reverts_itself(self) -> bool:
        return ":confirmed-commit:1.1" in self._session.server_capabilities

    def running(self) -> str:
        return self._get_config("running")

    def as_released(self, owned: str) -> Tree:
        with reading("the SR OS config"):
            return released.as_released(self._config("running"), owned)

    def load(self, old: Tree, new: Tree) -> str:
        self.discard()
        if self.pending():
            raise UncheckedError("another commit awaits confirmation")
        with self._candidate.editing("load the config"):
            if self._config("running") != old:
                raise UncheckedError("the config has changed since it was read")
            if edit := _changes(old, new):
                self._driver.load_merge_candidate(config=configs.edit(old, new))
            self._loaded = self._config("candidate") if edit else old
            return masked("\n".join(_changes(old, self._loaded)))

    def discard(self) -> None:
        self._candidate.discard()

    def commit(self, revert_in: int | None) -> None:
        self._candidate.require()
        with self._candidate.editing("commit"):
            if revert_in is None:
                self._driver.commit_config()
                self._save()
            elif self.reverts_itself:
                self._session.commit(confirmed=True, timeout=str(revert_in), persist=_TOKEN)
                self._awaited = self._loaded
            else:
                raise UncheckedError("this router offers no confirmed commit")
            self._candidate.release()

    def pending(self) -> bool:
        """No state says so, but another session's timer denies a lock (RFC 6241 section 7.5)."""
        from ncclient.operations import RPCError

        if self._awaited is not None and self._config("running") == self._awaited:
            return True
        self._awaited = None
        if self._candidate.held:
            return False
        with trying("lock the config"):
            try:
                self._session.lock("running")
            except RPCError as error:
                if "confirm" in str(error).lower():
                    return True
                raise
            self._session.unlock("running")
        return False

    def confirm(self) -> None:
        self._settle("confirm", self._session.commit)
        self._save()

    def revert(self) -> None:
        self._settle("revert", self._session.cancel_commit)

    def state(self, prefixes: Sequence[str] | None, advertised: bool = False) -> RouterState:
        return self._collector().state(prefixes, advertised)

    def some_prefixes(self, size: int) -> Sequence[str]:
        return self._collector().some_prefixes(size)

    def link_state(self) -> tuple[LinkStateDatabase, ...]:
        return self._collector().link_state()

    def _collector(self) -> Collector:
        with reading("the SR OS config"):
            return Collector(self._session, configs.effective(self._config("running")))

    def _settle(self, what: str, operation: Any) -> None:
        if not self.pending():
            raise UncheckedError("no commit awaits confirmation; the router may have undone it")
        self._awaited = None
        with trying(what):
            operation(persist_id=_TOKEN)

    def _save(self) -> None:
        if ":startup" in self._session.server_capabilities:
            with trying("save the config, which is committed"):
                self._session.copy_config(source="running", target="startup")

    def _get_config(self, source: str) -> str:
        with trying("read the config"):
            text: str = self._session.get_config(source, filter=("subtree", _FILTER)).data_xml
        return text

    def _config(self, source: str) -> Tree:
        with reading("the SR OS config"):
            config = configs.parse(self._get_config(source))
        if not config.has(*configs.ROUTER):
            raise UncheckedError("the router gives no Base config; is it in model-driven mode?")
        return config


def _changes(before: Tree, after: Tree) -> list[str]:
    old, new = dict.fromkeys(configs.lines(before)), dict.fromkeys(configs.lines(after))
    return [
        *(f"- {each}" for each in old if each not in new),
        *(f"+ {each}" for each in new if each not in old),
    ]
