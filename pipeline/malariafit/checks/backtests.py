"""Refitting without the last years, and forecasting them beside two baselines."""

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.parallel import Mapper, generator
from malariafit.base.words import listed
from malariafit.checks.findings import Finding, finding, naming
from malariafit.checks.forecasts import LEVELS, random_walk, score
from malariafit.checks.refitting import WarmStart, predict_from_refit
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem

HORIZONS = (1, 2)  # years ahead
ORIGINS = 4
FEWEST_YEARS = 4  # of a series, up to the origin
BASELINES = {"last_value": (False, "repeating the last value"), "trend": (True, "following the trend")}  # drift, words
Rows = list[dict[str, Any]]


def _targets(inputs: Inputs, origin: int) -> list[tuple[str, int]]:
    """The measures and years that can be forecast from this origin, and scored."""
    found = []
    for measure in inputs.analysis.observed:
        years = np.array(inputs.years)[~np.isnan(inputs.values_of(measure))]
        if (years <= origin).sum() >= FEWEST_YEARS:
            found += [(measure, origin + ahead) for ahead in HORIZONS if origin + ahead in years]
        elif inputs.analysis.start and measure == inputs.analysis.start.series:
            return []
    return found


def origins(inputs: Inputs) -> list[int]:
    """The last year that each refit sees."""
    return [year for year in inputs.years[: -max(HORIZONS)] if _targets(inputs, year)][-ORIGINS:]


def without_later_years(inputs: Inputs, origin: int) -> Inputs:
    """The population and the knots stay, so R0 and reporting walk on under their priors."""
    seen = np.array(inputs.years) <= origin
    return inputs.with_measures(**{name: np.where(seen, inputs.values_of(name), np.nan) for name in inputs.measures})


def forecast_from(inputs: Inputs, start: WarmStart | None, origin: int) -> tuple[dict[str, Any], Rows]:
    """The refit's own diagnostics, and its scored forecasts."""
    problem, purpose = Problem(without_later_years(inputs, origin)), (inputs.analysis.place, "backtest", origin)
    try:
        prediction, diagnostics = predict_from_refit(problem, purpose, start)
    except UserError as error:
        return {"origin": origin, "error": str(error)}, []
    posterior = problem.posterior()
    simulated = posterior.simulate(prediction, generator(inputs.analysis.seed, purpose, "data"))
    rows = []
    for measure, year in _targets(inputs, origin):
        past, column = posterior.series[measure], inputs.years.index(year)
        history = np.array(inputs.years)[past.present], past.observed[past.present]
        forecasts = {name: random_walk(*history, year, drift) for name, (drift, _) in BASELINES.items()}
        count = inputs.values_of(measure)[column]
        row = {"origin": origin, "measure": measure, "year": year, "horizon": year - origin, "observed": count}
        for method, draws in ({"model": np.log1p(simulated[measure][:, column])} | forecasts).items():
            rows.append(row | {"method": method} | score(draws, count))
    return {"origin": origin} | diagnostics, rows


def _mean_scores(rows: Rows, *keys: str) -> Rows:
    groups: dict[tuple, Rows] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return [
        dict(zip(keys, group, strict=True))
        | {"forecasts": len(these), "crps": np.mean([row["crps"] for row in these])}
        | {f"inside_{level}": sum(row[f"inside_{level}"] for row in these) for level in LEVELS}
        for group, these in groups.items()
    ]


def _verdict(measure: str, scores: dict[str, dict[str, Any]], years: Collection[int] = ()) -> Finding:
    model = scores["model"]
    rivals = {f"{rule} ({scores[name]['crps']:.3f})": scores[name]["crps"] for name, (_, rule) in BASELINES.items()}
    won, lost = ([rival for rival, crps in rivals.items() if (model["crps"] <= crps) == wins] for wins in (True, False))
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
    results = list(mapper(partial(forecast_from, inputs, start), origins(inputs)))
    refits, rows = [run for run, _ in results], [row for _, these in results for row in these]
    overall: dict[str, dict[str, Any]] = {}
    for found in _mean_scores(rows, "measure", "method"):
        overall.setdefault(found["measure"], {})[found["method"]] = found
    findings = [
        _verdict(measure, scores, {row["year"] for row in rows if row["measure"] == measure})
        for measure, scores in overall.items()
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
        "scores": _mean_scores(rows, "measure", "horizon", "method"),
        "refits": refits,
        "forecasts": rows,
    }
