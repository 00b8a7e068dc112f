"""Find the least-squares fit."""

from malariafit.base.parallel import processes
from malariafit.base.terminal import warn
from malariafit.inference.fitting import fit_least_squares
from malariafit.inference.problem import Problem
from malariafit.study.job import Job, Outputs
from malariafit.study.stored.stored_inputs import stored_inputs


def run(job: Job) -> Outputs:
    with processes(job.cores, only_forked=True) as mapper:
        estimates = fit_least_squares(Problem(stored_inputs(job)), mapper)
    if not estimates["success"] and not job.brief:
        warn(
            f"{job.analysis}: least squares stopped before it settled, so do not quote its estimates. "
            "The sampler only starts from them, and its own convergence is checked."
        )
    return {"least_squares.json": estimates}
