"""Selection per group on the operator's own sessions.

Their filters call orr's functions, which rank a path on its way in and restore it on its way out.
Only a session that moves to a group's table restarts.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from orr_automation._model.policy import Policy
from orr_automation._model.speaker import OWN_VIEW, Speaker
from orr_automation._model.values import FAMILIES, ROUTED, Family
from orr_automation._platforms.bird import config as rendering
from orr_automation._platforms.bird.config import Addresses, FamilyCode
from orr_automation._platforms.bird.files import FILTERS, Files
from orr_automation._platforms.bird.in_force import digest
from orr_automation._platforms.bird.protocols import Config, Options, Protocol, unquoted
from orr_automation._platforms.bird.reader import sources
from orr_automation._platforms.bird.reader.pipes import Pipes
from orr_automation._platforms.bird.syntax import Statement, parse
from orr_automation._platforms.bird.tables import Table
from orr_automation._platforms.bird.writer.patch import (
    MARK,
    MARKED,
    Patch,
    without,
    without_empty_channels,
)
from orr_automation._platforms.common.editing import NotWritableError

_CALL = r"orr_(?:import|export|either|igp)\(\)"
_INCLUDE = f'include "{FILTERS}";{MARK}\n'
_SUM = re.compile(r'^define orr_checksum = "(\w+)";\n', re.MULTILINE)
_ADDED = (
    rf"(?:import where {_CALL};|table orr_table\w+;|igp table \S+;|\w+ table orr_table\w+;"
    rf"|protocol pipe orr_pipe\w+ \{{ [^\n]*? accept; \}}; \}}){MARKED}"
)
_METRICS = ("ospf", "rip", "babel", "kernel", "static")


class Place(NamedTuple):
    """A channel's filter that must call one of orr's functions."""

    protocol: Protocol
    family: Family
    way: str
    hook: str

    @property
    def statement(self) -> Statement | None:
        return self.protocol.channels[self.family].filter(self.way)


def strip(files: Files) -> None:
    """Take the calls, tables and pipes out of the operator's files."""
    for path in files.texts.keys() - {files.own, files.filters}:
        text = without(files.texts[path], _ADDED)
        text = re.sub(rf"\{{{MARKED} {_CALL}; (accept\b[^;]*;) \}}", r"\1", text)
        text = re.sub(
            rf"{_CALL} && | && {_CALL}", "", re.sub(rf"where {_CALL}(?=\s*;)", "all", text)
        )
        files.texts[path] = without_empty_channels(without(text, f"{_CALL};"))


def install(
    files: Files,
    speaker: Speaker,
    addresses: Addresses | None,
    written: Mapping[str, Policy] | None,
) -> None:
    """On stripped files. Without `addresses`, the file of orr's code stays as it is."""
    config, patch = Config(files), Patch(files)
    families = []
    if speaker.view.ranking is not None:
        _refuse_obstacles(config)
        pipes, named = Pipes(config), addresses or Addresses({}, {}, (), identifies=False)
        used = {family for each in _interior(config) for family in each.channels}
        families = [
            FamilyCode(speaker, family, named._replace(identifies=True), pipes.hub(family))
            for family in ROUTED
            if family in used
        ]
        _call_hooks(config, patch, folds=any(end.view.gateways for end in speaker.neighbors))
        for each in families:
            _attach(config, patch, each)
        patch.apply()
    if not families and written is None:
        files.texts[files.main] = files.texts[files.main].replace(_INCLUDE, "")
        files.texts.pop(files.filters, None)
        return
    if addresses:
        text = rendering.render_filters(speaker, families, written)
        files.texts[files.filters] = f'{text}\ndefine orr_checksum = "{_checksum(text)}";\n'
    main = files.texts[files.main]
    if f'include "{FILTERS}"' not in main:
        comments = re.match(r"(?:[ \t]*#[^\n]*\n)*", main)
        at = comments.end() if comments else 0
        files.texts[files.main] = main[:at] + _INCLUDE + main[at:]


def is_intact(files: Files) -> bool:
    text = files.texts.get(files.filters, "")
    return _SUM.findall(text) == [_checksum(_SUM.sub("", text))]


def gaps(config: Config) -> Iterator[str]:
    """What has been changed or added since, and so escapes the rankings."""
    files = config.files
    if files.filters in files.texts and not is_intact(files):
        yield f"{FILTERS} is not as orr wrote it"
    if "orr_import" not in config.code:
        theirs = _interior(config) if "orr_restore" in config.code else []
        yield from (f"protocol {each.name}: orr's rankings leave it out" for each in theirs)
        return
    for place in _places(config):
        code = _code(config, place.statement).code if place.statement else []
        if {place.hook, "orr_either"}.isdisjoint(code):
            yield f"protocol {place.protocol.name}: its {place.way} does not call {place.hook}()"
    for pipe in (each for each in config.of_kind("pipe") if each.name.startswith("orr_pipe")):
        peer = pipe.value("peer table") or ""
        view = peer.replace("orr_table", "orr_view")
        table = Table(peer, OWN_VIEW, function=view, pipe=pipe.name)
        own = re.sub(r"(orr_view(?:_[a-z]+)?\d).*", r"\1", view)
        if (pipe.blocks[-1],) != parse(_pipe(table, pipe.value("table") or "", own)):
            yield f"protocol {pipe.name} is not as orr wrote it"


def _checksum(text: str) -> str:
    return digest(" ".join(map(str, parse(text))))


def _interior(config: Config) -> list[Protocol]:
    return [each for each in config.sessions if each.interior and not each.rendered]


def _places(config: Config) -> Iterator[Place]:
    places = [
        Place(each, family, way, f"orr_{way}")
        for each in _interior(config)
        for family in each.channels
        for way in ("import", "export")
        if family in ROUTED
    ]
    for family in FAMILIES:
        for each in (p for p in sources.producers(config, family) if p.kind in _METRICS):
            routes = sources.routes_of(config, each, family)
            if routes is None or any(route.dest == "RTD_UNICAST" for route in routes):
                places.append(Place(each, family, "import", "orr_igp"))
    for place in places:
        statement = place.statement
        if statement.words[1] != "none" if statement else place.way == "import":
            yield place


def _code(config: Config, statement: Statement) -> Statement:
    """A named filter, or the statement itself."""
    named = statement.words[1] == "filter" and statement.block is None
    return config.code.get(unquoted(statement.words[2]), statement) if named else statement


def _call_hooks(config: Config, patch: Patch, *, folds: bool) -> None:
    hooks: dict[int, set[str]] = defaultdict(set)
    codes: dict[int, Statement] = {}
    for place in _places(config):
        if place.statement is None:
            patch.add(_declarer(config, place), place.family, f"import where {place.hook}()")
            continue
        code = _code(config, place.statement)
        codes[id(code.tokens)] = code
        hooks[id(code.tokens)].add(place.hook)
    for each in config.of_kind("pipe", "bgp"):
        holders = (each, *each.channels.values()) if each.kind == "pipe" else each.channels.values()
        ways = (
            ("import", "export") if each.kind == "pipe" else ["import"] * (folds and not each.role)
        )
        for statement in filter(None, (h.filter(way) for h in holders for way in ways)):
            if id(_code(config, statement).tokens) in hooks:
                raise _cannot(f"protocol {each.name} shares a filter with iBGP or the IGP")
    for key, code in codes.items():
        if {"orr_import", "orr_export"} <= hooks[key]:
            if folds or "bgp_originator_id" in _words(config, code):
                raise _cannot(f"filter {code.words[1]} serves both import and export")
            hooks[key] ^= {"orr_import", "orr_export", "orr_either"}
        for hook in sorted(hooks[key]):
            watched = {"orr_igp": {"igp_metric"}, "orr_import": {"bgp_originator_id"}}.get(
                hook, set()
            )
            watched |= {"bgp_local_pref", "preference"} if folds and hook == "orr_import" else set()
            _call(config, patch, code, hook, last=not watched.isdisjoint(_words(config, code)))


def _declarer(config: Config, place: Place) -> Protocol:
    """The template that has the channel, so that one edit serves all its protocols."""
    owner = place.protocol
    while (parent := config.named.get(owner.parent or "")) and place.family in parent.channels:
        owner = parent
    return owner


def _call(config: Config, patch: Patch, code: Statement, hook: str, *, last: bool) -> None:
    """First of all, unless the filter deals with what the function does."""
    tokens = code.tokens
    if code.words[1] == "all":
        patch.replace(tokens[1], f"where {hook}()")
    elif code.words[1] == "where" and last:
        patch.insert(tokens[-2].path, tokens[-2].end, f" && {hook}()")
    elif code.words[1] == "where":
        patch.insert(tokens[2].path, tokens[2].start, f"{hook}() && ")
    elif code.block is None:
        raise _cannot(f"`{code.head}` is not understood")
    elif not last:
        patch.before(tokens[len(code.words) + 1], f"{hook}();")
    elif any("accept" in _words(config, config.code[w]) for w in _called(config, code)):
        raise _cannot(f"a function that {' '.join(code.words[:2])} calls accepts routes")
    else:
        for at in (at for at, token in enumerate(tokens) if token.text == "accept"):
            end = next(token for token in tokens[at:] if token.text == ";")
            patch.insert(tokens[at].path, tokens[at].start, f"{{{MARK} {hook}(); ")
            patch.insert(end.path, end.end, " }")


def _called(config: Config, code: Statement) -> set[str]:
    return {word for word in map(unquoted, code.code[2:]) if word in config.code}


def _words(config: Config, code: Statement) -> set[str]:
    """Its own, and those of the functions that it calls."""
    found, pending = set(code.code), [*_called(config, code)]
    for name in pending:
        found.update(config.code[name].code)
        pending += _called(config, config.code[name]).difference(pending)
    return found


def _attach(config: Config, patch: Patch, family: FamilyCode) -> None:
    """Each table is declared just before the first session that uses it."""
    tables = {end.address: table for end, table in family.attached.items() if table.pipe}
    declared = set()
    for each in (p for p in _interior(config) if family.family in p.channels):
        if (table := tables.pop(each.neighbor or "", None)) is None:
            continue
        channel: Options = each.channels[family.family]
        if config.table(channel, family.family) != family.master:
            raise _cannot(f"protocol {each.name} is not in table {family.master}")
        if table.name not in declared:
            declared.add(table.name)
            pipe = _pipe(table, family.master, family.tables[0].function or "")
            for code in (f"{family.net} table {table.name};", pipe):
                patch.before(each.blocks[-1].tokens[0], code + MARK)
        patch.add(each, family.family, f"table {table.name}")
        if family.net in FAMILIES and not channel.statement("igp table"):
            patch.add(each, family.family, f"igp table {family.master}")
    if tables:
        raise _cannot(f"{min(tables)} comes in through a `neighbor range`, which has one table")


def _pipe(table: Table, master: str, own: str) -> str:
    ways = (("export", table.function), ("import", own))
    filters = (f"{way} filter {{ if source = RTS_BGP then {f}(); accept; }};" for way, f in ways)
    tables = f"table {master}; peer table {table.name};"
    return f"protocol pipe {table.pipe} {{ {tables} {' '.join(filters)} }}"


def _refuse_obstacles(config: Config) -> None:
    if "orr_session" in config.named:
        raise _cannot("it has both orr's sessions and iBGP sessions of the operator's")
    if any(f.endswith("multicast") or f == "other" for p in _interior(config) for f in p.channels):
        raise _cannot("its multicast routes would lose their IGP distance")
    external = [each for each in config.of_kind("bgp") if not each.interior]
    hearing = [each for each in external if each.imports]
    if hearing[1:] and any(each.statement("multihop") for each in hearing):
        raise _cannot("its multihop eBGP routes would lose their IGP distance")


def _cannot(why: str) -> NotWritableError:
    return NotWritableError(f"BIRD cannot select per group here: {why}. ADD-PATH may serve")
