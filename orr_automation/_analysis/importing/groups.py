"""Groups, positions, angles and ADD-PATH, from the reflectors' sessions."""

from collections import defaultdict
from typing import Any, NamedTuple

from orr_automation._analysis.importing.mesh import in_order
from orr_automation._analysis.importing.routers import usual
from orr_automation._analysis.importing.sessions import End, Sessions
from orr_automation._model.speaker import OWN_VIEW, View
from orr_automation._model.values import ROUTED, AddPath, Family


class Profile(NamedTuple):
    """All that the clients of one group have in common."""

    name: str | None
    view: View
    send: AddPath
    order: tuple[str, ...] | None
    """The gateways that the client itself ranks, by name."""
    local_pref: int


def unranked(view: View) -> View:
    return View(view.by, view.roots, view.fallback, view.tolerance, view.angle, view.gateways)


class Groups:
    def __init__(self, sessions: Sessions, families: list[Family]) -> None:
        self.routers = sessions.routers
        self.families = {family for family in families if family in ROUTED}
        self.ends = [
            end for end in sessions.having("client", "internal") if end.config.family in ROUTED
        ]
        self.served: dict[tuple[str, Family], list[End]] = defaultdict(list)
        """By client and family, each reflector's end."""
        for end in (end for end in self.ends if end.config.role == "client"):
            self.served[end.other, end.config.family].append(end)
        self.reflectors = {end.router for ends in self.served.values() for end in ends}
        self.positions = self._positions()
        speakers = sessions.speakers.values()
        circle = next((speaker.circle for speaker in speakers if speaker.circle), None)
        angles = [pair for speaker in speakers for pair in speaker.angles]
        angles += circle.angles if circle else ()
        self.angles = {self.routers.names.get(address): angle for address, angle in angles}
        self.angles |= {
            e.other: e.config.view.angle for e in self.ends if e.config.view.angle is not None
        }
        sent = [end for end in self.ends if end.router in self.reflectors]
        between = [end.config for end in sent if end.other in self.reflectors]
        others = [
            e.config for e in sent if e.other not in self.reflectors and e.config.role != "client"
        ]
        mode = usual((end.send for end in between), "best")
        listed = {prefix for end in between if end.send == mode for prefix in end.send_prefixes}
        self.settings = {
            "angular_distance": "absolute" if circle and not circle.wraps else None,
            "angle_community": usual(filter(None, (s.angle_community for s in speakers)), None),
            "reflector_add_path": None if mode == "best" else mode,
            "reflector_add_path_prefixes": sorted(listed),
            "non_client_add_path": usual(
                (None if e.send == "best" else e.send for e in others), None
            ),
        }

    def router_keys(self, name: str) -> dict[str, Any]:
        placed = self.positions.get(name, {})
        positions = [
            {"roots": self.routers.named(view.roots)}
            | self._families([family for family in placed if placed[family] == view])
            for view in dict.fromkeys(placed.values())
        ]
        return {"angle": self.angles.get(name), "positions": positions}

    def groups(self) -> dict[str, Any]:
        members: dict[Profile, dict[Family, list[str]]] = defaultdict(lambda: defaultdict(list))
        prefixes: dict[Profile, set[str]] = defaultdict(set)
        for (client, family), ends in sorted(self.served.items(), key=lambda item: item[0]):
            profile = self._profile(client, family, ends)
            if profile.view != OWN_VIEW or profile.send != "best":
                members[profile][family].append(client)
                prefixes[profile].update(p for end in ends for p in end.config.send_prefixes)
        groups: dict[str, Any] = {}
        for profile, by_family in members.items():
            for clients in dict.fromkeys(map(tuple, by_family.values())):
                group: dict[str, Any] = {"clients": list(clients)}
                group |= {"select": select} if (select := self._select(profile)) else {}
                if profile.send != "best":
                    group["add_path"] = profile.send
                    group |= {"add_path_prefixes": sorted(p)} if (p := prefixes[profile]) else {}
                group |= self._families([f for f in by_family if tuple(by_family[f]) == clients])
                name = profile.name or "group"
                groups[f"{name}-{len(groups) + 1}" if name in groups else name] = group
        return groups

    def _positions(self) -> dict[str, dict[Family, View]]:
        """A root is the reflector's own where no group can explain it."""
        positions: dict[str, dict[Family, View]] = defaultdict(dict)
        unplaced = {(e.router, e.config.family) for e in self.ends if e.config.view.by == "own"}
        for reflector, _, other, end, _ in self.ends:
            rivals = self.served.get((other, end.family), ())
            disagree = len({unranked(rival.config.view) for rival in rivals}) > 1
            alone = end.role != "client" or (disagree and (reflector, end.family) not in unplaced)
            if end.view.by == "root" and alone and reflector in self.reflectors:
                positions[reflector][end.family] = unranked(end.view)
        return positions

    def _profile(self, client: str, family: Family, ends: list[End]) -> Profile:
        views = ((unranked(end.config.view), end.router) for end in ends)
        own = (v for v, at in views if v not in (OWN_VIEW, self.positions.get(at, {}).get(family)))
        view = usual(own, OWN_VIEW)
        if view.by in ("client", "angle"):
            view = View(view.by, tolerance=view.tolerance)
        elif view.by == "policy":
            view = View("policy", gateways=tuple(self.routers.named(view.gateways)))
        send = usual((end.config.send for end in ends), "best")
        if client in self.reflectors and send == self.settings["reflector_add_path"]:
            send = "best"
        preference = next(
            (end.far.preference for end in ends if end.far and end.far.preference), None
        )
        ranks = sorted(preference.by_next_hop, key=lambda entry: -entry[1]) if preference else []
        return Profile(
            usual((end.config.group for end in ends if end.config.group), None),
            view,
            send,
            tuple(self.routers.named(hop for hop, _ in ranks)) or None,
            preference.local_pref if preference else 100,
        )

    def _select(self, profile: Profile) -> dict[str, Any]:
        view = profile.view
        select: dict[str, Any]
        if profile.order:
            select = {"by": "policy", "gateways": list(profile.order), "enforce": "client"}
            return select | (
                {"local_pref": profile.local_pref} if profile.local_pref != 100 else {}
            )
        select = {
            "by": view.by,
            "roots": self.routers.named(view.roots),
            "gateways": list(view.gateways),
            "tolerance": view.tolerance,
        }
        select = {key: value for key, value in select.items() if value and view.by != "own"}
        return select | ({} if view.fallback else {"fallback": False})

    def _families(self, families: list[Family]) -> dict[str, Any]:
        return {} if set(families) == self.families else {"families": in_order(families)}
