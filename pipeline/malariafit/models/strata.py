"""The indices over which a model's compartments are repeated, such as bands of age."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from malariafit.base.settings import Settings
from malariafit.models.expressions import Expression, Number, evaluate

MOST_CLASSES = 40


class StratumIndex(Settings):
    """One index of strata, such as age.

    It is a list of `values`; or a number of `classes` that stand for a lognormal with mean 1 and this `log_variance`.
    """

    values: list[Number] | None = Field(default=None, min_length=1)
    weights: list[Number] | None = None
    finer: list[Number] | None = Field(default=None, min_length=1)  # values for totals, which a fit is too slow on
    classes: int | None = Field(default=None, ge=1, le=MOST_CLASSES)
    log_variance: Expression | None = None
    meaning: str = ""

    @classmethod
    def expand(cls, given: Any) -> Any:
        return {"values": given} if isinstance(given, list) else given

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.values is None) == (self.classes is None) or (self.classes is None) != (self.log_variance is None):
            raise ValueError("give either 'values', or 'classes' with 'log_variance'")
        if self.weights is not None and (len(self.weights) != len(self.values or ()) or min(self.weights) <= 0):
            raise ValueError("'weights' needs one number above zero for each of 'values'")
        if self.finer and (self.values is None or self.weights):
            raise ValueError("'finer' goes with 'values', and with no 'weights'")
        return self

    def refined(self) -> "StratumIndex":
        return self.model_copy(update={"values": self.finer, "finer": None}) if self.finer else self

    def __len__(self) -> int:
        return self.classes or len(self.values or ())

    def grid(self, parameters: Mapping[str, float]) -> dict[str, np.ndarray]:
        """Columns with a number for each stratum. The weights sum to 1. A graph works out the classes' own values."""
        if self.log_variance is not None:
            nodes, stretch, weights = lognormal_classes(len(self), evaluate(self.log_variance, parameters))
            return {"node": nodes, "stretch": np.full(len(self), stretch), "weight": weights}
        weights = np.array(self.weights or [1.0] * len(self))
        return {"value": np.array(self.values), "weight": weights / weights.sum()}


def lognormal_classes(count: int, log_variance: float) -> tuple[np.ndarray, float, np.ndarray]:
    """Gauss-Hermite nodes less the highest, their spread over the lognormal's own, and their weights.

    The classes are exp(spread × node), scaled to a mean of 1. They are spread until their mean square is the
    lognormal's, since R0² is proportional to it.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    weights = weights / weights.sum()
    if log_variance < 0 or log_variance >= -np.log(weights[-1]) + 1e-12:
        raise ValueError(f"{count} classes cannot have a log_variance of {log_variance:g}. Use more classes")
    low, high = 0.0, 50.0
    for _ in range(60):
        spread = (low + high) / 2
        values = np.exp(spread * (nodes - nodes[-1]))
        values /= weights @ values
        low, high = (spread, high) if np.log(weights @ values**2) < log_variance else (low, spread)
    return nodes - nodes[-1], spread / np.sqrt(log_variance) if log_variance > 1e-9 else 1.0, weights
