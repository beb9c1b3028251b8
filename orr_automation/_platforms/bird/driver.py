"""A NAPALM driver for BIRD. Its config is the included file, which a candidate replaces whole."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from napalm.base import NetworkDriver, models
from napalm.base.exceptions import (
    CommandErrorException,
    CommitConfirmException,
    CommitError,
    ConnectionClosedException,
    ConnectionException,
    NapalmException,
    ReplaceConfigException,
)

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.bird.control import DEFAULTS, Control
from orr_automation._platforms.bird.device import BirdDevice
from orr_automation._platforms.bird.files import Files
from orr_automation._platforms.bird.syntax import hide_secrets, statements
from orr_automation._platforms.shell import open_shell


class BirdDriver(NetworkDriver):  # type: ignore[misc]
    """Local without a hostname, and otherwise over SSH."""

    platform = "bird"

    def __init__(
        self,
        hostname: str | None,
        username: str | None,
        password: str | None,
        timeout: int = 60,
        optional_args: dict[str, Any] | None = None,
    ) -> None:
        self.hostname = hostname or ""
        self.username = username or ""
        self.password = password or ""
        self.timeout = timeout
        self._options = {**DEFAULTS, **(optional_args or {})}
        self._device: BirdDevice | None = None
        self._candidate = self._diff = ""

    @property
    def device(self) -> BirdDevice:
        if self._device is None:
            raise ConnectionClosedException("the connection is not open")
        return self._device

    def open(self) -> None:
        options = self._options
        with _raising(ConnectionException):
            shell = open_shell(self.hostname, self.username, self.password, self.timeout, options)
            control = Control(shell, str(options["socket"]))
            try:
                control.show("show status")
            except UncheckedError:
                shell.close()
                raise
        self._device = BirdDevice(control, str(options["config"]), options.get("main_config"))

    def close(self) -> None:
        if self._device is not None:
            self._device.control.shell.close()
            self._device = None

    def is_alive(self) -> models.AliveDict:
        return {"is_alive": self._device is not None and self._device.control.shell.alive}

    def load_replace_candidate(
        self, filename: str | None = None, config: str | None = None
    ) -> None:
        self.discard_config()
        if filename:
            config = Path(filename).read_text(encoding="utf-8")
        if config is None:
            raise ReplaceConfigException("give a filename or a config")
        with _raising(ReplaceConfigException):
            self._candidate, self._diff = config, self._load(config)

    def load_merge_candidate(self, filename: str | None = None, config: str | None = None) -> None:
        raise NotImplementedError("BIRD cannot merge configs: replace the included file")

    def compare_config(self) -> str:
        return self._diff

    def discard_config(self) -> None:
        self._candidate = self._diff = ""
        self.device.discard()

    def commit_config(self, message: str = "", revert_in: int | None = None) -> None:
        if message:
            raise NotImplementedError("BIRD keeps no commit messages")
        self._candidate = self._diff = ""
        with _raising(CommitError):
            self.device.commit(revert_in)

    def has_pending_commit(self) -> bool:
        with _raising(CommandErrorException):
            return self.device.pending()

    def confirm_commit(self) -> None:
        with _raising(CommitConfirmException):
            self.device.confirm()

    def rollback(self) -> None:
        """Undo the pending commit, or without one the last."""
        with _raising(CommitError):
            if self.device.pending():
                self.device.revert()
            elif (previous := self.device.previous()) is None:
                raise UncheckedError("the included file has no earlier version to go back to")
            else:
                self._load(previous)
                self.device.commit(None)

    def get_config(
        self,
        retrieve: str = "all",
        full: bool = False,
        sanitized: bool = False,
        format: str = "text",
    ) -> models.ConfigDict:
        """The included file, or with `full` the whole config."""
        with _raising(CommandErrorException):
            look = self.device.look()
            running, startup = hide_secrets(look.owned()), look.file.body
            if full:
                files = self.device.files()
                running = files.expanded()
                files.texts |= {files.own: startup} if files.own else {}
                startup = files.expanded()
        running = running if retrieve in ("all", "running") else ""
        startup = startup if retrieve in ("all", "startup") else ""
        candidate = self._candidate if retrieve in ("all", "candidate") else ""
        shown = hide_secrets if sanitized else str
        return {"running": shown(running), "startup": shown(startup), "candidate": shown(candidate)}

    def cli(self, commands: list[str], encoding: str = "text") -> dict[str, str | dict[str, Any]]:
        if encoding != "text":
            raise NotImplementedError("BIRD answers only in text")
        with _raising(CommandErrorException):
            return {command: self.device.control.show(command) for command in commands}

    def _load(self, config: str) -> str:
        old, new = self.device.files(), self.device.as_released(config)
        diff = self.device.load(old.tree(), new)
        before, after = (each.texts[each.own or ""] for each in (old, Files.of(new)))
        return "" if statements(before) == statements(after) else diff or "a password changes"


@contextmanager
def _raising(kind: type[NapalmException]) -> Iterator[None]:
    try:
        yield
    except UncheckedError as error:
        raise kind(str(error)) from error
