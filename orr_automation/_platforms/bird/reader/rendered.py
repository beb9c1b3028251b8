"""Reading back what orr wrote: rankings, policies and filters."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any
from urllib.parse import unquote

from orr_automation._model.policy import policies_used
from orr_automation._model.settings import Decision
from orr_automation._model.speaker import Circle, Neighbor, Preference, Speaker, View
from orr_automation._model.values import ROUTED
from orr_automation._platforms.bird import config as rendering
from orr_automation._platforms.bird import options, policies
from orr_automation._platforms.bird.families import CHANNELS
from orr_automation._platforms.bird.protocols import Config, Protocol, is_transport
from orr_automation._platforms.bird.syntax import Statement, flattened, parse
from orr_automation._platforms.bird.tables import symbol

_ADDRESS = r"(?<!\S)([0-9a-f]*[.:][0-9a-f.:]*)"
_KINDS = ("root", "client", "angle", "policy")
_OWNED = re.compile(r"(?:define|function|(?:attribute|protocol|template) \w+|\w+ table) '?orr[-_]")


class Rendered:
    """The functions, pipes and constants that are orr's."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.values = {name: " ".join(words) for name, words in config.defines.items()}
        self.code = {
            name: str(statement)
            for statement in config.statements
            for name in statement.words[1:3]
            if statement.block is not None and name.startswith("orr_")
        }
        self._table_view = cache(self._view_of)
        masters = (self._table_view(f"orr_view{CHANNELS[f].suffix}") for f in sorted(ROUTED))
        hops = dict.fromkeys(hop for view in masters for hop in view.ranking or ())
        self.ranking = tuple(hops) or None

    def speaker(self, plain: Speaker) -> Speaker:
        """Add what only orr's own statements say."""
        receiving = self.code.get("orr_receive4") or self.code.get("orr_receive6", "")
        liked = tuple(re.findall(rf"{_ADDRESS} : preference =", receiving))
        tagging = "".join(code for name, code in self.code.items() if name.startswith("orr_tag"))
        tags = re.findall(rf"{_ADDRESS} : bgp_community \. add \( \( \d+ , (\d+) ", tagging)
        community = self.values.get("orr_angle_community", "")
        return replace(
            plain,
            loopback=self.values.get("orr_loopback4", plain.loopback),
            loopback6=self.values.get("orr_loopback6", plain.loopback6),
            prefer_external=plain.prefer_external or "orr_preference_learned" in self.values,
            view=View("policy" if liked else "own", gateways=liked, ranking=self.ranking),
            rival_reflectors="deterministic med off" in self.code.get("orr_session", ""),
            circle=self._circle(),
            import_filter=self.values.get("orr_import_filter", "").strip('"') or None,
            angle_community=int(community) if community.isdigit() else None,
            angles=tuple(sorted({(next_hop, int(angle)) for next_hop, angle in tags})),
        )

    def neighbor(self, plain: Neighbor, protocol: Protocol) -> Neighbor:
        if plain.family not in ROUTED or not (
            protocol.rendered or (self.ranking and protocol.interior)
        ):
            return replace(plain, rendered=protocol.rendered)
        channel, suffix = protocol.channels[plain.family], CHANNELS[plain.family].suffix
        about = self.values.get(symbol("about", plain.family, plain.address))
        described = protocol.value("description") if protocol.rendered else None
        facts = dict(re.findall(r'(\w+)=([^\s"]+)', about or described or ""))
        table = channel.value("table") or ""
        apart = table.startswith("orr_table")
        function = table.replace("orr_table", "orr_view") if apart else f"orr_view{suffix}"
        view = replace(self._table_view(function), **_described(facts))
        group = unquote(facts.get("group", "")) or None
        if not protocol.rendered:
            return replace(plain, view=view, group=group or plain.group)
        importing, exporting = (str(channel.filter(way)) for way in ("import", "export"))
        pipe = self.code.get(table.replace("orr_table", "orr_pipe"), "")
        denied = re.search(r"if from ~ \[ (.*?) \] then reject", pipe + exporting)
        sets_own = '"orr_*" then bgp_next_hop' in self.code.get(f"orr_send{suffix}", "") + exporting
        return replace(
            plain,
            view=view,
            preference=_preference(importing),
            deny=tuple(denied[1].split(" , ")) if denied else (),
            filter_first=facts.get("filter") == "first",
            keeps_angles="orr_tag" in exporting,
            next_hop="self" if sets_own and plain.next_hop == "unchanged" else plain.next_hop,
            rendered=True,
            name=unquote(facts.get("name", "")),
            group=group,
        )

    def option(self, protocol: Protocol, option: str) -> str | None:
        """As the intent means it: orr turns two switches off for reasons of its own."""
        by_choice = option == "deterministic med" and "orr_med_by_arrival" not in self.values
        if protocol.rendered and (by_choice or (option == "igp metric" and self.ranking)):
            return "on"
        return options.plain(option, protocol.value(option))

    def own_speaker(self, whole: Speaker) -> Speaker:
        """The part of a speaker that is in orr's own file."""
        neighbors = tuple(end for end in whole.neighbors if end.rendered)
        used = (n for e in neighbors for n in (*(e.import_policy or ()), *(e.export_policy or ())))
        decision = Decision()
        if template := self.config.named.get("orr_session"):
            switches = options.of_decision(decision)
            decision = options.decision_of({each: self.option(template, each) for each in switches})
        return replace(
            whole,
            neighbors=neighbors,
            decision=decision,
            policies=policies_used(used, policies.written(self.config)),
            originates=tuple(each for each in whole.originates if each.source == "network"),
            prefer_external="orr_preference_learned" in self.values,
        )

    def by_arrival(self) -> set[str]:
        sessions = (each for each in self.config.sessions if each.rendered)
        return {each.neighbor or "" for each in sessions if not each.switch("deterministic med")}

    def addresses(self) -> rendering.Addresses:
        receiving = self.code.get("orr_receive6", "")
        naming = "".join(code for name, code in self.code.items() if name.startswith("orr_name"))
        names: dict[str, str] = {}
        loopbacks = set()
        for listed, hop in re.findall(rf"[{{;] ([0-9a-f.:, ]+) : orr_gateway = {_ADDRESS}", naming):
            if others := listed.split(" , ")[1:]:
                names |= dict.fromkeys((hop, *others), names.get(hop, hop))
                loopbacks.add(hop)
        loopbacks6 = dict(re.findall(rf"{_ADDRESS} : orr_gateway = {_ADDRESS}", receiving))
        return rendering.Addresses(loopbacks6, names, loopbacks, identifies=bool(naming))

    def edits(self, speaker: Speaker) -> Iterator[str]:
        """orr's own statements are understood if rendering the speaker gives them back."""
        files = self.config.files
        home = self.config.named.get("orr_session")
        paths = {files.own, home and home.blocks[-1].tokens[0].path}
        ours = tuple(
            each
            for each in self.config.statements
            if each.tokens[0].path in paths and _OWNED.match(each.head)
            if each.words[1] != "orr_stamp"
        )
        own = self.own_speaker(speaker)
        text = rendering.render(own, self.addresses(), self.by_arrival()) if home else ""
        for statement in sorted(meaning(parse(text)) ^ meaning(ours)):
            # Only the name of the block, which is free of secrets.
            block = re.split(r": | [{(=;]", statement)[0]
            yield f"{block} is not as orr renders it"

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


def meaning(config: tuple[Statement, ...]) -> frozenset[str]:
    """Without what the operator may add to orr's sessions."""
    return flattened(
        tuple(
            replace(each, block=tuple(s for s in each.block if not is_transport(s)))
            if each.block and each.words[1:2] == ("bgp",)
            else each
            for each in config
        )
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
