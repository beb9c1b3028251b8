import pytest

from orr_automation._reference.decision import Path, best, decision_process, losers
from orr_automation._reference.selection import choices
from tests.support import route

DISTANCE = {"near": 1, "twin": 1, "mid": 4, "far": 9}.get


def path(at, as_path="1 9", med=0, local_pref=100, origin="igp", peer_address=None, **held):
    own = Path.at_gateway(
        route(at, as_path, med=med, local_pref=local_pref, origin=origin, peer=peer_address)
    )
    return own._replace(**({"learned_from": "rr", "originator": 5, "peer": 5} | held))


def own(at, **attributes):
    return Path.at_gateway(route(at, **attributes))


@pytest.mark.parametrize(
    ("step", "winner", "loser", "options"),
    [
        ("prefer_external", own("far"), path("near", local_pref=200), {"prefer_external": True}),
        ("LOCAL_PREF", path("far", local_pref=101), path("near"), {"policy": {"near": 0}}),
        ("gateway policy", path("far", "1 2 9"), path("near"), {"policy": {"far": 0}}),
        ("AS path length", path("far", "1 {2,3,4}", origin="egp"), path("near", "1 2 9"), {}),
        ("origin", path("far", origin="egp", med=9), path("near", origin="incomplete"), {}),
        ("MED", path("far"), own("near", as_path="1 9", med=1), {}),
        ("eBGP over iBGP", own("far", as_path="2 9", med=7), path("near"), {}),
        ("distance", path("near", "2 9", med=7, originator=9), path("far"), {}),
        ("distance", path("near", originator=9), path("mid"), {"tolerance": 2}),
        ("originator ID", path("mid"), path("near", originator=9), {"tolerance": 3}),
        ("originator ID", path("twin", cluster_list=("a",)), path("near", originator=6), {}),
        ("cluster list length", path("near", peer=9), path("near", cluster_list=("a",)), {}),
        ("peer address", own("near", peer="192.0.2.9"), own("near", peer="192.0.2.10"), {}),
        ("tie", own("near", as_path="9 1"), own("near", as_path="10 1"), {}),
    ],
)
def test_each_step_outweighs_the_later_ones(step, winner, loser, options):
    decision = decision_process(DISTANCE, **options)
    assert list(losers(decision, [loser, winner])) == [(loser, step)]
    assert best(decision, [winner, loser]) == winner


@pytest.mark.parametrize(
    ("mode", "gateways"),
    [
        ("best", ["mid"]),  # far removes near on MED
        (2, ["far", "mid"]),
        (3, ["far", "mid", "near"]),
        (4, ["far", "mid", "near"]),  # mid's second path has a next hop that is already chosen
        ("group-best", ["far", "mid", "mid"]),
        ("all", ["far", "mid", "mid", "near"]),
    ],
)
def test_add_path_modes(mode, gateways):
    paths = [path("near", med=5), path("far"), path("mid", "2 9"), path("mid", "3 8 9")]
    (chosen,) = choices(decision_process(DISTANCE), mode, paths)
    assert sorted(p.gateway for p in chosen) == gateways
