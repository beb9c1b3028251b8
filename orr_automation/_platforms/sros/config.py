"""SR OS model-driven config: MD-CLI text, flat or in braces, and NETCONF's XML."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, tostring

from orr_automation._platforms.common.braced import inherited, line, read_statements
from orr_automation._platforms.common.netconf import parse_xml, required
from orr_automation._platforms.common.tree import Tree, Words

NAMESPACE = "urn:nokia.com:sros:ns:yang:sr:conf"
ROUTER = ("router", "Base")
BGP = (*ROUTER, "bgp")
POLICY = ("policy-options", "policy-statement")

_NETCONF = "urn:ietf:params:xml:ns:netconf:base:1.0"
# The lists that orr reads or writes, by parent, and their keys. XML does not mark them.
_KEYS = {
    ("configure", "router"): "router-name",
    ("groups", "group"): "name",
    ("group", "router"): "router-name",
    ("router", "interface"): "interface-name",
    ("router", "isis"): "isis-instance",
    ("router", "ospf"): "ospf-instance",
    ("confederation", "members"): "as-number",
    ("bgp", "group"): "group-name",
    ("bgp", "neighbor"): "ip-address",
    ("optimal-route-reflection", "location"): "location-id",
    ("policy-options", "policy-statement"): "name",
    ("policy-statement", "entry"): "entry-id",
    ("policy-statement", "named-entry"): "entry-name",
}
# These also hold the operator's settings, so an edit goes into them and never replaces them.
_SHARED = frozenset(
    [
        "router",
        "bgp",
        "group",
        "neighbor",
        "best-path-selection",
        "always-compare-med",
        "optimal-route-reflection",
        "policy-options",
    ]
)


def parse(text: str) -> Tree:
    """What is below `configure`."""
    if re.search(r"<configure[\s>]", text):
        return _from_xml(parse_xml(text[text.index("<configure") :], "configure"))
    found = read_statements(text)
    return Tree.of(words[1:] for words in found if words[0] in ("configure", "/configure"))


def effective(config: Tree) -> Tree:
    """With configuration groups expanded."""
    return inherited(config, config.at("groups", "group"), _matches)


def _matches(pattern: str, name: str) -> bool:
    try:
        return re.fullmatch(pattern, name) is not None
    except re.error as error:
        raise ValueError(f"the pattern <{pattern}>: {error}") from None


def lines(config: Tree, path: Words = ()) -> Iterator[str]:
    """As flat MD-CLI. A chain of policies is one line, because its order counts."""
    for word, child in config.items():
        if word == "policy" and path[-1:] in (("import",), ("export",)):
            yield f"/configure {line((*path, word))} [{line(child)}]"
        elif child:
            yield from lines(child, (*path, word))
        else:
            yield f"/configure {line((*path, word))}"


def _from_xml(parent: Element) -> Tree:
    tree = Tree()
    for element in parent:
        below = _from_xml(element)
        if key := _KEYS.get((parent.tag, element.tag)):
            del below[key]
            tree.add(element.tag)[required(element, key)] = below
        elif text := (element.text or "").strip():
            # In text, a quote within a string is escaped.
            tree.add(element.tag, text.replace("\\", "\\\\").replace('"', '\\"'))
        else:
            tree.add(element.tag).update(below)
    return tree


def edit(before: Tree, after: Tree) -> str:
    """The `<config>` of an `<edit-config>` that turns one into the other."""
    root = Element("config", {"xmlns": _NETCONF, "xmlns:nc": _NETCONF})
    _edit(SubElement(root, "configure", xmlns=NAMESPACE), before, after)
    return tostring(root, encoding="unicode")


def _edit(parent: Element, before: Tree, after: Tree) -> None:
    for word in {**before, **after}:
        key = _KEYS.get((parent.tag, word))
        names = {**before.at(word), **after.at(word)}
        for path in [(word, name) for name in names] if key else [(word,)]:
            old, new = before.find(*path), after.find(*path)
            if old is not None and new is not None and {*lines(old, path)} == {*lines(new, path)}:
                continue
            if new is not None and not key and _is_leaf(word, new):
                for value in new:
                    SubElement(parent, word).text = re.sub(r"\\(.)", r"\1", value)
                continue
            element = SubElement(parent, word)
            if key:
                SubElement(element, key).text = path[-1]
            if new is None:
                element.set("nc:operation", "remove")
            elif old is not None and word not in _SHARED:
                element.set("nc:operation", "replace")
                _edit(element, Tree(), new)
            else:
                _edit(element, old or Tree(), new)


def _is_leaf(word: str, node: Tree) -> bool:
    return bool(node) and not any(node.values()) and word != "best-path-selection"
