"""One fit's results, as tables and draws."""

import io
import os
import warnings
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas
import xarray

from malariafit.base.errors import UserError
from malariafit.base.files import read_bytes
from malariafit.inference.estimates import Summary
from malariafit.inference.inputs import Inputs
from malariafit.study.job import ANALYSES
from malariafit.study.plan import study_jobs, with_their_needs
from malariafit.study.stored import stored_inputs

DRAWS, TABLES = "posterior.nc", ("r0.csv", "parameters.csv", "predictive.csv")


class Results:
    """The files of docs/studies.md. In each table, `q025` to `q975` is the central 95% interval."""

    def __init__(
        self, inputs: Inputs, summary: Summary, tables: Mapping[str, bytes], draws: xarray.DataTree | bytes | None
    ) -> None:
        """`tables` are CSV files by name. `draws` may be the content of their file, or None if that is missing."""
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
        """By year."""
        return self._table("r0.csv", "year").query("quantity == 'r0'").drop(columns="quantity")

    @cached_property
    def parameters(self) -> pandas.DataFrame:
        """By name, free and fixed, each with its prior and source."""
        return self._table("parameters.csv", "parameter")

    @cached_property
    def predictive(self) -> pandas.DataFrame:
        """By measure and year: what the model would have reported, beside what was observed."""
        return self._table("predictive.csv", "measure", "year")

    @cached_property
    def draws(self) -> xarray.DataTree:
        """In ArviZ's layout."""
        if isinstance(self._draws, xarray.DataTree):
            return self._draws
        remedy = "Run `dvc repro` or `malariafit run` to make it."
        if self._draws is None:
            raise UserError(f"{DRAWS}: is missing, as in a new clone. {remedy}")
        try:
            with xarray.open_datatree(io.BytesIO(self._draws), engine="h5netcdf") as tree:
                return tree.load()
        except (OSError, ValueError) as error:
            raise UserError(f"{DRAWS}: is damaged. {remedy}") from error


def results(analysis: str, study: str | os.PathLike[str] = ".") -> Results:
    """The stored results of an analysis in the study in that folder. Warns if they are out of date."""
    if not isinstance(analysis, str):
        raise UserError(f"analysis: must be the name of one in {ANALYSES}, and not {analysis!r}.")
    if not isinstance(study, str | os.PathLike):
        raise UserError(f"study: must be the path of a folder, and not {study!r}.")
    jobs = study_jobs(Path(study), [analysis])
    report = next(job for job in jobs if job.stage == "report")
    summary = Summary.read(report.read_json(report.output("summary.json")), report.output("summary.json"))
    tables = {name: report.read(report.output(name)) for name in TABLES}
    draws = report.root / report.output(DRAWS)
    found = Results(stored_inputs(report), summary, tables, read_bytes(draws) if draws.is_file() else None)
    if problems := [problem for job in with_their_needs([report], jobs) for problem in job.problems()]:
        warnings.warn(f"{analysis} is out of date: {problems[0]}. Run `malariafit run {analysis}`.", stacklevel=2)
    return found
