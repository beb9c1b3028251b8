"""What EOS can do."""

from dataclasses import replace

from orr_automation._model.speaker import Behaviour
from orr_automation._model.values import ROUTED
from orr_automation._platforms.capabilities import Capabilities

DEFAULT_RELEASE = ORR_SINCE = "4.33.3"

_OLDEST = Capabilities(
    renders_communities=True,
    since="4.0.0",
    add_path_all=True,
    add_path_n=range(2, 65),
    add_path_prefixes=True,
    add_path_families=ROUTED,
    client_enforcement=True,
    confederation=True,
    behaviour=Behaviour(
        prefers_local=True,
        sends_communities=False,
        sends_aigp=True,
        multipath_same_as_path=True,
        ebgp_multipath_same_as_path=True,
    ),
)
CAPABILITIES = (
    _OLDEST,
    # The one release, position and family that ORR is known to run with. It may well be older.
    replace(_OLDEST, since=ORR_SINCE, selects=("client",), max_roots=1, orr_families=("ipv4",)),
)
