"""The future of a model that is solved by loops over strata."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from malariafit.base.units import YEAR
from malariafit.dynamics.solver import Arrays
from malariafit.dynamics.stratified.engine import Values
from malariafit.dynamics.stratified.reference import solve_with_scipy
from malariafit.dynamics.stratified.stratified_place import STATE, StratifiedPlace
from malariafit.inference.fieldwork import SURVEYED
from malariafit.inference.samples import spread_over
from malariafit.inference.summary import Fit
from malariafit.interventions.future import Future, Picks
from malariafit.models.declaration import MOSQUITOES, TIME
from malariafit.models.graph import Node, needed_for

SCIPY_SEGMENTS = 4  # at most, within the first year
UNSETTLED_YEARS = 2  # after a change
STEPS_AFTER_CHANGE, CALM_STEPS, FEWEST_STEPS = 96, 20, 10  # in such a year, in a later one, and in a part of one


def future_after(fit: Fit, draws: int) -> Future:
    """Of the kind that suits the fit's model."""
    return (StratifiedFuture if fit.inputs.model.numerical else Future).after(fit, draws)


@dataclass(frozen=True)
class StratifiedFuture(Future):
    """`fitted` also holds each input as the data leave it, which is today's control."""

    place: StratifiedPlace  # type: ignore[assignment]
    tolerances: ClassVar = {False: 1e-2, True: 1e-2}
    smallest_checked: ClassVar = 1e-2
    most_varied: ClassVar = 10

    @classmethod
    def after(cls, fit: Fit, draws: int) -> "StratifiedFuture":
        scores, place = spread_over(fit.sample.flat, draws), fit.problem.place
        assert isinstance(place, StratifiedPlace)
        values, model = fit.problem.prior.values(scores), place.model
        final = fit.problem.run(values, fit.posterior.stride).final()
        known = {name: values[name] for name in place.used if name not in model.grid_parameters}
        known |= {name: final[name] for name in model.inputs}
        fitted = {name: np.broadcast_to(value, len(scores)).astype(float) for name, value in known.items()}
        return cls(place, fitted, {name: final[name] for name in (place.scale, STATE)})

    @property
    def values(self) -> dict[str, Any]:
        return self.place.model.values | self.fitted | {self.place.scale: self.state[self.place.scale]}

    @cached_property
    def _births(self) -> Node | None:
        """Of mosquitoes, where they follow the scale and no compartment."""
        model, graph = self.place.model, self.place.engine.graph
        mosquitoes = model.populations.get(MOSQUITOES, [])
        births = [name for name, flow in model.flows.items() if not flow.source and flow.target in mosquitoes]
        total = sum((graph.across("sum", graph.flux(name)) for name in births), graph.number(0))
        parts = needed_for([total])
        follows = graph.names[self.place.scale] in parts and all(part.operation != "state" for part in parts)
        return total if follows else None

    @property
    def recruits(self) -> bool:
        return self._births is not None

    def _with_fitted_emergence(self, changes: Mapping[str, np.ndarray]) -> Arrays:
        """The changes, as (times, draws), and a scale that undoes their effect on mosquito births."""
        scale, inputs = self.place.scale, self.place.model.inputs
        *arrays, fitted = np.broadcast_arrays(*map(np.atleast_2d, [*changes.values(), self.state[scale]]))
        found = dict(zip(changes, arrays, strict=True)) | {scale: fitted}
        if self._births is not None:
            rates = [name for name in changes if name not in inputs]
            births = self.place.engine.evaluator.function([self._births], {TIME: 0.0, **self.values}, rates)
            changed = [
                births(None, {name: found[name][row] for name in rates})[0].ravel() for row in range(len(fitted))
            ]
            with np.errstate(all="ignore"):
                found[scale] = fitted * (births(None, {})[0].ravel() / np.array(changed))
        return found

    def r0(self, changes: Mapping[str, np.ndarray]) -> np.ndarray:
        shape = np.broadcast_shapes((len(self),), *map(np.shape, changes.values()))
        courses = self._with_fitted_emergence(changes)
        table = np.hstack(list(courses.values()))
        new = np.append(True, (table[1:] != table[:-1]).any(axis=1))
        found = self.place.engine.r0(self.values, {name: course[new].T for name, course in courses.items()})
        return found.T[new.cumsum() - 1].reshape(shape)

    def scale_for(self, values: Mapping[str, float], r0: float) -> float:
        at_unit_scale = self.place.model.values | dict(values) | {self.place.scale: 1.0}
        return float(r0 / self.place.engine.r0(at_unit_scale)[0, 0]) ** 2

    def population(self, years: int) -> np.ndarray:
        known = self.place.population
        return known[-1] * (known[-1] / known[-2:][0]) ** np.arange(1, years + 1)

    def _by_segment(self, edges: np.ndarray, changes: Arrays) -> Arrays:
        """(segments, draws)"""
        courses = self._with_fitted_emergence({name: course.T for name, course in changes.items()})
        return {name: np.broadcast_to(course, (len(edges) - 1, len(self))) for name, course in courses.items()}

    def _flows(self, edges: np.ndarray, changes: Arrays, fineness: float) -> Arrays:
        means = self._step(self.state[STATE].T, self.values, edges, self._by_segment(edges, changes), fineness)
        return self._by_year(edges, means)

    def _step(self, state: np.ndarray, values: Values, edges: np.ndarray, courses: Arrays, fineness: float) -> Arrays:
        """Each output's mean in each segment.

        The solver starts afresh, with short steps, wherever a parameter may jump. Calm years are solved in one run.
        """
        table, years = np.hstack(list(courses.values())), np.diff(edges)
        changed = np.where(np.append(True, (table[1:] != table[:-1]).any(axis=1)), edges[:-1], -np.inf)
        calm = (years == 1) & (edges[:-1] >= np.maximum.accumulate(changed) + UNSETTLED_YEARS)
        counts = np.where(calm, CALM_STEPS, np.maximum(STEPS_AFTER_CHANGE * years, FEWEST_STEPS))
        # Fewer steps in a year go astray where infections are short and few, which a check of one draw would miss.
        counts = np.maximum(np.ceil(fineness * counts - 1e-6), FEWEST_STEPS).astype(int)
        parts = []
        for run in np.split(np.arange(len(years)), 1 + np.flatnonzero(~(calm[1:] & calm[:-1]))):
            now = {**values, **{name: course[run[0]] for name, course in courses.items()}}
            solved = self.place.engine.solve(state, now, YEAR * years[run[0]] / counts[run[0]], counts[run], {})
            state = solved.state
            parts.append(solved.means)
        return {name: np.hstack([part[name] for part in parts]) for name in parts[0]}

    def _by_year(self, edges: np.ndarray, means: Arrays) -> Arrays:
        model, starts = self.place.model, np.searchsorted(edges, np.arange(edges[-1]))
        yearly = {name: np.add.reduceat(mean * np.diff(edges), starts, axis=1) for name, mean in means.items()}
        people = self.population(len(starts))
        counts = {name: yearly[name] * people * (YEAR if name in model.flows else 1) for name in self.place.flows}
        return counts | {name: yearly[name] for name in model.observables if name == SURVEYED}

    def _truth(self, edges: np.ndarray, courses: Mapping[str, Arrays], picks: Picks) -> dict[str, Arrays]:
        """By SciPy at the start, with all picks as one system. It is slow, so far shorter steps do the rest."""
        rows = np.concatenate(list(picks.values()))
        values = {name: value[rows] if np.ndim(value) else value for name, value in self.values.items()}
        each = {name: self._by_segment(edges, changes) for name, changes in courses.items()}
        joined = {
            key: np.hstack([
                np.broadcast_to(each[name].get(key, self.values[key]), (len(edges) - 1, len(self)))[:, picks[name]]
                for name in courses
            ])
            for key in dict.fromkeys(key for course in each.values() for key in course)
        }  # fmt: skip
        state, early = self.state[STATE][rows].T, edges[edges <= 1][: SCIPY_SEGMENTS + 1]

        def schedule(days: np.ndarray) -> Values:
            segments = np.searchsorted(early[1:-1], days / YEAR, side="right")
            return {name: course[segments].T for name, course in joined.items()}

        first = solve_with_scipy(self.place.engine, state, values, early * YEAR, schedule)
        done = len(early) - 1
        rest = self._step(first.state, values, edges[done:], {key: part[done:] for key, part in joined.items()}, 16)
        found = self._by_year(edges, {name: np.hstack([first.means[name], rest[name]]) for name in rest})
        return {name: {key: series[[row]] for key, series in found.items()} for row, name in enumerate(courses)}
