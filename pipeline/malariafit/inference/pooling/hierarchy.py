"""What places have in common, learnt from the draws of their own fits.

Each shared trait has a common value, and each kind of trait has a spread between places. A place's likelihood of those
is the mean of its `Likeness` over its own draws, so no model is solved again, and no posterior is taken for normal
(after Lunn, Barrett, Sweeting and Thompson, 2013, Applied Statistics 62: 551).

A *point* holds the common values, then a score for each kind's spread, and last one for the offset of rapid tests.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from malariafit.inference.pooling.cavity import Cavity
from malariafit.inference.pooling.evidence import Evidence
from malariafit.inference.pooling.joint_surveys import SurveyTerms, log_likelihoods
from malariafit.inference.pooling.likeness import CHANCE_APART, Densities, Likeness, States
from malariafit.inference.traits import Trait

SPREAD_OF_SPREADS = 0.5  # of the logarithm of a spread between places
FREEDOM = 5  # of a common value's Student t prior, so that places which agree can carry it far from the model's prior
MOST_AT_ONCE = 128  # states, whose ratios then stay in the processor's cache


@dataclass(frozen=True)
class Parts:
    """One place's part in each state: its log-likelihood, and what it gives the mean of each survey that covers it."""

    log_likelihood: np.ndarray  # (states,)
    mean: np.ndarray  # (states, its surveys)
    variance: np.ndarray  # the same


class Hierarchy:
    """The posterior of what the places share, as a `Target` for the sampler. `powers` weigh each place's likelihood."""

    def __init__(
        self,
        shared: Sequence[Trait],
        places: Sequence[Evidence],
        surveys: SurveyTerms | None = None,
        powers: Sequence[float] | None = None,
        chance_apart: float = CHANCE_APART,
    ) -> None:
        self.shared, self.places, self._chance_apart = list(shared), list(places), chance_apart
        self.surveys = surveys or SurveyTerms.none(len(places))
        self._powers = np.ones(len(places)) if powers is None else np.array(powers)
        self.kinds = list(dict.fromkeys(trait.kind for trait in shared))
        self._kind_of = [len(shared) + self.kinds.index(trait.kind) for trait in shared]
        self._between = np.array([trait.between / trait.spread for trait in shared])
        # A place taken alone then has about the variance of its own prior.
        left = 1 - self._between**2 * np.exp(2 * SPREAD_OF_SPREADS**2)
        self._common_scales = np.sqrt(left * (FREEDOM - 2) / FREEDOM)
        self.dimensions = len(shared) + len(self.kinds) + bool(self.surveys.rapid_spreads.any())
        self._likenesses = [Likeness(shared, place.draws, place.slopes) for place in places]
        self._covering = [np.flatnonzero(shares) for shares in self.surveys.shares]
        self._moments = [self._moments_of(place) for place in range(len(places))]

    def _own_part(self, place: int) -> np.ndarray:
        covering = self._covering[place]
        return self.surveys.years[:, covering] * self.surveys.shares[place, covering]

    def _moments_of(self, place: int) -> np.ndarray:
        """Rows whose products with the ratios give the mean of 1, of its part in each survey, and of their squares."""
        draws = self.places[place].draws
        parts = draws.prevalence @ self._own_part(place) if len(self._covering[place]) else draws.values[:, :0]
        return (np.column_stack([np.ones(len(parts)), parts, parts**2]).T / len(parts)).astype(np.float32)

    @cached_property
    def follows(self) -> np.ndarray:
        """How well a common value is known depends on the spreads."""
        return np.arange(self.dimensions) < len(self.shared)

    def states(self, points: np.ndarray) -> States:
        spreads = self._between * np.exp(SPREAD_OF_SPREADS * points[:, self._kind_of])
        return States(points[:, : len(self.shared)], spreads)

    def prior_draws(self, count: int, random: np.random.Generator) -> np.ndarray:
        points = random.standard_normal((count, self.dimensions))
        points[:, self.follows] = self._common_scales * random.standard_t(FREEDOM, (count, len(self.shared)))
        return points

    def _log_prior(self, points: np.ndarray) -> np.ndarray:
        of_commons = np.log1p(np.square(points[:, self.follows] / self._common_scales) / FREEDOM).sum(axis=1)
        return -((FREEDOM + 1) * of_commons + np.square(points[:, ~self.follows]).sum(axis=1)) / 2

    def _parts(self, points: np.ndarray) -> list[Parts]:
        densities, parts = Densities(self.shared, self.states(points), self._chance_apart), []
        for likeness, moments in zip(self._likenesses, self._moments, strict=True):
            sums = (moments @ likeness.ratios(densities)).astype(float)
            means, squares = np.hsplit((sums[1:] / sums[0]).T, 2)
            parts.append(Parts(np.log(sums[0]), means, np.maximum(squares - means**2, 0)))
        return parts

    def _survey_moments(self, parts: list[Parts]) -> np.ndarray:
        """The mean and the variance of what each survey measures: (2, states, surveys)."""
        moments = np.zeros((2, len(parts[0].log_likelihood), len(self.surveys.logits)))
        for covering, own in zip(self._covering, parts, strict=True):
            moments[:, :, covering] += [own.mean, own.variance]
        return moments

    def _of_surveys(self, points: np.ndarray, moments: np.ndarray) -> np.ndarray:
        return log_likelihoods(self.surveys.as_if_by_slide(points[:, -1]), self.surveys.variances, *moments)

    def log_density(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log posterior of each point. None fails, since nothing is solved."""
        total = self._log_prior(points)
        for first in range(0, len(points), MOST_AT_ONCE):
            some = slice(first, first + MOST_AT_ONCE)
            with np.errstate(all="ignore"):
                parts = self._parts(points[some])
                total[some] += self._powers @ [own.log_likelihood for own in parts]
                total[some] += self._of_surveys(points[some], self._survey_moments(parts)).sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf), np.zeros(len(points), bool)

    def survey_means(self, points: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """(points, surveys): draws of the prevalence that each survey measures, by its own test."""
        means, variances = self._survey_moments(self._parts(points))
        logits = special.logit(means) + np.sqrt(variances) / (means * (1 - means)) * random.standard_normal(means.shape)
        return special.expit(logits + self.surveys.offsets(points[:, -1]))

    def cavities(self, points: np.ndarray) -> Iterator[Cavity]:
        """Each place's cavity, from posterior points."""
        parts, states = self._parts(points), self.states(points)
        moments, logits = self._survey_moments(parts), self.surveys.as_if_by_slide(points[:, -1])
        for place, (own, covering) in enumerate(zip(parts, self._covering, strict=True)):
            yield Cavity(
                self.shared,
                commons=states.commons,
                spreads=states.spreads,
                slopes=self.places[place].slopes,
                power=self._powers[place],
                logits=logits[:, covering],
                noise=self.surveys.variances[covering],
                own_part=self._own_part(place),
                others_mean=np.maximum(moments[0][:, covering] - own.mean, 0),
                others_variance=np.maximum(moments[1][:, covering] - own.variance, 0),
            )
