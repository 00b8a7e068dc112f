"""Simulation-based calibration (Talts et al. 2018).

Draw parameters from the priors, simulate data from them, and fit those data. If the fit is right, the rank of
each true value among its posterior draws is uniform.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from malariafit.base.errors import UserError
from malariafit.base.parallel import generator
from malariafit.checks.forecasts import LEVELS
from malariafit.checks.refitting import COLD, diagnostics_of_refit, refit
from malariafit.checks.scales import end_years
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.coordinates import Coordinates
from malariafit.inference.sampler.samples import spread_over
from malariafit.solvers.arrays import Arrays

RANKED_DRAWS = 99  # each from another walker, so they are nearly independent
EFFORT = replace(COLD, effective_draws=300, most_steps=400)
FALSE_ALARMS = 0.01  # the chance that a sound fit fails, over all the tests together
Trial = dict[str, Any]


class WithoutJacobian(Coordinates):
    """The negative control: a sampler with a fault that calibration must catch."""

    def to_scores(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scores, jacobian = super().to_scores(points)
        return scores, 0 * jacobian


SAMPLERS = {"fit": Coordinates, "control": WithoutJacobian}


def simulated_inputs(inputs: Inputs, data: Arrays, row: int) -> Inputs:
    """The inputs with that row of the simulated data, in the years that have real data."""
    return inputs.with_measures(
        **{name: np.where(np.isnan(inputs.values_of(name)), np.nan, draws[row]) for name, draws in data.items()}
    )


def held(draws: np.ndarray, truth: float) -> dict[str, bool]:
    """Whether each central interval holds the truth."""
    return {str(level): bool(low <= np.mean(draws < truth) <= high) for level, (low, high) in LEVELS.items()}


def simulate(inputs: Inputs, number: int) -> tuple[Problem, np.ndarray]:
    """A problem with simulated data, and the scores behind them.

    Prior draws that the model cannot start from are passed over, as the fit gives them no density either.
    """
    original, random = Problem(inputs), generator(inputs.analysis.seed, "calibration", number)
    posterior, candidates = original.posterior(), original.prior.draw(64, random)
    data = posterior.simulate(posterior.predict(candidates), random)
    usable = np.isfinite(
        np.hstack([data[name][:, series.present] for name, series in posterior.likelihoods.items()])
    ).all(axis=1)
    if not usable.any():
        raise UserError(f"{inputs.name}: hardly any draw from the priors can be solved. Narrow the priors.")
    first = int(usable.argmax())
    problem = Problem(simulated_inputs(inputs, data, first))
    problem.first_incidence = original.first_incidence  # it centres a prior, so it must not follow the new data
    return problem, candidates[first]


def trial(inputs: Inputs, sampler: str, number: int) -> Trial:
    """Fit one simulated data set, and place the truth among the draws."""
    problem, truth = simulate(inputs, number)
    about: Trial = {"number": number, "data": {name: problem.inputs.measures[name] for name in inputs.analysis.series}}
    try:
        sample = refit(problem, ("calibration", sampler, number), cold=EFFORT, coordinates=SAMPLERS[sampler])
    except UserError as error:
        return about | {"error": str(error)}
    scores = np.vstack([truth, spread_over(sample.flat, RANKED_DRAWS)])
    r0 = [f"r0_{year}" for year in end_years(problem)]
    values, every_draw = problem.quantities(scores), problem.quantities(sample.flat)
    ranked = {name: values[name] for name in (*r0, *problem.prior.names)}
    # Ranks of parameters alone would pass a fit that ignored the data (Modrák et al. 2025).
    ranked["log_likelihood"] = problem.posterior().log_density(scores) - problem.prior.log_density(scores)
    return about | {
        "ranks": {name: int((draws[1:] < draws[0]).sum()) for name, draws in ranked.items()},
        "inside": {name: held(every_draw[name], values[name][0]) for name in r0},
        "settled": sample.diagnostics["converged"],
        "diagnostics": diagnostics_of_refit(sample),
    }


def judge(trials: list[Trial]) -> dict[str, Any]:
    """Cramér-von Mises tests of the ranks and binomial tests of R0's coverage, with Bonferroni's correction.

    A fit that did not settle still counts. One that stopped with an error has no ranks, and is listed.
    """
    fitted = [each for each in trials if "ranks" in each]
    if len(fitted) < 2:
        raise UserError("Fewer than two simulated data sets could be fitted. Narrow the priors.")
    ranks = {name: [each["ranks"][name] for each in fitted] for name in fitted[0]["ranks"]}
    p_values = {
        name: stats.cramervonmises((np.array(these) + 0.5) / (RANKED_DRAWS + 1), "uniform").pvalue
        for name, these in ranks.items()
    }
    coverage: dict[str, dict[int, float]] = {}
    for name in fitted[0]["inside"]:
        for level in LEVELS:
            inside = sum(each["inside"][name][str(level)] for each in fitted)
            coverage.setdefault(name, {})[level] = inside / len(fitted)
            p_values[f"{level}% interval of {name}"] = stats.binomtest(inside, len(fitted), level / 100).pvalue
    threshold = FALSE_ALARMS / len(p_values)
    return {
        "data_sets": len(trials),
        "rejected": [name for name, p_value in p_values.items() if p_value < threshold],
        "threshold": threshold,
        "p_values": p_values,
        "coverage": coverage,
        "errors": [each for each in trials if "error" in each],
        "unsettled": [
            {key: each[key] for key in ("number", "diagnostics", "data")} for each in fitted if not each["settled"]
        ],
        "ranks": ranks,
    }
