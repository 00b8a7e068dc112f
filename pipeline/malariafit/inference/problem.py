"""The statistical model of one analysis: from its inputs to its posterior and the quantities reported."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special

from malariafit.base.errors import UserError
from malariafit.base.parallel import generator
from malariafit.dynamics.contract import PlaceRun
from malariafit.dynamics.place import Place
from malariafit.dynamics.timeline import knot_weights
from malariafit.inference import clinic_counts
from malariafit.inference.analysis import CASES, TESTED, YearlyWalk
from malariafit.inference.hidden_walk import HiddenWalk
from malariafit.inference.inputs import Inputs
from malariafit.inference.likelihood import FAMILIES, BetaBinomial
from malariafit.inference.observed import Expected, IndependentSeries, ObservedSeries
from malariafit.inference.posterior import Posterior, Prediction
from malariafit.inference.priors import Prior
from malariafit.inference.samples import without_repeats
from malariafit.inference.surveys import SURVEYED, effective_size, months_of
from malariafit.inference.unknowns import RAPID_OFFSET, Unknowns, walk_name
from malariafit.models.declaration import DEATHS
from malariafit.solvers.arrays import Arrays
from malariafit.solvers.runge_kutta import STEP_FACTOR

FEWEST_STARTING_CASES = 0.5  # stands in for a first count of zero, from which nothing could grow


def _place(inputs: Inputs) -> Place:
    model, first_year = inputs.model, inputs.years[0]
    assert model.fitting
    wanted = [model.fitting.onset, DEATHS, *(series.flow for series in inputs.analysis.series.values())]
    flows = [name for name in (*model.flows, *model.observables) if name in wanted]
    courses = {
        name: {year + 0.5 - first_year: course[year] for year in sorted(course)}
        for name, course in inputs.courses.items()
    }
    # Fieldwork that began before the first year counts from that year's start.
    periods = np.maximum([months_of(survey, first_year) for survey in inputs.rows_of(SURVEYED)], [0, 1])
    knots = inputs.analysis.r0.times(len(inputs.years))
    return Place(model, flows, np.array(inputs.population), knots, courses, periods)


def _by_walker(value: Any) -> np.ndarray:
    return np.reshape(value, (-1, 1))


class Problem:
    """`walk` names the R0 that the knots hold: `r0`, or such as `r0_without_nets` where the model has inputs."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.place, self.walk = inputs, _place(inputs), walk_name(inputs.model)
        declared = Unknowns(inputs, self.place.used)
        self.unknowns, self.descriptions = declared.by_key, declared.descriptions
        self.prior = Prior(self.unknowns, declared.moved)
        assert inputs.model.fitting
        assumptions = [*inputs.model.fitting.assumed, *inputs.model.fitting.directions]
        self.assumed = [name for name in assumptions if name in self.prior.free]  # the same in every place
        self.series = {measure: self._series(measure) for measure in inputs.analysis.series}
        self._by_rapid_test = np.array([survey.test == "rapid" for survey in inputs.rows_of(SURVEYED)])
        mid_years = np.arange(len(inputs.years)) + 0.5
        self._at_mid_year = {
            key: knot_weights(np.array(self.unknowns[key].times), mid_years) for key in ("r0", "reporting")
        }
        self.first_incidence = np.nan
        if start := inputs.analysis.start:
            counts = inputs.values_of(start.series)
            self._first = int(np.argmax(~np.isnan(counts)))
            self.first_incidence = max(counts[self._first], FEWEST_STARTING_CASES) / inputs.population[self._first]

    def _series(self, measure: str) -> ObservedSeries:
        analysis, observed = self.inputs.analysis, self.inputs.values_of(measure)
        if measure == CASES and analysis.from_clinics:
            assert analysis.clinics
            tested = self.inputs.values_of(TESTED)
            ratio = self._hidden_walk(analysis.clinics.case_ratio, starts_afresh=False)
            positivity = self._hidden_walk(analysis.clinics.positivity, starts_afresh=True)
            return clinic_counts.ClinicCounts(observed, np.where(tested > observed, tested, np.nan), ratio, positivity)
        if (family := analysis.series[measure].family) in FAMILIES:
            return IndependentSeries(observed, FAMILIES[family])
        sizes = [effective_size(row) for row in self.inputs.rows_of(measure)]
        return IndependentSeries(observed, BetaBinomial(np.array(sizes)))

    def _hidden_walk(self, walk: YearlyWalk, starts_afresh: bool) -> HiddenWalk:
        clinics = self.inputs.analysis.clinics
        assert clinics
        first, slope = ((float(belief.at(0.0)), belief.spread or 0.0) for belief in (walk.first, walk.slope))
        return HiddenWalk(first, slope, clinics.jump_chance, clinics.jump, starts_afresh)

    def posterior(self, step_factor: float | None = STEP_FACTOR) -> Posterior:
        accuracy = self.place.accuracy
        return Posterior(
            self.prior,
            self.series,
            self.predict,
            step_factor,
            near_threshold=self.inputs.model.near_threshold,
            judged_by_density=accuracy.judged_by_density,
            quick_process=partial(self.predict, quick=True) if accuracy.has_quick_solve else None,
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

    def run(self, values: dict[str, Any], step_factor: float | None = STEP_FACTOR, quick: bool = False) -> PlaceRun:
        analysis = self.inputs.analysis
        incidence = self.first_incidence * values.get("starting_incidence", 1)
        if analysis.start and analysis.series[analysis.start.series].reported:
            incidence = incidence / self.reporting_by_year(values)[:, self._first]
        return self.place.run(values, np.log(self._knots(values, "r0")), incidence, step_factor, quick)

    def predict(self, values: dict[str, Any], step_factor: float | None, quick: bool = False) -> Prediction:
        return self.observe(values, self.run(values, step_factor, quick))

    def observe(self, values: dict[str, Any], run: PlaceRun) -> Prediction:
        return Prediction({measure: self._expected(measure, values, run) for measure in self.series}, run.failed)

    def _expected(self, measure: str, values: dict[str, Any], run: PlaceRun) -> Expected:
        settings, noise = self.inputs.analysis.series[measure], _by_walker(values[f"{measure}_noise"])
        if settings.observable:
            mean = (run.surveyed if measure == SURVEYED else run.observables)[settings.observable]
        else:
            mean = run.flows[settings.flow] if settings.flow else run.stocks[str(settings.compartment)]
        if settings.bias:
            mean = mean * _by_walker(values[f"{measure}_bias"])
        if measure == SURVEYED and RAPID_OFFSET in values:
            mean = special.expit(special.logit(mean) + self._by_rapid_test * _by_walker(values[RAPID_OFFSET]))
        if isinstance(self.series[measure], clinic_counts.ClinicCounts):
            return Expected(mean, noise, self._at_clinics(mean, values, run))
        return Expected(mean * self.reporting_by_year(values) if settings.reported else mean, noise)

    def _at_clinics(self, episodes: np.ndarray, values: dict[str, Any], run: PlaceRun) -> Arrays:
        clinics = self.inputs.analysis.clinics
        assert clinics
        per_head, carriers = episodes / np.array(self.inputs.population), run.observables[clinics.carriers]
        steps = {key: values[key] for key in (clinic_counts.RATIO_STEP, clinic_counts.POSITIVITY_STEP) if key in values}
        response = _by_walker(values.get(clinic_counts.RESPONSE, 1.0))
        positivity = clinic_counts.positivity(per_head, carriers, clinics.other_fevers, response)
        return steps | {clinic_counts.POSITIVITY: positivity}

    def quantities(self, scores: np.ndarray) -> Arrays:
        """Every free parameter by name, then each year's R0 as `r0_<year>`, and the walk's where that differs."""
        return without_repeats(self._quantities, scores)

    def _quantities(self, scores: np.ndarray) -> Arrays:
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
