"""The statistical model of one analysis: from its inputs to its posterior and the quantities reported."""

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from malariafit.base.errors import UserError
from malariafit.base.parallel import generator
from malariafit.dynamics.contract import PlaceRun
from malariafit.dynamics.place import Place
from malariafit.dynamics.timeline import knot_weights
from malariafit.inference.campaigns import courses_of
from malariafit.inference.inputs import Inputs
from malariafit.inference.posterior import Posterior, Prediction
from malariafit.inference.priors import JointPrior
from malariafit.inference.sampler.samples import Sample, without_repeats
from malariafit.inference.series.kinds import reporting_of, series_of
from malariafit.inference.series.observed import ObservedSeries
from malariafit.inference.unknowns import Unknowns, walk_name
from malariafit.models.declaration import DEATHS
from malariafit.solvers.arrays import Arrays
from malariafit.solvers.runge_kutta import STEP_FACTOR

FEWEST_STARTING_CASES = 0.5  # stands in for a first count of zero, from which nothing could grow


def _place(inputs: Inputs, every_series: Collection[ObservedSeries]) -> Place:
    model = inputs.model
    assert model.fitting
    wanted = [model.fitting.onset, DEATHS, *(series.settings.flow for series in every_series)]
    flows = [name for name in (*model.flows, *model.observables) if name in wanted]
    periods = np.vstack([series.periods for series in every_series])
    knots = inputs.analysis.r0.times(len(inputs.years))
    watched = [series.settings.compartment for series in every_series if series.settings.compartment]
    return Place(model, flows, np.array(inputs.population), knots, courses_of(inputs), periods, watched)


class Problem:
    """One analysis's priors, its observed series, and its model tied to its place.

    `walk` names the R0 that the knots hold: `r0`, or such as `r0_without_nets` where the model has inputs.
    """

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.series, self.reporting = inputs, series_of(inputs), reporting_of(inputs)
        self.place, self.walk = _place(inputs, self.series.values()), walk_name(inputs.model)
        declared = Unknowns(inputs, self.place.used)
        self.unknowns, self.descriptions = declared.by_key, declared.descriptions
        self.prior = JointPrior(self.unknowns, declared.moved)
        assert inputs.model.fitting
        assumptions = [*inputs.model.fitting.assumed, *inputs.model.fitting.directions]
        self.assumed = [name for name in assumptions if name in self.prior.free]  # the same in every place
        self.likelihoods = {measure: series.likelihood for measure, series in self.series.items()}
        edges = np.cumsum([0, *(len(series.periods) for series in self.series.values())])
        self._periods = dict(zip(self.series, map(slice, edges, edges[1:]), strict=True))  # each one's, in a run
        self._needs_shares = any(series.takes_share for series in self.series.values())
        mid_years = np.arange(len(inputs.years)) + 0.5
        self._at_mid_year = {
            key: knot_weights(np.array(self.unknowns[key].times), mid_years) for key in ("r0", "reporting")
        }
        self.first_incidence = np.nan
        if start := inputs.analysis.start:
            counts = inputs.values_of(start.series)
            self._first = int(np.argmax(~np.isnan(counts)))
            self.first_incidence = max(counts[self._first], FEWEST_STARTING_CASES) / inputs.population[self._first]

    def posterior(self, step_factor: float | None = STEP_FACTOR) -> Posterior:
        accuracy = self.place.accuracy
        return Posterior(
            self.prior,
            self.likelihoods,
            self.predict,
            step_factor,
            near_threshold=self.inputs.model.near_threshold,
            judged_by_density=accuracy.judged_by_density,
            quick_process=partial(self.predict, quick=True) if accuracy.has_quick_solve else None,
            rough_stride=accuracy.rough_stride,
        )

    def _knots(self, values: dict[str, Any], key: str) -> np.ndarray:
        return np.column_stack([values[name] for name in self.unknowns[key].names])

    def walk_by_year(self, values: dict[str, Any]) -> np.ndarray:
        """The R0 that the knots hold, at mid-year: (walkers, years)."""
        return np.exp(np.log(self._knots(values, "r0")) @ self._at_mid_year["r0"])

    def r0_by_year(self, values: dict[str, Any]) -> np.ndarray:
        """R0 at mid-year, with each year's control in place: (walkers, years)."""
        return self.place.r0_under_control(values, self.walk_by_year(values))

    def scale_by_year(self, values: dict[str, Any]) -> np.ndarray:
        return self.place.scale_for(values, self.walk_by_year(values).T).T

    def reporting_by_year(self, values: dict[str, Any]) -> np.ndarray:
        """The share reported at mid-year: (walkers, years), or one row if it is fixed."""
        return special.expit(special.logit(self._knots(values, "reporting")) @ self._at_mid_year["reporting"])

    def run(self, values: dict[str, Any], step_factor: float | None = STEP_FACTOR, quick: bool = False) -> PlaceRun:
        analysis = self.inputs.analysis
        incidence = self.first_incidence * values.get("starting_incidence", 1)
        if analysis.start and analysis.series[analysis.start.series].reported:
            incidence = incidence / self.reporting_by_year(values)[:, self._first]
        return self.place.run(values, np.log(self._knots(values, "r0")), incidence, step_factor, quick)

    def predict(self, values: dict[str, Any], step_factor: float | None, quick: bool = False) -> Prediction:
        return self.observe(values, self.run(values, step_factor, quick))

    def observe(self, values: dict[str, Any], run: PlaceRun) -> Prediction:
        """What each series expects, given a run of the model."""
        shares = self.reporting_by_year(values) if self._needs_shares else None
        expected = {
            measure: series.expected(values, run, self._periods[measure], shares)
            for measure, series in self.series.items()
        }
        return Prediction(expected, run.failed, run.observables)

    def quantities(self, scores: np.ndarray) -> Arrays:
        """Every free parameter by name, then each year's R0 as `r0_<year>`, and the walk's where that differs."""
        return without_repeats(self._quantities, scores)

    def quantities_of(self, sample: Sample) -> Arrays:
        """The `quantities` of a sample, which may know each year's R0 already. That spares a solve for each."""
        names = [f"r0_{year}" for year in self.inputs.years]
        if not all(name in sample.known for name in names):
            return self.quantities(sample.flat)
        return self._quantities(sample.flat, np.column_stack([sample.known[name] for name in names]))

    def _quantities(self, scores: np.ndarray, r0: np.ndarray | None = None) -> Arrays:
        values = self.prior.values(scores)
        yearly = {"r0": self.r0_by_year(values) if r0 is None else r0} | {self.walk: self.walk_by_year(values)}
        return {name: values[name] for name in self.prior.names} | {
            f"{name}_{year}": draws[:, at]
            for name, draws in yearly.items()
            for at, year in enumerate(self.inputs.years)
        }

    def check_capacity(self) -> None:
        """Refuse a year with more cases than the model could give, even with every case reported."""
        inputs = self.inputs
        assert inputs.model.fitting
        self.place.check()
        if not inputs.analysis.start:
            return
        values = self.prior.values(self.prior.draw(512, generator(inputs.analysis.seed, "capacity")))
        log_r0 = np.log(self._knots(values, "r0"))
        for measure, series in inputs.analysis.series.items():
            if series.flow != inputs.model.fitting.onset:
                continue
            per_head = inputs.values_of(measure) / inputs.population
            worst = int(np.nanargmax(per_head))
            with np.errstate(all="ignore"):
                possible = self.place.can_start(values, log_r0, per_head[worst])
            if possible.mean() < 0.025:
                raise UserError(
                    f"{inputs.analysis.data}: {measure} in {inputs.years[worst]} come to {per_head[worst]:.3g} per "
                    f"person, more than {inputs.model.name} can produce in a year with these durations of illness "
                    "and immunity. Check the count and the population, or the priors."
                )
