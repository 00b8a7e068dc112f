"""Refitting without the last years, and forecasting them beside two baselines."""

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.parallel import Mapper, generator
from malariafit.base.records import Rows
from malariafit.base.words import listed
from malariafit.checks.findings import Finding, finding, naming
from malariafit.checks.forecasts import LEVELS, forecast_score, random_walk
from malariafit.checks.refitting import PREDICTING_DRAWS, WarmStart, diagnostics_of_refit, predicted_by, refit
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.samples import spread_over
from malariafit.inference.series.kinds import kind_of
from malariafit.inference.series.surveys import SURVEYED, middle_of
from malariafit.inference.summaries.prediction import survey_draws

HORIZONS = (1, 2)  # years ahead
ORIGINS = 4
FEWEST_YEARS = 4  # of a series, up to the origin
BASELINES = {"last_value": (False, "repeating the last value"), "trend": (True, "following the trend")}  # drift, words


def _targets(inputs: Inputs, origin: int) -> list[tuple[str, int]]:
    """The measures and columns that can be forecast from this origin, and scored."""
    targets = []
    for measure in inputs.analysis.observed:
        if not (kind_of(inputs.analysis, measure).is_yearly or measure == SURVEYED):
            continue  # a refit has no columns for its later spans, and only a survey can be predicted without one
        years, present = inputs.years_of(measure), ~np.isnan(inputs.values_of(measure))
        if (present & (years <= origin)).sum() >= FEWEST_YEARS:
            targets += [
                (measure, int(column)) for column in np.flatnonzero(present & np.isin(years - origin, HORIZONS))
            ]
        elif inputs.analysis.start and measure == inputs.analysis.start.series:
            return []
    return targets


def origins(inputs: Inputs) -> list[int]:
    """The last year that each refit sees."""
    return [year for year in inputs.years[: -max(HORIZONS)] if _targets(inputs, year)][-ORIGINS:]


def without_later_years(inputs: Inputs, origin: int) -> Inputs:
    """The population and the knots stay, so R0 and reporting walk on under their priors."""
    return inputs.without([row for row in inputs.observations if row.year > origin])


def forecast_from(inputs: Inputs, start: WarmStart | None, origin: int) -> tuple[dict[str, Any], Rows]:
    """The refit's own diagnostics, and its scored forecasts."""
    problem, purpose = Problem(without_later_years(inputs, origin)), (inputs.analysis.place, "backtest", origin)
    try:
        # Near R0 = 1, the later years can hold the full fit far from this one's bulk, where a warm start stays.
        sample = refit(problem, purpose, None if problem.posterior().near_threshold else start)
    except UserError as error:
        return {"origin": origin, "error": str(error)}, []
    scores, random = spread_over(sample.flat, PREDICTING_DRAWS), generator(inputs.analysis.seed, purpose, "data")
    counts = problem.posterior().replicate(predicted_by(problem, sample), random)
    rows = []
    for measure, column in _targets(inputs, origin):
        target, past = inputs.rows_of(measure)[column], problem.inputs.observed(measure)
        history = np.array([middle_of(row) for row in past]), np.array([row.value for row in past])
        forecasts = {name: random_walk(*history, middle_of(target), drift) for name, (drift, _) in BASELINES.items()}
        if measure == SURVEYED:
            drawn = survey_draws(problem, scores, target, random, sample.diagnostics["stride"])
        else:
            drawn = counts[measure][:, column]
        row = {"origin": origin, "measure": measure, "year": target.year, "horizon": target.year - origin}
        for method, draws in ({"model": np.log1p(drawn)} | forecasts).items():
            rows.append(row | {"observed": target.value, "method": method} | forecast_score(draws, target.value))
    return {"origin": origin} | diagnostics_of_refit(sample), rows


def _mean_forecast_scores(rows: Rows, *keys: str) -> Rows:
    groups: dict[tuple, Rows] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return [
        dict(zip(keys, group, strict=True))
        | {"forecasts": len(these), "crps": np.mean([row["crps"] for row in these])}
        | {f"inside_{level}": sum(row[f"inside_{level}"] for row in these) for level in LEVELS}
        for group, these in groups.items()
    ]


def _verdict(measure: str, by_method: dict[str, dict[str, Any]], years: Collection[int] = ()) -> Finding:
    model = by_method["model"]
    baselines = {
        f"{rule} ({by_method[name]['crps']:.3f})": by_method[name]["crps"] for name, (_, rule) in BASELINES.items()
    }
    won, lost = (
        [baseline for baseline, crps in baselines.items() if (model["crps"] <= crps) == wins] for wins in (True, False)
    )
    return finding(
        f"backtest_{measure}",
        not lost,
        f"In forecasts of {measure.replace('_', ' ')}, the model (mean error {model['crps']:.3f}, by CRPS)",
        listed(filter(None, [naming("beats {}", won), naming("loses to {}", lost)])) + ".",
        f"Its 95% intervals held {model['inside_95']} of {model['forecasts']} outcomes, "
        f"and its 50% intervals held {model['inside_50']}.",
        naming("All are of the one value of {}, so this says little.", years if len(years) == 1 else ()),
    )


def backtest(inputs: Inputs, mapper: Mapper = map, start: WarmStart | None = None) -> dict[str, Any]:
    """The content of backtest.json."""
    by_origin = list(mapper(partial(forecast_from, inputs, start), origins(inputs)))
    refits, rows = [run for run, _ in by_origin], [row for _, these in by_origin for row in these]
    overall: dict[str, dict[str, Any]] = {}
    for means in _mean_forecast_scores(rows, "measure", "method"):
        overall.setdefault(means["measure"], {})[means["method"]] = means
    findings = [
        _verdict(measure, by_method, {row["year"] for row in rows if row["measure"] == measure})
        for measure, by_method in overall.items()
    ]
    findings += [
        finding("backtest_refit", False, f"The refit to the years up to {run['origin']} failed.", run["error"])
        for run in refits
        if "error" in run
    ]
    if ran := [run for run in refits if "error" not in run]:
        sentence = (
            f"The refits saw the data up to {listed(run['origin'] for run in ran)}. They are short runs, "
            f"with R-hat up to {np.max([run['r_hat_max'] for run in ran]):.3f} "
            f"and ESS down to {np.min([run['ess_min'] for run in ran]):.0f}. "
            "So few forecasts, which overlap, can show only large differences."
        )
    else:
        sentence = (
            f"No backtest was made. One needs a fit to {FEWEST_YEARS} years of data, and 2 more years after them."
        )
    return {
        "analysis": inputs.name,
        "sentence": sentence,
        "findings": findings,
        "scale": "CRPS is of log(1 + value), so 0.1 is an error of about 10% in a count, or 10 points in a share",
        "scores": _mean_forecast_scores(rows, "measure", "horizon", "method"),
        "refits": refits,
        "forecasts": rows,
    }
