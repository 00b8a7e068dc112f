"""Reading back an analysis's draws."""

from malariafit.base.errors import UserError
from malariafit.inference.draws import read_draws
from malariafit.inference.fit import Fit
from malariafit.inference.problem import Problem
from malariafit.study.job import Job
from malariafit.study.remedies import making_again
from malariafit.study.stored.stored_inputs import stored_inputs

# By content. The stages of a batch's place follow each other in one process, and so share the solves of its draws.
_last_of_a_place: dict[tuple[bytes, bytes], Fit] = {}


def stored_fit(job: Job, analysis: str = "") -> Fit:
    inputs, name = stored_inputs(job, analysis), f"outputs/{analysis or job.analysis}/posterior.nc"
    draws = job.read(name)
    content = inputs.as_bytes(), draws
    if fit := _last_of_a_place.get(content):
        return fit
    problem = Problem(inputs)
    try:
        sample = read_draws(draws)
    except (OSError, ValueError, KeyError) as error:
        raise UserError(f"{name}: is damaged. {making_again(job.root, name)}") from error
    if sample.scores.shape[-1] != len(problem.prior.names):
        raise UserError(f"{name}: was drawn for other inputs. {making_again(job.root, name)}")
    fit = Fit(problem, sample)
    _last_of_a_place.clear()
    if job.brief:
        _last_of_a_place[content] = fit
    return fit
