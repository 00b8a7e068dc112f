"""Reading back an analysis's inputs."""

from malariafit.inference.inputs import Inputs
from malariafit.study.job import Job


def stored_inputs(job: Job, analysis: str = "") -> Inputs:
    name = f"outputs/{analysis or job.analysis}/inputs.json"
    inputs = Inputs.read(job.read(name), name)
    if not analysis:
        job.seed = inputs.analysis.seed
    return inputs
