"""For some prefixes, every router's exits and the step that decided them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from orr_automation._analysis.exits import whole
from orr_automation._analysis.explain import deciding_step, ideal_loss
from orr_automation._analysis.explanation import STABILITY
from orr_automation._analysis.prediction import Prediction
from orr_automation._analysis.validation.observation import Observation
from orr_automation._model.values import family_of

CELLS = 24_000
"""Routers times prefixes in a page, besides the prefixes that were asked for."""
MOST = 300


def traced_prefixes(
    prediction: Prediction, asked: Sequence[int], named: Iterable[str]
) -> list[int]:
    """Those asked for, those that findings name, then one of each class, the largest first."""
    table = prediction.table
    room = len(asked) + max(1, min(MOST, CELLS // (len(prediction.routers) or 1)))
    largest = prediction.examples[np.argsort(-prediction.sizes, kind="stable")[:room]].tolist()
    found = [table.index[prefix] for prefix in named if prefix in table.index]
    return list(dict.fromkeys((*asked, *found, *largest, *range(min(room, len(table))))))[:room]


def trace_data(
    prediction: Prediction, indexes: Sequence[int], seen: Observation | None
) -> dict[str, Any]:
    words: dict[str | None, int] = {}
    prefixes = {}
    if seen:
        seen.expect(str(prediction.table.nlri(index)) for index in indexes)
    for index in indexes:
        rows = list(_rows(prediction, index, seen))
        prefixes[prediction.table.prefixes[index]] = [
            row and [words.setdefault(cell, len(words)) for cell in row] for row in rows
        ]
    return {"prefixes": prefixes, "words": list(words), "observed": seen is not None}


def _rows(
    prediction: Prediction, index: int, seen: Observation | None
) -> Iterator[tuple[str | None, ...] | None]:
    """By router: the exit, cost and reason of the ideal, the predicted and the observed path."""
    routes, solution = prediction.table.routes(index), prediction.solution(index)
    network, outcome = prediction.network(family_of(routes[0].prefix)), solution.outcome

    def leaves(router: str, gateway: str | None, why: str) -> tuple[str | None, str | None, str]:
        cost = (
            whole(network.cost(router, gateway))
            if gateway in network.speakers and gateway
            else None
        )
        return gateway, None if cost is None else f"{cost:,}", why

    for router in network.intent.routers:
        if router not in network.speakers:
            yield None
            continue
        every = network.every_path(router, routes)
        ideal, why = deciding_step(
            network.decision(router, network.ideal_view(router)) or (), every
        )
        row = leaves(router, ideal and ideal.gateway, why)
        chosen, why = None, f"no single outcome: {STABILITY[solution.verdict]}"
        if outcome:
            chosen, why = deciding_step(network.own_decision(router), outcome.held[router])
            if ideal and (chosen and chosen.gateway) != ideal.gateway:
                why = ideal_loss(network, outcome, router, ideal.gateway)
        predicted = chosen.gateway if chosen else None
        observed: tuple[str | None, str | None, str] = None, None, "not collected"
        if seen and seen.covers(router, routes[0].prefix):
            taken = min(
                seen.exits(router, routes[0].prefix) - {predicted}, key=str, default=predicted
            )
            observed = leaves(
                router, taken, "as predicted" if taken == predicted else "NOT as predicted"
            )
        yield *row, *leaves(router, predicted, why), *observed
