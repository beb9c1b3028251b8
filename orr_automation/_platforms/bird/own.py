"""Changing the sessions that orr rendered, whose file it writes anew."""

from collections.abc import Sequence
from dataclasses import replace
from posixpath import dirname, join

from orr_automation._model.speaker import Neighbor, Speaker, neighbor_order
from orr_automation._platforms.bird import config
from orr_automation._platforms.bird.files import OWN, Files
from orr_automation._platforms.bird.syntax import statements
from orr_automation._platforms.interface import Difference, Target


def write(files: Files, running: Speaker, target: Target, asked: Sequence[Difference]) -> None:
    text = config.render(_revised(running, target.speaker, asked), target.loopbacks6)
    if files.own is None:
        files.texts[files.main] += f'\ninclude "{OWN}";\n'
        files.own = join(dirname(files.main), OWN)
    if statements(text) != statements(files.texts.get(files.own, "")):
        files.texts[files.own] = text


def _revised(running: Speaker, wanted: Speaker, asked: Sequence[Difference]) -> Speaker:
    def key(end: Neighbor) -> tuple[str, str]:
        return end.address, end.family

    ends = {key(end): end for end in running.neighbors if end.rendered}
    for each in asked:
        if each.neighbor is None:
            continue
        at = key(each.neighbor)
        if each.setting != "session" and at in ends:
            ends[at] = replace(ends[at], **{each.setting: each.wanted})
        elif each.setting == "session" and each.wanted:
            ends[at] = each.wanted
        elif each.setting == "session":
            ends.pop(at, None)
    # Names carry no meaning and a new one restarts a session, so they wait for a real change.
    for end in wanted.neighbors if asked else ():
        if key(end) in ends:
            same = {name: getattr(end, name) for name in ("name", "group", "view", "receive")}
            ends[key(end)] = replace(ends[key(end)], **same)
    return replace(wanted, neighbors=tuple(sorted(ends.values(), key=neighbor_order)))
