"""What the intent would do to each router's config, whether that is live or from a backup."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from orr_automation._model.errors import UncheckedError
from orr_automation._model.findings import Finding
from orr_automation._model.plan import Change
from orr_automation._model.speaker import neighbor_order
from orr_automation._platforms.common import edits
from orr_automation._platforms.common.editing import NotWritableError, Revision, revise, unrevised
from orr_automation._platforms.common.secrets import without_secrets
from orr_automation._platforms.common.settings import statement_of
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.deployment import Deployment
from orr_automation._platforms.interface import Platform, Target
from orr_automation._tasks import codes


@dataclass
class Revisions:
    deployment: Deployment
    of: dict[str, Revision] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)
    unwritable: dict[str, str] = field(default_factory=dict)

    def add(self, configs: Mapping[str, str]) -> None:
        for name, text in configs.items():
            try:
                self.of[name] = revise(self.deployment.platform(name), text, self.target(name))
            except (NotWritableError, edits.LostSecretError) as error:
                self.unwritable[name] = without_secrets(str(error), in_prose=True)
            except UncheckedError as error:
                self.unreadable[name] = without_secrets(str(error), in_prose=True)

    def merge(self, other: "Revisions") -> None:
        self.of |= other.of
        self.unreadable |= other.unreadable
        self.unwritable |= other.unwritable

    def leave(self, router: str, text: str) -> None:
        """Take a router as it runs, although it cannot be made the intent's."""
        del self.unwritable[router]
        self.of[router] = unrevised(self.deployment.platform(router), text, self.target(router))

    def target(self, router: str) -> Target:
        return self.deployment.targets.get(router) or self.deployment.igp_only[router]

    def findings(self) -> Iterator[Finding]:
        yield from codes.by_reason(codes.NOT_READ, self.unreadable)
        yield from codes.by_reason(codes.NOT_WRITABLE, self.unwritable)

    def unlisted(self, router: str) -> list[str]:
        """Its statements that are not modelled, and that the intent does not own up to."""
        listed = self._listed(router)
        return [each.text for each in self.of[router].before.unmodelled if each.text not in listed]

    def has_news(self, router: str) -> bool:
        """Whether one of those is new altogether, and has not just spread to a new neighbour."""
        known = set(map(statement_of, self._listed(router)))
        return not known.issuperset(map(statement_of, self.unlisted(router)))

    def kept(self, router: str) -> list[str]:
        """Where it stays unlike the intent after a push."""
        listed = self._listed(router)
        return [text for text in map(str, self.of[router].kept) if text not in listed]

    def _listed(self, router: str) -> set[str]:
        unmodelled = self.deployment.design.intent.unmodelled
        return {each.text for each in unmodelled if each.router == router}

    def peered(self) -> set[str]:
        """The addresses of all neighbours."""
        return {end.address for each in self.of.values() for end in each.before.speaker.neighbors}

    def commands(self, router: str, steps: Sequence[Revision] = ()) -> str:
        platform = self.deployment.platform(router)
        typed = (platform.commands(step.old, step.new) for step in steps or [self.of[router]])
        return without_secrets("\n".join(line for lines in typed for line in lines))

    def change(self, router: str, steps: Sequence[Revision]) -> Change:
        platform = self.deployment.platform(router)
        edit = edits.edit_between(steps[0].old, steps[-1].new, platform.ordered)
        before, after = (shown(platform, side) for side in edits.sides(edit))
        return Change(
            platform=self.deployment.design.intent.routers[router].platform or "",
            before=before,
            after=after,
            edit=edit,
            steps=tuple(step.edit for step in steps) if steps[1:] else (),
        )

    def in_steps(self, router: str, turns: Sequence[Collection[str]]) -> list[Revision]:
        """The change as several commits, each of which touches the sessions to some addresses."""
        platform, target, whole = (
            self.deployment.platform(router),
            self.target(router),
            self.of[router],
        )
        running, steps, config = whole.before.speaker, [], whole.old
        for number in range(1, len(turns) + 1):
            later = {address for turn in turns[number:] for address in turn}
            ends = [end for end in target.speaker.neighbors if end.address not in later]
            ends += [end for end in running.neighbors if end.address in later]
            speaker = replace(
                target.speaker,
                neighbors=tuple(sorted(ends, key=neighbor_order)),
                policies={**running.policies, **target.speaker.policies}
                if later
                else target.speaker.policies,
            )
            steps.append(revise(platform, platform.text(config), replace(target, speaker=speaker)))
            config = steps[-1].new
        return steps


def shown(platform: Platform, part: Tree) -> str:
    return platform.text(part) if part else ""
