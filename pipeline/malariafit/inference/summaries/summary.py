"""What a fit found, as the numbers that the tables, figures and pages show."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas

from malariafit.inference.fit import Fit
from malariafit.inference.inputs import Inputs
from malariafit.inference.sampler.diagnostics import INTERVAL, quantiles
from malariafit.inference.summaries.assumptions import split_by_assumptions
from malariafit.inference.summaries.densities import r0_density
from malariafit.inference.summaries.estimates import (
    ByYear,
    Estimate,
    Quantiles,
    R0Estimate,
    SamplingDiagnostics,
    ScaleByYear,
    Split,
    Summary,
    Trend,
)
from malariafit.inference.summaries.turn import last_survey_year, quoted_year, turn_in_counts
from malariafit.solvers.arrays import Arrays
from malariafit.tables.observations import as_table

TREND_YEARS = 10
DESCRIBING = ["observed", "start", "end", "test"]
ASSUMPTIONS = (
    "R0 rests on assumptions that counts cannot test: the share of cases reported, the length of immunity, "
    "that everyone is bitten equally, and how much people without symptoms infect mosquitoes. "
    "It includes the control that was in place in those years. "
    "Field estimates that allow for uneven biting and long infections are far higher."
)
STRUCTURAL = (
    "R0 rests on parameters that these data cannot test: above all how unevenly people are bitten, "
    "and how infectious carriers are. It includes the control that was in place in those years, and treats the place "
    "as one well-mixed population with no seasons."
)


def assumptions_of(inputs: Inputs, surveyed_elsewhere: bool = False) -> str:
    if not inputs.model.starts_at_equilibrium:
        return ASSUMPTIONS
    if inputs.surveys or surveyed_elsewhere:
        return STRUCTURAL
    return f"{STRUCTURAL} No survey was fitted, so the level of R0 rests on its prior."


def _trend_ratio(r0: np.ndarray) -> tuple[int, np.ndarray]:
    """The column of ten years before the last, or else the first; and the last year's R0 over that, draw by draw."""
    start = max(r0.shape[1] - 1 - TREND_YEARS, 0)
    return start, (r0[:, -1] / r0[:, start]).round(12)  # so that rounding gives a constant R0 no direction


def _uncertainty(fit: Fit, trend: np.ndarray) -> dict[str, Split]:
    if not fit.problem.assumed:
        return {}
    every_draw, solved = fit.assumed_scores(fit.sample.flat), fit.assumed_scores(fit.solved_scores)
    return {
        "r0": split_by_assumptions(fit.r0[:, -1], every_draw),
        "trend": split_by_assumptions(trend, every_draw),
        "all_episodes": split_by_assumptions(fit.episodes[:, -1], solved),
    }


def r0_trend(years: list[int], r0: np.ndarray) -> Trend:
    start, ratio = _trend_ratio(r0)
    return Trend(since=years[start], until=years[-1], ratio=Quantiles.of(ratio), prob_fell=(ratio < 1).mean())


def _trend_beside_its_prior(fit: Fit, trusted: int) -> Trend:
    trend = r0_trend(fit.inputs.years[:trusted], fit.r0[:, :trusted])
    _, ratio = _trend_ratio(np.column_stack([fit.prior_r0(trend.since), fit.prior_r0(fit.inputs.years[trusted - 1])]))
    trend.prior_prob_fell = float((ratio < 1).mean())
    return trend


def quantiles_by_year(years: Iterable[int], draws: np.ndarray) -> ByYear:
    return {int(year): Quantiles.of(column) for year, column in zip(years, draws.T, strict=True)}


def summarise(fit: Fit, surveyed_elsewhere: bool = False) -> Summary:
    """The content of summary.json. A pooled place's level may be `surveyed_elsewhere` in its health system."""
    inputs, problem = fit.inputs, fit.problem
    trusted = inputs.years.index(quoted_year(inputs)) + 1
    by_year = partial(quantiles_by_year, inputs.years)
    names = [*(name for name in fit.yearly if name.startswith("r0_")), "reporting", *fit.yearly_of_series]
    yearly: dict[str, Any] = {"case_ratio": None} | {name: by_year(fit.yearly[name]) for name in dict.fromkeys(names)}
    diagnostics = {key: value for key, value in fit.sample.diagnostics.items() if key != "quantities"}
    return Summary(
        analysis=inputs.name,
        place=inputs.analysis.place,
        question=inputs.analysis.question,
        model=inputs.model.name,
        assumptions=assumptions_of(inputs, surveyed_elsewhere),
        r0={
            year: R0Estimate(**fit.describe(r0), prob_above_1=(r0 > 1).mean())
            for year, r0 in zip(inputs.years, fit.r0.T, strict=True)
        },
        r0_density=r0_density(fit, quoted_year(inputs)),
        trend=_trend_beside_its_prior(fit, trusted),
        last_survey_year=last_survey_year(inputs),
        turn=turn_in_counts(inputs),
        scale=ScaleByYear(name=problem.place.scale, by_year=by_year(fit.yearly[problem.place.scale])),
        all_episodes=by_year(fit.yearly["all_episodes"]),
        observables={name: by_year(draws) for name, draws in fit.observables.items()},
        parameters={name: Estimate(**fit.describe(fit.values[name])) for name in problem.prior.names},
        assumed_parameters=problem.assumed,
        uncertainty=_uncertainty(fit, _trend_ratio(fit.r0[:, :trusted])[1]),
        diagnostics=SamplingDiagnostics(**diagnostics),
        **yearly,
    )


def headline(summary: Summary) -> dict[str, Any]:
    """The few numbers that `dvc metrics show` lists: the last year's R0, and any reason to distrust it."""
    year = max(summary.r0)
    diagnostics = {key: summary.diagnostics[key] for key in ("converged", "r_hat_max", "ess_min")}
    r0 = {key: summary.r0[year][key] for key in INTERVAL}
    return {"year": year, "r0": r0, "cases_rose": summary.cases_rose, **diagnostics}


def parameter_table(fit: Fit, least_squares: dict[str, Any]) -> pandas.DataFrame:
    rows = []
    for key, unknown in fit.problem.unknowns.items():
        description, prior = fit.problem.descriptions[key], unknown.first
        times = fit.inputs.years[0] + np.array(unknown.times)
        spread = unknown.step if isinstance(unknown.step, str) else f"{unknown.step:g}"
        drift = f" plus {unknown.drift}" if unknown.drift else ""
        for knot, name in enumerate(unknown.names):
            step = f"the knot before{drift}, with a normal step of spread {spread} on its prior's scale"
            row: dict[str, Any] = {
                "parameter": name,
                "meaning": description.meaning + (f", at {times[knot]:.1f}" if len(times) > 1 else ""),
                "unit": description.unit,
                "status": "fixed" if prior.is_fixed else "free",
                "prior": step if knot else prior.describe(),
                "source": prior.source,
            }
            if not prior.is_fixed:
                estimate = least_squares["estimates"][name]
                row |= {"least_squares": estimate["value"], "standard_error": estimate["standard_error"]}
                row |= quantiles(fit.values[name]) | fit.sample.diagnostics["quantities"][name]
            if moved := fit.problem.prior.moved.get(name):
                row["prior"] = f"{prior.value:.4g}, moved by {' and '.join(moved.moves)}"
            rows.append(row | {"median": prior.value} if prior.is_fixed else row)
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
    """The tables of a fit's results, by the names of their files."""
    years = fit.inputs.years
    return {
        "parameters.csv": parameter_table(fit, least_squares),
        "r0.csv": table_by_year(years, "quantity", {"r0": fit.r0}),
        "yearly.csv": table_by_year(years, "quantity", fit.yearly),
        "predictive.csv": predictive_table(fit),
        "compartments.csv": table_by_year(years, "compartment", fit.run.stocks),
    }
