"""Find the least-squares fit."""

from malariafit.base.parallel import processes
from malariafit.inference.fitting import fit_least_squares
from malariafit.inference.problem import Problem
from malariafit.study.job import Job, Outputs
from malariafit.study.stored import stored_inputs


def run(job: Job) -> Outputs:
    with processes(1):
        return {"least_squares.json": fit_least_squares(Problem(stored_inputs(job)))}
