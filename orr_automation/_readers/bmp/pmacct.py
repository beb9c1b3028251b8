"""The dumps and message logs of pmacct's BMP daemon, and of its BGP daemon."""

from typing import Any

from orr_automation._readers.bmp.feed import (
    OF_A_VRF,
    OF_OTHER_FAMILIES,
    Feed,
    Monitored,
    Rib,
    address,
    nlri,
    number,
    reported,
    words,
)

_UNICAST, _LABELLED, _VPN = 1, 4, 128
_LOC_RIB_PEER = 3


def apply(message: dict[str, Any], feed: Feed) -> None:
    event = message["event_type"]
    name = address(message.get("peer_ip_src") or message["bmp_router"]) or ""
    if event in ("dump_init", "log_init"):
        # A dump replaces the one before it, which alone may have told who the peers are.
        last = feed.routers[name]
        feed.routers[name] = Monitored(
            asns=last.asns, router_ids=last.router_ids, aliases=last.aliases
        )
    router = feed.routers[name]
    if event in ("dump_init", "dump_close"):
        router.dumped, router.dumping = True, event == "dump_init"
    elif event == "log_close":
        router.ended = True
    elif message.get("ip_prefix"):
        router.dumped |= event == "dump"
        _route(message, router, feed)
    elif host := message.get("bmp_init_info_sysname"):
        router.aliases[str(host)] = None
    elif message.get("bmp_msg_type") in ("peer_up", "peer_down") and not _in_vrf(message):
        _session(message, router)


def _in_vrf(message: dict[str, Any]) -> bool:
    """The key `rd` is also used for the distinguisher of the peer's instance."""
    own = message.get("safi") == _VPN and message.get("rd_origin") != "bmp"
    return (message.get("pd") or (None if own else message.get("rd"))) not in (None, "0:0:0")


def _session(message: dict[str, Any], router: Monitored) -> None:
    local = message.get("is_loc") or message.get("peer_type") == _LOC_RIB_PEER
    peer = None if local else address(message["peer_ip"])
    if message["bmp_msg_type"] == "peer_up":
        router.up.add(peer)
        _describe(peer, message, router)
        if own := address(message.get("bgp_id" if local else "local_ip")):
            router.aliases[own] = None
    elif message["event_type"] == "log":
        router.peer_down(peer)
    else:  # a dump's events are the past of the tables in it
        router.up.discard(peer)


def _describe(peer: str | None, message: dict[str, Any], router: Monitored) -> None:
    if asn := number(message.get("peer_asn")):
        router.asns[peer] = asn
    if router_id := address(message.get("bgp_id")):
        router.router_ids[peer] = router_id


def _route(message: dict[str, Any], router: Monitored, feed: Feed) -> None:
    get = message.get
    if get("log_type") == "delete":  # the collector's own tidying after a session has ended
        return
    if _in_vrf(message) or get("safi") not in (_UNICAST, _LABELLED, _VPN):
        feed.skipped[OF_A_VRF if _in_vrf(message) else OF_OTHER_FAMILIES] += 1
        return
    if "peer_ip_src" in message:
        rib = Rib("out", None, after_policy=True)
    elif get("is_loc"):
        rib = Rib("loc", None, after_policy=True)
    else:
        rib = Rib(
            "out" if get("is_out") else "in", address(message["peer_ip"]), bool(get("is_post"))
        )
        _describe(rib.peer, message, router)
    rd = message["rd"].partition(":")[2] if get("safi") == _VPN else None  # after its type
    path = None
    if get("log_type") != "withdraw":
        path = reported(
            words(message["as_path"]),
            (get("med"), get("local_pref"), get("aigp")),
            "?" if message["origin"] == "u" else str(message["origin"]),
            f"{words(get('comms'))} {words(get('lcomms'))}",
            words(get("ecomms")),
            get("bgp_nexthop"),
        )
    router.put(rib, nlri(message["ip_prefix"], rd), get("as_path_id") or 0, path)
