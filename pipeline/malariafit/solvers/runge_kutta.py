"""Solving one system for many walkers at once, by classical Runge-Kutta steps that suit its fastest rate."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from malariafit.solvers.arrays import Arrays, relative_error, stack
from malariafit.solvers.cache import generated_module
from malariafit.solvers.layout import LANES, WIDTH
from malariafit.solvers.reference import reference_path

# The step, times the fastest rate. Feedback can double that rate, and the method is stable up to 2.78.
STEP_FACTOR = 1.35
TOLERANCE = 1e-5


@dataclass(frozen=True)
class Solver:
    """A compiled Runge-Kutta solver: named values in, named arrays of shape (walkers, segments) out.

    `values` holds each state's start and each constant, as a number or one for each walker. Time is cut into
    segments of the given durations. `schedule` holds the scheduled inputs, of shape (segments,) or (walkers,
    segments). The result holds each state at the end of each segment, and each tally's integral over it.
    A walker whose solve failed is NaN.
    """

    module: ModuleType

    @classmethod
    def from_source(cls, source: str) -> "Solver":
        return cls(generated_module(source))

    def solve(
        self,
        values: Mapping[str, Any],
        durations: np.ndarray,
        schedule: Mapping[str, Any] | None = None,
        step_factor: float = STEP_FACTOR,
    ) -> Arrays:
        inputs = self._pack(values, durations, schedule or {})
        path = self._integrate(*inputs, durations, step_factor)
        # Rates can rise within a segment and make its step unstable. Shorter steps get a try, and then SciPy.
        for retry in (partial(self._integrate, step_factor=step_factor / 8), self._integrate_with_scipy):
            failed = np.isfinite(inputs[0]).all(axis=0) & ~np.isfinite(path[-1]).all(axis=0)
            if not failed.any():
                break
            start, constants, scheduled = (np.ascontiguousarray(part[..., failed]) for part in inputs)
            path[..., failed] = retry(start, constants, scheduled, durations)
        path[..., ~np.isfinite(path[-1]).all(axis=0)] = np.nan
        return self._unpack(path)

    def solve_closely(
        self,
        values: Mapping[str, Any],
        durations: np.ndarray,
        schedule: Mapping[str, Any] | None = None,
        tolerance: float = TOLERANCE / 100,
    ) -> Arrays | None:
        """Halve the steps until the result stops changing, for solves whose transients matter. None on a failure."""
        previous = None
        for halvings in range(12):
            # Cutting the segments also shortens steps that no rate would shorten.
            parts = 2**halvings
            cut = {name: np.repeat(value, parts, axis=-1) for name, value in (schedule or {}).items()}
            fine = self.solve(values, np.repeat(durations / parts, parts), cut, STEP_FACTOR / parts)
            if not halvings and not all(np.isfinite(states).all() for states in fine.values()):
                break
            path = {name: fine[name][:, parts - 1 :: parts] for name in self.module.STATES}
            for name in self.module.TALLIES:
                path[name] = fine[name].reshape(-1, len(durations), parts).sum(axis=2)
            if previous and relative_error(previous, path, floor=1e-6) <= 10 * tolerance:
                return path
            previous = path
        return None

    def roots(self, guesses: np.ndarray, values: Mapping[str, Any]) -> np.ndarray:
        """The roots of the conditions that `newton_source` was given, as (unknowns, walkers).

        NaN where none is found.
        """
        from malariafit.solvers import loops  # these load numba
        from malariafit.solvers.native.machine_code import machine_code

        roots, inputs = guesses.T.copy(), stack(values, self.module.ROOT_INPUTS, guesses.shape[1:]).T.copy()
        linearise = machine_code(self.module.ROOT_KERNEL, "float64", 1).address("linearise")
        loops.find_roots(linearise, roots, inputs, np.empty((len(guesses), len(guesses) + 1)))
        return roots.T

    def solve_with_scipy(
        self, values: Mapping[str, Any], durations: np.ndarray, schedule: Mapping[str, Any] | None = None
    ) -> Arrays:
        """The same solve by LSODA at a tight tolerance, one walker at a time: slow, and independent."""
        return self._unpack(self._integrate_with_scipy(*self._pack(values, durations, schedule or {}), durations))

    def _integrate_with_scipy(
        self, start: np.ndarray, constants: np.ndarray, scheduled: np.ndarray, durations: np.ndarray
    ) -> np.ndarray:
        tallies = np.zeros(len(self.module.TALLIES))
        path = np.full((len(durations), len(start) + len(tallies), start.shape[1]), np.nan)

        def derivative(inputs: list[float], time: float, state: np.ndarray) -> tuple[float, ...]:
            return self.module.derivative(state.tolist(), time, inputs)

        for walker, state in enumerate(start.T):
            for segment, duration in enumerate(durations):
                inputs = [*constants[:, walker].tolist(), *scheduled[segment, :, walker].tolist()]
                state = np.concatenate([state[: len(start)], tallies])
                state = reference_path(partial(derivative, inputs), state, np.array([0, duration]))[1]
                if np.isnan(state).any():
                    break
                path[segment, :, walker] = state
        return path

    def _pack(
        self, values: Mapping[str, Any], durations: np.ndarray, schedule: Mapping[str, Any]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        module = self.module
        sizes = [np.size(values[name]) for name in module.STATES + module.CONSTANTS]
        walkers = max(sizes + [len(value) for value in schedule.values() if np.ndim(value) == 2])
        scheduled = stack(schedule, module.SCHEDULED, (walkers, len(durations)))
        return (
            stack(values, module.STATES, (walkers,)),
            stack(values, module.CONSTANTS, (walkers,)),
            np.ascontiguousarray(scheduled.transpose(2, 0, 1)),
        )

    def _integrate(
        self,
        start: np.ndarray,
        constants: np.ndarray,
        scheduled: np.ndarray,
        durations: np.ndarray,
        step_factor: float,
    ) -> np.ndarray:
        from malariafit.solvers import loops  # these load numba
        from malariafit.solvers.native.machine_code import machine_code

        path = np.empty((len(durations), len(start) + len(self.module.TALLIES), start.shape[1]))
        code, walkers = machine_code(self.module.KERNEL, "float64", WIDTH), start.shape[1]
        kernel = code.address("advance"), code.address("fastest")
        buffer = np.zeros((3 * path.shape[1] + len(constants) + scheduled.shape[1]) * LANES)
        room = buffer, np.zeros(walkers + LANES), np.arange(walkers), np.arange(LANES)
        timing = np.array(durations, float), float(step_factor)
        loops.integrate(*kernel, start, constants, scheduled, *timing, path, *room)
        return path

    def _unpack(self, path: np.ndarray) -> Arrays:
        return {name: path[:, row].T for row, name in enumerate(self.module.STATES + self.module.TALLIES)}
