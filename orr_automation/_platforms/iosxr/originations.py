"""The routes that an IOS XR router brings into BGP."""

from collections.abc import Iterator, Mapping, Sequence
from ipaddress import ip_interface, ip_network

from orr_automation._model.settings import Origination
from orr_automation._model.values import Family, family_of, ip_versions
from orr_automation._platforms.common.originations import filtered
from orr_automation._platforms.common.settings import Settings, Unmodelled
from orr_automation._platforms.iosxr.interfaces import Port, Static
from orr_automation._platforms.iosxr.policies import Policies

_POLICY = r"(?: route-policy (.+))?"


class Sources:
    """Its connected and static routes."""

    def __init__(
        self, ports: Mapping[str, Port], statics: Sequence[Static], policies: Policies
    ) -> None:
        self._policies = policies
        self._tags: dict[tuple[str, str | None], dict[str, int]] = {}
        for port in ports.values():
            subnets = (str(ip_interface(each).network) for each in port.addresses)
            self._of("connected", port.vrf).update(dict.fromkeys(subnets, 0))
        for each in statics:
            self._of("static", each.vrf).setdefault(each.prefix, each.tag)

    def has(self, prefix: str, vrf: str | None = None) -> bool:
        return prefix in self._of("connected", vrf) or prefix in self._of("static", vrf)

    def passing(self, source: str, call: str | None) -> tuple[list[str], list[str]]:
        """The prefixes that an IGP's redistribution takes, and what its policy leaves out."""
        problems: list[str] = []
        routes = ((Origination(prefix=p), tag) for p, tag in self._of(source, None).items())
        kept = [own.prefix for own, tag in routes if self._filtered(own, call, tag, problems)]
        return kept, problems

    def originations(
        self,
        table: Settings,
        family: Family,
        notes: Unmodelled,
        *,
        vrf: str | None = None,
        with_default: bool = False,
    ) -> list[Origination]:
        """Of two for one prefix, `network` wins. The default route needs `with_default`."""
        found: dict[str, Origination] = {}
        for own, call, tag in self._stated(table, family, notes, vrf):
            problems: list[str] = []
            if own.prefix.endswith("/0") and own.source != "network" and not with_default:
                continue
            if kept := self._filtered(own, call, tag, problems):
                found.setdefault(own.prefix, kept)
            for text in problems:
                notes.add(text, family, originates=True)
        return [*found.values()]

    def _stated(
        self, table: Settings, family: Family, notes: Unmodelled, vrf: str | None
    ) -> Iterator[tuple[Origination, str | None, int | None]]:
        for found in table.every(rf"network (\S+)(?: ([\d.]+))?{_POLICY}"):
            prefix = str(ip_network("/".join(filter(None, found.groups()[:2])), False))
            own = Origination(prefix=prefix, conditional=not self.has(prefix, vrf))
            yield own, found[3], self._of("static", vrf).get(prefix)
        for found in table.every(rf"redistribute (connected|static)(?: metric (\d+))?{_POLICY}"):
            keys = {"source": found[1], "origin": "incomplete", "med": found[2]}
            for prefix, tag in self._of(found[1], vrf).items():
                if family_of(prefix) in ip_versions(family):
                    yield Origination.model_validate(keys | {"prefix": prefix}), found[3], tag
        for found in table.every(rf"aggregate-address (\S+/\d+)((?: [a-z-]+)*?){_POLICY}"):
            own = Origination(prefix=found[1], source="aggregate", conditional=True)
            yield own, None, None
            if found[2] or found[3]:
                notes.add(found[0], family, prefixes=(own.prefix,))

    def _of(self, source: str, vrf: str | None) -> dict[str, int]:
        return self._tags.setdefault((source, vrf), {})

    def _filtered(
        self, own: Origination, call: str | None, tag: int | None, problems: list[str]
    ) -> Origination | None:
        if not call:
            return own
        read = self._policies.read(call, tag)
        problems += (each.text for each in read.problems)
        return filtered(own, [*read.policies], read.policies, family_of(own.prefix))
