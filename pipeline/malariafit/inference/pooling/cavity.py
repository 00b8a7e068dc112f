"""A place's cavity: what all else in its batch says of it. That is the other places, and any surveys that it shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from malariafit.inference.pooling.evidence import TraitDraws
from malariafit.inference.pooling.joint_surveys import log_likelihoods
from malariafit.inference.pooling.likeness import Densities, Likeness, States
from malariafit.inference.traits import Trait

TINY = 1e-200


@dataclass(frozen=True)
class Cavity:
    """Posterior states of what the places share. Its surveys are the joint ones that cover this place."""

    shared: list[Trait]
    commons: np.ndarray  # (states, traits)
    spreads: np.ndarray  # the same
    slopes: np.ndarray  # of the place's own traits on the assumptions
    power: float  # of its likelihood that the states are taken to hold already

    logits: np.ndarray  # (states, surveys)
    noise: np.ndarray  # (surveys,): the variance of each logit
    own_part: np.ndarray  # (years, surveys): from its yearly prevalence to its part of each mean
    others_part: np.ndarray  # (states, surveys): a posterior draw of the other places' part of each mean
    level_is_surveyed: bool = False  # whether surveys of other places, or of several, reach it through its counts

    @cached_property
    def densities(self) -> Densities:
        return Densities(self.shared, States(self.commons, self.spreads))

    def ratios(self, draws: TraitDraws) -> np.ndarray:
        return Likeness(self.shared, draws, self.slopes).ratios(self.densities)

    def of_surveys(self, draws: TraitDraws) -> np.ndarray:
        """(draws, states): the likelihood of the joint surveys."""
        total = np.zeros((len(draws.values), len(self.commons)), np.float32)
        for survey, noise in enumerate(self.noise.tolist()):
            arrays = (self.logits, self.others_part, draws.prevalence @ self.own_part)
            logits, others, own = (array[:, survey].astype(np.float32) for array in arrays)
            total += log_likelihoods(logits, noise, others + own[:, None])
        return np.exp(total, dtype=float).clip(TINY)


class Tilt:
    """What a cavity multiplies the density of a place's `own` posterior by.

    The states were drawn with this place too. Each is weighed down by what the place gave it, so that it counts once.
    """

    def __init__(self, cavity: Cavity, own: TraitDraws) -> None:
        self._cavity = cavity
        ratios = cavity.ratios(own)
        with_surveys = ratios * cavity.of_surveys(own)
        alone, together = ratios.mean(axis=0, dtype=float), with_surveys.mean(axis=0, dtype=float)
        self._weights = alone ** (1 - cavity.power) / together
        self.of_own = np.log(with_surveys @ self._weights)  # `log_ratio` of those draws

    def by_state(self, draws: TraitDraws) -> np.ndarray:
        """(draws, states): each state's part of the ratio."""
        return self._cavity.ratios(draws) * self._cavity.of_surveys(draws) * self._weights

    def log_ratio(self, draws: TraitDraws) -> np.ndarray:
        return np.log(self.by_state(draws).sum(axis=1))

    def chance_apart(self, draws: TraitDraws) -> float | None:
        """That its reporting stands apart, from draws under this cavity. None if its reporting is not tied."""
        likeness = Likeness(self._cavity.shared, draws, self._cavity.slopes)
        if not likeness.is_tied:
            return None
        alike, apart = likeness.of_reporting(self._cavity.densities)
        weights = self.by_state(draws)
        return float(np.mean((weights * apart / (alike + apart)).sum(axis=1) / weights.sum(axis=1)))
