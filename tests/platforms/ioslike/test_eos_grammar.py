"""EOS config against public descriptions of its CLI, which has no complete model.

ORR_EOS_SOURCES names a folder that holds, at any depth, the Arista grammar (*.g4) of
github.com/batfish/batfish, the intended configs (*.cfg) of github.com/aristanetworks/avd, and
rm_templates/route_maps.py of github.com/ansible-collections/arista.eos.
"""

import os
import re
from functools import cache
from pathlib import Path

import pytest

from orr_automation._platforms.common.indented import parse
from orr_automation._platforms.eos import syntax
from orr_automation._platforms.eos.syntax import ORR
from tests.conformance.network import Network
from tests.platforms.ioslike.edits import written
from tests.platforms.ioslike.support import examples, rendered

VALUES = {
    "IP_ADDRESS": r"\d+\.\d+\.\d+\.\d+",
    "IPV6_ADDRESS": r"[0-9a-f:]*:[0-9a-f:]*",
    "dec": r"\d+",
    "uint16": r"\d{1,5}",
    "bgp_asn": r"\d+",
    "variable": r"\S+",
    "word": r"\S+",
    "interface_name": r"Loopback\d+",
    "RAW_TEXT": r".+",
}
RULES = {
    ("router bgp",): "eos_router_bgp_tail",
    ("router bgp", "address-family ipv4"): "eos_rb_af_ipv4_unicast",
    ("router bgp", "address-family ipv6"): "eos_rb_af_ipv6_unicast",
    ("route-map",): "rm_stanza",
}


@cache
def sources(pattern):
    if "ORR_EOS_SOURCES" not in os.environ:
        pytest.skip("ORR_EOS_SOURCES does not name a folder with the Batfish and AVD sources")
    return [file.read_text() for file in Path(os.environ["ORR_EOS_SOURCES"]).rglob(pattern)]


@cache
def grammar():
    text = "\n".join(sources("Arista*.g4") + sources("Legacy*.g4"))
    text = re.sub(r"//.*|/\*[\s\S]*?\*/", "", text)
    words = dict(re.findall(r"^([A-Z]\w*)\s*:\s*'([\w-]+)'", text, re.M))
    return words, dict(re.findall(r"^([a-z]\w*)\s*:([^;]*);", text, re.M))


@cache
def pattern_of(symbol):
    """These rules do not recurse, so each is a regular expression over words and a space."""
    words, rules = grammar()
    if symbol == "NEWLINE":
        return "\n"
    if symbol in VALUES or symbol in words:
        return f"(?:{VALUES.get(symbol) or words[symbol]} )"
    body = rules.get(symbol, "~").replace("~NEWLINE", "RAW_TEXT")
    if "~" in body:
        return "(?!)"
    body = re.sub(r"\{[^}]*\}\??|\w+\s*\+?=|#\s*\w+", "", body)
    parts = re.findall(r"\w+|[()|?*+]", body)
    inner = (pattern_of(p) if p[0].isalnum() else "(?:" if p == "(" else p for p in parts)
    return f"(?:{''.join(inner)})"


def mode_of(statement):
    return tuple(
        re.sub(r"^(router bgp|route-map|ip\S* prefix-list) .*", r"\1", s) for s in statement[:-1]
    )


def in_batfish(statement):
    rule = RULES.get(mode_of(statement))
    text = f"{statement[-1]} \n"
    opened = "\n" if len(statement) > 2 else ""
    return bool(rule and re.fullmatch(pattern_of(rule), opened + text))


def shape(statement):
    """The mode and keywords of a statement."""
    line = re.sub(r"(neighbor|route-map|prefix-list|description) \S+", r"\1 NAME", statement[-1])
    return mode_of(statement), re.sub(r"\b[0-9a-f]*[0-9][0-9a-f.:/]*", "VALUE", line)


@cache
def avd_shapes():
    return {shape(statement) for text in sources("*.cfg") for statement in parse(text).walk()}


def in_avd(statement):
    return shape(statement) in avd_shapes()


def in_ansible(statement):
    found = re.match(r"(?:match|set) (?:ip(?:v6)? )?([a-z-]+(?: prefix-list)?) \S+$", statement[-1])
    (text,) = sources("route_maps.py")
    return mode_of(statement) == ("route-map",) and bool(found) and f"{found[1]} " in text


def known(statement):
    return in_batfish(statement) or in_avd(statement) or in_ansible(statement)


def test_rendered_config():
    statements = {
        statement
        for example in examples("eos").values()
        for statement in syntax.parse(rendered(*example)).walk()
    }
    assert len(statements) > 100
    unknown = {shape(each)[1] for each in statements if not known(each)}
    # The sources show these only in another mode: a VRF, or the other or a labelled family.
    elsewhere = {
        "neighbor NAME additional-paths send limit VALUE prefix-list NAME",
        "no neighbor NAME additional-paths send",
        "neighbor NAME weight VALUE",
        "seq VALUE permit VALUE",
    }
    assert elsewhere <= {keywords for _, keywords in avd_shapes()}
    # The ORR line is in none of them; it is the one in a captured config.
    assert unknown - elsewhere == {f"neighbor NAME {ORR} position peer-address"}


def test_edits(tmp_path):
    sources("*.cfg")
    added = written(Network("eos", tmp_path))
    statements = {each for each in added if each[0].startswith(("router bgp ", "route-map "))}
    assert len(statements) > 40
    unknown = {shape(each)[1] for each in statements if not known(each)}
    # These sources have no such line, even in another mode. The platform's page lists them.
    assert unknown - {keywords for _, keywords in avd_shapes()} == {
        f"neighbor NAME {ORR} position peer-address",
        "no neighbor NAME additional-paths receive",
        "bgp route-reflector preserve-attributes",
        "bgp bestpath as-path ignore",
    }


@pytest.mark.parametrize(
    "statement",
    [
        ("router bgp 1", "bgp bestpath tie-break routerid"),
        ("router bgp 1", "neighbor A activate"),
        ("router bgp 1", "address-family ipv4", "neighbor A update-source Loopback0"),
        ("router bgp 1", "address-family ipv4", "neighbor A additional-paths send all"),
        ("route-map A permit 1", "match nexthop prefix-list A"),
    ],
)
def test_the_check_rejects(statement):
    assert not known(statement)
