"""The paths that share a router's traffic with its best one."""

from collections.abc import Collection

from orr_automation._model.settings import Multipath
from orr_automation._model.speaker import Speaker
from orr_automation._model.values import Family
from orr_automation._reference.decision import Decision, Path, number, surviving, through_distance


def in_use(
    speaker: Speaker, family: Family, decision: Decision, best: Path, held: Collection[Path]
) -> list[Path]:
    """The best path, and one for each other next hop that ties with it through distance."""
    behaviour, tables = speaker.behaviour, speaker.multipath
    found = (each for name, each in tables.items() if name in (family, f"{family}-labeled"))
    setting = next(found, None) or Multipath.model_construct()
    internal = best.role in ("client", "internal")
    most = setting.ibgp if internal else setting.ebgp or behaviour.ebgp_multipath
    if most == 1 or best.is_local:
        return [best]
    steps = through_distance(decision)
    if behaviour.multipath_any_as and speaker.decision.deterministic_med:
        held = surviving(steps, held)
    whole = behaviour.multipath_same_as_path if internal else behaviour.ebgp_multipath_same_as_path

    def kind(path: Path) -> object:
        if setting.relax or behaviour.multipath_any_as:
            return None
        return path.as_path if whole else (path.confederation_path[:1], path.neighbor_as)

    equal = {
        path.next_hop: path
        for path in sorted(held, key=lambda path: (number(path.next_hop), repr(path)))
        if path.next_hop != best.next_hop
        and not path.is_local
        and kind(path) == kind(best)
        and len(surviving(steps, (best, path))) == 2
    }
    return [best, *equal.values()][:most]


def next_hop_of(path: Path) -> str | None:
    """As a router shows it; none if the routes do not name the eBGP neighbour."""
    own = path.learned_from is None and (path.is_local or not path.route.as_path)
    return path.next_hop or (("::" if ":" in path.route.prefix else "0.0.0.0") if own else None)
