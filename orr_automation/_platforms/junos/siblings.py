"""ORR holds for a whole Junos group, so a neighbour with another view needs another group.

That is a copy of its own, `ORR-<what for>-FROM-<its own>`. The neighbour moves back as soon as its
own group has the view that it needs.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping

from orr_automation._model.speaker import Neighbor
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.junoslike.places import Places
from orr_automation._platforms.common.junoslike.sessions import Session
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.junos.config import BGP, effective
from orr_automation._platforms.junos.reader import ORR, SIBLING, JunosReader, roots
from orr_automation._platforms.junos.statements import OF_GROUP
from orr_automation._platforms.templates import identifier

Roots = tuple[str, ...]
GROUP = (*BGP, "group")
_INHERITED = ("apply-macro", "ORR-INHERITED")
"""Under a neighbour: the keywords that a configuration group gave it in its own group."""


def home_of(group: str) -> str:
    return found[2] if (found := SIBLING.fullmatch(group)) else group


class Siblings:
    def __init__(self, reader: JunosReader, places: Places) -> None:
        self._reader = reader
        self._places = places
        self._groups = reader.config.at(*GROUP)
        self._views = {name: roots(group) for name, group in self._groups.items()}
        self._moved: list[tuple[Session, str]] = []

    def give(self, wanted: Mapping[str, Neighbor]) -> set[str]:
        """Give these neighbours the views of these ends. Returns the groups that some have left."""
        members: dict[str, dict[Session, Roots]] = defaultdict(dict)
        for session in self._reader.roles:
            end, name = wanted.get(session.address), session.group_name
            members[name][session] = end.view.roots if end else self._views[name]
        for name in sorted(members, key=lambda name: name != home_of(name)):
            home, views = home_of(name), members[name]
            at_home = self._views.get(home) if home != name else None
            staying = Counter(view for view in views.values() if view != at_home)
            if staying and self._views[name] not in staying and not self._is_split(name, members):
                self._set_view(name, staying.most_common(1)[0][0])
            for session, view in views.items():
                if session.address in wanted and (view == at_home or view != self._views[name]):
                    self._move(session, self._group_for(session, wanted[session.address]))
        after = effective(self._places.config) if self._moved else Tree()
        for session, name in self._moved:
            if name != home_of(name):
                self._keep_inherited(session, name, after.at(*GROUP, name))
        return {session.group_name for session, _ in self._moved}

    def _is_split(self, name: str, members: Mapping[str, Mapping[Session, Roots]]) -> bool:
        """Whether neighbours of a sibling are about to come back for the view that it has."""
        others = (views for other, views in members.items() if home_of(other) == name != other)
        return any(self._views[name] in views.values() for views in others)

    def _set_view(self, name: str, view: Roots) -> None:
        self._views[name] = view
        value = Tree.of(zip(("igp-primary", "igp-backup"), view, strict=False))
        old = self._groups.at(name).get(ORR)
        value.update({word: node for word, node in (old or {}).items() if word == "export"})
        self._places.change((*GROUP, name), ORR, old, value if view else None)

    def _group_for(self, session: Session, end: Neighbor) -> str:
        home, view = home_of(session.group_name), end.view.roots
        related = (name for name in (home, *self._views) if home_of(name) == home)
        if found := next((name for name in related if self._views.get(name) == view), None):
            return found
        label = f"AT-{view[0]}" if end.view.by == "client" else identifier(end.group or "", 24)
        label = label.replace("FROM", "from")
        if not view or label in ("", home):
            label = view[0] if view else "OWN"
        while (name := f"ORR-{label}-FROM-{home}") in self._views:
            label += "+"
        source = self._groups[home if home in self._groups else session.group_name]
        copy = Tree({w: node for w, node in source.items() if w not in (*OF_GROUP, ORR)})
        self._places.config.put((*self._holder(session), *GROUP, name), copy)
        self._set_view(name, view)
        return name

    def _holder(self, session: Session) -> Words:
        ours = ("groups", "ORR")
        return ours if self._places.config.has(*ours, *GROUP, session.group_name) else ()

    def _move(self, session: Session, group: str) -> None:
        path = (*GROUP, session.group_name, "neighbor", session.spelling)
        if not (found := self._places.of(path)):
            raise NotWritableError(f"neighbor {session.address} is inherited, and cannot move")
        if session.settings.get("authentication-key") == Tree():
            raise NotWritableError(f"the password of {session.address} is hidden from this account")
        own = Tree()
        for each in found:
            own.merge(self._places.config.at(*each))
        for word in [*own.at(*_INHERITED)]:
            own.pop(word, None)
            own.remove((*_INHERITED, word))
        self._places.delete(path, len(GROUP) + 1)
        self._places.put((*GROUP, group, "neighbor"), session.spelling, own)
        self._moved.append((session, group))

    def _keep_inherited(self, session: Session, name: str, group: Tree) -> None:
        """Configuration groups go by the name of the group."""
        place = self._places.of((*GROUP, name, "neighbor", session.spelling))[0]
        own = self._places.config.at(*place)
        now = group.at("neighbor", session.spelling)
        for word, node in session.neighbor.items():
            if now.get(word) != node and word != "apply-macro":
                if word not in own:
                    own.add(*_INHERITED, word)
                own[word] = node.clone()
        extra = now.keys() - session.neighbor.keys()
        if name not in self._groups:
            copy = self._places.config.at(*self._places.of((*GROUP, name))[0])
            extra |= {w for w, node in group.items() if w != "neighbor" and copy.get(w) != node}
        if extra:
            raise NotWritableError(
                f"in the group {name}, a configuration group would give neighbor "
                f"{session.address} another {', '.join(sorted(extra))}"
            )
