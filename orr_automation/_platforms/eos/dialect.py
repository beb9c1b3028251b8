"""The config language of EOS."""

import re
from collections import defaultdict
from collections.abc import Iterator
from ipaddress import ip_address

from orr_automation._model.values import family_of, parse_asn
from orr_automation._platforms.common.profiles import MARK
from orr_automation._platforms.ioslike import blocks
from orr_automation._platforms.ioslike.blocks import Block, Statement, starting, tree, walk
from orr_automation._platforms.ioslike.ownership import LEDGER, Dialect
from orr_automation._platforms.ioslike.sessions import Session, Settings, is_address, is_on

DECISION = re.compile(
    r"bgp always-compare-med|bgp bestpath (as-path ignore|med |skip |tie-break (?!router-id))"
    r"|no bgp client-to-client|bgp default local-preference|bgp next-hop-unchanged|shutdown$"
)
"""Statements of the instance or a unicast family that take EOS away from what orr predicts."""
ORR = "route-reflector-client optimal-route-reflection"
_NEIGHBOR = re.compile(r"(no )?neighbor (\S+) (.+)")
_SETTING = re.compile(
    rf"{ORR}|peer group|additional-paths \S+|(route-map|prefix-list) \S+ (in|out)|rcf \S+|\S+"
)
_SINGLE = re.compile(r"router-id|bgp (cluster-id|confederation identifier|bestpath ecmp-fast)")
_LEFT_TO_OPERATOR = ("peer group", "send-community", "maximum-routes")
_ALL_FAMILIES = ("route-reflector-client", "next-hop-self", "next-hop-unchanged")
_MOST_MEMBER_ASES = 2000


class Eos(Dialect):
    kept = frozenset({"remote-as", "update-source", "route-map in", "route-map out"})
    overriding = kept - {"route-map in", "route-map out"} | {
        *(*_ALL_FAMILIES, ORR, "next-hop-peer", "local-as", "weight", "shutdown"),
        *("additional-paths send", "additional-paths receive", "import-localpref"),
        *("export-localpref", "metric-out"),
    }

    def parse(self, text: str) -> Block:
        return tree(
            each for statement in walk(blocks.parse(text)) for each in _canonical(statement)
        )

    def write(self, config: Block) -> list[str]:
        return blocks.lines(config, lambda statement: "   " * (len(statement) - 1))

    def commands(self, before: Block, after: Block, depth: int = 0) -> list[str]:
        gone = [line for line in before if line not in after]
        # A peer group must exist before its settings and members, and outlast them.
        rows = [_undone(line, depth) for line in sorted(gone, key=_defines_group)]
        for line in sorted(after, key=lambda line: (not _defines_group(line), bool(after[line]))):
            old = before.get(line)
            if old == after[line]:
                continue
            if old is not None and not depth and not line.startswith("router "):
                rows.append(f"no {line}")
                old = None
            rows.append(line)
            if not depth or line.startswith("address-family "):
                rows += [*self.commands(old or {}, after[line], depth + 1), "exit"]
        return rows

    def key(self, line: str) -> str:
        if found := _NEIGHBOR.fullmatch(line):
            return f"neighbor {found[2]} {_setting(found[3])}"
        found = _SINGLE.match(line.removeprefix("no "))
        return found[0] if found else line

    def ledger_block(self, entries: list[str]) -> Block:
        return {
            f"route-map {LEDGER} deny {number}": {f"description {entry}": {}}
            for number, entry in enumerate(entries, 1)
        }

    def sessions(self, config: Block) -> dict[str, Session]:
        bgp = next(iter(starting(config, "router bgp").values()), {})
        common = _by_neighbor(bgp)
        families: Block = {"ipv4": {}, **starting(bgp, "address-family")}
        by_family = {family: _by_neighbor(block) for family, block in families.items()}
        found = {}
        for name in filter(is_address, [*common]):
            group = common[name].get("peer group", "").removeprefix("peer group ")
            session = found[name] = Session(common[group] | common[name])
            for family, lines in by_family.items():
                default = f"bgp default {family}-unicast"
                on = default in bgp or (family == "ipv4" and f"no {default}" not in bgp)
                # The neighbour's own lines beat its group's, at whichever level they are.
                settings = {"activate": "activate"} if on else {}
                settings |= common[group] | lines[group] | common[name] | lines[name]
                if is_on(settings, "activate"):
                    session.families[family] = settings
        return found

    def substitutes(self, wanted: Statement, ours: Block, theirs: Block) -> list[Statement] | None:
        """A neighbour has one peer group, so one that exists gets the lines of orr's instead."""
        member = re.fullmatch(rf"neighbor (\S+) peer group ({MARK}\S+)", wanted[-1])
        if not member or len(wanted) != 2:
            return None
        address, group = member.groups()
        existing = (f"neighbor {address} remote-as ", f"neighbor {address} peer group ")
        if not any(line.startswith(existing) for line in theirs.get(wanted[0], {})):
            return None
        return [
            (wanted[0], *above, f"{found[1] or ''}neighbor {address} {found[3]}")
            for *above, line in walk(ours.get(wanted[0], {}))
            if (found := _NEIGHBOR.fullmatch(line)) and found[2] == group
            if _setting(found[3]) not in _LEFT_TO_OPERATOR
            if above in ([], [f"address-family {family_of(address)}"])
        ]

    def obstacles(self, ours: Block, theirs: Block) -> Iterator[str]:
        if "service routing protocols model ribd" in theirs:
            yield "orr needs `service routing protocols model multi-agent`"
        for bgp in starting(theirs, "router bgp").values():
            yield from (f"`{line}` changes the choice of paths" for line in deviations(bgp))
        existing = self.sessions(theirs)
        for address, session in self.sessions(ours).items():
            before = existing.get(address, Session())
            if not before.asn:
                continue
            for family in before.families.keys() - {family_of(address)}:
                for key in _ALL_FAMILIES:
                    if is_on(session.common, key) and not is_on(before.common, key):
                        yield f"neighbor {address}: `{key}` would apply to {family} too"


def deviations(bgp: Block) -> Iterator[str]:
    for block in (bgp, bgp.get("address-family ipv4", {}), bgp.get("address-family ipv6", {})):
        yield from filter(DECISION.match, block)


def _setting(words: str) -> str:
    found = _SETTING.match(words)
    if found and found[1]:
        return f"{found[1]} {found[2]}"
    return found[0] if found else words


def _by_neighbor(block: Block) -> dict[str, Settings]:
    settings: dict[str, Settings] = defaultdict(dict)
    for found in filter(None, map(_NEIGHBOR.fullmatch, block)):
        settings[found[2]][_setting(found[3])] = f"{found[1] or ''}{found[3]}"
    return settings


def _canonical(statement: Statement) -> Iterator[Statement]:
    """One spelling for what differs between releases, and one member AS to a line."""
    *above, line = statement
    if not above and (found := re.fullmatch(r"(ip prefix-list \S+) (seq .+)", line)):
        yield found.groups()
    elif found := re.fullmatch(r"bgp confederation peers ([\d., -]+)", line):
        yield from ((*above, f"bgp confederation peers {asn}") for asn in _listed(found[1]))
    elif found := _NEIGHBOR.fullmatch(line):
        name = ip_address(found[2]) if is_address(found[2]) else found[2]
        words = re.sub("^peer-group", "peer group", found[3])
        words = re.sub("^ebgp-multihop 255$", "ebgp-multihop", words)  # EOS hides the default
        yield (*above, f"{found[1] or ''}neighbor {name} {words}")
    elif not line.startswith("default "):
        yield statement


def _listed(ranges: str) -> Iterator[int]:
    for entry in ranges.replace(",", " ").split():
        first, _, last = entry.partition("-")
        members = range(parse_asn(first), parse_asn(last or first) + 1)
        if len(members) > _MOST_MEMBER_ASES:
            raise ValueError(f"{entry} is more than {_MOST_MEMBER_ASES} member ASes")
        yield from members


def _defines_group(line: str) -> bool:
    return line.endswith(" peer group")


def _undone(line: str, depth: int) -> str:
    """For a neighbour, `no` is a setting of its own, and `default` is what removes one."""
    if not depth or line.startswith(("address-family ", "bgp confederation peers ")):
        return f"no {line}"
    if found := _NEIGHBOR.fullmatch(line):
        exact = found[3].startswith("route-map ")
        words = found[3] if exact else _setting(found[3]).replace(ORR, "route-reflector-client")
        return f"default neighbor {found[2]} {words}"
    single = _SINGLE.match(line.removeprefix("no "))
    return f"default {single[0] if single else line}"
