"""The namespaces that hold one lab, and how to get into them."""

import fcntl
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Self

from orr_automation._lab import holder
from orr_automation._model.errors import InputError, Problem, UncheckedError

INVENTORY, HOSTS, INTENT, RECORD = "config.yaml", "hosts.yaml", "lab-intent.yaml", "lab.json"
ROUTERS, LOCK, BMP = "routers", "lab.lock", "lab-bmp.json"
FILES = (INVENTORY, HOSTS, INTENT, RECORD, BMP, ROUTERS, ".orr", LOCK)
"""All that goes when the lab does. `.orr` is the journal of pushes to it."""
INSIDE = Path("/run/lab")
"""The lab's directory as its daemons see it: short enough for any socket."""
SOCKET_FOLDER_LIMIT = 90
PATIENCE = 120
"""Seconds to wait for the IGP, or for one gateway's routes."""


class LabUnavailableError(UncheckedError):
    """This host cannot run the lab: it lacks namespaces or a program."""


def search_path() -> str:
    return f"{os.environ.get('PATH', os.defpath)}:/usr/sbin:/sbin:/usr/lib/frr:/usr/libexec/frr"


def require(program: str, package: str) -> None:
    if not shutil.which(program, path=search_path()):
        raise LabUnavailableError(f"the lab needs {program}, from Debian's package {package}")


def wait_for(done: Callable[[], object], seconds: float, pause: float = 0.1) -> bool:
    deadline = time.monotonic() + seconds
    while not done():
        if time.monotonic() > deadline:
            return False
        time.sleep(pause)
    return True


@dataclass
class Sandbox:
    directory: Path
    pid: int
    """Of the holder, as the host numbers it."""
    process: subprocess.Popen[str] | None = None
    """Only for whoever started it."""

    @classmethod
    def start(cls, directory: Path) -> Self:
        """Empty namespaces that last as long as this process, unless detached."""
        if sys.platform != "linux":
            raise LabUnavailableError("the lab needs Linux network namespaces")
        for program in ("unshare", "nsenter", "mount"):
            require(program, "util-linux")
        require("ip", "iproute2")
        with _claim(directory) as lock:
            # Root can do without a user namespace where there are none, or where it is in the way.
            for user in (["--map-root-user"], [])[: 1 if os.geteuid() else 2]:
                process = _spawn(directory, user, lock)
                assert process.stdout and process.stderr
                if pid := process.stdout.readline():
                    lock.write(pid)
                    process.stdout.close()
                    process.stderr.close()
                    return cls(directory, int(pid), process)
                reason = " ".join(process.communicate()[1].split())
            holder.remove(directory, FILES)
        raise LabUnavailableError(f"the lab cannot make network namespaces here ({reason})")

    @classmethod
    def find(cls, directory: Path) -> Self | None:
        """The lab that runs there. It holds the lock, so a reused process ID is never taken."""
        with suppress(OSError, ValueError), (directory / LOCK).open() as lock:
            return None if _acquire(lock, fcntl.LOCK_SH) else cls(directory, int(lock.read()))
        return None

    def detach(self) -> None:
        """Let it outlive this process."""
        if self.process and self.process.stdin:
            self.process.stdin.write("\n")
            self.process.stdin.close()

    def stop(self) -> None:
        for stop in (signal.SIGTERM, signal.SIGKILL):
            if self.alive():
                with suppress(ProcessLookupError):
                    os.kill(self.pid, stop)
                wait_for(lambda: not self.alive(), 20, 0.02)
        if self.process:
            with self.process:  # closes its input and reaps it
                pass
        clear(self.directory)
        with suppress(OSError):
            self.directory.rmdir()

    def alive(self) -> bool:
        found = self.find(self.directory)
        return found is not None and found.pid == self.pid

    def short(self, folder: Path) -> Path:
        """A name for one of the lab's folders that leaves room for a socket in it."""
        if len(os.fsencode(self.directory / folder)) <= SOCKET_FOLDER_LIMIT:
            return self.directory / folder
        return Path(f"/proc/{self.pid}/cwd") / folder

    def command(self, argv: Sequence[str], namespace: str | None = None) -> list[str]:
        """A command line that runs `argv` in the lab, in its directory."""
        enter = ["nsenter", f"--target={self.pid}", "--mount", "--pid", "--net", "--wd"]
        if not Path(f"/proc/{self.pid}/ns/user").samefile("/proc/self/ns/user"):
            enter += ["--user", "--preserve-credentials"]
        router = ["nsenter", f"--net=/run/netns/{namespace}"] if namespace else []
        return [*enter, "env", "HOME=/run", f"PATH={search_path()}", *router, *argv]

    def run(
        self, argv: Sequence[str], namespace: str | None = None, stdin: str = ""
    ) -> subprocess.CompletedProcess[str]:
        if not self.alive():
            raise UncheckedError(f"the lab in {self.directory} has stopped")
        command = self.command(argv, namespace)
        return subprocess.run(command, input=stdin, capture_output=True, text=True, check=False)

    def script(self, text: str) -> str:
        done = self.run(["sh", "-e"], stdin=text)
        if done.returncode:
            raise UncheckedError(f"a step of the lab failed: {done.stderr.strip()[-2000:]}")
        return done.stdout

    def spawn(self, command: str, namespace: str, folder: Path) -> None:
        """Start a daemon. It logs to a file, or it would hold on to this shell's pipes."""
        log = folder / "start.log"
        self.script(
            f"nsenter --net=/run/netns/{namespace} {command} </dev/null >>{log} 2>&1"
            f" || {{ echo {folder}: >&2; tail {log} >&2; exit 1; }}"
        )


def clear(directory: Path) -> None:
    """Remove the files of a lab that no longer runs."""
    with suppress(OSError), (directory / LOCK).open() as lock:
        if _acquire(lock, fcntl.LOCK_EX):
            holder.remove(directory, FILES)


def _claim(directory: Path) -> IO[str]:
    def refusal(message: str, hint: str) -> InputError:
        return InputError(Problem(message, str(directory), hint=hint))

    if set(str(directory)) & set('"*?[\\\n'):
        raise refusal('BIRD cannot include files from a path with any of " * ? [ \\', "rename it")
    try:
        clear(directory)
        directory.mkdir(parents=True, exist_ok=True)
        if (directory / LOCK).exists():
            raise refusal("a lab already runs here", "stop it with `orr lab down`")
        if taken := [name for name in FILES if os.path.lexists(directory / name)]:
            raise refusal(f"the lab would overwrite {taken[0]}", "give it a directory of its own")
        lock = (directory / LOCK).open("x")
    except OSError as error:
        raise refusal(f"cannot write: {error.strerror}", "choose another directory") from error
    fcntl.flock(lock, fcntl.LOCK_EX)
    return lock


def _acquire(lock: IO[str], mode: int) -> bool:
    try:
        fcntl.flock(lock, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _spawn(directory: Path, user: list[str], lock: IO[str]) -> subprocess.Popen[str]:
    unshare = ["unshare", *user, "--mount", "--pid", "--net", "--kill-child"]
    return subprocess.Popen(
        [*unshare, sys.executable, "-IS", holder.__file__, *FILES],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        cwd=directory,
        env=os.environ | {"PATH": search_path()},
        pass_fds=[lock.fileno()],
        start_new_session=True,
        text=True,
    )
