"""Fixed values and priors.

Every prior is written as a map from a standard normal score to the parameter. Fits work on the scores, where
the prior is the same simple density for all, and where no bound or Jacobian can be forgotten. A bare `score` always
means this. How well a forecast did is a *forecast score*.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from malariafit.base.settings import Settings
from malariafit.inference.knot_map import Drift, KnotMap, SampledStep
from malariafit.models.expressions import Number

Family = Literal["lognormal", "normal", "logit_normal", "uniform", "exponential"]
NEEDS = {
    None: {"value"},
    "lognormal": {"median", "spread"},
    "normal": {"mean", "spread"},
    "logit_normal": {"mean", "spread"},
    "uniform": {"lower", "upper"},
    "exponential": {"rate"},
}


class Prior(Settings):
    """A fixed value or a prior, with its source. A normal or lognormal prior may be cut at `lower` and `upper`."""

    value: Number | None = None
    prior: Family | None = None
    median: Number | None = Field(default=None, gt=0)
    mean: Number | None = None
    spread: Number | None = Field(default=None, gt=0)
    lower: Number | None = None
    upper: Number | None = None
    rate: Number | None = Field(default=None, gt=0)
    source: str = ""

    @classmethod
    def expand(cls, given: Any) -> Any:
        return given if isinstance(given, dict | cls) else {"value": given}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = set(self.numbers) - ({"lower", "upper"} if self.prior in ("normal", "lognormal") else set())
        if given != NEEDS[self.prior]:
            kind = f"a {self.prior} prior" if self.prior else "with no 'prior' named, it"
            raise ValueError(
                f"{kind} takes {' and '.join(sorted(NEEDS[self.prior]))}, "
                f"but has {' and '.join(sorted(given)) or 'nothing'}"
            )
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError("lower must be below upper")
        with np.errstate(all="ignore"):
            ends = self.at(np.array([-4.0, 4.0]))
        if self.prior and not (np.isfinite(ends).all() and ends[0] < ends[1]):
            raise ValueError("this prior leaves no range of finite values")
        return self

    @cached_property
    def numbers(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if isinstance(value, float)}

    def at(self, score: Any) -> Any:
        """The value whose prior quantile is that of `score` in a standard normal."""
        given = self.numbers
        match self.prior:
            case None:
                return np.full(np.shape(score), self.value)
            case "lognormal" if not self.is_cut:
                return given["median"] * np.exp(given["spread"] * score)
            case "lognormal":
                with np.errstate(divide="ignore"):
                    ends = np.log(np.maximum([given.get("lower", 0), given.get("upper", np.inf)], 0) / given["median"])
                return given["median"] * np.exp(given["spread"] * self._cut(score, ends / given["spread"]))
            case "logit_normal":
                return special.expit(given["mean"] + given["spread"] * score)
            case "uniform":
                return given["lower"] + (given["upper"] - given["lower"]) * special.ndtr(score)
            case "exponential":
                return -special.log_ndtr(-score) / given["rate"]
        ends = np.array([given.get("lower", -np.inf), given.get("upper", np.inf)])
        return given["mean"] + given["spread"] * self._cut(score, (ends - given["mean"]) / given["spread"])

    @property
    def is_fixed(self) -> bool:
        return self.prior is None

    @property
    def is_cut(self) -> bool:
        return self.lower is not None or self.upper is not None

    def _cut(self, score: Any, ends: np.ndarray) -> Any:
        """The same quantile of a standard normal that is cut at these ends."""
        if not self.is_cut:
            return score
        low, high = special.ndtr(ends)
        return special.ndtri(low + (high - low) * special.ndtr(score))

    def describe(self) -> str:
        if self.prior is None:
            return f"fixed at {self.value:.4g}"
        return f"{self.prior}({', '.join(f'{name} {value:.4g}' for name, value in self.numbers.items())})"

    def statement(self) -> str:
        """What follows a parameter's name in an equation, such as "~ normal(mean 0, spread 1)" or "= 2"."""
        return f"= {self.value:.4g}" if self.is_fixed else f"~ {self.describe()}"


@dataclass(frozen=True)
class Unknown:
    """One parameter, or a random walk over knots on the log or logit scale of its first knot's prior."""

    names: tuple[str, ...]
    first: Prior
    step: float | str = 0.0  # the spread of a step, or the key of the unknown that holds it
    times: tuple[float, ...] = (0.0,)  # of the knots, in years since the start
    drift: str | None = None  # the key of the unknown that holds its drift, whose prior is normal


@dataclass(frozen=True)
class Moved:
    """A parameter with no prior of its own, which others move on the scale of its logarithm, or of its logit."""

    centre: float
    is_share: bool
    moves: dict[str, float]  # by the name of each that moves it

    def at(self, values: dict[str, Any]) -> Any:
        factor = np.exp(sum(move * values[name] for name, move in self.moves.items()))
        moved = self.centre * factor
        return moved / (moved + 1 - self.centre) if self.is_share else moved


class JointPrior:
    """The joint prior of one fit, and the only place that packs names into vectors."""

    def __init__(self, unknowns: dict[str, Unknown], moved: dict[str, Moved] | None = None) -> None:
        self.moved = moved or {}
        self.fixed = {
            name: unknown.first.value
            for unknown in unknowns.values()
            if not unknown.first.prior
            for name in unknown.names
        }
        self.free = {key: unknown for key, unknown in unknowns.items() if unknown.first.prior}
        self.names = [name for unknown in self.free.values() for name in unknown.names]
        ends = np.cumsum([len(unknown.names) for unknown in self.free.values()])
        self.columns = {
            key: slice(int(end) - len(unknown.names), int(end))
            for (key, unknown), end in zip(self.free.items(), ends, strict=True)
        }
        self.maps = {key: self._map(key) for key in self.free}

    def _map(self, key: str) -> KnotMap:
        walk, step = self.free[key], self.free[key].step
        centre = float(np.log(walk.first.median)) if walk.first.median else walk.first.mean or 0.0
        sampled = SampledStep(self.columns[step].start, self.free[step].first.at) if isinstance(step, str) else step
        drift = None
        if walk.drift:
            normal = self.free[walk.drift].first.numbers
            drift = Drift(self.columns[walk.drift].start, normal["mean"], normal["spread"])
        return KnotMap(self.columns[key], walk.times, centre, walk.first.spread or 1.0, sampled, drift)

    def at(self, key: str, scores: np.ndarray) -> np.ndarray:
        """The values of one free unknown: (walkers, knots)."""
        return self.free[key].first.at(self.maps[key].standardised(scores))

    def values(self, scores: np.ndarray) -> dict[str, Any]:
        """Every parameter by name: a number if it is fixed, and an array by walker if it is free."""
        values: dict[str, Any] = dict(self.fixed)
        for key, unknown in self.free.items():
            values.update(zip(unknown.names, self.at(key, scores).T, strict=True))
        return values | {name: moved.at(values) for name, moved in self.moved.items()}

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        return random.standard_normal((count, len(self.names)))

    @staticmethod
    def log_density(scores: np.ndarray) -> np.ndarray:
        return -0.5 * np.einsum("ij,ij->i", scores, scores)
