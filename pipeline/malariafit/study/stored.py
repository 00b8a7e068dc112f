"""Reading back an analysis's inputs."""

from malariafit.base.settings import validate
from malariafit.inference.inputs import Inputs
from malariafit.study.job import Job


def stored_inputs(job: Job, analysis: str = "") -> Inputs:
    name = f"outputs/{analysis or job.analysis}/inputs.json"
    inputs = validate(Inputs, job.read_json(name), name)
    if not analysis:
        job.seed = inputs.analysis.seed
    return inputs
