"""The routers' own tables as a test of the model."""

from dataclasses import replace
from itertools import islice

from orr_automation._analysis.validation.comparison import Comparison
from orr_automation._model.findings import SAMPLE
from orr_automation._model.routes import Mispredicted
from orr_automation._model.snapshot import Snapshot
from orr_automation._model.speaker import Speaker
from orr_automation._reference.design import Design


def mispredicted(design: Design, snapshot: Snapshot) -> Mispredicted | None:
    """Where the prediction for the speakers that ran is not what the routers held.

    The IGP is the design's, and so are the speakers of routers whose config is not known.
    """
    ran = {
        name: _completed(state.speaker, design, name)
        for name, state in snapshot.routers.items()
        if state.speaker and name in design.speakers
    }
    if not ran:
        return None
    compared = Comparison(design.replacing(ran), snapshot, None, ran)
    examples = (f"{m}; cause: {m.cause}" if m.cause else str(m) for m in compared.examples())
    found = Mispredicted(frozenset(compared.mismatched), tuple(islice(examples, SAMPLE)))
    return found if found.prefixes else None


def _completed(speaker: Speaker, design: Design, name: str) -> Speaker:
    """With what config does not say."""
    known = design.speakers[name]
    return replace(
        speaker,
        name=name,
        loopback=speaker.loopback or known.loopback,
        loopback6=speaker.loopback6 or known.loopback6,
        behaviour=known.behaviour,
        confederation_first=known.confederation_first,
    )
