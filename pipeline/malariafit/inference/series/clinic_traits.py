"""What clinics of one health system have in common: the level of each hidden walk, and its slow changes.

The level is the mean over the years. The changes are the first terms of a cosine series, as many as R0's knots could
imitate. So a change in testing that comes everywhere at once is learnt as that, and not as one in transmission.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from malariafit.inference.analysis import Clinics, YearlyWalk
from malariafit.inference.priors import Prior
from malariafit.inference.series.clinic_likelihood import ClinicLikelihood
from malariafit.inference.series.likelihood import Expected
from malariafit.inference.traits import USUAL_BETWEEN, SeriesTraits, Trait

# Both are modelling choices, on the scale of a logarithm or a logit.
LEVEL_BETWEEN = 0.35  # districts' levels differ by some 40%
LEVEL_APART = 1.0  # a city's hospitals or a border's clinics may report several times as much
NORMAL_POINTS = np.linspace(-4, 4, 33)
Seen = Callable[[Expected, np.ndarray], tuple[np.ndarray, np.ndarray]]


def _mean_square(prior: Prior) -> float:
    return float(np.average(prior.at(NORMAL_POINTS) ** 2, weights=np.exp(-(NORMAL_POINTS**2) / 2)))


def _cosine_terms(years: np.ndarray, most: int) -> np.ndarray:
    """(years, terms): from the values in these years to their mean and slow changes. Gaps are bridged by a line."""
    span = np.arange(years[0], years[-1] + 1)
    bridged = np.array([np.interp(span, years, unit) for unit in np.eye(len(years))])
    orders = np.arange(min(most, len(years)))
    return bridged @ np.cos(np.pi * np.outer(np.arange(len(span)) + 0.5, orders) / len(span)) / len(span)


def _under_the_prior(walk: YearlyWalk, years: np.ndarray, noise: Prior) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of what is seen of a walk in these years, leaving aside bad years and shifts."""
    mean = walk.first.at(0.0) + walk.slope.at(0.0) * years
    covariance = (walk.first.spread or 0) ** 2 + (walk.slope.spread or 0) ** 2 * np.outer(years, years)
    covariance += _mean_square(walk.step) * np.minimum.outer(years, years)
    return mean, covariance + _mean_square(noise) * np.eye(len(years))


def clinic_traits(
    likelihood: ClinicLikelihood, clinics: Clinics, noise: Prior, calendar: Sequence[int], knots: int
) -> list[SeriesTraits]:
    """The case ratio's traits, and those of the gap in positivity where tests are known."""

    def of_walk(kind: str, walk: YearlyWalk, seen: Seen, held: np.ndarray, terms: int, counted: bool) -> SeriesTraits:
        years = np.flatnonzero(held)
        weights = _cosine_terms(years, terms)
        mean, covariance = _under_the_prior(walk, years, noise)
        centres, spreads = (mean @ weights).tolist(), np.sqrt(np.diag(weights.T @ covariance @ weights)).tolist()
        between = min(LEVEL_BETWEEN, USUAL_BETWEEN * spreads[0])
        traits = [Trait(kind, kind, centres[0], spreads[0], between, LEVEL_APART, counted)]
        for order, (centre, spread) in enumerate(zip(centres[1:], spreads[1:], strict=True), start=1):
            name = f"{kind}, change {order} of {calendar[years[0]]} to {calendar[years[-1]]}"
            traits.append(Trait(name, f"{kind}_changes", centre, spread, USUAL_BETWEEN * spread, spread))
        return SeriesTraits(traits, partial(_values, seen, likelihood.observed, years, weights))

    present, tested = likelihood.present, likelihood.with_tests
    if not present.any():
        return []
    # A year with tests is fitted by its positivity alone, so the ratio's prior counts only if the first has none.
    counted, terms = not tested[present][0], 1 if tested.any() else knots
    traits = [of_walk("case_ratio", clinics.case_ratio, likelihood.ratio_seen, present, terms, counted)]
    if tested.any():
        traits.append(of_walk("positivity", clinics.positivity, likelihood.gap_seen, tested, knots, counted=True))
    return traits


def _values(seen: Seen, cases: np.ndarray, years: np.ndarray, weights: np.ndarray, expected: Expected) -> np.ndarray:
    return seen(expected, cases)[0][:, years] @ weights
