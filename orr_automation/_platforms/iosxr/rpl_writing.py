"""The model's policies in RPL. The operator's own is never rewritten, for eBGP may use it too."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from hashlib import sha256
from itertools import groupby
from urllib.parse import quote

from orr_automation._model.communities import PEER_AS, TARGET
from orr_automation._model.policy import ALWAYS, Match, Policy, Rewrite, Term, prefix_range
from orr_automation._model.speaker import Preference
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.profiles import MARK
from orr_automation._platforms.common.route_map_dialect import InexpressibleError
from orr_automation._platforms.common.route_map_lists import EVERY, ONLY, kind_of
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.iosxr.policies import LABEL, POLICY_MARK, Policies, sees_changes
from orr_automation._platforms.iosxr.rpl_clauses import KINDS, NUMBERS
from orr_automation._platforms.iosxr.syntax import body

_ENDINGS = {"accept": "done", "reject": "drop", "next-policy": "pass"}
_WORDS = {kind: word for word, kind in KINDS.items()}
_LONGEST_INLINE = 4
_TRUE = "destination in (0.0.0.0/0 le 32)"


class PolicyWriter:
    """Each name that it makes holds a checksum, so a policy that changes is swapped in whole."""

    def __init__(self, config: Tree, policies: Mapping[str, Policy]) -> None:
        self.config, self.policies = config, policies
        self._running = Policies(config)
        self.attachment = cache(self._attachment)

    def define(self, header: str, rows: Sequence[str]) -> str:
        """Returns its name."""
        self.config[header] = body([*rows])
        return header.split()[-1]

    def prefix_set(self, name: str, members: Sequence[str]) -> str:
        return self.define(f"prefix-set {name}", ",\n".join(members).splitlines())

    def ranking(self, preference: Preference) -> str:
        rows = [f"if local-preference eq {preference.local_pref} then"]
        for place, (next_hop, local_pref) in enumerate(preference.by_next_hop):
            rows.append(f"{'else' * bool(place)}if next-hop in ({next_hop}) then")
            rows.append(f"set local-preference {local_pref}")
        last = f"set local-preference {preference.otherwise}"
        rows += ["else", last, "endif"] if preference.by_next_hop else [last]
        return self._named(f"{MARK}RANK-", [*rows, "endif", "pass"])

    def setting(self, rewrite: Rewrite) -> str:
        return self._named(f"{MARK}SET-", [*_actions(rewrite)])

    def _attachment(self, chain: tuple[str, ...]) -> str:
        """The name of a policy that runs these; the operator's, if there is one."""
        theirs = [self._running.read(name) for name in chain if name in self._running.library]
        if len(chain) == 1 and theirs and self._is_same(theirs[0].policies, chain[0]):
            return chain[0]
        for problem in (problem for read in theirs for problem in read.problems):
            raise NotWritableError(f"a new route policy would drop `{problem.text}`")
        try:
            if sees_changes([term for name in chain for term in self.policies[name].terms]):
                raise InexpressibleError("match on what an earlier term has set")
            rows = [
                row
                for name in chain
                for row in (LABEL + quote(name), *self._rows(self.policies[name]))
            ]
        except InexpressibleError as error:
            raise NotWritableError(f"a route policy cannot {error}: {', '.join(chain)}") from error
        return self._named(POLICY_MARK, rows)

    def _is_same(self, read: Mapping[str, Policy], name: str) -> bool:
        wanted = self.policies[name]
        terms = tuple(term.model_copy(update={"name": None}) for term in wanted.terms)
        return read == {name: wanted.model_copy(update={"terms": terms})}

    def _named(self, start: str, rows: Sequence[str]) -> str:
        return self.define(f"route-policy {start}{digest(rows)}", rows)

    def _rows(self, policy: Policy) -> Iterator[str]:
        """What follows a term that leaves the policy goes into its `else`."""
        closing = []
        for term in policy.terms:
            inner = self._inner(term)
            if term.match == ALWAYS:
                yield from inner
                if term.then != "next-term":
                    break
            elif inner:
                yield from (f"if {self._condition(term.match)} then", *inner)
                yield "else" if term.then == "next-policy" else "endif"
                closing += ["endif"] * (term.then == "next-policy")
        else:
            yield _ENDINGS[policy.otherwise]
        yield from closing

    def _inner(self, term: Term) -> list[str]:
        if term.call:
            raise InexpressibleError("call another for its verdict")
        actions = [] if term.then == "reject" else [*_actions(term.set)]
        return actions if term.then == "next-term" else [*actions, _ENDINGS[term.then]]

    def _condition(self, match: Match) -> str:
        if match.policy or match.families or set(match.protocols) - {"ebgp", "ibgp"}:
            raise InexpressibleError("match on a policy, a family or a local route's source")
        lists = {"destination": match.prefixes, "next-hop": match.next_hops}
        numbers = {"local-preference": match.local_pref, "med": match.med}
        tests = [self._listed(word, rules) for word, rules in lists.items() if rules]
        tests += [f"{word} eq {value}" for word, value in numbers.items() if value is not None]
        tests += [
            f"{word} matches-every ({', '.join(members)})"
            for word, members in _by_kind(match.communities)
        ]
        if match.as_path is not None:
            tests.append(f"as-path in ({_regex(match.as_path)})")
        tests += (f"({self._condition(each)})" for each in match.all_of)
        choices = (
            [f"path-type is {each}" for each in match.protocols],
            [self._condition(each) for each in match.any_of],
        )
        tests += (f"({' or '.join(each)})" for each in choices if each)
        tests += (f"not ({self._condition(each)})" for each in match.none_of)
        return " and ".join(tests) or f"({_TRUE} or not {_TRUE})"

    def _listed(self, word: str, rules: tuple[str, ...]) -> str:
        """A prefix set has no `deny`, so each run of entries is a set."""
        rest = None
        for permit, run in groupby(map(prefix_range, reversed(rules)), lambda each: each.permit):
            members = [str(each._replace(permit=True)) for each in run][::-1]
            operand = f"({', '.join(members)})"
            if len(members) > _LONGEST_INLINE and (permit or rest):
                operand = self.prefix_set(f"{MARK}PREFIXES-{digest(members)}", members)
            test = f"{word} in {operand}"
            if permit:
                rest = f"({test} or {rest})" if rest else test
            elif rest:
                rest = f"(not {test} and {rest})"
        return rest or f"({_TRUE} and not {_TRUE})"


def digest(rows: Sequence[str]) -> str:
    return sha256("\n".join(rows).encode()).hexdigest()[:8]


def _actions(rewrite: Rewrite) -> Iterator[str]:
    for word, field in (NUMBERS | {"origin": "origin", "next-hop": "next_hop"}).items():
        if (value := getattr(rewrite, field)) is not None:
            yield f"set {word} {value}"
    removed = (
        each
        for pattern in rewrite.remove_communities
        for each in (("*:*", "*:*:*") if pattern == "*" else (pattern,))
    )
    for word, members in _by_kind([*removed]):
        yield f"delete {word} in ({', '.join(members)})"
    for word, members in _by_kind(rewrite.add_communities):
        yield f"set {word} ({', '.join(members)}) additive"


def _by_kind(patterns: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    spelt = sorted(map(_member, patterns), key=lambda each: each[0])
    for word, run in groupby(spelt, key=lambda each: each[0]):
        yield word, [member for _, member in run]


def _member(pattern: str) -> tuple[str, str]:
    """Its kind of community, and its spelling."""
    for kind, start in ONLY.items():
        if pattern.startswith(f"/{start}("):
            return _WORDS[kind], _regex(pattern[len(start) + 2 : -2].replace("(?:^|$)", "_"))
    if pattern[0] == "/" or pattern == "*":
        raise InexpressibleError(f"have `{pattern}` for several kinds of community at once")
    kind = kind_of(pattern)
    fields = re.sub(r"(\d+)-(\d+)", r"[\1..\2]", pattern.removeprefix(TARGET))
    is_every_target = pattern == EVERY["extcommunity-list"]
    return _WORDS[kind], "*" if is_every_target else fields.replace(PEER_AS, "peeras")


def _regex(regex: str) -> str:
    plain = re.sub(r"(?<!\[)\\d", "[0-9]", regex)
    if "(?" in plain or not re.fullmatch(r"[-\d:.*+?|()\[\]^$_ ]+", plain):
        raise InexpressibleError(f"have the expression {regex}")
    return f"ios-regex '{plain}'"
