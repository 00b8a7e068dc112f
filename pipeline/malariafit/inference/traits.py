"""A trait is one number of a place's fit that other places may resemble, such as R0's level."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from malariafit.inference.series.likelihood import Expected

USUAL_BETWEEN = 0.65  # the spread between places before any data, as a share of the trait's prior spread


class Trait(NamedTuple):
    """A trait, and its normal prior in a place's own fit."""

    name: str  # the same in every place where it means the same
    kind: str  # the traits of one kind have one spread between places
    centre: float
    spread: float
    between: float  # the median of the prior for that spread between places
    apart: float = 0  # for a trait of reporting, the further spread of a place that stands apart; 0 for transmission
    counted: bool = True  # whether the place's own fit used that prior, which pooling must then take out

    @property
    def of_reporting(self) -> bool:
        return self.apart > 0


class SeriesTraits(NamedTuple):
    """Some traits of a series, and how to find them."""

    traits: list[Trait]
    values: Callable[[Expected], np.ndarray]  # (walkers, traits)
