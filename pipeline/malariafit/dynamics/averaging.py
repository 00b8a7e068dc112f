"""Means over years and survey periods, from the outputs of a solve."""

from functools import lru_cache

import numpy as np
from scipy import sparse

Spans = tuple[tuple[float, float], ...]  # when each begins and ends, in years
LARGEST_BEND = 0.5  # the share of a mean that its correction may be


def steps_to_cover(spans: Spans, steps: int) -> int:
    """The number of steps from time 0 to the end of the last span, with `steps` in a year."""
    return int(np.ceil(np.max(spans) * steps - 1e-9))


@lru_cache(maxsize=32)
def _weights(spans: Spans, steps: int, precision: np.dtype) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The matrices that average outputs over each span.

    The first joins the outputs by straight lines. The second is what a cubic through the four nearest adds.
    """
    count, in_steps = steps_to_cover(spans, steps), steps * np.array(spans)
    low, high = (np.clip(ends[:, None] - np.arange(count), 0, 1) for ends in in_steps.T)
    # The integrals of 1, x, x² and x³ over the part of each step that is in each span.
    one, x, square, cube = ((high**power - low**power) / power / np.diff(in_steps) for power in (1, 2, 3, 4))
    lines = sparse.csr_array(np.pad(one - x, ((0, 0), (1, 2))) + np.pad(x, ((0, 0), (2, 1))))
    bend_at_start, bend_at_end = (3 * square - cube - 2 * x) / 6, (cube - x) / 6
    bends = sparse.csr_array(np.pad(bend_at_start, ((0, 0), (0, 1))) + np.pad(bend_at_end, ((0, 0), (1, 0))))
    second_differences = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(count + 1, count + 3))
    return lines.astype(precision), (bends @ second_differences).astype(precision)


def means_from_steps(outputs: np.ndarray, spans: Spans, steps: int) -> np.ndarray:
    """Each output's mean over each span, from its values at the steps.

    The first axis of `outputs` runs from one step before time 0 to one after those that cover the spans.

    The correction for bends is limited, so that an output that leaps within a step still has a positive mean.
    """
    lines, bends = (weights @ outputs.reshape(len(outputs), -1) for weights in _weights(spans, steps, outputs.dtype))
    limit = LARGEST_BEND * np.abs(lines)
    return (lines + np.clip(bends, -limit, limit)).reshape(len(spans), *outputs.shape[1:])


def means_from_segments(means: np.ndarray, spans: Spans, edges: np.ndarray) -> np.ndarray:
    """Each output's mean over each span, from its means over segments.

    The first axis of `means` is the segment. Every span begins and ends at one of the segments' edges.
    """
    first, last = np.array(spans).T[..., None]
    within = (edges[:-1] >= first) & (edges[1:] <= last)
    return np.tensordot(within * np.diff(edges) / (last - first), means, axes=1)
