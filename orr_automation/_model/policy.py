"""Routing policy in no vendor's words. `_reference/policy.py` says how it runs."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field

from orr_automation._model.communities import Community, CommunityPattern, parse_regex
from orr_automation._model.values import U32, Family, Frozen, Name, Origin, Source


class PrefixRange(NamedTuple):
    """One entry of a prefix list: the prefixes inside `network` whose length is in a range."""

    network: IPv4Network | IPv6Network
    shortest: int
    longest: int
    permit: bool = True

    def __str__(self) -> str:
        length, most = self.network.prefixlen, self.network.max_prefixlen
        ge = f" ge {self.shortest}" if self.shortest > length else ""
        le = f" le {self.longest}" if self.longest != (most if ge else length) else ""
        return f"{'' if self.permit else 'deny '}{self.network}{ge}{le}"


@cache
def prefix_range(text: str) -> PrefixRange:
    """From `[deny] PREFIX [ge N] [le N]`. An address stands for itself."""
    found = re.fullmatch(
        r"(?:(permit|deny) )?([0-9a-f:./]+)(?: ge ([0-9]{1,3}))?(?: le ([0-9]{1,3}))?",
        " ".join(text.lower().split()),
    )
    if not found:
        raise ValueError(f"{text!r} is not of the form [deny] 10.0.0.0/8 [ge 16] [le 24]")
    network = ip_network(found[2])
    shortest = max(int(found[3] or 0), network.prefixlen)
    longest = int(found[4] or (network.max_prefixlen if found[3] else shortest))
    if not shortest <= longest <= network.max_prefixlen:
        raise ValueError(f"{text!r} allows no prefix length")
    return PrefixRange(network, shortest, longest, found[1] != "deny")


def _next_hop(text: str) -> str:
    word = text.strip().lower()
    if "%" in word:
        raise ValueError(f"{text!r} has a zone; use a global address")
    return word if word in ("self", "unchanged") else str(ip_address(word))


PrefixRule = Annotated[str, AfterValidator(lambda text: str(prefix_range(text)))]


class Match(Frozen):
    """Holds if all of its keys do, so an empty one always holds."""

    prefixes: tuple[PrefixRule, ...] = ()
    """A prefix list of `[deny] PREFIX [ge N] [le N]`. The first entry that fits decides."""
    next_hops: tuple[PrefixRule, ...] = ()
    """A prefix list for the next hop as a host route."""
    communities: tuple[CommunityPattern, ...] = ()
    """The route has all of these. A field may be `*`, a range or `peer-as`; or give `/regex/`."""
    as_path: Annotated[str, AfterValidator(parse_regex)] | None = None
    """A regular expression, in which `_` is a space or either end."""
    protocols: tuple[Source, ...] = ()
    """The router has the route from one of these."""
    families: tuple[Family, ...] = ()
    """The session carries the route in one of these."""
    local_pref: U32 | None = None
    med: U32 | None = None
    policy: Name | None = None
    """This policy does not reject the route. What it sets stays set."""
    all_of: "tuple[Match, ...]" = ()
    any_of: "tuple[Match, ...]" = ()
    none_of: "tuple[Match, ...]" = ()

    def parts(self) -> Iterator["Match"]:
        """Itself, and every match inside it."""
        yield self
        for inner in (*self.all_of, *self.any_of, *self.none_of):
            yield from inner.parts()


class Rewrite(Frozen):
    """What a term sets."""

    local_pref: U32 | None = None
    med: U32 | None = None
    weight: U32 | None = None
    origin: Origin | None = None
    remove_communities: tuple[CommunityPattern, ...] = ()
    """Removed first. `*` is all of them, `*:*` the standard and `*:*:*` the large ones."""
    add_communities: tuple[Community, ...] = ()
    next_hop: Annotated[str, AfterValidator(_next_hop)] | None = None
    """`self`, `unchanged` or an address."""


class Term(Frozen):
    """If the route matches, the term sets, then calls, then does what `then` says."""

    name: Name | None = None
    """For `explain`; the default is its position."""
    match: Match = Field(default_factory=Match)
    set: Rewrite = Field(default_factory=Rewrite)
    call: Name | None = None
    """Another policy to run. If that rejects the route, it is rejected."""
    then: Literal["accept", "reject", "next-term", "next-policy"] = "next-term"


class Policy(Frozen):
    """Terms in order. A route in BGP that no policy of a session decides on is accepted."""

    terms: tuple[Term, ...] = ()
    otherwise: Literal["accept", "reject", "next-policy"] = "next-policy"
    """For a route that passes the last term."""

    def calls(self) -> Iterator[str]:
        for term in self.terms:
            yield from filter(None, (*(part.policy for part in term.match.parts()), term.call))


def policies_used(names: Iterable[str], defined: Mapping[str, Policy]) -> dict[str, Policy]:
    """These policies and all that they call, as far as they are defined."""
    used: dict[str, Policy] = {}
    pending = list(names)
    while pending:
        if (name := pending.pop()) in defined and name not in used:
            used[name] = defined[name]
            pending += defined[name].calls()
    return dict(sorted(used.items()))


ALWAYS = Match.model_construct()
NEVER = Match.model_construct(none_of=(ALWAYS,))
