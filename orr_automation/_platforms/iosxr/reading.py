"""Read a running config of IOS XR."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from ipaddress import ip_address, ip_network

from orr_automation._model.speaker import OWN_VIEW, Neighbor, Preference, Speaker, View
from orr_automation._model.values import FAMILIES, AddPath
from orr_automation._platforms.common.profiles import MARK, group_in
from orr_automation._platforms.ioslike.blocks import Block, starting, value, walk
from orr_automation._platforms.ioslike.reading import Reader
from orr_automation._platforms.ioslike.sessions import Settings, is_address, is_on, last_word
from orr_automation._platforms.iosxr.dialect import DECISION, IosXr

_MODES: dict[str, AddPath] = {"all": "all", "group-best": "group-best", "backup 1": 2}
_SELECTION = re.compile(
    r"(?:if destination in (\S+) then\n)?set path-selection (all|group-best|backup 1)( .+)"
    r"(?(1)\nendif)(?:\npass)?"
)
_RANK = re.compile(r"(?:else)?if next-hop in \((\S+)\) then\nset local-preference (\d+)\n")
_PREFERENCE = re.compile(
    rf"if local-preference eq (?P<of>\d+) then\n(?:(?P<ranks>(?:{_RANK.pattern})+)else\n)?"
    r"set local-preference (?P<otherwise>\d+)\n(?(ranks)endif\n)endif\npass"
)
_NEUTRAL = ("pass", f"if not source in {MARK}INSIDE then\nset next-hop self\nendif\npass")
_UNMODELLED = (
    "weight",
    "cluster-id",
    "local-as",
    "next-hop-unchanged",
    "default-originate",
    "aigp",
)


def root_ids(config: Block) -> dict[str, str]:
    """The router ID of each IPv6 root, which orr notes in a prefix set."""
    body = "".join(config.get(f"prefix-set {MARK}ROOTS", ()))
    listed = re.findall(r"# router ID (\S+)\n(\S+)/128", body)
    return {address: router_id for router_id, address in listed}


class IosXrReader(Reader):
    dialect = IosXr()
    release = r"^!! IOS XR Configuration\D*(\d+\.\d+\.\d+)"

    def confederation_peers(self) -> Iterable[str]:
        return self.bgp.get("bgp confederation peers", ())

    def unmodelled(self, speaker: Speaker) -> Iterator[str]:
        families = (self.bgp.get(f"address-family {family} unicast", {}) for family in FAMILIES)
        yield from (
            line for block in (self.bgp, *families) for line in block if DECISION.match(line)
        )
        yield from (line for line in self.config if re.match(r"router bgp \S+ instance", line))
        for rest in starting(self.bgp, "neighbor"):
            if not is_address(rest):
                yield f"neighbor {rest}"
        for statement in walk(self.bgp):
            if statement[-1].startswith("apply-group "):
                yield " / ".join(statement)
        yield from (line for line in self.config if line.startswith("apply-group "))

    def complete(self, neighbor: Neighbor, settings: Settings) -> Neighbor:
        family = self.bgp.get(f"address-family {neighbor.family} unicast", {})
        if neighbor.role == "confederation":
            family = {}
        for line in settings.values():
            if line.startswith(_UNMODELLED) and not line.endswith("disable"):
                self.notes.append(f"neighbor {neighbor.address}: {line}")
        offers = {line: line for line in family} | settings
        sends = is_on(offers, "additional-paths send")
        send, prefixes = self._selection(family) if sends else ("best", ())
        self._policy(neighbor, settings, "out")
        return replace(
            neighbor,
            view=self._view(neighbor, last_word(settings, "optimal-route-reflection"), family),
            send=send,
            send_prefixes=prefixes,
            receive=is_on(offers, "additional-paths receive"),
            preference=self._policy(neighbor, settings, "in"),
            group=self._group(settings) if neighbor.role == "client" else None,
        )

    def _group(self, settings: Settings) -> str | None:
        profile = last_word(settings, "use af-group") or ""
        if profile.startswith(MARK):
            return group_in(profile)
        return last_word(settings, "optimal-route-reflection")

    def _view(self, neighbor: Neighbor, group: str | None, family: Block) -> View:
        if group is None:
            return OWN_VIEW
        words = value(family, f"optimal-route-reflection {group}")
        if f"optimal-route-reflection apply {group}" in family:
            places = (f"optimal-route-reflection {each} {group}" for each in FAMILIES)
            words = next(filter(None, (value(self.bgp, place) for place in places)), None)
        if not words:
            self.notes.append(f"ORR group {group} has no roots for {neighbor.family}")
            return OWN_VIEW
        roots = [str(ip_address(word)) for word in words.split() if is_address(word)]
        if len(roots) < len(words.split()):
            self.notes.append(f"ORR group {group}: {words}")
        own = re.fullmatch(rf"{MARK}(\d+\.\d+\.\d+\.\d+)-V[46]", group)
        if own and roots == [neighbor.address]:
            return View("client", (own[1],))
        router_ids = root_ids(self.config)
        fallback = "optimal-route-reflection fallback-default-bestpath" in family
        return View("root", tuple(router_ids.get(root, root) for root in roots), fallback)

    def _selection(self, family: Block) -> tuple[AddPath, tuple[str, ...]]:
        name = value(family, "additional-paths selection route-policy")
        if name is None:
            return "best", ()
        found = _SELECTION.fullmatch(self._code(f"route-policy {name}"))
        if found and "advertise" not in found[3].split():
            return "best", ()
        if found and not found[1]:
            return _MODES[found[2]], ()
        entries = self._code(f"prefix-set {found[1]}").replace(",", " ").split() if found else []
        if found and entries and all(is_address(e.partition("/")[0]) for e in entries):
            return _MODES[found[2]], tuple(sorted(str(ip_network(entry)) for entry in entries))
        self.notes.append(f"additional-paths selection route-policy {name}")
        return "best", ()

    def _policy(self, neighbor: Neighbor, settings: Settings, direction: str) -> Preference | None:
        line = settings.get(f"route-policy {direction}")
        if line is None:
            return None
        code = self._code(line.removesuffix(f" {direction}"))
        if direction == "in" and (found := _PREFERENCE.fullmatch(code)):
            ranks = tuple((hop, int(pref)) for hop, pref in _RANK.findall(found["ranks"] or ""))
            return Preference(int(found["of"]), ranks, int(found["otherwise"]))
        if code not in _NEUTRAL:
            self.notes.append(f"neighbor {neighbor.address}: {line}")
        return None

    def _body(self, header: str) -> str:
        return "".join(self.config.get(header, ()))

    def _code(self, header: str) -> str:
        return "\n".join(row for row in self._body(header).splitlines() if row[0] != "#")
