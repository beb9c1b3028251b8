"""An option that is given twice is used twice or refused, and never overridden in silence."""

from collections import Counter
from typing import Any

from typer.core import TyperGroup


class Commands(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        resolved = super().resolve_command(ctx, args)
        name, command, rest = resolved
        while isinstance(command, TyperGroup) and rest:
            name, command, rest = f"{name} {rest[0]}", command.get_command(ctx, rest[0]), rest[1:]
        if command is not None and not ctx.resilient_parsing:
            # Resilient, as the command reports its other mistakes itself.
            own = command.context_class(command, ctx, name, resilient_parsing=True)
            _, _, given = command.make_parser(own).parse_args(list(rest))
            for option, times in Counter(given).items():
                harmless = getattr(option, "is_flag", False) and not option.secondary_opts
                if times > 1 and not (option.multiple or harmless):
                    names = " or ".join((*option.opts, *option.secondary_opts))
                    own.fail(f"Option {names} is given {times} times, but takes one value.")
        return resolved
