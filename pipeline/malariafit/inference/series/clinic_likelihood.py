"""The likelihood of confirmed cases, as clinics make them.

They include other fevers in people who carry parasites, and they follow how many people are tested. So what lies
between the model and the counts has no ceiling, and is a hidden walk:

    in a year with no number tested:  log(cases) = log(episodes) + ratio walk
    in a year with one:               logit(cases / tested) = response × logit(the model's positivity) + positivity walk

Each year counts once, given the years before it. The ratio walk follows the cases of every year, so that it is ready
for a year whose tests are not known.

The model says about what positivity should be, so after a shift that walk starts afresh. The ratio has no such level
to return to, since it grows as testing spreads, so its shifts are jumps.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from malariafit.inference.series.families import SMALLEST_MEAN
from malariafit.inference.series.hidden_walk import Filtered, HiddenWalk
from malariafit.inference.series.likelihood import Expected, Likelihood
from malariafit.inference.series.walk_state import SLOPE, SLOPE_VARIANCE

FEWEST = 0.5  # stands in for a count of zero
RECENT_COUNTS = 6
FARTHEST_TAIL = 1e-15
MOST_CASES = 1e15  # NumPy draws no larger Poisson count
POSITIVITY, POSITIVITY_STEP, RATIO_STEP = "positivity", "positivity_step", "case_ratio_step"  # in `Expected.others`


def positivity(episodes: np.ndarray, carriers: np.ndarray, other_fevers: float, response: np.ndarray) -> np.ndarray:
    """The share of a clinic's tests that are positive. Episodes and other fevers are for each person and year.

    With a `response` of 1 it is the share among all the place's fevers. Below 1 it moves less than that does, as where
    clinics test those whom they already suspect.
    """
    of_all_fevers = (episodes + other_fevers * carriers) / (episodes + other_fevers)
    return special.expit(response * _logit(of_all_fevers))


@dataclass(frozen=True)
class ClinicLikelihood(Likelihood):
    """One column for each year. The expected mean is the model's episodes."""

    tested: np.ndarray  # NaN where it is not known, or is no more than the cases
    ratio_walk: HiddenWalk
    positivity_walk: HiddenWalk

    @cached_property
    def with_tests(self) -> np.ndarray:
        return self.present & ~np.isnan(self.tested)

    def ratio_seen(self, expected: Expected, cases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each year's log of cases for each episode, and the variance that chance in the count gives it."""
        log_rate, by_chance = _log_rate(cases)
        return log_rate - np.log(np.maximum(expected.mean, SMALLEST_MEAN)), by_chance

    def gap_seen(self, expected: Expected, cases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same for the logit of the clinics' positivity, less the model's."""
        (positive, of_positive), (negative, of_negative) = _log_rate(cases), _log_rate(self.tested - cases)
        return positive - negative - _logit(expected.others[POSITIVITY]), of_positive + of_negative

    def _ratio(self, expected: Expected, cases: np.ndarray, present: np.ndarray, whole: bool = True) -> Filtered:
        seen, by_chance = self.ratio_seen(expected, cases)
        return self.ratio_walk.filter(seen, expected.noise**2 + by_chance, present, expected.others[RATIO_STEP], whole)

    def _positivity(self, expected: Expected, cases: np.ndarray, whole: bool) -> Filtered:
        seen, by_chance = self.gap_seen(expected, cases)
        variances = expected.noise**2 + by_chance
        return self.positivity_walk.filter(seen, variances, self.with_tests, expected.others[POSITIVITY_STEP], whole)

    def positivity_slopes(self, expected: Expected, random: np.random.Generator) -> np.ndarray:
        """For each walker, a draw of the yearly slope of the gap in positivity, given all the years."""
        last = self._positivity(expected, self.observed, whole=True).states[:, -1]
        return random.normal(last[:, SLOPE], np.sqrt(last[:, SLOPE_VARIANCE]))

    def terms(self, expected: Expected) -> np.ndarray:
        cases, terms = self.observed, np.zeros(expected.mean.shape)
        per_case = 1 / np.maximum(cases, FEWEST)  # the change in the logarithm that one more case makes
        if (years := self.present & ~self.with_tests).any():
            up_to_the_last = self.present & (np.arange(len(years)) <= np.flatnonzero(years)[-1])
            densities = self._ratio(expected, cases, up_to_the_last, whole=False).log_densities
            terms[:, years] = (densities + np.log(per_case))[:, years]
        if (years := self.with_tests).any():
            densities = self._positivity(expected, cases, whole=False).log_densities
            terms[:, years] = (densities + np.log(per_case + 1 / np.maximum(self.tested - cases, FEWEST)))[:, years]
        return terms[:, self.present]

    def residuals(self, expected: Expected, data: np.ndarray | None = None) -> np.ndarray:
        """The normal score of each count, given the years before."""
        cases = self.observed if data is None else data
        tails = self._ratio(expected, cases, self.present).tails
        if self.with_tests.any():
            tails = np.where(self.with_tests, self._positivity(expected, cases, whole=True).tails, tails)
        return special.ndtri(np.clip(tails[:, self.present], FARTHEST_TAIL, 1 - FARTHEST_TAIL))

    def terms_given_the_rest(self, expected: Expected) -> np.ndarray:
        whole, years = self.terms(expected).sum(axis=1), np.arange(len(self.observed))
        rest = [self.without(years == year).terms(expected).sum(axis=1) for year in years[self.present]]
        return whole[:, None] - np.reshape(rest, (-1, len(whole))).T

    def ratios(self, expected: Expected, random: np.random.Generator) -> np.ndarray:
        """Confirmed cases for each episode, by walker and year. A bad year's own fall is not in it.

        After the last count it follows the recent years alone. One slope for all would carry on, for ever, a spread
        of testing that ended long ago.
        """
        ratios = self._ratios_given(expected, self.observed, self.present, random)
        years, counted = np.arange(len(self.observed)), np.flatnonzero(self.present)
        if len(counted) > RECENT_COUNTS and (later := years > counted[-1]).any():
            recent = self.present & (years >= counted[-RECENT_COUNTS])
            ratios[:, later] = self._ratios_given(expected, self.observed, recent, random)[:, later]
        return ratios

    def _ratios_given(
        self, expected: Expected, cases: np.ndarray, present: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        states = self._ratio(expected, cases, present).states
        return np.exp(self.ratio_walk.levels(states, present, expected.others[RATIO_STEP], random))

    def _counts(self, mean: np.ndarray, noise: np.ndarray, random: np.random.Generator) -> np.ndarray:
        mean = mean * np.exp(self.ratio_walk.scatter(noise, mean.shape, random))
        return np.where(np.isfinite(mean), random.poisson(np.minimum(np.nan_to_num(mean), MOST_CASES)), np.nan)

    def replicate(self, expected: Expected, random: np.random.Generator) -> np.ndarray:
        return self._counts(expected.mean * self.ratios(expected, random), expected.noise, random)

    def simulate(self, expected: Expected, random: np.random.Generator) -> np.ndarray:
        """The numbers tested stay as they were. A year without one follows on from the counts before it."""
        years, tested = np.arange(len(self.observed)), self.with_tests
        cases = np.full(expected.mean.shape, np.nan)
        if tested.any():
            cases[:, tested] = self._positives(expected, random)[:, tested]
        for year in years[~tested]:
            if year == 0 or tested[year - 1]:  # the start of a run of such years, which one path then serves
                ratios = self._ratios_given(expected, cases, self.present & (years < year), random)
                counts = self._counts(expected.mean * ratios, expected.noise, random)
            cases[:, year] = counts[:, year]
        return cases

    def _positives(self, expected: Expected, random: np.random.Generator) -> np.ndarray:
        walk, step, shape = self.positivity_walk, expected.others[POSITIVITY_STEP], expected.mean.shape
        unseen = np.zeros(shape[1], bool)
        offsets = walk.levels(walk.filter(np.zeros(shape), np.ones(shape), unseen, step).states, unseen, step, random)
        shares = special.expit(
            _logit(expected.others[POSITIVITY]) + offsets + walk.scatter(expected.noise, shape, random)
        )
        drawn = random.binomial(np.nan_to_num(self.tested).astype(np.int64), np.nan_to_num(shares))
        return np.where(np.isfinite(shares), drawn, np.nan)


def _log_rate(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of the Poisson likelihood of each count, over the logarithm of its rate.

    The filter takes it as a normal with these moments, about log(count) and 1 / count. So low counts weigh less.
    """
    counts = np.maximum(counts, FEWEST)
    return special.digamma(counts), special.zeta(2, counts)


def _logit(share: np.ndarray) -> np.ndarray:
    return special.logit(np.clip(share, SMALLEST_MEAN, 1 - FARTHEST_TAIL))
