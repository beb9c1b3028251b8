"""The config language of EOS."""

import re
from collections.abc import Callable, Iterator

from orr_automation._model.values import parse_asn
from orr_automation._platforms.common import indented, saved_text
from orr_automation._platforms.common.tree import Tree, Words

ORR = "route-reflector-client optimal-route-reflection"
NEIGHBOR = re.compile(r"(no )?neighbor (\S+) (.+)")
_SETTING = re.compile(
    rf"{ORR}|peer group|additional-paths \S+|(route-map|prefix-list) \S+ (in|out)|rcf \S+|\S+"
)
_SINGLE = re.compile(
    r"router-id|maximum-paths|bgp (cluster-id|confederation identifier|bestpath ecmp-fast"
    r"|route-reflector preserve-attributes)"
)
_MODE = re.compile(r"(router|route-map|address-family) |ip(v6)? prefix-list \S+$")
_MOST_MEMBER_ASES = 2000
_SIGNS = re.compile(
    r"^! ?(device: .*EOS-|Command: show running-config|RANCID-CONTENT-TYPE: arista|.*Arista )"
    r"|^(service routing protocols model|transceiver qsfp default-mode|vrf instance) "
    r"|^ +neighbor \S+ peer group\b|^router bgp \S+\s*\n(   \S.*\n){0,3}   router-id \d"
    r"|^interface (Loopback|Ethernet)\d\S*\s*\n(   \S.*\n){0,9}   ip address \S+/",
    re.M,
)


def recognises(text: str) -> bool:
    return bool(_SIGNS.search(text))


def parse(running: str) -> Tree:
    """EOS does not print an address family that holds nothing."""
    lines = indented.parse("\n".join(saved_text.rows(running)))
    with saved_text.understood():
        config = Tree.of(each for path in lines.walk() for each in _canonical(path))
    tidy(config)
    return config


def tidy(config: Tree) -> None:
    for bgp in config.starting("router bgp").values():
        for line in [line for line in bgp if line.startswith("address-family ") and not bgp[line]]:
            del bgp[line]


def text(config: Tree) -> str:
    """A block's own lines come first: after an address family, they would be taken for its."""
    rows = (f"{'   ' * (len(path) - 1)}{path[-1]}\n" for path in _in_order(config))
    return "".join(rows)


def setting(words: str) -> str:
    """What a neighbour's statement sets."""
    found = _SETTING.match(words)
    if found and found[1]:
        return f"{found[1]} {found[2]}"
    return found[0] if found else words


def key(line: str) -> str:
    """Lines with one key replace each other."""
    if found := NEIGHBOR.fullmatch(line):
        return f"neighbor {found[2]} {setting(found[3])}"
    found = _SINGLE.match(line.removeprefix("no "))
    return found[0] if found else line


def commands(old: Tree, new: Tree, depth: int = 0) -> list[str]:
    """A peer group must exist before its settings and members, and outlast them."""
    rows: list[str] = []
    for line in sorted((line for line in old if line not in new), key=_is_last_to_go(old)):
        if line.startswith("address-family "):
            rows += [line, *commands(old[line], Tree(), depth + 1), "exit"]
        else:
            rows.append(_undone(line, depth))
    for line in _sorted(new, depth):
        before = old.get(line)
        if before == new[line]:
            continue
        if before is not None and not depth and not line.startswith("router "):
            rows.append(f"no {line}")
            before = None
        rows.append(line)
        if new[line] or _MODE.match(line):
            rows += [*commands(before or Tree(), new[line], depth + 1), "exit"]
    return rows if depth else _indented(rows)


def _indented(rows: list[str]) -> list[str]:
    depth, result = 0, []
    for row in rows:
        result.append("   " * depth + row)
        depth += bool(_MODE.match(row)) - (row == "exit")
    return result


def _is_last_to_go(block: Tree) -> Callable[[str], tuple[bool, bool]]:
    return lambda line: (_defines_group(line), not block[line])


def _sorted(block: Tree, depth: int) -> list[str]:
    if not depth:
        return sorted(block, key=lambda line: line.startswith("router "))
    return sorted(block, key=lambda line: (not _defines_group(line), bool(block[line])))


def _in_order(block: Tree, above: Words = ()) -> Iterator[Words]:
    for line in sorted(block, key=lambda line: bool(above and block[line])):
        yield (*above, line)
        yield from _in_order(block[line], (*above, line))


def _canonical(statement: Words) -> Iterator[Words]:
    """One spelling for what differs between releases, and one member AS to a line."""
    *above, line = statement
    if not above and (found := re.fullmatch(r"(ip prefix-list \S+) (seq .+)", line)):
        yield found.groups()
    elif found := re.fullmatch(r"bgp confederation peers ([\d., -]+)", line):
        yield from ((*above, f"bgp confederation peers {asn}") for asn in _listed(found[1]))
    elif found := NEIGHBOR.fullmatch(line):
        words = re.sub("^peer-group", "peer group", found[3])
        words = re.sub("^ebgp-multihop 255$", "ebgp-multihop", words)  # EOS hides the default
        words = re.sub(r"(?i)^update-source lo[a-z]* ?(\d+)$", r"update-source Loopback\1", words)
        yield (*above, f"{found[1] or ''}neighbor {found[2]} {words}")
    elif not line.startswith("default "):
        yield statement


def _listed(ranges: str) -> Iterator[int]:
    for entry in ranges.replace(",", " ").split():
        first, _, last = entry.partition("-")
        members = range(parse_asn(first), parse_asn(last or first) + 1)
        if len(members) > _MOST_MEMBER_ASES:
            raise ValueError(f"{entry} is more than {_MOST_MEMBER_ASES} member ASes")
        yield from members


def _defines_group(line: str) -> bool:
    return line.endswith(" peer group")


def _undone(line: str, depth: int) -> str:
    """For a neighbour, `no` is a setting of its own, and `default` is what removes one."""
    if not depth or line.startswith("bgp confederation peers "):
        return indented.negated((line,))
    if line.startswith(("network ", "aggregate-address ")):
        return f"no {' '.join(line.split()[:2])}"
    if found := NEIGHBOR.fullmatch(line):
        exact = found[3].startswith(("route-map ", "prefix-list "))
        words = found[3] if exact else setting(found[3]).replace(ORR, "route-reflector-client")
        return f"default neighbor {found[2]} {words}"
    return f"default {key(line).removeprefix('no ')}"
