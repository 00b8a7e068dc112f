"""All that one fit depends on, in one checked record: its settings, its model and its data."""

from typing import Literal

import numpy as np

from malariafit.base.files import json_bytes
from malariafit.base.settings import Settings
from malariafit.inference.analysis import Analysis
from malariafit.inference.fieldwork import Fieldwork
from malariafit.models.declaration import Model


class Inputs(Settings):
    format: Literal[1] = 1
    name: str
    analysis: Analysis  # with the years and knots settled, and only the series and parameters in use
    model: Model
    years: list[int]
    population: list[float]
    measures: dict[str, list[float | None]]
    bounds: dict[str, dict[int, tuple[float, float]]] = {}  # as published with a measure. They are shown, not fitted
    fieldwork: dict[int, Fieldwork] = {}  # of each fitted survey, by its year
    courses: dict[str, dict[int, float]] = {}  # each of the model's inputs, at the middle of the years that have it

    def as_bytes(self) -> bytes:
        return json_bytes(self.model_dump(exclude_defaults=True) | {"format": self.format})

    def values_of(self, measure: str) -> np.ndarray:
        """By year, with NaN where missing."""
        return np.array(self.measures[measure], dtype=float)

    def with_measures(self, **measures: np.ndarray) -> "Inputs":
        changed = {
            name: [None if np.isnan(value) else float(value) for value in values] for name, values in measures.items()
        }
        return self.model_copy(update={"measures": self.measures | changed})
