"""Draw from the posterior."""

from functools import partial

from malariafit.base.parallel import processes
from malariafit.base.terminal import progress_bar, warn
from malariafit.inference.draws import draws_tree, tree_bytes
from malariafit.inference.fitting import sample_posterior
from malariafit.inference.problem import Problem
from malariafit.study.job import Job, Outputs
from malariafit.study.stored.stored_inputs import stored_inputs


def run(job: Job) -> Outputs:
    problem = Problem(stored_inputs(job))
    fitted = job.read_json(job.output("least_squares.json"))
    preview = partial(job.preview, problem.inputs) if job.preview else None
    with processes(job.cores, in_rounds=True) as mapper:
        with progress_bar(job.analysis, shown=not job.brief) as progress:
            sample = sample_posterior(problem, fitted, mapper, progress, preview)
        content = tree_bytes(draws_tree(problem, sample, job.provenance(), mapper))
    if not sample.diagnostics["converged"] and not job.brief:
        warn(f"{job.analysis} has NOT converged. Its draws are kept and marked.")
    return {"posterior.nc": content}
