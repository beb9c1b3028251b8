"""Read a running config of IOS XR."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from ipaddress import ip_address

from orr_automation._model.discovered import RunningConfig
from orr_automation._model.policy import Policy
from orr_automation._model.settings import Decision, Multipath
from orr_automation._model.speaker import (
    NO_ROUTER_ID,
    Neighbor,
    Speaker,
    neighbor_order,
    origination_order,
)
from orr_automation._model.values import FAMILIES, ROUTED, Family, family_of, parse_asn, rib_of
from orr_automation._platforms.common import profiles
from orr_automation._platforms.common.addresses import dotted
from orr_automation._platforms.common.saved_text import understood
from orr_automation._platforms.common.settings import Level, Settings, Unmodelled
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.iosxr import groups, harmless, igp, interfaces, syntax
from orr_automation._platforms.iosxr.inheritance import TABLES, Bgp
from orr_automation._platforms.iosxr.originations import Sources
from orr_automation._platforms.iosxr.policies import Policies
from orr_automation._platforms.iosxr.sessions import ENFORCE, Sessions
from orr_automation._platforms.iosxr.vrfs import Vrfs

_RELEASE = re.compile(r"^!.*IOS XR (?:Configuration|Software)\D*(\d+\.\d+\.\d+)", re.M)


def read_config(text: str) -> RunningConfig:
    release = _RELEASE.search(text)
    running = read(syntax.parse(text))
    speaker = profiles.with_stated_loopbacks(running.speaker, text)
    return replace(running, speaker=speaker, release=release[1] if release else None)


def read(config: Tree) -> RunningConfig:
    with understood():
        return _Reader(groups.expanded(config)).running()


class _Reader:
    def __init__(self, config: Tree) -> None:
        self.config, self.notes = config, Unmodelled()
        self.bgp = Bgp(config)
        self.ports, self.statics = interfaces.ports(config), interfaces.statics(config)
        self.policies = Policies(config)
        self.sources = Sources(self.ports, self.statics, self.policies)
        self.sessions = Sessions(config, self.bgp, self.ports, self.policies, self.notes)
        self.ends = sorted(self.sessions.ends.values(), key=neighbor_order)
        self.own = Settings(Level(self.bgp.tree))
        self.tables = {family: Settings(Level(self.bgp.table(family))) for family in TABLES}
        self.vrfs = Vrfs(config, self.bgp.tree, self.sources, self.notes)
        self.interface = next(iter(Counter(self.sessions.sources).most_common(1)), (None,))[0]

    def running(self) -> RunningConfig:
        speaker = self._speaker()
        igps = igp.Igps(self.config, self.ports, self.sources)
        self._note_the_rest()
        self._note_what_is_lacking(speaker)
        return RunningConfig(
            speaker,
            tuple(self.notes),
            self.interface,
            interfaces=igps.interfaces,
            igps=igps.processes,
            can_be_root=not any(
                any(igp.lacking_as_root(self.config, each)) for each in igp.processes(self.config)
            ),
            static_routes=tuple(dict.fromkeys(s.prefix for s in self.statics if s.vrf is None)),
        )

    def _speaker(self) -> Speaker:
        own, sessions = self.own, self.sessions
        loopbacks = [*self._loopbacks()]
        highest = max(self._loopbacks("ipv4"), key=ip_address, default=NO_ROUTER_ID)
        router_id = dotted(own.value(r"bgp router-id (\S+)") or highest)
        reflects = any(end.role == "client" for end in self.ends)
        cluster_id = own.value(r"bgp cluster-id (\S+)") or (router_id if reflects else None)
        confederation = own.value(r"bgp confederation identifier (\S+)")
        heaviest = max((end.weight for end in self.ends), default=0)
        default = own.has("default-information originate")
        originates = [
            each
            for family in FAMILIES
            for each in self.sources.originations(
                self.tables[family], family, self.notes, with_default=default
            )
        ]
        return Speaker(
            router_id=router_id,
            asn=self.bgp.asn,
            neighbors=tuple(end for end in self.ends if "/" not in end.address),
            listen=tuple(end for end in self.ends if "/" in end.address),
            loopback=next((each for each in loopbacks if family_of(each) == "ipv4"), None),
            loopback6=next((each for each in loopbacks if family_of(each) == "ipv6"), None),
            confederation=parse_asn(confederation) if confederation else None,
            cluster_id=cluster_id and dotted(cluster_id),
            prefer_external=min(sessions.weights, default=0) > heaviest,
            policies=dict(sorted(sessions.policies.items())),
            originates=tuple(sorted((*originates, *self.vrfs.originates), key=origination_order)),
            decision=self._decision() if self.bgp.asn else Decision(),
            multipath=self._multipath(),
            client_to_client=self._reflects_between_clients(),
            rewrites_reflected=own.has(ENFORCE) or None,
            vrfs=self.vrfs.vrfs,
            tunnels=igp.has_tunnels(self.config),
            installs=self._installs(),
            name=interfaces.first(self.config, "hostname") or "",
            peers=tuple(sessions.peers),
            confederation_peers=sessions.member_ases,
        )

    def _loopbacks(self, family: Family | None = None) -> Iterator[str]:
        """Those of the usual session source first."""
        ports = [port for port in self.ports.values() if port.is_loopback and port.vrf is None]
        for port in sorted(ports, key=lambda p: (p.name != self.interface, len(p.name), p.name)):
            addresses = (each.partition("/")[0] for each in port.addresses)
            yield from (each for each in addresses if family in (None, family_of(each)))

    def _decision(self) -> Decision:
        def has(words: str) -> bool:
            return self.own.has(f"bgp bestpath {words}")

        skips = {"as-path": "as-path ignore", "distance": "igp-metric ignore"}
        return Decision.model_validate(
            {
                "always_compare_med": has("med always"),
                "missing_med_worst": has("med missing-as-worst"),
                "oldest_external": not has("compare-routerid"),
                "aigp": not has("aigp ignore"),
                "ignore": [step for step, words in skips.items() if has(words)],
            }
        )

    def _multipath(self) -> dict[Family, Multipath]:
        """A VPN family shares traffic in its VRFs."""
        relax = self.own.has("bgp bestpath as-path multipath-relax")
        found: dict[Family, set[Multipath]] = defaultdict(set)
        tables = [(family, self.tables[family]) for family in FAMILIES]
        for family, table in (*tables, *(each[1:] for each in self.vrfs.tables)):
            ibgp, ebgp = (int(table.value(rf"maximum-paths {k}bgp (\d+)") or 1) for k in "ie")
            shares = max(ibgp, ebgp) > 1
            found[family].add(
                Multipath(ibgp=ibgp, ebgp=ebgp if ebgp > 1 else None, relax=relax and shares)
            )
        for family in (family for family, each in found.items() if len(each) > 1):
            self.notes.add("its VRFs differ in `maximum-paths`", family)
        return {
            end.family: each
            for end in self._one_of_each(self.ends)
            if len(same := found.get(rib_of(end.family), ())) == 1
            for each in same
            if each != Multipath()
        }

    def _reflects_between_clients(self) -> bool:
        line = "bgp client-to-client reflection disable"
        clients = self._one_of_each([end for end in self.ends if end.role == "client"])
        off = {rib_of(e.family): line in self.bgp.table(e.family) for e in clients}
        for family, table in self.tables.items():
            if all(off.values()) or family not in off:
                table.has(line)
        return not (off and all(off.values()))

    def _installs(self) -> bool:
        """A `table-policy` is understood if it passes all, or if each one drops all."""
        used = {rib_of(end.family) for end in self.ends} & set(FAMILIES)
        verdicts: dict[Family, str] = {}
        for family in FAMILIES:
            call = interfaces.first(self.bgp.table(family), "table-policy")
            read = self.policies.read(call) if call else None
            for policy in read.policies.values() if read and not read.problems else ():
                if policy == Policy(otherwise=policy.otherwise):
                    verdicts[family] = policy.otherwise
        off = bool(used) and all(verdicts.get(family) == "reject" for family in used)
        for family, verdict in verdicts.items():
            if off or verdict != "reject":
                self.tables[family].has("table-policy .+")
        return not off

    def _one_of_each(self, ends: list[Neighbor]) -> list[Neighbor]:
        return [*{end.family: end for end in ends if end.family in ROUTED}.values()]

    def _note_the_rest(self) -> None:
        notes = self.notes
        self.own.has("bgp confederation peers")
        for line in self.own.unread(harmless.INSTANCE):
            notes.add(line)
        for family, table in self.tables.items():
            table.has("advertise best-external")
            for line in table.unread(harmless.TABLE):
                if not _is_usual_distance(line):
                    notes.add(line, family, originates=line.startswith(_ORIGINATING))
        for name, family, table in self.vrfs.tables:
            for line in table.unread(harmless.VRF_TABLE):
                self.vrfs.note(name, line, family, line.startswith(_ORIGINATING))
        for line in self.config:
            if line.startswith(("router bgp ", "apply-group ")) and line != self.bgp.heading:
                notes.add(line)

    def _note_what_is_lacking(self, speaker: Speaker) -> None:
        notes = self.notes
        for end in self._one_of_each(self.ends) if speaker.peers or speaker.originates else ():
            is_labelled = end.family != rib_of(end.family)
            if is_labelled and not self.bgp.table(end.family).starting("allocate-label"):
                notes.add("a labelled session, without `allocate-label`", end.family)
        viewed = [end for end in self.ends if end.view.by != "own"]
        if viewed and igp.processes(self.config) and not igp.feeds_orr(self.config):
            for end in viewed:
                text = "ORR, without `distribute link-state` in an IGP"
                notes.add(text, end.family, end.address, outbound=True)


_ORIGINATING = ("network", "redistribute", "aggregate-address", "import")


def _is_usual_distance(line: str) -> bool:
    """iBGP still loses to OSPF and IS-IS, so no next hop resolves another way."""
    found = re.fullmatch(r"distance bgp \d+ (\d+) \d+", line)
    return bool(found and int(found[1]) > 115)
