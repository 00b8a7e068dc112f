"""A Kalman filter of the parts, run for every candidate of their sizes at once.

After each month the candidates are weighted by their likelihood so far. So one pass gives the forecast that would have
been made in every past month, with nothing learnt from a later one.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.special import betaln, softmax, stdtrit

from malariafit.months.monthly_counts import YEAR, MonthlyCounts
from malariafit.months.structure import ANOMALY, LEVEL, LOADINGS, Sizes, candidate_sizes

QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}
NEGLIGIBLE = 1e-4  # a candidate's weight
FEWEST_EXPECTED = 0.5  # cases, so that one case after a run of none is no surprise
SCALING_DOUBT = 0.5  # the error of scaling up a month that is short of reports, as a share of that change


class Errors(NamedTuple):
    """The distribution of a month about its forecast: Student's t."""

    freedom: float = 6
    hardest_pull: float = 2.5  # deviations. A month further out moves the state only as far as one there would

    def log_density(self, deviations: np.ndarray) -> np.ndarray:
        constant = betaln(self.freedom / 2, 0.5) + np.log(self.freedom) / 2
        return -(self.freedom + 1) / 2 * np.log1p(deviations**2 / self.freedom) - constant


class Outlook(NamedTuple):
    """The joint distribution of log(1 + cases) in the coming months: a multivariate t."""

    centre: np.ndarray
    scale: np.ndarray  # a matrix, in the units of a covariance
    freedom: float

    @property
    def quantiles(self) -> np.ndarray:
        """Of cases: a row for each month, and a column for each of `QUANTILES`."""
        deviations = stdtrit(self.freedom, list(QUANTILES.values()))
        return as_cases(self.centre[:, None] + np.outer(np.sqrt(self.scale.diagonal()), deviations))

    def draws(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Of cases: a row for each draw, and a column for each month."""
        normal = random.standard_normal((count, len(self.centre))) @ np.linalg.cholesky(self.scale).T
        return as_cases(self.centre + normal / np.sqrt(random.chisquare(self.freedom, (count, 1)) / self.freedom))


def as_cases(logarithms: np.ndarray) -> np.ndarray:
    return np.expm1(np.maximum(logarithms, 0))


def counting_variance(logarithms: np.ndarray) -> np.ndarray:
    """The variance of log(1 + a Poisson count), to first order."""
    reciprocal = np.exp(-np.maximum(logarithms, math.log1p(FEWEST_EXPECTED)))  # of 1 + the expected count
    return reciprocal * (1 - reciprocal)


class Filter:
    """The state after the months seen. `mean`, `covariance` and `log_likelihood` have a row for each candidate.

    With a `baseline` for each month, the parts add up to the departure of log(1 + cases) from it. If the counts are a
    mean over places, `places` says over how many in each month, since a mean has less Poisson noise.
    """

    def __init__(
        self,
        counts: MonthlyCounts,
        sizes: Sizes | None = None,
        errors: Errors | None = None,
        *,
        baseline: np.ndarray | None = None,
        places: np.ndarray | None = None,
    ) -> None:
        self.counts, self.sizes, self.errors = counts, sizes or candidate_sizes(), errors or Errors()
        self.seen = 0  # months
        self._first_month = counts.months[0].month - 1
        self._baseline = np.zeros(len(counts.months)) if baseline is None else baseline
        self._places = np.ones(len(counts.months)) if places is None else places
        self._latest_places = 1  # in the last month that had a count
        self._logarithms = np.log1p(counts.cases) - self._baseline
        self._noise_variances = self.sizes.noise**2
        # The updates work on arrays whose last axis is the candidates, since NumPy is quickest along a long last axis.
        self._step_variances = np.ascontiguousarray(self.sizes.step_variances.T)
        self._mean = np.zeros_like(self._step_variances)
        self._mean[LEVEL] = np.median(self._logarithms[np.isfinite(self._logarithms)][:YEAR])
        self._covariance = np.zeros((len(self._mean), *self._mean.shape))
        self._variances = np.einsum("iic->ic", self._covariance)  # a view of its diagonals
        self._variances += self.sizes.first_variances.T
        self.mean, self.covariance = self._mean.T, np.moveaxis(self._covariance, -1, 0)  # views too
        self.log_likelihood = np.zeros(len(self.mean))

    def through(self, months: int | None = None) -> Self:
        """Go on until it has seen this many months, or else all of them."""
        surprises = []
        while self.seen < (len(self._logarithms) if months is None else months):
            self._step()
            if math.isfinite(self._logarithms[self.seen]):
                surprises.append(self._update())
            self.seen += 1
        if surprises:  # scored together, which is quicker than month by month
            deviations, variances = np.stack(surprises, axis=1)
            for log_density in self.errors.log_density(deviations) - np.log(variances) / 2:
                self.log_likelihood += log_density
        return self

    @property
    def weights(self) -> np.ndarray:
        return softmax(self.sizes.log_prior + self.log_likelihood)

    def _step(self) -> None:
        persistence = self.sizes.persistence
        self._mean[ANOMALY] *= persistence
        self._covariance[ANOMALY] *= persistence
        self._covariance[:, ANOMALY] *= persistence
        self._variances += self._step_variances

    def _update(self) -> tuple[np.ndarray, np.ndarray]:
        """Take in a month. Returns how many deviations it lay from each candidate's forecast, and their variances."""
        loading = LOADINGS[(self._first_month + self.seen) % YEAR]
        expected = loading @ self._mean
        with_state = (loading @ self._covariance.reshape(len(loading), -1)).reshape(self._mean.shape)
        self._latest_places = self._places[self.seen]
        counting = counting_variance(self._baseline[self.seen] + expected) / self._latest_places
        variance = loading @ with_state + self._noise_variances + counting
        if (completeness := self.counts.completeness[self.seen]) < 1:
            variance += scaling_variance(completeness)
        error = self._logarithms[self.seen] - expected
        deviations = error / np.sqrt(variance)
        gain = with_state / (variance * np.maximum(np.abs(deviations) / self.errors.hardest_pull, 1))
        self._mean += gain * error
        self._covariance -= np.einsum("ic,jc->ijc", gain, with_state)
        return deviations, variance

    def outlook(self, ahead: int, of_baseline: Outlook | None = None) -> Outlook:
        """The next months. The candidates' forecasts are merged into one with their mean and covariance.

        A filter with a baseline needs a forecast of that too, whose errors are taken to be independent of its own.
        """
        weights = self.weights
        kept = np.flatnonzero(weights > NEGLIGIBLE)
        weights, steps = weights[kept] / weights[kept].sum(), np.arange(ahead)
        calendar = LOADINGS[(self._first_month + self.seen + steps) % YEAR]
        persistence, step_variances = self.sizes.persistence[kept], self._step_variances.T[kept]

        loadings = np.tile(calendar, (len(kept), 1, 1))
        loadings[:, :, ANOMALY] = persistence[:, None] ** (steps + 1)
        centres = np.einsum("cmi,ci->cm", loadings, self.mean[kept])
        centre = weights @ centres
        between = (centres - centre).T * weights @ (centres - centre)
        of_state = np.tensordot(weights, loadings @ self.covariance[kept] @ loadings.transpose(0, 2, 1), 1)

        # Two months share the steps that come before the earlier one. Only the anomaly's steps fade.
        shared, apart = np.minimum.outer(steps, steps) + 1, np.abs(np.subtract.outer(steps, steps))
        lasting = weights @ step_variances
        lasting[ANOMALY] = 0
        powers = persistence[:, None] ** np.arange(2 * ahead + 1)
        long_run = weights * step_variances[:, ANOMALY] / (1 - persistence**2) @ powers
        of_steps = shared * (calendar * lasting @ calendar.T) + long_run[apart] - long_run[apart + 2 * shared]

        scale = between + of_state + of_steps
        if of_baseline is not None:
            centre, scale = centre + of_baseline.centre, scale + of_baseline.scale
        noise = weights @ self._noise_variances[kept] + counting_variance(centre) / self._latest_places
        return Outlook(centre, scale + np.diag(noise), self.errors.freedom)


def scaling_variance(completeness: float) -> float:
    """What a month's variance gains, on the log scale, from being scaled up to the usual share of reports."""
    return float((SCALING_DOUBT * np.log(completeness)) ** 2)
