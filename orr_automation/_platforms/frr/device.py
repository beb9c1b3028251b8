"""A running FRR, with the candidate and the confirmed commit that it lacks."""

import json
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from importlib.resources import files

from pydantic import ValidationError

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import RouterState
from orr_automation._model.wording import listing
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.frr import changes, isis, ospf, released
from orr_automation._platforms.frr.collector import Collector
from orr_automation._platforms.frr.released import Ledger
from orr_automation._platforms.frr.syntax import HOST, Instance, masked, parse
from orr_automation._platforms.frr.vtysh import Vtysh

_GRACE = 120
"""The revert timer of a commit without one: it is confirmed as soon as it has been read back."""


@dataclass(frozen=True)
class _Candidate:
    checksum: str
    old: Tree
    new: Tree
    ledger: Ledger | None


class FrrDevice:
    reverts_itself = True

    def __init__(self, vtysh: Vtysh) -> None:
        self.vtysh = vtysh
        self.shell = vtysh.shell
        self._candidate: _Candidate | None = None

    def running(self) -> str:
        """With the addresses that the host has set, as on most Linux routers, in comments."""
        daemons, _, config = self._answer(needs_bgpd=False).partition("\n")
        if "zebra" not in daemons.split():
            return config
        (interfaces,) = self.vtysh.documents("show interface brief json")
        lines = [
            f" ! {name} {address}\n"
            for name, each in sorted(interfaces.items())
            for address in each.get("addresses", ())
            if not address.startswith("fe80:") and f" address {address}\n" not in config
        ]
        return f"{config.rstrip()}\n{HOST}\n{''.join(lines)}" if lines else config

    def as_released(self, owned: str) -> Tree:
        return released.loaded(parse(self.running()), owned, self.ledger())[0]

    def load(self, old: Tree, new: Tree, ledger: Ledger | None = None) -> str:
        self.discard()
        answer = self._answer()
        if _statements(parse(answer.partition("\n")[2])) != _statements(old):
            raise UncheckedError("the running config has changed since it was read")
        if commands := _script(old, new):
            self._check_syntax(commands)
        checksum = sha256(answer.encode("utf-8", "surrogateescape")).hexdigest()
        self._candidate = _Candidate(checksum, old, new, ledger)
        return self.diff()

    def diff(self) -> str:
        return changes.diff(self._candidate.old, self._candidate.new) if self._candidate else ""

    def discard(self) -> None:
        self._candidate = None

    def commit(self, revert_in: int | None) -> None:
        candidate, self._candidate = self._candidate, None
        if candidate is None:
            raise UncheckedError("no candidate is loaded")
        change = self._stage(candidate)
        try:
            self._run("commit", change, candidate.checksum, str(revert_in or _GRACE))
        except _RefusedError as error:
            if "FRR rejected" in str(error):
                self._expect(*_sides(candidate), f"{error}; and undoing it failed")
            raise
        # FRR takes some lines without applying them, and applies some to more than they name.
        if wrong := self._in_force() ^ _statements(candidate.new):
            self.revert()
            raise UncheckedError(
                f"FRR did not apply the change as given, so it is undone: {listing(sorted(wrong))}"
            )
        if not revert_in:
            self._run("confirm", change)

    def pending(self) -> bool:
        return bool(self._run("pending"))

    def confirm(self) -> None:
        change, went, came = self._pending_change()
        if not change:
            raise UncheckedError("no commit is pending: it has been undone")
        self._expect(came, went, "the commit has been undone or changed, as by a restart")
        self._run("confirm", change)

    def revert(self) -> None:
        change, went, came = self._pending_change()
        if change:
            self._run("revert", change)
            self._expect(went, came, "the commit could not be wholly undone")

    def state(self, prefixes: Sequence[str] | None, advertised: bool = False) -> RouterState:
        return Collector(self.vtysh).state(prefixes, advertised)

    def some_prefixes(self, size: int) -> Sequence[str]:
        return Collector(self.vtysh).some_prefixes(size)

    def link_state(self) -> tuple[LinkStateDatabase, ...]:
        daemons = self.vtysh.show("show daemons").split()
        return tuple(
            database
            for igp in (ospf, isis)
            if igp.DAEMON in daemons
            for database in igp.read(self.vtysh.show(*igp.COMMANDS))
        )

    def _answer(self, *, needs_bgpd: bool = True) -> str:
        """Without bgpd, vtysh would show a config without BGP and not complain."""
        answer = self.vtysh.show("show daemons", "show running-config")
        if "bgpd" not in answer.partition("\n")[0].split() and (needs_bgpd or self._saved_bgp()):
            raise UncheckedError("bgpd is not running")
        if not answer.rstrip().endswith("\nend"):
            raise UncheckedError("the running config is cut off")
        return answer

    def _saved_bgp(self) -> bool:
        """A router that runs only the IGP has no BGP in its saved config either."""
        saved = [self.shell.read(f"{self.vtysh.config_dir}/{n}.conf") for n in ("frr", "bgpd")]
        return not any(saved) or any("router bgp" in (text or "") for text in saved)

    def ledger(self) -> Ledger:
        path = f"{self.vtysh.config_dir}/orr-ledger.json"
        try:
            return Ledger.model_validate_json(self.shell.read(path) or "{}")
        except ValidationError:
            raise UncheckedError(f"{path} is damaged, or was written by a later orr") from None

    def _check_syntax(self, commands: str) -> None:
        dry_run = (*self.vtysh.command, "--dryrun", "-f", "/dev/stdin")
        done = self.shell.run("sh", "-c", 'cat | "$@"', "sh", *dry_run, stdin=commands, check=False)
        if done.status:
            raise UncheckedError(f"FRR rejects the change: {_one_line(done.stderr)}")

    def _stage(self, candidate: _Candidate) -> str:
        change, old, new = secrets.token_hex(8), candidate.old, candidate.new
        went, came = _sides(candidate)
        was, now = Instance(old).bgp, Instance(new).bgp
        contents = {
            "apply": _script(old, new),
            "undo": _script(new, old),
            "expected": json.dumps({"version": 2, "went": went, "came": came}),
            "apply.clear": "\n".join(changes.listened(was, now)),
            "undo.clear": "\n".join(changes.listened(now, was)),
            "ledger": candidate.ledger.model_dump_json(indent=1) if candidate.ledger else "",
        }
        self._run("stage", change)
        for name, text in contents.items():
            if text or name in ("apply", "undo"):
                self.shell.write(f"{self.vtysh.vty_socket}/orr/{change}/{name}", text, 0o600)
        return change

    def _pending_change(self) -> tuple[str, list[str], list[str]]:
        """Its name, and the statements that it took away and added."""
        change = self._run("pending")
        text = change and self.shell.read(f"{self.vtysh.vty_socket}/orr/{change}/expected")
        expected = json.loads(text or "{}")
        return change if text else "", expected.get("went", []), expected.get("came", [])

    def _in_force(self) -> set[str]:
        return _statements(parse(self._answer().partition("\n")[2]))

    def _expect(self, present: list[str], absent: list[str], otherwise: str) -> None:
        in_force = self._in_force()
        if wrong := (set(present) - in_force) | (set(absent) & in_force):
            raise UncheckedError(f"{otherwise}: {listing(sorted(wrong))}")

    def _run(self, verb: str, *arguments: str) -> str:
        script = files(__package__).joinpath("commit.sh").read_text(encoding="utf-8")
        folders = self.vtysh.vty_socket, self.vtysh.config_dir
        done = self.shell.run("sh", "-c", script, "orr", verb, *folders, *arguments, check=False)
        if done.status:
            raise _RefusedError(_one_line(done.stderr))
        return done.stdout.strip()


class _RefusedError(UncheckedError):
    """The host answered, and said no."""


def _statements(config: Tree) -> set[str]:
    return {masked(" / ".join(path)) for path in config.walk() if path[0] != HOST}


def _sides(candidate: _Candidate) -> tuple[list[str], list[str]]:
    old, new = _statements(candidate.old), _statements(candidate.new)
    return sorted(old - new), sorted(new - old)


def _script(old: Tree, new: Tree) -> str:
    return "".join(f"{line}\n" for line in changes.commands(old, new))


def _one_line(complaint: str) -> str:
    return " ".join(masked(complaint).split())[:500]
