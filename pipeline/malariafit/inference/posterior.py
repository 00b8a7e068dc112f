"""A posterior over scores: a prior, observed series, and a process that predicts them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from malariafit.dynamics.solver import STRIDE, TOLERANCE, Arrays, relative_error
from malariafit.inference.likelihood import SMALLEST_MEAN, BetaBinomial, Family, deviance_residuals
from malariafit.inference.priors import Prior

DENSITY_TOLERANCE = 0.05


@dataclass(frozen=True)
class Series:
    observed: np.ndarray  # NaN where missing
    family: Family

    @property
    def present(self) -> np.ndarray:
        return ~np.isnan(self.observed)

    @property
    def family_of_present(self) -> Family:
        return BetaBinomial(self.family.sizes[self.present]) if isinstance(self.family, BetaBinomial) else self.family


@dataclass(frozen=True)
class Prediction:
    means: Arrays  # by series, (walkers, times); NaN for an impossible or failed walker
    noises: Arrays  # by series, (walkers, 1) or one number
    failed: np.ndarray  # walkers that the solver gave up on


Process = Callable[[dict[str, Any], float | None], Prediction]


@dataclass
class Posterior:
    """Scores are (walkers, free parameters) everywhere. A stride of None means SciPy's solver."""

    prior: Prior
    series: dict[str, Series]
    process: Process
    stride: float | None = STRIDE
    near_threshold: bool = True  # whether R0 may lie near 1, which decides the sampler's coordinates
    judged_by_density: bool = False  # whether the solver's error is taken in the log density, and not in the means
    quick_process: Process | None = None  # the same with coarser rounding, which will do wherever no slope is taken

    @property
    def quick(self) -> "Posterior":
        return replace(self, process=self.quick_process) if self.quick_process else self

    @property
    def tolerance(self) -> float:
        return DENSITY_TOLERANCE if self.judged_by_density else TOLERANCE

    def error(self, better: "Posterior", scores: np.ndarray) -> float:
        """The solver's largest error against a better one. Means below one case are judged against one case."""
        if self.judged_by_density:
            return float(np.nan_to_num(np.abs(self.log_density(scores) - better.log_density(scores)), nan=np.inf).max())
        return relative_error(self.predict(scores).means, better.predict(scores).means, smallest=1)

    def predict(self, scores: np.ndarray) -> Prediction:
        with np.errstate(all="ignore"):
            return self.process(self.prior.values(scores), self.stride)

    def _by_series(self, prediction: Prediction, function: Callable[..., np.ndarray]) -> Arrays:
        with np.errstate(all="ignore"):
            return {
                name: function(
                    series.family_of_present,
                    series.observed[series.present],
                    np.maximum(prediction.means[name][:, series.present], SMALLEST_MEAN),
                    prediction.noises[name],
                )
                for name, series in self.series.items()
            }

    def pointwise(self, prediction: Prediction) -> Arrays:
        """The log-likelihood of each observation that is present: (walkers, observations) by series."""
        return self._by_series(prediction, lambda family, *given: family.log_density(*given))

    def residuals(self, prediction: Prediction) -> Arrays:
        """Signed deviance residuals, shaped as `pointwise` is."""
        return self._by_series(prediction, deviance_residuals)

    def log_density(self, scores: np.ndarray, prediction: Prediction | None = None) -> np.ndarray:
        pointwise = self.pointwise(prediction or self.predict(scores))
        total = self.prior.log_density(scores) + sum(terms.sum(axis=1) for terms in pointwise.values())
        return np.where(np.isfinite(total), total, -np.inf)

    def simulate(self, prediction: Prediction, random: np.random.Generator) -> Arrays:
        """New data for every time and walker; NaN where the prediction is."""
        simulated = {}
        for name, series in self.series.items():
            mean = prediction.means[name]
            usable = np.where(np.isfinite(mean), np.maximum(mean, SMALLEST_MEAN), 1.0)
            draws = series.family.draw(usable, prediction.noises[name], random)
            simulated[name] = np.where(np.isfinite(mean), draws, np.nan)
        return simulated
