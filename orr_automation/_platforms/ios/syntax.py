"""IOS config as a tree, in the one form in which a router with address families prints it."""

import re
from collections.abc import Iterator

from orr_automation._model.communities import parse_community
from orr_automation._model.values import Family, parse_asn
from orr_automation._platforms.common import indented, saved_text
from orr_automation._platforms.common.flat import FlatBgp, as_address, line_of, split
from orr_automation._platforms.common.tree import Tree

FAMILIES: dict[str, Family] = {
    "ipv4": "ipv4",
    "ipv6": "ipv6",
    "vpnv4": "vpnv4",
    "vpnv6": "vpnv6",
    "l2vpn evpn": "evpn",
    "l2vpn vpls": "l2vpn",
    "rtfilter unicast": "rt-constraint",
    "ipv4 multicast": "ipv4-multicast",
    "ipv6 multicast": "ipv6-multicast",
    "ipv4 flowspec": "ipv4-flowspec",
    "ipv6 flowspec": "ipv6-flowspec",
    "ipv4 mvpn": "ipv4-mvpn",
    "ipv6 mvpn": "ipv6-mvpn",
    "link-state link-state": "link-state",
}
NEW_FORMAT = "ip bgp-community new-format"
"""Without it, an expression sees each community as one number."""
SELECTIONS = r"all|group-best|best \d|best-external|backup"

_SIGNS = re.compile(
    r"^(version \d\d\.\d+\s*$|boot-start-marker|!RANCID-CONTENT-TYPE: cisco\s*$)"
    r"|^! .* on Cisco IOS\."
    r"|^ *(ip address [\d.]+ 255\.[\d.]+|network \S+ mask |template peer-(policy|session) )"
    r"|^ *neighbor \S+ update-source Loopback\d+\s*\n(.*\n)*? *exit-address-family",
    re.M,
)
_FOREIGN = re.compile(
    r"^(frr version |feature \S|ASA Version|!+ ?(Cisco )?IOS XR|end-policy|! ?device: |sysname "
    r"|vrf instance |service routing protocols model|!RANCID-CONTENT-TYPE: (?!cisco\s*$))"
    r"|^ +(ipv4 address \S|neighbor \S+( peer group.*)?\s*$|ip address \S+/\d)",
    re.M,
)
_VOLATILE = re.compile(r"Current configuration|ntp clock-period|Using \d+ out of|Load for five")
_IN_BGP = re.compile(
    r"(no )?(bgp|neighbor|address-family|network|redistribute|aggregate-address|maximum-paths"
    r"|template peer-\S+|synchronization|auto-summary|timers bgp|distance bgp|table-map|exit\S*"
    r"|default-(information|metric))\b"
)
_OF_FAMILY = re.compile(
    r"activate|route-(reflector|server)-client|next-hop-|send-(community|label)|weight|allowas-in"
    r"|route-map|(prefix|filter|distribute)-list|additional-paths|advertise|default-|maximum-p"
    r"|soft-reconfiguration|unsuppress-map|remove-private|as-override|inherit peer-policy|network"
    r"|redistribute|aggregate-address|table-map|distance|synchronization|auto-summary|aigp"
    r"|bgp (additional-paths|advertise-best-external|dampening|bestpath igp-metric)"
)
_HAS_IPV6 = re.compile(r"ipv6 prefix-list | *(network|aggregate-address|set ipv6 next-hop) ")
_HAS_COMMUNITIES = re.compile(
    r" *set community|ip community-list (standard \S+|\d\d?) (permit|deny)"
)
_IPV4 = "address-family ipv4"


def recognises(text: str) -> bool:
    return not _FOREIGN.search(text) and bool(_SIGNS.search(text))


def parse(running: str) -> Tree:
    rows = (_usual(row) for row in saved_text.rows(running) if not _VOLATILE.match(row))
    with saved_text.understood():
        config = indented.parse("\n".join(_nested(rows)))
        for heading, block in config.starting("router bgp").items():
            config[f"router bgp {heading}"] = _canonical(block)
    return config


def text(config: Tree) -> str:
    lines = []
    for heading, inner in config.items():
        lines.append(heading)
        for line in sorted(inner, key=lambda line: _place(heading, line)):
            lines += (f" {each}" for each in indented.text(Tree({line: inner[line]})).splitlines())
            lines += filter(None, [closing(line)] if heading.startswith("router bgp") else ())
    return "".join(f"{line}\n" for line in (*lines, "end"))


def closing(line: str) -> str | None:
    found = re.match(r"(address-family)|template (peer-\S+)", line)
    return found and f" exit-{found[1] or found[2]}"


def instance(config: Tree) -> tuple[int, FlatBgp]:
    """The AS, which is 0 without BGP, and what is under it."""
    asn = int(next(iter(config.starting("router bgp")), 0))
    bgp = FlatBgp(config.at(f"router bgp {asn}"), _family)
    bgp.headings |= {family: f"address-family {words}" for words, family in FAMILIES.items()}
    return asn, bgp


def tidy(config: Tree) -> None:
    for bgp in config.starting("router bgp").values():
        _tidy(bgp)


def _usual(row: str) -> str:
    """IOS prints IPv6 in capitals, and a community as one number unless told otherwise."""
    if _HAS_IPV6.match(row):
        return re.sub(r"(?<= )[\dA-F]*:[\dA-F:]*(?=/| |$)", lambda found: found[0].lower(), row)
    if found := _HAS_COMMUNITIES.match(row):
        pairs = re.sub(r" (\d+)(?= |$)", lambda n: f" {parse_community(n[1])}", row[found.end() :])
        return found[0] + pairs
    return row


def _family(words: str) -> Family | None:
    return None if " vrf " in words else FAMILIES.get(words, "other")


def _place(heading: str, line: str) -> tuple[int, str, bool, bool] | tuple[()]:
    """A template or peer group must exist before it is named."""
    if not heading.startswith("router bgp"):
        return ()
    name, statement = split(line)
    kind = 4 if line.startswith("address-") else 3 if as_address(name) else 2 if name else 1
    is_first = statement.startswith(("peer-group", "remote-as", "inherit peer-session"))
    return (
        0 if line.startswith("template ") else kind,
        name,
        statement != "peer-group",
        not is_first,
    )


def _nested(rows: Iterator[str]) -> Iterator[str]:
    """By keywords: IOS 12 does not indent a family's lines, and people may indent nothing."""
    in_bgp, in_block = False, ""
    for row in rows:
        line = row.strip()
        if line.startswith("!"):
            continue
        in_bgp = in_bgp and bool(row[0].isspace() or _IN_BGP.match(line) or in_block == "template")
        if not in_bgp:
            in_bgp, in_block = line.startswith("router bgp "), ""
            yield row
        elif opens := re.match(r"address-family|template", line):
            in_block = opens[0]
            yield f" {line}"
        elif line.startswith("exit"):
            in_block = ""
        else:
            yield f"  {line}" if in_block else f" {line}"


def _canonical(block: Tree) -> Tree:
    """Each statement of a family is under it, and `activate` is there just where it holds."""
    bgp = Tree()
    for line, inner in block.items():
        if line.startswith("address-family "):
            heading = re.sub(r"^(address-family (ip|vpn)v[46]) u[a-z]*", r"\1", line)
            bgp.add(heading).merge(Tree.of((new,) for each in inner for new in _spelt(each)))
        elif inner or line.startswith("template "):
            bgp.add(line).merge(Tree.of((new,) for each in inner for new in _spelt(each)))
        else:
            is_of_family = _OF_FAMILY.match(split(line)[1].removeprefix("no "))
            (bgp.add(_IPV4) if is_of_family else bgp).merge(Tree.of((new,) for new in _spelt(line)))
    named = FlatBgp(bgp, _family)
    for name in _active_by_default(named):
        if "no activate" not in named.own(name, "ipv4"):
            bgp.add(_IPV4, line_of(name, "activate"))
    for name in named.neighbors:
        joins = f"peer-group {named.group_of(name)}"  # in a family, how IOS 12 activates
        for family in [f for f, own in named.statements[name].items() if f and joins in own]:
            named.put(name, family, f"{re.escape(joins)}|activate", "activate")
    _tidy(bgp)
    return bgp


def _tidy(bgp: Tree) -> None:
    """`no activate` is there just where the default is otherwise, and no family is empty."""
    named = FlatBgp(bgp, _family)
    usual = set(_active_by_default(named))
    for name, by_family in named.statements.items():
        for family in [f for f, own in by_family.items() if "no activate" in own]:
            if family != "ipv4" or name not in usual:
                named.put(name, family, "activate")
    for name in sorted(name for name in usual if "activate" not in named.own(name, "ipv4")):
        bgp.add(_IPV4, line_of(name, "no activate"))
    for heading in [words for words, inner in bgp.starting("address-family").items() if not inner]:
        del bgp[f"address-family {heading}"]


def _active_by_default(bgp: FlatBgp) -> list[str]:
    """IPv4 neighbours, and the peer groups of listen ranges."""
    if "no bgp default ipv4-unicast" in bgp.tree:
        return []
    listening = (line.split()[-1] for line in bgp.tree.starting("bgp listen range"))
    return [name for name in (*bgp.neighbors, *listening) if ":" not in name and bgp.own(name)]


def _spelt(line: str) -> list[str]:
    """One meaning in each statement."""
    if found := re.fullmatch(
        r"(.*(?:additional-paths select|advertise additional-paths)) (.+)", line
    ):
        words = re.findall(r"best \d+|\S+", found[2])
        return [f"{found[1]} {each}" for each in words]
    if line.startswith("bgp confederation peers "):
        return [f"bgp confederation peers {parse_asn(each)}" for each in line.split()[3:]]
    return [re.sub(r"send-community standard$", "send-community", line)]
