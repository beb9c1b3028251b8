"""What BIRD can do."""

from orr_automation._platforms.capabilities import Capabilities

CAPABILITIES = (
    Capabilities(
        since="2.0.12",
        selects=("root", "client", "angle", "policy"),
        fixed_ranking=True,
        med_by_arrival=True,
        max_roots=32,
        views_for_non_clients=True,
        add_path_all=True,
        client_enforcement=True,
        angle_community=True,
        confederation=True,
        confederation_add_path=True,
        route_server=True,
        per_member_best=True,
        ebgp_add_path=True,
    ),
)
