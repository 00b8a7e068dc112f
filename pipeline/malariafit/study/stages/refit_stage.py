"""For a batch's place: a shorter fit of some of its data, which starts from its fit of them all."""

from malariafit.checks.refitting import WarmStart, refit
from malariafit.inference.analysis import MOST_SLOW_STEPS
from malariafit.inference.draws import draws_tree, tree_bytes
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.sampling import Effort
from malariafit.study.job import Job, Outputs
from malariafit.study.stored.stored_arrays import arrays_bytes, stored_arrays
from malariafit.study.stored.stored_inputs import stored_inputs

START = "start.npz"
EFFORT = Effort(4, 32, effective_draws=800, most_steps=MOST_SLOW_STEPS, warm_up=96, by_scipy=False)


def start_bytes(start: WarmStart) -> bytes:
    names = list(start.offsets)
    arrays = {"optimum": [start.optimum[name] for name in names], "offsets": list(start.offsets.values())}
    return arrays_bytes(arrays | {"names": names})


def run(job: Job) -> Outputs:
    problem, stored = Problem(stored_inputs(job)), stored_arrays(job, job.output(START))
    start = WarmStart(
        *(dict(zip(stored["names"].tolist(), stored[key], strict=True)) for key in ("optimum", "offsets"))
    )
    sample = refit(problem, ("left out", problem.inputs.analysis.place), start, warm=EFFORT, cold=EFFORT)
    return {"posterior.nc": tree_bytes(draws_tree(problem, sample, job.provenance()))}
