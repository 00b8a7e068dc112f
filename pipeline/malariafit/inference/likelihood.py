"""How observations scatter about the model. `noise` is, in both families, about a coefficient of variation."""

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


FAMILIES: dict[str, Family] = {"negative_binomial": NegativeBinomial(), "lognormal": Lognormal()}
SMALLEST_MEAN = 1e-200  # a mean of exactly zero would make 0 × infinity of a zero count


def deviance_residuals(family: Family, observed: np.ndarray, mean: np.ndarray, noise: np.ndarray) -> np.ndarray:
    best = family.log_density(observed, np.maximum(observed, SMALLEST_MEAN), noise)
    deviance = 2 * (best - family.log_density(observed, mean, noise))
    return np.sign(observed - mean) * np.sqrt(np.maximum(deviance, 0))
