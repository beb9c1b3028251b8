"""From a speaker to orr's own files."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple
from urllib.parse import quote

from orr_automation._model.policy import Policy, Rewrite, policies_used
from orr_automation._model.settings import Origination
from orr_automation._model.speaker import Neighbor, Speaker
from orr_automation._model.values import FAMILIES, ROUTED, Family, family_of
from orr_automation._platforms.bird import options, policies
from orr_automation._platforms.bird.families import CHANNELS, version
from orr_automation._platforms.bird.tables import Table, symbol, tables_of
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.interface import Target
from orr_automation._platforms.templates import render_template

_MAX_LABEL = 200
_EXCHANGE = ("member", "route-server")


class Addresses(NamedTuple):
    """How a path's gateway is told."""

    loopbacks6: Mapping[str, str]
    names: Mapping[str, str]
    loopbacks: Collection[str]
    identifies: bool
    """Whether routers have other addresses than their loopbacks."""

    @classmethod
    def of(cls, target: Target) -> "Addresses":
        loopbacks = {*target.loopbacks, *target.loopbacks6.values()}
        return cls(target.loopbacks6, target.names, loopbacks, len(target.names) > len(loopbacks))


@dataclass(frozen=True)
class _Channel:
    neighbor: Neighbor
    table: Table
    words: str
    suffix: str
    version: int
    """Of its next hops."""
    options: list[str]


@dataclass(frozen=True)
class _Session:
    name: str
    description: str
    source: str
    neighbor: Neighbor
    channels: list[_Channel]


class FamilyCode:
    """What the templates need to know about one address family."""

    def __init__(
        self, speaker: Speaker, family: Family, addresses: Addresses, master: str | None = None
    ) -> None:
        table, self.attached = tables_of(speaker, family, master)
        self.family, self.master, channel = family, table.name, CHANNELS[family]
        self.suffix, self.net, self.net_type = channel.suffix, channel.net, channel.net_type
        self.labeled = channel.words.endswith("mpls")
        self.version = max((_hop_version(speaker, end) for end in self.attached), default=4)
        self.loopback = speaker.loopback6 if self.version == 6 else _loopback4(speaker)
        self.tables = list({t.name: t for t in (table, *self.attached.values())}.values())
        self.routers = sorted(table.view.ranking or (), key=_in_order)
        self.angles = [(h, a) for h, a in speaker.angles if family_of(h) == f"ipv{self.version}"]
        self.aliases = _aliases(self.routers, addresses) if addresses.identifies else {}
        self.ids = {hop: [a for a in each if ":" not in a] for hop, each in self.aliases.items()}
        self.sessions: list[_Session] = []
        self.igp_tables: list[int] = []
        self.originates: list[str] = []


def render(speaker: Speaker, addresses: Addresses, by_arrival: Collection[str] = ()) -> str:
    """The sessions to `by_arrival` go without deterministic MED, whatever the others do."""
    speaker = replace(speaker, neighbors=tuple(map(describable, speaker.neighbors)))
    ranked = speaker.view.ranking is not None
    if odd := next(_unrendered(speaker), None):
        raise NotWritableError(f"orr cannot write {odd} for BIRD")
    switches = options.of_decision(speaker.decision)
    del switches["deterministic med"]
    loopbacks6 = addresses.loopbacks6 if ranked else {}
    return render_template(
        "bird/bird.conf.j2",
        **_shared(speaker, policies_of(speaker)),
        families=_families(speaker, addresses),
        router_ids={hop: router_id for router_id, hop in loopbacks6.items()},
        border=_is_border(speaker),
        all_self=all(end.next_hop == "self" for end in speaker.neighbors),
        by_arrival=by_arrival,
        deterministic_med=_deterministic_med(speaker),
        switches={key: value for key, value in switches.items() if value != options.DEFAULTS[key]},
        abouts=_further_descriptions(speaker),
        passes=policies.passes,
        is_own='proto !~ "orr_*"',
    )


def render_filters(
    speaker: Speaker, families: list[FamilyCode], written: Mapping[str, Policy] | None
) -> str:
    """What the operator's sessions call. Without `written`, none of them runs orr's policies."""
    told = (end for end in speaker.neighbors if end.view.by != "own")
    return render_template(
        "bird/filters.conf.j2",
        **_shared(speaker, written),
        families=families,
        abouts={symbol("about", e.family, e.address): _description(e) for e in told},
        is_own="!defined(orr_gateway)",
    )


def policies_of(speaker: Speaker) -> dict[str, Policy] | None:
    chains = [c for end in speaker.neighbors for c in (end.import_policy, end.export_policy) if c]
    return policies_used((name for c in chains for name in c), speaker.policies) or None


def describable(neighbor: Neighbor) -> Neighbor:
    """BIRD cannot show a line of more than 1,024 characters, so a very long name is left out."""
    if len(quote(neighbor.name, safe="")) > _MAX_LABEL:
        neighbor = replace(neighbor, name="")
    if len(quote(neighbor.group or "", safe="")) > _MAX_LABEL:
        neighbor = replace(neighbor, group=None)
    return neighbor


def _aliases(hops: list[str], addresses: Addresses) -> dict[str, list[str]]:
    """Each ranked next hop. A router's loopback also stands for its addresses that are not."""
    found = {hop: [hop] for hop in hops}
    usual = {addresses.names[hop]: hop for hop in hops if hop in addresses.loopbacks}
    for address in sorted(addresses.names.keys() - found.keys(), key=_in_order):
        if hop := usual.get(addresses.names[address]):
            found[hop].append(address)
    return found


def _shared(speaker: Speaker, written: Mapping[str, Policy] | None) -> dict[str, Any]:
    return {
        "speaker": speaker,
        "ranked": speaker.view.ranking is not None,
        "folds": any(neighbor.view.gateways for neighbor in speaker.neighbors),
        "policies": "" if written is None else policies.functions(written),
    }


def _unrendered(speaker: Speaker) -> Iterator[str]:
    border = _is_border(speaker)
    for end in speaker.neighbors:
        if end.family not in CHANNELS or end.family not in ROUTED:
            yield f"a session that carries {end.family}"
        if border and end.family not in FAMILIES and end.next_hop == "self":
            yield "`next_hop: self` for labelled routes at a confederation's border"
        if end.weight and speaker.prefer_external:
            yield "a weight beside `prefer_external`"
        if end.import_policy and end.role == "member" and speaker.import_filter:
            yield "an import policy beside `import_filter`"
        exported = policies_used(end.export_policy or (), speaker.policies).values()
        if end.next_hop != "unchanged" and any(t.set.next_hop for p in exported for t in p.terms):
            yield "a policy that sets the next hop beside `next_hop: self`"


def _families(speaker: Speaker, addresses: Addresses) -> list[FamilyCode]:
    """Each session comes after the last family that it carries, when its tables all exist."""
    used = {neighbor.family for neighbor in speaker.neighbors}
    families = [FamilyCode(speaker, family, addresses) for family in ROUTED if family in used]
    channels: dict[str, list[_Channel]] = defaultdict(list)
    border = _is_border(speaker)
    resolved: set[int] = set()
    for each in families:
        for end, table in each.attached.items():
            channels[end.address].append(_channel(speaker, end, table, border=border))
        needed = {_hop_version(speaker, end) for end in each.attached if end.role not in _EXCHANGE}
        each.igp_tables = sorted(needed - resolved)
        resolved |= needed
        own = (route for route in speaker.originates if route.source == "network")
        each.originates = [_route(route) for route in own if _family_of(route) == each.family]
    by_family = {each.family: each for each in families}
    names: set[str] = set()
    for found in sorted(channels.values(), key=lambda each: _in_order(each[0].neighbor.address)):
        end, over = found[0].neighbor, family_of(found[0].neighbor.address)
        name = symbol("bgp", over, end.name or end.address)
        name = symbol("bgp", over, end.address) if name in names else name
        names.add(name)
        usual = speaker.loopback6 if over == "ipv6" else _loopback4(speaker)
        source = end.local_address if end.local_address != usual else None
        session = _Session(name, _description(end), source or f"orr_loopback{over[-1]}", end, found)
        by_family[found[-1].neighbor.family].sessions.append(session)
    return families


def _further_descriptions(speaker: Speaker) -> dict[str, str]:
    """A protocol's description is that of its first channel."""
    first: dict[str, Neighbor] = {}
    for end in sorted(speaker.neighbors, key=lambda each: ROUTED.index(each.family)):
        first.setdefault(end.address, end)
    later = (end for end in speaker.neighbors if first[end.address] is not end)
    return {symbol("about", end.family, end.address): _description(end) for end in later}


def _channel(speaker: Speaker, end: Neighbor, table: Table, *, border: bool) -> _Channel:
    hops, channel = _hop_version(speaker, end), CHANNELS[end.family]
    lines = [f"igp table orr_igp{hops}"] * (end.role not in _EXCHANGE)
    if end.role == "route-server" or (end.next_hop == "always-self" and end.role != "member"):
        lines.append("next hop self")
    elif end.next_hop == "self" and end.role != "member" and not border:
        lines.append("next hop self ebgp")
    lines += ["extended next hop on"] * (hops != version(end.family))
    lines += [f"next hop address orr_loopback{hops}"] * (family_of(end.address) != f"ipv{hops}")
    lines += [f"add paths {mode}" for mode in [options.add_paths(end)] if mode != "off"]
    lines += ["aigp off"] * (end.aigp is False)
    lines += [f"preference {policies.preference(end.weight)}"] * bool(end.weight)
    return _Channel(end, table, channel.words, channel.suffix, hops, lines)


def _hop_version(speaker: Speaker, end: Neighbor) -> int:
    """Over IPv4, only plain IPv6 routes get an IPv6 next hop."""
    native = ":" in end.address or (end.family == "ipv6" and speaker.loopback6)
    return 6 if version(end.family) == 6 and native else 4


def _route(route: Origination) -> str:
    rewrite = Rewrite(
        origin=route.origin,
        local_pref=None if route.local_pref == 100 else route.local_pref,
        med=route.med,
        weight=route.weight,
        add_communities=route.communities,
    )
    net = f"{route.rd} {route.prefix}" if route.rd else route.prefix
    return f"{net} blackhole {{ {' '.join(policies.assignments(rewrite))} }}"


def _family_of(route: Origination) -> Family:
    plain = family_of(route.prefix)
    return ("vpnv4", "vpnv6")[FAMILIES.index(plain)] if route.rd else plain


def _loopback4(speaker: Speaker) -> str:
    return speaker.loopback or speaker.router_id


def _in_order(address: str) -> tuple[int, str]:
    return len(address), address


def _is_border(speaker: Speaker) -> bool:
    """There, `next hop self ebgp` would also rewrite what comes from another member AS."""
    return any(neighbor.role == "confederation" for neighbor in speaker.neighbors)


def _deterministic_med(speaker: Speaker) -> bool:
    """Off on a client whose reflectors may replace its best path by one that is not best.

    With it on, BIRD does not choose again when the replacement is from another neighbour AS.
    With it off, MED depends on the order of arrival.
    """
    single = not any(each.receive or each.role != "internal" for each in speaker.neighbors)
    return speaker.decision.deterministic_med and not (speaker.rival_reflectors and single)


def _description(neighbor: Neighbor) -> str:
    """Says what the ranking was made from, for people and for `read_config`."""
    view = neighbor.view
    facts = {
        "name": quote(neighbor.name, safe=""),
        "group": quote(neighbor.group or "", safe=""),
        "by": view.by if view.by != "own" else "",
        "roots": ",".join(view.roots),
        "tolerance": str(view.tolerance or ""),
        "angle": "" if view.angle is None else str(view.angle),
        "filter": "first" if neighbor.filter_first else "",
    }
    return " ".join(f"{key}={text}" for key, text in facts.items() if text)
