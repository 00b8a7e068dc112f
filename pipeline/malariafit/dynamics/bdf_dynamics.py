"""A place's model on the BDF integrator. It is written per head, and starts at its equilibrium."""

import math
from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.units import YEAR
from malariafit.dynamics.averaging import means_from_segments, means_from_steps, steps_to_cover
from malariafit.dynamics.contract import Accuracy, Picks, PlaceRun
from malariafit.dynamics.curing import cures_among
from malariafit.dynamics.emergence import MONTHS, Season
from malariafit.dynamics.population_growth import population_after
from malariafit.dynamics.steady_steps import steady_means
from malariafit.dynamics.timeline import Timeline, knot_weights
from malariafit.models.declaration import MOSQUITOES, TIME, Model
from malariafit.models.graph import Node, needed_for
from malariafit.solvers.arrays import Arrays, Values
from malariafit.solvers.bdf.engine import Course, Engine, engine_for
from malariafit.solvers.runge_kutta import STEP_FACTOR

STEPS = 6  # in a fitted year, at the usual step factor. Always even, since inputs bend at mid-year
STATE = "@state"  # in `PlaceRun.final`, as (walkers, rows)
UNSETTLED_YEARS = 2  # after a scenario changes a parameter
STEPS_AFTER_CHANGE, CALM_STEPS, FEWEST_STEPS = 96, 20, 10  # in such a year, in a later one, and in a part of one
MOST_RESTARTS = 20  # a year, on average. A projection with more segments than that takes even steps through them
STEPS_IN_A_MONTH = 4  # of the data's last years, where those are solved with a season
SCIPY_SEGMENTS = 4  # of a projection that SciPy solves: at most this many, within the first year
MOST_WALKERS = 256  # in one solve, whose outputs at every step would otherwise fill the memory
MOST_FOR_SCIPY = 1200  # states. Above that its Jacobian takes minutes, and shorter steps are the only check


class BdfDynamics:
    """The `Dynamics` of the BDF integrator. A quick run gives the stocks of the `watched` compartments alone.

    A `season` acts on projections, and never on a fit.
    """

    accuracy = Accuracy(
        judged_by_density=True,
        has_quick_solve=True,
        rough_stride=1.5,
        scipy_is_slow=True,
        projection_tolerance=1e-2,
        rough_tolerance=1e-2,
        smallest_checked=1e-2,
    )

    def __init__(
        self, model: Model, flows: list[str], timeline: Timeline, watched: list[str], season: Season | None = None
    ) -> None:
        assert model.fitting
        self.season = season
        self.model, self.flows, self.timeline, self.scale = model, flows, timeline, model.fitting.scale
        self.engine, self.watched = engine_for(model, [name for name in flows if name in model.flows]), watched
        self._stepped: dict[tuple, tuple[Arrays, np.ndarray]] = {}  # a sampler asks for the same steps again and again

    def __reduce__(self) -> tuple:
        return BdfDynamics, (self.model, self.flows, self.timeline, self.watched, self.season)

    @cached_property
    def _quick_engine(self) -> Engine:
        """The engine of a quick run, which leaves out the stocks that are not watched.

        A model with no observables keeps every total, since an equilibrium is judged by the outputs.
        """
        return engine_for(self.model, self.engine.flows, self.watched) if self.model.observables else self.engine

    def engine_of(self, state: np.ndarray) -> Engine:
        """The engine that solves from this state, which is in single precision for a quick run."""
        return self._quick_engine if state.dtype == np.float32 else self.engine

    @property
    def used(self) -> set[str]:
        return self.engine.used

    @property
    def recruits(self) -> bool:
        return self._mosquito_births is not None

    def check(self) -> None:
        if TIME in self.engine.used or not self.model.infected:
            raise UserError(f"{self.model.name}: cannot be fitted: it needs 'infected', and rates that are free of t.")
        values = self.model.values | dict.fromkeys(self.model.inputs, 0.0)
        one, four = self.engine.r0(values, {self.scale: np.array([1.0, 4.0])})[0]
        if not (one > 0 and math.isclose(four, 2 * one, rel_tol=1e-6)):
            raise UserError(f"{self.model.name}: fitting.scale: R0 squared is not proportional to {self.scale!r}.")

    def r0(self, values: Values, inputs: Arrays | None = None) -> np.ndarray:
        return self.engine.r0(values, inputs)

    def can_start(self, values: Values, log_scale: np.ndarray, incidence: np.ndarray) -> np.ndarray:
        return np.ones(len(log_scale), bool)

    def _schedule(self, log_scale: np.ndarray, days: np.ndarray) -> Values:
        scale = np.exp(log_scale @ knot_weights(self.timeline.knots, days / YEAR))
        return self.timeline.inputs_at(days / YEAR) | {self.scale: scale}

    def _path(
        self, state: np.ndarray, values: Values, log_scale: np.ndarray, steps: int, count: int, goes_on: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """`Engine.path` for `count` steps from time 0, with `steps` in a year."""
        key = steps, count, goes_on
        if key not in self._stepped:
            self._stepped[key] = self.timeline.for_steps(*key)
        inputs, weights = self._stepped[key]
        schedule = inputs | {self.scale: np.exp(log_scale @ weights)}
        return self.engine_of(state).path(state, values, YEAR / steps, schedule)

    def _by_scipy(self, state: np.ndarray, values: Values, log_scale: np.ndarray, edges: np.ndarray) -> Course:
        from malariafit.solvers.bdf.by_scipy import solve_with_scipy

        return solve_with_scipy(self.engine, state, values, edges * YEAR, partial(self._schedule, log_scale))

    def means(self, state: np.ndarray, values: Values, log_scale: np.ndarray, steps: int | None) -> np.ndarray:
        """Each output's mean over each year and then each period, from an equilibrium, as (spans, outputs, walkers).

        `steps` are in a year, and None means SciPy's solver. The solve is in one piece, even where fieldwork runs into
        the next year, since a restart loses accuracy.
        """
        spans = self.timeline.spans
        if steps is None:
            edges = np.unique(spans)
            course = self._by_scipy(state, values, log_scale, edges)
            return means_from_segments(np.transpose(list(course.means.values()), (2, 0, 1)), spans, edges)
        count, means = steps_to_cover(spans, steps) + 1, []
        for first in range(0, len(log_scale), MOST_WALKERS):
            some = slice(first, first + MOST_WALKERS)
            theirs = {name: value[some] if np.size(value) > 1 else value for name, value in values.items()}
            outputs, _ = self._path(state[:, some], theirs, log_scale[some], steps, count, goes_on=True)
            means.append(means_from_steps(outputs, spans, steps))
        return np.concatenate(means, axis=2)

    def run(
        self, values: Values, log_scale: np.ndarray, incidence: np.ndarray, step_factor: float | None, quick: bool
    ) -> PlaceRun:
        """Solve the years of the data from an equilibrium.

        Stocks are each year's mean. A quick run takes under half the time, and is repeated if it overflows.
        """
        walkers, end = len(log_scale), self.timeline.years
        steps = 2 * round(STEPS / 2 * STEP_FACTOR / step_factor) if step_factor else None
        at_both_ends = self._schedule(log_scale, np.array([0, end * YEAR]))
        start = {**values, **{name: course[..., 0] for name, course in at_both_ends.items()}}
        state = self.engine.initial(start).astype(np.float32 if quick else float)
        engine = self.engine_of(state)
        _, state = engine.settle(state, start)
        means = self.means(state, start, log_scale, steps).astype(float).transpose(1, 2, 0)
        failed = ~np.isfinite(means).all(axis=(0, 2))
        if quick and failed.any():
            return self.run(values, log_scale, incidence, step_factor, quick=False)
        yearly = dict(zip(engine.outputs, means[..., :end], strict=True))
        surveyed = dict(zip(engine.outputs, means[..., end:], strict=True))

        def final() -> Arrays:
            if steps is None:
                last = self._by_scipy(state, start, log_scale, np.array([0, end])).state
            else:
                _, last = self._path(state, start, log_scale, steps, end * steps, goes_on=False)
            inputs = {name: np.broadcast_to(course[..., 1], walkers) for name, course in at_both_ends.items()}
            return inputs | {STATE: last.T}

        population = self.timeline.population
        stocks = [name for group in self.model.populations.values() for name in group if name in yearly]
        return PlaceRun(
            flows=self._people(yearly, population),
            stocks={name: yearly[name] * population for name in stocks},
            observables={name: yearly[name] for name in self.model.observables},
            surveyed={name: surveyed[name] for name in self.model.observables},
            final=final,
            impossible=np.zeros(walkers, bool),
            failed=failed,
        )

    def state_at(self, values: Values, log_scale: np.ndarray, year: int, precision: type) -> np.ndarray:
        """The state after so many years of the data, as (rows, walkers)."""
        start = {**values, **{name: course[..., 0] for name, course in self._schedule(log_scale, np.zeros(1)).items()}}
        state: np.ndarray = self.engine.initial(start).astype(precision)
        _, state = self.engine_of(state).settle(state, start)
        return self._path(state, start, log_scale, STEPS, year * STEPS, goes_on=False)[1] if year else state

    def by_month(self, state: np.ndarray, values: Values, log_scale: np.ndarray, year: int, season: Season) -> Course:
        """Solve each month with a season, from the state after so many years to the end of the data."""
        counts, step = np.full(MONTHS * (self.timeline.years - year), STEPS_IN_A_MONTH), 1 / MONTHS / STEPS_IN_A_MONTH
        times = year + step * np.arange(counts.sum() + 1)
        schedule = dict(self._schedule(log_scale, YEAR * times))
        schedule[self.scale] = schedule[self.scale] * season.at(times)
        return self.engine_of(state).solve(state, values, YEAR * step, counts, schedule)

    def _people(self, yearly: Arrays, population: np.ndarray) -> Arrays:
        """The people in each flow, by year. A model's flow is per day, and an observable in its place is per year."""
        return {name: yearly[name] * population * (YEAR if name in self.model.flows else 1) for name in self.flows}

    def values_at_end(self, fitted: Arrays, state: Arrays) -> Values:
        return self.model.values | fitted | state

    @cached_property
    def _mosquito_births(self) -> Node | None:
        """The total rate of mosquito births, if it depends on the scale and on no compartment."""
        graph, mosquitoes = self.engine.graph, self.model.populations.get(MOSQUITOES, [])
        births = [name for name, flow in self.model.flows.items() if not flow.source and flow.target in mosquitoes]
        total = sum((graph.across("sum", graph.flux(name)) for name in births), graph.number(0))
        parts = needed_for([total])
        follows = graph.names[self.scale] in parts and all(part.operation != "state" for part in parts)
        return total if follows else None

    def with_fitted_emergence(self, values: Values, changes: Arrays) -> Arrays:
        """The changes, as (times, draws), and a scale that undoes their effect on mosquito births."""
        *arrays, scale = np.broadcast_arrays(*map(np.atleast_2d, [*changes.values(), values[self.scale]]))
        courses = dict(zip(changes, arrays, strict=True))
        if self._mosquito_births is not None:
            rates = [name for name in changes if name not in self.model.inputs]
            births = self.engine.evaluator.function([self._mosquito_births], {TIME: 0.0, **values}, rates)
            fitted = births(None, {})[0].ravel()
            moments = ({name: courses[name][time] for name in rates} for time in range(len(scale)))
            changed = np.array([births(None, moment)[0].ravel() for moment in moments])
            with np.errstate(all="ignore"):
                scale = scale * (fitted / changed)
        return courses | {self.scale: scale}

    def r0_after(self, values: Values, changes: Arrays) -> np.ndarray:
        parameters = _parameters(values)
        courses = self.with_fitted_emergence(parameters, changes)
        new = _changes_at(courses)
        r0 = self.engine.r0(parameters, {name: course[new].T for name, course in courses.items()})
        shape = np.broadcast_shapes(values[self.scale].shape, *map(np.shape, changes.values()))
        return r0.T[new.cumsum() - 1].reshape(shape)

    def _by_segment(self, values: Values, edges: np.ndarray, changes: Arrays) -> Arrays:
        """The changes, and the scale that keeps emergence as fitted, as (segments, draws)."""
        courses = self.with_fitted_emergence(values, {name: course.T for name, course in changes.items()})
        shape = len(edges) - 1, len(values[self.scale])
        return {name: np.broadcast_to(course, shape) for name, course in courses.items()}

    def project(
        self, values: Values, edges: np.ndarray, changes: Arrays, step_factor: float, fineness: float
    ) -> Arrays:
        """Project the draws in single precision, whose rounding is far below the tolerance, unless that overflows."""
        parameters = _parameters(values)
        courses = self._by_segment(parameters, edges, changes)
        for precision in (np.float32, np.float64):
            state = values[STATE].T.astype(precision)
            means, last = self._segment_means(state, parameters, edges, courses, step_factor, fineness)
            if np.isfinite(last).all():
                break
        return self._by_year(edges, means)

    def _segment_means(
        self, state: np.ndarray, values: Values, edges: np.ndarray, courses: Arrays, step_factor: float, fineness: float
    ) -> tuple[Arrays, np.ndarray]:
        """Each output's mean in each segment, and the last state.

        The solver starts afresh, with short steps, wherever a parameter may jump. Calm years are one solve.
        """
        years = np.diff(edges)
        if self.season or cures_among(courses) or len(years) > MOST_RESTARTS * years.sum():
            fineness *= STEP_FACTOR / step_factor
            return steady_means(self.engine_of(state), state, values, edges, courses, self.season, fineness)
        last_change = np.maximum.accumulate(np.where(_changes_at(courses), edges[:-1], -np.inf))
        calm = (years == 1) & (edges[:-1] >= last_change + UNSETTLED_YEARS)
        counts = np.where(calm, CALM_STEPS, np.maximum(STEPS_AFTER_CHANGE * years, FEWEST_STEPS))
        fewest = np.where(calm, CALM_STEPS, np.maximum(STEPS_AFTER_CHANGE / 2 * years, FEWEST_STEPS))
        # Fewer steps in a year go astray where infections are short and few, which a check of one draw would miss.
        counts = np.maximum(fineness * counts, fewest)
        counts = np.ceil(STEP_FACTOR / step_factor * counts - 1e-6).astype(int)
        restarts = 1 + np.flatnonzero(~(calm[1:] & calm[:-1]))
        parts = []
        for segments in np.split(np.arange(len(years)), restarts):
            first = segments[0]
            now = {**values, **{name: course[first] for name, course in courses.items()}}
            solved = self.engine_of(state).solve(state, now, YEAR * years[first] / counts[first], counts[segments], {})
            state = solved.state
            parts.append(solved.means)
        return {name: np.hstack([part[name] for part in parts]) for name in parts[0]}, state

    def _by_year(self, edges: np.ndarray, means: Arrays) -> Arrays:
        starts = np.searchsorted(edges, np.arange(edges[-1]))
        yearly = {name: np.add.reduceat(mean * np.diff(edges), starts, axis=1) for name, mean in means.items()}
        observables = {name: yearly[name] for name in self.model.observables}
        return observables | self._people(yearly, population_after(self.timeline.population, len(starts)))

    def project_by_reference(
        self, values: Values, edges: np.ndarray, courses: Mapping[str, Arrays], picks: Picks, step_factor: float
    ) -> dict[str, Arrays]:
        """Project the picked draws closely, to check `project` by.

        SciPy solves the start, with all picks as one system. It is slow, so far shorter steps do the rest, and all
        of a projection that has a season or cures.
        """
        from malariafit.solvers.bdf.by_scipy import solve_with_scipy

        draws, parameters = [picks[name] for name in courses], _parameters(values)
        picked = {name: value[draws] if np.ndim(value) else value for name, value in parameters.items()}
        joined: Arrays = {}  # each changed parameter, as (segments, picks)
        for column, (name, changes) in enumerate(courses.items()):
            for key, course in self._by_segment(parameters, edges, changes).items():
                unchanged = np.full((len(edges) - 1, len(draws)), picked.get(key, 0), float)
                joined.setdefault(key, unchanged)[:, column] = course[:, picks[name]]
        early = edges[edges <= 1][: SCIPY_SEGMENTS + 1]

        def schedule(days: np.ndarray) -> Values:
            segments = np.searchsorted(early[1:-1], days / YEAR, side="right")
            return {name: course[segments].T for name, course in joined.items()}

        state, done, parts = values[STATE][draws].T, 0, []
        if len(state) <= MOST_FOR_SCIPY and not (self.season or cures_among(joined)):
            first = solve_with_scipy(self.engine, state, picked, early * YEAR, schedule)
            state, done, parts = first.state, len(early) - 1, [first.means]
        if done < len(edges) - 1:
            later = {key: course[done:] for key, course in joined.items()}
            parts.append(self._segment_means(state, picked, edges[done:], later, step_factor, fineness=8)[0])
        yearly = self._by_year(edges, {name: np.hstack([part[name] for part in parts]) for name in parts[0]})
        return {name: {key: series[[row]] for key, series in yearly.items()} for row, name in enumerate(courses)}


def _parameters(values: Values) -> Values:
    return {name: value for name, value in values.items() if name != STATE}


def _changes_at(courses: Arrays) -> np.ndarray:
    """For each time of these (times, draws) arrays, whether any differs from the time before. The first does."""
    table = np.hstack(list(courses.values()))
    return np.append(True, (table[1:] != table[:-1]).any(axis=1))
