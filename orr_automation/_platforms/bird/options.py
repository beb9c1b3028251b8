"""How a session's settings are spelt, in orr's own protocols and in the operator's."""

from collections.abc import Mapping

from orr_automation._model.settings import Decision
from orr_automation._model.speaker import Neighbor

WORST_MED = 2**32 - 1


def add_paths(end: Neighbor) -> str:
    return ("on" if end.receive else "tx") if end.send == "all" else "rx" if end.receive else "off"


def next_hop_self(end: Neighbor) -> str:
    return {"unchanged": "off", "self": "ebgp", "always-self": "on"}[end.next_hop]


def of_decision(decision: Decision) -> dict[str, str]:
    """What each option must be on every BGP protocol."""
    switches = {
        "med metric": decision.always_compare_med,
        "prefer older": decision.oldest_external,
        "path metric": "as-path" not in decision.ignore,
        "igp metric": "distance" not in decision.ignore,
        "deterministic med": decision.deterministic_med,
    }
    worst = {"default bgp_med": str(WORST_MED if decision.missing_med_worst else 0)}
    return {option: "on" if on else "off" for option, on in switches.items()} | worst


def decision_of(values: Mapping[str, str | None]) -> Decision:
    skipped = {"as-path": values["path metric"], "distance": values["igp metric"]}
    return Decision.model_validate(
        {
            "always_compare_med": values["med metric"] == "on",
            "missing_med_worst": int(values["default bgp_med"] or 0) >= WORST_MED - 1,
            "deterministic_med": values["deterministic med"] == "on",
            "oldest_external": values["prefer older"] == "on",
            "ignore": [step for step, value in skipped.items() if value == "off"],
        }
    )


DEFAULTS = of_decision(Decision(deterministic_med=False)) | {
    "add paths": "off",
    "next hop self": "off",
    "rr client": "off",
    "disabled": "off",
    "aigp": "on",
    "preference": "100",
}


def plain(option: str, value: str | None) -> str | None:
    """One spelling for each meaning."""
    if value is None:
        return DEFAULTS.get(option)
    return {"": "on", "yes": "on", "true": "on", "no": "off", "false": "off"}.get(value, value)
