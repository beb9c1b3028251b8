"""Import and prediction agree with real daemons on configs that orr did not write.

`ORR_SEEDS=0:100` runs that range of seeds.
"""

import os

import pytest

from orr_automation import (
    Route,
    RouteTable,
    exits,
    explain,
    import_intent,
    load_intent,
    open_inventory,
    plan,
)
from tests.operators.daemons import running
from tests.operators.design import random_network, random_vpn_network

pytestmark = pytest.mark.live
UPSTREAM_LINKS = "192.0.2."
"""BIRD holds these as device routes, which the daemons are not asked for."""
SEEDS = range(*map(int, os.environ.get("ORR_SEEDS", "0:2").split(":")))


def announced(routers):
    return RouteTable.of(
        Route(
            prefix,
            name,
            " ".join(map(str, path)),
            med or 0,
            peer=upstream.address6 if ":" in prefix else upstream.address,
            peer_id=upstream.address,
            communities=tuple(communities),
        )
        for name, router in routers.items()
        for upstream in router.upstreams
        for prefix, path, med, communities in upstream.routes
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_daemons_hold_what_the_import_predicts(seed, tmp_path, record_property):
    routers = random_network(seed)
    names = {router.router_id: name for name, router in routers.items()}
    routes = announced(routers)
    with running(routers) as network:
        settled = network.settle()
        held, inventory = settled or network.held(), open_inventory(network.folder)
        imported = import_intent(tmp_path / "intent.yaml", nornir=inventory)
        intent = load_intent(tmp_path / "intent.yaml")
        assert (imported.status(), intent.unmodelled) == (0, ())
        assert plan(intent, inventory).changes == {}
    rows = [row for row in exits(intent, routes) if not row.prefix.startswith(UPSTREAM_LINKS)]
    prefixes = {row.prefix for row in rows}
    unsure = {
        p for p in prefixes if explain(intent, routes, router="r1", prefix=p).stability != "stable"
    }
    unsure |= {row.prefix for row in rows if row.unchecked}
    assert settled or unsure, "the network did not settle"
    assert {prefix for table in held.values() for prefix in table} <= prefixes
    wrong = []
    for row in (row for row in rows if row.prefix not in unsure):
        router_id, next_hop = held[row.router].get(row.prefix, (None, None))
        if row.exit != names.get(router_id) or (next_hop and next_hop not in row.next_hops):
            wrong.append(f"{row}: it holds {names.get(router_id)} by {next_hop}")
    record_property("exits", len(rows))
    record_property("withheld", len(unsure) * len(routers))
    assert not wrong, "\n".join(wrong)
    assert len(unsure) < len(prefixes)


@pytest.mark.parametrize("seed", SEEDS)
def test_vpn_routes_too(seed, tmp_path):
    routers = random_vpn_network(seed)
    with running(routers) as network:
        network.settle(limit=60)  # an oscillating unicast prefix is no concern here
        held = {name: network.vpn_next_hops(router) for name, router in routers.items()}
        import_intent(tmp_path / "intent.yaml", nornir=open_inventory(network.folder))
    rows = [
        row for row in exits(load_intent(tmp_path / "intent.yaml"), RouteTable.of(())) if row.vrf
    ]
    assert not any(row.unchecked for row in rows)
    predicted = {(row.router, row.vrf, row.prefix): row for row in rows if row.exit}
    found = {(name, *key): hop for name, table in held.items() for key, hop in table.items()}
    assert predicted.keys() == found.keys()
    wrong = [
        f"{row}: it holds {found[key]}"
        for key, row in predicted.items()
        if (found[key] not in row.next_hops if found[key] else row.exit != row.router)
    ]
    assert not wrong, "\n".join(wrong)
