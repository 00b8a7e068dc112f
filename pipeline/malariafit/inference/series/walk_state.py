"""How the state of a hidden walk is laid out, for the walk and for its compiled filter."""

from typing import NamedTuple

LEVEL, SLOPE, LEVEL_VARIANCE, COVARIANCE, SLOPE_VARIANCE = range(5)  # the last axis of a state
TINY = 1e-300


class Shift(NamedTuple):
    """The level after a shift is `kept` times what it would have been, plus a normal with this mean and variance."""

    kept: float  # 1 or 0
    mean: float
    variance: float
