"""R0's posterior and prior in one year, as smooth densities."""

import numpy as np

from malariafit.inference.fit import Fit
from malariafit.inference.summaries.estimates import R0Density

POINTS = 60  # across the whole range, and as many again across the posterior, which may be far narrower
INDEPENDENT_DRAWS = 1000  # that the bandwidth assumes. The draws of a chain are worth fewer than their number
LEAST_BANDWIDTH = 1e-4  # for a chain that never moved


def kernel_density(draws: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The density of a positive quantity at the points, by a normal kernel on its logarithm, of Silverman's width."""
    logs = np.log(draws[np.isfinite(draws) & (draws > 0)])
    spread = min(logs.std(), np.subtract(*np.quantile(logs, [0.75, 0.25])) / 1.349)
    bandwidth = max(1.06 * spread * min(len(logs), INDEPENDENT_DRAWS) ** -0.2, LEAST_BANDWIDTH)
    heights = np.exp(-0.5 * ((np.log(points)[:, None] - logs) / bandwidth) ** 2).mean(axis=1)
    return heights / (bandwidth * np.sqrt(2 * np.pi) * points)


def r0_density(fit: Fit, year: int) -> R0Density:
    """One year's prior and posterior densities of R0.

    Their range holds the posterior, R0 = 1, and enough of the prior to show its shape.
    """
    posterior, prior = fit.quantities[f"r0_{year}"], fit.prior_r0(year)
    low, high = np.quantile(posterior, [0.001, 0.998])
    prior_low, prior_high = np.nanquantile(prior, [0.05, 0.8])
    ends = max(min(0.9 * low, prior_low, 0.9), 0.01), max(1.05 * high, min(prior_high, 2 * high), 1.1)
    points = np.union1d(np.linspace(*ends, POINTS), np.linspace(low, high, POINTS))
    return R0Density(
        year=year,
        r0=points.tolist(),
        posterior=kernel_density(posterior, points).tolist(),
        prior=kernel_density(prior, points).tolist(),
    )
