"""Nornir tasks, for `nornir.run(task=..., intent=...)`. A host's name must be its router's."""

from orr_automation._tasks.nornir_tasks import orr_collect, orr_diff, orr_drift, orr_render

__all__ = ["orr_collect", "orr_diff", "orr_drift", "orr_render"]
