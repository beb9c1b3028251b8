"""The conditions and actions of a route policy. Each raises `ValueError` if the model lacks it."""

import re
from collections import deque
from ipaddress import ip_network

from orr_automation._model.communities import PEER_AS, TARGET, parse_community, parse_pattern
from orr_automation._model.policy import ALWAYS, NEVER, Match, Rewrite, prefix_range
from orr_automation._model.values import parse_asn
from orr_automation._platforms.common.route_map_dialect import ListKind
from orr_automation._platforms.common.route_map_lists import EVERY, ONLY, both, either, negated
from orr_automation._platforms.iosxr.rpl import Library

NUMBERS = {"local-preference": "local_pref", "med": "med", "weight": "weight"}
KINDS: dict[str, ListKind] = {
    "community": "community-list",
    "large-community": "large-community-list",
    "extcommunity rt": "extcommunity-list",
}
_KIND = f"({'|'.join(KINDS)})"
_OPERAND = r"\((?:'[^']*'|[^()'])*\)"
_TOKEN = re.compile(rf"(?:in|matches-\w+) ?{_OPERAND}|'[^']*'|[()]|[^\s()]+")
_ORDINARY = ("0-65534:*", "65535:0-65280")
"""`delete community all` spares no-export and its like."""


def condition(text: str, library: Library, tag: int | None = None) -> Match:
    """`tag` is that of the one route in question, if it is known."""
    tokens = deque(_TOKEN.findall(text))

    def joined(word: str) -> Match:
        parts = [joined("and") if word == "or" else single()]
        while tokens and tokens[0] == word:
            tokens.popleft()
            parts.append(joined("and") if word == "or" else single())
        return either(parts) if word == "or" else both(parts)

    def single() -> Match:
        words = []
        while tokens and tokens[0] not in ("and", "or", ")"):
            words.append(tokens.popleft())
            if words == ["not"]:
                return negated(single())
            if words == ["("]:
                inner = joined("or")
                if not tokens or tokens.popleft() != ")":
                    raise ValueError(text)
                return inner
        return _test(" ".join(words), library, tag)

    match = joined("or")
    if tokens:
        raise ValueError(text)
    return match


def action(text: str, library: Library) -> Rewrite:
    if found := re.fullmatch(r"set (local-preference|med|weight) (\d+)", text):
        return Rewrite.model_validate({NUMBERS[found[1]]: found[2]})
    if found := re.fullmatch(r"set (origin|next-hop) (\S+)", text):
        return Rewrite.model_validate({found[1].replace("-", "_"): found[2]})
    if found := re.fullmatch(rf"set {_KIND} ?({_OPERAND}|\S+)( additive)?", text):
        replaced = () if found[3] else (EVERY[KINDS[found[1]]],)
        added = map(parse_community, _patterns(found[1], found[2], library))
        return Rewrite(remove_communities=replaced, add_communities=tuple(added))
    if found := re.fullmatch(rf"delete {_KIND} (?:all|in ?(.+))", text):
        every = _ORDINARY if found[1] == "community" else (EVERY[KINDS[found[1]]],)
        listed = _patterns(found[1], found[2], library) if found[2] else every
        return Rewrite(remove_communities=listed)
    raise ValueError(text)


def _test(text: str, library: Library, tag: int | None) -> Match:
    if found := re.fullmatch(r"(destination|next-hop) in ?(.+)", text):
        rules = tuple(map(_prefix_rule, library.members("prefix-set", found[2])))
        key = "prefixes" if found[1] == "destination" else "next_hops"
        return Match.model_validate({key: rules}) if rules else NEVER
    if found := re.fullmatch(rf"{_KIND} (?:matches-(any|every) ?(.+)|is-empty)", text):
        if not found[2]:
            return negated(Match(communities=(EVERY[KINDS[found[1]]],)))
        patterns = _patterns(found[1], found[3], library)
        if found[2] == "every" and patterns:
            return Match(communities=patterns)
        return either(Match(communities=(each,)) for each in patterns)
    if found := re.fullmatch(r"as-path (?:in ?(.+)|(.+))", text):
        tests = library.members("as-path-set", found[1]) if found[1] else [found[2]]
        return either(Match(as_path=_as_path(each)) for each in tests)
    if found := re.fullmatch(r"(local-preference|med) (?:eq|is) (\d+)", text):
        return Match.model_validate({NUMBERS[found[1]]: found[2]})
    if found := re.fullmatch(r"path-type is (ebgp|ibgp)", text):
        return Match.model_validate({"protocols": (found[1],)})
    if tag is not None and (found := re.fullmatch(r"tag (?:eq|is) (\d+)", text)):
        return ALWAYS if int(found[1]) == tag else NEVER
    raise ValueError(text)


def _prefix_rule(member: str) -> str:
    prefix, _, lengths = re.sub(r" eq (\d+)", r" ge \1 le \1", member).partition(" ")
    network = ip_network(prefix, strict=False)
    # A length below the prefix's own makes the bits between them wild.
    if any(int(length) < network.prefixlen for length in re.findall(r"\d+", lengths)):
        raise ValueError(member)
    return str(prefix_range(f"{network} {lengths}"))


def _patterns(word: str, operand: str, library: Library) -> tuple[str, ...]:
    kind, patterns = KINDS[word], []
    for member in library.members(re.sub("community", "community-set", word), operand):
        if found := re.fullmatch(r"(?:ios|dfa)-regex '([-\d:.*+?|()\[\]{},^$_]+)'", member):
            if kind not in ONLY:
                raise ValueError(member)
            patterns.append(f"/{ONLY[kind]}({found[1].replace('_', '(?:^|$)')})/")
        else:
            fields = re.sub(
                r"\[(\d+)(?:\.\.|-)(\d+)\]", r"\1-\2", member.replace("peeras", PEER_AS)
            )
            pattern = EVERY[kind] if member == "*" else TARGET * (kind not in ONLY) + fields
            patterns.append(pattern)
    return tuple(map(parse_pattern, patterns))


def _as_path(test: str) -> str:
    if test == "is-local":
        return "^$"
    if (found := re.fullmatch(r"(?:ios|dfa)-regex '([^'\\]*)'", test)) and "[:" not in test:
        return found[1]
    if found := re.fullmatch(r"length (eq|is|ge|le) (\d{1,4})", test):
        count = {"ge": f"{found[2]},", "le": f"0,{found[2]}"}.get(found[1], found[2])
        return f"^([^ ]+( |$)){{{count}}}$"
    if found := re.fullmatch(r"(neighbor-is|originates-from|passes-through) '(.+)'( exact)?", test):
        numbers = [parse_asn(each) for each in found[2].split()]
        is_exact = found[3] or len(numbers) == 1
        path = " ".join(str(asn) if is_exact else f"{asn}( {asn})*" for asn in numbers)
        return {"neighbor-is": "^{}_", "originates-from": "_{}$"}.get(found[1], "_{}_").format(path)
    raise ValueError(test)
