"""How much of a change in R0 came from revised figures, and how much from new ones.

A short refit stands between the two runs: it has today's settings and values, but only of what the earlier run held.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from malariafit.checks.alternatives import EFFORT
from malariafit.checks.refitting import WarmStart, refit
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.diagnostics import monte_carlo_errors
from malariafit.study.job import Job
from malariafit.study.stored.run_differences import STANDARD_ERRORS, data_of, input_changes, label_of
from malariafit.study.stored.stored_fit import stored_fit

Median = tuple[float, float]  # with its Monte Carlo error
EFFECTIVE_DRAWS = 1000  # of the refit, whose error counts in both shares


def _without_new_data(old: Inputs, new: Inputs) -> Inputs:
    """The years and knots stay today's, so R0 walks on through any new year under its prior."""
    held = data_of(old)
    courses = {
        name: {year: x for year, x in own.items() if f"{year} {name}" in held} for name, own in new.courses.items()
    }
    fewer = new.without([row for row in new.observations if label_of(row) not in held])
    return fewer.model_copy(update={"courses": {name: course for name, course in courses.items() if course}})


def _refitted_median(job: Job, inputs: Inputs, year: int) -> tuple[Median, bool]:
    """The median of R0 in that year after a refit, and whether the refit settled."""
    start = WarmStart.of(stored_fit(job), job.read_json(job.output("least_squares.json")))
    problem, effort = Problem(inputs), replace(EFFORT, effective_draws=EFFECTIVE_DRAWS, most_steps=1000)
    sample = refit(problem, (inputs.analysis.place, "attribution"), start, warm=effort)
    r0 = problem.quantities_of(sample)[f"r0_{year}"]
    error = monte_carlo_errors(r0.reshape(sample.scores.shape[:3]))["median"]
    return (float(np.median(r0)), error), sample.diagnostics["converged"]


def _stored_median(summary: dict[str, Any], year: int) -> Median:
    r0 = summary["r0"][str(year)]
    return r0["median"], r0["monte_carlo_error"]["median"] or math.nan


def _step(cause: str, before: Median, after: Median) -> str:
    shift, error = after[0] - before[0], math.hypot(before[1], after[1])
    chance = ", within Monte Carlo error" if abs(shift) <= STANDARD_ERRORS * error else ""
    return f"{cause}: {before[0]:.4g} -> {after[0]:.4g} ({shift:+.2g} ± {error:.1g}{chance})"


def attribution(
    job: Job, old: Inputs, new: Inputs, summaries: tuple[dict[str, Any], dict[str, Any]]
) -> dict[str, list[str]]:
    """Lines under a heading, for the last year that both runs have. Empty unless there are both kinds of change."""
    changes, years = input_changes(old, new), set(old.years).intersection(new.years)
    if not (changes["Revised data"] and changes["New data"] and years):
        return {}
    year = max(years)
    between, settled = _refitted_median(job, _without_new_data(old, new), year)
    settings = [line for line in changes["Priors and settings"] if not line.startswith("last_year")] + changes["Model"]
    lines = [
        _step(
            "The revised data" + " and the changed settings" * bool(settings),
            _stored_median(summaries[0], year),
            between,
        ),
        _step("The new data", between, _stored_median(summaries[1], year)),
    ]
    unsettled = [] if settled else ["The short refit between the two did not settle, so these shares are rough."]
    return {f"What moved R0 in {year}": lines + unsettled}
