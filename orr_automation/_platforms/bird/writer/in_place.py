"""Changing the operator's sessions, in their own protocols and files."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from ipaddress import ip_address, ip_network

from orr_automation._model.speaker import Neighbor, Speaker
from orr_automation._model.values import ROUTED, Family, family_of
from orr_automation._platforms.bird import options, policies
from orr_automation._platforms.bird.families import CHANNELS, FAMILY
from orr_automation._platforms.bird.files import Files
from orr_automation._platforms.bird.language.filters import BGP_PREFERENCE
from orr_automation._platforms.bird.protocols import Config, Options, Protocol, unquoted
from orr_automation._platforms.bird.syntax import Statement
from orr_automation._platforms.bird.tables import symbol
from orr_automation._platforms.bird.writer.patch import MARK, Patch
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.interface import Difference

Setting = tuple[Protocol, Family | None, str]
"""An option of a protocol, or of one of its channels."""
_OWN = ("neighbor", "description", "interface")


def write_sessions(files: Files, speaker: Speaker, asked: Sequence[Difference]) -> None:
    """Add and remove protocols and channels. New ones start out like their neighbours."""
    config, patch = Config(files), Patch(files)
    theirs = [each for each in config.named.values() if each.kind == "bgp" and not each.rendered]
    known = {each.neighbor: each for each in (*theirs, *config.sessions) if each.neighbor}
    new: dict[str, list[Neighbor]] = defaultdict(list)
    staying = {end.address for end in speaker.neighbors}
    for each in (each for each in asked if each.setting == "session" and each.neighbor):
        end = each.wanted or each.was
        if (protocol := known.get(end.address)) is None:
            new[end.address] += [end] * bool(each.wanted)
        elif each.wanted:
            _set(patch, (protocol, None, "disabled"), "off")
            if end.family not in protocol.channels:
                patch.add(protocol, None, _channel(end))
        elif end.address in staying:
            for statement in protocol.blocks[-1].block or ():
                if FAMILY.get(statement.head) == end.family:
                    patch.remove(statement)
        elif _must_stay(config, protocol) or not speaker.neighbors:
            _set(patch, (protocol, None, "disabled"), "on")
        else:
            patch.remove(protocol.blocks[-1])
    for ends in filter(None, new.values()):
        _add_protocol(config, patch, speaker, ends)
    patch.apply()


def write_settings(files: Files, speaker: Speaker, asked: Sequence[Difference]) -> None:
    """`speaker` is the router as it is to be."""
    config, patch = Config(files), Patch(files)
    wanted: dict[Setting, str] = {}
    for setting, value in _Settings(config, speaker, asked):
        if wanted.setdefault(setting, value) != value:
            raise NotWritableError(
                f"the neighbours of protocol {setting[0].name} can only be alike"
            )
    for setting, value in wanted.items():
        _set(patch, setting, value)
    patch.apply()


class _Settings:
    def __init__(self, config: Config, speaker: Speaker, asked: Sequence[Difference]) -> None:
        self.config, self.speaker, self.asked = config, speaker, asked
        self.sessions = [each for each in config.sessions if not each.rendered]
        channels = (channel for each in self.sessions for channel in each.channels.values())
        statements = (c.filter(way) for c in channels for way in ("import", "export"))
        # One that has only imported so far may let more than BGP's routes out.
        self.in_use = {(s.words[0], unquoted(s.words[-1])) for s in statements if s}
        self.redefined = {each.key for each in asked if each.setting == "policies" and each.key}

    def __iter__(self) -> Iterator[tuple[Setting, str]]:
        speaker, changed = self.speaker, defaultdict(set)
        for each in self.asked:
            changed[each.neighbor and (each.neighbor.address, each.neighbor.family)].add(
                each.setting
            )
        protocols = {each.neighbor: each for each in self.sessions}
        ranges = [each for each in self.sessions if "/" in (each.neighbor or "")]
        shared = {
            name
            for end in speaker.neighbors
            if end.dynamic
            for name in changed[end.address, end.family]
        }
        for end in speaker.neighbors:
            protocol = protocols.get(end.address) or _covering(ranges, end.address)
            if protocol and end.family in protocol.channels:
                settings = shared if end.dynamic else changed[end.address, end.family]
                yield from self._of_session(protocol, end, settings)
        yield from self._of_router(changed[None])

    def _of_router(self, settings: set[str]) -> Iterator[tuple[Setting, str]]:
        speaker = self.speaker
        if any(name.startswith("decision.") for name in settings):
            switches = options.of_decision(speaker.decision)
            for each in (p for p in self.config.of_kind("bgp") if not p.rendered):
                yield from (((each, None, option), value) for option, value in switches.items())
        for each in self.sessions:
            if "router_id" in settings:
                yield (each, None, "router id"), speaker.router_id
            if "cluster_id" in settings and each.role == "client" and speaker.cluster_id:
                yield (each, None, "rr cluster id"), speaker.cluster_id
            for family in each.channels if "prefer_external" in settings and each.interior else ():
                yield (each, family, "preference"), str(BGP_PREFERENCE - speaker.prefer_external)

    def _of_session(
        self, protocol: Protocol, end: Neighbor, settings: set[str]
    ) -> Iterator[tuple[Setting, str]]:
        if "role" in settings and end.role in ("client", "internal"):
            yield (protocol, None, "rr client"), "on" if end.role == "client" else "off"
        cluster_id = end.cluster_id or self.speaker.cluster_id
        unusual = cluster_id != self.speaker.router_id or protocol.value("rr cluster id")
        if settings & {"role", "cluster_id"} and end.role == "client" and cluster_id and unusual:
            yield (protocol, None, "rr cluster id"), cluster_id
        if "local_address" in settings and end.local_address:
            yield (protocol, None, "source address"), end.local_address
        if settings & {"send", "receive"}:
            yield (protocol, end.family, "add paths"), options.add_paths(end)
        if "next_hop" in settings:
            yield (protocol, end.family, "next hop self"), options.next_hop_self(end)
        if "aigp" in settings:
            yield (protocol, end.family, "aigp"), "off" if end.aigp is False else "on"
        if "weight" in settings:
            yield (protocol, end.family, "preference"), str(policies.preference(end.weight))
        for way, chain in (("import", end.import_policy), ("export", end.export_policy)):
            if f"{way}_policy" in settings or not self.redefined.isdisjoint(chain or ()):
                yield (protocol, end.family, way), self._filter(end, way, chain or ())

    def _filter(self, end: Neighbor, way: str, chain: tuple[str, ...]) -> str:
        theirs = self.config.code.get(chain[0]) if len(chain) == 1 else None
        if theirs and (way, chain[0]) in self.in_use and chain[0] not in self.redefined:
            return f"filter {theirs.words[1]}"
        if way == "import":
            return f"where {policies.passes(chain)}"
        own = [
            each.prefix
            for each in self.speaker.originates
            if each.in_bgp and (":" in each.prefix) == ("6" in end.family)
        ]
        listed = f" || net ~ [{', '.join(dict.fromkeys(own))}]" if own else ""
        return f"where (source = RTS_BGP{listed}) && {policies.passes(chain)}"


def _set(patch: Patch, setting: Setting, value: str) -> None:
    """Replace what orr added before. Add nothing if the operator's own statements say the same."""
    protocol, family, option = setting
    holder = protocol.channels[family] if family else protocol
    start = protocol.blocks[-1].tokens[0]
    rest = Options([*holder.statements])

    def current() -> Statement | None:
        return rest.filter(option) if option in ("import", "export") else rest.statement(option)

    found = current()
    first = found and found.tokens[0]
    own = first and first.path == start.path and first.start > start.start
    if found and own and patch.is_marked(found):
        patch.remove(found)
        rest.statements = [each for each in rest.statements if each is not found]
        found = current()
    if options.plain(option, found.head.removeprefix(option).strip() if found else None) != value:
        patch.add(protocol, family, f"{option} {value}")


def _must_stay(config: Config, protocol: Protocol) -> bool:
    """No journal may hold its password, and a protocol can be another's template."""
    secret = any(s.words[:1] in (("password",), ("keys",)) for s in protocol.blocks[-1].block or ())
    added = protocol.name.startswith("orr_")
    return (secret and not added) or any(p.parent == protocol.name for p in config.named.values())


def _covering(ranges: list[Protocol], address: str) -> Protocol | None:
    fitting = (each for each in ranges if ip_address(address) in ip_network(each.neighbor or ""))
    return max(fitting, key=lambda each: ip_network(each.neighbor or "").prefixlen, default=None)


def _channel(end: Neighbor) -> str:
    if end.family not in CHANNELS or end.family not in ROUTED:
        raise NotWritableError(f"orr cannot write a session that carries {end.family} for BIRD")
    return f"{CHANNELS[end.family].words} {{ import all; export where source = RTS_BGP; }}"


def _add_protocol(config: Config, patch: Patch, speaker: Speaker, ends: list[Neighbor]) -> None:
    """From the template of the most similar sessions, with what all of them add to it."""
    end, families = ends[0], {each.family for each in ends}
    over = family_of(end.address)
    sessions = [each for each in config.sessions if not each.rendered]
    likes = [
        each
        for each in sessions
        if family_of(each.neighbor or "") == over and each.neighbor_as == end.asn
        if each.channels.keys() <= families
    ] or [each for each in sessions if each.role == end.role == "member"]
    for narrower in (
        [each for each in likes if each.role == end.role],
        [each for each in likes if each.role == end.role and each.channels.keys() == families],
    ):
        likes = narrower or likes
    parent = next((name for name, _ in Counter(p.parent for p in likes).most_common(1)), None)
    likes = [each for each in likes if each.parent == parent]
    blocks = [each.blocks[-1].block or () for each in likes]
    common = [
        patch.text(each)
        for each in (blocks[0] if blocks else ())
        if each.words[0] not in _OWN and all(each in other for other in blocks)
    ]
    if not likes or any(each.local_as != speaker.asn for each in likes):
        common.append(f"local {speaker.source(end)} as {speaker.asn};")
    base = config.named[parent].channels.keys() if parent else set()
    carried = {*base, *(FAMILY.get(text.split("{")[0].strip(" ;")) for text in common)}
    common += (f"{_channel(each)};" for each in ends if each.family not in carried)
    name = symbol("peer", over, end.name or end.address)
    template = f" from {config.named[parent].blocks[-1].words[2]}" if parent else ""
    body = " ".join((f"neighbor {end.address} as {end.asn};", *common))
    code = f"protocol bgp {name}{template} {{ {body} }}{MARK}"
    patch.after((likes or sessions)[-1].blocks[-1], code)
