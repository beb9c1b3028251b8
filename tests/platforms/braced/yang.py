"""Hold statements and XML against YANG models: names, nesting, keys, types and ranges.

It reads the models with pyang's parser and follows groupings itself, since a whole vendor model
takes minutes to validate. It does not evaluate `must` or `when`.
"""

import re
from functools import cache

from pyang import context, repository, yang_parser

_NODES = ("container", "list", "leaf", "leaf-list", "rpc", "input", "output")
_TRANSPARENT = ("choice", "case", "augment")
_BARE = (
    "as-number",
    "confederation-as",
    "path",
    "metric-value",
    "prefix-list-item",
    "data",
    "address",
)
_ADDRESS = re.compile(r"(ipv?[46]?)(addr|prefix)|areaid")


class Model:
    def __init__(self, files):
        parser = yang_parser.YangParser()
        ctx = context.Context(repository.FileRepository("", use_env=False))
        self.modules = [parser.parse(ctx, str(file), file.read_text()) for file in files]
        self._defined = {
            (each.keyword, each.arg): each
            for module in self.modules
            for each in module.substmts
            if each.keyword in ("grouping", "typedef")
        }
        self.children = cache(lambda node: {n.arg or n.keyword: n for n in self._below(node)})

    def _below(self, node):
        for each in node.substmts:
            if each.keyword in _NODES:
                yield each
            elif each.keyword in _TRANSPARENT:
                yield from self._below(each)
            elif each.keyword == "uses" and (grouping := self._named("grouping", each)):
                yield from self._below(grouping)

    def _named(self, kind, reference):
        return self._defined.get((kind, reference.arg.rpartition(":")[2]))

    def top(self, name):
        return next(self.children(m)[name] for m in self.modules if name in self.children(m))

    def takes(self, node, words):
        """Whether these CLI words are a statement below the node."""
        if not words:
            return True
        children = self.children(node)
        if (child := children.get(words[0])) is None:
            # Junos leaves out the name of some nodes, as in `autonomous-system 64500`.
            bare = (name for name in children if name in _BARE)
            return any(self.takes(node, (name, *words)) for name in bare)
        rest = words[1:]
        if child.keyword == "list":
            keys = [self.children(child)[key] for key in child.search_one("key").arg.split()]
            if len(keys) == 2 and rest[1:2] == (keys[1].arg,):  # SR OS names a second key
                rest = (rest[0], *rest[2:])
            fit = bool(rest) and all(map(self.fits, keys, rest))
            return fit and self.takes(child, rest[len(keys) :])
        if child.keyword == "container":
            return self.takes(child, rest) or self._is_bare_value(child, rest)
        if child.search_one("type").arg == "empty":
            return not rest
        return len(rest) == 1 and self.fits(child, rest[0])

    def _is_bare_value(self, container, rest):
        """As in `then local-preference 99`, whose leaf has the container's name."""
        leaf = self.children(container).get(container.arg)
        return (
            leaf is not None and len(rest) == 1 and rest[0].isdigit() and self.fits(leaf, rest[0])
        )

    def faults(self, node, element, values=True):
        """The elements that the node does not have, or whose text does not fit."""
        for each in element:
            name = each.tag.rpartition("}")[2]
            if (child := self.children(node).get(name)) is None:
                yield f"{node.arg}/{name}"
            elif child.keyword in ("leaf", "leaf-list"):
                if values and not each.attrib and not self.fits(child, each.text or ""):
                    yield f"{node.arg}/{name} = {each.text}"
            else:
                key = child.search_one("key")
                if values and key and not _starts_with(each, key.arg.split()):
                    yield f"{node.arg}/{name} lacks its key"
                yield from self.faults(child, each, values)

    def fits(self, leaf, value):
        return self._is_of(leaf.search_one("type"), value)

    def _is_of(self, kind, value):
        if not all(_restrictions(kind, value)):
            return False
        if kind.arg == "union":
            return any(self._is_of(member, value) for member in kind.search("type"))
        if kind.arg == "enumeration":
            return value in [each.arg for each in kind.search("enum")]
        if kind.arg == "boolean":
            return value in ("true", "false")
        if bits := re.fullmatch(r"u?int(\d+)", kind.arg):
            return value.isdigit() and int(value) < 2 ** int(bits[1])
        if typedef := self._named("typedef", kind):
            return self._is_of(typedef.search_one("type"), value)
        if _ADDRESS.fullmatch(kind.arg.rpartition(":")[2]):
            return re.fullmatch(r"[\da-f.:/]+", value) is not None
        return True


def _starts_with(element, keys):
    return [each.tag.rpartition("}")[2] for each in element[: len(keys)]] == keys


def _restrictions(kind, value):
    for each in kind.substmts:
        if each.keyword == "range":
            yield value.isdigit() and _within(int(value), each.arg)
        elif each.keyword == "length":
            yield _within(len(value), each.arg)
        elif each.keyword == "pattern":
            pattern = each.arg.replace(r"\p{N}", r"\d").replace(r"\p{L}", "a-zA-Z")
            yield re.fullmatch(pattern, value) is not None


def _within(number, ranges):
    for part in ranges.replace("min", "0").replace("max", str(2**64)).split("|"):
        ends = [int(end) for end in part.split("..")]
        if ends[0] <= number <= ends[-1]:
            return True
    return False
