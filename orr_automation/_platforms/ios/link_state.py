"""How the IGP databases are shown."""

from orr_automation._platforms.common.link_state.text import DatabaseText

DATABASES = DatabaseText(
    "show ip ospf {process} database",
    "Process",
    "ios/isis.ttp",
    r"IS-IS Level-[12] Link State Database:",
)
