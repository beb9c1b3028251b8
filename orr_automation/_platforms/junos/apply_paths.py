"""Prefix lists that pick neighbours by their group, as the filter on lo0 often does.

A neighbour that moves out of such a list's `apply-path` is named in the list until it moves back.
"""

from ipaddress import ip_network

from orr_automation._platforms.common.junoslike.places import Places
from orr_automation._platforms.common.junoslike.sessions import Session
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.junos.config import BGP
from orr_automation._platforms.junos.policy import applied_path
from orr_automation._platforms.junos.reader import JunosReader

_PREFIX_LIST = ("policy-options", "prefix-list")
_LISTED = ("apply-macro", "ORR-LISTED-IN")
"""Under a neighbour: the lists in which orr named it."""


def keep_whole(before: JunosReader, after: JunosReader, places: Places) -> None:
    for name, entries in before.config.at(*_PREFIX_LIST).items():
        if not (path := entries.value("apply-path")):
            continue
        was, now = ({*applied_path(each.config, path)} for each in (before, after))
        for address, old in before.sessions.items():
            new, host = after.sessions.get(address), str(ip_network(address))
            if old.neighbor.has(*_LISTED, name) and (new is None or new.spelling in now):
                places.put((*_PREFIX_LIST, name), host, None)
                _mark(places, new or old, name, None)
            elif new and old.spelling in was and new.spelling not in now and host not in entries:
                places.put((*_PREFIX_LIST, name), host, Tree())
                _mark(places, new, name, "")


def _mark(places: Places, session: Session, name: str, value: str | None) -> None:
    neighbor = (*BGP, "group", session.group_name, "neighbor", session.spelling)
    places.set(neighbor, (*_LISTED, name), value)
