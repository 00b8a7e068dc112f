"""Means over years and survey periods, from a solve in equal steps."""

from functools import lru_cache

import numpy as np


@lru_cache(maxsize=32)
def averaging(years: int, periods: tuple, steps: int | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The segments' edges, and the weights that turn their means, then their ends, into means over years and periods.

    With `steps` a year, a period may begin or end within a step, and the output is taken as linear in that step.
    """
    spans, marks = np.reshape(periods, (-1, 2)), np.ravel(periods)
    if steps:
        marks = np.concatenate([np.floor(marks * steps + 1e-9), np.ceil(marks * steps - 1e-9)]) / steps
    edges = np.union1d(np.arange(years + 1), marks)
    lengths = np.diff(edges)[:, None]

    def weights(spans: np.ndarray) -> np.ndarray:
        low, high = (np.clip((ends - edges[:-1, None]) / lengths, 0, 1) for ends in spans.T)
        whole = high - low > 1 - 1e-9
        part, centre, none = np.where(whole, 0, high - low) * lengths, (low + high) / 2, np.zeros(len(spans))
        at_ends = np.vstack([part * (1 - centre), none]) + np.vstack([none, part * centre])
        return np.vstack([whole * lengths, at_ends]) / np.diff(spans).T

    return edges, weights(np.arange(years)[:, None] + [0, 1]), weights(spans)
