"""Rules for what describes a network as it is: sessions, their settings, and policies."""

from collections.abc import Iterator, Mapping

from orr_automation._model import roles
from orr_automation._model.consistency.facts import (
    Facts,
    KeyPath,
    Violation,
    did_you_mean,
    repeats,
    undefined,
)
from orr_automation._model.policy import Policy, policies_used
from orr_automation._model.settings import NeighborRule
from orr_automation._model.values import family_of


def _router_ids(facts: Facts) -> Iterator[Violation]:
    owners: dict[str, str] = {}
    for name in facts.internal:
        router = facts.routers[name]
        owner = owners.setdefault(router.bgp_id, name)
        if owner != name and (router.router_id or facts.routers[owner].router_id):
            message = f"{router.bgp_id} is also the router ID of {owner}"
            yield Violation(("routers", name, "router_id"), message, "give each router its own")


def _sessions(facts: Facts) -> Iterator[Violation]:
    intent = facts.intent
    yield from repeats(("families",), intent.families or ())
    seen: set[object] = set()
    for index, session in enumerate(intent.sessions):
        path = ("sessions", index)
        yield from facts.name((*path, "a"), session.a, "ibgp")
        yield from facts.name((*path, "b"), session.b, "ibgp")
        if session.a == session.b:
            yield Violation(path, f"joins {session.a} to itself", "name the other end")
        if len({family_of(address) for _, address in session.ends if address}) > 1:
            yield Violation(path, "one end is IPv4 and the other IPv6", "give two of one kind")
        if facts.sub_as.get(session.a) != facts.sub_as.get(session.b) and not _crosses(
            facts, index
        ):
            hint = "list the pair under `confederation.sessions` too"
            yield Violation(path, "its ends are in different member ASes", hint)
        carried = roles.default_families(intent) if session.families is None else session.families
        keys = {(frozenset(session.ends), family) for family in carried}
        if keys & seen:
            yield Violation(path, "this session is listed twice", "keep one")
        seen |= keys


def _crosses(facts: Facts, index: int) -> bool:
    session, confederation = facts.intent.sessions[index], facts.intent.confederation
    crossings = confederation.sessions if confederation else ()
    return any({each.a, each.b} == {session.a, session.b} for each in crossings)


def _neighbor_rules(facts: Facts) -> Iterator[Violation]:
    if not any(router.neighbors for router in facts.routers.values()):
        return
    addresses = roles.names_by_address(facts.intent)
    for name, router in facts.routers.items():
        for index, rule in enumerate(router.neighbors):
            path = ("routers", name, "neighbors", index)
            for place, neighbor in enumerate(rule.to):
                if neighbor not in addresses:
                    yield from facts.name((*path, "to", place), neighbor, "bgp")
            yield from facts.names((*path, "roots"), rule.roots or (), "igp")
            yield from _attached(path, rule, facts.intent.policies | router.policies)
            if (rule.client or rule.roots) and name not in facts.reflectors:
                hint = "add it to a cluster's `reflectors`"
                yield Violation(path, f"{name} is no reflector", hint, (("clusters",),))


def _attached(
    path: KeyPath, rule: NeighborRule, known: Mapping[str, Policy]
) -> Iterator[Violation]:
    for key in ("import_policy", "export_policy"):
        for index, name in enumerate(getattr(rule, key) or ()):
            if name not in known:
                yield _no_policy((*path, key, index), name, known)


def _policies(facts: Facts) -> Iterator[Violation]:
    shared = facts.intent.policies
    scopes: list[tuple[KeyPath, Mapping[str, Policy]]] = [(("policies",), shared)]
    scopes += [(("routers", n, "policies"), r.policies) for n, r in facts.routers.items()]
    for path, own in scopes:
        known = shared | dict(own) if own else {}
        for name, policy in own.items():
            for called in policy.calls():
                if called not in known:
                    yield _no_policy((*path, name), called, known)
            if name in policies_used(policy.calls(), known):
                yield Violation((*path, name), "it calls itself", "remove one of the calls")


def _no_policy(path: KeyPath, name: str, known: Mapping[str, Policy]) -> Violation:
    hint = did_you_mean(name, known, "add it to `policies`")
    return Violation(path, f"no policy is named {name!r}", hint, (("policies", name),))


def _described(facts: Facts) -> Iterator[Violation]:
    for index, entry in enumerate(facts.intent.unmodelled):
        for name in filter(None, (entry.router, *entry.toward)):
            if name not in facts.routers:
                yield undefined(("unmodelled", index), name, "routers", facts.routers)
    for index, prefix in enumerate(facts.intent.igp.prefixes):
        yield from facts.name(("igp", "prefixes", index, "at"), prefix.at)


RULES = (_router_ids, _sessions, _neighbor_rules, _policies, _described)
