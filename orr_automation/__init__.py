"""Design, deploy and verify BGP optimal route reflection.

The public API is `__all__`, and the modules `tasks`, `pytest_plugin` and `platforms`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orr_automation._analysis.exits import Exit
    from orr_automation._analysis.explanation import Candidate, Choice, Explanation
    from orr_automation._api.analyse import check, exits, explain, render
    from orr_automation._api.deploy import (
        collect,
        drift,
        load_plan,
        open_inventory,
        plan,
        push,
        rollback,
        save,
        validate,
    )
    from orr_automation._api.design import design
    from orr_automation._api.importing import import_intent
    from orr_automation._api.lab import lab_status, running_lab, stop_lab
    from orr_automation._api.load import load_intent, load_routes, load_snapshot
    from orr_automation._api.report import report
    from orr_automation._api.whatif import whatif
    from orr_automation._lab import LabUnavailableError
    from orr_automation._lab.records import LabRouter, LabStatus
    from orr_automation._model.errors import InputError, OrrError, Problem, UncheckedError
    from orr_automation._model.findings import Finding, Result, Section
    from orr_automation._model.intent import Intent
    from orr_automation._model.plan import Change, Plan
    from orr_automation._model.progress import Progress
    from orr_automation._model.routes import Route, RouteTable
    from orr_automation._model.snapshot import HeldPath, RouterState, SessionState, Snapshot
    from orr_automation._reports.formats import format_result

__version__ = "0.2.0"
__all__ = [
    "Candidate",
    "Change",
    "Choice",
    "Exit",
    "Explanation",
    "Finding",
    "HeldPath",
    "InputError",
    "Intent",
    "LabRouter",
    "LabStatus",
    "LabUnavailableError",
    "OrrError",
    "Plan",
    "Problem",
    "Progress",
    "Result",
    "Route",
    "RouteTable",
    "RouterState",
    "Section",
    "SessionState",
    "Snapshot",
    "UncheckedError",
    "check",
    "collect",
    "design",
    "drift",
    "exits",
    "explain",
    "format_result",
    "import_intent",
    "lab_status",
    "load_intent",
    "load_plan",
    "load_routes",
    "load_snapshot",
    "open_inventory",
    "plan",
    "push",
    "render",
    "report",
    "rollback",
    "running_lab",
    "save",
    "stop_lab",
    "validate",
    "whatif",
]

_MODULES = {
    "_analysis.exits": "Exit",
    "_analysis.explanation": "Candidate Choice Explanation",
    "_api.analyse": "check exits explain render",
    "_api.deploy": "collect drift load_plan open_inventory plan push rollback save validate",
    "_api.design": "design",
    "_api.importing": "import_intent",
    "_api.lab": "lab_status running_lab stop_lab",
    "_api.load": "load_intent load_routes load_snapshot",
    "_api.report": "report",
    "_api.whatif": "whatif",
    "_lab.records": "LabRouter LabStatus",
    "_model.progress": "Progress",
    "_lab": "LabUnavailableError",
    "_model.errors": "InputError OrrError Problem UncheckedError",
    "_model.findings": "Finding Result Section",
    "_model.intent": "Intent",
    "_model.plan": "Change Plan",
    "_model.routes": "Route RouteTable",
    "_model.snapshot": "HeldPath RouterState SessionState Snapshot",
    "_reports.formats": "format_result",
}

if not TYPE_CHECKING:  # a type checker should still catch a misspelt name

    def __getattr__(name: str) -> object:
        """Import on first use, so that `orr --help` loads neither NumPy nor pydantic."""
        for module, names in _MODULES.items():
            if name in names.split():
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
