"""Least squares and sampling for one analysis, with the seeds that belong to it."""

from typing import Any

import numpy as np

from malariafit.base.parallel import Mapper, generator
from malariafit.inference import least_squares
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.coordinates import Coordinates
from malariafit.inference.sampler.samples import Sample
from malariafit.inference.sampler.sampling import Effort, Preview, Progress, sample


def fit_least_squares(problem: Problem, mapper: Mapper = map) -> dict[str, Any]:
    analysis, posterior = problem.inputs.analysis, problem.posterior()
    random = generator(analysis.seed, analysis.place, "least squares")
    optima = least_squares.fit(posterior, analysis.sampling.starts, random, mapper=mapper)
    return least_squares.describe(optima, posterior, problem.quantities)


def effort_for(problem: Problem) -> Effort:
    settings = problem.inputs.analysis.sampling
    most_steps = settings.most_steps_for(problem.inputs.model)
    return Effort(**settings.model_dump(exclude={"starts", "most_steps"}), most_steps=most_steps)


def sample_posterior(
    problem: Problem,
    fitted: dict[str, Any],
    mapper: Mapper = map,
    progress: Progress = lambda *_: None,
    preview: Preview | None = None,
) -> Sample:
    """Draws, started from the result of `fit_least_squares`."""
    analysis = problem.inputs.analysis
    optima = [fitted, *fitted.get("other_optima", ())]
    scores = np.array([[optimum["scores"][name] for name in problem.prior.names] for optimum in optima])
    coordinates = Coordinates(problem.posterior())
    seed = (analysis.seed, analysis.place)
    return sample(coordinates, scores, problem.quantities, effort_for(problem), seed, mapper, progress, preview=preview)
