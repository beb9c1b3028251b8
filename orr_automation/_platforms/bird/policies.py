"""Policies as BIRD functions. A comment above each holds the policy that it was made from."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from graphlib import TopologicalSorter
from itertools import groupby

from orr_automation._model.communities import TARGET
from orr_automation._model.policy import Match, Policy, PrefixRange, Rewrite, Term, prefix_range
from orr_automation._platforms.bird.families import CHANNELS
from orr_automation._platforms.bird.language.filters import BGP_PREFERENCE
from orr_automation._platforms.bird.protocols import Config, unquoted
from orr_automation._platforms.bird.syntax import Statement, parse
from orr_automation._platforms.common.editing import NotWritableError

_PREFIX = "orr_policy_"
_VERDICTS = {"reject": "orr_rejected", "accept": "orr_accepted", "next-policy": "orr_undecided"}
_SOURCES = {
    "static": "RTS_STATIC",
    "network": "RTS_STATIC",
    "connected": "RTS_DEVICE",
    "igp": "RTS_OSPF, RTS_OSPF_IA, RTS_OSPF_EXT1, RTS_OSPF_EXT2",
    "ebgp": "RTS_BGP",
    "ibgp": "RTS_BGP",
}
_HOP = r"(?:\d+|\[0-9\][+]|\(\d+(?:\|\d+)*\))"


def functions(policies: Mapping[str, Policy]) -> str:
    """All that `passes` needs."""
    order = TopologicalSorter({name: sorted(policies[name].calls()) for name in sorted(policies)})
    defines = "".join(f"define {name} = {n};\n" for n, name in enumerate(_VERDICTS.values()))
    return defines + "".join(
        f"\n# policy {name} {policies[name].model_dump_json(exclude_defaults=True)}\n"
        f"{_function(name, policies[name])}"
        for name in order.static_order()
    )


def passes(chain: Sequence[str]) -> str:
    """A term that runs these policies, and is true unless one rejects the route."""
    call = "orr_undecided"
    for name in chain:
        call = f"{_symbol(name)}({call})"
    return f"{call} != orr_rejected"


def chain_in(statement: Statement | None) -> tuple[str, ...] | None:
    """The policies of a filter that uses `passes`."""
    if statement is None or "orr_undecided" not in (words := statement.code):
        return None
    names = (unquoted(word) for word in reversed(words))
    return tuple(name.removeprefix(_PREFIX) for name in names if name.startswith(_PREFIX))


def written(config: Config) -> dict[str, Policy]:
    """Those whose functions are still what their comments say."""
    found = {}
    for text in config.files.texts.values():
        for name, stored in re.findall(r"^# policy (\S+) (\{.*)$", text, re.MULTILINE):
            with suppress(ValueError, NotWritableError):
                policy = Policy.model_validate_json(stored)
                if parse(_function(name, policy)) == (config.code.get(_PREFIX + name),):
                    found[name] = policy
    while broken := [name for name, each in found.items() if not {*each.calls()} <= found.keys()]:
        del found[broken[0]]
    return found


def assignments(rewrite: Rewrite) -> Iterator[str]:
    for name in ("local_pref", "med"):
        if (value := getattr(rewrite, name)) is not None:
            yield f"bgp_{name} = {value};"
    if rewrite.weight is not None:
        yield f"preference = {preference(rewrite.weight)};"
    if rewrite.origin:
        yield f"bgp_origin = ORIGIN_{rewrite.origin.upper()};"
    for pattern in rewrite.remove_communities:
        yield from (f"{attribute}.delete([{item}]);" for attribute, item in _communities(pattern))
    for community in rewrite.add_communities:
        yield from (f"{attribute}.add({item});" for attribute, item in _communities(community))
    if rewrite.next_hop in ("self", "unchanged"):
        raise _cannot(f"set the next hop to {rewrite.next_hop}; use the session's `next_hop`")
    if rewrite.next_hop:
        yield f"bgp_next_hop = {rewrite.next_hop};"


def preference(weight: int) -> int:
    if weight + BGP_PREFERENCE > 0xFFFF:
        raise NotWritableError(f"BIRD's preference cannot hold a weight of {weight}")
    return weight + BGP_PREFERENCE


def _cannot(what: str) -> NotWritableError:
    return NotWritableError(f"a BIRD filter cannot {what}")


def _symbol(name: str) -> str:
    if not re.fullmatch(r"[\w.:-]{1,52}", name, re.ASCII):
        raise _cannot(f"be named {name!r}: use up to 52 letters, digits and `_.:-`")
    return _PREFIX + name if re.fullmatch(r"\w+", name) else f"'{_PREFIX}{name}'"


def _function(name: str, policy: Policy) -> str:
    lines = [
        "if orr_verdict != orr_undecided then return orr_verdict;",
        *filter(None, map(_term, policy.terms)),
        f"return {_VERDICTS[policy.otherwise]};",
    ]
    body = "".join(f"  {line}\n" for line in lines)
    return f"function {_symbol(name)}(int orr_verdict)\n{{\n{body}}}\n"


def _term(term: Term) -> str:
    steps = list(assignments(term.set))
    if term.call:
        steps.append(f"if !({passes([term.call])}) then return orr_rejected;")
    if term.then != "next-term":
        steps.append(f"return {_VERDICTS[term.then]};")
    body, condition = " ".join(steps), _condition(term.match)
    return body if condition == "true" else f"if {condition} then {{ {body} }}"


def _condition(match: Match) -> str:
    return " && ".join(_tests(match)) or "true"


def _either(tests: Sequence[str]) -> str:
    """To BIRD, `&&` and `||` bind equally."""
    return (
        f"({' || '.join(f'({each})' for each in tests)})"
        if tests[1:]
        else "".join(tests) or "false"
    )


def _tests(match: Match) -> Iterator[str]:
    if match.families:
        known = (CHANNELS[each].net_type for each in match.families if each in CHANNELS)
        yield _either([f"net.type = {each}" for each in dict.fromkeys(known)])
    if ("ebgp" in match.protocols) != ("ibgp" in match.protocols):
        raise _cannot("tell eBGP routes from iBGP routes")
    if match.protocols:
        listed = dict.fromkeys(_SOURCES[each] for each in match.protocols if each in _SOURCES)
        yield f"source ~ [{', '.join(listed)}]" if listed else "false"
    for name, usual in (("local_pref", 100), ("med", 0)):
        if (value := getattr(match, name)) is not None:
            yield _either([f"bgp_{name} = {value}", *[f"!defined(bgp_{name})"] * (value == usual)])
    if match.prefixes:
        yield _first_fit([*map(prefix_range, match.prefixes)], "net")
    if match.next_hops:
        hosts = [
            e for e in map(prefix_range, match.next_hops) if e.longest == e.network.max_prefixlen
        ]
        yield f"defined(bgp_next_hop) && {_first_fit(hosts, 'bgp_next_hop')}"
    for pattern in match.communities:
        yield _either([f"{attribute} ~ [{item}]" for attribute, item in _communities(pattern)])
    if match.as_path is not None:
        yield _as_path(match.as_path)
    yield from map(_condition, match.all_of)
    if match.any_of:
        yield _either([*map(_condition, match.any_of)])
    yield from (f"!({_condition(each)})" for each in match.none_of)
    if match.policy:
        yield passes([match.policy])


def _first_fit(entries: list[PrefixRange], subject: str) -> str:
    test = "false"
    for (permit, _), run in groupby(reversed(entries), lambda e: (e.permit, e.network.version)):
        some = list(run)[::-1]
        if subject == "net":
            fits = f"net ~ [{', '.join(map(_prefix, some))}]"
        else:
            fits = _either([f"{subject} ~ {each.network}" for each in some])
        if permit:
            test = fits if test == "false" else _either([fits, test])
        elif test != "false":
            test = f"!({fits}) && {test}"
    return test


def _prefix(entry: PrefixRange) -> str:
    exact = entry.shortest == entry.longest == entry.network.prefixlen
    return f"{entry.network}" + ("" if exact else f"{{{entry.shortest},{entry.longest}}}")


def _communities(pattern: str) -> Iterator[tuple[str, str]]:
    """The attribute that holds them, and how an item of a set spells them."""
    if pattern == "*":
        yield from (*_communities("*:*"), *_communities("*:*:*"))
        return
    fields = pattern.removeprefix(TARGET).replace("-", "..").split(":")
    shape = "".join("*" if f == "*" else "r" if ".." in f else "n" for f in fields)
    targets, large = pattern.startswith(TARGET), len(fields) == 3
    allowed = r"n." if targets else r"n*r?[*]*" if large else r".."
    if not (re.fullmatch(r"[0-9*.:]+", ":".join(fields)) and re.fullmatch(allowed, shape)):
        raise _cannot(f"match the communities {pattern}")
    attribute = (
        "bgp_ext_community" if targets else "bgp_large_community" if large else "bgp_community"
    )
    yield attribute, f"({', '.join(['rt'] * targets + fields)})"


def _as_path(regex: str) -> str:
    if regex in ("", ".*", "^.*$"):
        return "true"
    if found := re.fullmatch(r"\^\(\[\^ \]\+ \)\{(\d+)\}\[\^ \]", regex):
        return f"bgp_path.len > {found[1]}"
    plain = re.sub(r"_\(\.\*_\)\?", "_*_", regex).replace(" ", "_")
    plain = re.sub(r"^\^?\.\*(?=_)|(?<=_)\.\*\$?$", "", plain)
    if regex != "^$" and not re.fullmatch(rf"[\^_]{_HOP}(?:_(?:\*_)?{_HOP})*[$_]", plain):
        raise _cannot(f"match the AS path {regex!r}: a path mask has whole AS numbers between `_`")
    hops = [
        "?" if hop[0] == "[" else f"[{hop[1:-1].replace('|', ', ')}]" if hop[0] == "(" else hop
        for hop in filter(None, plain[1:-1].split("_"))
    ]
    mask = ["*"] * (plain[0] == "_") + hops + ["*"] * (plain[-1] == "_")
    return f"bgp_path ~ [= {' '.join(mask)} =]"
