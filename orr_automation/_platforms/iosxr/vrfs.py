"""VRFs, which orr reads and never writes."""

from orr_automation._model.settings import Origination, Vrf
from orr_automation._model.values import Family, parse_distinguisher
from orr_automation._platforms.common.originations import exported
from orr_automation._platforms.common.settings import Level, Settings, Unmodelled
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.iosxr import harmless
from orr_automation._platforms.iosxr.inheritance import HEADINGS
from orr_automation._platforms.iosxr.interfaces import first
from orr_automation._platforms.iosxr.originations import Sources

_VPN: dict[Family, Family] = {"ipv4": "vpnv4", "ipv6": "vpnv6"}


class Vrfs:
    def __init__(self, config: Tree, bgp: Tree, sources: Sources, notes: Unmodelled) -> None:
        self.sources, self.notes = sources, notes
        self._evpn: tuple[Family, ...] = ("evpn",) if HEADINGS["evpn"] in bgp else ()
        self.vrfs: dict[str, Vrf] = {}
        self.originates: list[Origination] = []
        self.tables: list[tuple[str, Family, Settings]] = []
        """For each VRF and VPN family, what is left for the instance's reader."""
        for name, block in bgp.starting("vrf").items():
            self._read(name, block, config.at(f"vrf {name}"))

    def note(self, name: str, text: str, family: Family, originates: bool = False) -> None:
        for each in (family, *self._evpn):
            self.notes.add(f"vrf {name}: {text}", each, originates=originates)

    def _read(self, name: str, block: Tree, definition: Tree) -> None:
        own = Settings(Level(block))
        stated = own.value(r"rd (\S+)") or first(definition, "rd")
        rd = parse_distinguisher(stated) if stated and stated != "auto" else None
        targets: set[tuple[tuple[str, ...], ...]] = set()
        for version, family in _VPN.items():
            if not stated or (heading := HEADINGS[version]) not in block:
                continue
            both = self._targets(name, definition.at(heading), family)
            targets.add(both)
            table = Settings(Level(block[heading]))
            default = own.has("default-information originate")
            routes = self.sources.originations(
                table, family, self.notes, vrf=name, with_default=default
            )
            self._export(name, routes, rd, both[1], family)
            self.tables.append((name, family, table))
            for line in own.unread(harmless.VRF):
                self.note(name, line, family)
        if targets:
            imports, exports = (
                tuple(sorted(set().union(*each))) for each in zip(*targets, strict=True)
            )
            self.vrfs[name] = Vrf.model_validate({"rd": rd, "import": imports, "export": exports})
        for family in _VPN.values() if len(targets) > 1 else ():
            self.note(name, "IPv4 and IPv6 have different route targets", family)

    def _export(
        self,
        name: str,
        routes: list[Origination],
        rd: str | None,
        targets: tuple[str, ...],
        family: Family,
    ) -> None:
        if routes and not rd:
            self.note(name, "`rd auto` hides the distinguisher of its own routes", family, True)
        self.originates += (exported(own, rd, targets) for own in routes if rd)

    def _targets(self, name: str, table: Tree, family: Family) -> tuple[tuple[str, ...], ...]:
        """Those that it imports, and those that it exports."""
        found: dict[str, set[str]] = {"import": set(), "export": set()}
        for statement in (" ".join(each) for each in table.statements()):
            match statement.split():
                case [direction, "route-target", target] if direction in found:
                    found[direction].add(parse_distinguisher(target))
                case ["maximum", *_] | [_, "route-target"]:
                    pass
                case _:
                    self.note(name, statement, family)
        return tuple(tuple(sorted(each)) for each in found.values())
