"""What places have in common, learnt from the draws of their own fits.

Each shared trait has a common value, and each kind of trait has a spread between places. A place's likelihood of those
is the mean of its `Likeness` over its own draws, so no model is solved again, and no posterior is taken for normal
(after Lunn, Barrett, Sweeting and Thompson, 2013, Applied Statistics 62: 551).

A *point* holds the common values, then a score for each kind's spread, and last one for the offset of rapid tests.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from malariafit.base.parallel import generator
from malariafit.inference.pooling.cavity import Cavity
from malariafit.inference.pooling.evidence import Evidence
from malariafit.inference.pooling.joint_surveys import SurveyTerms, log_likelihoods
from malariafit.inference.pooling.likeness import CHANCE_APART, Densities, Likeness, States
from malariafit.inference.pooling.trial_draws import TRIALS, TrialDraws
from malariafit.inference.traits import Trait

SPREAD_OF_SPREADS = 0.5  # of the logarithm of a spread between places
FREEDOM = 5  # of a common value's Student t prior, so that places which agree can carry it far from the model's prior
MOST_AT_ONCE = 128  # states, whose ratios then stay in the processor's cache


class Hierarchy:
    """The posterior of what the places share, as a `Target` for the sampler. `powers` weigh each place's likelihood.

    A model's priors say how countries differ. So the common values of the places `in_one_country` have the whole of
    those priors' variance, and the places differ beyond that. Otherwise a place taken alone has about that variance.
    """

    def __init__(
        self,
        shared: Sequence[Trait],
        places: Sequence[Evidence],
        surveys: SurveyTerms | None = None,
        powers: Sequence[float] | None = None,
        chance_apart: float = CHANCE_APART,
        in_one_country: bool = False,
    ) -> None:
        self.shared, self.places, self._chance_apart = list(shared), list(places), chance_apart
        self.surveys = surveys or SurveyTerms.none(len(places))
        self._in_one_country = in_one_country
        self._powers = np.ones(len(places)) if powers is None else np.array(powers)
        self.kinds = list(dict.fromkeys(trait.kind for trait in shared))
        self._kind_of = [len(shared) + self.kinds.index(trait.kind) for trait in shared]
        self._between = np.array([trait.between / trait.spread for trait in shared])
        left = np.ones(len(shared)) if in_one_country else 1 - self._between**2 * np.exp(2 * SPREAD_OF_SPREADS**2)
        self._common_scales = np.sqrt(left * (FREEDOM - 2) / FREEDOM)
        self.dimensions = len(shared) + len(self.kinds) + bool(self.surveys.rapid_spreads.any())
        self._likenesses = [Likeness(shared, place.draws, place.slopes) for place in places]
        self._covering = [np.flatnonzero(shares) for shares in self.surveys.shares]
        self._areas = self.surveys.by_area
        self._trials = [
            TrialDraws(self.places[place].draws.prevalence @ self._own_part(place), generator(place, "trials"))
            if len(covering)
            else None
            for place, covering in enumerate(self._covering)
        ]

    def _own_part(self, place: int) -> np.ndarray:
        covering = self._covering[place]
        return self.surveys.years[:, covering] * self.surveys.shares[place, covering]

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

    def _parts(self, points: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each place: its log-likelihood of each point, and its part in each trial of the surveys that cover it."""
        densities = Densities(self.shared, self.states(points), self._chance_apart)
        for likeness, trials in zip(self._likenesses, self._trials, strict=True):
            ratios = likeness.ratios(densities)
            in_surveys = trials.given(ratios) if trials else np.empty((len(points), TRIALS, 0))
            yield np.log(ratios.mean(axis=0).astype(float)), in_surveys

    def _together(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The places' log-likelihood of each point, and the surveys' means as (points, trials, surveys)."""
        total, means = np.zeros(len(points)), np.zeros((len(points), TRIALS, len(self.surveys.logits)))
        for power, covering, (own, in_surveys) in zip(self._powers, self._covering, self._parts(points), strict=True):
            total += power * own
            means[:, :, covering] += in_surveys
        return total, means

    def _of_trials(self, points: np.ndarray, means: np.ndarray) -> list[np.ndarray]:
        """For each area, the log-likelihood of its surveys, as (points, trials). Areas are taken as independent."""
        each = log_likelihoods(self.surveys.as_if_by_slide(points[:, -1])[:, None], self.surveys.variances, means)
        return [each[:, :, area].sum(axis=2) for area in self._areas]

    def log_density(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log posterior of each point. None fails, since nothing is solved."""
        total = self._log_prior(points)
        for first in range(0, len(points), MOST_AT_ONCE):
            some = slice(first, first + MOST_AT_ONCE)
            with np.errstate(all="ignore"):
                of_places, means = self._together(points[some])
                of_areas = [np.logaddexp.reduce(each, axis=1) for each in self._of_trials(points[some], means)]
                total[some] += of_places + sum(of_areas)
        return np.where(np.isfinite(total), total, -np.inf), np.zeros(len(points), bool)

    def _chosen_trials(self, points: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """For each point, a trial of each area by its likelihood, and the means in it. Both are (points, surveys)."""
        means = self._together(points)[1]
        chosen = np.zeros((len(points), len(self.surveys.logits)), int)
        for area, each in zip(self._areas, self._of_trials(points, means), strict=True):
            chosen[:, area] = np.argmax(each + random.gumbel(size=each.shape), axis=1, keepdims=True)
        return chosen, _in_trials(means, chosen)

    def survey_means(self, points: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """(points, surveys): posterior draws of the prevalence that each survey measures, by its own test."""
        means = self._chosen_trials(points, random)[1]
        return special.expit(special.logit(means) + self.surveys.offsets(points[:, -1]))

    def cavities(self, points: np.ndarray) -> Iterator[Cavity]:
        """Each place's cavity, from posterior points.

        A place whose likelihood was weighed down gets its full weight back in its own cavity, unless it is one of a
        country's. Those are all taken under the same states, so that their mean is the one that the surveys saw.
        """
        states, logits = self.states(points), self.surveys.as_if_by_slide(points[:, -1])
        chosen, means = self._chosen_trials(points, generator(0, "chosen trials"))
        for place, (covering, (_, in_surveys)) in enumerate(zip(self._covering, self._parts(points), strict=True)):
            yield Cavity(
                self.shared,
                commons=states.commons,
                spreads=states.spreads,
                slopes=self.places[place].slopes,
                power=1 if self._in_one_country else self._powers[place],
                logits=logits[:, covering],
                noise=self.surveys.variances[covering],
                own_part=self._own_part(place),
                others_part=np.maximum(means[:, covering] - _in_trials(in_surveys, chosen[:, covering]), 0),
            )


def _in_trials(values: np.ndarray, trials: np.ndarray) -> np.ndarray:
    """(points, surveys), from `values` of (points, trials, surveys)."""
    return np.take_along_axis(values, trials[:, None], axis=1)[:, 0]
