"""Recomputing one analysis's results, which catches an edit even where its hash was edited to match."""

import csv
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.files import json_bytes
from malariafit.checks.information import contractions
from malariafit.checks.recomputation import differences, draws_differences, table
from malariafit.study.job import Job, Outputs
from malariafit.study.plan import stages_of
from malariafit.study.stages import ingest_stage, report_stage, series_stage
from malariafit.study.stored_fit import stored_fit

DAMAGE = (ValueError, KeyError, TypeError, IndexError, AttributeError, csv.Error)


def _parsed(name: str, content: bytes | dict[str, Any]) -> dict[str, Any]:
    content = content if isinstance(content, bytes) else json_bytes(content)
    if name.endswith(".csv"):
        return table(content)
    return {key: value for key, value in json.loads(content).items() if key not in ("format", "provenance")}


def _altered(job: Job, outputs: Outputs, whole: bool = True) -> Iterator[str]:
    """Unless `whole`, only the top-level keys that were recomputed are compared."""
    for name, content in outputs.items():
        path, expected = job.output(name), _parsed(name, content)
        try:
            stored = _parsed(name, job.read(path))
        except UserError as error:
            yield str(error)
        except DAMAGE:
            yield f"{path}: is damaged"
        else:
            found = list(differences(stored if whole else {key: stored.get(key) for key in expected}, expected))
            if found:
                yield f"{path}: {found[0]}" + (f" (and {len(found) - 1} more differences)" if found[1:] else "")


def recomputation_problems(root: Path, analysis: str) -> Iterator[str]:
    """Each names a file. One that cannot be read ends the list, since the rest is computed from it."""
    job = Job(root, "report", analysis)
    reading = "inputs.json"
    try:
        yield from _altered(job, ingest_stage.run(job))
        if "series" in stages_of(job, analysis):
            yield from _altered(job, series_stage.run(job))
        reading = "posterior.nc"
        fit = stored_fit(job)
        path = job.output(reading)
        yield from (f"{path}: {found}" for found in draws_differences(fit, job.read(path)))
        reading = "least_squares.json"
        least_squares = job.read_json(job.output(reading))
        optimum = np.array([[least_squares["scores"][name] for name in fit.problem.prior.names]])
        estimates = {
            name: least_squares["estimates"][name] | {"value": value[0]}
            for name, value in fit.problem.quantities(optimum).items()
        }
        recomputed = {"estimates": estimates, "log_posterior": fit.problem.posterior().log_density(optimum)[0]}
        yield from _altered(job, {reading: recomputed}, whole=False)
        yield from _altered(job, report_stage.tables(fit, least_squares))
        if (root / job.output("checks.json")).exists():
            yield from _altered(job, {"checks.json": {"parameters": contractions(fit)}}, whole=False)
    except UserError as error:
        yield str(error)
    except DAMAGE:
        yield f"{job.output(reading)}: is damaged"
