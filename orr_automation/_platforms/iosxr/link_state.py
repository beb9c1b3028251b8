"""How the IGP databases are shown."""

from orr_automation._platforms.common.link_state.text import DatabaseText

DATABASES = DatabaseText(
    "show ospf vrf all-inclusive database",
    "Process",
    "iosxr/isis.ttp",
    r"IS-IS \S+ \(Level-[12]\) Link State Database",
    has_totals=True,
)
