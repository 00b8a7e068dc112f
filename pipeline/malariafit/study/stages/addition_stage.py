"""Refit one analysis without the last addition to its data. It reads no earlier run, so a clone finds the same."""

from typing import Any

from malariafit.base.errors import UserError
from malariafit.checks.alternatives import EFFORT
from malariafit.checks.refitting import WarmStart, diagnostics_of_refit, refit
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.diagnostics import quantiles
from malariafit.study.job import ANALYSES, Job, Outputs
from malariafit.study.stages.ingest_stage import assembled
from malariafit.study.stored.stored_fit import stored_fit
from malariafit.study.stored.stored_inputs import stored_inputs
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
    effect = {"added": added, "year": year, "used": earlier.as_bytes() != main.as_bytes()}
    if not effect["used"]:
        return effect
    fit, problem = stored_fit(job), Problem(earlier)
    start = WarmStart.of(fit, job.read_json(job.output("least_squares.json")))
    sample = refit(problem, (place, "addition"), start, warm=EFFORT)
    return effect | {
        "without": quantiles(problem.quantities_of(sample)[f"r0_{year}"]),
        "with": quantiles(fit.r0[:, -1]),
        "diagnostics": diagnostics_of_refit(sample),
    }


def run(job: Job) -> Outputs:
    main = stored_inputs(job)
    try:
        effect = _effect(job, main)
    except UserError as error:  # as when the first addition is also the last
        effect = {"added": None, "unknown": str(error)}
    return {"addition.json": {"analysis": job.analysis} | effect}
