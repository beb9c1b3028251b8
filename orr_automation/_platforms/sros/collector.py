"""The `<get>` requests that read an SR OS router's state."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.snapshot import Fib, FibEntries, FibEntry, Paths, RouterState, SentPath
from orr_automation._model.values import FAMILIES, family_of
from orr_automation._platforms.common.failures import reading
from orr_automation._platforms.common.netconf import optional, parse_xml, texts, trying
from orr_automation._platforms.common.tables import fib_or_reason
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.sros import fib, link_state, state
from orr_automation._platforms.sros.config import BGP
from orr_automation._platforms.sros.interfaces import igps
from orr_automation._platforms.sros.reader import SrosReader

_DATABASES = {
    "isis": "<isis><isis-instance/><database/></isis>",
    "ospf": "<ospf><ospf-instance/><area><area-id/><linkstate-database/></area>"
    "<as-linkstate-database/></ospf>",
}


class Collector:
    def __init__(self, session: Any, config: Tree) -> None:
        self._session = session
        self._config = config

    def state(self, prefixes: Sequence[str] | None, advertised: bool) -> RouterState:
        if not self._config.at(*BGP):
            return RouterState()
        with reading("the router's BGP state"):
            sessions = [*state.sessions(self._get("bgp", "<neighbor/>"), self._config)]
            rib = self._rib("local-rib", prefixes)
            held = [*state.routes(rib, "local-rib")]
            local = sorted({state.prefix_of(route) for route in held if state.is_local(route)})
            out = self._rib("rib-in-out/rib-out-post", prefixes if advertised else local)
            sent: dict[tuple[str, str], list[SentPath]] = defaultdict(list)
            for address, path in state.advertised(out):
                sent[address, family_of(path.prefix)].append(path)
            paths = state.paths(
                rib,
                self._attr_sets(held, whole=prefixes is None),
                state.external_neighbors(self._config, sessions),
                {path.prefix for each in sent.values() for path in each},
            )
            return RouterState(
                paths=Paths.of(paths),
                sessions=tuple(
                    s.model_copy(update={"advertised": tuple(sent[s.address, s.family])})
                    if advertised and s.established
                    else s
                    for s in sessions
                ),
                active_roots=self._active_roots(),
                fib=None
                if prefixes is not None and not prefixes
                else fib_or_reason(lambda: self._fib(prefixes)),
            )

    def some_prefixes(self, size: int) -> list[str]:
        """NETCONF cannot ask for a range, so this lists the keys of the whole table."""
        keys = (_nested(f"{family}-unicast/local-rib/routes", "<prefix/>") for family in FAMILIES)
        with reading("the router's BGP state"):
            routes = state.routes(self._get("bgp/rib", "".join(keys)), "local-rib")
            return list(dict.fromkeys(map(state.prefix_of, routes)))

    def _fib(self, prefixes: Sequence[str] | None) -> Fib:
        """The table is keyed by prefix, so a sample leaves out other prefixes' routes."""
        entries: list[FibEntry] = []
        counts = {}
        with reading("the route table"):
            for family in FAMILIES:
                listed = [prefix for prefix in prefixes or () if family_of(prefix) == family]
                if listed or prefixes is None:
                    routes = _entries("route", f"{family}-prefix", listed) or "<route/>"
                    table = self._get(f"route-table/unicast/{family}", f"<statistics/>{routes}")
                    entries += fib.entries(table, family)
                    counts[family] = fib.installed(table)
        return Fib(entries=FibEntries.of(entries), installed=counts)

    def link_state(self) -> tuple[LinkStateDatabase, ...]:
        with reading("the SR OS IGP state"):
            wanted = "".join(_DATABASES[igp] for igp in igps(self._config))
            return link_state.databases(self._get("", wanted))

    def _rib(self, table: str, prefixes: Sequence[str] | None) -> Element:
        wanted = []
        for family in FAMILIES:
            listed = [prefix for prefix in prefixes or () if family_of(prefix) == family]
            if listed or prefixes is None:
                routes = _entries("routes", "prefix", listed) or "<routes/>"
                wanted.append(_nested(f"{family}-unicast/{table}", routes))
        return self._get("bgp/rib", "".join(wanted))

    def _attr_sets(self, held: Sequence[Element], whole: bool) -> Element:
        indexes = sorted({index for route in held if (index := optional(route, "attr-id"))})
        kind = "<route-type>rib-in</route-type>"
        listed = "".join(f"<attr-set>{kind}<index>{int(i)}</index></attr-set>" for i in indexes)
        return self._get("bgp/rib/attr-sets", f"<attr-set>{kind}</attr-set>" if whole else listed)

    def _active_roots(self) -> dict[str, str | None]:
        """The state model has no ORR, so a root counts as alive while its host route exists."""
        reader = SrosReader(self._config)
        views = sorted(set(map(reader.roots, reader.roles)) - {()})
        hosts = sorted({f"{root}/32" for roots in views for root in roots})
        table = self._get("route-table/unicast/ipv4", _entries("route", "ipv4-prefix", hosts))
        alive = {prefix.removesuffix("/32") for prefix in texts(table, "route/ipv4-prefix")}
        return {roots[0]: next((root for root in roots if root in alive), None) for roots in views}

    def _get(self, path: str, wanted: str) -> Element:
        """The element at `path` below the Base router, holding what the filter selects."""
        if not wanted:
            return Element("nothing")
        router = f"<router-name>Base</router-name>{_nested(path, wanted)}"
        subtree = f'<state xmlns="{link_state.NAMESPACE}"><router>{router}</router></state>'
        with trying("read the router's state"):
            text = self._session.get(filter=("subtree", subtree)).xml
        found = parse_xml(text, "data").find(f"state/router/{path or '.'}")
        return Element("nothing") if found is None else found


def _nested(path: str, content: str) -> str:
    for tag in reversed(path.split("/") if path else []):
        content = f"<{tag}>{content}</{tag}>"
    return content


def _entries(name: str, key: str, values: Iterable[str]) -> str:
    return "".join(_nested(f"{name}/{key}", escape(value)) for value in values)
