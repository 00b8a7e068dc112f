"""The statistical model of one analysis: from its inputs to its posterior and the quantities reported."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from malariafit.base.errors import UserError
from malariafit.base.parallel import generator
from malariafit.dynamics.place import PlaceModel, Run, knot_weights
from malariafit.dynamics.solver import STRIDE, Arrays
from malariafit.inference.analysis import Walk
from malariafit.inference.fieldwork import SURVEYED, periods_and_sizes
from malariafit.inference.inputs import Inputs
from malariafit.inference.likelihood import FAMILIES, BetaBinomial
from malariafit.inference.posterior import Posterior, Prediction, Series
from malariafit.inference.priors import Belief, Prior, Unknown
from malariafit.models.declaration import DEATHS, Parameter

if TYPE_CHECKING:
    from malariafit.dynamics.stratified.stratified_place import StratifiedPlace

FEWEST_STARTING_CASES = 0.5  # stands in for a first count of zero, from which nothing could grow


def _place(inputs: Inputs, flows: list[str], periods: np.ndarray) -> "PlaceModel | StratifiedPlace":
    given = inputs.model, flows, np.array(inputs.population), inputs.analysis.r0.times(len(inputs.years))
    if not inputs.model.numerical:
        return PlaceModel(*given)
    from malariafit.dynamics.stratified.stratified_place import StratifiedPlace

    courses = {
        name: {year + 0.5 - inputs.years[0]: course[year] for year in sorted(course)}
        for name, course in inputs.courses.items()
    }
    return StratifiedPlace(*given, courses, periods)


class Problem:
    """`walk` names the R0 that the knots hold: `r0`, or such as `r0_without_nets` where the model has inputs."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        analysis, model, years = inputs.analysis, inputs.model, len(inputs.years)
        assert model.fitting
        flows = [model.fitting.onset, DEATHS, *(series.flow for series in analysis.series.values())]
        periods, self._sizes = periods_and_sizes(inputs.fieldwork, inputs.years)
        self.place = _place(inputs, [name for name in (*model.flows, *model.observables) if name in flows], periods)
        self.walk = "_without_".join(["r0", "_or_".join(model.inputs.values())]) if model.inputs else "r0"
        self.unknowns: dict[str, Unknown] = {}
        self.descriptions: dict[str, Parameter] = {}  # meaning and unit, by the same keys
        self._declare_all()
        self.prior = Prior(self.unknowns)
        self._at_mid_year = {
            key: knot_weights(np.array(self.unknowns[key].times), np.arange(years) + 0.5) for key in ("r0", "reporting")
        }
        self.first_incidence = np.nan
        if analysis.start:
            counts = inputs.values_of(analysis.start.series)
            self._first = int(np.argmax(~np.isnan(counts)))
            self.first_incidence = max(counts[self._first], FEWEST_STARTING_CASES) / inputs.population[self._first]

    def _declare_all(self) -> None:
        analysis, model = self.inputs.analysis, self.inputs.model
        reported = any(series.reported for series in analysis.series.values())
        everything = Belief(value=1, source="no observed series is subject to reporting")
        self._declare(
            "r0",
            analysis.r0,
            self.walk.replace("r0", "basic reproduction number", 1).replace("_", " "),
            "dimensionless",
        )
        self._declare("reporting", analysis.reporting if reported else everything, "share of cases reported", "share")
        if analysis.start:
            self._declare("starting_incidence", analysis.start.factor, "starting incidence over the first count's")
        for measure, series in analysis.series.items():
            words = measure.replace("_", " ")
            self._declare(f"{measure}_noise", series.noise, f"scatter of {words} about the model")
            if series.bias:
                self._declare(f"{measure}_bias", series.bias, f"{words} over the true number")
        for name, parameter in model.parameters.items():
            belief = analysis.parameters.get(name, Belief(value=parameter.value, source=parameter.source))
            if belief.prior and name in (*model.inputs, *model.grid_parameters):
                raise UserError(f"{self.inputs.name}: parameters.{name}: sets an input or the grid, so give a number.")
            if name in self.place.used:
                self._declare(name, belief, parameter.meaning, parameter.unit)
            elif belief.prior:
                raise UserError(f"{self.inputs.name}: parameters.{name}: the fit sets this from the population.")

    def _declare(self, key: str, belief: Belief | Walk, meaning: str, unit: str = "ratio") -> None:
        if key in self.unknowns:
            raise UserError(f"{self.inputs.model.name}: a fit has its own {key!r}. Rename the model's parameter.")
        self.descriptions[key] = Parameter(value=0, meaning=meaning, unit=unit)
        if isinstance(belief, Belief):
            self.unknowns[key] = Unknown((key,), belief)
            return
        times = tuple(belief.times(len(self.inputs.years)).tolist())
        names = tuple(f"{key}_knot_{knot + 1}" for knot in range(len(times)))
        step = f"{key}_step" if belief.step.prior and len(times) > 1 else belief.step.value or 0.0
        self.unknowns[key] = Unknown(names, belief.first, step, times)
        if isinstance(step, str):
            scale = "logarithm" if belief.first.median else "logit"
            self._declare(step, belief.step, f"spread of the steps between knots, for the {meaning}", scale)

    def posterior(self, stride: float | None = STRIDE) -> Posterior:
        series = {
            measure: Series(self.inputs.values_of(measure), FAMILIES.get(settings.family) or BetaBinomial(self._sizes))
            for measure, settings in self.inputs.analysis.series.items()
        }
        numerical = self.inputs.model.numerical
        return Posterior(
            self.prior,
            series,
            self.predict,
            stride,
            near_threshold=not numerical,
            judged_by_density=numerical,
            quick_process=partial(self.predict, quick=True) if numerical else None,
        )

    def _knots(self, values: dict[str, Any], key: str) -> np.ndarray:
        return np.column_stack([values[name] for name in self.unknowns[key].names])

    def walk_by_year(self, values: dict[str, Any]) -> np.ndarray:
        """(walkers, years), at mid-year."""
        return np.exp(np.log(self._knots(values, "r0")) @ self._at_mid_year["r0"])

    def r0_by_year(self, values: dict[str, Any]) -> np.ndarray:
        """The same, with each year's control in place."""
        return self.place.r0_under_control(values, self.walk_by_year(values))

    def scale_by_year(self, values: dict[str, Any]) -> np.ndarray:
        return self.place.scale_for(values, self.walk_by_year(values).T).T

    def reporting_by_year(self, values: dict[str, Any]) -> np.ndarray:
        """(walkers, years), at mid-year; one row if reporting is fixed."""
        return special.expit(special.logit(self._knots(values, "reporting")) @ self._at_mid_year["reporting"])

    def run(self, values: dict[str, Any], stride: float | None = STRIDE, quick: bool = False) -> Run:
        analysis = self.inputs.analysis
        incidence = self.first_incidence * values.get("starting_incidence", 1)
        if analysis.start and analysis.series[analysis.start.series].reported:
            incidence = incidence / self.reporting_by_year(values)[:, self._first]
        return self.place.run(values, np.log(self._knots(values, "r0")), incidence, stride, quick)

    def predict(self, values: dict[str, Any], stride: float | None, quick: bool = False) -> Prediction:
        return self.observe(values, self.run(values, stride, quick))

    def observe(self, values: dict[str, Any], run: Run) -> Prediction:
        reporting, means, noises = self.reporting_by_year(values), {}, {}
        for measure, series in self.inputs.analysis.series.items():
            if series.observable:
                truth = (run.surveyed if measure == SURVEYED else run.observables)[series.observable]
            else:
                truth = run.flows[series.flow] if series.flow else run.stocks[str(series.compartment)]
            bias = np.reshape(values[f"{measure}_bias"], (-1, 1)) if series.bias else 1.0
            means[measure] = truth * (bias * reporting if series.reported else bias)
            noises[measure] = np.reshape(values[f"{measure}_noise"], (-1, 1))
        return Prediction(means, noises, run.failed)

    def quantities(self, scores: np.ndarray) -> Arrays:
        """Every free parameter by name, then each year's R0 as `r0_<year>`, and the walk's where that differs."""
        values = self.prior.values(scores)
        yearly = {"r0": self.r0_by_year(values)} | {self.walk: self.walk_by_year(values)}
        return {name: values[name] for name in self.prior.names} | {
            f"{name}_{year}": draws[:, at]
            for name, draws in yearly.items()
            for at, year in enumerate(self.inputs.years)
        }

    def check_capacity(self) -> None:
        """Refuse a year with more cases than the model could give, even with every case reported."""
        inputs = self.inputs
        assert inputs.model.fitting
        if not isinstance(self.place, PlaceModel):
            self.place.check()
            return
        values = self.prior.values(self.prior.draw(512, generator(inputs.analysis.seed, "capacity")))
        log_r0 = np.log(self._knots(values, "r0"))
        for measure, series in inputs.analysis.series.items():
            if series.flow != inputs.model.fitting.onset:
                continue
            per_head = inputs.values_of(measure) / inputs.population
            worst = int(np.nanargmax(per_head))
            with np.errstate(all="ignore"):
                start, _ = self.place.start(values, log_r0, per_head[worst])
            if np.isnan(start[next(iter(inputs.model.compartments))]).mean() > 0.975:
                raise UserError(
                    f"{inputs.analysis.data}: {measure} in {inputs.years[worst]} come to {per_head[worst]:.3g} per "
                    f"person, more than {inputs.model.name} can produce in a year with these durations of illness "
                    "and immunity. Check the count and the population, or the priors."
                )
