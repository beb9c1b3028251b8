"""The eBGP neighbours of one gateway: just enough BGP to announce routes exactly as given.

No routing daemon can be told to send any AS path, AS_SETs and empty ones included. This runs as
a script on the standard library alone, and follows its JSON file whenever that is replaced.
"""

import json
import re
import socket
import sys
import threading
import time
from contextlib import suppress
from functools import lru_cache
from ipaddress import ip_address, ip_network
from pathlib import Path
from struct import pack
from typing import Any

OPEN, UPDATE, KEEPALIVE = 1, 2, 4
ORIGIN, AS_PATH, NEXT_HOP, MED, MP_REACH, MP_UNREACH = 1, 2, 3, 4, 14, 15
COMMUNITIES, EXTENDED_COMMUNITIES, LARGE_COMMUNITIES = 8, 16, 32
TRANSITIVE, OPTIONAL, LONG = 0x40, 0x80, 0x10
WELL_KNOWN = TRANSITIVE
AS_SET, AS_SEQUENCE, AS_TRANS = 1, 2, 23456
FAMILIES = {"ipv4": (1, 1), "ipv6": (2, 1), "vpnv4": (1, 128), "vpnv6": (2, 128)}
LABEL = (100 << 4 | 1).to_bytes(3)
ROUTE_TARGET = 2
PAUSE = 0.2


def message(kind: int, body: bytes = b"") -> bytes:
    return b"\xff" * 16 + pack("!HB", 19 + len(body), kind) + body


def greeting(asn: int, router_id: str, family: str) -> bytes:
    """OPEN with one family and four-octet ASNs. A hold time of 0 spares the keepalives."""
    capabilities = pack("!BBHH", 1, 4, *FAMILIES[family]) + pack("!BBI", 65, 4, asn)
    options = pack("!BB", 2, len(capabilities)) + capabilities
    fixed = pack("!BHH", 4, asn if asn <= 0xFFFF else AS_TRANS, 0) + ip_address(router_id).packed
    return message(OPEN, fixed + pack("!B", len(options)) + options) + message(KEEPALIVE)


def attribute(flags: int, code: int, value: bytes) -> bytes:
    return pack("!BBH", flags | LONG, code, len(value)) + value


def segments(as_path: str) -> bytes:
    encoded = b""
    for part in re.findall(r"\{[^}]*\}|(?:\d+ ?){1,255}", as_path):
        asns = [int(asn) for asn in re.findall(r"\d+", part)]
        kind = AS_SET if part.startswith("{") else AS_SEQUENCE
        encoded += pack(f"!BB{len(asns)}I", kind, len(asns), *asns)
    return encoded


def distinguisher(text: str) -> tuple[int, bytes]:
    """The type and value of a route distinguisher or target (RFC 4364 section 4.2)."""
    owner, number = text.split(":")
    if "." in owner:
        return 1, ip_address(owner).packed + pack("!H", int(number))
    wide = int(owner) > 0xFFFF
    return 2 * wide, pack("!IH" if wide else "!HI", int(owner), int(number))


def nlri(key: str) -> bytes:
    """Of a prefix, which may follow a route distinguisher."""
    rd, _, prefix = key.rpartition(" ")
    network = ip_network(prefix)
    head = LABEL + pack("!H6s", *distinguisher(rd)) if rd else b""
    octets = network.network_address.packed[: -(-network.prefixlen // 8)]
    return bytes([8 * len(head) + network.prefixlen]) + head + octets


def tags(communities: str, targets: str) -> bytes:
    numbers = [tuple(map(int, each.split(":"))) for each in communities.split()]
    typed = map(distinguisher, targets.split())
    values = {
        COMMUNITIES: b"".join(pack("!HH", *each) for each in numbers if len(each) == 2),
        EXTENDED_COMMUNITIES: b"".join(bytes([kind, ROUTE_TARGET]) + v for kind, v in typed),
        LARGE_COMMUNITIES: b"".join(pack("!III", *each) for each in numbers if len(each) == 3),
    }
    return b"".join(attribute(OPTIONAL | TRANSITIVE, c, v) for c, v in values.items() if v)


def update(withdrawn: bytes = b"", attributes: bytes = b"", announced: bytes = b"") -> bytes:
    body = pack("!H", len(withdrawn)) + withdrawn + pack("!H", len(attributes)) + attributes
    return message(UPDATE, body + announced)


def announcement(
    family: str,
    key: str,
    next_hop: str,
    as_path: str,
    med: int | None,
    origin: int,
    communities: str,
    targets: str,
) -> bytes:
    hop = ip_address(next_hop).packed
    attributes = (
        attribute(WELL_KNOWN, ORIGIN, bytes([origin]))
        + attribute(WELL_KNOWN, AS_PATH, segments(as_path))
        + (b"" if med is None else attribute(OPTIONAL, MED, pack("!I", med)))
        + tags(communities, targets)
    )
    if family == "ipv4":
        return update(b"", attributes + attribute(WELL_KNOWN, NEXT_HOP, hop), nlri(key))
    hop = bytes(8 * family.startswith("vpn")) + hop
    reach = pack("!HBB", *FAMILIES[family], len(hop)) + hop + b"\0" + nlri(key)
    return update(attributes=attribute(OPTIONAL, MP_REACH, reach) + attributes)


def withdrawal(family: str, key: str) -> bytes:
    if family == "ipv4":
        return update(withdrawn=nlri(key))
    unreach = pack("!HB", *FAMILIES[family]) + nlri(key)
    return update(attributes=attribute(OPTIONAL, MP_UNREACH, unreach))


@lru_cache(maxsize=1)
def _load(file: Path, version: tuple[int, int]) -> Any:
    return json.loads(file.read_bytes())["feeds"]


def feeds(file: Path) -> Any:
    status = file.stat()
    return _load(file, (status.st_ino, status.st_mtime_ns))


def converse(file: Path, number: int) -> None:
    """One connection, until the gateway drops it."""
    feed = feeds(file)[number]
    address, family = feed["address"], feed["family"]
    with socket.create_connection((feed["gateway_address"], 179), 2, (address, 0)) as connection:
        connection.sendall(greeting(feed["asn"], feed["router_id"], family))
        sent: dict[str, Any] = {}
        # Updates wait for the gateway's KEEPALIVE, since FRR drops those that come sooner.
        heard = b""
        while message(KEEPALIVE) not in heard:
            if not (more := connection.recv(4096)):
                return
            heard += more
        while True:
            if (wanted := feeds(file)[number]["routes"]) is not sent:
                changed = (key for key in wanted if wanted[key] != sent.get(key))
                new = (announcement(family, key, address, *wanted[key]) for key in changed)
                gone = (withdrawal(family, key) for key in sent.keys() - wanted.keys())
                connection.settimeout(None)
                connection.sendall(b"".join((*new, *gone)))
                sent = wanted
            connection.settimeout(PAUSE)
            with suppress(TimeoutError):
                if not connection.recv(65536):
                    return


def keep_up(file: Path, number: int) -> None:
    while True:
        with suppress(OSError):
            converse(file, number)
        time.sleep(PAUSE)


if __name__ == "__main__":
    for index in range(len(feeds(Path(sys.argv[1])))):
        threading.Thread(target=keep_up, args=(Path(sys.argv[1]), index)).start()
