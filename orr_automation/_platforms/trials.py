"""Ask a deployment's platforms about speakers that no intent has yet."""

from collections.abc import Collection
from dataclasses import replace

from orr_automation._model.speaker import Speaker, View
from orr_automation._model.values import ROUTED, Family
from orr_automation._platforms import limits
from orr_automation._platforms.deployment import Deployment


class Trials:
    """A router without a platform can do anything."""

    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._can = {name: target.capabilities for name, target in deployment.targets.items()}

    def orr_families(self, router: str) -> Collection[Family]:
        return self._can[router].orr_families if router in self._can else ROUTED

    def max_roots(self, router: str) -> int | None:
        return self._can[router].max_roots if router in self._can else None

    def max_views(self, router: str) -> int | None:
        return self._can[router].max_views if router in self._can else None

    def refusals(self, speaker: Speaker) -> set[limits.Refusal]:
        if not (can := self._can.get(speaker.name)):
            return set()
        if can.fixed_ranking and any(end.view.by != "own" for end in speaker.neighbors):
            speaker = replace(speaker, view=View(ranking=()))
        target = replace(self._deployment.targets[speaker.name], speaker=speaker)
        platform = self._deployment.platform(speaker.name)
        return set(limits.refusals(speaker, can)) or set(platform.refusals(target))
