"""Reading back an analysis's draws."""

from malariafit.base.errors import UserError
from malariafit.inference.draws import read_draws
from malariafit.inference.fit import Fit
from malariafit.inference.problem import Problem
from malariafit.study.job import Job
from malariafit.study.stored import stored_inputs


def stored_fit(job: Job, analysis: str = "") -> Fit:
    problem = Problem(stored_inputs(job, analysis))
    name = f"outputs/{analysis or job.analysis}/posterior.nc"
    try:
        sample = read_draws(job.read(name))
    except (OSError, ValueError, KeyError) as error:
        raise UserError(f"{name}: is damaged. Run `malariafit run` to make it again.") from error
    if sample.scores.shape[-1] != len(problem.prior.names):
        raise UserError(f"{name}: was drawn for other inputs. Run `malariafit run` to make it again.")
    return Fit(problem, sample)
