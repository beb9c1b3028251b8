"""Which of an intent's routers a command reads, and which it may change."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase

from orr_automation._analysis.checks.exits import NO_ROUTE
from orr_automation._analysis.validation.comparison import NOT_MANAGED, unmanaged
from orr_automation._model import roles
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.findings import Finding
from orr_automation._model.intent import Intent
from orr_automation._model.platforms import PlatformName
from orr_automation._model.wording import listing
from orr_automation._tasks import codes

_LOSSES = {
    code.name
    for code in (codes.ROUTES_LOST, codes.ALL_SESSIONS_RESET, codes.ONLY_SESSION_RESETS, NO_ROUTE)
}


class Scope:
    def __init__(
        self,
        intent: Intent,
        limit: Iterable[str] = (),
        skip: Iterable[str] = (),
        accept_loss: Iterable[str] = (),
    ) -> None:
        self.intent = intent
        self.platforms: dict[str, PlatformName] = {
            name: router.platform for name, router in intent.routers.items() if router.platform
        }
        if not self.platforms.keys() & set(roles.bgp_routers(intent)):
            hint = "give each router that orr should reach a `platform`"
            raise InputError(Problem("no BGP router of the intent has a platform", hint=hint))
        self.limit = matching(limit, "--limit", list(self.platforms))
        self.skip = matching(skip, "--skip", list(self.platforms))
        self.accepted = matching(accept_loss, "--accept-loss", list(intent.routers))
        self.judged = tuple(
            name
            for name in roles.bgp_routers(intent)
            if name in self.platforms and name not in self.skip
        )
        """The routers that must be read. One that cannot be is never passed over."""
        if not self.judged:
            raise InputError(Problem("--skip leaves no router"))

    def allows(self, router: str) -> bool:
        return not self.limit or router in self.limit

    def accepting(self, findings: Iterable[Finding]) -> Iterator[Finding]:
        """Waives the losses on routers that the user has named."""
        for each in findings:
            accepted = each.code in _LOSSES and set() < set(each.routers) <= set(self.accepted)
            waiver = {"severity": "info", "waived": "named in --accept-loss"}
            yield each.model_copy(update=waiver) if accepted else each

    def retired(self, peered: Collection[str]) -> list[str]:
        """Routers with `bgp: false` that are named in the limit, or whose address is given."""
        return [
            name
            for name, router in self.intent.routers.items()
            if not router.bgp and name in self.platforms and name not in self.skip
            if name in self.limit or (not self.limit and router.loopback in peered)
        ]

    def findings(self) -> Iterator[Finding]:
        if bare := unmanaged(self.intent):
            yield NOT_MANAGED(f"{listing(bare)}: no platform, so taken to be as intended", bare)
        if self.skip:
            yield codes.SKIPPED(f"{listing(self.skip)}: skipped, and taken to be down", self.skip)


def matching(given: Iterable[str], option: str, routers: Sequence[str]) -> tuple[str, ...]:
    """Each text is a name, or names and shell patterns between commas."""
    found, problems = set(), []
    for text in [given] if isinstance(given, str) else given:
        for word in [text] if text in routers else map(str.strip, text.split(",")):
            matched = {word} if word in routers else {r for r in routers if fnmatchcase(r, word)}
            found |= matched
            if not matched:
                hint = f"it takes {listing(get_close_matches(word, routers) or routers)}"
                problems.append(Problem(f"{option} {word!r} matches no router", hint=hint))
    if problems:
        raise InputError(problems)
    return tuple(name for name in routers if name in found)
