"""The routers of a Nornir inventory, worked on in parallel."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from threading import Event, Lock
from typing import Any, Concatenate, Generic, ParamSpec, Self, TypeVar

from napalm.base import NetworkDriver, get_network_driver
from nornir.core import Nornir
from nornir.core.exceptions import NornirSubTaskError
from nornir.core.inventory import ConnectionOptions, Host, Hosts, Inventory
from nornir.core.task import Result, Task
from nornir.plugins.runners import SerialRunner
from nornir_napalm.plugins.connections import CONNECTION_NAME

from orr_automation._model.errors import UncheckedError
from orr_automation._model.platforms import PlatformName, known_platform
from orr_automation._model.progress import Progress, silent
from orr_automation._platforms import platform_named
from orr_automation._platforms.deployment import Deployment
from orr_automation._platforms.interface import Device, Platform
from orr_automation._tasks.secrets import Scrubber

T = TypeVar("T")
P = ParamSpec("P")
_RUNNING: ContextVar["tuple[Fleet, str] | None"] = ContextVar("fleet", default=None)
Job = Callable[[str, Device], T]


@dataclass(frozen=True)
class Outcome(Generic[T]):
    """Every router that was asked for is in exactly one of the two."""

    values: dict[str, T] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)


class Answer(Result):
    """A task's result. `value` is for commands: it may hold secrets, so `vars` leaves it out."""

    __slots__ = ("value",)

    def __init__(self, host: Host, value: Any, result: Any, **fields: Any) -> None:
        super().__init__(host, result, **fields)
        self.value = value


def reporting(
    function: Callable[Concatenate[Task, P], Result],
) -> Callable[Concatenate[Task, P], Result]:
    """Nornir would log an exception's own text, which may hold a password."""

    @wraps(function)
    def task(task: Task, /, *arguments: P.args, **options: P.kwargs) -> Result:
        try:
            return function(task, *arguments, **options)
        except Exception as error:
            why = Scrubber([_access(task.host).dict()]).error(error)
            return Result(task.host, why, failed=True, exception=UncheckedError(why))

    return task


class Fleet:
    """Connections open when first needed, and again after any failure."""

    def __init__(
        self, nornir: Nornir, platforms: Mapping[str, PlatformName], progress: Progress = silent
    ) -> None:
        self.platforms = platforms
        self.deployment: Deployment | None = None
        """Saves the tasks from working it out again."""
        self._nornir = nornir
        self._progress = progress
        self._hosts = {str(name): host for name, host in nornir.inventory.hosts.items()}
        self._open: dict[str, tuple[NetworkDriver, Device]] = {}
        self._access = {name: _access(self._hosts[name]) for name in platforms if name in self}
        self.scrub = Scrubber([access.dict() for access in self._access.values()])

    @classmethod
    def of_host(cls, task: Task, platform: str) -> Self:
        """The one router of a task that a user runs."""
        name = str(task.host.name)
        alone = Nornir(
            Inventory(Hosts({name: task.host})), task.nornir.config, runner=SerialRunner()
        )
        return cls(alone, {name: known_platform(platform.removesuffix("_netconf"))})

    @staticmethod
    def running() -> "tuple[Fleet, str] | None":
        """Inside `run`: the fleet, and the router that this thread works on."""
        return _RUNNING.get()

    def __contains__(self, router: str) -> bool:
        return router in self._hosts

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._each(None, list(self._open), lambda _, router: self._close(router))

    def of(self, platforms: Mapping[str, PlatformName]) -> "Fleet":
        """Other routers of the same inventory."""
        return Fleet(self._nornir, platforms, self._progress)

    def platform(self, router: str) -> Platform:
        return platform_named(self.platforms[router])

    def report(self, stage: str, done: int, total: int) -> None:
        # A terminal that has gone away must not stop a restore.
        with suppress(Exception):
            self._progress(stage, done, total)

    def run(
        self,
        stage: str | None,
        routers: Iterable[str],
        function: Callable[..., Result],
        **options: Any,
    ) -> Outcome[Any]:
        """Run one of the public tasks over these connections, for the values of its answers."""

        def work(task: Task, router: str) -> Any:
            token = _RUNNING.set((self, router))
            try:
                result = task.run(function, **options)[0]
            except NornirSubTaskError as error:
                result = error.result[0]
            finally:
                _RUNNING.reset(token)
            if not isinstance(result, Answer):
                raise UncheckedError(str(result.result))
            return result.value

        return self._each(stage, routers, work)

    def read(self, stage: str | None, routers: Iterable[str], job: Job[T]) -> Outcome[T]:
        return self._each(stage, routers, lambda _, router: self.attempt(router, job))

    def attempt(self, router: str, job: Job[T]) -> T:
        """Run a job that is safe to repeat: an idle connection may have been dropped."""
        if router in self._open:
            with suppress(Exception):
                return self._once(router, job)
        return self._once(router, job)

    def change(self, stage: str | None, routers: Iterable[str], job: Job[T]) -> Outcome[T]:
        """Run a job once. After a failure, only reading the router tells whether it took effect."""
        return self._each(stage, routers, lambda _, router: self._once(router, job))

    def _each(
        self, stage: str | None, routers: Iterable[str], work: Callable[[Task, str], T]
    ) -> Outcome[T]:
        names = list(dict.fromkeys(routers))
        values: dict[str, T] = {}
        failures = {name: "not in the inventory" for name in names if name not in self}
        hosts = Hosts({name: self._hosts[name] for name in names if name in self})
        name_of = {id(host): name for name, host in hosts.items()}
        counting, over = Lock(), Event()

        def task(task: Task) -> Result:
            if over.is_set():  # after Ctrl-C, the runner's threads would work off their queue
                return Result(task.host, failed=True)
            name = name_of[id(task.host)]
            try:
                values[name] = work(task, name)
            except Exception as error:
                failures[name] = self.scrub.error(error)
            if stage:
                with counting:
                    done.append(name)
                    self.report(stage, len(done), len(names))
            return Result(task.host, result=failures.get(name), failed=name in failures)

        done = list(failures)
        if hosts:
            if stage:
                self.report(stage, 0, len(names))
            # A Nornir of our own remembers no failed hosts, which it would skip from then on.
            given = self._nornir
            own = Nornir(Inventory(hosts), given.config, None, given.processors, given.runner)
            try:
                own.run(task, name=stage or "orr", raise_on_error=False)
            finally:
                over.set()
        missing = (name for name in names if name in failures or name not in values)
        return Outcome(
            {name: values[name] for name in names if name in values},
            {name: failures.get(name, "the Nornir runner left it out") for name in missing},
        )

    def _once(self, router: str, job: Job[T]) -> T:
        try:
            return job(router, self._device(router))
        except Exception:
            self._close(router)
            raise

    def _device(self, router: str) -> Device:
        if router not in self._open:
            platform = self.platform(router)
            driver = _connected(platform, self._access[router], self._nornir.config.ssh.config_file)
            try:
                self._open[router] = driver, platform.device(driver)
            except Exception:
                driver.close()
                raise
        return self._open[router][1]

    def _close(self, router: str) -> None:
        with suppress(Exception):
            self._open.pop(router)[0].close()


def _connected(platform: Platform, access: ConnectionOptions, ssh_config: str) -> NetworkDriver:
    """As nornir-napalm connects, but the platform opens the driver, to check the host key."""
    extras = dict(access.extras or {})
    file = Path(ssh_config).expanduser()
    usual = {"ssh_config_file": str(file) if file.is_file() else None, "port": access.port}
    given = {key: value for key, value in usual.items() if value}
    options = platform.driver_options(given | (extras.pop("optional_args", None) or {}))
    login = {"hostname": access.hostname, "username": access.username, "password": access.password}
    driver = get_network_driver(platform.driver)(**login | extras, optional_args=options)
    platform.open(driver, options)
    return driver


def _access(host: Host) -> ConnectionOptions:
    """How to reach a host. The environment gives the credentials that the inventory does not."""
    access = host.get_connection_parameters(CONNECTION_NAME)
    access.hostname = str(access.hostname or "")
    access.username = str(access.username or os.environ.get("ORR_USERNAME", ""))
    access.password = str(access.password or os.environ.get("ORR_PASSWORD", ""))
    return access
