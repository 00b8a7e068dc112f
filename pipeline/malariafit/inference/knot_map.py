"""The affine map from a fit's scores to the knots of a random walk, such as R0's.

On the scale of the first knot's prior, a logarithm or a logit, and with standard normal scores z:

    knot[k] = centre + spread × z[0] + step × (z[1] + ... + z[k]) + drift × (time[k] - time[0]) / DRIFT_YEARS
    drift   = its mean + its spread × its own score

A sampled step is not linear in its own score, so the map is affine given the step. One parameter is a walk of one knot.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

DRIFT_YEARS = 4


class SampledStep(NamedTuple):
    """The spread of a walk's steps, where that has a prior."""

    column: int  # of its score
    at: Callable[[np.ndarray], np.ndarray]  # its value, from that score


class Drift(NamedTuple):
    """A walk's mean change in `DRIFT_YEARS`, which has a normal prior."""

    column: int  # of its score
    mean: float
    spread: float


@dataclass(frozen=True)
class KnotMap:
    """One walk's map. `scores` are always the whole fit's: (walkers, free parameters).

    A *blend* weighs the knots, with weights that sum to 1, as the interpolation to a mid-year does.
    """

    columns: slice  # of the first knot's score, and then of each step's
    times: tuple[float, ...]
    centre: float
    spread: float
    step: float | SampledStep = 0.0
    drift: Drift | None = None

    @cached_property
    def _count(self) -> int:
        return self.columns.stop - self.columns.start

    @property
    def step_columns(self) -> range:
        return range(self.columns.start + 1, self.columns.stop)

    @property
    def kinds(self) -> dict[int, str]:
        """What each score in which the map is linear stands for, by its column."""
        kinds = {self.columns.start: "level"} | dict.fromkeys(self.step_columns, "steps")
        return kinds | ({self.drift.column: "drift"} if self.drift else {})

    @cached_property
    def _drifts_taken(self) -> np.ndarray:
        """How many times each knot has taken the drift."""
        return (np.array(self.times) - self.times[0]) / DRIFT_YEARS

    @cached_property
    def _is_step(self) -> np.ndarray:
        return np.arange(self._count) > 0

    def step_at(self, scores: np.ndarray) -> Any:
        """The spread of the steps: a number, or (walkers, 1) if it is sampled."""
        return self.step.at(scores[:, self.step.column, None]) if isinstance(self.step, SampledStep) else self.step

    def trend(self, scores: np.ndarray) -> Any:
        """What the drift adds to each knot: (walkers, knots), or 0 if there is none."""
        if not self.drift:
            return 0.0
        return (self.drift.mean + self.drift.spread * scores[:, self.drift.column, None]) * self._drifts_taken

    def _sizes(self, scores: np.ndarray) -> np.ndarray:
        """What a score of 1 adds from its knot on, in units of `spread`."""
        return np.where(self._is_step, self.step_at(scores) / self.spread, 1.0)

    def standardised(self, scores: np.ndarray) -> np.ndarray:
        """The knots, as (knot - centre) / spread: (walkers, knots). The first knot's prior turns these into values."""
        own = scores[:, self.columns]
        if self._count == 1:
            return own
        return np.cumsum(own * self._sizes(scores), axis=1) + self.trend(scores) / self.spread

    def scores_for(self, knots: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """The inverse: the scores in `columns` that give these knots, under the step and the drift of `scores`."""
        changes = np.diff(knots - self.trend(scores), axis=1, prepend=self.centre)
        return changes / (self._sizes(scores) * self.spread)

    def weights(self, blend: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """The slope of a blend of the `standardised` knots on each score, in the shape of `scores`."""
        weights = np.zeros_like(scores)
        weights[:, self.columns] = blend @ np.tri(self._count) * self._sizes(scores)
        if self.drift:
            weights[:, self.drift.column] = blend @ self._drifts_taken * self.drift.spread / self.spread
        return weights

    def offset(self, blend: np.ndarray) -> float:
        """That blend where every score is 0, which is also its prior mean."""
        return float(blend @ self._drifts_taken * self.drift.mean / self.spread) if self.drift else 0.0
