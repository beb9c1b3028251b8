"""The config modes of the EOS stand-in. As on a router, indentation means nothing."""

import re

from tests.standins.ioslike import RefusedError

_SETTINGS = (
    "peer group|remote-as|update-source|description|password|next-hop-self|next-hop-unchanged"
    "|ebgp-multihop|send-community|maximum-routes|weight|shutdown|route-reflector-client|activate"
    "|additional-paths send|additional-paths receive|route-map|timers|local-as"
    "|default-originate"
)
_ON_BY_DEFAULT = (
    "bgp bestpath ecmp-fast",
    "bgp default",
    "bgp client-to-client",
    "bgp bestpath as-path multipath-relax",
)
_PEERS = "bgp confederation peers "
_NEIGHBOR = re.compile(rf"neighbor (\S+) ({_SETTINGS})\b(.*)")
_SINGLE = re.compile(
    r"router-id|maximum-paths|bgp (cluster-id|confederation identifier)|description|seq \d+"
    r"|network \S+"
)
# For each mode: the lines that it takes, and the modes that other lines open.
_MODES = {
    "top": (
        "hostname|username|service |ip routing|ip route |ip (as-path|\\S*community-list) ",
        {
            "router bgp ": "bgp",
            "(interface|router isis|router ospf) ": "plain",
            r"route-map \S+ (permit|deny) \d+$": "map",
            r"ip(v6)? prefix-list \S+$": "list",
        },
    ),
    "plain": (
        "description|ip(v6)? address|net |switchport|ip ospf |router-id|passive-|network|max-lsa",
        {},
    ),
    "map": ("description|match |set |continue", {}),
    "list": (r"seq \d+ (permit|deny) ", {}),
    "bgp": (
        r"router-id|maximum-paths|bgp |neighbor \S+ (?!activate)",
        {"address-family ": "family"},
    ),
    "family": (
        r"network |bgp additional-paths|neighbor \S+ (activate|additional-paths|route-map"
        "|route-reflector-client|default-originate)",
        {},
    ),
}


class Editor:
    def __init__(self, config):
        self.stack = [("top", config)]

    def enter(self, row):
        """A line that the current mode does not know is tried in the one above."""
        line = row.strip()
        if line == "exit":
            if len(self.stack) == 1:
                raise RefusedError("`exit` would leave the session")
            self.stack.pop()
        elif found := re.fullmatch(r"(ip prefix-list \S+) (seq .+)", line):
            self.stack[0][1].setdefault(found[1], {})[found[2]] = None
        elif line and line[0] != "!" and line != "end":
            verb, wanted = re.fullmatch("(?:(no|default) )?(.+)", line).groups()
            while self.stack and not self._takes(verb, wanted):
                self.stack.pop()
            if not self.stack:
                raise RefusedError("Invalid input")

    def _takes(self, verb, line):
        mode, block = self.stack[-1]
        leaves, modes = _MODES[mode]
        if opens := next(
            (name for pattern, name in modes.items() if re.match(pattern, line)), None
        ):
            if verb:
                block.pop(line, None)
            else:
                self.stack.append((opens, block.setdefault(line, {})))
            return True
        if not re.match(leaves, line):
            return False
        if line.startswith("neighbor "):
            self._check_groups(verb, line)
        for old in [old for old in block if _slot(old.removeprefix("no ")) == _slot(line)]:
            del block[old]
        explicit = line.startswith(("neighbor ", "switchport", *_ON_BY_DEFAULT))
        line = re.sub("ebgp-multihop 255$", "ebgp-multihop", line)  # EOS hides a default
        if not verb or (verb == "no" and explicit):
            block[f"{verb} {line}" if verb else line] = None
        return True

    def _check_groups(self, verb, line):
        if not (found := _NEIGHBOR.fullmatch(line)):
            raise RefusedError("Invalid input")
        name, setting, rest = found.groups()
        group = rest.strip() if setting == "peer group" else name
        known = f"neighbor {group} peer group" in self.stack[1][1]
        if group[:1].isupper() and not known and verb != "default":
            raise RefusedError(f"Peer group {group} does not exist")


def apply(config, rows):
    editor = Editor(config)
    for row in rows:
        editor.enter(row)


def loaded(text):
    """A config as a file has it, where a peer group may follow its members."""
    config, rows = {}, text.splitlines()
    apply(config, [row for row in rows if re.match(r"router bgp|.* peer group$", row)])
    apply(config, rows)
    return config


def verify(config):
    """EOS would take an undefined route map or list and let all pass, so the stand-in refuses."""
    text = show(config)
    for kind, name in re.findall(r"^ .* (route-map|prefix-list) (ORR\S+)", text, re.M):
        if not re.search(rf"^(ip |ipv6 )?{kind} {name}\b", text, re.M):
            raise RefusedError(f"{name} is in use, but not defined")


def show(config):
    rows = ["! Command: show running-config", "! device: stand-in (cEOSLab, EOS-4.33.3F)", "!"]
    for line in sorted(config):
        if line.startswith("ip prefix-list "):
            rows += (f"{line} {entry}" for entry in config[line])
        else:
            rows += (line, *_rows(config[line] or {}, "   "))
        rows.append("!")
    return "".join(f"{row}\n" for row in (*rows, "end"))


def _rows(block, indent):
    members = sorted(line.split()[-1] for line in block if line.startswith(_PEERS))
    if members:
        yield f"{indent}{_PEERS}{','.join(members)}"
    for line in sorted(block, key=lambda line: (block[line] is not None, line.removeprefix("no "))):
        if not line.startswith(_PEERS) and block[line] != {}:  # an empty family is not printed
            yield from (indent + line, *_rows(block[line] or {}, indent + "   "))


def _slot(line):
    if found := _NEIGHBOR.fullmatch(line):
        return found[1], found[2], found[3].split()[-1] if found[2] == "route-map" else ""
    single = _SINGLE.match(line)
    return single[0] if single else line
