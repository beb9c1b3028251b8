"""The protocols of a config, with their templates and constants written out."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cache, cached_property
from ipaddress import IPv4Address, ip_address, ip_network

from orr_automation._model.errors import UncheckedError
from orr_automation._model.speaker import Role
from orr_automation._model.values import Family
from orr_automation._platforms.bird.families import CHANNELS, FAMILY
from orr_automation._platforms.bird.files import Files
from orr_automation._platforms.bird.syntax import Statement, parse_files
from orr_automation._platforms.common.secrets import without_secrets

TRANSPORT = r"""(?:
    password | authentication | keys | setkey | bfd | ttl.security | passive | check.link
  | (?:strict|free).bind | (?:min.|startup.|send.)?hold.time | (?:min.)?keepalive.time
  | connect | start.delay | error | (?:min.|max.)?(?:long.lived.)?(?:graceful.restart|stale.time)
  | debug | mrtdump | advertise.hostname | disable.after | enable.extended.messages
  | allow.as.sets(?:.(?:on|yes|true))?$ | include."orr-neighbor-
)\b"""
_TRANSPORT = re.compile(TRANSPORT, re.VERBOSE)
_HEAD = re.compile(r"(protocol|template) (\w+)(?: v[23]| ng)?(?: (?!from )(\S+))?(?: from (\S+))?")
_TABLE = re.compile(r"(\w+)(?: sadr)? table (\S+)(?: sorted)?")
_BIRD_1 = re.compile(r"(?:import|export|table|next hop|add paths|igp table|gateway)\b")
_OFF = ("off", "no", "false", "0")


@dataclass(eq=False)
class Options:
    """The statements of a protocol or channel. Of two for one option, the later counts."""

    statements: list[Statement] = field(default_factory=list)
    blocks: list[Statement] = field(default_factory=list)
    """Where they are written: the templates first."""

    def statement(self, *options: str) -> Statement | None:
        starts = _starts(options)
        for each in reversed(self.statements):
            for start in starts.get(each.words[0] if each.words else "", ()):
                if each.words[: len(start)] == start:
                    return each
        return None

    def value(self, option: str) -> str | None:
        """What follows the option's words."""
        found = self.statement(option)
        return None if found is None else found.head.removeprefix(option).strip()

    def switch(self, option: str, default: bool = False) -> bool:
        value = self.value(option)
        return default if value is None else value not in _OFF

    def filter(self, way: str) -> Statement | None:
        """What it imports or exports."""
        return self.statement(
            *(f"{way} {word}" for word in ("all", "none", "filter", "where", "in"))
        )


@dataclass(eq=False)
class Protocol(Options):
    kind: str = ""
    name: str = ""
    parent: str | None = None
    is_template: bool = False
    channels: dict[Family, Options] = field(default_factory=dict)

    @property
    def rendered(self) -> bool:
        return "orr_session" in (self.name, self.parent)

    @cached_property
    def neighbor(self) -> str | None:
        """An address, or the prefix of a range."""
        if (listed := self.value("neighbor range")) is not None:
            return str(ip_network("".join(listed.split()[:3])))
        return self._address("neighbor")

    @cached_property
    def local(self) -> str | None:
        return self._address("(?:local|source address)")

    @cached_property
    def local_as(self) -> int | None:
        return self._asn("local")

    @cached_property
    def neighbor_as(self) -> int | None:
        internal = any(re.match(r"neighbor\b.* internal\b", s.head) for s in self.statements)
        return self._asn("neighbor") or (self.local_as if internal else None)

    @cached_property
    def role(self) -> Role | None:
        """None for an ordinary eBGP session."""
        if self.neighbor_as == self.local_as:
            return "client" if self.switch("rr client") else "internal"
        if self.switch("confederation member"):
            return "confederation"
        if self.switch("rs client"):
            return "member"
        return "route-server" if self.rendered else None

    @property
    def interior(self) -> bool:
        return self.role in ("client", "internal", "confederation")

    @property
    def imports(self) -> bool:
        filters = (channel.filter("import") for channel in self.channels.values())
        return any(each is None or each.words[1] != "none" for each in filters)

    def _address(self, option: str) -> str | None:
        for statement in reversed(self.statements):
            if found := re.match(
                rf"{option} ([0-9A-Fa-f]*[.:][0-9A-Fa-f.:]+)(?: |$)", statement.head
            ):
                return str(ip_address(found[1]))
        return None

    def _asn(self, option: str) -> int | None:
        for statement in reversed(self.statements):
            if found := re.match(
                rf"{option}\b.* as (?:\( )?(\S+)(?: \))?(?: [a-z]|$)", statement.head
            ):
                return int(found[1]) if found[1].isdigit() else None
        return None


class Config:
    """All the files of one router, parsed."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self.statements, self.missing = parse_files(files)
        self.defines: dict[str, tuple[str, ...]] = {}
        self.code: dict[str, Statement] = {}
        """Functions and named filters."""
        self.tables = {"master4": "ipv4", "master6": "ipv6"}
        """The type of each."""
        self.named: dict[str, Protocol] = {}
        self._unnamed: Counter[str] = Counter()
        for statement in self.statements:
            self._add(statement)

    @cached_property
    def protocols(self) -> list[Protocol]:
        """Those that run, outside any VRF."""
        return [
            each
            for each in self.named.values()
            if not (each.is_template or each.switch("disabled"))
            if each.value("vrf") in (None, "default")
        ]

    def of_kind(self, *kinds: str) -> list[Protocol]:
        return [each for each in self.protocols if each.kind in kinds]

    @cached_property
    def sessions(self) -> list[Protocol]:
        """The iBGP, confederation and route-server protocols, those for a range included."""
        return [each for each in self.of_kind("bgp") if each.role and each.neighbor]

    @cached_property
    def shut(self) -> list[Protocol]:
        """Its disabled sessions, if it has no others. They still tell what kind of router it is."""
        found = (each for each in self.named.values() if each.kind == "bgp" and each.neighbor)
        return [] if self.sessions else [p for p in found if p.role and p.switch("disabled")]

    def table(self, channel: Options, family: Family) -> str:
        """By default, the first of its type."""
        net = CHANNELS[family].net if family in CHANNELS else None
        first = next((name for name, kind in self.tables.items() if kind == net), "")
        return unquoted(channel.value("table") or first)

    def value(self, option: str) -> str | None:
        """Of a statement at the top."""
        start = tuple(option.split())
        found = [self.resolved(s) for s in self.statements if s.words[: len(start)] == start]
        return Options(found).value(option)

    def resolved(self, statement: Statement) -> Statement:
        """With constants for their names. Filter code keeps the names."""
        words = statement.words
        if words[:1] in (("import",), ("export",)) or self.defines.keys().isdisjoint(words):
            return statement
        plain = tuple(each for word in words for each in self.defines.get(word, (word,)))
        return Statement(plain, statement.block, statement.tokens)

    def _add(self, statement: Statement) -> None:
        match statement.words:
            case ("define", name, "=", *value):
                self.defines[name] = self.resolved(Statement(tuple(value))).words
            case ("function" | "filter", name, *_):
                self.code[unquoted(name)] = statement
            case ("protocol" | "template", *_) if found := _HEAD.fullmatch(statement.head):
                self._add_protocol(statement, *found.groups())
            case ("protocol" | "template", *_):
                raise statement.fault(self.files, f"`{outline(statement)}` is not understood")
            case ("table", *_) | ("listen", "bgp", *_):
                raise self._bird_1(statement)
            case (_, "table", *_) if found := _TABLE.match(statement.head):
                self.tables[unquoted(found[2])] = found[1]

    def _add_protocol(
        self, statement: Statement, word: str, kind: str, name: str | None, parent: str | None
    ) -> None:
        self._unnamed[kind] += name is None
        name, parent = unquoted(name or f"{kind}{self._unnamed[kind]}"), parent and unquoted(parent)
        base = self.named.get(parent or "", Protocol())
        channels = {f: Options([*c.statements], [*c.blocks]) for f, c in base.channels.items()}
        protocol = self.named[name] = Protocol(
            [*base.statements],
            [*base.blocks, statement],
            kind,
            name,
            parent,
            word == "template",
            channels,
        )
        for inner in statement.block or ():
            if family := FAMILY.get(inner.head):
                channel = channels.setdefault(family, Options())
                channel.statements += map(self.resolved, inner.block or ())
                channel.blocks.append(inner)
            elif kind != "pipe" and _BIRD_1.match(inner.head):
                raise self._bird_1(inner)
            else:
                protocol.statements.append(self.resolved(inner))
        if kind in ("ospf", "rip") and word == "protocol" and not channels:
            channels["ipv6" if {"v3", "ng"} & {*statement.words} else "ipv4"] = Options()

    def _bird_1(self, statement: Statement) -> UncheckedError:
        what = f"`{outline(statement)}` is BIRD 1 syntax here, and orr reads BIRD 2 and later"
        return statement.fault(self.files, what)


@cache
def _starts(options: tuple[str, ...]) -> dict[str, list[tuple[str, ...]]]:
    """The words of each, by the first."""
    split = [tuple(option.split()) for option in options]
    return {first: [each for each in split if each[0] == first] for first, *_ in split}


def unquoted(name: str) -> str:
    return name.strip("'")


def quad(text: str) -> str:
    text = text.strip("() ")
    return str(IPv4Address(int(text) if text.isdigit() else text))


def outline(statement: Statement) -> str:
    """Without its block, which may hold a secret."""
    return spelt(statement.words) + ("" if statement.block is None else " { ... }")


def spelt(words: tuple[str, ...] | list[str]) -> str:
    """As an operator would write it, and cut short."""
    text = re.sub(
        r" ?([./]) ?|(?<=[(\[]) | (?=[)\],;])|(?<=\w) (?=\()", r"\1", " ".join(words[:80])
    )
    text = without_secrets(re.sub(r"\b(if|where|then|return|case)\(", r"\1 (", text))
    return text if len(text) <= 160 else f"{text[:157]}..."


def is_transport(statement: Statement) -> bool:
    """Whether it only says how a session is secured and kept up, and so has no bearing on paths."""
    return bool(_TRANSPORT.match(statement.head))


def shared_neighbors(config: Config) -> list[str]:
    """The operator's protocols whose neighbour is also one of orr's."""
    ours = {each.neighbor for each in config.sessions if each.rendered}
    theirs = (each for each in config.of_kind("bgp") if not each.rendered)
    return [f"{each.name} ({each.neighbor})" for each in theirs if each.neighbor in ours]
