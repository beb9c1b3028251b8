"""The network as it runs against the network as it would, and the way from one to the other."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from pydantic import JsonValue

from orr_automation._analysis import transition
from orr_automation._analysis.check import Judgement
from orr_automation._analysis.checks.coverage import NOTHING_CHECKED
from orr_automation._analysis.checks.exits import EXPECTATION
from orr_automation._analysis.review import MOVES, RESETS, review
from orr_automation._model import roles
from orr_automation._model.errors import UncheckedError
from orr_automation._model.findings import Finding, Section, settle
from orr_automation._model.plan import Change, Waves
from orr_automation._model.routes import RouteTable
from orr_automation._model.speaker import Neighbor
from orr_automation._model.wording import listing
from orr_automation._platforms.common.editing import Revision
from orr_automation._platforms.interface import EVERY_SESSION
from orr_automation._reference.design import Design
from orr_automation._reference.originations import with_room_for
from orr_automation._tasks import codes, losses, waves
from orr_automation._tasks.proposal import failing
from orr_automation._tasks.revisions import Revisions
from orr_automation._tasks.scope import Scope

Judge = Callable[[Design, RouteTable], Judgement]


class Forecast:
    """Both designs are read from config: the running one, and the one that the edits leave."""

    def __init__(self, revisions: Revisions, scope: Scope) -> None:
        self.revisions, self.scope = revisions, scope
        intended = revisions.deployment.design
        self.intent = intended.intent
        differing = [name for name, each in revisions.of.items() if each.changes]
        self.steps = {name: [revisions.of[name]] for name in differing if scope.allows(name)}
        """By changing router, what each of its commits does."""
        self.outside = len(differing) - len(self.steps)
        down = intended.speakers.keys() & scope.skip
        base = intended.replacing({n: replace(intended.speakers[n], neighbors=()) for n in down})
        read = {name: each for name, each in revisions.of.items() if name in base.speakers}
        self.before = base.replacing({name: each.before.speaker for name, each in read.items()})
        self.after = self._with(self.steps)
        self.waves: Waves = ()
        self.summary: dict[str, JsonValue] = {}
        self.sections: list[Section] = []

    def changes(self) -> dict[str, Change]:
        return {name: self.revisions.change(name, steps) for name, steps in self.steps.items()}

    def by_wave(self) -> Iterator[dict[str, Revision]]:
        left = {name: iter(steps) for name, steps in self.steps.items()}
        return ({name: next(left[name]) for name in wave} for wave in self.waves)

    def stages(self) -> list[Design]:
        """The network after each wave."""
        stages = [self.before]
        for wave in self.by_wave():
            speaking = wave.keys() & self.before.speakers.keys()
            stages.append(stages[-1].replacing({n: wave[n].after.speaker for n in speaking}))
        return stages[1:]

    def findings(self, table: RouteTable, judge: Judge) -> list[Finding]:
        """Judges the change and orders its waves. It stops at the first step that forbids it."""
        found: list[Finding] = []
        for step in (
            self._passwords,
            lambda: self._outcome(table, judge),
            lambda: self._way(table),
        ):
            found += settle(self.scope.accepting(step()), self.intent.waivers)
            if any(each.severity == "error" and not each.unchecked for each in found):
                break
        return found

    def _with(self, done: Collection[str]) -> Design:
        speaking = (name for name in done if name in self.before.speakers)
        return self.before.replacing({n: self.revisions.of[n].after.speaker for n in speaking})

    def _passwords(self) -> Iterator[Finding]:
        names, ends = roles.names_by_address(self.intent), defaultdict(list)
        for name in (name for name in self.after.speakers if name in self.revisions.of):
            for end in self.after.speakers[name].neighbors:
                ends[name, names.get(end.address, ""), end.family, ":" in end.address].append(end)
        mismatched = (
            (name, other)
            for (name, other, family, ipv6), own in ends.items()
            for end in own
            if end.password and _is_unanswered(end, ends.get((other, name, family, ipv6), ()))
        )
        for name, other in dict.fromkeys(mismatched):
            message = f"{name} has a password on its session to {other}, and {other} has none"
            yield codes.PASSWORD_MISMATCH(message, (name, other))

    def _outcome(self, table: RouteTable, judge: Judge) -> Iterator[Finding]:
        both = with_room_for((self.before, self.after), table)
        new = judge(self.after, both)
        reviewed = review(new, judge(self.before, both))
        self.sections += (each for each in reviewed.sections if each.title != RESETS)
        moves = [row for each in self.sections if each.title == MOVES for row in each.rows]
        lost, gained = losses.lost_and_gained(moves)
        self.summary |= {"moved_exits": reviewed.summary["moved_exits"]}
        self.summary |= {"routes_lost": lost.total(), "routes_gained": gained.total()}
        yield from losses.routes_lost(lost, self.scope.accepted)
        own = {
            (each.code, each.message): each for each in settle(new.findings, self.intent.waivers)
        }
        when = "with --limit: " if self.outside else ""
        for each in reviewed.findings:
            if each.code != NOTHING_CHECKED.name or len(table):
                weighed = _weighed(each, own.get((each.code, each.message), each))
                yield weighed.model_copy(update={"message": when + each.message})

    def _way(self, table: RouteTable) -> Iterator[Finding]:
        def hazards(between: Design) -> Sequence[Finding]:
            found = transition.hazards(self.before, between, self.after, table)
            return settle(self.scope.accepting(found), self.intent.waivers)

        speaking = [name for name in self.steps if name in self.after.speakers]
        gateways_first = sorted(speaking, key=lambda name: name not in table.gateways)
        restarting = [name for name in gateways_first if self.revisions.of[name].resets]
        ways = waves.groupings(speaking, waves.redundant_sets(self.before, self.after), restarting)
        ordered, findings = waves.order(ways, lambda done: hazards(self._with(done)))
        roots = tuple(
            n for n in self.steps if n not in speaking and self.revisions.target(n).is_root
        )
        retired = tuple(n for n in self.steps if n not in speaking and n not in roots)
        self.waves = plain = tuple(filter(None, (roots, *ordered, retired)))
        whole = dict(self.steps)
        staggered = not failing(findings) and self._stagger()
        if staggered and any(failing(hazards(stage)) for stage in self.stages()[:-1]):
            self.waves, self.steps = plain, whole
        yield from findings
        resets = losses.Resets(self.before, list(self.by_wave()), self.stages())
        yield from resets.findings(self.scope.accepted)
        yield from resets.interruptions(self.before, self.after, table)
        self.summary["session_resets"] = len(resets.rows)
        self.sections += resets.sections()

    def _stagger(self) -> bool:
        """A client that would restart all its sessions changes each in its reflector's wave."""
        wave_of = {name: number for number, wave in enumerate(self.waves) for name in wave}
        names = roles.names_by_address(self.intent)
        rows = [list(wave) for wave in self.waves] + [[]]
        clients = roles.clients(self.intent) - roles.reflectors(self.intent)
        for name in sorted(clients & self.steps.keys()):
            revision = self.revisions.of[name]
            addresses = {end.address for end in revision.before.speaker.neighbors}
            if EVERY_SESSION in revision.resets or not addresses <= revision.resets:
                continue
            spare = iter((wave_of[name], len(self.waves)))
            others = sorted({names.get(address, address) for address in addresses})
            when = {o: wave_of[o] if o in wave_of else next(spare, len(self.waves)) for o in others}
            turns: dict[int, set[str]] = defaultdict(set)
            for address in addresses:
                turns[when[names.get(address, address)]].add(address)
            if len(turns) > 1:
                with suppress(UncheckedError):
                    steps = self.revisions.in_steps(name, [turns[n] for n in sorted(turns)])
                    if all(each.changes and not addresses <= each.resets for each in steps):
                        self.steps[name] = steps
                        rows[wave_of[name]].remove(name)
                        for number in turns:
                            rows[number].append(name)
        self.waves = tuple(tuple(wave) for wave in rows if wave)
        return any(steps[1:] for steps in self.steps.values())

    def shown(self, diffs: dict[str, str]) -> tuple[Section, ...]:
        """With the routers' own diffs where they gave any, and else the commands."""
        sections = [
            Section(title=name, diff=diffs.get(name) or self.revisions.commands(name, steps))
            for name, steps in self.steps.items()
        ]
        rows = tuple((i, len(wave), listing(wave, 8)) for i, wave in enumerate(self.waves, 1))
        order = Section(title="Waves", columns=("wave", "size", "routers"), rows=rows)
        return (*sections, *self.sections, *([order] if rows else ()))


def _is_unanswered(end: Neighbor, others: Iterable[Neighbor]) -> bool:
    """Whether this session's other end is among these, and has no password."""
    fitting = [
        far.password
        for far in others
        if end.local_address in (None, far.address) and far.local_address in (None, end.address)
    ]
    return bool(fitting) and not any(fitting)


def _weighed(reviewed: Finding, own: Finding) -> Finding:
    """A fault that the change does not add must not stop it, unless it breaks an `expect`."""
    if reviewed.severity != "info" or reviewed.waived or own.severity == "info":
        return reviewed
    return (
        own if own.code == EXPECTATION.name else reviewed.model_copy(update={"severity": "warning"})
    )
