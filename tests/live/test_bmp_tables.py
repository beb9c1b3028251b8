"""Loc-RIB (RFC 9069) and Adj-RIB-Out (RFC 8671) through real pmacct.

The lab's FRR sends neither, so the messages come from a stand-in for a vendor's reflector.
"""

import shutil
import socket
import struct
import subprocess
from contextlib import suppress

import pytest

import orr_automation as orr
from orr_automation._model.routes import RouteTable
from tests.analysis.test_validation import DESIGN
from tests.labs import wait_until
from tests.readers.samples import attributes
from tests.reference.test_reflection import BOTH
from tests.support import PREFIX, unavailable

pytestmark = pytest.mark.live
AT = {name: socket.inet_aton(router.loopback) for name, router in DESIGN.routers.items()}
ROUTE_MONITORING, PEER_UP, INITIATION = 0, 3, 4
LOC_RIB, OUT_AFTER_POLICY = (3, 0), (0, 0x50)
"""A peer type and its flags."""


def bmp(kind, body):
    return struct.pack(">BIB", 3, 6 + len(body), kind) + body


def bgp(kind, body):
    return b"\xff" * 16 + struct.pack(">HB", 19 + len(body), kind) + body


HELLO = bmp(INITIATION, struct.pack(">HH2s", 2, 2, b"rr"))


def opening(router):
    capabilities = bytes([1, 4, 0, 1, 0, 1, 65, 4]) + DESIGN.asn.to_bytes(4)
    options = bytes([2, len(capabilities)]) + capabilities
    return bgp(1, struct.pack(">BHH4sB", 4, DESIGN.asn, 90, AT[router], len(options)) + options)


def table(view, peer, gateway):
    """The Peer Up of one of rr's tables, and its path."""
    address, own = (bytes(4), bytes(4)) if view == LOC_RIB else (AT[peer], AT["rr"])
    head = struct.pack(">BB20x4sI4s8x", *view, address, DESIGN.asn, AT[peer])
    ends = struct.pack(">12x4sHH", own, 0, 0) + opening("rr") + opening(peer)
    hop = socket.inet_ntoa(AT[gateway])
    path = attributes(64501, 64510, local_pref=100, next_hop=hop, originator=hop)
    nlri = bytes([24]) + socket.inet_aton(PREFIX.partition("/")[0])[:3]
    update = bgp(2, struct.pack(">HH", 0, len(path)) + path + nlri)
    return bmp(PEER_UP, head + ends) + bmp(ROUTE_MONITORING, head + update)


def validated(folder, chosen, sent):
    if not shutil.which("pmbmpd"):
        unavailable("pmacct is not installed")
    with socket.create_server(("127.0.0.1", 0)) as free:
        where = free.getsockname()
    log, config = folder / "bmp.json", folder / "pmbmpd.conf"
    log.touch()
    config.write_text(
        f"bmp_daemon_ip: {where[0]}\nbmp_daemon_port: {where[1]}\nbmp_daemon_msglog_file: {log}\n"
    )
    tables = [table(OUT_AFTER_POLICY, *each) for each in sent.items()]
    tables.append(table(LOC_RIB, "rr", chosen))

    def connected():
        with suppress(ConnectionRefusedError):
            return socket.create_connection(where)

    with subprocess.Popen(["pmbmpd", "-f", config]) as collector:
        try:
            with wait_until(connected, 20) as router:
                router.sendall(b"".join((HELLO, *tables)))
                wait_until(lambda: log.read_text().count(PREFIX) == len(tables), 20)
                result = orr.validate(DESIGN, log, routes=RouteTable.of(BOTH))
        finally:
            collector.kill()
    return {each.code: each.message for each in result.findings if each.severity == "error"}


RIGHT = {"pe": "west", "mid": "east", "west": "east"}


@pytest.mark.parametrize(
    ("chosen", "sent", "wrong"),
    [
        ("east", RIGHT, None),
        ("west", RIGHT, f"rr {PREFIX}: expected east, observed west"),
        ("east", RIGHT | {"pe": "east"}, f"rr toward pe {PREFIX}: expected west, observed east"),
    ],
)
def test_both_tables_are_judged(tmp_path, chosen, sent, wrong):
    errors = validated(tmp_path, chosen, sent)
    assert errors.pop("wrong-exit", None) == wrong
    assert errors == {"not-in-feed": "east: ipv4 routes were not judged"}
