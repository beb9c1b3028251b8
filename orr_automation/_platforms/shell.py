"""Commands and files on a Linux host: this one, or one reached over SSH."""

import os
import shlex
import shutil
import subprocess
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from orr_automation._model.errors import UncheckedError

SSH_DEFAULTS: Mapping[str, Any] = {"ssh_strict": True, "allow_agent": True, "use_keys": True}

_HOST_KEYS = "/etc/ssh/ssh_known_hosts"
_ABSENT = 44
_READ = f"""
[ -e "$1" ] && exec cat -- "$1"
folder=$(dirname -- "$1")
[ -d "$folder" ] && [ ! -x "$folder" ] && exec cat -- "$1"
exit {_ABSENT}
"""
# A dropped connection looks like the end of the text, so its length is checked before the rename.
_WRITE = """
set -e
file=$(readlink -m -- "$1")
draft=$(mktemp -- "$(dirname -- "$file")/.orr-XXXXXX")
trap 'rm -f -- "$draft"' EXIT
cat > "$draft"
[ "$(wc -c < "$draft")" -eq "$2" ] || { echo "the text was cut off" >&2; exit 1; }
if [ -e "$file" ]; then
    chown --reference="$file" -- "$draft" 2> /dev/null || chgrp --reference="$file" -- "$draft"
    chmod --reference="$file" -- "$draft"
else
    chmod "$3" -- "$draft"
fi
sync -- "$draft"
mv -fT -- "$draft" "$file"
"""


class ShellError(UncheckedError):
    """The host cannot be reached, or a command on it failed."""


class Completed(NamedTuple):
    status: int
    stdout: str
    stderr: str


class Shell(ABC):
    """Arguments are never interpreted, whatever they hold."""

    def __init__(self, timeout: float, sudo: bool) -> None:
        self.timeout = timeout
        self._prefix = ("sudo", "-n", "--") if sudo else ()

    @property
    @abstractmethod
    def alive(self) -> bool: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _execute(
        self, command: Sequence[str], stdin: bytes, timeout: float, into: IO[bytes] | None = None
    ) -> tuple[int, bytes, bytes]: ...

    def run(self, *command: str, stdin: str = "", check: bool = True) -> Completed:
        whole = (*self._prefix, *command)
        status, stdout, stderr = self._execute(whole, _encoded(stdin), self.timeout)
        done = Completed(status, _decoded(stdout), _decoded(stderr))
        if check:
            _check(done, f"{command[0]} failed")
        return done

    @contextmanager
    def spooled(self, *command: str, longer: float = 0) -> Iterator[IO[bytes]]:
        """Output of any size, in a temporary file. The command has `longer` seconds more."""
        with tempfile.TemporaryFile() as file:
            whole = (*self._prefix, *command)
            status, _, stderr = self._execute(whole, b"", self.timeout + longer, file)
            if status:
                file.seek(max(file.seek(0, os.SEEK_END) - 300, 0))
                said = stderr or b"".join(file.read().splitlines()[-1:])
                _check(Completed(status, "", _decoded(said)), f"`{command[-1][:80]}` failed")
            file.seek(0)
            yield file

    def read(self, path: str) -> str | None:
        """A file's text; none if there is no such file."""
        done = self.run("sh", "-c", _READ, "sh", path, check=False)
        return None if done.status == _ABSENT else _check(done, f"cannot read {path}").stdout

    def write(self, path: str, text: str, mode: int = 0o644) -> None:
        """Leave the old file or the whole new one. A file that exists keeps its owner and mode."""
        arguments = (path, str(len(_encoded(text))), f"{mode:o}")
        done = self.run("sh", "-c", _WRITE, "sh", *arguments, stdin=text, check=False)
        _check(done, f"cannot write {path}")


def open_shell(
    hostname: str | None,
    username: str | None,
    password: str | None,
    timeout: float,
    options: Mapping[str, Any],
) -> Shell:
    """This host if there is no hostname. `options` are NAPALM's `optional_args`."""
    if not hostname:
        return LocalShell(timeout, bool(options.get("sudo")))
    return SshShell(hostname, username, password, timeout, {**SSH_DEFAULTS, **options})


class LocalShell(Shell):
    @property
    def alive(self) -> bool:
        return True

    def close(self) -> None:
        """Nothing stays open between commands."""

    def _execute(
        self, command: Sequence[str], stdin: bytes, timeout: float, into: IO[bytes] | None = None
    ) -> tuple[int, bytes, bytes]:
        try:
            # In a session of its own, Ctrl-C cannot stop a command half-way.
            done = subprocess.run(
                command,
                input=stdin,
                stdout=into or subprocess.PIPE,
                stderr=subprocess.PIPE,
                timeout=timeout,
                start_new_session=True,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise ShellError(f"{command[0]} did not finish in {timeout:g} s") from None
        except OSError as error:
            raise ShellError(f"cannot run {command[0]}: {error.strerror}") from error
        return done.returncode, done.stdout or b"", done.stderr


class SshShell(Shell):
    def __init__(
        self,
        hostname: str,
        username: str | None,
        password: str | None,
        timeout: float,
        options: Mapping[str, Any],
    ) -> None:
        import paramiko

        super().__init__(timeout, bool(options.get("sudo")))
        self._hostname = hostname
        self._errors = (paramiko.SSHException, OSError, EOFError)
        self._client = paramiko.SSHClient()
        if options["ssh_strict"] is False:
            self._client.set_missing_host_key_policy(paramiko.AutoAddPolicy())
        try:
            host = _ssh_config(hostname, options.get("ssh_config_file"))
            address, port = host["hostname"], int(options.get("port") or host.get("port", 22))
            keys = [*filter(os.path.isfile, host.get("identityfile", ()))]
            if key_file := options.get("key_file"):
                keys = [_expanded(key_file)]
            standard = host.get("userknownhostsfile", "~/.ssh/known_hosts").split()
            files = [*filter(os.path.isfile, map(_expanded, (_HOST_KEYS, *standard)))]
            if known_hosts := options.get("known_hosts"):
                files.append(_expanded(known_hosts))
            for (name, kind), key in _host_keys(files).items():
                self._client.get_host_keys().add(name, kind, key)
            proxy = _proxy(host, address, port, options.get("ssh_config_file"))
            self._client.connect(
                address,
                port=port,
                username=username or host.get("user"),
                password=password or None,
                key_filename=keys,  # type: ignore[arg-type]  # paramiko takes a list too
                sock=paramiko.ProxyCommand(proxy) if proxy else None,
                allow_agent=options["allow_agent"],
                look_for_keys=options["use_keys"],
                timeout=timeout,
                banner_timeout=timeout,
                auth_timeout=timeout,
            )
        except (*self._errors, ValueError) as error:
            self.close()
            raise ShellError(f"cannot connect to {hostname}: {error}") from error

    @property
    def alive(self) -> bool:
        transport = self._client.get_transport()
        return transport is not None and transport.is_active()

    def close(self) -> None:
        self._client.close()

    def _execute(
        self, command: Sequence[str], stdin: bytes, timeout: float, into: IO[bytes] | None = None
    ) -> tuple[int, bytes, bytes]:
        lost = f"the connection to {self._hostname} was lost"
        silent = f"{command[0]} did not answer in {timeout:g} s"
        if not self.alive:
            raise ShellError(lost)
        try:
            feed, out, err = self._client.exec_command(shlex.join(command), timeout=timeout)
            # All three streams share one window, so none may wait for another.
            with ThreadPoolExecutor(2) as pool, out.channel as channel:
                stdout = pool.submit(_copied, out, into) if into else pool.submit(out.read)
                stderr = pool.submit(err.read)
                try:
                    channel.sendall(stdin)
                    feed.close()
                except OSError:
                    if not channel.closed:  # else the command ended early, and its status says why
                        raise
                streams = stdout.result(), stderr.result()
                if not channel.status_event.wait(self.timeout):
                    raise TimeoutError
                status = channel.recv_exit_status()
        except TimeoutError:
            raise ShellError(silent) from None
        except self._errors as error:
            raise ShellError(silent if "Timeout opening" in str(error) else lost) from error
        if status < 0:
            raise ShellError(f"{command[0]} was killed" if self.alive else lost)
        return status, *streams


def _copied(stream: Any, into: IO[bytes]) -> bytes:
    shutil.copyfileobj(stream, into)
    return b""


def _ssh_config(hostname: str, file: str | None) -> Mapping[str, Any]:
    import paramiko

    config = paramiko.SSHConfig.from_path(_expanded(file)) if file else paramiko.SSHConfig()
    return config.lookup(hostname)


def _host_keys(files: Sequence[str]) -> dict[tuple[str, str], Any]:
    """Keys by host and type. paramiko's own reader gives up at `@cert-authority` or a cut line."""
    import paramiko
    from paramiko.hostkeys import HostKeyEntry, InvalidHostKey

    texts = (Path(file).read_text(encoding="utf-8", errors="replace") for file in files)
    lines = [line.split() for text in texts for line in text.splitlines()]
    revoked = {words[3] for words in lines if len(words) > 3 and words[0] == "@revoked"}
    keys: dict[tuple[str, str], Any] = {}
    for words in lines:
        if len(words) < 3 or words[0][0] in "#@" or words[2] in revoked:
            continue
        with suppress(InvalidHostKey, paramiko.SSHException, ValueError):
            if entry := HostKeyEntry.from_line(" ".join(words)):
                for name in entry.hostnames:
                    keys.setdefault((name, words[1]), entry.key)
    return keys


def _proxy(host: Mapping[str, Any], address: str, port: int, file: str | None) -> str | None:
    if host.get("proxyjump", "none") == "none":
        return host.get("proxycommand")
    *earlier, last = host["proxyjump"].split(",")
    jumps = ("-J", ",".join(earlier)) if earlier else ()
    forward = ("-W", f"[{address}]:{port}", f"ssh://{last.removeprefix('ssh://')}")
    return shlex.join(("ssh", "-F", _expanded(file or "none"), *jumps, *forward))


def _expanded(path: str | Path) -> str:
    return str(Path(path).expanduser())


def _check(done: Completed, what: str) -> Completed:
    """Standard output may hold config, and so secrets: only standard error is quoted."""
    if done.status:
        reason = " ".join(done.stderr.split())[-300:] or f"exit status {done.status}"
        raise ShellError(f"{what}: {reason}")
    return done


# Bytes that are not UTF-8, such as a Latin-1 comment, survive a read and a write.
def _encoded(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def _decoded(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")
