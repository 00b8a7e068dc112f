"""Confirmed cases as a series, with the numbers tested behind them. `clinic_likelihood.py` has the equations."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from malariafit.base.errors import UserError, suggest
from malariafit.dynamics.contract import PlaceRun
from malariafit.inference.analysis import CASES, TESTED, Analysis, YearlyWalk
from malariafit.inference.inputs import Inputs
from malariafit.inference.series.clinic_likelihood import (
    POSITIVITY,
    POSITIVITY_STEP,
    RATIO_STEP,
    ClinicLikelihood,
    positivity,
)
from malariafit.inference.series.clinic_traits import clinic_traits
from malariafit.inference.series.hidden_walk import HiddenWalk
from malariafit.inference.series.likelihood import Expected
from malariafit.inference.series.observed import ObservedSeries, SeriesDraws, by_walker
from malariafit.inference.series.reporting import Reporting, SeriesUnknown
from malariafit.inference.traits import SeriesTraits
from malariafit.solvers.arrays import Arrays

RESPONSE = "positivity_response"
FAR_OUT = 4.0  # standard deviations of a year's noise
SIMULATED_CASES_PER_EPISODE = 0.4


class ClinicCounts(ObservedSeries):
    """Cases as clinics confirm them. A ratio to the episodes, with no ceiling, takes the place of a share."""

    separates_testing = True
    companions = (TESTED,)
    sections = ("clinics",)
    label = "Confirmed"

    def __init__(self, inputs: Inputs, measure: str) -> None:
        super().__init__(inputs, measure)
        assert inputs.analysis.clinics
        self.clinics, self._has_tests = inputs.analysis.clinics, bool(inputs.observed(TESTED))
        self._population = np.array(inputs.population)

    @classmethod
    def suits(cls, analysis: Analysis, measure: str) -> bool:
        """It is for reported counts of cases, and a start at equilibrium."""
        if measure != CASES or not analysis.clinics or analysis.start:
            return False
        return analysis.series[measure].reported and analysis.series[measure].family == "negative_binomial"

    def check(self, where: str) -> list[str]:
        warnings, model = super().check(where), self.inputs.model
        if (carriers := self.clinics.carriers) not in model.observables:
            raise UserError(
                f"{where}: clinics.carriers: {model.name} has no observable {carriers!r}. "
                f"{suggest(carriers, model.observables)}"
            )
        return warnings

    @property
    def takes_share(self) -> bool:
        return False

    @property
    def reporting(self) -> Reporting:
        name, steps, clinics = "confirmed cases per episode", "spread of the yearly steps of", self.clinics
        unknowns = [SeriesUnknown(RATIO_STEP, clinics.case_ratio.step, f"{steps} {name}", "logarithm")]
        if self._has_tests:
            gap = "the gap between the clinics' positivity and the model's"
            response = "how far the clinics' positivity moves with the model's, where 1 is in full"
            unknowns.append(SeriesUnknown(POSITIVITY_STEP, clinics.positivity.step, f"{steps} {gap}", "logit"))
            unknowns.append(SeriesUnknown(RESPONSE, clinics.positivity_response, response))
        return Reporting(
            name=name,
            noun=f"number of {name}",
            heading=name.capitalize(),
            r0_sentence="R0 in {year} is {low[median]:.2f} with {low[reporting]:.2f} confirmed cases for each episode, "
            "and {high[median]:.2f} with {high[reporting]:.2f}.",
            is_share=False,
            varies=True,
            follows_counts=True,
            informs_r0=False,
            remark="It can pass 1, since other fevers test positive too.",
            unknowns=tuple(unknowns),
        )

    def expected(self, values: dict[str, Any], run: PlaceRun, periods: slice, shares: np.ndarray | None) -> Expected:
        episodes = super().expected(values, run, periods, shares)
        per_head = self.modelled(values, run, periods) / self._population
        carriers = run.observables[self.clinics.carriers]
        others = {key: values[key] for key in (RATIO_STEP, POSITIVITY_STEP) if key in values}
        response = by_walker(values.get(RESPONSE, 1.0))
        others[POSITIVITY] = positivity(per_head, carriers, self.clinics.other_fevers, response)
        return Expected(episodes.mean, episodes.noise, others)

    @cached_property
    def likelihood(self) -> ClinicLikelihood:
        cases, tested = self.inputs.values_of(self.measure), self.inputs.values_of(TESTED)
        return ClinicLikelihood(
            cases,
            np.where(tested > cases, tested, np.nan),
            ratio_walk=self._hidden_walk(self.clinics.case_ratio, starts_afresh=False),
            positivity_walk=self._hidden_walk(self.clinics.positivity, starts_afresh=True),
        )

    def _hidden_walk(self, walk: YearlyWalk, starts_afresh: bool) -> HiddenWalk:
        first, slope = ((float(prior.at(0.0)), prior.spread or 0.0) for prior in (walk.first, walk.slope))
        return HiddenWalk(first, slope, self.clinics.jump_chance, self.clinics.jump, starts_afresh)

    def simulate_with_effort(self, expected: Expected, effort: np.ndarray, random: np.random.Generator) -> Arrays:
        """Cases and tests at a steady ratio to the episodes, times the effort. They owe nothing to the fit's walks."""
        shares = expected.others[POSITIVITY]
        tested = np.ceil(SIMULATED_CASES_PER_EPISODE * expected.mean * effort / shares)
        noisy = special.expit(special.logit(shares) + expected.noise * random.standard_normal(shares.shape))
        return {self.measure: random.binomial(tested.astype(np.int64), noisy).astype(float), TESTED: tested}

    def traits(self) -> list[SeriesTraits]:
        knots = len(self.inputs.analysis.r0.times(len(self.inputs.years)))
        return clinic_traits(self.likelihood, self.clinics, self.settings.noise, self.inputs.years, knots)

    def _usual_cases(self, draws: SeriesDraws) -> np.ndarray:
        """What clinics would confirm in each year, but for its own noise or a bad year: (draws, years)."""
        return draws.expected.mean * self.likelihood.ratios(draws.expected, draws.random("case ratio"))

    def yearly(self, draws: SeriesDraws) -> Arrays:
        cases = self.likelihood.observed
        ratio = np.where(np.isnan(cases), self._usual_cases(draws), cases) / draws.episodes
        return {"reporting": ratio, "case_ratio": ratio}

    def bad_years(self, draws: SeriesDraws) -> list[int]:
        cases = self.likelihood.observed + 0.5
        gaps = np.log(cases / self._usual_cases(draws)) / np.sqrt(draws.expected.noise**2 + 1 / cases)
        return self.inputs.years_of(self.measure)[np.median(np.abs(gaps), axis=0) > FAR_OUT].tolist()

    def describe(self) -> str:
        return f"reported {self.words} and tests ({self.years_covered})" if self._has_tests else super().describe()

    def equations(self) -> list[str]:
        clinics = self.clinics
        lines = ["log(cases) ~ Normal(log(episodes) + ratio(t), cases_noise and the chance in a count)"]
        lines += [*self._completeness_equation(), *_walk_equations("ratio", clinics.case_ratio)]
        if self._has_tests:
            fevers = f"{clinics.other_fevers:g}"
            lines += [
                "In a year with a number tested, instead:",
                "logit(cases / tested) ~ Normal(response × logit(positivity) + gap(t), the same noise)",
                f"  response {clinics.positivity_response.statement()}",
                f"  positivity = (episodes + {fevers} × {clinics.carriers}) / (episodes + {fevers}), "
                "for each person-year",
                *_walk_equations("gap", clinics.positivity),
                "  after a shift, it starts afresh as at its first value",
            ]
        return [
            *lines,
            f"A bad year, and a lasting shift, each have a chance of {clinics.jump_chance:g} in a year.",
            f"A bad year, or a shift in the ratio, has a spread of {clinics.jump:g}.",
            "A Kalman filter integrates out what walks yearly.",
        ]


def _walk_equations(name: str, walk: YearlyWalk) -> list[str]:
    return [
        f"  {name}(t) = {name}(t - 1) + slope + Normal(0, s), where s {walk.step.statement()}",
        f"  its first value {walk.first.statement()}, and its slope {walk.slope.statement()}",
    ]
