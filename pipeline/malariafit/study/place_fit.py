"""The whole fit of one place in a batch. Bytes go in and results come back, so a worker needs no shared disk."""

from pathlib import Path
from typing import Any

import xarray
from threadpoolctl import threadpool_limits

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes, plain
from malariafit.inference import summary
from malariafit.inference.draws import draws_tree
from malariafit.inference.fitting import fit_least_squares, sample_posterior
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.study.job import Job, Outputs

STAGE = "place_fit"
Fitted = tuple[xarray.DataTree, Outputs]


def fit_place(inputs: bytes, provenance: dict[str, Any]) -> Fitted:
    """The draws and other files for the place whose inputs.json this is, to be stored with `provenance`."""
    _check_installation(provenance)
    threadpool_limits(1)  # never restored, since a worker's other threads may be in the middle of a fit
    problem = Problem(Inputs.model_validate_json(inputs))
    least_squares = plain(fit_least_squares(problem))  # rounded as on disk, so the draws are a single analysis's
    fit = summary.Fit(problem, sample_posterior(problem, least_squares))
    return draws_tree(problem, fit.sample, provenance), {
        "inputs.json": inputs,
        "least_squares.json": least_squares,
        "summary.json": plain(summary.summarise(fit)),
        "parameters.csv": csv_bytes(summary.parameter_rows(fit, least_squares)),
        "predictive.csv": csv_bytes(summary.predictive_rows(fit)),
    }


def _check_installation(expected: dict[str, Any]) -> None:
    here = Job(Path(), STAGE).provenance()
    different = [
        name for name, version in here["versions"].items() if name != "python" and version != expected["versions"][name]
    ]
    if here["code"] != expected["code"] or different:
        raise UserError(
            f"The worker has another version of {', '.join(different) or 'malariafit'}. "
            "Install the same versions on every machine, and restart the workers."
        )
