"""The difference of two config trees, in a form that can be stored, applied and undone.

A stored edit hides its secrets. One that moves, as with a neighbour that changes its group, is
copied from where the running config has it.
"""

from collections.abc import Callable, Iterator
from hashlib import sha256

from orr_automation._model.errors import UncheckedError
from orr_automation._model.plan import Edit, Replacement, Statements
from orr_automation._platforms.common.secrets import MASK, split_secrets
from orr_automation._platforms.common.tree import Tree, Words

Ordered = Callable[[Words], bool]


class LostSecretError(UncheckedError):
    """An edit would drop a secret, which no journal may keep for its rollback."""


def edit_between(old: Tree, new: Tree, ordered: Ordered) -> Edit:
    replacements = tuple(
        Replacement(at=_hidden(at), before=_under(old, at), after=_under(new, at))
        for at in _differing(old, new, ordered)
    )
    if not any(MASK in word for each in replacements for word in _words(each)):
        return Edit(replacements=replacements)
    sides, copies = (_secrets(old), _secrets(new)), {}
    for here, there in (sides, sides[::-1]):
        places = {secret: place for place, secret in there.items()}
        for place in here.keys() - there.keys():
            if here[place] not in places:
                raise LostSecretError(
                    "it would remove a password, which a rollback cannot put back"
                )
            copies[place] = places[here[place]]
    return Edit(replacements=replacements, secrets=dict(sorted(copies.items())))


def holds(config: Tree, edit: Edit, ordered: Ordered) -> bool:
    """Whether the config is as the edit leaves it, wherever that touches it."""
    for each in edit.replacements:
        at = _found(config, each.at)
        now = None if at is None else _under(config, at)
        if now is None or each.after is None:
            if now != each.after:
                return False
        elif any(_differing(Tree.of(now), Tree.of(each.after), ordered, each.at)):
            return False
    return True


def applied(config: Tree, edit: Edit) -> Tree:
    """A copy with each node that the edit names as it leaves it, whatever was there."""
    result = config.clone()
    hides = any(MASK in word for each in edit.replacements for word in _words(each))
    known = _secrets(config) if hides else {}

    def shown(path: Words) -> Words:
        return tuple(_shown(path[: i + 1], known, edit.secrets) for i in range(len(path)))

    for each in edit.replacements:
        at = _found(result, each.at)
        if each.after is None:
            if at is not None:
                del result.at(*at[:-1])[at[-1]]
            continue
        node = result.add(*(at or shown(each.at)))
        node.clear()
        for statement in each.after:
            node.add(*shown((*each.at, *statement))[len(each.at) :])
    return result


def sides(edit: Edit) -> tuple[Tree, Tree]:
    """What goes and what comes, each under the nodes that lead to it."""

    def tree(of: Edit) -> Tree:
        kept = (each for each in of.replacements if each.after is not None)
        return Tree.of((*each.at, *rest) for each in kept for rest in each.after or [()])

    return tree(edit.undone()), tree(edit)


def touched(config: Tree, edit: Edit) -> Tree:
    """What the config now has where the edit touches it, without secrets."""
    found = filter(None, (_found(config, each.at) for each in edit.replacements))
    return Tree.of(_hidden(statement) for at in found for statement in config.statements(*at))


def _differing(old: Tree, new: Tree, ordered: Ordered, at: Words = ()) -> Iterator[Words]:
    if at and ordered(at):
        if list(old.walk()) != list(new.walk()):
            yield at
        return
    for word in old | new:
        if word not in old or word not in new:
            yield (*at, word)
        elif old[word] or new[word]:
            yield from _differing(old[word], new[word], ordered, (*at, word))


def _under(config: Tree, at: Words) -> Statements | None:
    if (node := config.find(*at)) is None:
        return None
    return tuple(_hidden((*at, *rest))[len(at) :] for rest in node.statements())


def _words(replacement: Replacement) -> Iterator[str]:
    for statement in (replacement.at, *(replacement.before or ()), *(replacement.after or ())):
        yield from statement


def _hidden(path: Words) -> Words:
    return tuple(split_secrets(*pair)[0] for pair in zip(("", *path), path, strict=False))


def _found(config: Tree, hidden: Words) -> Words | None:
    """The real path that a hidden one stands for."""
    path: Words = ()
    for word in hidden:
        node, parent = config.at(*path), path[-1] if path else ""
        alike = (each for each in node if split_secrets(parent, each)[0] == word)
        real = word if word in node else next(alike, None) if MASK in word else None
        if real is None:
            return None
        path = (*path, real)
    return path


def _place(hidden: Words, number: int) -> str:
    return f"{sha256(repr(hidden).encode()).hexdigest()[:16]}.{number}"


def _secrets(config: Tree) -> dict[str, str]:
    """By place: a digest of the statement without them, so that it gives nothing away."""
    return {
        _place(_hidden(path), number): secret
        for path in config.walk()
        for number, secret in enumerate(split_secrets(*("", *path)[-2:])[1])
    }


def _shown(hidden: Words, known: dict[str, str], copies: dict[str, str]) -> str:
    """The last word of a path, with its secrets."""
    if not split_secrets(*("", *hidden)[-2:])[1]:
        return hidden[-1]
    first, *rest = hidden[-1].split(MASK)
    for number, part in enumerate(rest):
        place = _place(hidden, number)
        secret = known.get(place) or known.get(copies.get(place, ""))
        if secret is None:
            raise LostSecretError("a password that the edit moves is no longer on the router")
        first += secret + part
    return first
