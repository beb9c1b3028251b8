"""The scalar types of BGP and of the intent."""

import re
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_interface, ip_network
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

Family = Literal[
    "ipv4",
    "ipv6",
    "ipv4-labeled",
    "ipv6-labeled",
    "vpnv4",
    "vpnv6",
    "evpn",
    "rt-constraint",
    "ipv4-multicast",
    "ipv6-multicast",
    "ipv4-flowspec",
    "ipv6-flowspec",
    "ipv4-mvpn",
    "ipv6-mvpn",
    "l2vpn",
    "link-state",
    "other",
]
"""What a session can carry. `other` stands for all that have no name here."""
FAMILIES: tuple[Family, ...] = ("ipv4", "ipv6")
"""Plain unicast."""
VPN_FAMILIES: tuple[Family, ...] = ("vpnv4", "vpnv6", "evpn")
ROUTED: tuple[Family, ...] = (*FAMILIES, "ipv4-labeled", "ipv6-labeled", *VPN_FAMILIES)
"""The families whose routes orr computes. Of EVPN, those are the IP prefix routes."""
MAX_U32 = 0xFFFFFFFF


class Frozen(BaseModel):
    """Base of every stored format: immutable, and strict about unknown keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        defer_build=True,
        populate_by_name=True,
        serialize_by_alias=True,
    )


def family_of(address_or_prefix: str) -> Family:
    return "ipv6" if ":" in address_or_prefix else "ipv4"


def rib_of(family: Family) -> Family:
    """The table that a session's routes are in: labelled routes share the unicast one."""
    return ip_versions(family)[0] if family.endswith("-labeled") else family


def ip_versions(family: Family) -> tuple[Family, ...]:
    """The kinds of prefix that a family's routes are for."""
    return FAMILIES if family == "evpn" else (FAMILIES["6" in family],)


def parse_asn(value: object) -> int:
    """Read asplain or asdot. A float is refused: it has already lost 65000.100's zeros."""
    found = re.fullmatch(r"(?:[Aa][Ss])?([0-9]{1,10})(?:\.([0-9]{1,5}))?", str(value).strip())
    if not found or isinstance(value, float):
        raise ValueError(f"{value!r} is not an AS number such as 64500 or '65000.100'")
    high, low = (int(found[1]), int(found[2])) if found[2] else divmod(int(found[1]), 0x10000)
    if max(high, low) > 0xFFFF or not (high or low):
        raise ValueError(f"AS number {value} is outside 1 to {MAX_U32}")
    return high << 16 | low


def _add_path(value: object) -> object:
    text = str(value).strip().lower()
    if text in ("best", "all", "group-best"):
        return text
    if text.isascii() and text.isdigit() and int(text) > 0:
        return int(text) if int(text) > 1 else "best"
    raise ValueError(f"{value!r} is not best, all, group-best or a number of paths")


def _name(value: str) -> str:
    if not value or value != value.strip() or not value.isprintable():
        raise ValueError(f"{value!r} is empty, or has outer spaces or control characters")
    return value


def _unscoped(value: str) -> str:
    # Python takes any text after "%" as an IPv6 zone, and that text would reach config.
    if "%" in value:
        raise ValueError(f"{value!r} has a zone; use a global address")
    return value.strip()


def parse_distinguisher(value: str) -> str:
    """A route distinguisher or target, as `64500:1` or `192.0.2.1:1`."""
    owner, _, number = re.sub(r"^(target|rt):", "", value.strip().lower()).partition(":")
    with suppress(ValueError):
        if number.isascii() and number.isdigit() and int(number) <= MAX_U32:
            if owner.count(".") == 3:
                return f"{IPv4Address(owner)}:{int(number)}"
            return f"{0 if owner == '0' else parse_asn(owner.removesuffix('l'))}:{int(number)}"
    raise ValueError(f"{value!r} is not of the form 64500:1 or 192.0.2.1:1")


Asn = Annotated[int, BeforeValidator(parse_asn)]
Name = Annotated[str, Field(max_length=255), AfterValidator(_name)]
Angle = Annotated[int, Field(ge=0, le=359)]
Metric = Annotated[int, Field(ge=1, le=0xFFFFFF)]
U32 = Annotated[int, Field(ge=0, le=MAX_U32)]
AddPath = Annotated[Literal["best", "all", "group-best"] | int, BeforeValidator(_add_path)]

# Addresses are canonical text, so they compare, hash and serialise as they are.
Ipv4 = Annotated[str, AfterValidator(lambda text: str(IPv4Address(text.strip())))]
Ipv6 = Annotated[str, AfterValidator(lambda text: str(IPv6Address(_unscoped(text))))]
Address = Annotated[str, AfterValidator(lambda text: str(ip_address(_unscoped(text))))]
Prefix = Annotated[str, AfterValidator(lambda text: str(ip_network(_unscoped(text))))]
InterfaceAddress = Annotated[str, AfterValidator(lambda text: str(ip_interface(_unscoped(text))))]
"""An address with the length of its subnet."""
Distinguisher = Annotated[str, AfterValidator(parse_distinguisher)]
Origin = Literal["igp", "egp", "incomplete"]
Source = Literal["ebgp", "ibgp", "network", "static", "connected", "aggregate", "igp"]
"""Where a router has a route from. `network` is a statement that names the prefix."""
