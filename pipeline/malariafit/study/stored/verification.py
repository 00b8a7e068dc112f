"""Recomputing the results of an analysis or a place, which catches an edit even where its hash was edited to match."""

import csv
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.files import json_bytes
from malariafit.checks.information import contractions
from malariafit.checks.recomputation import differences, draws_differences, table
from malariafit.inference.fit import Fit
from malariafit.study.batches.batch_places import BatchPlaces
from malariafit.study.batches.place_files import place_jobs
from malariafit.study.job import Job, Outputs
from malariafit.study.plan import stages_of, writing
from malariafit.study.stages import INPUTS, SUMMARY, ingest_stage, report_stage, series_stage, writer_of
from malariafit.study.stages.declaring import Scope
from malariafit.study.stored.stored_batch import StoredPlace
from malariafit.study.stored.stored_fit import stored_fit

SERIES = "seir.csv"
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
            changes = list(differences(stored if whole else {key: stored.get(key) for key in expected}, expected))
            if changes:
                yield f"{path}: {changes[0]}" + (f" (and {len(changes) - 1} more differences)" if changes[1:] else "")


def _inputs_problems(job: Job) -> Iterator[str]:
    yield from _altered(job, ingest_stage.run(job))
    if writer_of(SERIES).name in stages_of(job, job.analysis):
        yield from _altered(job, series_stage.run(job))


def analysis_problems(root: Path, analysis: str) -> list[str]:
    job = Job(root, writer_of(SUMMARY).name, analysis)
    return list(_recomputation_problems(job, _inputs_problems(job)))


def months_problems(job: Job, cores: int | None) -> list[str]:
    again = replace(job, cores=cores, reads={})
    try:
        return list(_altered(again, again.module().run(again)))
    except UserError as error:
        return [str(error)]


def place_problems(place: StoredPlace) -> list[str]:
    """The faults in a place's records, its own fit, and its pooled results."""
    root, batch = place.batch.root, BatchPlaces(place.batch.root, place.batch.analysis)
    jobs = place_jobs(root, place.own)
    (job,) = writing(SUMMARY, jobs)

    def inputs_problems() -> Iterator[str]:
        yield from _altered(job, {INPUTS: batch.prepared(place.name)[0].as_bytes()})

    problems = [problem for each in jobs for problem in each.problems()]
    problems += _recomputation_problems(job, inputs_problems())
    if place.pooled and not problems:
        (pooling,) = place_jobs(root, place.pooled, [writer_of(SUMMARY, Scope.PLACE).name])
        if not (problems := pooling.problems()):
            tables = {name: x for name, x in pooling.module().run(pooling).items() if name in pooling.declared.writes}
            problems += _altered(pooling, tables)
    return problems


def _recomputation_problems(job: Job, inputs_problems: Iterator[str]) -> Iterator[str]:
    """The files that differ from what the draws give.

    One that cannot be read ends the list, since the rest is computed from it.
    """
    reading = INPUTS
    try:
        yield from inputs_problems
        reading = "posterior.nc"
        stored = stored_fit(job)
        fit = Fit(stored.problem, replace(stored.sample, known={}))  # so that all is worked out from the scores
        path = job.output(reading)
        yield from (f"{path}: {difference}" for difference in draws_differences(fit, job.read(path)))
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
        if (job.root / job.output("checks.json")).exists():
            yield from _altered(job, {"checks.json": {"parameters": contractions(fit)}}, whole=False)
    except UserError as error:
        yield str(error)
    except DAMAGE:
        yield f"{job.output(reading)}: is damaged"
