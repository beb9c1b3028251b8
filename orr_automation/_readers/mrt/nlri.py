"""Prefixes as BGP encodes them. A bad one raises `ValueError` or `IndexError`."""

from orr_automation._readers.routes.cells import address_text

Vpn = tuple[str | None, bool]
"""`Route.rd` and `Route.evpn`."""
_ADDRESS_SIZES = {1: 4, 2: 16}
_UNICAST, _LABELLED, _VPN = 1, 4, 128
_EVPN, _IP_PREFIX_ROUTE = (25, 70), 5


def prefix_text(address: bytes, length: int, size: int) -> str:
    if not 0 <= (spare := size * 8 - length) <= size * 8:
        raise ValueError(f"a prefix is {length} bits long")
    network = int.from_bytes(address.ljust(size, b"\0")) >> spare << spare
    return f"{address_text(network.to_bytes(size))}/{length}"


def distinguisher(kind: int, value: bytes) -> str:
    """A route distinguisher or target, from its type and six bytes (RFC 4364 4.2)."""
    if kind > 2:
        raise ValueError(f"a route distinguisher has type {kind}")
    split = 4 if kind else 2
    owner = address_text(value[:4]) if kind == 1 else int.from_bytes(value[:split])
    return f"{owner}:{int.from_bytes(value[split:])}"


def parse_nlri(data: bytes, afi: int, safi: int) -> tuple[str, Vpn, int] | None:
    """The first one in `data`, and its size; none if orr computes no such routes."""
    if (afi, safi) == _EVPN and data[0] == _IP_PREFIX_ROUTE:
        # RFC 9136 3.1: distinguisher, ESI, tag, length, prefix, gateway and label.
        if (size := {34: 4, 58: 16}.get(data[1])) is None:
            raise ValueError(f"an EVPN prefix route is {data[1]} bytes long")
        prefix = prefix_text(data[25 : 25 + size], data[24], size)
        return prefix, (_rd(data[2:10]), True), 2 + data[1]
    if afi not in _ADDRESS_SIZES or safi not in (_UNICAST, _LABELLED, _VPN):
        return None
    at, end, rd = 1, 1 + (data[0] + 7) // 8, None
    if safi != _UNICAST:
        at += 3
        while not data[at - 1] & 1:  # the last label is marked
            at += 3
    if safi == _VPN:
        rd, at = _rd(data[at : at + 8]), at + 8
    return prefix_text(data[at:end], data[0] - 8 * (at - 1), _ADDRESS_SIZES[afi]), (rd, False), end


def _rd(data: bytes) -> str:
    return distinguisher(data[0] << 8 | data[1], data[2:].ljust(6, b"\0"))
