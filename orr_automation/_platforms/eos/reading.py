"""Read a running config of EOS."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from ipaddress import ip_network

from orr_automation._model.speaker import OWN_VIEW, Neighbor, Preference, Speaker, View
from orr_automation._model.values import AddPath
from orr_automation._platforms.common.profiles import MARK, group_in
from orr_automation._platforms.eos.dialect import ORR, Eos, deviations
from orr_automation._platforms.ioslike.blocks import Block, starting
from orr_automation._platforms.ioslike.reading import Reader
from orr_automation._platforms.ioslike.sessions import Settings, is_on, last_word

_SEND = re.compile(r"additional-paths send (?:any|limit (\d+))(?: prefix-list (\S+))?")
_RANK = re.compile(
    r"permit(?:\nmatch ip(?:v6)? next-hop prefix-list (\S+))?"
    r"\nmatch local-preference (\d+)\nset local-preference (\d+)"
)
_NEXT_HOP = re.compile(r"permit(\nmatch route-type external\nset ip(v6)? next-hop peer-address)?")
_UNMODELLED = (
    *("weight", "local-as", "next-hop-peer", "default-originate", "import-localpref"),
    *("export-localpref", "metric-out", "prefix-list ", "rcf "),
)


class EosReader(Reader):
    dialect = Eos()
    release = r"^! device: .*EOS-(\d+\.\d+\.\d+)"

    def confederation_peers(self) -> Iterable[str]:
        return starting(self.bgp, "bgp confederation peers")

    def unmodelled(self, speaker: Speaker) -> Iterator[str]:
        if any(neighbor.role != "internal" for neighbor in speaker.neighbors):
            yield from (
                f"neighbor {n.address}: next-hop-self, which also rewrites relayed paths"
                for n in speaker.neighbors
                if is_on(self.sessions[n.address].settings(n.family), "next-hop-self")
            )
        yield from deviations(self.bgp)
        dynamic = ("bgp listen range ", "neighbor interface ")
        yield from (line for line in self.bgp if line.startswith(dynamic))

    def complete(self, neighbor: Neighbor, settings: Settings) -> Neighbor:
        self.notes += (
            f"neighbor {neighbor.address}: {line}"
            for line in settings.values()
            if line.startswith(_UNMODELLED)
        )
        offers = self._offers(neighbor) | settings
        send, prefixes = self._send(neighbor, offers)
        view = self._view(neighbor, settings)
        role = "client" if is_on(settings, ORR) else neighbor.role
        self._outward(neighbor, settings)
        group = last_word(settings, "peer group") or ""
        return replace(
            neighbor,
            role=role,
            view=view,
            send=send,
            send_prefixes=prefixes,
            receive=is_on(offers, "additional-paths receive"),
            preference=self._inward(neighbor, settings),
            group=group_in(group) if role == "client" and group.startswith(MARK) else None,
        )

    def _offers(self, neighbor: Neighbor) -> Settings:
        """ADD-PATH as set for all neighbours. EOS offers to receive unless it is told not to."""
        offers = {"additional-paths receive": "additional-paths receive"}
        for line in (*self.bgp, *self.bgp.get(f"address-family {neighbor.family}", {})):
            if found := re.fullmatch(r"(no )?bgp ((additional-paths (?:send|receive)).*)", line):
                offers[found[3]] = f"{found[1] or ''}{found[2]}"
        return offers

    def _send(self, neighbor: Neighbor, offers: Settings) -> tuple[AddPath, tuple[str, ...]]:
        if not is_on(offers, "additional-paths send"):
            return "best", ()
        found = _SEND.fullmatch(line := offers["additional-paths send"])
        prefixes = self._prefixes(neighbor, found[2]) if found and found[2] else []
        if not found or (found[2] and not prefixes):
            self.notes.append(f"neighbor {neighbor.address}: {line}")
            return "best", ()
        return int(found[1]) if found[1] else "all", tuple(sorted(prefixes))

    def _view(self, neighbor: Neighbor, settings: Settings) -> View:
        if settings.get(ORR) == f"{ORR} position peer-address":
            return View("client", (neighbor.address,))
        if is_on(settings, ORR):
            self.notes.append(f"neighbor {neighbor.address}: {settings[ORR]}")
        return OWN_VIEW

    def _outward(self, neighbor: Neighbor, settings: Settings) -> None:
        if is_on(settings, "route-map out"):
            entries = self._route_map(settings["route-map out"])
            if entries[-1:] != ["permit"] or not all(map(_NEXT_HOP.fullmatch, entries)):
                self.notes.append(f"neighbor {neighbor.address}: {settings['route-map out']}")

    def _inward(self, neighbor: Neighbor, settings: Settings) -> Preference | None:
        if not is_on(settings, "route-map in"):
            return None
        entries = self._route_map(settings["route-map in"])
        if entries == ["permit"]:
            return None
        ranks = [found for entry in entries[:-1] if (found := _RANK.fullmatch(entry))]
        hops = [self._prefixes(neighbor, rank[1] or "") for rank in ranks[:-1]]
        if (
            entries[len(ranks) :] == ["permit"]
            and len({rank[2] for rank in ranks}) == 1
            and all(hops)
            and not ranks[-1][1]
        ):
            by_next_hop = tuple(
                (prefix.partition("/")[0], int(rank[3]))
                for rank, prefixes in zip(ranks, hops, strict=False)
                for prefix in prefixes
            )
            return Preference(int(ranks[-1][2]), by_next_hop, int(ranks[-1][3]))
        self.notes.append(f"neighbor {neighbor.address}: {settings['route-map in']}")
        return None

    def _route_map(self, use: str) -> list[str]:
        """Each entry in order: its action, then its sorted lines."""
        entries: dict[str, Block] = starting(self.config, use.rpartition(" ")[0])
        ordered = sorted(entries, key=lambda rest: int(rest.split()[-1]))
        return [
            "\n".join(
                (rest.split()[0], *sorted(x for x in entries[rest] if not x.startswith("descr")))
            )
            for rest in ordered
        ]

    def _prefixes(self, neighbor: Neighbor, name: str) -> list[str]:
        """Those of a list that only permits exact prefixes, and none of any other."""
        kind = "ip" if neighbor.family == "ipv4" else "ipv6"
        rows = self.config.get(f"{kind} prefix-list {name}", {})
        found = [exact for row in rows if (exact := re.fullmatch(r"seq (\d+) permit (\S+)", row))]
        ordered = sorted(found, key=lambda exact: int(exact[1]))
        return [str(ip_network(exact[2])) for exact in ordered] if len(found) == len(rows) else []
