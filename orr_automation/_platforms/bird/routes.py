"""Paths and forwarding entries, from `show route`. A full table is too much for TTP."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import FibEntries, Paths
from orr_automation._model.values import parse_distinguisher

if TYPE_CHECKING:
    import polars as pl

ROUTE_START = b"[0-9a-f:]"
"""How the first line of a prefix begins."""
_HEADINGS = r"^(?:BIRD \S+ ready\.|Table \S+:|)$"
_PREFIX = r"^[0-9a-f.:]+/[0-9]+$"
_ROUTE = re.compile(
    r"(?P<dest>unicast|unreachable|blackhole|prohibited) "
    r"\[(?P<protocol>\S+)(?: from (?P<from>\S+))?"
    r"\] (?:(?P<mark>[*!]) )?(?:\w+ )?\(\d+-?s?(?:/(?P<cost>[-?\d]+)[/\d]*)?\).*"
)
_VIA = re.compile(r"via (\S+) on (\S+)( mpls)?|dev \S+")
_ATTRIBUTE = re.compile(r"([A-Za-z0-9_.]+|Internal route handling values)(?: \[t\])?:(.*)")
_VARIED = {
    "as_path": ("BGP.as_path", "bgp_path"),
    "med": ("BGP.med", "bgp_med"),
    "communities": ("BGP.community", "bgp_community"),
    "large": ("BGP.large_community", "bgp_large_community"),
}
"""The attributes that have many values, as BIRD 2 and BIRD 3 name them."""
_LLGR_STALE = r"(^| )65535:6( |$)"
_SOURCES = {"static": "static", "device": "connected", "inherit": "kernel", "BGP": "bgp"}
_COSTS = ("orr_igp_metric", "igp_metric", "ospf_metric1", "babel_metric")
_SHARED = (
    *("next_hop", "neighbor", "external", "best", "local_pref", "origin", "originator_id"),
    *("cluster_list", "igp_cost", "valid", "stale", "aigp", "source", "route_targets"),
)


class Sender(NamedTuple):
    """The BGP protocol that a route came from."""

    address: str
    internal: bool
    restarting: bool = False


class _Route(NamedTuple):
    """What many routes have in common: all but prefix, age, AS path, MED and communities."""

    protocol: str
    dest: str
    mark: str | None
    cost: str | None
    sender: str | None
    via: tuple[str, ...]
    labelled: bool
    attributes: dict[str, str]

    @property
    def source(self) -> str:
        kind = (self.attributes.get("type") or self.attributes.get("source") or "other").split()[0]
        return "igp" if re.match("OSPF|RIP|Babel", kind) else _SOURCES.get(kind, kind.lower())


def read_paths(pieces: Iterable[bytes], senders: Mapping[str, Sender] | None) -> Paths:
    """From `show route all`. Saved output comes without `senders`, and may hold other routes."""
    return Paths.of_frames(_paths(piece, senders) for piece in pieces)


def read_fib(pieces: Iterable[bytes], protocol: str | None = None) -> FibEntries:
    """From `show route all primary`; or, where all are of one `protocol`, without `all`."""
    import polars as pl

    def frame(piece: bytes) -> pl.DataFrame:
        rows, routes = _routes(piece)
        kinds = [
            (text, protocol or route.source, _action(route), " ".join(route.via))
            for text, route in routes.items()
            if route.mark != "!"  # the kernel refused it
        ]
        schema = dict.fromkeys(("shared", "protocol", "action", "via"), pl.String)
        return rows.join(pl.DataFrame(kinds, schema, orient="row"), "shared", maintain_order="left")

    return FibEntries.of_frames(map(frame, pieces))


def read_costs(output: bytes) -> dict[str, int]:
    """The cost of each host route, found as BIRD finds it for a next hop."""
    rows, routes = _routes(output)
    costs = {}
    for prefix, shared in rows.select("prefix", "shared").iter_rows():
        known, (address, _, length) = routes[shared].attributes, prefix.partition("/")
        # On an operator's reflector, orr sets igp_metric to 0 and keeps the real one beside it.
        shown = [known[name] for name in _COSTS if name in known]
        cost = max(shown, key=lambda each: each != "0", default=None)
        usable = routes[shared].dest != "unreachable" and "ospf_metric2" not in known
        if usable and cost and length == ("128" if ":" in address else "32"):
            costs[address] = int(cost)
    return costs


def read_prefixes(output: bytes) -> list[str]:
    return _routes(output)[0]["prefix"].to_list()


def _routes(piece: bytes) -> "tuple[pl.DataFrame, dict[str, _Route]]":
    """A row for each route, and what each of the few texts in its column `shared` says."""
    import polars as pl

    if piece and not piece.endswith(b"\n"):
        raise UncheckedError("BIRD's list of routes is cut off")
    # A route becomes one line, with a tab before each attribute.
    text = piece.replace(b"\n\t", b"\t").decode(errors="replace").replace("\t\t", " ")
    lines = pl.Series("line", text.split("\n")).to_frame().lazy()
    version = "\tBGP.origin:" not in text
    line, name = pl.col("line"), pl.col("name")
    # Splitting at fixed text is ten times as fast as a regular expression's groups.
    rows = _split(lines.filter(~line.str.contains(_HEADINGS)), "line", "\t", "line", "tail")
    rows = _split(_split(rows, "line", " [", "line", "info"), "line", " ", "name", "dest")
    rows = _split(_split(rows, "info", "]", "source", "info"), "info", " [", "info", "_")
    rows = _split(_split(rows, "source", " from ", "source", "from"), "source", " ", "source", "_")
    rows = _split(rows.with_columns(inner="dest"), "inner", " ", "inner", "rest")
    vpn = (name != "") & ~name.str.contains("/", literal=True)
    rows = rows.with_columns(
        rd=pl.when(vpn).then(name).when(name != "").then(pl.lit("")).forward_fill(),
        prefix=pl.when(vpn).then("inner").when(name != "").then(name).forward_fill(),
        dest=pl.when(vpn).then("rest").otherwise("dest").str.strip_chars(),
        tail="\t" + pl.col("tail").fill_null(""),
        **dict.fromkeys(_VARIED, pl.lit(None, pl.String)),
    )
    for column, labels in _VARIED.items():
        if (label := f"\t{labels[version]}:") in text:
            rows = _split(_split(rows, "tail", label, "tail", "_"), "_", "\t", column, "_")
            rows = rows.with_columns(
                tail=pl.concat_str("tail", "_", separator="\t", ignore_nulls=True)
            )
    sender = (" from " + pl.col("from")).fill_null("")
    shared = pl.format("{} [{}{}]{}{}", "dest", "source", sender, "info", "tail")
    found = rows.select("rd", "prefix", *_VARIED, shared=pl.coalesce(shared, "line")).collect()
    routes = {text: _route(text) for text in found["shared"].unique()}
    if not found["prefix"].str.contains(_PREFIX).fill_null(False).all():
        raise UncheckedError("BIRD lists a route that has no prefix")
    return found, routes


def _split(rows: "pl.LazyFrame", column: str, at: str, *names: str) -> "pl.LazyFrame":
    """What comes before and after the first `at`; the second is null without one."""
    import polars as pl

    parts = pl.col(column).str.splitn(at, 2).struct.rename_fields(names)
    return rows.with_columns(parts.alias("parts")).with_columns(pl.col("parts").struct.unnest())


def _route(text: str) -> _Route:
    first, *lines = filter(None, text.split("\t")) if text.strip() else [""]
    if not (route := _ROUTE.fullmatch(first)):
        raise UncheckedError(f"a route of BIRD's is not understood: {first[:200]!r}")
    hops, attributes = [], {}
    for line in lines:
        if hop := _VIA.match(line):
            hops.append(hop)
        elif attribute := _ATTRIBUTE.fullmatch(line):
            attributes[attribute[1].lower().replace(".", "_")] = attribute[2].strip()
        else:
            raise UncheckedError(f"a line of BIRD's routes is not understood: {line[:200]!r}")
    via = tuple(f"{hop[1]}%{hop[2]}" for hop in hops if hop[1])
    protocol, dest, mark, cost, sender = route.group("protocol", "dest", "mark", "cost", "from")
    return _Route(protocol, dest, mark, cost, sender, via, any(hop[3] for hop in hops), attributes)


def _action(route: _Route) -> str:
    if route.dest != "unicast":
        return "drop"
    return "tunnel" if route.labelled else "forward" if route.via else "deliver"


def _paths(piece: bytes, senders: Mapping[str, Sender] | None) -> "pl.DataFrame":
    import polars as pl

    rows, routes = _routes(piece)
    try:
        kinds = [
            (text, *_shared(route, senders))
            for text, route in routes.items()
            if senders is not None or route.source == "bgp"
        ]
        rds = {rd: parse_distinguisher(rd) if rd else None for rd in rows["rd"].unique()}
    except (ValueError, IndexError) as error:
        raise UncheckedError(f"BIRD shows an attribute that is not understood: {error}") from None
    schema = {"shared": pl.String(), **{name: Paths.schema()[name] for name in _SHARED}}
    rows = rows.join(pl.DataFrame(kinds, schema, orient="row"), "shared", maintain_order="left")
    med = pl.col("med").str.strip_chars()
    rows = rows.with_columns(
        pl.col("as_path").str.strip_chars(), number=med.cast(int, strict=False)
    )
    as_path, learned = pl.col("as_path"), pl.col("neighbor").is_not_null()
    cut = rows.filter(
        (learned & as_path.is_null())
        | (med.is_null() != pl.col("number").is_null())
        | as_path.str.contains(r"\.\.\.|[^\d (){}]")
    )
    if len(cut):
        raise UncheckedError(f"BIRD's account of a path to {cut['prefix'][0]} is cut off")
    plain = {text: _plain(text) for text in rows.filter(as_path.str.contains("[({]"))["as_path"]}
    communities = (
        pl.concat_str("communities", "large", ignore_nulls=True)
        .str.replace_many([", ", ",", "(", ")"], [":", ":", "", ""], leftmost=True)
        .str.strip_chars()
    )
    return (
        rows.lazy()
        .with_columns(
            rd=pl.col("rd").replace_strict(rds, return_dtype=pl.String),
            as_path=as_path.replace(plain).fill_null(""),
            external=pl.col("external") & ~(learned & as_path.str.starts_with("(")),
            zero_med=pl.col("number").eq_missing(0),
            med=pl.col("number").fill_null(0),
            communities=communities,
        )
        .with_columns(stale=pl.col("stale") | pl.col("communities").str.contains(_LLGR_STALE))
        .collect()
    )


def _shared(route: _Route, senders: Mapping[str, Sender] | None) -> tuple[Any, ...]:
    """The values of `_SHARED`."""
    known = route.attributes
    sender = _guessed(route) if senders is None else senders.get(route.protocol)
    if route.source == "bgp" and sender is None:
        raise UncheckedError(f"BIRD's protocol {route.protocol} appeared while it was being read")
    needed = {"bgp_origin", "bgp_next_hop", "bgp_local_pref"} if sender else {"bgp_origin"}
    origin = known.get("bgp_origin", "").lower()
    if not known.keys() >= needed or origin not in ("igp", "egp", "incomplete"):
        raise UncheckedError(f"BIRD's account of a path from {route.protocol} is cut off")
    valid = route.dest != "unreachable" or sender is None
    # BIRD leaves out a cost of 0, and with AIGP it shows a sum.
    cost = route.cost or ("?" if "orr_gateway" in known else "0")
    costed = sender and sender.internal and valid and cost.isdigit() and "bgp_aigp" not in known
    # Where a rank has taken the place of ORIGINATOR_ID, the real one is kept beside it.
    originator = "orr_originator_id" if "orr_gateway" in known else "bgp_originator_id"
    targets = re.findall(r"\(rt, (\S+), (\d+)\)", known.get("bgp_ext_community", ""))
    return (
        known["bgp_next_hop"].split()[0] if sender else None,
        sender.address if sender else None,
        not (sender and sender.internal),
        bool(route.mark) and valid,
        int(known.get("bgp_local_pref", 100)),
        origin,
        known.get(originator),
        known.get("bgp_cluster_list", ""),
        int(cost) if costed else None,
        valid,
        bool(sender and sender.restarting),
        int(known["bgp_aigp"]) if known.get("bgp_aigp", "").isdigit() else None,
        None if sender or route.source not in ("static", "connected", "igp") else route.source,
        " ".join(sorted(parse_distinguisher(":".join(target)) for target in targets)),
    )


def _guessed(route: _Route) -> Sender:
    """BIRD names the neighbour only where it is not the adjacent router."""
    adjacent = route.via[0] if route.via else route.attributes.get("bgp_next_hop", "")
    address = route.sender or re.split("[% ]", adjacent)[0]
    return Sender(address, internal="bgp_originator_id" in route.attributes)


def _plain(as_path: str) -> str:
    outside = re.sub(r"\([^)]*\) ?", "", as_path).strip()
    return re.sub(r"\{[^}]*\}", lambda members: members[0].replace(" ", ","), outside)
