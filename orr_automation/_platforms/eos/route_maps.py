"""The route maps of EOS, and those that only set a next hop or rank gateways."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from orr_automation._model.communities import LOCAL_AS, NO_ADVERTISE, NO_EXPORT
from orr_automation._model.policy import Match, Rewrite, prefix_range
from orr_automation._model.settings import NextHop
from orr_automation._model.speaker import Preference
from orr_automation._model.values import Family, ip_versions
from orr_automation._platforms.common.profiles import MARK
from orr_automation._platforms.common.route_map_dialect import SPELLING, Dialect, InexpressibleError
from orr_automation._platforms.common.route_maps import Entry, RouteMaps
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.templates import digest

_NAMES: dict[NextHop, str] = {
    "self": "NEXT-HOP",
    "always-self": "ALL-SELF",
    "unchanged": "UNCHANGED",
}
_RANK = re.compile(
    r"(?:match ip(?:v6)? next-hop prefix-list (\S+)\n)?"
    r"match local-preference (\d+)\nset local-preference (\d+)"
)
_DIALECT = Dialect(
    undefined_map=True,
    all_community_lists=True,
    numbers_are_expanded=False,
    matches={
        "match route-type external": Match(protocols=("ebgp",)),
        "match route-type internal": Match(protocols=("ibgp",)),
        "match source-protocol connected": Match(protocols=("connected",)),
        "match source-protocol static": Match(protocols=("static",)),
    },
    community_names={NO_EXPORT: "no-export", NO_ADVERTISE: "no-advertise", LOCAL_AS: "local-as"},
    spelling=SPELLING
    | {
        "ip prefix-list": "ip prefix-list {name}\n seq {seq} {rule}",
        "ipv6 prefix-list": "ipv6 prefix-list {name}\n seq {seq} {rule}",
        "as-path access-list": "ip as-path access-list {name} {rule} any",
        "standard": "ip {kind} {name} {rule}",
        "expanded": "ip {kind} regexp {name} {rule}",
        "delete community-list": "set community community-list {} delete",
        "delete large-community-list": "set large-community large-community-list {} delete",
    },
)


def dialect(config: Tree, family: Family = "ipv4") -> Dialect:
    """`family` is the one to write for."""
    by_text = "ip as-path regex-mode string" in config
    sets = {
        f"set {ip} next-hop {word}": Rewrite(next_hop=hop)
        for ip in (ip_word(family), "ip", "ipv6")
        for word, hop in (("peer-address", "self"), ("unchanged", "unchanged"))
    }
    return replace(_DIALECT, as_path=_any_origin if by_text else _by_numbers, sets=sets)


def ip_word(family: Family) -> str:
    return "ipv6" if ip_versions(family) == ("ipv6",) else "ip"


def next_hop(entries: Sequence[Entry], family: Family) -> NextHop | None:
    """What a route map means if it does nothing else."""
    said = _said(entries)
    return next((hop for hop in _NAMES if said == _for_next_hop(hop, family)), None)


def add_next_hop(config: Tree, hop: NextHop, family: Family) -> str:
    name = f"{MARK}{_NAMES[hop]}-V{ip_versions(family)[0][-1]}"
    for place, lines in enumerate(_for_next_hop(hop, family), 1):
        config.add(f"route-map {name} permit {place * 10}").merge(
            Tree.of((each,) for each in lines)
        )
    return name


def preference(maps: RouteMaps, name: str, family: Family) -> Preference | None:
    """From a route map that ranks next hops by LOCAL_PREF."""
    *entries, last = _said(maps.entries.get(name, ())) or [["deny"]]
    ranks = [found for lines in entries if (found := _RANK.fullmatch("\n".join(lines)))]
    if last or len(ranks) < len(entries) or len({r[2] for r in ranks}) != 1 or ranks[-1][1]:
        return None
    hops = [listed(maps, rank[1] or "", family) for rank in ranks[:-1]]
    by_next_hop = tuple(
        (prefix.partition("/")[0], int(rank[3]))
        for rank, prefixes in zip(ranks, hops, strict=False)
        for prefix in prefixes
    )
    return Preference(int(ranks[-1][2]), by_next_hop, int(ranks[-1][3])) if all(hops) else None


def add_preference(config: Tree, ranking: Preference, family: Family) -> str:
    name, ip = f"{MARK}RANK-{digest(ranking)}", ip_word(family)
    arrives = f"match local-preference {ranking.local_pref}"
    for place, (local_pref, hops) in enumerate(ranks(ranking), 1):
        hosts = add_list(config, [f"{hop}/{128 if ':' in hop else 32}" for hop in hops], family)
        lines = (
            f"match {ip} next-hop prefix-list {hosts}",
            arrives,
            f"set local-preference {local_pref}",
        )
        config.merge(Tree.of((f"route-map {name} permit {place}", line) for line in lines))
    for line in (arrives, f"set local-preference {ranking.otherwise}"):
        config.add(f"route-map {name} permit 65000", line)
    config.add(f"route-map {name} permit 65010")
    return name


def ranks(ranking: Preference) -> list[tuple[int, list[str]]]:
    """The next hops that get each LOCAL_PREF."""
    alike = groupby(ranking.by_next_hop, key=lambda entry: entry[1])
    return [(local_pref, [hop for hop, _ in entries]) for local_pref, entries in alike]


def listed(maps: RouteMaps, name: str, family: Family) -> list[str]:
    """The prefixes of a list that only permits exact ones, and none of any other."""
    try:
        rules = maps.clauses.lists.match(f"{ip_word(family)} prefix-list", name).prefixes
    except ValueError:
        return []
    return [*rules] if all(rule == str(prefix_range(rule).network) for rule in rules) else []


def add_list(config: Tree, prefixes: Sequence[str], family: Family) -> str:
    name = f"{MARK}PREFIXES-{digest(prefixes)}"
    for place, prefix in enumerate(prefixes, 1):
        config.add(f"{ip_word(family)} prefix-list {name}", f"seq {place * 10} permit {prefix}")
    return name


def _said(entries: Sequence[Entry]) -> list[list[str]]:
    return [
        sorted(line for line in entry.lines if not line.startswith("description "))
        + ["deny"] * (not entry.permit)
        for entry in entries
    ]


def _for_next_hop(hop: NextHop, family: Family) -> list[list[str]]:
    line = f"set {ip_word(family)} next-hop {'unchanged' if hop == 'unchanged' else 'peer-address'}"
    return [["match route-type external", line], []] if hop == "self" else [[line]]


def _any_origin(entry: str) -> str:
    if re.search(r" (igp|egp|incomplete)$", entry):
        raise InexpressibleError(f"the origin in {entry}")
    return entry.removesuffix(" any")


def _by_numbers(entry: str) -> str:
    """By default an expression is over whole AS numbers, not over their digits."""
    regex = _any_origin(entry)
    if not re.fullmatch(r"(\d+(?![*+?\d])|[_^$()| ]|\.\*)*", regex):
        raise InexpressibleError(f"the expression {regex}")
    return re.sub(r"(?<=\d)(?![\d_$ ])|(?<![\d_^ ])(?=\d)", r"\\b", regex)
