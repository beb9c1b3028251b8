"""The config modes of the IOS XR stand-in. As on a router, indentation means nothing."""

import re

from tests.standins.ioslike import RefusedError

_FAMILY = "address-family "
_SESSION = (
    "remote-as|update-source|description|password|ebgp-multihop|capability|shutdown|timers"
    "|use session-group|use neighbor-group|cluster-id|local-as|maximum-peers"
)
_POLICY = (
    "route-policy|route-reflector-client|next-hop-self|optimal-route-reflection|weight"
    "|additional-paths|use af-group|soft-reconfiguration|maximum-prefix|default-originate|aigp"
)
_RPL = r"(route-policy|[a-z-]+-set) \S+"
# For each mode: the lines that it takes, and the modes that other lines open.
_MODES = {
    "top": (
        "hostname|ssh |netconf-yang|as-format",
        {
            "router bgp ": "bgp",
            "router isis ": "isis",
            "router ospf(v3)? ": "ospf",
            "router static$": "static",
            "(interface|username) ": "plain",
        },
    ),
    "plain": ("description|secret|group|ipv[46] address", {}),
    "static": ("(?!)", {_FAMILY: "routes"}),
    "routes": (r"[\da-f.:]+/\d+ ", {}),
    "isis": ("distribute|net |is-type", {_FAMILY: "topology"}),
    "topology": ("mpls traffic-eng|metric-style|router-id", {}),
    "ospf": ("distribute|router-id|network|mpls traffic-eng router-id", {"area ": "area"}),
    "area": ("mpls traffic-eng$", {"interface ": "circuit"}),
    "circuit": ("cost|passive", {}),
    "bgp": (
        "nsr|bgp |ibgp |optimal-route-reflection ipv[46] ",
        {
            "bgp confederation peers$": "peers",
            _FAMILY: "family",
            r"af-group \S+ address-family ": "policy",
            "session-group ": "session",
            "neighbor(-group)? ": "neighbor",
        },
    ),
    "peers": (r"\d+$", {}),
    "family": (
        "additional-paths|optimal-route-reflection|network |aggregate-address|maximum-paths"
        "|advertise best-external|allocate-label|bgp client-to-client",
        {},
    ),
    "policy": (_POLICY, {}),
    "session": (_SESSION, {}),
    "neighbor": (_SESSION, {_FAMILY: "policy"}),
}
_SINGLE = re.compile(
    r"(remote-as|update-source|description|weight|use \S+|bgp cluster-id|bgp router-id)\b"
)


def loaded(text):
    """A config as a file has it: a line that is indented less closes the modes above it."""
    lines, depths, inside = [], [], False
    for row in text.removeprefix("Building configuration...").splitlines():
        depth = len(row) - len(row.lstrip())
        if not inside and row.strip() not in ("", "end") and row.strip()[0] != "!":
            while depths and depths[-1] >= depth:
                depths.pop()
                lines.append("exit")
            openers = (pattern for _, modes in _MODES.values() for pattern in modes)
            depths += [depth] if any(re.match(each, row.strip()) for each in openers) else []
        inside = bool(re.match(_RPL, row)) or (inside and row[:4] != "end-")
        lines.append(row)
    config = {}
    apply(config, lines)
    return config


def apply(config, rows):
    stack = [("top", config)]
    rows = iter(rows)
    for row in rows:
        line = row.strip()
        if line == "exit":
            if len(stack) == 1:
                raise RefusedError("`exit` would leave config mode")
            stack.pop()
        elif len(stack) == 1 and (found := re.fullmatch(_RPL, line)):
            end = "end-policy" if found[1] == "route-policy" else "end-set"
            config[line] = [*iter(lambda: next(rows), end), end]
        elif re.fullmatch(f"no {_RPL}", line) and len(stack) == 1:
            config.pop(line[3:], None)
        elif line and line[0] != "!" and line != "end":
            _enter(stack, line)


def _enter(stack, line):
    """A line that the current mode does not know is tried in the one above."""
    wanted = line.removeprefix("no ")
    while stack:
        mode, block = stack[-1]
        leaves, modes = _MODES[mode]
        opens = next((name for pattern, name in modes.items() if re.match(pattern, wanted)), None)
        if opens or re.match(leaves, wanted):
            single = _SINGLE.match(wanted)
            for old in [old for old in block if single and old.startswith(single[0])]:
                del block[old]
            if line != wanted:
                block.pop(wanted, None)
            elif opens:
                stack.append((opens, block.setdefault(line, {})))
            else:
                block[line] = None
            return
        stack.pop()
    raise RefusedError(f"% Invalid input detected: {line}")


def verify(config):
    """What a commit checks: everything that is used exists."""
    text = show(config)
    uses = {
        r"^ +(?:additional-paths selection )?route-policy ([\w-]+)": "\nroute-policy {}[(\n]",
        r" in (ORR__\S+) then": "\nprefix-set {}\n",
        r"^ +use (\S+ \S+)": "\n {}[ \n]",
        r"^  +optimal-route-reflection (?:apply )?(ORR__\S+)$": "reflection (ipv. )?{} [0-9a-f]",
        r"^  (address-family ipv. unicast)\n   use": "\n {}\n",
    }
    for use, definition in uses.items():
        for name in re.findall(use, text, re.M):
            if not re.search(definition.format(re.escape(name)), text):
                raise RefusedError(f"{name} is in use, but not defined")


def show(config):
    header = "Building configuration...\n!! IOS XR Configuration 7.11.2\n!\n"
    return header + "".join(f"{row}\n" for row in _rows(config, "")) + "end\n"


def _rows(block, indent):
    for line in sorted(block, key=lambda line: (block[line] is not None, line)):
        yield indent + line
        if isinstance(block[line], list):
            yield from (*block[line], "!")
        elif block[line] is not None:
            yield from (*_rows(block[line], indent + " "), indent + "!")
