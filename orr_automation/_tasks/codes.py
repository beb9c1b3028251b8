"""What plan, push and rollback can find."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from orr_automation._model.findings import Code, Finding
from orr_automation._model.wording import listing

NOT_READ = Code(
    "not-read",
    "error",
    "A router's config or state could not be read.",
    "Check its inventory entry and credentials. To push while it is down, name it in --skip.",
    unchecked=True,
)
SKIPPED = Code(
    "skipped",
    "warning",
    "A router named in --skip was neither read nor changed.",
    "Push again when it is back.",
)
CONFIG_DRIFT = Code(
    "config-drift",
    "error",
    "A router's BGP settings are not the intent's.",
    "Push the intent, or bring the router's change into the intent.",
)
NOT_IN_INTENT = Code(
    "not-in-intent",
    "warning",
    "A router runs a policy or setting that the intent does not have, and that a push leaves "
    "alone. Predictions do not know of it. In a `complete` intent this is an error.",
    "Add it to the intent, or import again.",
)
NOT_WRITABLE = Code(
    "not-writable",
    "error",
    "orr cannot make the change in place, or not without changing something else.",
    "Make that part of the change by hand, or leave it out of the intent.",
)
NEEDS_ADOPTION = Code(
    "needs-adopt",
    "info",
    "The change edits config files that you wrote, as BIRD's bird.conf.",
    "Push with --adopt. The edit is part of the transaction, and a rollback undoes it.",
)
PASSWORD_MISMATCH = Code(
    "password-mismatch",
    "error",
    "One end of a session has a password and the other has none, so it cannot come up.",
    "Set it on both routers or on neither. orr never writes a password.",
)
ROUTES_LOST = Code(
    "routes-lost",
    "error",
    "After the change, a router has no route for a prefix that it has one for now.",
    "Change the design, or name the router in --accept-loss.",
)
ALL_SESSIONS_RESET = Code(
    "all-sessions-reset",
    "error",
    "One wave takes down all of a router's iBGP sessions, so it has no routes until they are back.",
    "Push in parts, or name the router in --accept-loss.",
)
ONLY_SESSION_RESETS = Code(
    "only-session-resets",
    "warning",
    "The push restarts the one iBGP session that a router has.",
    "Push at a quiet time, or give the router a second reflector first.",
)
ROUTES_INTERRUPTED = Code(
    "routes-interrupted",
    "warning",
    "Some routes travel only over sessions that restart, so they are gone until those are back.",
    "Push at a quiet time, or give those routes a second way first.",
)
NO_ROUTES_GIVEN = Code(
    "planned-without-routes",
    "info",
    "A plan from a backup had no routes, so it cannot list the exits that move.",
    "Give --routes. A push works them out from the routers in any case.",
)
SET_ASIDE = Code(
    "set-aside",
    "warning",
    "Something was not as predicted before the push, so the push does not judge it.",
    "`orr validate` tells more. A router that loses such a route still fails the push.",
)
PATHS_LOST = Code(
    "paths-lost",
    "error",
    "A router's sessions bring fewer paths than before, by more than was predicted or withdrawn.",
    "Look for a filter on the paths that it is now sent.",
)
UNCONFIRMED = Code(
    "unconfirmed-commit",
    "warning",
    "A revert timer runs on a router, so its config may be about to change.",
    "Look again when the push has ended.",
)
CONFIG_REJECTED = Code(
    "config-rejected",
    "error",
    "A router would not load its new config.",
    "Read the router's reason. Its release or its own config may not be what the intent assumes.",
)
NO_REVERT_TIMER = Code(
    "no-revert-timer",
    "warning",
    "A router cannot undo a commit by itself; only orr can, and only while it reaches the router.",
    "Push with --accept-client-rollback if the change cannot cut off access to it.",
)
SESSIONS_RESET = Code(
    "push-resets-sessions",
    "info",
    "The push restarts BGP sessions.",
    "Push at a quiet time if a router has no other session to rely on.",
)
LEFT_BEHIND = Code(
    "left-behind",
    "warning",
    "The push ends the sessions to a router that the intent no longer has, and leaves that router "
    "as it is.",
    "To end its own sessions too, keep it in the intent for this push with `bgp: false`.",
)
LEAVING_UNPREDICTED = Code(
    "leaving-not-predicted",
    "error",
    "A router leaves the intent, and a backup does not tell which routes go with it.",
    "Plan against the routers.",
    unchecked=True,
)
NO_ROUTES = Code(
    "pushed-without-routes",
    "warning",
    "The gateways hold no routes, so only sessions can be validated.",
    "Run `orr validate` once they do.",
)
IN_PROGRESS = Code(
    "push-in-progress",
    "error",
    "Another push holds the journal, or a revert timer that is not this push's runs on a router.",
    "Wait for it to end. If it crashed, run `orr rollback` where it ran, or let the timer fire.",
)
STALE_PLAN = Code(
    "stale-plan",
    "error",
    "A router or the intent has changed since the plan was made.",
    "Plan again, and review the new diff.",
)
NOT_APPROVED = Code(
    "not-approved",
    "error",
    "The change was shown and declined.",
    "Nothing was changed.",
)
PUSH_FAILED = Code(
    "push-failed",
    "error",
    "A step of the push failed or was interrupted, so every changed router was to be restored.",
    "The other findings give the cause, and the table what each router holds now.",
)
SESSION_LOST = Code(
    "session-lost",
    "error",
    "A session that was up, and that the change does not remove, is down.",
    "The router's log says why.",
)
NOT_COMPARED = Code(
    "sessions-not-compared",
    "warning",
    "A router that the push did not change could not be read after the rollback.",
    "Run `orr validate` when it is back.",
)
NOT_RESTORED = Code(
    "not-restored",
    "error",
    "A router does not hold the config that it had before the push.",
    "Run `orr rollback`. With --force it also overwrites what someone else has changed since.",
)
STATE_UNKNOWN = Code(
    "state-unknown",
    "error",
    "A router that the push may have changed cannot be read.",
    "Run `orr rollback` when it is back. An unconfirmed commit ends with its timer.",
    unchecked=True,
)
DISPLACED = Code(
    "config-displaced",
    "warning",
    "Restoring a router overwrote statements that were neither the old nor the new ones.",
    "The journal keeps them under `displaced`.",
)
RECOVERED = Code(
    "push-recovered",
    "info",
    "An earlier push had not finished, and was settled first.",
    "Nothing more is needed.",
)
JOURNAL_BEHIND = Code(
    "journal-behind",
    "warning",
    "The journal could not be written while routers were restored.",
    "Make it writable. The next push or rollback reads the routers and brings it up to date.",
)


def by_reason(code: Code, failures: Mapping[str, str]) -> Iterator[Finding]:
    """One finding for all routers that failed alike."""
    alike = defaultdict(list)
    for router, reason in failures.items():
        alike[reason].append(router)
    return (code(f"{listing(routers)}: {reason}", routers) for reason, routers in alike.items())
