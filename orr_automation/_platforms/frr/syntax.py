"""FRR config as the tree that `show running-config` gives, however a person wrote it."""

import re
from collections.abc import Iterator
from functools import cached_property

from orr_automation._model.errors import UncheckedError
from orr_automation._model.values import Family, parse_asn
from orr_automation._platforms.capabilities import release_key
from orr_automation._platforms.common import indented
from orr_automation._platforms.common.addresses import dotted
from orr_automation._platforms.common.flat import ROUTER, FlatBgp, as_address, line_of, split
from orr_automation._platforms.common.flat_commands import rank, slot_of
from orr_automation._platforms.common.tree import Tree

FAMILIES: dict[str, Family] = {
    "ipv4 unicast": "ipv4",
    "ipv6 unicast": "ipv6",
    "ipv4 labeled-unicast": "ipv4-labeled",
    "ipv6 labeled-unicast": "ipv6-labeled",
    "ipv4 vpn": "vpnv4",
    "ipv6 vpn": "vpnv6",
    "l2vpn evpn": "evpn",
    "ipv4 multicast": "ipv4-multicast",
    "ipv6 multicast": "ipv6-multicast",
    "ipv4 flowspec": "ipv4-flowspec",
    "ipv6 flowspec": "ipv6-flowspec",
    "link-state link-state": "link-state",
}
HOST = "! The host gives these addresses to interfaces:"
"""Heads comments of the form `! lo 192.0.2.1/32`. They are kept, since sessions depend on them."""

_MARKS = re.compile(
    r"^\s*(frr (version|defaults) |service integrated-vtysh-config|neighbor ORR description orr:)",
    re.MULTILINE,
)
_ROUTING = re.compile(r"^\s*router (bgp \S|ospf6?\s*$|isis \S)", re.MULTILINE)
# IOS, IOS XR and EOS say `router bgp` too.
_FOREIGN = re.compile(
    r"^\s*(neighbor \S+|neighbor \S+ peer group.*|neighbor-group .*|route-policy .*|ipv4 address .*"
    r"|interface (Loopback|\w*Ethernet|Management)\d.*|.*update-source Loopback\d+|version \d.*"
    r"|bgp additional-paths.*|ip address [\d.]+ [\d.]+.*|network \S+ mask .*|template peer-.*"
    r"|service routing protocols .*|! (device: |Command: ).*|!! IOS XR.*|feature bgp)\s*$"
    r"|^router bgp \S+\s*\n {3}router-id ",
    re.MULTILINE,
)
_BLOCK = re.compile(
    r"(router|interface|vrf|pbr-map|nexthop-group|key chain|l2vpn|line) \S|mpls ldp$"
    r"|route-map \S+ (permit|deny) "
)
_TOP = re.compile(
    r"(ip|ipv6) (prefix-list|access-list|protocol) |access-list |frr |hostname |log (?!-)"
    r"|(ip|bgp) (as-path|\S*community-list) |bgp (route-map|no-rib|send-extra-data)"
)
_INSIDE = {
    "router bgp": r"(neighbor|address-family|network|redistribute|aggregate-address|maximum-paths"
    r"|timers|distance|table-map|coalesce-time|update-delay|bgp|vni|advertise\S*|rd|rt|label"
    r"|route-target|import|export|route-map vpn|(read|write)-quanta)\b",
    "route-map": r"(match|set|call|on-match|continue|description)\b",
    "interface": r"(ip|ipv6) (address|ospf6?|router|nd|pim|igmp)\b|isis |bandwidth |description "
    r"|shutdown|link-|mpls (enable|bgp)",
    "router": r"(ospf6?|network|area|passive-interface|redistribute|auto-cost|max-metric|timers|net"
    r"|default-\S+|is-type|metric-style|set-overload-bit|log-adjacency-changes|segment-routing)\b",
}
VALUED = re.compile(
    r"remote-as|description|update-source|ebgp-multihop|local-as|peer-group|weight|addpath-tx"
    r"|attribute-unchanged|maximum-paths ibgp|maximum-paths|table-map"
    r"|bgp (router-id|cluster-id|confederation identifier|bestpath med|default local-preference)"
)
_OF_FAMILY = re.compile(
    r"activate|route-(reflector|server)-client|next-hop-self|addpath-|disable-addpath-rx|weight"
    r"|attribute-unchanged|route-map|(prefix|filter|distribute)-list|maximum-p|allowas-in|network"
    r"|default-originate|send-community|soft-reconfiguration|redistribute|aggregate-address"
    r"|table-map|unsuppress-map|advertise-map|remove-private-AS|as-override|distance|bgp dampening"
)
_OF_SESSION = re.compile(
    r"remote-as|peer-group|interface|update-source|description|password|timers|bfd|shutdown"
    r"|ebgp-multihop|bgp (?!dampening|retain)"
)
_SECRET = re.compile(
    r"\b(password|key-string|message-digest-key|authentication(-key| string| key-id)) .*"
)


def recognises(text: str) -> bool:
    return bool(_MARKS.search(text) or (_ROUTING.search(text) and not _FOREIGN.search(text)))


def masked(text: str) -> str:
    return _SECRET.sub(r"\1 <hidden>", text)


def parse(text: str) -> Tree:
    """Read by keywords, as FRR does: people do not always indent."""
    if "Current configuration:" in text and not re.search(r"^end\s*$", text, re.MULTILINE):
        raise UncheckedError("the config is cut off: it has no `end`")
    parser = _Parser()
    for number, raw in enumerate(text.splitlines(), 1):
        try:
            parser.feed(_spelt_out(" ".join(raw.split())), len(raw) - len(raw.lstrip()))
        except ValueError as error:
            raise UncheckedError(f"line {number} is not FRR config: {error}") from error
    Instance(parser.root).tidy()
    return parser.root


def text(config: Tree) -> str:
    """In an order that FRR accepts."""
    return "".join(f"{line}\n" for line in _lines(config))


class Instance:
    """The default BGP instance of a config, and the defaults that its release and profile give."""

    def __init__(self, config: Tree) -> None:
        self.config = config
        found = (re.fullmatch(r"router bgp (\d+)", line) for line in config)
        self.asn = next((int(each[1]) for each in found if each), 0)
        version = re.match(r"\d+(\.\d+)*", next(iter(config.starting("frr version")), ""))
        self.release = version[0] if version else None
        self.datacenter = "frr defaults datacenter" in config

    @cached_property
    def bgp(self) -> FlatBgp:
        block = self.config.at(f"router bgp {self.asn}")
        bgp = FlatBgp(block, lambda heading: FAMILIES.get(heading, "other"))
        bgp.headings |= {family: f"address-family {words}" for words, family in FAMILIES.items()}
        return bgp

    def since(self, release: str) -> bool:
        return release_key(self.release or "8.4") >= release_key(release)

    def is_active(self, name: str, family: Family, *, inherited: bool = False) -> bool:
        for each in (None if inherited else name, self.bgp.group_of(name)):
            own = self.bgp.own(each, family) if each else ()
            if "activate" in own or "no activate" in own:
                return "activate" in own
        said = self.bgp.own(ROUTER)
        if family == "ipv4":
            return "no bgp default ipv4-unicast" not in said
        return "bgp default " + "-".join(self.bgp.headings[family].split()[1:]) in said

    def tidy(self) -> None:
        """Drop what FRR does not show: a statement that says the default, and an empty family."""
        bgp = self.bgp
        router = bgp.own(ROUTER)
        enforces = "bgp enforce-first-as" in router or self.since("10")
        enforces &= "no bgp enforce-first-as" not in router
        self._drop(ROUTER, None, "bgp deterministic-med", self.datacenter)
        self._drop(ROUTER, None, "bgp client-to-client reflection", True)
        for name, by_family in list(bgp.statements.items())[1:]:
            if not bgp.group_of(name):
                self._drop(name, None, "enforce-first-as", enforces)
            for family in [family for family in by_family if family]:
                self._drop(name, family, "activate", self.is_active(name, family, inherited=True))
                if "route-server-client" in by_family[family] or family == "evpn":
                    self._drop(name, family, "attribute-unchanged next-hop", True)
        for heading in [h for h, inner in bgp.tree.starting("address-family").items() if not inner]:
            del bgp.tree[f"address-family {heading}"]

    def _drop(self, name: str, family: Family | None, statement: str, default: bool) -> None:
        if (statement if default else f"no {statement}") in self.bgp.own(name, family):
            self.bgp.put(name, family, statement)


class _Parser:
    def __init__(self) -> None:
        self.root = Tree()
        self.heading = ""
        self.family = ""
        self.nested: list[tuple[int, Tree]] = []
        self.slots: dict[tuple[str, ...], str] = {}

    def feed(self, line: str, indent: int) -> None:
        if line == HOST or (self.heading == HOST and indent and re.fullmatch(r"! \S+ \S+", line)):
            self.root.add(*dict.fromkeys((HOST, line)))
            self.heading = HOST
        elif not line or line[0] in "!#" or line.endswith(("configuration...", "configuration:")):
            return
        elif re.fullmatch(r"end|exit(-[\w-]+)?|quit", line):
            self._close(line, indent)
        elif not self._is_inside(line, indent):
            self._open(line)
        elif self.heading.startswith("router bgp "):
            self._in_bgp(line, indent)
        else:
            self._nest(self.root[self.heading], line, indent)

    def _is_inside(self, line: str, indent: int) -> bool:
        words = line.removeprefix("no ")
        if self.heading in ("", HOST) or _TOP.match(words):
            return bool(indent) and self.heading.startswith("vrf ")
        if _BLOCK.match(line):
            takes_own = self.heading.startswith(("mpls", "router ospf6", "segment", "l2vpn"))
            return bool(indent) and takes_own
        known = next((v for k, v in _INSIDE.items() if self.heading.startswith(f"{k} ")), None)
        return bool(indent or (known and re.match(known, words)))

    def _open(self, line: str) -> None:
        line = re.sub(r"^((router|interface) .*) vrf default\b", r"\1", line)
        if found := re.fullmatch(r"router bgp (\S+)( (?:vrf|view) \S+)?( as-notation \S+)?", line):
            line = f"router bgp {parse_asn(found[1])}{found[2] or ''}"
            if not found[2] and line not in self.root and Instance(self.root).asn:
                raise ValueError("it starts a second default BGP instance")
        self.root.add(line)
        is_block = _BLOCK.match(line) or line in ("segment-routing", "bfd", "rpki")
        self.heading, self.family, self.nested = line if is_block else "", "", []

    def _close(self, line: str, indent: int) -> None:
        closes_inner = line == "exit" and len(self.nested) > 1 and self.nested[-2][0] >= indent > 0
        if line == "exit-vni" or closes_inner:
            self.nested = [each for each in self.nested if 0 <= each[0] < indent]
        elif self.family and line != "end":
            self.family, self.nested = "", []
        elif not indent and line != "exit-address-family":
            self.heading = ""

    def _nest(self, block: Tree, line: str, indent: int) -> None:
        self.nested = [each for each in self.nested if each[0] < indent]
        nests = not self.heading.startswith(("interface ", "route-map ", "router ospf"))
        parent = self.nested[-1][1] if self.nested and nests else block
        self.nested.append((indent, parent.add(line)))

    def _in_bgp(self, line: str, indent: int) -> None:
        block = self.root[self.heading]
        if found := re.fullmatch(
            r"address-family (vpn|ip)(v[46])( unicast)?|address-family .*", line
        ):
            kind = "vpn" if found[1] == "vpn" else "unicast"
            self.family = f"address-family ip{found[2]} {kind}" if found[1] else line
            self.nested = []
        elif self.nested and self.nested[0][0] < indent:
            self._nest(block, line, indent)
        elif re.match(r"(vni|bmp targets|segment-routing|vnc \S+|vrf-policy|rpki)\b", line):
            inner = (block.add(self.family) if self.family else block).add(line)
            self.nested = [(-1 if line.startswith("vni ") and not indent else indent, inner)]
        else:
            self.nested = []
            name, said = split(line)
            for statement in _canonical(said):
                self._statement(block, name, statement)

    def _statement(self, block: Tree, name: str, statement: str) -> None:
        words, unicast = statement.removeprefix("no "), "address-family ipv4 unicast"
        if _OF_SESSION.match(words):
            self.family = ""
        family = self.family or (unicast if _OF_FAMILY.match(words) else "")
        if statement == "no bgp default ipv4-unicast":  # it spares those that exist by now
            existing = FlatBgp(block.clone(), lambda _: None)
            for each in (n for n in existing.statements if n and not existing.group_of(n)):
                if (self.heading, unicast, each, "activate") not in self.slots:
                    self._set(block, unicast, each, "activate")
        elif statement == "addpath-tx-bestpath-per-AS":  # FRR then adds this line
            self._set(block, "", ROUTER, "bgp deterministic-med")
        self._set(block, family, name, statement)

    def _set(self, block: Tree, family: str, name: str, statement: str) -> None:
        inner = block.add(family) if family else block
        slot = self.heading, family, name, slot_of(statement, VALUED)
        inner.pop(self.slots.get(slot, ""), None)
        self.slots[slot] = line_of(name, statement)
        inner.add(self.slots[slot])


def _spelt_out(line: str) -> str:
    """vtysh takes any start of a word. These are those that would else go unnoticed."""
    line = re.sub(
        r"^(ip(?:v6)?) addr?e?s? ",
        r"\1 address ",
        re.sub(r"^int(e|er|erf|erfa|erfac)? ", "interface ", line),
    )
    if found := re.fullmatch(r"add[a-z-]* (ipv[46]|l2vpn) ([a-z-]+)", line):
        whole = [words for words in FAMILIES if words.startswith(f"{found[1]} {found[2]}")]
        return f"address-family {whole[0]}" if len(whole) == 1 else line
    return line


def _canonical(statement: str) -> list[str]:
    """One spelling for each meaning, and one meaning in each statement."""
    match statement.split():
        case ["bgp", "confederation", "peers", *asns]:
            return [f"bgp confederation peers {parse_asn(asn)}" for asn in asns]
        case ["bgp", "confederation", "identifier", asn]:
            return [f"bgp confederation identifier {parse_asn(asn)}"]
        case ["bgp", "router-id" | "cluster-id" as keyword, value]:
            return [f"bgp {keyword} {dotted(value)}"]
        case ["remote-as", asn] if asn not in ("internal", "external", "auto"):
            return [f"remote-as {parse_asn(asn)}"]
        case ["update-source", source]:
            return [f"update-source {as_address(source) or source}"]
        case ["ebgp-multihop"]:
            return ["ebgp-multihop 255"]
        case ["next-hop-self", "all"]:
            return ["next-hop-self force"]
        case ["interface", *options, "remote-as" | "peer-group" as keyword, value]:
            return [" ".join(("interface", *options)), *_canonical(f"{keyword} {value}")]
    return [statement]


def _lines(config: Tree) -> Iterator[str]:
    """Route maps come before the BGP that needs them."""
    for heading in sorted(config, key=lambda line: line.startswith("router bgp ")):
        inner = config[heading]
        yield heading
        if not heading.startswith("router bgp "):
            yield from (f" {line}" for line in indented.text(inner).splitlines())
        else:
            groups = {split(line)[0] for line in inner if line.endswith(" peer-group")}

            def place(line: str, groups: set[str] = groups) -> tuple[bool, bool, bool, int]:
                name, statement = split(line)
                return line.startswith("address-"), bool(name), name not in groups, rank(statement)

            for line in sorted(inner, key=place):
                below = Tree({each: inner[line][each] for each in sorted(inner[line], key=place)})
                yield f" {line}"
                yield from (f"  {each}" for each in indented.text(below).splitlines())
                yield from [" exit-address-family"] * line.startswith("address-family ")
        yield from ["exit"] * bool(_BLOCK.match(heading))
