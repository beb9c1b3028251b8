"""From a BIRD config, rendered or written by hand, to a speaker."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from ipaddress import ip_address
from typing import TypeVar

from orr_automation._model.discovered import RunningConfig
from orr_automation._model.errors import UncheckedError
from orr_automation._model.intent import Peer
from orr_automation._model.policy import policies_used
from orr_automation._model.settings import Decision
from orr_automation._model.speaker import NO_ROUTER_ID, Neighbor, Speaker, neighbor_order
from orr_automation._model.values import ROUTED, family_of
from orr_automation._model.wording import listing
from orr_automation._platforms.bird import options, policies
from orr_automation._platforms.bird.capabilities import CAPABILITIES
from orr_automation._platforms.bird.files import Files
from orr_automation._platforms.bird.protocols import Config, Protocol, quad
from orr_automation._platforms.bird.reader import sources
from orr_automation._platforms.bird.reader.igp import Igps
from orr_automation._platforms.bird.reader.neighbors import Neighbors
from orr_automation._platforms.bird.reader.own_routes import OwnRoutes
from orr_automation._platforms.bird.reader.pipes import NONE
from orr_automation._platforms.bird.reader.rendered import Rendered
from orr_automation._platforms.bird.syntax import parse_files
from orr_automation._platforms.bird.writer import hooks
from orr_automation._platforms.capabilities import for_release

T = TypeVar("T")


def read_config(files: Files) -> RunningConfig:
    return Reading(files).running


class Reading:
    def __init__(self, files: Files) -> None:
        try:
            self._read(files)
        except (ValueError, IndexError) as error:
            cause = str(error).splitlines()[0]
            if missing := parse_files(files)[1]:
                cause += f"; it may be defined in {listing(missing, 3)}, which is not there"
            raise UncheckedError(f"this BIRD config has a bad number or address: {cause}") from None

    def _read(self, files: Files) -> None:
        config = self.config = Config(files)
        if not config.named:
            raise UncheckedError("this is no BIRD config: it has no protocol")
        self.own = OwnRoutes(config, policies.written(config))
        self.unmodelled, self.rendered = self.own.unmodelled, Rendered(config)
        self.bgp = config.of_kind("bgp")
        self.template = config.named.get("orr_session")
        stated = config.value("router id") or "from"
        router_id = files.fact("router-id") if stated.startswith("from") else quad(stated)
        speaker = self._speaker(router_id or NO_ROUTER_ID)
        igps = Igps(self.own, router_id or speaker.router_id, self._loopbacks(speaker))
        release = files.fact("release")
        for text in self._notes(speaker, release):
            self.unmodelled.add(text)
        for name in config.missing:
            self.unmodelled.add(f'include "{name}": not found', originates=True)
        statics = (
            route.prefix
            for each in config.of_kind("static")
            for family in each.channels
            for route in sources.routes_of(config, each, family) or ()
            if route.dest == "RTD_UNICAST" and not route.rd
        )
        self.running = RunningConfig(
            speaker,
            tuple(self.unmodelled),
            release=release if release and for_release(CAPABILITIES, release) else None,
            interfaces=igps.interfaces,
            igps=igps.processes,
            static_routes=tuple(statics),
        )

    def _speaker(self, router_id: str) -> Speaker:
        config, reader = self.config, Neighbors(self.own)
        # orr's own template speaks first, then the sessions that matter here, then any other.
        ordered = [*filter(None, [self.template]), *config.sessions] or self.bgp or config.shut
        asn = ordered[0].local_as if self.template else _usual(p.local_as for p in ordered)
        ids = {each.name: quad(each.value("router id") or router_id) for each in ordered}
        router_id = (ids["orr_session"] if self.template else _usual(ids.values())) or router_id
        clusters = {
            each.name: quad(each.value("rr cluster id") or router_id)
            for each in ordered
            if each.role == "client" or (each is self.template and each.value("rr cluster id"))
        }
        cluster_id = clusters.get("orr_session") or _usual(clusters.values())
        ends: dict[tuple[str, str], Neighbor] = {}
        for each in config.sessions:
            if (each.local_as, ids[each.name]) != (asn, router_id):
                self.unmodelled.add(
                    f"protocol {each.name}: another AS or router ID than the others"
                )
                continue
            own = clusters.get(each.name)
            for end in reader.ends(each):
                end = replace(end, cluster_id=own if own != cluster_id else None)
                whole = self.rendered.neighbor(end, each)
                if ends.setdefault((end.address, end.family), whole) is not whole:
                    self.unmodelled.add(f"protocol {each.name}: a second one for {end.address}")
        every = self._one_selection(sorted(ends.values(), key=neighbor_order))
        used = (
            name for e in every for name in (*(e.import_policy or ()), *(e.export_policy or ()))
        )
        local = [end.local_address for end in every if end.local_address]
        plain = Speaker(
            router_id=router_id,
            asn=asn or 0,
            neighbors=tuple(end for end in every if "/" not in end.address),
            listen=tuple(end for end in every if "/" in end.address),
            loopback=_usual(each for each in local if ":" not in each),
            loopback6=_usual(each for each in (*local, *self._next_hops()) if ":" in each),
            confederation=next(filter(None, map(_confederation, (*ordered, *self.bgp))), None),
            cluster_id=cluster_id,
            prefer_external=reader.prefer_external,
            policies=policies_used(used, reader.policies),
            originates=self.own.originates,
            decision=self._decision(),
            multipath=self.own.multipath(),
            installs=config.files.main == config.files.own or self.own.installs(),
            name=(config.value("hostname") or "").strip('"'),
            peers=tuple(self._peers()),
            confederation_peers=tuple(sorted({e.asn for e in every if e.role == "confederation"})),
        )
        return self.rendered.speaker(plain)

    def _one_selection(self, ends: list[Neighbor]) -> list[Neighbor]:
        """An exchange filters first for all its members, or for none."""
        single = [e for e in ends if e.role == "member" and e.send == "best" and not e.rendered]
        if len({end.filter_first for end in single}) < 2:
            return ends
        odd = {end for end in single if end.filter_first}
        for end in sorted(odd, key=neighbor_order):
            text = "it selects among what the export filter lets through"
            self.unmodelled.add(text, end.family, end.address, outbound=True)
        return [replace(end, filter_first=False) if end in odd else end for end in ends]

    def _peers(self) -> Iterator[Peer]:
        """Those whose routes reach the sessions' table."""
        pipes = self.own.pipes
        for each in (each for each in self.bgp if each.role is None):
            reaches = False
            for family in (family for family in each.channels if family in ROUTED):
                channel = each.channels[family]
                way = pipes.between(pipes.table(each, family), pipes.hub(family))
                reaches |= way is not None
                found = self.own.for_bgp(channel.filter("import") or NONE, family)
                sets = any(term.set.weight for term in found.policy.terms)
                sets |= any(text.startswith("preference") for text in found.left_out)
                if way is not None and (sets or (channel.value("preference") or "100") != "100"):
                    self.unmodelled.add("preference", family, each.neighbor)
                if not all(self.own.for_bgp(s, family).passes_all for s in way or ()):
                    text = f"a pipe filters the routes of table {pipes.table(each, family)}"
                    self.unmodelled.add(text, family, each.neighbor)
            if reaches and each.neighbor and each.neighbor_as and "/" not in each.neighbor:
                yield Peer(address=each.neighbor, asn=each.neighbor_as)

    def _decision(self) -> Decision:
        """Each protocol has its own switches, and the model has one set for the router."""
        deciding = [each for each in self.bgp if each.imports]
        values: dict[str, str | None] = {}
        for option in options.of_decision(Decision()):
            among = deciding or [*filter(None, [self.template])] or self.config.shut
            if option in ("prefer older", "igp metric"):
                among = [each for each in among if each.interior == (option == "igp metric")]
            found = {self.rendered.option(each, option) for each in among}
            if option == "deterministic med":
                found = {"off"} if "off" in found else {"on"}
            if len(found) > 1:
                self.unmodelled.add(f"{option}, which its BGP protocols do not all have alike")
            values[option] = found.pop() if len(found) == 1 else options.DEFAULTS[option]
        if 0 < (default_med := int(values["default bgp_med"] or 0)) < options.WORST_MED - 1:
            self.unmodelled.add(f"default bgp_med {default_med}")
        return options.decision_of(values)

    def _next_hops(self) -> Iterator[str]:
        for each in self.config.sessions:
            stated = (channel.value("next hop address") for channel in each.channels.values())
            yield from (str(ip_address(address)) for address in stated if address)

    def _loopbacks(self, speaker: Speaker) -> list[str]:
        ipv4 = speaker.loopback or speaker.router_id
        return [each for each in (ipv4, speaker.loopback6) if each and each != NO_ROUTER_ID]

    def _notes(self, speaker: Speaker, release: str | None) -> Iterator[str]:
        yield from self.config.files.notes
        yield from self.rendered.edits(speaker)
        yield from hooks.gaps(self.config)
        if speaker.multipath and speaker.view.ranking:
            yield "merge paths, which beside orr's rankings ignores distance"
        can = for_release(CAPABILITIES, release or "") or CAPABILITIES[0]
        drops = can.behaviour.drops_as_sets
        for each in self.config.sessions:
            if each.switch("allow as sets", not drops) == drops:
                yield f"allow as sets {each.value('allow as sets')}".strip()
            for family, channel in each.channels.items():
                stated = channel.value("next hop address")
                crosses = family_of(stated or "") != family_of(each.neighbor or "")
                usual = (speaker.loopback, speaker.loopback6) if crosses else (each.local,)
                if stated and str(ip_address(stated)) not in usual and not each.rendered:
                    self.unmodelled.add(f"next hop address {stated}", family, each.neighbor)
        for each in self.bgp:
            if each.neighbor is None:
                yield f"protocol {each.name}: its neighbour has no address that orr can read"


def _usual(values: Iterable[T]) -> T | None:
    return next((value for value, _ in Counter(values).most_common(1)), None)


def _confederation(protocol: Protocol) -> int | None:
    stated = (
        s.words[1] for s in reversed(protocol.statements) if s.words[:1] == ("confederation",)
    )
    return next((int(word) for word in stated if word.isdigit()), None)
