"""Coverage of truths that do not come from the prior, and so can show a prior that misleads.

Everything but R0 is at its prior's median. The fit takes the simulated data as it would a user's.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.parallel import generator
from malariafit.checks.calibration import EFFORT, Trial, held, simulated_inputs
from malariafit.checks.forecasts import LEVELS
from malariafit.checks.refitting import diagnostics_of_refit, refit
from malariafit.checks.scales import end_years
from malariafit.dynamics.solver import STRIDE
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem

INCIDENCES = {"low": 0.05, "high": 0.5}  # episodes for each person in a year
COURSES = {"steady": (1.0, 1.0), "falling": (0.5, 1.0), "dip": (1.0, 0.6)}  # last incidence; the middle year's counts
TRUTHS = {f"{course}_{level}": (course, level) for course, level in product(COURSES, INCIDENCES)}
SEARCHED = (0.7, 12.0)  # R0


def _r0_for(incidence: float, incidences_at: Callable[[np.ndarray], np.ndarray]) -> float:
    """By ever finer grids, each solved in one batch."""
    low, high = SEARCHED
    for _ in range(4):
        grid = np.geomspace(low, high, 16)
        above = int(np.argmin(incidences_at(grid) < incidence))
        if not above:
            raise UserError(f"No R0 from {SEARCHED[0]:g} to {SEARCHED[1]:g} gives {incidence:g} episodes a year.")
        low, high = grid[above - 1 : above + 1]
    return float(np.sqrt(low * high))


def true_values(inputs: Inputs, name: str) -> tuple[Problem, dict[str, Any]]:
    """The problem and the values that make this truth. log R0 is straight from the start to the end."""
    assert inputs.model.fitting
    analysis, onset, (course, level) = inputs.analysis, inputs.model.fitting.onset, TRUTHS[name]
    walks = {"r0": analysis.r0.model_copy(update={"knots": 2})}
    problem = Problem(inputs.model_copy(update={"analysis": analysis.model_copy(update=walks)}))

    def values(first: Any, last: Any) -> dict[str, Any]:
        first, last = np.broadcast_arrays(np.atleast_1d(first), last)
        medians = problem.prior.values(np.zeros((len(first), len(problem.prior.names))))
        return medians | {"r0_knot_1": first, "r0_knot_2": last}

    def last_incidence(first: Any, last: Any) -> np.ndarray:
        with np.errstate(all="ignore"):
            return problem.run(values(first, last)).flows[onset][:, -1] / inputs.population[-1]

    reported = analysis.start and analysis.series[analysis.start.series].reported
    problem.first_incidence = INCIDENCES[level] * (problem.reporting_by_year(values(1, 1))[0, 0] if reported else 1)
    steady = _r0_for(INCIDENCES[level], lambda r0: last_incidence(r0, r0))
    fall = COURSES[course][0]
    last = steady if fall == 1 else _r0_for(fall * INCIDENCES[level], lambda r0: last_incidence(steady, r0))
    return problem, values(steady, last)


def simulate_truth(inputs: Inputs, name: str, number: int) -> tuple[Inputs, dict[int, float]]:
    """Inputs with simulated data, and the true R0 by year. The dip is in what is reported: R0 does not change."""
    source, values = true_values(inputs, name)
    prediction = source.predict(values, STRIDE / 2)
    for measure, series in inputs.analysis.series.items():
        if series.reported:
            prediction.means[measure][:, len(inputs.years) // 2] *= COURSES[TRUTHS[name][0]][1]
    data = source.posterior().simulate(prediction, generator(inputs.analysis.seed, "known truth", name, number))
    return simulated_inputs(inputs, data, 0), dict(zip(inputs.years, source.r0_by_year(values)[0], strict=True))


def truth_trial(inputs: Inputs, name: str, number: int) -> Trial:
    try:
        simulated, truth = simulate_truth(inputs, name, number)
        problem = Problem(simulated)
        sample = refit(problem, ("known truth", name, number), cold=EFFORT)
    except UserError as error:
        return {"number": number, "error": str(error)}
    draws = problem.quantities(sample.flat)
    r0 = {f"r0_{year}": truth[year] for year in end_years(problem)}
    return {
        "number": number,
        "r0": {
            key: {"truth": r0[key], "median": np.median(draws[key]), "inside": held(draws[key], r0[key])} for key in r0
        },
        "diagnostics": diagnostics_of_refit(sample),
    }


def coverage(trials: list[Trial]) -> dict[str, Any]:
    """Counts of the intervals that held the truth. Fixed truths need not be covered at the nominal rate."""
    fitted = [result for result in trials if "r0" in result]
    by_year = {name: [result["r0"][name] for result in fitted] for name in (fitted[0]["r0"] if fitted else ())}
    return {
        "fitted": len(fitted),
        "unsettled": sum(not result["diagnostics"]["settled"] for result in fitted),
        "errors": [result for result in trials if "error" in result],
        "r0": {
            name: {"truth": these[0]["truth"], "typical_median": np.median([each["median"] for each in these])}
            | {f"inside_{level}": sum(each["inside"][str(level)] for each in these) for level in LEVELS}
            for name, these in by_year.items()
        },
    }
