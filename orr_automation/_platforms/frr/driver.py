"""A NAPALM driver for FRR. Its candidate is the part of the config that orr owns."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from napalm.base import NetworkDriver, exceptions, models

from orr_automation._model.errors import OrrError
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.frr import released
from orr_automation._platforms.frr.device import FrrDevice
from orr_automation._platforms.frr.syntax import masked, parse
from orr_automation._platforms.frr.vtysh import Vtysh
from orr_automation._platforms.shell import ShellError, open_shell


class FrrDriver(NetworkDriver):  # type: ignore[misc]
    platform = "frr"

    def __init__(
        self,
        hostname: str | None,
        username: str | None,
        password: str | None,
        timeout: int = 60,
        optional_args: Mapping[str, Any] | None = None,
    ) -> None:
        self.hostname, self.username, self.password = hostname or "", username or "", password or ""
        self.timeout = timeout
        self.options = dict(optional_args or {})
        self._router: FrrDevice | None = None
        self._earlier: tuple[Tree, Tree, released.Ledger] | None = None
        """The config before and after the last commit, and the ledger before it."""

    @property
    def router(self) -> FrrDevice:
        if self._router is None:
            raise exceptions.ConnectionClosedException("the connection is not open")
        return self._router

    def open(self) -> None:
        options = self.options
        try:
            shell = open_shell(self.hostname, self.username, self.password, self.timeout, options)
        except ShellError as error:
            raise exceptions.ConnectionException(str(error)) from error
        folders = options.get("vty_socket", "/var/run/frr"), options.get("config_dir", "/etc/frr")
        # The watchdog runs in another working directory.
        absolute = (str(f if self.hostname else Path(f).absolute()) for f in folders)
        self._router = FrrDevice(Vtysh(shell, *absolute))

    def close(self) -> None:
        if self._router:
            self._router.shell.close()
        self._router = None

    def is_alive(self) -> models.AliveDict:
        return {"is_alive": self._router is not None and self._router.shell.alive}

    def cli(self, commands: list[str], encoding: str = "text") -> dict[str, str | dict[str, Any]]:
        """Runs `show` commands. Config changes go through the candidate."""
        for command in commands:
            if not command.startswith("show ") or not command.isprintable():
                raise exceptions.CommandErrorException(f"{command!r} is not one `show` command")
        vtysh = self.router.vtysh
        if encoding == "json":
            return {c: vtysh.documents(f"{c.removesuffix(' json')} json")[0] for c in commands}
        return {command: vtysh.show(command) for command in commands}

    def get_config(
        self,
        retrieve: str = "all",
        full: bool = False,
        sanitized: bool = False,
        format: str = "text",
    ) -> models.ConfigDict:
        running = startup = ""
        if retrieve in ("all", "running"):
            running = self.router.running()
        if retrieve in ("all", "startup"):
            startup = self.router.shell.read(f"{self.router.vtysh.config_dir}/frr.conf") or ""
        if sanitized:
            running, startup = masked(running), masked(startup)
        return {"running": running, "startup": startup, "candidate": ""}

    def load_replace_candidate(
        self, filename: str | None = None, config: str | None = None
    ) -> None:
        """Replaces what orr owns, and nothing else."""
        text = Path(filename).read_text(encoding="utf-8") if filename else config
        if text is None:
            raise exceptions.ReplaceConfigException("give a filename or a config")
        try:
            old = parse(self.router.running())
            self.router.load(old, *released.loaded(old, text, self.router.ledger()))
        except OrrError as error:
            raise exceptions.ReplaceConfigException(str(error)) from error

    def compare_config(self) -> str:
        return self.router.diff()

    def discard_config(self) -> None:
        self.router.discard()

    def commit_config(self, message: str = "", revert_in: int | None = None) -> None:
        try:
            before, ledger = parse(self.router.running()), self.router.ledger()
            self.router.commit(revert_in)
            earlier = before, parse(self.router.running()), ledger
        except OrrError as error:
            raise exceptions.CommitError(str(error)) from error
        self._earlier = earlier

    def has_pending_commit(self) -> bool:
        return self.router.pending()

    def confirm_commit(self) -> None:
        try:
            self.router.confirm()
        except OrrError as error:
            raise exceptions.CommitConfirmException(str(error)) from error

    def rollback(self) -> None:
        """Undoes the pending commit, or else the last one of this connection."""
        if self.router.pending():
            self.router.revert()
        elif self._earlier is None:
            raise exceptions.CommitError("there is no commit to undo")
        else:
            before, after, ledger = self._earlier
            self.router.load(after, before, ledger)
            self.router.commit(None)
        self._earlier = None
