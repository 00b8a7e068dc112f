"""The likelihood of one series' values, given what a model expects of them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from malariafit.inference.series.families import SMALLEST_MEAN, BetaBinomial, Family, deviance_residuals


@dataclass(frozen=True)
class Expected:
    """What a model gives for one series. Each array has a row for each walker, or one row for all."""

    mean: np.ndarray  # (walkers, columns); NaN for an impossible or failed walker
    noise: np.ndarray  # (walkers, 1)
    others: dict[str, np.ndarray] = field(default_factory=dict)  # whatever else its likelihood needs


@dataclass(frozen=True)
class Likelihood(ABC):
    """The density of a series' values, and new values drawn from it.

    Terms and residuals are (walkers, observations that are present), and new data are (walkers, columns).
    """

    observed: np.ndarray  # by column, with NaN where missing

    @cached_property
    def present(self) -> np.ndarray:
        return ~np.isnan(self.observed)

    def without(self, dropped: np.ndarray) -> Self:
        return replace(self, observed=np.where(dropped, np.nan, self.observed))

    @abstractmethod
    def terms(self, expected: Expected) -> np.ndarray:
        """One term for each observation. They sum to the log-likelihood."""

    @abstractmethod
    def residuals(self, expected: Expected, data: np.ndarray | None = None) -> np.ndarray:
        """Residuals, about standard normal if the model is right. `data` stands in for the observations, by walker."""

    @abstractmethod
    def simulate(self, expected: Expected, random: np.random.Generator) -> np.ndarray:
        """A whole new series. NaN where the mean is."""

    def replicate(self, expected: Expected, random: np.random.Generator) -> np.ndarray:
        """New data for this very place: unlike `simulate`, it keeps what the observations say of any hidden walk."""
        return self.simulate(expected, random)

    def terms_given_the_rest(self, expected: Expected) -> np.ndarray:
        """The log density of each observation given all the others, which is what leaving it out takes away."""
        return self.terms(expected)


@dataclass(frozen=True)
class IndependentLikelihood(Likelihood):
    """Each observation scatters about the model on its own."""

    family: Family

    def _of_present(self, expected: Expected) -> tuple[Family, np.ndarray]:
        """The family and the mean, for the observations that are present."""
        family = self.family
        if isinstance(family, BetaBinomial):
            family = BetaBinomial(family.sizes[self.present])
        return family, np.maximum(expected.mean[:, self.present], SMALLEST_MEAN)

    def terms(self, expected: Expected) -> np.ndarray:
        family, mean = self._of_present(expected)
        return family.log_density(self.observed[self.present], mean, expected.noise)

    def residuals(self, expected: Expected, data: np.ndarray | None = None) -> np.ndarray:
        family, mean = self._of_present(expected)
        values = self.observed if data is None else data
        return deviance_residuals(family, values[..., self.present], mean, expected.noise)

    def simulate(self, expected: Expected, random: np.random.Generator) -> np.ndarray:
        solved = np.isfinite(expected.mean)
        mean = np.where(solved, np.maximum(expected.mean, SMALLEST_MEAN), 1.0)
        return np.where(solved, self.family.draw(mean, expected.noise, random), np.nan)
