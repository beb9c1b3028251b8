"""From a BIRD config, rendered or written by hand, to a speaker."""

import re
from collections.abc import Iterator
from dataclasses import replace
from ipaddress import IPv4Address

from orr_automation._model.discovered import RunningConfig, Unread
from orr_automation._model.errors import UncheckedError
from orr_automation._model.intent import Peer
from orr_automation._model.speaker import Neighbor, Role, Speaker, neighbor_order
from orr_automation._model.values import FAMILIES, Family, family_of
from orr_automation._platforms.bird import config as rendering
from orr_automation._platforms.bird.files import Files
from orr_automation._platforms.bird.protocols import (
    Bgp,
    bgp_protocols,
    constants,
    is_transport,
    sessions,
)
from orr_automation._platforms.bird.rendered import Rendered
from orr_automation._platforms.bird.syntax import Statement, flattened, parse, parse_files

_ON = "(?: (?:on|yes|true))?"
_OFF = " (?:off|no|false)"
_UNDERSTOOD = re.compile(
    r"""(?:
      (?: local | neighbor | source.address | router.id | description | rr | rs | confederation
        | add.paths | deterministic.med | multihop | direct | interface | disabled | enable
        | require | (?:import|export|igp).table | import.keep.filtered | extended.next.hop
        | (?:import|export|receive).limit | mandatory
      )\b.*
    | table.master[46] | (?:import|export).all | export.where.source.=.RTS_BGP
    | next.hop.self.ebgp | next.hop.keep.* | gateway.recursive | preference.100
    | default.bgp_med.0 | default.bgp_local_pref.100
    )$""",
    re.VERBOSE,
)
_DEFAULTS = re.compile(
    f"(?:igp metric|path metric|interpret communities){_ON}"
    f"|(?:med metric|prefer older|secondary|next hop self){_OFF}"
)
_OWNED = re.compile(r"(?:define|function|(?:attribute|protocol|template) \w+|ipv[46] table) orr_")


def read_config(files: Files) -> RunningConfig:
    config, missing = parse_files(files)
    rendered = Rendered(config)
    try:
        speaker = _speaker(config, rendered)
    except ValueError as error:
        raise UncheckedError(f"this BIRD config has a bad number or address: {error}") from None
    notes = [f'include "{name}"' for name in missing]
    for protocol in sessions(config):
        if not protocol.name.startswith("orr_"):
            notes += (f"protocol {protocol.name}: {note}" for note in _oddities(protocol, speaker))
    notes += _edits(config, speaker, rendered.loopbacks6())
    return RunningConfig(speaker, tuple(map(Unread, dict.fromkeys(notes))))


def _speaker(config: tuple[Statement, ...], rendered: Rendered) -> Speaker:
    neighbors, peers, inside = [], [], []
    for protocol in sessions(config):
        address, asn = protocol.address("neighbor"), protocol.asn("neighbor")
        if address is None or asn is None:
            continue
        if (role := _role(protocol)) is None:
            peers.append(Peer(address=address, asn=asn))
            continue
        inside.append(protocol)
        for family in (family for family in FAMILIES if family in protocol.channels):
            neighbor = _neighbor(protocol, Neighbor(address, asn, role, family))
            ours = protocol.name.startswith("orr_")
            neighbors.append(rendered.neighbor(neighbor, protocol) if ours else neighbor)
    # orr's own template speaks first, then the sessions that matter here, then any other.
    everything = list(bgp_protocols(config))
    ordered = [p for p in everything if p.name == "template orr_session"] + inside + everything
    router_id = _router_id(config, ordered)
    reflecting = [p for p in ordered if p.switch("rr client") or p.value("rr cluster id")]
    cluster_id = _quad(reflecting[0].value("rr cluster id") or router_id) if reflecting else None
    identifiers = (p.value("confederation") or "" for p in _without_members(ordered))
    sources = (p.address("local") or p.address("source address") or "" for p in inside)
    crossing = {n.asn for n in neighbors if n.role == "confederation"}
    plain = Speaker(
        router_id=router_id,
        asn=next(filter(None, (protocol.asn("local") for protocol in ordered)), 0),
        neighbors=tuple(sorted(neighbors, key=neighbor_order)),
        loopback6=next((source for source in sources if ":" in source), None),
        confederation=next(map(int, filter(str.isdigit, identifiers)), None),
        cluster_id=cluster_id,
        name=next((s.words[-1].strip('"') for s in config if s.words[:1] == ("hostname",)), ""),
        peers=tuple(peers),
        confederation_peers=tuple(sorted(crossing)),
    )
    return rendered.speaker(plain)


def _without_members(protocols: list[Bgp]) -> Iterator[Bgp]:
    """`confederation member` would hide `confederation ID`."""
    for protocol in protocols:
        kept = [s for s in protocol.statements if s.words[:2] != ("confederation", "member")]
        yield replace(protocol, statements=kept)


def _router_id(config: tuple[Statement, ...], protocols: list[Bgp]) -> str:
    values = constants(config)
    stated = [s.words[2] for s in config if s.words[:2] == ("router", "id") and len(s.words) == 3]
    sources = [p.address("local") or p.address("source address") for p in protocols]
    candidates = (
        *(protocol.value("router id") for protocol in protocols[:1]),
        *(values.get(word, word) for word in reversed(stated)),
        *(protocol.value("router id") for protocol in protocols),
        *(source for source in sources if source and family_of(source) == "ipv4"),
    )
    if (found := next(filter(None, candidates), None)) is None:
        raise UncheckedError("this is no BIRD config, or it states no `router id`")
    return _quad(found)


def _quad(text: str) -> str:
    return str(IPv4Address(int(text) if text.isdigit() else text))


def _role(protocol: Bgp) -> Role | None:
    """None for an ordinary eBGP session."""
    if protocol.asn("neighbor") == protocol.asn("local"):
        return "client" if protocol.switch("rr client") else "internal"
    if protocol.switch("confederation member"):
        return "confederation"
    if protocol.switch("rs client"):
        return "member"
    return "route-server" if protocol.name.startswith("orr_") else None


def _neighbor(protocol: Bgp, neighbor: Neighbor) -> Neighbor:
    channel = protocol.channels[neighbor.family]
    mode = channel.value("add paths") if channel.switch("add paths") else None
    return replace(
        neighbor,
        send="best" if mode in (None, "rx") else "all",
        receive=mode not in (None, "tx"),
        name=protocol.name,
    )


def _oddities(protocol: Bgp, speaker: Speaker) -> Iterator[str]:
    """What an operator's protocol does that the speaker does not say."""
    role = _role(protocol)
    if protocol.address("neighbor") is None or protocol.asn("neighbor") is None:
        if role is not None or protocol.value("neighbor range") is None:
            yield "its neighbour has no single address and AS"
        return
    if role in (None, "client", "member") and not protocol.switch("deterministic med"):
        yield "deterministic med is off"
    if role is None:
        yield from (s.head for s in protocol.statements if _changes_decision(s))
        return
    yield from (_outline(s) for s in protocol.statements if not _understood(s))
    for family in FAMILIES:
        yield from (f"{family}: {note}" for note in _channel_oddities(protocol, family, speaker))


def _channel_oddities(protocol: Bgp, family: Family, speaker: Speaker) -> Iterator[str]:
    if (channel := protocol.channels.get(family)) is None:
        return
    if family_of(protocol.address("neighbor") or "") != family:
        yield "carried over a session of the other family"
    for statement in channel.statements:
        # Where nothing is reflected, next-hop-self can only touch the router's own paths.
        own_only = speaker.cluster_id is None and re.fullmatch(
            f"next hop self{_ON}", statement.head
        )
        if not (own_only or _understood(statement)):
            yield _outline(statement)
    if not any(re.match("export (?!table|limit)", s.head) for s in channel.statements):
        yield "exports nothing"
    if speaker.peers and _role(protocol) != "member" and not channel.switch("next hop self"):
        yield "no next hop self"


def _understood(statement: Statement) -> bool:
    head = statement.head
    return is_transport(statement) or bool(_UNDERSTOOD.match(head) or _DEFAULTS.fullmatch(head))


def _changes_decision(statement: Statement) -> bool:
    options = "med metric", "prefer older", "path metric", "default bgp_med"
    return statement.head.startswith(options) and not _understood(statement)


def _outline(statement: Statement) -> str:
    """Without strings or blocks, either of which may hold a secret."""
    words = " ".join('"..."' if word[0] == '"' else word for word in statement.words)
    return words[:120] + ("" if statement.block is None else " { ... }")


def _edits(
    config: tuple[Statement, ...], speaker: Speaker, loopbacks6: dict[str, str]
) -> Iterator[str]:
    """orr's own statements are understood if rendering the speaker gives them back."""
    ours = tuple(s for s in config if _OWNED.match(s.head) and s.words[1] != "orr_stamp")
    if not ours:
        return
    names = {p.address("neighbor") for p in sessions(config) if p.name.startswith("orr_")}
    neighbors = tuple(neighbor for neighbor in speaker.neighbors if neighbor.address in names)
    rendered = rendering.render(replace(speaker, neighbors=neighbors), loopbacks6)
    for statement in sorted(_meaning(parse(rendered)) ^ _meaning(ours)):
        # Only the name of the block, which is free of secrets.
        block = re.split(r": | [{(=;]", statement)[0]
        yield f"{block} is not as orr renders it"


def _meaning(config: tuple[Statement, ...]) -> frozenset[str]:
    """Without what the operator may add to orr's sessions."""
    return flattened(
        tuple(
            replace(each, block=tuple(s for s in each.block if not is_transport(s)))
            if each.block and each.words[1:2] == ("bgp",)
            else each
            for each in config
        )
    )
