"""GoBMP's messages, as it writes them to a file or the console, or bare as they are in Kafka."""

import json
from base64 import b64decode
from typing import Any

from orr_automation._readers.bmp.feed import (
    OF_A_VRF,
    OF_OTHER_FAMILIES,
    Feed,
    Monitored,
    Reported,
    Rib,
    address,
    nlri,
    number,
    reported,
    words,
)
from orr_automation._readers.routes.dump import MAIN_TABLES

_PREFIX_TYPES = (None, 7, 74, 76, 11, 114, 116)
"""Unicast and VPN; none for a bare message."""
_IP_PREFIX_ROUTE = 5
_LOC_RIB_PEER = 3
_SEGMENTS = {1: "{%s}", 2: "%s", 3: "(%s)", 4: "(%s)"}


def apply(envelope: dict[str, Any], feed: Feed) -> None:
    message = envelope.get("msg_data") or envelope.get("value") or envelope
    if isinstance(message, str):  # as older releases wrap it
        message = json.loads(b64decode(message))
    kind = None if message is envelope else envelope.get("msg_type", envelope.get("type"))
    if not message.get("router_ip") and (kind or "action" in message):
        return  # it came before any session, as the notice that one is down can
    router = feed.routers[address(message["router_ip"]) or ""]
    if "action" not in message or message.get("is_eor"):
        return
    if "remote_ip" in message and "base_attrs" not in message:
        _session(message, router)
    elif _in_vrf(message, router):
        feed.skipped[OF_A_VRF] += 1
    elif message.get("route_type") == _IP_PREFIX_ROUTE and "ip_address" in message:
        _route(message, f"{message['ip_address']}/{message.get('ip_len', 0)}", router, feed)
    elif kind in _PREFIX_TYPES and "prefix" in message and "protocol_id" not in message:
        _route(message, f"{message['prefix']}/{message.get('prefix_len', 0)}", router, feed)
    else:
        feed.skipped[OF_OTHER_FAMILIES] += 1


def _is_local(message: dict[str, Any]) -> bool:
    return bool(message.get("is_loc_rib")) or message.get("peer_type") == _LOC_RIB_PEER


def _in_vrf(message: dict[str, Any], router: Monitored) -> bool:
    if _is_local(message):
        return message.get("table_name", "").lower() not in MAIN_TABLES
    if "peer_type" in message:
        return bool(message["peer_type"])
    return address(message.get("peer_ip")) in router.in_vrfs


def _session(message: dict[str, Any], router: Monitored) -> None:
    peer = None if _is_local(message) else address(message["remote_ip"])
    if message.get("peer_rd", "0:0") != "0:0":
        router.in_vrfs.add(peer)
    elif message["action"] in ("add", "up"):
        router.up.add(peer)
        router.router_ids[peer] = address(message.get("remote_bgp_id"))
        own = (address(message.get(key)) for key in ("local_bgp_id", "local_ip"))
        router.aliases |= dict.fromkeys(filter(None, own))
    else:
        router.peer_down(peer)


def _route(message: dict[str, Any], prefix: str, router: Monitored, feed: Feed) -> None:
    get = message.get
    if _is_local(message):
        rib = Rib("loc", None, after_policy=True)
    else:
        sent = get("is_adj_rib_out_post_policy")
        after = bool(sent or get("is_adj_rib_in_post_policy"))
        rib = Rib("out" if sent or get("is_adj_rib_out") else "in", address(get("peer_ip")), after)
    if asn := number(get("peer_asn")):
        router.asns[rib.peer] = asn
    internal = rib.side == "in" and asn in feed.own_asns
    path = None if message["action"] == "del" else _path(message, internal)
    router.put(rib, nlri(prefix, get("vpn_rd"), "route_type" in message), get("path_id", 0), path)


def _path(message: dict[str, Any], internal: bool) -> Reported:
    """GoBMP leaves out a number that is 0, and a path from inside the AS has a LOCAL_PREF."""
    get = message["base_attrs"].get
    segments = (_SEGMENTS[s["type"]] % words(s["asns"]) for s in get("as_path_segments", ()))
    aigps = (tlv.get("value", 0) for tlv in get("aigp", {}).get("tlvs", ()) if tlv["type"] == 1)
    return reported(
        words(segments) or words(get("as_path")),
        (get("med"), get("local_pref", 0 if internal else None), next(aigps, None)),
        message["base_attrs"]["origin"],
        f"{words(get('community_list'))} {words(get('large_community_list'))}",
        words(get("ext_community_list")),
        message.get("nexthop") or get("nexthop"),
        get("originator_id"),
    )
