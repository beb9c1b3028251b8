"""A snapshot, for questions about one router: its whole table in columns, or one prefix."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._model import observed
from orr_automation._model.columns import FEW
from orr_automation._model.intent import Intent
from orr_automation._model.routes import Route, nlri_of
from orr_automation._model.snapshot import HeldPath, Paths, SessionState, Snapshot
from orr_automation._model.values import Family

if TYPE_CHECKING:
    import polars as pl

_FLAGS = ("best", "multipath", "valid", "stale")


class Kind(NamedTuple):
    """What many paths of a router have in common."""

    exit: str
    own: bool
    neighbor: str | None
    next_hop: str | None
    local_pref: int
    best: bool
    multipath: bool | None
    valid: bool
    stale: bool
    inside: bool
    """Its AS path is empty."""


class Rib(NamedTuple):
    """A router's table. The arrays have an entry for each path."""

    router: str
    prefix: NDArray[np.int64]
    """Index into `Prefixes`."""
    kind: NDArray[np.int64]
    kinds: Sequence[Kind]

    def rows(self, wanted: Iterable[object]) -> NDArray[np.bool_]:
        """Given something true or false for each kind, that for each path."""
        return np.fromiter(map(bool, wanted), np.bool_, len(self.kinds))[self.kind]


class Prefixes:
    """Numbers for the text of each `Nlri`: those that it starts with, then others as they come."""

    def __init__(self, known: Sequence[str]) -> None:
        import polars as pl

        self._keys = pl.Series("key", known, pl.String)

    def __len__(self) -> int:
        return len(self._keys)

    def copy(self) -> "Prefixes":
        other = Prefixes(())
        other._keys = self._keys.clone()
        return other

    def known(self, keys: Sequence[str]) -> NDArray[np.int64]:
        """The numbers of those that have one."""
        return self._keys.is_in(keys).arg_true().to_numpy().astype(np.int64)

    def texts(self, numbers: Sequence[int] | NDArray[np.int64]) -> list[str]:
        return self._keys.gather(np.asarray(numbers, np.int64)).to_list()

    def numbers(self, keys: "pl.Series") -> NDArray[np.int64]:
        def look_up() -> "pl.Series":
            numbered = self._keys.to_frame().with_row_index("number")
            return keys.to_frame("key").join(numbered, "key", "left", maintain_order="left")[
                "number"
            ]

        if (found := look_up()).has_nulls():
            self._keys = self._keys.append(keys.filter(found.is_null()).unique().sort())
            found = look_up()
        return found.to_numpy().astype(np.int64)


class Observation:
    def __init__(self, snapshot: Snapshot, intent: Intent) -> None:
        self.entries = observed.Entries(intent)
        self.names = self.entries.names
        self.states = {n: state for n, state in snapshot.routers.items() if n in intent.routers}
        self.table = cache(lambda name: observed.table_of(snapshot, intent, name))
        self._prefixes = None if snapshot.prefixes is None else set(snapshot.prefixes)
        self._sessions = {
            (router, session.address, session.family): session
            for router, state in self.states.items()
            for session in state.sessions
        }
        self._coming: set[str] = set()
        self._paths: dict[str, dict[str, list[HeldPath]]] = defaultdict(dict)

    def covers(self, router: str, prefix: str) -> bool:
        listed = self._prefixes is None or prefix.rpartition(" ")[2] in self._prefixes
        return router in self.states and listed

    def expect(self, keys: Iterable[str]) -> None:
        """Say which prefixes `paths` will be asked for, so that a table is searched only once."""
        self._coming = set(keys)

    def paths(self, router: str, key: str) -> list[HeldPath]:
        known = self._paths[router]
        if key not in known and router in self.states:
            table: Paths = self.table(router)
            wanted = {key, *self._coming} - known.keys()
            if len(table) > FEW:
                table = table.only({each.rpartition(" ")[2] for each in wanted})
            found = defaultdict(list)
            for path in table:
                found[path.key].append(path)
            known |= {each: found[each] for each in (*wanted, *found)}
        return known.get(key, [])

    def gateway(self, router: str, path: HeldPath) -> str:
        """Where it entered the AS. A confederation's border may stand for what it passes on."""
        for _ in range(len(self.entries.borders) + 1):
            found = self.entries.of(router, path)
            if found == router or found not in self.entries.borders:
                break
            there = [p for p in self.paths(found, path.key) if p.as_path == path.as_path]
            own = any(observed.is_own(each, self.names) for each in there)
            if own or not (chosen := [each for each in there if each.best]):
                break
            router, path = found, chosen[0]
        return found

    def exits(self, router: str, key: str) -> set[str | None]:
        """The gateway of its best path, or none."""
        used = (path for path in self.paths(router, key) if path.best and path.valid)
        return {self.gateway(router, path) for path in used} or {None}

    def session(self, router: str, address: str, family: Family) -> SessionState | None:
        return self._sessions.get((router, address, family))

    def rib(self, router: str, prefixes: Prefixes, unicast: bool = False) -> Rib:
        import polars as pl

        shared = (*observed.Entries.FIELDS, "local_pref", *_FLAGS, "inside")
        kinds: dict[Kind, int] = {}
        keys, codes = [pl.Series("key", [], pl.String)], [np.zeros(0, np.int64)]
        for part in self.table(router).frames("prefix", "rd", "evpn", "as_path", *shared[:-1]):
            frame = part.with_columns(inside=pl.col("as_path") == "")
            frame = frame.filter(pl.col("rd").is_null()) if unicast else frame
            distinct = frame.select(shared).unique()
            numbers = [
                kinds.setdefault(self._kind(router, *row), len(kinds))
                for row in distinct.iter_rows()
            ]
            numbered = distinct.with_columns(kind=pl.Series(numbers, dtype=pl.Int64))
            rows = frame.join(numbered, shared, nulls_equal=True)
            vpn = rows["rd"].is_not_null().any()
            keys.append(rows.select(key=observed.key() if vpn else "prefix").to_series())
            codes.append(rows["kind"].to_numpy())
        return Rib(router, prefixes.numbers(pl.concat(keys)), np.concatenate(codes), list(kinds))

    def _kind(
        self,
        router: str,
        external: bool,
        neighbor: str | None,
        originator_id: str | None,
        next_hop: str | None,
        *rest: object,
    ) -> Kind:
        gateway = self.entries.exit(router, external, neighbor, originator_id, next_hop)
        own = external and neighbor not in self.names
        return Kind(gateway, own, neighbor, next_hop, *rest)  # type: ignore[arg-type]


def family_of_key(key: str) -> Family:
    *rest, prefix = key.split()
    return nlri_of(Route(prefix, "", "", rd=rest[-1] if rest else None, evpn=len(rest) > 1)).family


def fingerprints(
    size: int, prefix: NDArray[np.int64], code: NDArray[np.int64]
) -> NDArray[np.uint64]:
    """For each of `size` prefixes, a number that stands for the codes that it has; 0 for none."""
    marks = np.random.default_rng(0).integers(1, 2**64, int(code.max(initial=0)) + 1, np.uint64)
    sums = np.zeros(size, np.uint64)
    np.add.at(sums, prefix, marks[code])
    return sums


def classes(*columns: NDArray[np.integer]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Rows that are equal in all columns form a class: the first row of each, and each row's."""
    import polars as pl

    frame = pl.DataFrame({str(i): column for i, column in enumerate(columns)})
    rows = frame.with_row_index("row").select(pl.col("row").first().over(frame.columns))
    first = rows.to_series().to_numpy()
    firsts = np.flatnonzero(first == np.arange(len(first)))
    numbers = np.zeros(len(first), np.int64)
    numbers[firsts] = np.arange(len(firsts))
    return firsts, numbers[first]


def members(class_of: NDArray[np.int64]) -> list[NDArray[np.int64]]:
    """The rows of each class."""
    if not len(class_of):
        return []
    return np.split(np.argsort(class_of, kind="stable"), np.cumsum(np.bincount(class_of))[:-1])
