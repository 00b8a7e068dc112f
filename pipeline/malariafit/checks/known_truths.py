"""Coverage of truths that do not come from the prior, and so can show a prior that misleads.

Whatever a truth does not set is at its prior's median. The fit takes the simulated data as it would a user's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.parallel import generator
from malariafit.checks.calibration import EFFORT, Trial, held, simulated_inputs
from malariafit.checks.forecasts import LEVELS
from malariafit.checks.refitting import diagnostics_of_refit, refit
from malariafit.checks.scales import end_years
from malariafit.dynamics.timeline import knot_weights
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.inference.series.clinic_counts import RESPONSE
from malariafit.inference.series.kinds import series_of
from malariafit.inference.summaries.summary import r0_trend
from malariafit.solvers.arrays import Arrays
from malariafit.solvers.runge_kutta import STEP_FACTOR


@dataclass(frozen=True)
class Truth:
    incidence: float  # episodes for each person in the first year
    fall: float = 1.0  # what is left of that in the last year, or before a resurgence
    dip: float = 1.0  # what is left of the middle year's counts. R0 does not change with it
    testing: float = 1.0  # how many times the tests, and so the counts, grow in the second half of the years
    resurgence: float = 1.0  # how many times incidence grows in the last years, as R0 turns
    response: float = 1.0  # how far the clinics' positivity moves with the model's

    @property
    def needs_testing_told_apart(self) -> bool:
        return not self.testing == self.resurgence == self.response == 1


LOW, HIGH = 0.05, 0.5
TRUTHS = {
    "steady_low": Truth(LOW),
    "steady_high": Truth(HIGH),
    "falling_low": Truth(LOW, fall=0.5),
    "falling_high": Truth(HIGH, fall=0.5),
    "rising_low": Truth(LOW, fall=2),
    "dip_low": Truth(LOW, dip=0.6),
    "dip_high": Truth(HIGH, dip=0.6),
    "testing_low": Truth(LOW, testing=3),
    "testing_high": Truth(HIGH, testing=3),
    "resurgence_low": Truth(2 * LOW, fall=0.5, resurgence=3),
    "muted_high": Truth(HIGH, fall=0.5, response=0.3),
}
RESURGENT_YEARS = 2
SURE = 0.95  # the chance from which a report calls a trend "Falling" or "Rising"
SEARCHED = (0.7, 12.0)  # R0


def _r0_for(incidence: float, incidences_at: Callable[[np.ndarray], np.ndarray]) -> float:
    """The R0 that gives this incidence, by ever finer grids, each solved in one batch."""
    low, high = SEARCHED
    for _ in range(4):
        grid = np.geomspace(low, high, 16)
        above = int(np.argmin(incidences_at(grid) < incidence))
        if not above:
            raise UserError(f"No R0 from {SEARCHED[0]:g} to {SEARCHED[1]:g} gives {incidence:g} episodes a year.")
        low, high = grid[above - 1 : above + 1]
    return float(np.sqrt(low * high))


def truths_for(inputs: Inputs) -> list[str]:
    """The truths that an analysis claims to recover. Some need a series that tells testing from transmission."""
    separates = any(series.separates_testing for series in series_of(inputs).values())
    return [name for name, truth in TRUTHS.items() if separates or not truth.needs_testing_told_apart]


def true_values(inputs: Inputs, name: str) -> tuple[Problem, dict[str, Any]]:
    """The problem and the values that make this truth. log R0 is straight to the end, or to where it turns."""
    assert inputs.model.fitting
    analysis, onset, truth, years = inputs.analysis, inputs.model.fitting.onset, TRUTHS[name], len(inputs.years)
    yearly = analysis.model_copy(update={"r0": analysis.r0.model_copy(update={"knots": years + 1})})
    problem = Problem(inputs.model_copy(update={"analysis": yearly}))
    turn = years if truth.resurgence == 1 else years - RESURGENT_YEARS
    corners = knot_weights(np.array([0, turn, years + 1e-9]), np.arange(years + 1))

    def values(*r0: Any) -> dict[str, Any]:
        """Every parameter's value, from R0 at the start, at the turn and at the end."""
        knots = np.exp(np.log(np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, r0)))) @ corners)
        medians = problem.prior.values(np.zeros((len(knots), len(problem.prior.names))))
        return medians | {RESPONSE: truth.response} | dict(zip(problem.unknowns["r0"].names, knots.T, strict=True))

    def incidence(year: int, *r0: Any) -> np.ndarray:
        with np.errstate(all="ignore"):
            return problem.run(values(*r0)).flows[onset][:, year] / inputs.population[year]

    reported = analysis.start and analysis.series[analysis.start.series].reported
    problem.first_incidence = truth.incidence * (problem.reporting_by_year(values(1, 1, 1))[0, 0] if reported else 1)
    first = lowest = _r0_for(truth.incidence, lambda r0: incidence(turn - 1, r0, r0, r0))
    if truth.fall != 1:
        lowest = _r0_for(truth.fall * truth.incidence, lambda r0: incidence(turn - 1, first, r0, r0))
    last, wanted = lowest, truth.resurgence * truth.fall * truth.incidence
    if truth.resurgence != 1:
        last = _r0_for(wanted, lambda r0: incidence(-1, first, lowest, r0))
    return problem, values(first, lowest, last)


def simulate_truth(inputs: Inputs, name: str, number: int) -> tuple[Inputs, dict[int, float]]:
    """Inputs with simulated data, and the true R0 by year."""
    (source, values), truth, years = true_values(inputs, name), TRUTHS[name], len(inputs.years)
    effort = truth.testing ** np.interp(np.arange(years), [years // 2, years - 1], [0, 1])
    effort[years // 2] *= truth.dip
    prediction, random = (
        source.predict(values, STEP_FACTOR / 2),
        generator(inputs.analysis.seed, "known truth", name, number),
    )
    data: Arrays = {}
    for measure, expected in prediction.expected.items():
        data |= source.series[measure].simulate_with_effort(expected, effort, random)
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
    trend = r0_trend(inputs.years, np.column_stack([draws[f"r0_{year}"] for year in inputs.years]))
    return {
        "number": number,
        "trend": {"truth": truth[inputs.years[-1]] / truth[trend.since], "prob_fell": trend.prob_fell},
        "r0": {
            key: {"truth": r0[key], "median": np.median(draws[key]), "inside": held(draws[key], r0[key])} for key in r0
        },
        "diagnostics": diagnostics_of_refit(sample),
    }


def _trends(trends: list[dict[str, float]]) -> dict[str, Any]:
    """The true ratio of R0 over the years of its trend, and how many fits were all but sure of a fall, or of a rise."""
    if not trends:
        return {}
    chances = np.array([trend["prob_fell"] for trend in trends])
    sure = {"sure_of_a_fall": int((chances >= SURE).sum()), "sure_of_a_rise": int((chances <= 1 - SURE).sum())}
    return {"truth": trends[0]["truth"], "typical_prob_fell": np.median(chances)} | sure


def coverage(trials: list[Trial]) -> dict[str, Any]:
    """Counts of the intervals that held the truth. Fixed truths need not be covered at the nominal rate."""
    fitted = [trial for trial in trials if "r0" in trial]
    by_year = {name: [trial["r0"][name] for trial in fitted] for name in (fitted[0]["r0"] if fitted else ())}
    return {
        "fitted": len(fitted),
        "unsettled": sum(not trial["diagnostics"]["settled"] for trial in fitted),
        "errors": [trial for trial in trials if "error" in trial],
        "trend": _trends([trial["trend"] for trial in fitted]),
        "r0": {
            name: {"truth": these[0]["truth"], "typical_median": np.median([each["median"] for each in these])}
            | {f"inside_{level}": sum(each["inside"][str(level)] for each in these) for level in LEVELS}
            for name, these in by_year.items()
        },
    }
