"""SR OS model-driven config: MD-CLI text, flat or in braces, and NETCONF's XML."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, tostring

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common.braced import inherited, line, read_statements, sort_below
from orr_automation._platforms.common.failures import reading
from orr_automation._platforms.common.netconf import parse_xml
from orr_automation._platforms.common.tree import Tree, Words

NAMESPACE = "urn:nokia.com:sros:ns:yang:sr:conf"
ROUTER = ("router", "Base")
BGP = (*ROUTER, "bgp")
POLICY = ("policy-options", "policy-statement")

_NETCONF = "urn:ietf:params:xml:ns:netconf:base:1.0"
# The lists that orr reads or writes, by parent, and their first keys. XML does not mark them.
_KEYS = {
    (parent, name): key
    for parents, name, key in map(
        str.split,
        """
        configure,group router router-name
        configure,group port port-id
        groups group name
        service vprn service-name
        router,isis,area,dynamic-neighbor interface interface-name
        router isis isis-instance
        router ospf ospf-instance
        router ospf3 ospf-instance
        ospf,ospf3 area area-id
        area area-range ip-prefix-mask
        isis,interface level level-number
        ipv4 secondary address
        ipv6 address ipv6-address
        confederation members as-number
        static-routes route ip-prefix
        route next-hop ip-address
        route indirect ip-address
        route interface interface-name
        aggregates aggregate ip-prefix
        bgp group group-name
        bgp neighbor ip-address
        group,neighbor prefix-limit family
        monitor station station-name
        multipath,shortcut-tunnel,transport-tunnel,convergence,long-lived family family-type
        match,prefix-list prefix ip-prefix
        prefix to-prefix ip-prefix
        optimal-route-reflection location location-id
        policy-options policy-statement name
        policy-options prefix-list name
        policy-options community name
        policy-options as-path name
        policy-options as-path-group name
        community member member
        as-path-group entry entry
        policy-statement entry entry-id
        policy-statement named-entry entry-name
        bgp-ipvpn segment-routing-v6 bgp-instance
        bgp-evpn mpls bgp-instance
        bgp-evpn vxlan bgp-instance
        bgp-evpn segment-routing-v6 bgp-instance
        """.strip().splitlines(),
    )
    for parent in parents.split(",")
}
# The CLI names a second key, as in `prefix 10.0.0.0/8 type exact`.
_SECOND_KEYS = {("prefix-list", "prefix"): "type", ("static-routes", "route"): "route-type"}
_LEAF_LISTS = frozenset(
    ("policy", "name", "prefix-list", "family", "add", "remove", "replace", "allowed-peer-as")
)
# Containers whose children may all be empty ones, and so look like values.
_CONTAINERS = frozenset(
    ("best-path-selection", "graceful-restart", "bfd-strict-mode", "outbound-route-filtering")
)
_CLASSIC = re.compile(r"^configure\s*$.*?^\s*exit all\s*$", re.M | re.S)
_SIGN = re.compile(r"^\s*(?:configure \{|/configure \S)|<configure[^>]*nokia", re.M)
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


def recognises(text: str) -> bool:
    return bool(_SIGN.search(text)) or _is_classic(text)


def parse(text: str) -> Tree:
    """What is below `configure`."""
    if _is_classic(text):
        raise UncheckedError(
            "this is SR OS's classic CLI, which orr does not read; save `admin show configuration` "
            "in the MD-CLI"
        )
    with reading("the SR OS config"):
        if re.search(r"<configure[\s>]", text):
            config = _from_xml(parse_xml(text[text.index("<configure") :], "configure"))
        else:
            found = read_statements(text)
            config = Tree.of(w[1:] for w in found if w[0] in ("configure", "/configure"))
    in_order(config)
    return config


def in_order(config: Tree) -> None:
    """A router prints the statements of an entry in an order of its own."""
    for policy in config.at(*POLICY).values():
        sort_below(policy.at("named-entry"), lambda _: False)


def ordered(path: Words) -> bool:
    chain = path[-2:] in (("import", "policy"), ("export", "policy"))
    return chain or path[-1] in ("apply-groups", "named-entry")


def effective(config: Tree) -> Tree:
    """With configuration groups expanded."""
    return inherited(config, config.at("groups", "group"), _matches, _has_one_value)


def _is_classic(text: str) -> bool:
    return "exit all" in text and not _SIGN.search(text) and bool(_CLASSIC.search(text))


def _has_one_value(word: str, node: Tree) -> bool:
    is_list = word in _LEAF_LISTS or any(name == word for _, name in _KEYS)
    return _is_leaf(word, node) and not is_list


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


def text(config: Tree) -> str:
    return "".join(f"{each}\n" for each in lines(config))


def commands(old: Tree, new: Tree, path: Words = ()) -> Iterator[str]:
    """In the MD-CLI a value replaces the old one, but adds to a list."""
    replaced = path and _is_leaf(path[-1], new) and not (path[-1] in _LEAF_LISTS or _is_list(path))
    for word in (each for each in old if each not in new and not replaced):
        here = (*path, word)
        entries = [(*here, name) for name in old[word]] if _is_list(here) else [here]
        yield from (f"delete /configure {line(each)}" for each in entries)
    for word, child in new.items():
        here = (*path, word)
        if word in old and not (ordered(here) or here[-2:-1] == POLICY[1:]):
            yield from commands(old[word], child, here)
        elif word not in old or [*old[word].walk()] != [*child.walk()]:
            yield from [f"delete /configure {line(here)}"] * (word in old)
            yield from lines(Tree({word: child}), path)


def _is_list(path: Words) -> bool:
    """Its parent is the word before it, or if that is a key, the one before that."""
    return any((parent, path[-1]) in _KEYS for parent in ("configure", *path)[-3:-1])


def _from_xml(parent: Element) -> Tree:
    tree = Tree()
    for element in parent:
        below = _from_xml(element)
        if (key := _KEYS.get((parent.tag, element.tag))) in below:
            path = [element.tag, below.pop(key or "").value() or ""]
            if second := _SECOND_KEYS.get((parent.tag, element.tag)):
                path += (second, below.pop(second).value() or "")
            tree.add(*path).update(below)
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
        paths: list[Words] = [(word, name) for name in names] if key else [(word,)]
        if second := _SECOND_KEYS.get((parent.tag, word)):
            both = ((p, before.at(*p, second) | after.at(*p, second)) for p in paths)
            paths = [(*path, second, value) for path, values in both for value in values]
        for path in paths:
            old, new = before.find(*path), after.find(*path)
            if old is not None and new is not None and {*lines(old, path)} == {*lines(new, path)}:
                continue
            if new is not None and not key and _is_leaf(word, new):
                for value in new:
                    SubElement(parent, word).text = _unescaped(value)
                continue
            element = SubElement(parent, word)
            if key:
                SubElement(element, key).text = _unescaped(path[1])
            if second:
                SubElement(element, second).text = path[-1]
            if new is None:
                element.set("nc:operation", "remove")
            elif old is not None and word not in _SHARED:
                element.set("nc:operation", "replace")
                _edit(element, Tree(), new)
            else:
                _edit(element, old or Tree(), new)


def _is_leaf(word: str, node: Tree) -> bool:
    return bool(node) and not any(node.values()) and word not in _CONTAINERS


def _unescaped(value: str) -> str:
    return re.sub(r"\\(.)", r"\1", value)
