"""Addresses as config and state spell them."""

from ipaddress import IPv4Address, ip_address


def canonical(address: str) -> str:
    """Without the zone of a link-local address."""
    return str(ip_address(address.partition("%")[0]))


def is_address(text: str) -> bool:
    try:
        canonical(text)
    except ValueError:
        return False
    return True


def dotted(identifier: str) -> str:
    """A router or cluster ID may be given as one number."""
    return str(IPv4Address(int(identifier) if identifier.isdecimal() else identifier))
