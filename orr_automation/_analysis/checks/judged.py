"""Whose exits count, in one table."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.withheld import waiver_of
from orr_automation._model.intent import Intent
from orr_automation._model.values import VPN_FAMILIES, rib_of
from orr_automation._reference.network import Network


@lru_cache(maxsize=4)
def users(network: Network) -> frozenset[str]:
    """The routers that are meant to have the table's routes, and to forward by them.

    A PE with VRFs forwards by those, and a reflector only passes VPN routes on. A router
    whose only sessions are in other families needs none.
    """
    design, is_vpn = network.design, network.family in VPN_FAMILIES
    return frozenset(
        name
        for name, speaker in design.speakers.items()
        if speaker.installs
        and not (is_vpn and (speaker.vrfs or name in network.relays))
        and (
            any(rib_of(end.family) == network.family for end in speaker.neighbors)
            or not (is_vpn or (speaker.neighbors and _names_families(design.intent, name)))
        )
    )


def _names_families(intent: Intent, router: str) -> bool:
    return bool(intent.sessions) or (intent.families, intent.routers[router].families) != (
        None,
        None,
    )


@lru_cache(maxsize=4)
def unknown(network: Network) -> frozenset[str]:
    """Routers without a session, whose `unmodelled` entry may well be what connects them."""
    intent = network.intent
    return frozenset(
        entry.router
        for entry in intent.unmodelled
        if entry.router in network.speakers
        and entry.router
        and not (network.sessions_into[entry.router] or waiver_of(intent, entry))
    )


def cut_off(network: Network, routers: tuple[str, ...], gateway: str) -> NDArray[np.bool_]:
    """Which routers neither the IGP nor a chain of sessions joins to a gateway."""
    joined = _islands(network)[gateway]
    return np.array([not (name in joined or network.reaches(name, gateway)) for name in routers])


@lru_cache(maxsize=4)
def _islands(network: Network) -> dict[str, set[str]]:
    islands: dict[str, set[str]] = {}
    for start in (name for name in network.speakers if name not in islands):
        found, pending = {start}, [start]
        for name in pending:
            islands[name] = found
            new = {session.sender for session in network.sessions_into[name]} - found
            found |= new
            pending += new
    return islands
