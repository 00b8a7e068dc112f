"""A parameter's values over time."""

from dataclasses import dataclass
from typing import Literal

import numpy as np


@dataclass(frozen=True)
class TimeCourse:
    """A value at each of some rising times, which stays level after the last.

    Between two times it is a straight line, or its logarithm is, or it keeps the earlier value.
    """

    times: np.ndarray
    values: np.ndarray
    between: Literal["linear", "geometric", "level"]

    def growth(self) -> "TimeCourse":
        """The rate at which the logarithm of a geometric course rises."""
        return TimeCourse(self.times, np.append(np.diff(np.log(self.values)) / np.diff(self.times), 0), "level")
