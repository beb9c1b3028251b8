"""What the intent implies about each router."""

from collections import defaultdict

from orr_automation._model.igp import BACKBONE
from orr_automation._model.intent import NEVER_GROUP, NO_GROUP_PREFERENCE, Intent
from orr_automation._model.values import FAMILIES, Family, rib_of


def bgp_routers(intent: Intent) -> tuple[str, ...]:
    return tuple(name for name, router in intent.routers.items() if router.bgp)


def names_by_address(intent: Intent) -> dict[str, str]:
    """An address that several routers have names none. A router ID counts if it is no address."""
    owners: dict[str, set[str]] = defaultdict(set)
    for name, router in intent.routers.items():
        for address in router.addresses:
            owners[address.partition("/")[0]].add(name)
    routers = intent.routers.items()
    return (
        {router.router_id: name for name, router in routers if router.router_id}
        | {address: min(names) for address, names in owners.items() if len(names) == 1}
        | {at: name for s in intent.sessions for name, at in s.ends if at}
        | {at: name for name, r in routers for at in (r.loopback, r.loopback6) if at}
    )


def names_by_router_id(intent: Intent) -> dict[str, str]:
    return {router.bgp_id: name for name, router in intent.routers.items()}


def reflectors(intent: Intent) -> frozenset[str]:
    return frozenset(name for cluster in intent.clusters.values() for name in cluster.reflectors)


def clients(intent: Intent) -> frozenset[str]:
    return frozenset(name for cluster in intent.clusters.values() for name in cluster.clients)


def exchange_of(intent: Intent) -> dict[str, str]:
    """The exchange of every route server and member."""
    return {
        router: name
        for name, exchange in intent.exchanges.items()
        for router in (*exchange.servers, *exchange.members)
    }


def sub_as_of(intent: Intent) -> dict[str, int]:
    members = intent.confederation.members if intent.confederation else {}
    return {router: asn for asn, routers in members.items() for router in routers}


def families(intent: Intent) -> tuple[Family, ...]:
    """The families that config is rendered for."""
    listed = (family for session in intent.sessions for family in session.families or ())
    return tuple(dict.fromkeys((*default_families(intent), *listed)))


def default_families(intent: Intent) -> tuple[Family, ...]:
    """What a session carries unless the intent says otherwise of it."""
    if intent.families is not None:
        return intent.families
    return FAMILIES if any(router.loopback6 for router in intent.routers.values()) else ("ipv4",)


def angle_of(intent: Intent, name: str) -> int | None:
    """The router's own angle, else its PoP's, else its region's."""
    router = intent.routers[name]
    pop = intent.pops.get(router.pop or "")
    region = intent.regions.get(pop.region or "") if pop else None
    places = (router, pop, region)
    return next((place.angle for place in places if place and place.angle is not None), None)


def areas_of(intent: Intent) -> dict[str, set[str]]:
    areas: dict[str, set[str]] = defaultdict(set)
    for link in intent.igp.links:
        areas[link.a].update(link.areas)
        areas[link.b].update(link.areas)
    return dict(areas)


def covers(intent: Intent, listed: tuple[Family, ...], family: Family) -> bool:
    """Where IPv6 only travels labelled, `ipv6` means that too."""
    return family in listed or (rib_of(family) in listed and rib_of(family) not in families(intent))


def group_of(intent: Intent, family: Family) -> dict[str, str]:
    """Each grouped client's group: by name first, then by Group ID (ORR draft 3.3.1)."""
    groups = {
        n: group for n, group in intent.groups.items() if covers(intent, group.families, family)
    }
    by_id = {group.id: name for name, group in groups.items() if group.id is not None}
    areas = areas_of(intent) if intent.group_ids_from_area else {}
    joined = {}
    for client in sorted(clients(intent) & intent.routers.keys()):
        wanted = intent.routers[client].group_id or _area_number(areas.get(client, set()))
        if wanted in by_id and wanted not in (NO_GROUP_PREFERENCE, NEVER_GROUP):
            joined[client] = by_id[wanted]
    return joined | {client: name for name, group in groups.items() for client in group.clients}


def policy_clients(intent: Intent, family: Family) -> set[str]:
    selects = {name: group.select for name, group in intent.groups.items()}
    policies = {name for name, select in selects.items() if select and select.by == "policy"}
    return {client for client, group in group_of(intent, family).items() if group in policies}


def _area_number(areas: set[str]) -> int:
    """The lowest area besides the backbone; of an IS-IS area such as 49.0012, its last field."""
    fields = (area.rpartition(".")[2] for area in areas - {BACKBONE})
    return min((int(field) for field in fields if field.isdecimal()), default=NO_GROUP_PREFERENCE)
