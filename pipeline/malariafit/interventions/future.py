"""Carrying posterior draws on from the end of their data, under changed parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.units import YEAR
from malariafit.dynamics.names import GROWTH, SCALE_GROWTH, fitted_name, tally_name
from malariafit.dynamics.place import PlaceModel
from malariafit.dynamics.solver import STRIDE, TOLERANCE, Arrays, Solver, relative_error
from malariafit.inference.samples import spread_over
from malariafit.inference.summary import Fit
from malariafit.interventions.generated import derived_solver
from malariafit.models.declaration import POPULATION

SMALLEST_CHECKED = 1e-6  # of a series' peak; below it, errors are measured against that
Picks = dict[str, list[int]]  # for each course, the draw that is solved again as a check


@dataclass(frozen=True)
class Future:
    """The population keeps its last rate of growth, and the transmission scale stays where the fit left it."""

    place: PlaceModel
    fitted: Arrays  # each parameter in use, by draw
    state: Arrays  # compartments, population and scale, by draw
    tolerances: ClassVar[dict[bool, float]] = {False: TOLERANCE, True: 1e-3}  # by whether the solve is rough
    smallest_checked: ClassVar[float] = SMALLEST_CHECKED
    most_varied: ClassVar[int | None] = None  # parameters in a Sobol analysis

    @classmethod
    def after(cls, fit: Fit, draws: int) -> "Future":
        scores, place = spread_over(fit.sample.flat, draws), fit.problem.place
        assert isinstance(place, PlaceModel)
        values = fit.problem.prior.values(scores)
        used = [name for name in place.model.parameters if name in place.solver.module.USED]
        fitted = {name: np.broadcast_to(values[name], len(scores)).astype(float) for name in used}
        return cls(place, fitted, fit.problem.run(values, fit.posterior.stride).final())

    def __len__(self) -> int:
        return len(self.state[self.place.scale])

    @cached_property
    def solver(self) -> Solver:
        return derived_solver("projection_source", self.place.model, self.place.flows)

    @property
    def values(self) -> dict[str, Any]:
        """All that the equations need when nothing changes."""
        kept = {fitted_name(name): value for name, value in self.fitted.items()}
        return {**self.fitted, **kept, **self.state, GROWTH: self.place.growth[-1], SCALE_GROWTH: 0.0}

    @property
    def recruits(self) -> bool:
        """Whether mosquito births stay as fitted when their death rate changes."""
        return self.solver.module.RECRUITS

    def r0(self, changes: Mapping[str, np.ndarray]) -> np.ndarray:
        """R0 once the mosquitoes and the vaccinated have settled. The last axis of each change is the draw."""
        values = self.values | {POPULATION: self.place.first_population, **changes}  # as the fit defines R0
        shape = np.broadcast_shapes((len(self),), *map(np.shape, changes.values()))
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.solver.module.r0(values)[0], shape)

    def scale_for(self, values: Mapping[str, float], r0: float) -> float:
        return float(self.place.scale_for(values, np.asarray(r0)))

    def population(self, years: int) -> np.ndarray:
        """At the middle of each year."""
        return self.state[POPULATION][0] * np.exp(self.place.growth[-1] * YEAR * (np.arange(years) + 0.5))

    def project(
        self, edges: np.ndarray, courses: Mapping[str, Arrays], rough: bool = False
    ) -> tuple[dict[str, Arrays], float]:
        """People in each flow, (draws, years), for each named course of changes, and the error against SciPy.

        Changes are (draws, segments), between `edges` in years. SciPy solves another draw of each course, and
        the steps of all courses shorten together until they agree with it, so equal courses give equal results.
        A `rough` solve starts with longer steps, and is judged by its last year alone.
        """
        checked = spread_over(np.arange(len(self)), len(courses) + 2)[1:]
        picks = {name: [checked[index % len(checked)]] for index, name in enumerate(courses)}
        for attempt in range(3):
            fineness = 2**attempt / (4 if rough else 1)
            found = {name: self._flows(edges, changes, fineness) for name, changes in courses.items()}
            for name, flows in found.items():
                if failed := int((~np.isfinite(sum(flows.values())).all(axis=1)).sum()):
                    raise UserError(
                        f"{name}: the equations could not be solved for {failed} of {len(self)} draws. "
                        "A rate is probably far too fast: rates are per day."
                    )
            if not attempt:
                truth = self._truth(edges, courses, picks)
            error = max(
                self._error(counts[picks[name]], truth[name][flow], rough)
                for name, flows in found.items()
                for flow, counts in flows.items()
            )
            if error <= self.tolerances[rough]:
                break
        return found, error

    def _error(self, found: np.ndarray, truth: np.ndarray, rough: bool) -> float:
        years, smallest = slice(-1 if rough else 0, None), max(self.smallest_checked * truth.max(), 1e-300)
        return relative_error({"": found[:, years]}, {"": truth[:, years]}, 0, smallest)

    def _flows(self, edges: np.ndarray, changes: Arrays, fineness: float) -> Arrays:
        return self._solve(edges, changes, STRIDE / 4 / fineness)

    def _truth(self, edges: np.ndarray, courses: Mapping[str, Arrays], picks: Picks) -> dict[str, Arrays]:
        return {name: self._solve(edges, changes, None, picks[name]) for name, changes in courses.items()}

    def _solve(self, edges: np.ndarray, changes: Arrays, stride: float | None, rows: Any = slice(None)) -> Arrays:
        values = {name: value[rows] if np.ndim(value) else value for name, value in self.values.items()}
        schedule = {name: changes.get(name, fitted[:, None])[rows] for name, fitted in self.fitted.items()}
        durations = np.diff(edges) * YEAR
        if stride is None:
            path = self.solver.solve_with_scipy(values, durations, schedule)
        else:
            path = self.solver.solve(values, durations, schedule, stride)
        starts = np.searchsorted(edges, np.arange(edges[-1]))
        return {name: np.add.reduceat(path[tally_name(name)], starts, axis=1) for name in self.place.flows}
