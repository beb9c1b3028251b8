"""What SR OS can do in model-driven mode."""

from orr_automation._model.speaker import Behaviour
from orr_automation._model.values import ROUTED, Family
from orr_automation._platforms.capabilities import Capabilities

MAX_LOCATIONS = 255
ORR_FAMILIES: tuple[Family, ...] = ("ipv4", "ipv4-labeled", "ipv6-labeled", "vpnv4", "vpnv6")
# By route preference, a route of its own wins over any BGP path.
BEHAVIOUR = Behaviour(local_weight=1)

CAPABILITIES = (
    Capabilities(
        since="20.10.R1",  # in 19.10 the name of a group has 32 characters at most
        selects=("root", "client"),
        max_roots=3,
        max_views=MAX_LOCATIONS,
        orr_families=ORR_FAMILIES,
        view_per_session=True,
        add_path_families=ROUTED,
        best_external=True,
        behaviour=BEHAVIOUR,
        fallbacks=(True, False),
        add_path_n=range(2, 17),
        add_path_n_fills_slots=True,
        client_enforcement=True,
        confederation=True,
        confederation_add_path=True,
    ),
)
