"""The part of a `Platform` that is the same for Junos and SR OS."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from orr_automation._model.discovered import RunningConfig
from orr_automation._model.speaker import Speaker
from orr_automation._model.wording import listing
from orr_automation._platforms.common.editing import NotWritableError, sorted_out
from orr_automation._platforms.common.failures import reading
from orr_automation._platforms.common.junoslike.reading import Reader
from orr_automation._platforms.common.junoslike.sessions import Session
from orr_automation._platforms.common.junoslike.writing import Writer
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import Difference, Platform, Target

_NOT_RENDERED = ("policies", "cluster_id", "multipath.ebgp")
"""A policy may read back in other terms. The others need clients, or the operator's peers."""


class JunosLike(Platform):
    reader: type[Reader]
    writer: type[Writer[Any]]
    restarting: tuple[str, ...]
    """The keywords whose change restarts a session."""

    @abstractmethod
    def template(self, speaker: Speaker) -> str:
        """A new router's config, as far as the template spells it."""

    @abstractmethod
    def release(self, running: str) -> str | None: ...

    def read_config(self, running: str) -> RunningConfig:
        with reading(f"the {self.title} config"):
            return self.reader(self.parse(running)).running_config(self.release(running))

    def render(self, target: Target) -> str:
        names = {end.address: end.name for end in target.speaker.neighbors}
        # A route that is not in BGP is no part of BGP's config.
        own = tuple(route for route in target.speaker.originates if route.in_bgp)
        speaker = replace(target.speaker, originates=own)
        whole = replace(target, speaker=speaker, complete=True, names=names, unpaired=())
        text = self.template(target.speaker)
        config = self.parse(text)
        asked = self._asked(config, self.reader(config).speaker, whole)
        if not (asked and speaker.neighbors):
            return text
        self.write(config, whole, asked)
        left = self._asked(config, self.reader(config).speaker, whole)
        if undone := [d for d in left if d.setting not in _NOT_RENDERED]:
            where = f"{target.speaker.name}: {self.title}"
            raise NotWritableError(f"{where} cannot be given this: {listing(undone, 3)}")
        if config == self.parse(text):
            return text
        return text.partition("\n")[0] + "\n" + self.text(config)

    def write(self, config: Tree, target: Target, differences: Sequence[Difference]) -> None:
        if differences:
            self.writer(
                config,
                target.speaker,
                lambda: self.parse(self.template(target.speaker)),
                lambda now, running: self._asked(now, running, target),
            ).run()

    def resets(self, old: Tree, new: Tree, differences: Sequence[Difference]) -> set[str]:
        before, after = (self.reader(config).sessions for config in (old, new))
        changed = {
            address
            for address in before.keys() | after.keys()
            if self.negotiated(before.get(address)) != self.negotiated(after.get(address))
        }
        ranges = any("/" in address for address in changed)
        callers = (d.neighbor for d in differences if ranges and d.neighbor and d.neighbor.dynamic)
        named = {address for address in changed if "/" not in address}
        return super().resets(old, new, differences) | named | {end.address for end in callers}

    def negotiated(self, session: Session | None) -> object:
        """What cannot change while a session stays up."""
        return session and (session.group_name, [session.settings.get(w) for w in self.restarting])

    def _asked(self, config: Tree, running: Speaker, target: Target) -> Sequence[Difference]:
        return sorted_out(self, config, running, target)[0]
