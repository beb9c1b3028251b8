"""How routes get from one table to another."""

from collections import Counter, defaultdict
from functools import cache

from orr_automation._model.values import Family
from orr_automation._platforms.bird.protocols import Config, Options, Protocol, unquoted
from orr_automation._platforms.bird.syntax import Statement, parse

ALL, NONE = (parse(f"export {word};")[0] for word in ("all", "none"))


class Pipes:
    """orr's own tables hold what their master tables hold, and so count as those."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self._masters: dict[str, str] = {}
        self._next: dict[str, dict[str, Statement]] = defaultdict(dict)
        for pipe in config.of_kind("pipe"):
            inner = (each for channel in pipe.channels.values() for each in channel.statements)
            options = Options([*inner, *pipe.statements])
            peer = unquoted(options.value("peer table") or "")
            table = config.table(options, "ipv6" if config.tables.get(peer) == "ipv6" else "ipv4")
            if pipe.name.startswith("orr_"):
                self._masters[peer] = table
                continue
            for way, start, end in (("export", table, peer), ("import", peer, table)):
                if (statement := options.filter(way) or ALL).words[1] != "none":
                    self._next[start][end] = statement
        self.hub = cache(self._hub)

    def table(self, protocol: Protocol, family: Family) -> str:
        return self.master(self.config.table(protocol.channels[family], family))

    def master(self, table: str) -> str:
        return self._masters.get(table, table)

    def between(self, start: str, end: str) -> list[Statement] | None:
        """The filters on the shortest way, if there is a way."""
        ways: dict[str, list[Statement]] = {start: []}
        pending = [start]
        for table in pending:
            if table == end:
                return ways[end]
            if end in self._next[table]:
                return [*ways[table], self._next[table][end]]
            for other in self._next[table].keys() - ways.keys():
                ways[other] = [*ways[table], self._next[table][other]]
                pending.append(other)
        return None

    def _hub(self, family: Family) -> str:
        """The table in which the family's sessions meet."""
        votes: Counter[str] = Counter()
        for protocol in (each for each in self.config.sessions if family in each.channels):
            own = self.table(protocol, family)
            votes.update({own: 3} | dict.fromkeys(self._next[own], 2))
        return max(votes, key=votes.__getitem__, default=self.config.table(Options(), family))
