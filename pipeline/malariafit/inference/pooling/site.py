"""A place's site: the normal approximation to its likelihood, over the scores that places may share."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

NOISE = 3.0  # Monte Carlo errors, within which a mean or a variance is taken for the prior's
FURTHEST_PEAK = 3.0  # prior standard deviations, for a likelihood that leans one way with no peak in sight


@dataclass(frozen=True)
class Site:
    """The log-likelihood of the shareable scores z is (h + slope a)·z - z·precision·z / 2, plus a constant.

    There h is the natural parameter, and a holds the scores of the assumptions, which are the same in every place.
    They are taken as given, so that many places cannot average an assumption away.
    """

    precision: np.ndarray  # (shareable, shareable)
    natural_parameter: np.ndarray  # (shareable,)
    slope: np.ndarray  # (shareable, assumed)

    @classmethod
    def of(cls, shareable: np.ndarray, assumed: np.ndarray, effective_draws: float) -> Self:
        """The site behind draws of a posterior whose prior was standard normal, which is divided out."""
        regressors = np.column_stack([np.ones(len(assumed)), assumed])
        coefficients = np.linalg.lstsq(regressors, shareable)[0]
        residuals = shareable - regressors @ coefficients
        variances, directions = np.linalg.eigh(residuals.T @ residuals / len(residuals))
        means = directions.T @ coefficients[0]

        # Monte Carlo error would pass for a little information in every place, and hundreds of places would add it up.
        error = NOISE / np.sqrt(effective_draws)
        narrowed = variances < np.exp(-error * np.sqrt(len(means)))  # the least of many strays further than one
        informed = narrowed | (np.abs(means) > error)
        directions, means, variances = directions[:, informed], means[informed], variances[informed]

        precisions = np.maximum(1 / np.maximum(variances, 1e-9) - 1, np.abs(means) / FURTHEST_PEAK)
        posterior_precision = directions * (1 + precisions) @ directions.T
        return cls(
            precision=directions * precisions @ directions.T,
            natural_parameter=posterior_precision @ coefficients[0],
            slope=posterior_precision @ coefficients[1:].T,
        )

    def weighted(self, weight: float) -> Self:
        """The likelihood raised to a power."""
        return replace(
            self,
            precision=weight * self.precision,
            natural_parameter=weight * self.natural_parameter,
            slope=weight * self.slope,
        )
