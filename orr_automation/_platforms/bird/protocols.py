"""The BGP protocols of a config, with their templates and constants written out."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from ipaddress import ip_address

from orr_automation._platforms.bird.syntax import Statement

_CHANNEL = re.compile(r"(?:ipv[46]|vpn[46]|flow[46])(?: (?:multicast|mpls))?")
_TRANSPORT = re.compile(
    r"""(?:
        password | authentication | keys | setkey | bfd | ttl.security | passive | check.link
      | (?:strict|free).bind | (?:min.|startup.|send.)?hold.time | (?:min.)?keepalive.time
      | connect | error | (?:long.lived.)?graceful.restart | long.lived.stale.time
      | debug | mrtdump | advertise.hostname | disable.after | enable.extended.messages
      | allow.as.sets(?:.(?:on|yes|true))?$ | include."orr-neighbor-
    )\b""",
    re.VERBOSE,
)
_OFF = ("off", "no", "false", "0")


@dataclass
class Settings:
    """The statements of a protocol or channel. Of two for one option, the later counts."""

    statements: list[Statement] = field(default_factory=list)

    def value(self, option: str) -> str | None:
        """What follows the option's words."""
        found = self.statement(option)
        return None if found is None else found.head.removeprefix(option).strip()

    def statement(self, option: str) -> Statement | None:
        words = tuple(option.split())
        return next((s for s in reversed(self.statements) if s.words[: len(words)] == words), None)

    def switch(self, option: str, default: bool = False) -> bool:
        value = self.value(option)
        return default if value is None else value not in _OFF


@dataclass
class Bgp(Settings):
    name: str = ""
    channels: dict[str, Settings] = field(default_factory=dict)

    def address(self, option: str) -> str | None:
        """The address in `local`, `neighbor` or `source address`."""
        for statement in reversed(self.statements):
            found = re.match(rf"{option} ([0-9A-Fa-f]*[.:][0-9A-Fa-f.:]+)(?: |$)", statement.head)
            try:
                if found:
                    return str(ip_address(found[1]))
            except ValueError:
                return None
        return None

    def asn(self, option: str) -> int | None:
        """The AS in `local` or `neighbor`."""
        for statement in reversed(self.statements):
            if found := re.match(rf"{option}\b.* as (\d{{1,10}})(?: |$)", statement.head):
                return int(found[1])
            if option == "neighbor" and re.fullmatch("neighbor.* internal", statement.head):
                return self.asn("local")
        return None


def is_transport(statement: Statement) -> bool:
    """Whether it only says how a session is secured and kept up, and so has no bearing on paths."""
    return bool(_TRANSPORT.match(statement.head))


def constants(config: tuple[Statement, ...]) -> dict[str, str]:
    """Those that are one word; BIRD's expressions are not evaluated."""
    values: dict[str, str] = {}
    for statement in config:
        match statement.words:
            case ("define", name, "=", value):
                values[name] = values.get(value, value)
    return values


def bgp_protocols(config: tuple[Statement, ...]) -> Iterator[Bgp]:
    """Templates too, with the name `template NAME`."""
    values = constants(config)
    known: dict[str, Bgp] = {}
    for number, statement in enumerate(config, 1):
        found = re.fullmatch(r"(protocol|template) bgp(?: (\S+))?(?: from (\S+))?", statement.head)
        if not found or statement.block is None:
            continue
        name = (found[2] or f"bgp{number}").strip("'")
        base = known.get((found[3] or "").strip("'"), Bgp())
        protocol = known[name] = Bgp(
            list(base.statements),
            name if found[1] == "protocol" else f"template {name}",
            {kind: Settings(list(each.statements)) for kind, each in base.channels.items()},
        )
        for inner in statement.block:
            if _CHANNEL.fullmatch(inner.head):
                channel = protocol.channels.setdefault(inner.head, Settings())
                channel.statements += (_resolved(each, values) for each in inner.block or ())
            else:
                protocol.statements.append(_resolved(inner, values))
        yield protocol


def sessions(config: tuple[Statement, ...]) -> list[Bgp]:
    found = (each for each in bgp_protocols(config) if not each.name.startswith("template "))
    return [protocol for protocol in found if not protocol.switch("disabled")]


def _resolved(statement: Statement, values: Mapping[str, str]) -> Statement:
    return Statement(tuple(values.get(word, word) for word in statement.words), statement.block)


def shared_neighbors(config: tuple[Statement, ...]) -> list[str]:
    """The operator's protocols whose neighbour is also one of orr's."""
    found = (each for each in sessions(config) if each.value("vrf") in (None, "default"))
    ends = {protocol.name: protocol.address("neighbor") for protocol in found}
    ours = {address for name, address in ends.items() if name.startswith("orr_")}
    return [f"{n} ({at})" for n, at in ends.items() if at in ours and not n.startswith("orr_")]
