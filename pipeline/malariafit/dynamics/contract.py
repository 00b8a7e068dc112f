"""What a place asks of an integrator, and what it gets back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from malariafit.solvers.arrays import Arrays, Values

Picks = Mapping[str, int]  # for each course of changes, the draw that is solved again as a check


@dataclass(frozen=True)
class PlaceRun:
    """A model's solution over the years of a place's data, for each walker."""

    flows: Arrays  # (walkers, years): people in each year
    stocks: Arrays  # (walkers, years): individuals in each year
    observables: Arrays  # (walkers, years): the mean of each year
    surveyed: Arrays  # (walkers, periods): the mean of each observable over each period
    final: Callable[[], Arrays]  # the state, the scale and the inputs at the end. The first axis is the walker
    impossible: np.ndarray  # no state is in balance with the starting incidence
    failed: np.ndarray  # the solver gave up


@dataclass(frozen=True)
class Accuracy:
    """What an integrator can promise, and at what cost."""

    judged_by_density: bool  # a fit limits its error in the log density, and not in the predicted means
    has_quick_solve: bool  # in single precision
    rough_stride: float  # how many times as long its steps may be in a warm-up, whose draws are not kept
    scipy_is_slow: bool  # the reference takes seconds
    projection_tolerance: float  # the largest relative error in a projection
    rough_tolerance: float  # the same, in the many solves of a sensitivity analysis
    smallest_checked: float  # of a series' peak; below it, errors are measured against that


class Dynamics(Protocol):
    """A model and a timeline on one integrator. `values` hold each parameter, as a number or one for each walker."""

    accuracy: Accuracy

    @property
    def used(self) -> set[str]:
        """The parameters that the equations read."""

    @property
    def recruits(self) -> bool:
        """Whether mosquito births stay as fitted when a scenario changes their death rate."""

    def check(self) -> None:
        """Refuse a model that cannot be fitted."""

    def r0(self, values: Values, inputs: Arrays | None = None) -> np.ndarray:
        """R0 as (walkers, times), for inputs given by time. Without them there is one time."""

    def can_start(self, values: Values, log_scale: np.ndarray, incidence: np.ndarray) -> np.ndarray:
        """By walker: whether some state is in balance with this incidence."""

    def run(
        self, values: Values, log_scale: np.ndarray, incidence: np.ndarray, step_factor: float | None, quick: bool
    ) -> PlaceRun:
        """Solve the years of the data. `log_scale` is the transmission scale's logarithm, as (walkers, knots)."""

    def values_at_end(self, fitted: Arrays, state: Arrays) -> Values:
        """All that the equations need to project from a run's final state."""

    def r0_after(self, values: Values, changes: Arrays) -> np.ndarray:
        """R0 once the mosquitoes and the vaccinated have settled. The last axis of each change is the draw."""

    def project(
        self, values: Values, edges: np.ndarray, changes: Arrays, step_factor: float, fineness: float
    ) -> Arrays:
        """Project the people in each flow, and each observable's mean, as (draws, years).

        Changes are (draws, segments), between `edges` in years. The steps are in proportion to the fit's `step_factor`,
        and a higher `fineness` shortens them. From a fineness of 1/4 up, none is longer than the fit's.
        """

    def project_by_reference(
        self, values: Values, edges: np.ndarray, courses: Mapping[str, Arrays], picks: Picks, step_factor: float
    ) -> dict[str, Arrays]:
        """A far closer solve of the picked draw of each course of changes, as (1, years), to check `project` by."""
