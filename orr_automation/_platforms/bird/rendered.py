"""Reading back what orr rendered: rankings, policies and filters."""

import re
from dataclasses import replace
from functools import cache
from typing import Any
from urllib.parse import unquote

from orr_automation._model.speaker import Circle, Neighbor, Preference, Speaker, View
from orr_automation._platforms.bird.protocols import Bgp, constants
from orr_automation._platforms.bird.syntax import Statement

_ADDRESS = r"(?<!\S)([0-9a-f]*[.:][0-9a-f.:]*)"
_KINDS = ("root", "client", "angle", "policy")


class Rendered:
    """The functions, pipes and constants that are orr's."""

    def __init__(self, config: tuple[Statement, ...]) -> None:
        self.values = constants(config)
        self.code = {
            name: str(statement)
            for statement in config
            for name in statement.words[1:3]
            if statement.block is not None and name.startswith("orr_")
        }
        self._table_view = cache(self._view_of)

    def speaker(self, plain: Speaker) -> Speaker:
        """Add what only orr's own statements say."""
        versions = [version for version in "46" if f"orr_view{version}" in self.code]
        rankings = [self._table_view(f"orr_view{version}").ranking or () for version in versions]
        receiving = self.code.get("orr_receive4") or self.code.get("orr_receive6", "")
        liked = tuple(re.findall(rf"{_ADDRESS} : preference =", receiving))
        tagging = self.code.get("orr_tag4", "") + self.code.get("orr_tag6", "")
        tags = re.findall(rf"{_ADDRESS} : bgp_community \. add \( \( \d+ , (\d+) ", tagging)
        community = self.values.get("orr_angle_community", "")
        return replace(
            plain,
            loopback6=self.values.get("orr_loopback6", plain.loopback6),
            prefer_external="orr_preference_learned" in self.values,
            view=View(
                "policy" if liked else "own",
                gateways=liked,
                ranking=sum(rankings, ()) if rankings else None,
            ),
            rival_reflectors="deterministic med off" in self.code.get("orr_session", ""),
            circle=self._circle(),
            import_filter=self.values.get("orr_import_filter", "").strip('"') or None,
            angle_community=int(community) if community.isdigit() else None,
            angles=tuple(sorted((next_hop, int(angle)) for next_hop, angle in tags)),
        )

    def neighbor(self, plain: Neighbor, protocol: Bgp) -> Neighbor:
        channel = protocol.channels[plain.family]
        importing, exporting = (str(channel.statement(way)) for way in ("import", "export"))
        facts = dict(re.findall(r'(\w+)=([^\s"]+)', protocol.value("description") or ""))
        table = channel.value("table") or ""
        function = re.sub("^(?:orr_table|master)", "orr_view", table)
        pipe = self.code.get(table.replace("orr_table", "orr_pipe"), "")
        denied = re.search(r"if from ~ \[ (.*?) \] then reject", pipe + exporting)
        return replace(
            plain,
            view=replace(self._table_view(function), **_described(facts)),
            preference=_preference(importing),
            deny=tuple(denied[1].split(" , ")) if denied else (),
            filter_first=facts.get("filter") == "first",
            rendered=True,
            keeps_angles="orr_tag" in exporting,
            name=unquote(facts.get("name", "")),
            group=unquote(facts.get("group", "")) or None,
        )

    def loopbacks6(self) -> dict[str, str]:
        receiving = self.code.get("orr_receive6", "")
        return dict(re.findall(rf"{_ADDRESS} : orr_gateway = {_ADDRESS}", receiving))

    def _circle(self) -> Circle | None:
        if "orr_angles" not in self.values:
            return None
        angles = re.findall(r"([0-9.]+)=([0-9]+)", self.values["orr_angles"])
        wraps = self.values.get("orr_angular_distance") != '"absolute"'
        return Circle(tuple((router, int(angle)) for router, angle in angles), wraps)

    def _view_of(self, function: str) -> View:
        code = self.code.get(function, "")
        ranking = re.findall(rf"{_ADDRESS} : bgp_originator_id =", code)
        return View(
            gateways=tuple(re.findall(rf"{_ADDRESS} : orr_fold", code)),
            ranking=tuple(ranking) or None,
        )


def _described(facts: dict[str, str]) -> dict[str, Any]:
    numbers: dict[str, int] = {
        key: int(facts[key]) for key in ("tolerance", "angle") if key in facts
    }
    roots = tuple(filter(None, facts.get("roots", "").split(",")))
    return {"by": facts["by"] if facts.get("by") in _KINDS else "own", "roots": roots, **numbers}


def _preference(importing: str) -> Preference | None:
    found = re.search(r"if bgp_local_pref = (\d+) then.* else : bgp_local_pref = (\d+)", importing)
    if not found:
        return None
    values = re.findall(rf"{_ADDRESS} : bgp_local_pref = (\d+)", importing)
    return Preference(int(found[1]), tuple((hop, int(n)) for hop, n in values), int(found[2]))
