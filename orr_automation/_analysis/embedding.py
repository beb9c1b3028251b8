"""Routers as points in a plane, near each other where they are near in the network."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]
LANDMARKS = 400


def embed(size: int, distances: Callable[[list[int]], Points], rounds: int = 0) -> Points:
    """`distances` gives those from some routers to all.

    In a large network a sample is placed first, and each other router by its distances to those.
    """
    if size <= LANDMARKS:
        return _placed(distances(list(range(size))), rounds)
    rng = np.random.default_rng(0)
    chosen = np.sort(rng.choice(size, LANDMARKS, replace=False))
    apart = distances(chosen.tolist()).T
    finite = np.isfinite(apart)
    apart[~finite] = 1.2 * apart[finite].max(initial=1)
    landmarks = _placed(apart[chosen], rounds)
    points = landmarks[apart.argmin(axis=1)] + rng.normal(0, 0.01, (size, 2))
    for power in (0,) * 5 + (2,) * 5:  # first by all alike, and then by the near ones
        weights = np.maximum(apart, 1e-3) ** -power
        weights /= weights.sum(axis=1, keepdims=True)
        gaps = np.hypot(*map(np.subtract.outer, points.T, landmarks.T))
        pull = weights * apart / np.maximum(gaps, 1e-9)
        points = (weights - pull) @ landmarks + pull.sum(axis=1)[:, None] * points
    points[chosen] = landmarks
    return np.asarray(points)


def _placed(distances: Points, rounds: int) -> Points:
    """Classical scaling, then some rounds of stress majorisation, which spreads close points."""
    apart = (distances + distances.T) / 2
    finite = np.isfinite(apart)
    apart[~finite] = 1.2 * apart[finite].max(initial=1)
    squared = apart**2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    points = np.zeros((len(apart), 2))
    axes = (vectors * np.sqrt(np.maximum(values, 0)))[:, :-3:-1]
    points[:, : axes.shape[1]] = axes
    # An eigenvector's sign is arbitrary; fix it so that every machine gives the same picture.
    points *= np.where((points**3).sum(axis=0) < 0, -1, 1)
    if rounds:
        points += np.random.default_rng(0).normal(0, 0.01, points.shape)  # parts twins
    weights = np.divide(1, squared, out=np.zeros_like(apart), where=apart > 0)
    for _ in range(rounds if len(apart) > 1 else 0):
        gaps = np.hypot(*(np.subtract.outer(axis, axis) for axis in points.T))
        pull = weights * apart / np.maximum(gaps, 1e-9)
        moved = (weights - pull) @ points + pull.sum(axis=1)[:, None] * points
        points = (points + 3 * moved / weights.sum(axis=1)[:, None]) / 4
    return points
