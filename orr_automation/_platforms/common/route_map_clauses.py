"""The `match` and `set` lines of a route map."""

import re
from collections.abc import Sequence
from typing import Any, cast

from orr_automation._model.communities import matcher
from orr_automation._model.policy import Match, Rewrite
from orr_automation._platforms.common.route_map_dialect import (
    Dialect,
    InexpressibleError,
    ListKind,
)
from orr_automation._platforms.common.route_map_lists import (
    EVERY,
    Lists,
    both,
    communities,
    either,
    negated,
)
from orr_automation._platforms.common.tree import Tree

NUMBERS = {"local-preference": "local_pref", "metric": "med", "weight": "weight"}
_OPTIONS = {"exact-match", "any", "instances", "or-results", "length", "prefix-len", "type"}
_IP = r"[\d.]+\.\d+|[\da-fA-F.:]*:[\da-fA-F.:]*"


class Clauses:
    """Each method raises `ValueError` for a line that the model cannot express."""

    def __init__(self, config: Tree, dialect: Dialect) -> None:
        self.dialect = dialect
        self.lists = Lists(config, dialect)

    def match(self, line: str) -> Match:
        if line in self.dialect.matches:
            return self.dialect.matches[line]
        match line.split():
            case ["match", "invert-result", *rest]:
                return negated(self.match(" ".join(("match", *rest))))
            case ["match", "local-preference" | "metric" as word, number] if number.isdecimal():
                return Match.model_validate({NUMBERS[word]: number})
            case ["match", "ip" | "ipv6", "next-hop", *_, hop] if re.fullmatch(_IP, hop):
                return Match(next_hops=(hop,))
            case ["match", "ip" | "ipv6" as version, "address", *names]:
                return either(self._prefixes(version, names))
            case ["match", "ip" | "ipv6" as version, "next-hop", *names]:
                lists = self._prefixes(version, names)
                return either(Match(next_hops=m.prefixes) if m.prefixes else m for m in lists)
            case ["match", "as-path", *names]:
                return either(self._each("as-path access-list", names))
            case ["match", "community" | "large-community" | "extcommunity" as word, *names]:
                needs_all = self.dialect.all_community_lists and "or-results" not in names[:1]
                names = names[1:] if "or-results" in names[:1] else names
                return (both if needs_all else either)(self._each(f"{word}-list", names))
        raise InexpressibleError

    def rewrite(self, line: str) -> Rewrite:
        if line in self.dialect.sets:
            return self.dialect.sets[line]
        match line.split()[1:]:
            case [word, number] if word in NUMBERS and number.isdecimal():
                return Rewrite.model_validate({NUMBERS[word]: number})
            case ["origin", origin]:
                return Rewrite.model_validate({"origin": origin})
            case ["ip" | "ipv6", "next-hop", *scope, hop] if scope in ([], ["global"]):
                if re.fullmatch(_IP, hop):
                    return Rewrite(next_hop=hop)
            case [word, name, "delete"] if re.fullmatch(r"(large-?|ext)?comm-list", word):
                kind = cast(ListKind, word.replace("ecomm", "e-comm").replace("comm", "community"))
                return Rewrite(remove_communities=self.lists.members(kind, name))
            case ["community" | "large-community" | "extcommunity" as word, *values] if values:
                return self._communities(cast(ListKind, f"{word}-list"), values)
        raise InexpressibleError

    def together(self, rewrites: Sequence[Rewrite]) -> Rewrite | None:
        """The sets of one entry. None if their order would matter, and is not known."""
        keys: dict[str, Any] = {}
        for key, value in (pair for each in rewrites for pair in each if pair[1] not in (None, ())):
            keys[key] = keys.get(key, ()) + value if isinstance(value, tuple) else value
        deleted = (
            p for each in rewrites if not each.add_communities for p in each.remove_communities
        )
        clash = any(matcher(p)(added) for p in deleted for added in keys.get("add_communities", ()))
        return None if clash and not self.dialect.deletes_first else Rewrite(**keys)

    def _prefixes(self, version: str, words: list[str]) -> list[Match]:
        if words[:1] == ["prefix-list"]:
            return self._each(f"{version} prefix-list", words[1:])
        names = words[1:] if words[:1] == ["access-list"] else words
        return self._each("access-list" if version == "ip" else "ipv6 access-list", names)

    def _each(self, kind: str, names: list[str]) -> list[Match]:
        if not names or (len(names) > 1 and _OPTIONS & set(names)):
            raise InexpressibleError
        return [self.lists.match(kind, name) for name in names]

    def _communities(self, kind: ListKind, words: list[str]) -> Rewrite:
        if words == ["none"]:
            return Rewrite(remove_communities=(EVERY[kind],))
        how = words.pop() if words[-1] in ("additive", "delete") else None
        if words[:1] == [kind]:
            values = tuple(each for name in words[1:] for each in self.lists.members(kind, name))
        else:
            values = communities(kind, " ".join(words))
        if how == "delete":
            return Rewrite(remove_communities=values)
        adds = how or (kind == "extcommunity-list" and self.dialect.targets_add)
        return Rewrite(remove_communities=() if adds else (EVERY[kind],), add_communities=values)
