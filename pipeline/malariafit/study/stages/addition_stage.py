"""Refit one analysis without the last addition to its data. It reads no earlier run, so a clone finds the same."""

from typing import Any

from malariafit.base.errors import UserError
from malariafit.checks.alternatives import EFFORT
from malariafit.checks.refitting import WarmStart, diagnostics_of_refit, refit
from malariafit.inference.diagnostics import quantiles
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.study.job import ANALYSES, Job, Outputs
from malariafit.study.stages.ingest_stage import assembled
from malariafit.study.stored import stored_inputs
from malariafit.study.stored_fit import stored_fit
from malariafit.tables.last_addition import before, last_addition
from malariafit.tables.store import read_stored


def _effect(job: Job, main: Inputs) -> dict[str, Any]:
    folder, place, year = job.track(main.analysis.data), main.analysis.place, main.years[-1]
    if not (added := last_addition(folder, place)):
        raise UserError("No addition is recorded.")
    stored = before(read_stored(folder, place), added["changes"])
    # Over the main fit's years, so that a year that had no data yet is forecast.
    entry = job.settings(ANALYSES, "analyses", job.analysis) | {"first_year": main.years[0], "last_year": year}
    earlier, *_ = assembled(job, job.analysis, entry, f"{ANALYSES}: {job.analysis}", stored)
    found = {"added": added, "year": year, "used": earlier.as_bytes() != main.as_bytes()}
    if not found["used"]:
        return found
    fit, problem = stored_fit(job), Problem(earlier)
    start = WarmStart.of(fit, job.read_json(job.output("least_squares.json")))
    sample = refit(problem, (place, "addition"), start, warm=EFFORT)
    return found | {
        "without": quantiles(problem.quantities(sample.flat)[f"r0_{year}"]),
        "with": quantiles(fit.r0[:, -1]),
        "diagnostics": diagnostics_of_refit(sample),
    }


def run(job: Job) -> Outputs:
    main = stored_inputs(job)
    try:
        found = _effect(job, main)
    except UserError as error:  # as when the first addition is also the last
        found = {"added": None, "unknown": str(error)}
    return {"addition.json": {"analysis": job.analysis} | found}
