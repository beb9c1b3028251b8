"""A running speaker against the intent's. `plan`, `drift` and `import` all compare here."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

from orr_automation._model.policy import Policy
from orr_automation._model.settings import Decision, Multipath
from orr_automation._model.speaker import NO_ROUTER_ID, Neighbor, Speaker, View, accepting
from orr_automation._model.values import family_of
from orr_automation._platforms.interface import Difference, Target

_BY_RULE = ("address", "family", "receive")
_OF_NEIGHBOR = [f.name for f in fields(Neighbor) if f.compare and f.name not in _BY_RULE]
_OF_SPEAKER = (
    *("router_id", "asn", "confederation", "prefer_external", "view", "import_filter"),
    *("angle_community", "angles", "client_to_client", "rewrites_reflected"),
    *("originates", "vrfs", "tunnels", "installs"),
)
_OPERATORS = ("vrfs", "tunnels", "installs")
"""The intent describes these, and never changes them."""


def differences(running: Speaker, target: Target) -> list[Difference]:
    wanted = target.speaker
    running = accepting(running, (neighbor.address for neighbor in wanted.neighbors))
    has, gets = ({(n.address, n.family): n for n in s.neighbors} for s in (running, wanted))
    found = list(_of_router(running, target)) if wanted.asn else []
    for key, end in (has | gets).items():
        if key not in gets:
            found += [Difference("session", end, None, end)] * (key[0] not in target.unpaired)
        elif key not in has:
            found.append(Difference("session", None, end, end))
        else:
            found += _of_session(has[key], end, target)
    return found


def is_stated(difference: Difference, running: Speaker, target: Target) -> bool | None:
    """Whether the intent asks for the change. None if it only leaves the setting out."""
    setting, wanted = difference.setting, difference.wanted
    if setting in _OPERATORS:
        return False
    if setting == "session":
        return wanted is not None or _is_to_go(difference.was, running, target)
    if setting in ("import_policy", "export_policy"):
        return wanted is not None
    if setting == "originates":
        return not set(wanted) <= set(difference.was)
    return target.complete or wanted != _default(difference) or None


def _default(difference: Difference) -> Any:
    section, _, name = difference.setting.rpartition(".")
    if section:
        return getattr(Decision() if section == "decision" else Multipath(), name)
    if name in ("asn", "router_id", "policies", "receive", "local_address"):
        return None
    return getattr(Neighbor("", 0) if difference.neighbor else Speaker("", 0), name)


def _is_to_go(end: Neighbor, running: Speaker, target: Target) -> bool:
    """A session that the intent lacks goes only if the intent speaks of it."""
    if target.complete:
        return True
    if end.family not in (target.families or (family_of(end.address),)):
        return False
    if any(neighbor.rendered for neighbor in running.neighbors):
        return end.rendered
    return end.address in target.names


def _of_router(running: Speaker, target: Target) -> Iterator[Difference]:
    wanted = target.speaker
    if target.complete and running.asn and running.router_id == NO_ROUTER_ID:
        running = replace(running, router_id=wanted.router_id)
    yield from _unequal(running, wanted, _OF_SPEAKER, target)
    if wanted.cluster_id not in (None, running.cluster_id or running.router_id):
        yield Difference("cluster_id", running.cluster_id, wanted.cluster_id)
    for each in _unequal(running.decision, wanted.decision, Decision.model_fields, target):
        yield each._replace(setting=f"decision.{each.setting}")
    for family in dict.fromkeys(neighbor.family for neighbor in wanted.neighbors):
        both = (speaker.multipath.get(family) or Multipath() for speaker in (running, wanted))
        for each in _unequal(next(both), next(both), Multipath.model_fields, target):
            yield each._replace(setting=f"multipath.{each.setting}", key=family)
    for name, policy in wanted.policies.items():
        if _meaning(running.policies.get(name)) != _meaning(policy):
            yield Difference("policies", running.policies.get(name), policy, key=name)


def _of_session(has: Neighbor, gets: Neighbor, target: Target) -> Iterator[Difference]:
    end = replace(gets, dynamic=True) if has.dynamic else gets
    if has.send_communities and gets.send_communities is None and target.lets_communities_pass:
        has = replace(has, send_communities=None)
    for each in _unequal(has, gets, _OF_NEIGHBOR, target):
        yield each._replace(neighbor=end)
    # Offering to receive does nothing until the other end sends, so an offer may stay.
    if has.receive != gets.receive and (gets.receive or gets.declines_add_path):
        yield Difference("receive", has.receive, gets.receive, end)
    if has.local_address and gets.local_address not in (None, has.local_address):
        yield Difference("local_address", has.local_address, gets.local_address, end)


def _unequal(has: object, gets: object, names: Any, target: Target) -> Iterator[Difference]:
    for name in names:
        was, wanted = getattr(has, name), getattr(gets, name)
        if was != wanted and _plain(name, was, target) != _plain(name, wanted, target):
            yield Difference(name, was, wanted)


def _plain(setting: str, value: Any, target: Target) -> Any:
    """One form for the spellings that mean the same."""
    behaviour = target.capabilities.behaviour
    if isinstance(value, View):
        return _by_name(value, target.names)
    if setting == "originates":  # some platforms give a MED of 0 where none is set
        return [route.model_copy(update={"med": route.med or None}) for route in value]
    if value is not None:
        return value
    return {
        "import_policy": (),
        "export_policy": (),
        "send_communities": behaviour.sends_communities,
        "aigp": behaviour.sends_aigp,
        "rewrites_reflected": behaviour.rewrites_reflected,
        "order": behaviour.order,
        "ebgp": behaviour.ebgp_multipath,
        "cluster_id": target.speaker.cluster_id,
    }.get(setting)


def _by_name(view: View, names: Mapping[str, str]) -> View:
    roots = tuple(names.get(root, root) for root in view.roots)
    return replace(view, by="root" if view.by == "client" else view.by, roots=roots)


def _meaning(policy: Policy | None) -> object:
    terms = policy and [term.model_copy(update={"name": None}) for term in policy.terms]
    return policy and (terms, policy.otherwise)
