"""Seeded networks and route tables. Each is written once into the folder that it is given."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import yaml

from benchmarks.case import ORR, UnavailableError
from orr_automation._model.intent import Intent
from orr_automation._reference.igp import Topology

SEED = 9107
MILLION = 1_000_000
SHARED = Path(__file__).parent.parent.parent / "shared"
Data = dict[str, Any]


class Workload(NamedTuple):
    intent: Path
    routes: Path

    def command(self, *words: str) -> list[object]:
        return [*ORR, *words, self.intent, "--routes", self.routes, "--format", "json"]


def written(make: Callable[..., tuple[Data, pl.LazyFrame]]) -> Callable[..., Workload]:
    @wraps(make)
    def workload(folder: Path, *arguments: object, **keys: object) -> Workload:
        place = folder / "-".join(map(str, (make.__name__, *arguments, *sum(keys.items(), ()))))
        files = Workload(place / "intent.yaml", place / "routes.csv")
        if not files.intent.exists():
            place.mkdir(parents=True, exist_ok=True)
            intent, routes = make(*arguments, **keys)
            routes.sink_csv(files.routes)
            files.intent.write_text(
                yaml.safe_dump(intent, sort_keys=False, default_flow_style=None)
            )
        return files

    return workload


def loopback(number: int) -> str:
    return f"10.0.{number // 250}.{number % 250 + 1}"


def isp(folder: Path, *, platforms: bool = True) -> Workload:
    """Rocketfuel's AS1239 with RouteViews' paths."""
    intent, routes = _shared("cases/isp-mrt/intent.yaml"), "data/mrt/routeviews-2014-ipv4.mrt.bz2"
    if not platforms:
        data, intent = yaml.safe_load(intent.read_text()), folder / "isp.yaml"
        for router in data["routers"].values():
            del router["platform"]
        intent.write_text(yaml.safe_dump(data, sort_keys=False))
    return Workload(intent, _shared(routes))


def small(folder: Path) -> Workload:
    return plain(folder, 100)


@written
def plain(routers: int) -> tuple[Data, pl.LazyFrame]:
    """Plain reflection; 10,000 prefixes, each at 4 of 20 gateways."""
    rng = np.random.default_rng(SEED)
    intent, gateways = _network(rng, routers, reflectors=2, gateways=20, groups=0)
    at = _some_of(rng, len(gateways), 10_000, 4)
    paths = _Paths(at, 64501 + at, rng.integers(2, 4, at.shape), np.zeros_like(at))
    return intent, paths.frame(gateways, np.arange(len(at)))


@written
def large(
    prefixes: int, per_origin: int = 5, clusters: int = 1, policy: int = 0, inner: int = 0
) -> tuple[Data, pl.LazyFrame]:
    """1,000 routers and 32 root groups; each prefix at 10 of 60 gateways, with MEDs.

    On average `per_origin` prefixes share an origin, and with it their paths. With `policy`, paths
    carry communities, and each client drops a hundredth of them and gives a tenth that LOCAL_PREF.
    With `inner`, the clients that are no gateways give them that one instead.
    """
    rng = np.random.default_rng(SEED)
    intent, gateways = _network(rng, 1000, reflectors=4, gateways=60, groups=32, clusters=clusters)
    paths = _with_meds(rng, len(gateways), prefixes // per_origin, 10)
    origins = rng.permutation(prefixes) % len(paths.gateway)
    if not policy:
        return intent, paths.frame(gateways, origins)
    intent["policies"] = {"edge": _by_community(policy), "inner": _by_community(inner or policy)}
    for name in intent["clusters"]["c0"]["clients"]:
        chain = ["inner" if inner and name not in gateways else "edge"]
        intent["routers"][name]["neighbors"] = [{"import_policy": chain}]
    tags = ["64500:10", "64500:10 64500:30", "64500:10 64500:80", "64500:10 64500:666"]
    chosen = rng.choice(len(tags), paths.gateway.shape, p=[0.6, 0.29, 0.1, 0.01])
    communities = pl.Series(tags, dtype=pl.Categorical).gather(chosen[origins].ravel())
    return intent, paths.frame(gateways, origins).with_columns(communities=communities)


@written
def regional(design: str) -> tuple[Data, pl.LazyFrame]:
    """AS1239 in eight regions; 5,000 prefixes, each at 4 of 30 gateways, with MEDs.

    A region's two most central routers are its reflectors. In the confederation they are also its
    borders, and each peers with its like in every other member AS.
    """
    nodes, edges = (
        _shared("data/topologies/rocketfuel/rf1239_real_hard.graph").read_text().split("EDGES")
    )
    names = [f"r{number}" for number in range(int(nodes.split()[1]))]
    rows = (line.split()[1:4] for line in edges.splitlines()[2:] if line)
    links = [{"a": f"r{a}", "b": f"r{b}", "metric": int(m)} for a, b, m in rows if int(a) < int(b)]
    intent = _routers(names) | {"igp": {"links": links}}
    costs = Topology(Intent.model_validate(intent)).costs
    centres = [int(costs.sum(axis=1).argmin())]
    while len(centres) < 8:
        centres.append(int(np.minimum(costs, costs[centres].min(axis=0)).sum(axis=1).argmin()))
    nearest = costs[centres].argmin(axis=0)
    regions = [
        [names[n] for n in np.argsort(costs[centre], kind="stable") if nearest[n] == region]
        for region, centre in enumerate(centres)
    ]
    clusters = {f"c{i}": {"reflectors": r[:2], "clients": r[2:]} for i, r in enumerate(regions)}
    rng = np.random.default_rng(SEED)
    gateways = rng.choice([name for r in regions for name in r[4:]], 30, replace=False).tolist()
    if design == "one":
        clients = [name for name in names if name not in regions[0][:2]]
        clusters = {"c0": {"reflectors": regions[0][:2], "clients": clients}}
    elif design == "tiers":
        clusters["c0"]["clients"] = regions[0][4:]
        lower = [name for region in regions for name in region[:2]]
        clusters["top"] = {"reflectors": regions[0][2:4], "clients": lower}
    elif design == "confederation":
        pairs = combinations(regions, 2)
        intent["confederation"] = {
            "members": dict(enumerate(regions, 65001)),
            "sessions": [{"a": a[n], "b": b[n]} for a, b in pairs for n in range(2)],
        }
    routes = _with_meds(rng, len(gateways), 5000, 4).frame(gateways, np.arange(5000))
    return intent | {"clusters": clusters}, routes


@written
def route_server(paths: int = 300_000) -> tuple[Data, pl.LazyFrame]:
    """500 members and two paths a prefix. A few large members announce most of them.

    Each member has three sets of action communities, which a fifth of its paths carry.
    """
    rng, members, first = np.random.default_rng(SEED), 500, 20_000
    names = [f"m{number}" for number in range(members)]
    terms = [
        {"match": {"communities": ["0:peer-as"]}, "then": "reject"},
        {"match": {"communities": ["64500:peer-as"]}, "then": "accept"},
        {"match": {"communities": ["0:64500"]}, "then": "reject"},
    ]
    intent = _routers([*names, "rs"]) | {"policies": {"actions": {"terms": terms}}}
    intent["routers"]["rs"]["neighbors"] = [{"export_policy": ["actions"]}]
    asns = {name: {"asn": first + number} for number, name in enumerate(names)}
    intent["exchanges"] = {"ix": {"servers": ["rs"], "members": asns}}
    share = 1 / np.arange(1, members + 1)
    one = rng.choice(members, paths // 10, p=share / share.sum())
    at = np.column_stack((one, (one + rng.integers(1, members, len(one))) % members))
    origins = rng.permutation(paths // 2) % len(at)
    frame = _Paths(at, 64501 + at, rng.integers(2, 6, at.shape), np.zeros_like(at))
    tags = [
        text
        for a, b, c, d in (first + rng.integers(0, members, (members, 4))).tolist()
        for text in ("", f"0:{a}", f"0:{b} 0:{c}", f"0:64500 64500:{a} 64500:{d}")
    ]
    chosen = 4 * at + rng.choice(4, at.shape, p=[0.8, 0.1, 0.05, 0.05])
    communities = pl.Series(tags).gather(chosen[origins].ravel())
    return intent, frame.frame(names, origins).with_columns(communities=communities)


def _by_community(local_pref: int) -> Data:
    sets = {"local_pref": local_pref}
    terms = [
        {"match": {"communities": ["64500:666"]}, "then": "reject"},
        {"match": {"communities": ["64500:80"]}, "set": sets, "then": "accept"},
    ]
    return {"terms": terms}


def _shared(name: str) -> Path:
    if not (SHARED / name).exists():
        raise UnavailableError("the ISP data is absent")
    return SHARED / name


def _routers(names: list[str]) -> Data:
    routers = {name: {"loopback": loopback(n), "platform": "bird"} for n, name in enumerate(names)}
    return {"version": 1, "asn": 64500, "routers": routers}


def _with_meds(rng: np.random.Generator, gateways: int, origins: int, each: int) -> "_Paths":
    """Each gateway has two of twelve neighbour ASes, so MEDs meet."""
    at = _some_of(rng, gateways, origins, each)
    neighbors = 64501 + _some_of(rng, 12, gateways, 2)
    return _Paths(
        at,
        neighbors[at, rng.integers(0, 2, at.shape)],
        rng.choice([2, 3, 4, 5], at.shape, p=[0.3, 0.35, 0.25, 0.1]),
        rng.choice([0, 10, 20, 50], at.shape),
    )


@dataclass(frozen=True)
class _Paths:
    """Origin by path."""

    gateway: Any
    neighbor_as: Any
    length: Any
    med: Any

    def frame(self, gateways: list[str], origins: Any) -> pl.LazyFrame:
        """`origins` is by prefix."""
        each = self.gateway.shape[1]
        columns = {
            name: values.astype(np.int32)[origins].ravel() for name, values in vars(self).items()
        }
        columns["origin"] = np.repeat(origins.astype(np.int32), each)
        number = pl.int_range(pl.len()) // each
        transit = {n: "".join(f" {65000 + hop}" for hop in range(n - 2)) for n in range(2, 6)}
        return pl.LazyFrame(columns).select(
            prefix=pl.format(
                "{}.{}.{}.0/24", 11 + number // 65536, number // 256 % 256, number % 256
            ),
            at=pl.col("gateway").replace_strict(dict(enumerate(gateways))),
            as_path=pl.format(
                "{}{} {}",
                "neighbor_as",
                pl.col("length").replace_strict(transit),
                pl.col("origin").cast(pl.Int64) + 4_200_000_000,
            ),
            med="med",
        )


def _some_of(rng: np.random.Generator, among: int, rows: int, each: int) -> Any:
    return rng.permuted(np.tile(np.arange(among, dtype=np.int8), (rows, 1)), axis=1)[
        :, :each
    ].astype(np.int32)


def _network(
    rng: np.random.Generator,
    routers: int,
    reflectors: int,
    gateways: int,
    groups: int,
    clusters: int = 1,
) -> tuple[dict[str, Any], list[str]]:
    """Points on a plane with two links per router: a tree, then the shortest that are left."""
    names = [f"r{number}" for number in range(routers)]
    places = rng.random((routers, 2))
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    pairs = {(int(apart[b, :b].argmin()), b) for b in range(1, routers)}
    for cell in np.argsort(apart, axis=None):
        a, b = divmod(int(cell), routers)
        if len(pairs) == 2 * routers:
            break
        if a < b:
            pairs.add((a, b))
    clients = np.arange(reflectors, routers)

    def around(centres: Any) -> list[list[str]]:
        nearest = apart[np.ix_(clients, centres)].argmin(axis=1)
        return [[names[c] for c in clients[nearest == i]] for i in range(len(centres))]

    roots = clients[:groups]
    intent = _routers(names) | {
        "igp": {
            "links": [
                {"a": names[a], "b": names[b], "metric": 1 + int(1000 * apart[a, b])}
                for a, b in sorted(pairs)
            ]
        },
        "clusters": {
            f"c{i}": {"reflectors": names[i:reflectors:clusters], "clients": members}
            for i, members in enumerate(around(np.arange(clusters)))
        },
        "groups": {
            f"g{i}": {"clients": members, "select": {"by": "root", "roots": [names[roots[i]]]}}
            for i, members in enumerate(around(roots) if groups else ())
        },
    }
    return intent, [names[each] for each in rng.choice(clients, gateways, replace=False)]
