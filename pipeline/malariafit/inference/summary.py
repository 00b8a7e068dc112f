"""What a fit found, as the numbers that the tables, figures and pages show."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas

from malariafit.base.parallel import generator
from malariafit.dynamics.contract import PlaceRun
from malariafit.inference.analysis import CASES
from malariafit.inference.clinic_counts import ClinicCounts
from malariafit.inference.diagnostics import INTERVAL, monte_carlo_errors, quantiles
from malariafit.inference.estimates import (
    ByYear,
    Estimate,
    Quantiles,
    R0Estimate,
    SamplingDiagnostics,
    ScaleByYear,
    Summary,
    Trend,
)
from malariafit.inference.inputs import Inputs
from malariafit.inference.posterior import Prediction
from malariafit.inference.problem import Problem
from malariafit.inference.samples import Sample, spread_over
from malariafit.inference.turn import last_survey_year, turn_in_counts
from malariafit.solvers.arrays import Arrays
from malariafit.tables.observations import as_table

SOLVED_DRAWS = 4096
TREND_YEARS = 10
DESCRIBING = ["observed", "start", "end", "test"]
ASSUMPTIONS = (
    "R0 rests on assumptions that counts cannot test: the share of cases reported, the length of immunity, "
    "that everyone is bitten equally, and how much people without symptoms infect mosquitoes. "
    "It includes the control that was in place in those years. "
    "Field estimates that allow for uneven biting and long infections are far higher."
)
STRUCTURAL = (
    "R0 rests on the model's fixed parameters, which these data cannot test: above all how unevenly people are bitten, "
    "and how infectious carriers are. It includes the control that was in place in those years, and treats the place "
    "as one well-mixed population with no seasons."
)
Rows = list[dict[str, Any]]


class Fit:
    """A problem with its draws."""

    def __init__(self, problem: Problem, sample: Sample) -> None:
        self.problem, self.sample, self.inputs = problem, sample, problem.inputs
        self.posterior = problem.posterior(sample.diagnostics["stride"])
        self.values = problem.prior.values(sample.flat)

    @cached_property
    def quantities(self) -> Arrays:
        return self.problem.quantities(self.sample.flat)

    @cached_property
    def r0(self) -> np.ndarray:
        return self.by_year("r0")

    def by_year(self, name: str) -> np.ndarray:
        """(draws, years) of one of the yearly `quantities`."""
        return np.column_stack([self.quantities[f"{name}_{year}"] for year in self.inputs.years])

    @cached_property
    def yearly(self) -> Arrays:
        """Every result that has a value in each year, as (draws, years)."""
        problem, fitting = self.problem, self.inputs.model.fitting
        assert fitting
        found: Arrays = {}
        for name in dict.fromkeys(["r0", problem.walk]):
            found |= {name: self.by_year(name), f"{name}_squared": self.by_year(name) ** 2}
        found |= {"reporting": self.reporting}
        if self.inputs.analysis.from_clinics:
            found |= {"case_ratio": self.reporting}
        found |= {problem.place.scale: problem.scale_by_year(self.values)}
        return self.run.observables | {"all_episodes": self.run.flows[fitting.onset]} | found

    @cached_property
    def reporting(self) -> np.ndarray:
        """(solved draws, years): cases for each episode. It is a share, unless the cases are as clinics make them."""
        if isinstance(counts := self.problem.series.get(CASES), ClinicCounts):
            return counts.ratios(self.prediction.expected[CASES], self.random("case ratio"))
        shares = self.problem.reporting_by_year(self.problem.prior.values(self.solved_scores))
        return np.broadcast_to(shares, (len(self.solved_scores), len(self.inputs.years)))

    def random(self, *purpose: object) -> np.random.Generator:
        return generator(self.inputs.analysis.seed, self.inputs.analysis.place, *purpose)

    @cached_property
    def solved_scores(self) -> np.ndarray:
        """The draws behind `run`, `prediction` and `replicates`."""
        return spread_over(self.sample.flat, SOLVED_DRAWS)

    @cached_property
    def run(self) -> PlaceRun:
        return self.problem.run(self.problem.prior.values(self.solved_scores), self.posterior.step_factor)

    @cached_property
    def prediction(self) -> Prediction:
        return self.problem.observe(self.problem.prior.values(self.solved_scores), self.run)

    @cached_property
    def replicates(self) -> Arrays:
        return self.posterior.replicate(self.prediction, self.random("replicates"))

    @cached_property
    def prior_quantities(self) -> Arrays:
        return self.problem.quantities(self.problem.prior.draw(20_000, self.random("prior")))

    def describe(self, draws: np.ndarray) -> dict[str, Any]:
        errors = monte_carlo_errors(draws.reshape(self.sample.scores.shape[:3]))
        return quantiles(draws) | {"mean": draws.mean(), "sd": draws.std(), "monte_carlo_error": errors}


def assumptions_of(inputs: Inputs) -> str:
    if not inputs.model.starts_at_equilibrium:
        return ASSUMPTIONS
    return STRUCTURAL + ("" if inputs.surveys else " No survey was fitted, so the level of R0 rests on its prior.")


def r0_trend(years: list[int], r0: np.ndarray) -> Trend:
    """The last year's R0 over that of ten years before, or of the first year, draw by draw."""
    start = max(len(years) - 1 - TREND_YEARS, 0)
    ratio = (r0[:, -1] / r0[:, start]).round(12)  # so that rounding gives a constant R0 no direction
    return Trend(since=years[start], until=years[-1], ratio=Quantiles.of(ratio), prob_fell=(ratio < 1).mean())


def summarise(fit: Fit) -> Summary:
    inputs, problem = fit.inputs, fit.problem
    surveyed, turn = last_survey_year(inputs), turn_in_counts(inputs)
    trusted = len(inputs.years)
    if surveyed and turn and turn.direction == "rise" and not turn.follows_testing:
        trusted = inputs.years.index(surveyed) + 1  # after it, R0 only drifts on, against the counts

    def by_year(draws: np.ndarray) -> ByYear:
        return {year: Quantiles.of(column) for year, column in zip(inputs.years, draws.T, strict=True)}

    of_r0: dict[str, Any] = {name: by_year(draws) for name, draws in fit.yearly.items() if name.startswith("r0_")}
    diagnostics = {key: value for key, value in fit.sample.diagnostics.items() if key != "quantities"}
    return Summary(
        analysis=inputs.name,
        place=inputs.analysis.place,
        question=inputs.analysis.question,
        model=inputs.model.name,
        assumptions=assumptions_of(inputs),
        r0={
            year: R0Estimate(**fit.describe(r0), prob_above_1=(r0 > 1).mean())
            for year, r0 in zip(inputs.years, fit.r0.T, strict=True)
        },
        trend=r0_trend(inputs.years[:trusted], fit.r0[:, :trusted]),
        last_survey_year=surveyed,
        turn=turn,
        case_ratio=by_year(fit.reporting) if inputs.analysis.from_clinics else None,
        reporting=by_year(fit.yearly["reporting"]),
        scale=ScaleByYear(name=problem.place.scale, by_year=by_year(fit.yearly[problem.place.scale])),
        all_episodes=by_year(fit.yearly["all_episodes"]),
        observables={name: by_year(draws) for name, draws in fit.run.observables.items()},
        parameters={name: Estimate(**fit.describe(fit.values[name])) for name in problem.prior.names},
        diagnostics=SamplingDiagnostics(**diagnostics),
        **of_r0,
    )


def headline(summary: Summary) -> dict[str, Any]:
    """The few numbers that `dvc metrics show` lists: the last year's R0, and the diagnostics."""
    year = max(summary.r0)
    diagnostics = {key: summary.diagnostics[key] for key in ("converged", "r_hat_max", "ess_min")}
    return {"year": year, "r0": {key: summary.r0[year][key] for key in INTERVAL}, **diagnostics}


def parameter_table(fit: Fit, least_squares: dict[str, Any]) -> pandas.DataFrame:
    rows = []
    for key, unknown in fit.problem.unknowns.items():
        description, belief = fit.problem.descriptions[key], unknown.first
        times = fit.inputs.years[0] + np.array(unknown.times)
        spread = unknown.step if isinstance(unknown.step, str) else f"{unknown.step:g}"
        drift = f" plus {unknown.drift}" if unknown.drift else ""
        for knot, name in enumerate(unknown.names):
            step = f"the knot before{drift}, with a normal step of spread {spread} on its prior's scale"
            row: dict[str, Any] = {
                "parameter": name,
                "meaning": description.meaning + (f", at {times[knot]:.1f}" if len(times) > 1 else ""),
                "unit": description.unit,
                "status": "free" if belief.prior else "fixed",
                "prior": step if knot else belief.describe(),
                "source": belief.source,
            }
            if belief.prior:
                estimate = least_squares["estimates"][name]
                row |= {"least_squares": estimate["value"], "standard_error": estimate["standard_error"]}
                row |= quantiles(fit.values[name]) | fit.sample.diagnostics["quantities"][name]
            rows.append(row if belief.prior else row | {"median": belief.value})
    return pandas.DataFrame(rows)


def table_by_year(years: list[int], label: str, arrays: Arrays) -> pandas.DataFrame:
    """The quantiles of each array of (draws, years). The column `label` holds the arrays' names."""
    parts = [pandas.DataFrame({label: name, "year": years, **quantiles(draws)}) for name, draws in arrays.items()]
    return pandas.concat(parts, ignore_index=True)


def predictive_table(fit: Fit) -> pandas.DataFrame:
    """A row for each observation, and for each year with none."""
    parts = []
    for measure, draws in fit.replicates.items():
        rows = as_table(fit.inputs.rows_of(measure)).rename(columns={"value": "observed"})
        predicted = pandas.DataFrame(quantiles(draws))
        parts.append(pandas.concat([rows[["measure", "year"]], predicted, rows[DESCRIBING]], axis=1))
    return pandas.concat(parts, ignore_index=True)


def result_tables(fit: Fit, least_squares: dict[str, Any]) -> dict[str, pandas.DataFrame]:
    """By the names of their files."""
    years = fit.inputs.years
    return {
        "parameters.csv": parameter_table(fit, least_squares),
        "r0.csv": table_by_year(years, "quantity", {"r0": fit.r0}),
        "yearly.csv": table_by_year(years, "quantity", fit.yearly),
        "predictive.csv": predictive_table(fit),
        "compartments.csv": table_by_year(years, "compartment", fit.run.stocks),
    }
