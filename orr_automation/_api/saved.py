"""A config backup or terminal logs: which router and platform each file is of."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from glob import glob
from pathlib import Path
from textwrap import dedent
from urllib.parse import unquote

from orr_automation._analysis import linkstate
from orr_automation._model.discovered import LinkStateDatabase, RunningConfig
from orr_automation._model.errors import InputError, Problem, UncheckedError
from orr_automation._model.intent import Intent
from orr_automation._model.platforms import platform_names
from orr_automation._model.wording import listing
from orr_automation._platforms import platform_named
from orr_automation._readers import kinds
from orr_automation._readers.terminal import read_terminal_log

_BGP_CONFIG = re.compile(
    r"^[ \t]*(router bgp \S|(protocol|template) bgp\b|bgp \{|(set|/configure) [^\n]* bgp )",
    re.MULTILINE,
)
"""Tells, on any platform, that a log with an IGP database holds a config too."""
_HOSTNAME = re.compile(r"^(?:hostname|set system host-name) (\S+)$", re.MULTILINE)
_ROUTER_BGP = re.compile(r"^router bgp \S+$|^set routing-options router-id ", re.MULTILINE)
_EXTENSIONS = (
    "conf",
    "config",
    "cfg",
    "txt",
    "log",
    "set",
    "out",
    "xml",
    "json",
    "gz",
    "bz2",
    "xz",
)
_UNNAMED = re.compile(r"bird6?|frr|bgpd|config|(show[-_ ])?(run|running|startup)([-_ ]config)?")
"""Files that are named after no router, and so take their folder's name."""
_HOUSEKEEPING = ("CVS", "router.db", "routers.all", "routers.up", "routers.down", "logs")


@dataclass(frozen=True)
class SavedConfig:
    platform: str
    text: str
    running: RunningConfig
    path: Path


@dataclass
class Saved:
    configs: dict[str, SavedConfig] = field(default_factory=dict)
    databases: list[LinkStateDatabase] = field(default_factory=list)
    passed_over: list[Path] = field(default_factory=list)
    """Files in a folder that are of no platform that orr reads."""


def read_saved(given: Iterable[Path | str], platform: str | None = None) -> Saved:
    """A file that was named must be understood. In a folder, other devices' may lie beside them."""
    names = tuple(n for n in platform_names() if hasattr(platform_named(n), "recognises"))
    if platform and platform.lower() not in names:
        raise InputError(Problem(f"{platform!r} is no platform", hint=f"use {listing(names, 20)}"))
    paths = {each: each == named for named in map(Path, given) for each in _files(named)}
    files, problems = [], {}
    for path in paths:
        try:
            files.append(_File(path, names, platform))
        except InputError as error:
            problems[path] = error.problems
    included = {path for file in files for path in file.included}
    saved = Saved()
    for file in (file for file in files if file.path.resolve() not in included):
        try:
            file.add_to(saved)
        except _UnknownError as error:
            saved.passed_over += [] if paths[file.path] else [file.path]
            problems |= {file.path: error.problems} if paths[file.path] else {}
        except InputError as error:
            problems[file.path] = error.problems
    if problems:
        raise InputError(problem for found in problems.values() for problem in found)
    if saved.passed_over and not (saved.configs or saved.databases):
        raise InputError(_unknown(path, None, names) for path in saved.passed_over[:10])
    return saved


def configs_of(intent: Intent, folder: Path) -> dict[str, str]:
    """A backup's configs by the intent's routers. Each is known by its file or its hostname."""
    if not folder.exists():
        raise InputError(Problem("there is no such folder of configs", str(folder)))
    platforms = {router.platform for router in intent.routers.values()} - {None}
    saved = read_saved([folder], platforms.pop() if len(platforms) == 1 else None).configs
    by_hostname = defaultdict(list)
    for each in saved.values():
        by_hostname[each.running.speaker.name].append(each)
    found = {}
    for name in (name for name in intent.routers if name in saved or name in by_hostname):
        config, *others = [saved[name]] if name in saved else by_hostname[name]
        if others:
            message = f"a second config for {name}, after {config.path}"
            raise InputError(Problem(message, str(others[0].path), hint="leave one out"))
        if (wanted := intent.routers[name].platform) not in (None, config.platform):
            message = f"this is {config.platform} config, but the intent has {name} on {wanted}"
            raise InputError(Problem(message, str(config.path)))
        found[name] = config.text
    return found


class _UnknownError(InputError):
    pass


class _File:
    def __init__(self, path: Path, names: tuple[str, ...], given: str | None) -> None:
        self.path, self.names = path, names
        self.included: set[Path] = set()
        text = read_terminal_log(path)
        self.has_bgp = bool(_BGP_CONFIG.search(text))
        self.text = dedent(text) if self.has_bgp else text  # as pasted from a page or a ticket
        words = (*path.name.split(".")[1:], path.absolute().parent.name, given or "")
        self.hint = next((word.lower() for word in words if word.lower() in names), None)
        self.platform = self._recognised()
        self.whole = self.text
        if self.platform:
            try:
                platform = platform_named(self.platform)
                self.whole = platform.with_includes(str(path), self.text, self._read)
            except UncheckedError as error:
                raise InputError(Problem(str(error), str(path))) from error

    def add_to(self, saved: Saved) -> None:
        """One terminal log may hold both a config and databases."""
        hostnames = sorted(set(_HOSTNAME.findall(self.text)))
        if len(hostnames) > 1 and len(_ROUTER_BGP.findall(self.text)) > 1:
            message, hint = (
                f"it holds configs of {listing(hostnames)}",
                "give each a file of its own",
            )
            raise InputError(Problem(message, str(self.path), hint=hint))
        try:
            databases = self._databases()
            saved.databases += databases
            if databases and not self.has_bgp:
                return
            if self.platform is None:
                raise _UnknownError(_unknown(self.path, self.hint, self.names))
            running = platform_named(self.platform).read_config(self.whole)
        except UncheckedError as error:
            title = platform_named(self.platform or self.hint or "").title
            fault = f"neither a whole config nor an IGP database of {title}"
            raise InputError(Problem(f"{fault}: {error}", str(self.path))) from error
        name = self._router(running.speaker.name)
        config = SavedConfig(self.platform, self.whole, running, self.path)
        if (first := saved.configs.setdefault(name, config)) is not config:
            message = f"a second config for {name}, after {first.path}"
            raise InputError(Problem(message, str(self.path), hint="rename one"))

    def _recognised(self) -> str | None:
        """Content decides. The name or folder helps where that fits several platforms, or none."""
        if self.hint and platform_named(self.hint).recognises(self.text):
            return self.hint
        claims = [name for name in self.names if platform_named(name).recognises(self.text)]
        if len(claims) > 1 and self.has_bgp and not self.hint:
            titles = listing(platform_named(name).title for name in claims)
            hint = "name it like rr1.junos.conf, or give --platform"
            raise InputError(Problem(f"it could be config of {titles}", str(self.path), hint=hint))
        return claims[0] if len(claims) == 1 else self.hint if self.has_bgp or claims else None

    def _databases(self) -> tuple[LinkStateDatabase, ...]:
        if known := self.platform or self.hint:
            databases = platform_named(known).read_link_state(self.text)
            linkstate.discover(databases)  # here, a damaged one can still be blamed on its file
            return databases
        for name in self.names:
            with suppress(UncheckedError):
                databases = platform_named(name).read_link_state(self.text)
                if linkstate.discover(databases).routers:
                    return databases
        return ()

    def _read(self, pattern: str) -> dict[str, str]:
        """A backup's includes lie in its own folder. Nothing else on this machine is read."""
        home, itself = self.path.resolve().parent, self.path.resolve()
        found = {name: Path(name).resolve() for name in sorted(glob(pattern))}  # noqa: PTH207
        near = {
            n: path for n, path in found.items() if path.is_file() and path.is_relative_to(home)
        }
        self.included |= set(near.values()) - {itself}
        return {name: read_terminal_log(path) for name, path in near.items()}

    def _router(self, hostname: str) -> str:
        words = self.path.name.split(".")
        while words[1:] and words[-1].lower() in (*_EXTENSIONS, *self.names):
            words.pop()
        name = unquote(".".join(words)).strip()
        if _UNNAMED.fullmatch(name.lower()):
            folder = self.path.absolute().parent.name
            name = hostname or (name if folder.lower() in self.names else folder)
        elif hostname and name.rpartition(".")[0] == hostname:
            name = hostname
        if not (name and name.isprintable()):
            raise InputError(
                Problem("its name cannot be a router's", str(self.path), hint="rename it")
            )
        return name


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(
        each
        for each in path.rglob("*")
        if each.is_file() and each.stat().st_size
        if not any(p[0] == "." or p in _HOUSEKEEPING for p in each.relative_to(path).parts)
    )


def _unknown(path: Path, platform: str | None, names: tuple[str, ...]) -> Problem:
    if other := kinds.misplaced(path, kinds.CONFIG.title, kinds.CONFIG, kinds.DATABASE):
        return other
    titles = listing(
        (platform_named(each).title for each in ([platform] if platform else names)), 20
    )
    hint = "if it is one, name it like rr1.junos.conf, or give --platform"
    return Problem(f"neither a config nor an IGP database of {titles}", str(path), hint=hint)
