"""What a fit found, as the numbers that the tables, figures and pages show."""

from functools import cached_property
from typing import Any

import numpy as np

from malariafit.base.parallel import generator
from malariafit.dynamics.place import Run
from malariafit.dynamics.solver import Arrays
from malariafit.inference.diagnostics import INTERVAL, monte_carlo_errors, quantiles
from malariafit.inference.inputs import Inputs
from malariafit.inference.posterior import Prediction
from malariafit.inference.problem import Problem
from malariafit.inference.samples import Sample, once_each, spread_over

SOLVED_DRAWS = 4096
TREND_YEARS = 10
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
        return once_each(self.problem.quantities, self.sample.flat)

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
        found |= {"reporting": problem.reporting_by_year(self.values)}
        found |= {problem.place.scale: problem.scale_by_year(self.values)}
        return self.run.observables | {"all_episodes": self.run.flows[fitting.onset]} | found

    def random(self, *purpose: object) -> np.random.Generator:
        return generator(self.inputs.analysis.seed, self.inputs.analysis.place, *purpose)

    @cached_property
    def solved_scores(self) -> np.ndarray:
        """The draws behind `run`, `prediction` and `replicates`."""
        return spread_over(self.sample.flat, SOLVED_DRAWS)

    @cached_property
    def run(self) -> Run:
        return self.problem.run(self.problem.prior.values(self.solved_scores), self.posterior.stride)

    @cached_property
    def prediction(self) -> Prediction:
        return self.problem.observe(self.problem.prior.values(self.solved_scores), self.run)

    @cached_property
    def replicates(self) -> Arrays:
        return self.posterior.simulate(self.prediction, self.random("replicates"))

    @cached_property
    def prior_quantities(self) -> Arrays:
        return self.problem.quantities(self.problem.prior.draw(20_000, self.random("prior")))

    def describe(self, draws: np.ndarray) -> dict[str, Any]:
        errors = monte_carlo_errors(draws.reshape(self.sample.scores.shape[:3]))
        return quantiles(draws) | {"mean": draws.mean(), "sd": draws.std(), "monte_carlo_error": errors}


def assumptions_of(inputs: Inputs) -> str:
    if not inputs.model.numerical:
        return ASSUMPTIONS
    return STRUCTURAL + ("" if inputs.fieldwork else " No survey was fitted, so the level of R0 rests on its prior.")


def r0_trend(years: list[int], r0: np.ndarray) -> dict[str, Any]:
    """The last year's R0 over that of ten years before, or of the first year, draw by draw."""
    start = max(len(years) - 1 - TREND_YEARS, 0)
    ratio = (r0[:, -1] / r0[:, start]).round(12)  # so that rounding gives a constant R0 no direction
    return {"since": years[start], "ratio": quantiles(ratio), "prob_fell": (ratio < 1).mean()}


def summarise(fit: Fit) -> dict[str, Any]:
    """The content of summary.json."""
    inputs, problem = fit.inputs, fit.problem

    def by_year(draws: np.ndarray) -> dict[int, Any]:
        return {year: quantiles(column) for year, column in zip(inputs.years, draws.T, strict=True)}

    return {
        "analysis": inputs.name,
        "place": inputs.analysis.place,
        "question": inputs.analysis.question,
        "model": inputs.model.name,
        "assumptions": assumptions_of(inputs),
        "r0": {
            year: fit.describe(r0) | {"prob_above_1": (r0 > 1).mean()}
            for year, r0 in zip(inputs.years, fit.r0.T, strict=True)
        },
        "trend": r0_trend(inputs.years, fit.r0),
        **{name: by_year(draws) for name, draws in fit.yearly.items() if name.startswith(("r0_", "reporting"))},
        "scale": {"name": problem.place.scale, "by_year": by_year(fit.yearly[problem.place.scale])},
        "all_episodes": by_year(fit.yearly["all_episodes"]),
        "observables": {name: by_year(draws) for name, draws in fit.run.observables.items()},
        "parameters": {name: fit.describe(fit.values[name]) for name in problem.prior.names},
        "diagnostics": {key: value for key, value in fit.sample.diagnostics.items() if key != "quantities"},
    }


def headline(summary: dict[str, Any]) -> dict[str, Any]:
    """The few numbers that `dvc metrics show` lists: the last year's R0, and the diagnostics."""
    year, r0 = list(summary["r0"].items())[-1]
    return {"year": year, "r0": {key: r0[key] for key in INTERVAL}} | {
        key: summary["diagnostics"][key] for key in ("converged", "r_hat_max", "ess_min")
    }


def parameter_rows(fit: Fit, least_squares: dict[str, Any]) -> Rows:
    rows = []
    for key, unknown in fit.problem.unknowns.items():
        description, belief = fit.problem.descriptions[key], unknown.first
        times = fit.inputs.years[0] + np.array(unknown.times)
        spread = unknown.step if isinstance(unknown.step, str) else f"{unknown.step:g}"
        for knot, name in enumerate(unknown.names):
            step = f"the knot before, with a normal step of spread {spread} on its prior's scale"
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
    return rows


def _yearly_rows(fit: Fit, label: str, arrays: Arrays) -> Rows:
    return [
        {label: name, "year": year, **quantiles(column)}
        for name, draws in arrays.items()
        for year, column in zip(fit.inputs.years, draws.T, strict=True)
    ]


def r0_rows(fit: Fit) -> Rows:
    return _yearly_rows(fit, "quantity", {"r0": fit.r0})


def yearly_rows(fit: Fit) -> Rows:
    return _yearly_rows(fit, "quantity", fit.yearly)


def compartment_rows(fit: Fit) -> Rows:
    return _yearly_rows(fit, "compartment", fit.run.stocks)


def predictive_rows(fit: Fit) -> Rows:
    observed = [value for measure in fit.replicates for value in fit.inputs.measures[measure]]
    rows = _yearly_rows(fit, "measure", fit.replicates)
    return [row | {"observed": value} for row, value in zip(rows, observed, strict=True)]
