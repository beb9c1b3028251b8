"""Addresses as config and state spell them."""

from ipaddress import ip_address


def canonical(address: str) -> str:
    """Without the zone of a link-local address."""
    return str(ip_address(address.partition("%")[0]))
