"""Draws from a posterior, apart from the sampler that made them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Sample:
    scores: np.ndarray  # (ensembles, walkers, kept steps, free parameters)
    diagnostics: dict[str, Any]
    known: dict[str, np.ndarray] = field(default_factory=dict)  # by name, what has been worked out for the flat draws

    @property
    def flat(self) -> np.ndarray:
        """The scores, as (draws, free parameters)."""
        return self.scores.reshape(-1, self.scores.shape[-1])


def spread_over(draws: np.ndarray, count: int) -> np.ndarray:
    """At most `count` rows, evenly spaced."""
    return draws[np.linspace(0, len(draws) - 1, min(count, len(draws))).astype(int)]


def distinct_draws(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The draws, less those where a walker stood still, and the row of those that stands for each draw."""
    moved = np.append(True, (draws[1:] != draws[:-1]).any(axis=1))
    return draws[moved], moved.cumsum() - 1


def without_repeats(
    function: Callable[[np.ndarray], dict[str, np.ndarray]], draws: np.ndarray
) -> dict[str, np.ndarray]:
    """`function(draws)`, without repeating its work where a walker stood still."""
    distinct, rows = distinct_draws(draws)
    return {name: values[rows] for name, values in function(distinct).items()}
