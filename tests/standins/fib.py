"""The forwarding table of a stand-in: the one in its state, or else one that follows its paths."""

from orr_automation._model.snapshot import FibEntry
from orr_automation._model.values import family_of

ADJACENT = {"ipv4": "192.0.2.129", "ipv6": "2001:db8:ffff::129"}


def entries(state, family, protocol=None):
    best = (p for p in state.paths if p.best and p.valid and p.neighbor and not p.rd)
    found = state.fib.entries if state.fib else map(_installed, best)
    return [e for e in found if family_of(e.prefix) == family and protocol in (None, e.protocol)]


def _installed(path):
    via = path.next_hop if path.external else ADJACENT[family_of(path.prefix)]
    return FibEntry(prefix=path.prefix, protocol="bgp", next_hops=[path.next_hop], via=[via])


def address(via):
    return via.partition("%")[0]
