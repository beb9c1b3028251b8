"""Which sessions a new config restarts: `bgp_reconfigure` and `channel_reconfigure` in BIRD."""

from orr_automation._platforms.bird import options
from orr_automation._platforms.bird.protocols import Config, Protocol

_SOFT = ("description", "debug", "mrtdump", "bfd")
_SWITCHES = (*options.DEFAULTS, "rr cluster id", "router id")
_OF_CHANNEL = ("add paths", "igp table", "extended next hop", "secondary", "import table")


def restarting(old: Config, new: Config) -> set[str]:
    """Their neighbours: addresses, or the prefixes of ranges."""
    before, after = (
        {each.name: (each.neighbor, _lasting(config, each)) for each in config.of_kind("bgp")}
        for config in (old, new)
    )
    changed = (name for name in before | after if before.get(name) != after.get(name))
    found = (side[name][0] for name in changed for side in (before, after) if name in side)
    return set(filter(None, found))


def _lasting(config: Config, protocol: Protocol) -> object:
    """All that must stay the same for a session to stay up."""
    others = {str(s) for s in protocol.statements if not s.head.startswith((*_SOFT, *_SWITCHES))}
    switches = [options.plain(each, protocol.value(each)) for each in _SWITCHES]
    # Without route refresh, a new import filter can only be applied by a restart.
    refreshes = protocol.switch("enable route refresh", True)
    channels = {
        family: (
            config.table(channel, family),
            [options.plain(each, channel.value(each)) for each in _OF_CHANNEL],
            refreshes or (str(channel.filter("import")), list(map(str, config.code.values()))),
        )
        for family, channel in protocol.channels.items()
    }
    return others, switches, channels
