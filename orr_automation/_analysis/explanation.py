"""The answer of `explain`."""

from typing import Literal

from orr_automation._model.values import Frozen, Origin
from orr_automation._reference.stability import Verdict

Stability = Literal["stable", "multiple-outcomes", "oscillation", "undecided"]
STABILITY: dict[Verdict, Stability] = {
    Verdict.STABLE: "stable",
    Verdict.MULTIPLE: "multiple-outcomes",
    Verdict.OSCILLATES: "oscillation",
    Verdict.UNDECIDED: "undecided",
}


class Candidate(Frozen):
    gateway: str
    learned_from: str | None
    as_path: str
    local_pref: int
    origin: Origin
    med: int
    distance: int | None
    """In this decision's view: an IGP cost, or degrees."""
    lost_at: str | None
    """The step of the decision process; none for the winner."""
    sent: bool | None = None
    """In a neighbour's decision, whether the router gets this path."""
    next_hop: str | None = None
    rd: str | None = None
    source: str = "ebgp"
    """How its gateway came by it."""
    weight: int = 0
    communities: tuple[str, ...] = ()
    terms: tuple[str, ...] = ()
    """The policy terms that acted on its way here."""


class Stopped(Frozen):
    """A path that a session does not deliver."""

    sender: str
    receiver: str
    gateway: str
    reason: str
    """The policy term or community, or the next hop that cannot be resolved."""


class Choice(Frozen):
    """One run of the decision process; the winner comes first."""

    router: str
    view: str
    candidates: tuple[Candidate, ...]


class Explanation(Frozen):
    router: str
    prefix: str
    stability: Stability
    exit: str | None
    cost: int | None
    ideal_exit: str | None
    ideal_cost: int | None
    withheld: tuple[Candidate, ...] = ()
    """Paths that their own gateway does not choose, and so does not advertise."""
    reflectors: tuple[Choice, ...] = ()
    """What each reflector, border router or route server chooses for the router."""
    own: Choice | None = None
    ideal: Choice
    """The router's decision if it saw every path."""
    next_hops: tuple[str, ...] = ()
    vrf: str | None = None
    stopped: tuple[Stopped, ...] = ()
    unchecked: tuple[str, ...] = ()
    """What orr does not know, and could move this exit."""
