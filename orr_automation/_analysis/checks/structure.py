"""Checks of a design's shape, which hold whatever the routes are."""

from collections.abc import Callable, Collection, Iterator
from math import inf

from orr_automation._model import roles
from orr_automation._model.findings import Code, Finding
from orr_automation._model.intent import Intent, Select
from orr_automation._model.values import FAMILIES
from orr_automation._model.wording import listing
from orr_automation._reference.network import Network

POLICY_WITHOUT_TUNNELS = Code(
    "policy-without-tunnels",
    "warning",
    "A gateway policy under hop-by-hop forwarding invites loops (ORR draft 5.3).",
    "Tunnel to the gateways and set `forwarding: tunneled`.",
)
POLICY_WITHOUT_PREFER_EXTERNAL = Code(
    "policy-without-prefer-external",
    "warning",
    "A listed gateway may prefer an iBGP path, and then withdraws its own (ORR draft 5.3).",
    "Set `prefer_external: true` on it.",
)
REFLECTOR_LACKS_PATHS = Code(
    "reflector-lacks-paths",
    "warning",
    "A reflector chooses for its clients, but other reflectors send it only some paths.",
    "Set `reflector_add_path: all`.",
)
ORR_BETWEEN_TIERS = Code(
    "orr-between-tiers",
    "warning",
    "A reflector chooses on behalf of a client that is itself a reflector (ORR draft 3).",
    "Take that client out of the group, and set `reflector_add_path: all`.",
)
CLUSTER_COSTS = Code(
    "cluster-costs",
    "warning",
    "A gateway outside a cluster or member AS is no farther than one inside, so group-best paths "
    "may not stop oscillation (RFC 7964 section 4).",
    "Raise the metrics between clusters, or send all paths.",
)
ROOT_IN_OTHER_AREA = Code(
    "root-in-other-area",
    "warning",
    "The prediction assumes that the reflector knows an IGP area that it is not in.",
    "Feed it that area by BGP-LS and waive this, or set `igp.reflector_view: border`.",
)
FIXED_RANKING = Code(
    "fixed-ranking",
    "info",
    "The reflector's gateway order is written into its config. It survives a gateway's loss, but "
    "does not follow an IGP change.",
    "Push after metric changes; `orr drift` tells when a ranking is outdated.",
)
CANNOT_RECEIVE_ADD_PATH = Code(
    "cannot-receive-add-path",
    "info",
    "The router's group has ADD-PATH, but it is marked as unable to receive it.",
    "None needed: it is predicted with the best path only.",
)

Check = Callable[[Network, Collection[str]], Iterator[Finding]]
"""Takes the network and its gateways."""


def policies(network: Network, gateways: Collection[str]) -> Iterator[Finding]:
    intent = network.intent
    for name, select in _policies(intent):
        clients = intent.groups[name].clients
        tunneled = bool(clients) and all(intent.routers[each].tunnels for each in clients)
        if intent.forwarding == "hop-by-hop" and not tunneled and network.family in FAMILIES:
            message = f"group {name} has a gateway policy, but forwarding is hop by hop"
            yield POLICY_WITHOUT_TUNNELS(message, intent.groups[name].clients)
        if lacking := [g for g in select.gateways if not intent.routers[g].prefer_external]:
            message = f"group {name} lists {listing(lacking)} without `prefer_external`"
            yield POLICY_WITHOUT_PREFER_EXTERNAL(message, lacking)


def _policies(intent: Intent) -> Iterator[tuple[str, Select]]:
    for name, group in intent.groups.items():
        if group.select and group.select.by == "policy":
            yield name, group.select


def path_diversity(network: Network, gateways: Collection[str]) -> Iterator[Finding]:
    for name, speaker in network.speakers.items():
        if not any(n.role == "client" and n.view.by != "own" for n in speaker.neighbors):
            continue
        sessions = network.sessions_into[name]
        direct = {name, *network.exchange_of, *(session.sender for session in sessions)}
        narrow = {
            session.sender
            for session in sessions
            if session.sender in network.relays
            and (session.selection.add_path != "all" or session.selection.add_path_prefixes)
        }
        if narrow and (far := sorted(set(gateways) - direct)):
            message = (
                f"{name} hears of {listing(far)} only as far as {listing(sorted(narrow))} choose"
            )
            yield REFLECTOR_LACKS_PATHS(message, [name])


def tiers(network: Network, gateways: Collection[str]) -> Iterator[Finding]:
    reflectors = roles.reflectors(network.intent)
    for name in sorted(reflectors & network.speakers.keys()):
        for session in network.sessions_into[name]:
            if session.sending_end.role == "client" and session.sending_end.view.by != "own":
                message = f"{session.sender} runs ORR toward the reflector {name}"
                yield ORR_BETWEEN_TIERS(message, [session.sender, name])


def cluster_costs(network: Network, gateways: Collection[str]) -> Iterator[Finding]:
    candidates = set(gateways) - network.exchange_of.keys()
    for relay, scope, inside, within in _scopes(network.intent):
        if not any(s.sender in network.relays for s in network.sessions_into.get(relay, ())):
            continue
        ours = [(network.cost(relay, g), g) for g in candidates & inside]
        theirs = [(network.cost(relay, g), g) for g in candidates & within - inside]
        if ours and theirs and min(theirs)[0] <= max(ours)[0] < inf:
            (far, own), (near, foreign) = max(ours), min(theirs)
            yield CLUSTER_COSTS(
                f"from {relay}, {foreign} outside {scope} costs {near:.0f}, "
                f"and {own} inside it {far:.0f}",
                [relay],
            )


def _scopes(intent: Intent) -> Iterator[tuple[str, str, set[str], set[str]]]:
    """Each relay that hides paths, its cluster or member AS, who is in that, and in any."""
    clusters = {name: {*c.reflectors, *c.clients} for name, c in intent.clusters.items()}
    if intent.reflector_add_path != "all" or intent.reflector_add_path_prefixes:
        for name, cluster in intent.clusters.items():
            for reflector in cluster.reflectors:
                yield reflector, f"cluster {name}", clusters[name], set().union(*clusters.values())
    confederation, sub_as = intent.confederation, roles.sub_as_of(intent)
    if confederation and (confederation.add_path != "all" or confederation.add_path_prefixes):
        for border in sorted({end for s in confederation.sessions for end in (s.a, s.b)}):
            inside = set(confederation.members[sub_as[border]])
            yield border, f"member AS {sub_as[border]}", inside, set(sub_as)


def roots_in_sight(network: Network, gateways: Collection[str]) -> Iterator[Finding]:
    for name, speaker in network.speakers.items():
        views = {n.view for n in speaker.neighbors if n.view.roots and n.view.ranking is None}
        names = network.views.names  # a running view may have a root that has left the intent
        roots = {names[root] for view in views for root in view.roots if root in names}
        unseen = sorted(root for root in roots if not network.topology.knows(name, root))
        if unseen and network.intent.igp.reflector_view == "full":
            yield ROOT_IN_OTHER_AREA(f"{name} shares no IGP area with {listing(unseen)}", [name])


def notes(network: Network, gateways: Collection[str]) -> Iterator[Finding]:
    intent = network.intent
    if fixed := [name for name, s in network.speakers.items() if s.view.ranking]:
        message = f"{listing(fixed)}: gateway rankings follow an IGP change only at the next push"
        yield FIXED_RANKING(message, fixed)
    if limited := [
        client
        for client, group in roles.group_of(intent, network.family).items()
        if intent.groups[group].add_path != "best" and not intent.routers[client].add_path_receive
    ]:
        yield CANNOT_RECEIVE_ADD_PATH(f"{listing(limited)}: gets the best path only", limited)


CHECKS: tuple[Check, ...] = (policies, path_diversity, tiers, cluster_costs, roots_in_sight, notes)
