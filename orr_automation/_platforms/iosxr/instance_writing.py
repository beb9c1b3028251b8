"""Write the settings of the router as a whole."""

import re

from orr_automation._model.policy import Rewrite
from orr_automation._model.settings import Multipath, Origination
from orr_automation._model.values import ROUTED, VPN_FAMILIES, family_of, rib_of
from orr_automation._platforms.common.ledger import ADDED
from orr_automation._platforms.common.originations import rewrite_for
from orr_automation._platforms.common.profiles import EXTERNAL_WEIGHT, MARK
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import Difference, Target
from orr_automation._platforms.iosxr import interfaces
from orr_automation._platforms.iosxr.editor import Editor
from orr_automation._platforms.iosxr.inheritance import HEADINGS
from orr_automation._platforms.iosxr.originations import Sources
from orr_automation._platforms.iosxr.policies import Policies
from orr_automation._platforms.iosxr.rpl_writing import PolicyWriter
from orr_automation._platforms.iosxr.sessions import ENFORCE

_VALUES = {
    "router_id": "bgp router-id",
    "cluster_id": "bgp cluster-id",
    "confederation": "bgp confederation identifier",
}
_SWITCHES = {
    "rewrites_reflected": (ENFORCE, True),
    "decision.always_compare_med": ("bgp bestpath med always", True),
    "decision.missing_med_worst": ("bgp bestpath med missing-as-worst", True),
    "decision.oldest_external": ("bgp bestpath compare-routerid", False),
    "decision.aigp": ("bgp bestpath aigp ignore", False),
    "multipath.relax": ("bgp bestpath as-path multipath-relax", True),
}
"""Each with the value that its line stands for."""
_SKIPS = {"as-path": "bgp bestpath as-path ignore", "distance": "bgp bestpath igp-metric ignore"}
_DISCARD = f"Null0 254 description {MARK}origin"


class InstanceWriter:
    def __init__(
        self, config: Tree, editor: Editor, policies: PolicyWriter, target: Target
    ) -> None:
        self.config, self.editor, self.policies = config, editor, policies
        self.speaker, self.tree = target.speaker, editor.bgp.tree
        self.complete = target.complete

    def write(self, difference: Difference) -> None:
        setting, wanted = difference.setting, difference.wanted
        if words := _VALUES.get(setting):
            self.editor.put(self.tree, rf"{words} \S+", *[f"{words} {wanted}"] * bool(wanted))
        elif setting in _SWITCHES:
            line, value = _SWITCHES[setting]
            self._switch(self.tree, line, bool(wanted) == value)
        elif setting == "decision.ignore":
            for step, line in _SKIPS.items():
                self._switch(self.tree, line, step in wanted)
        elif setting.startswith("multipath."):
            self._multipath(difference)
        elif setting == "client_to_client":
            for family in {rib_of(n.family) for n in self.speaker.neighbors if n.role == "client"}:
                line = "bgp client-to-client reflection disable"
                self._switch(self.editor.bgp.table(family), line, not wanted)
        elif setting == "prefer_external":
            self._weights(wanted)
        elif setting == "originates":
            replaced = {own.prefix for own in wanted}
            was = (own for own in difference.was if self.complete or own.prefix in replaced)
            self._originate(set(was), set(wanted))

    def _switch(self, block: Tree, line: str, on: bool) -> None:
        self.editor.put(block, line, *[line] * on)

    def _multipath(self, difference: Difference) -> None:
        """In a VPN family it is a setting of the VRFs, which are the operator's."""
        kind = difference.setting.partition(".")[2]
        for family in (
            each for each in ROUTED if each == difference.key and each not in VPN_FAMILIES
        ):
            count = getattr(self.speaker.multipath.get(family, Multipath()), kind) or 1
            table, line = self.tree.add(HEADINGS[rib_of(family)]), f"maximum-paths {kind} {count}"
            self.editor.put(table, rf"maximum-paths {kind} \d+", *[line] * (count > 1))

    def _weights(self, on: bool) -> None:
        bgp, ledger = self.editor.bgp, self.editor.ledger
        inside = {end.address for end in self.speaker.neighbors}
        peers = (
            [peer.address for peer in self.speaker.peers] if on else bgp.neighbors().keys() - inside
        )
        for address in peers:
            heading, line = HEADINGS[family_of(address)], f"weight {EXTERNAL_WEIGHT}"
            if heading in bgp.carried(self.tree.at(f"neighbor {address}")):
                self.editor.of_family(
                    address, heading, r"weight \d+", line if on else None, "weight 0"
                )
                if on:
                    ledger.entries[bgp.heading, f"neighbor {address}", heading, line] = ADDED

    def _originate(self, was: set[Origination], wanted: set[Origination]) -> None:
        """A `network` needs a route, so one that is unconditional gets a discard route."""
        words = {"network": "network", "aggregate": "aggregate-address"}
        sources = Sources(
            interfaces.ports(self.config), interfaces.statics(self.config), Policies(Tree())
        )
        staying = {own.prefix for own in wanted if not own.conditional}
        for own in (*(was - wanted), *sorted(wanted - was, key=lambda own: own.prefix)):
            if own.rd or own.source not in words:
                continue
            heading, start = HEADINGS[family_of(own.prefix)], f"{words[own.source]} {own.prefix}"
            static = ("router static", heading, f"{own.prefix} {_DISCARD}")
            rewrite, lines = rewrite_for(own), []
            if own in wanted:
                has_policy = rewrite != Rewrite()
                lines = [
                    f"{start} route-policy {self.policies.setting(rewrite)}"
                    if has_policy
                    else start
                ]
            self.editor.put(self.tree.add(heading), rf"{re.escape(start)}( .*)?", *lines)
            if own.prefix not in staying:
                self.config.remove(static)
            elif not sources.has(own.prefix):
                self.config.add(*static)
