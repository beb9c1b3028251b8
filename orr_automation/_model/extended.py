"""Named tuples that gained fields after their release."""

from collections import namedtuple
from collections.abc import Callable
from typing import Any, TypeVar, cast

Row = TypeVar("Row")


def extended(*, after: str, compared: bool, but: str = "") -> Callable[[type[Row]], type[Row]]:
    """Make the fields past `after` attributes only, as in `os.stat_result`.

    A row then still unpacks into the names that it was released with. `vars` gives the later
    fields that are not at their defaults. With `compared`, they count toward equality, all
    `but` one.
    """

    def rebuild(whole: Any) -> type[Row]:
        size = whole._fields.index(after) + 1
        later = {name: whole._field_defaults[name] for name in whole._fields[size:]}
        defaults = [
            whole._field_defaults[n] for n in whole._fields[:size] if n in whole._field_defaults
        ]
        released: Any = namedtuple(whole.__name__, whole._fields[:size], defaults=defaults)  # type: ignore[misc]

        def new(cls: Any, *values: Any, **named: Any) -> Any:
            if len(values) <= size and later.keys().isdisjoint(named):
                return released.__new__(cls, *values, **named)
            full = whole(*values, **named)
            row = tuple.__new__(cls, full[:size])
            vars(row).update(
                (n, v) for n, v in zip(later, full[size:], strict=True) if v != later[n]
            )
            return row

        def equal(row: Any, other: Any) -> bool:
            same = tuple.__eq__(row, other)
            ours, theirs = vars(row), getattr(other, "__dict__", {})
            return same is True and (ours == theirs or ours | {but: 0} == theirs | {but: 0})

        def shown(row: Any) -> str:
            more = "".join(f", {name}={value!r}" for name, value in vars(row).items())
            return f"{released.__repr__(row)[:-1]}{more})"

        members = {
            **later,
            "__new__": new,
            "__repr__": shown,
            "__hash__": tuple.__hash__,
            "_replace": lambda row, **changes: type(row)(**(row._asdict() | vars(row) | changes)),
            **{name: getattr(whole, name) for name in ("__doc__", "__module__", "__annotations__")},
        }
        if compared:
            members |= {"__eq__": equal, "__ne__": lambda row, other: not equal(row, other)}
        return cast(type[Row], type(whole.__name__, (released,), members))

    return rebuild
