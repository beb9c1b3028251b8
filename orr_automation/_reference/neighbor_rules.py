"""A router's `neighbors` rules, applied to its ends of sessions."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from orr_automation._model.intent import Intent
from orr_automation._model.speaker import OWN_VIEW, Neighbor, Role, View
from orr_automation._model.values import Family, family_of, ip_versions

_ALL = ""


class NeighborRules:
    """Those of one family."""

    def __init__(self, intent: Intent, family: Family) -> None:
        self._intent = intent
        self._family = family
        self._rules: dict[str, dict[str, list[tuple[int, dict[str, Any]]]]] = {}
        for name, router in intent.routers.items():
            for place, rule in enumerate(router.neighbors):
                if rule.families and family not in rule.families:
                    continue
                keys = {k: v for k, v in rule if v is not None and k not in ("to", "families")}
                for neighbor in rule.to or (_ALL,):
                    self._rules.setdefault(name, defaultdict(list))[neighbor].append((place, keys))

    def role(self, router: str, neighbor: str, address: str, usual: Role) -> Role:
        client = self._keys(router, neighbor, address).get("client")
        return usual if client is None else "client" if client else "internal"

    def applied(self, router: str, end: Neighbor) -> Neighbor:
        if not (keys := self._keys(router, end.name, end.address)):
            return end
        keys.pop("client", None)
        if "add_path" in keys:
            keys |= {"send": keys.pop("add_path"), "send_prefixes": ()}
        if "add_path_prefixes" in keys:
            listed, versions = keys.pop("add_path_prefixes"), ip_versions(self._family)
            keys["send_prefixes"] = tuple(sorted({p for p in listed if family_of(p) in versions}))
        if "add_path_receive" in keys:
            receive = keys.pop("add_path_receive")
            keys |= {"receive": receive, "declines_add_path": not receive}
        fallback = keys.pop("fallback", True)
        if "roots" in keys:
            roots = tuple(self._intent.routers[name].loopback for name in keys.pop("roots"))
            keys["view"] = View("root", roots, fallback) if roots else OWN_VIEW
        return replace(end, **keys)

    def _keys(self, router: str, neighbor: str, address: str) -> dict[str, Any]:
        if not (rules := self._rules.get(router)):
            return {}
        fitting = (rule for to in (_ALL, neighbor, address) for rule in rules.get(to, ()))
        ordered = sorted(fitting, key=lambda rule: rule[0])
        return {key: value for _, keys in ordered for key, value in keys.items()}
