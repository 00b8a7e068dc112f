"""How observations scatter about the model. `noise` is about a coefficient of variation: for shares, of the odds."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special


class Family(Protocol):
    def log_density(self, observed: np.ndarray, mean: np.ndarray, noise: np.ndarray) -> np.ndarray: ...

    def draw(self, mean: np.ndarray, noise: np.ndarray, random: np.random.Generator) -> np.ndarray: ...


class NegativeBinomial:
    """Counts with variance mean + (noise × mean)²."""

    def log_density(self, observed: np.ndarray, mean: np.ndarray, noise: np.ndarray) -> np.ndarray:
        size = noise**-2.0
        ways = special.gammaln(observed + size) - special.gammaln(size) - special.gammaln(observed + 1)
        return ways - size * np.log1p(mean / size) - observed * np.log1p(size / mean)

    def draw(self, mean: np.ndarray, noise: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return random.poisson(random.gamma(noise**-2.0, mean * noise**2)).astype(float)


class Lognormal:
    """Positive values whose logarithm is normal about log(mean), with standard deviation `noise`."""

    def log_density(self, observed: np.ndarray, mean: np.ndarray, noise: np.ndarray) -> np.ndarray:
        return -0.5 * (np.log(observed / mean) / noise) ** 2 - np.log(noise) - np.log(observed * np.sqrt(2 * np.pi))

    def draw(self, mean: np.ndarray, noise: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return random.lognormal(np.log(mean), noise)


@dataclass(frozen=True)
class BetaBinomial:
    """The share found among `sizes` people, where the true share's logit has a scatter of about `noise`."""

    sizes: np.ndarray  # one for each observation; they need not be whole

    @staticmethod
    def _shapes(mean: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean = np.clip(mean, 1e-12, 1 - 1e-12)
        return noise**-2.0 / (1 - mean), noise**-2.0 / mean

    def log_density(self, observed: np.ndarray, mean: np.ndarray, noise: np.ndarray) -> np.ndarray:
        (first, second), positive, negative = (
            self._shapes(mean, noise),
            observed * self.sizes,
            (1 - observed) * self.sizes,
        )
        ways = -np.log1p(self.sizes) - special.betaln(positive + 1, negative + 1)
        return ways + special.betaln(positive + first, negative + second) - special.betaln(first, second)

    def draw(self, mean: np.ndarray, noise: np.ndarray, random: np.random.Generator) -> np.ndarray:
        sizes = np.maximum(np.round(self.sizes), 1).astype(int)
        return random.binomial(sizes, random.beta(*self._shapes(mean, noise))) / sizes


FAMILIES: dict[str, Family] = {"negative_binomial": NegativeBinomial(), "lognormal": Lognormal()}
SMALLEST_MEAN = 1e-200  # a mean of exactly zero would make 0 × infinity of a zero count


def deviance_residuals(family: Family, observed: np.ndarray, mean: np.ndarray, noise: np.ndarray) -> np.ndarray:
    best = family.log_density(observed, np.maximum(observed, SMALLEST_MEAN), noise)
    deviance = 2 * (best - family.log_density(observed, mean, noise))
    return np.sign(observed - mean) * np.sqrt(np.maximum(deviance, 0))
