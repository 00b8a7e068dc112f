"""One fit's results, as tables and draws."""

import io
import os
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas
import xarray

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes, read_bytes
from malariafit.inference.inputs import Inputs
from malariafit.inference.summaries.estimates import Summary
from malariafit.study.freshness import outdated
from malariafit.study.job import ANALYSES, Job
from malariafit.study.plan import split_names, study_jobs, with_their_needs, writing
from malariafit.study.remedies import making_again
from malariafit.study.stages import DRAWS, SUMMARY, writer_of
from malariafit.study.stages.declaring import Scope
from malariafit.study.stored.stored_inputs import stored_inputs

if TYPE_CHECKING:
    from malariafit.inference.fit import Fit

TABLES = ("r0.csv", "parameters.csv", "predictive.csv")


class Results:
    """The files of docs/studies.md. In each table, `q025` to `q975` is the central 95% interval."""

    def __init__(
        self, inputs: Inputs, summary: Summary, tables: Mapping[str, bytes], draws: Callable[[], xarray.DataTree]
    ) -> None:
        """`tables` are CSV files by name. `draws` gives them when they are first asked for."""
        self.inputs, self.estimates, self._files, self._draws = inputs, summary, tables, draws
        self.summary: dict[str, Any] = dict(summary)  # the same as `estimates`, as plain values that JSON takes
        if not self.converged:
            warnings.warn(f"{summary.analysis} has NOT converged.", stacklevel=3)

    def __repr__(self) -> str:
        state = "" if self.converged else ", NOT CONVERGED"
        return f"<Results of {self.estimates.model} for {self.estimates.place}{state}>"

    def _table(self, name: str, *index: str) -> pandas.DataFrame:
        try:
            content = io.BytesIO(self._files[name])
            return pandas.read_csv(content, index_col=list(index), keep_default_na=False, na_values=[""])
        except ValueError as error:
            raise UserError(f"{name}: is damaged. Run `malariafit run` to make it again.") from error

    @property
    def converged(self) -> bool:
        return self.estimates.diagnostics.converged

    @cached_property
    def r0(self) -> pandas.DataFrame:
        """R0's median and intervals, by year."""
        return self._table("r0.csv", "year").query("quantity == 'r0'").drop(columns="quantity")

    @cached_property
    def parameters(self) -> pandas.DataFrame:
        """The parameters by name, free and fixed, each with its prior and source."""
        return self._table("parameters.csv", "parameter")

    @cached_property
    def predictive(self) -> pandas.DataFrame:
        """What the model would have reported, beside what was observed, by measure and year."""
        return self._table("predictive.csv", "measure", "year")

    @cached_property
    def draws(self) -> xarray.DataTree:
        """The posterior draws, in ArviZ's layout."""
        return self._draws()


def _tree_in(content: bytes | None, root: Path, name: str) -> xarray.DataTree:
    if content is None:
        raise UserError(f"{name}: is missing, as in a new clone. {making_again(root, name)}")
    try:
        with xarray.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
            return tree.load()
    except (OSError, ValueError) as error:
        raise UserError(f"{name}: is damaged. {making_again(root, name)}") from error


def _stored_results(job: Job) -> Results:
    """The results in the job's folder."""
    summary = Summary.read(job.read_json(job.output(SUMMARY)), job.output(SUMMARY))
    tables, draws = {name: job.read(job.output(name)) for name in TABLES}, job.output(DRAWS)
    content = read_bytes(job.root / draws) if (job.root / draws).is_file() else None
    return Results(stored_inputs(job), summary, tables, partial(_tree_in, content, job.root, draws))


def _pooled_results(job: Job, own: str) -> Results:
    """Only a pooled place's scores are stored. Its tables follow from them, and from its fit in the folder `own`."""
    from malariafit.inference.draws import draws_tree  # these load the sampler
    from malariafit.inference.summaries.summary import result_tables
    from malariafit.study.stored.stored_pooling import stored_pooled_fit

    summary = Summary.read(job.read_json(job.output(SUMMARY)), job.output(SUMMARY))
    fit = stored_pooled_fit(job)
    tables = result_tables(fit, job.read_json(f"outputs/{own}/least_squares.json"))
    files = {name: csv_bytes(tables[name]) for name in TABLES}
    return Results(fit.inputs, summary, files, partial(draws_tree, fit.problem, fit.sample, job.provenance()))


def _of_place(root: Path, batch: str, name: str) -> tuple[Results, list[Job]]:
    from malariafit.study.batches.place_files import place_jobs
    from malariafit.study.stored.stored_batch import stored_place

    place = stored_place(root, batch, name)
    if place.pooled:
        (job,) = place_jobs(root, place.pooled, [writer_of(SUMMARY, Scope.PLACE).name])
        return _pooled_results(job, place.own), [place.batch]
    return _stored_results(*writing(SUMMARY, place_jobs(root, place.own))), [place.batch]


def _of_analysis(root: Path, name: str) -> tuple[Results, list[Job]]:
    jobs = study_jobs(root, [name])
    if not (reports := writing(SUMMARY, jobs)):
        raise UserError(f"{name}: is a batch. Name one of its places, as in '{name}/PLACE'.")
    return _stored_results(*reports), with_their_needs(reports, jobs)


def results(analysis: str, study: str | os.PathLike[str] = ".") -> Results:
    """The stored results of an analysis, or of `BATCH/PLACE`, in the study in that folder.

    It warns if they are out of date. Those of a place are the pooled ones, if its batch is pooled.
    """
    if not isinstance(analysis, str):
        raise UserError(f"analysis: must be the name of one in {ANALYSES}, and not {analysis!r}.")
    if not isinstance(study, str | os.PathLike):
        raise UserError(f"study: must be the path of a folder, and not {study!r}.")
    root = Path(study)
    _, places = split_names(root, [analysis])
    stored, jobs = _of_place(root, *places[0]) if places else _of_analysis(root, analysis)
    if why := outdated(jobs):
        warnings.warn(f"{analysis} is out of date: {why.cause}. {why.remedy}", stacklevel=2)
    return stored


def named_fit(analysis: str, study: Path) -> "Fit":
    """The fit behind `results`, with the same warnings."""
    from malariafit.inference.draws import sample_in  # these load the sampler
    from malariafit.inference.fit import Fit
    from malariafit.inference.problem import Problem

    stored = results(analysis, study)
    problem, sample = Problem(stored.inputs), sample_in(stored.draws)
    if sample.scores.shape[-1] != len(problem.prior.names):
        raise UserError(f"{analysis}: its draws are for other inputs. Run `malariafit run` again.")
    return Fit(problem, sample)
