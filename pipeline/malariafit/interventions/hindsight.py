"""What the control that a place's data record has already averted."""

from dataclasses import dataclass

import numpy as np

from malariafit.inference.campaigns import courses_of
from malariafit.inference.fit import Fit
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.samples import spread_over


@dataclass(frozen=True)
class Hindsight:
    """Past cases with and without the recorded control, as (draws, years). They are all cases, reported or not."""

    control: str  # in the model's own word, such as "nets"
    years: list[int]
    fitted: np.ndarray
    without: np.ndarray

    @property
    def averted(self) -> np.ndarray:
        return self.without - self.fitted


def hindsight(fit: Fit, draws: int) -> Hindsight | None:
    """Solve each draw again, with the same mosquitoes and its inputs at zero. None where the data give no input."""
    inputs, model = fit.inputs, fit.inputs.model
    assert model.fitting
    if not courses_of(inputs):
        return None
    no_campaigns = inputs.without([row for row in inputs.observations if row.measure in model.fitting.campaigns])
    never = Problem(no_campaigns.model_copy(update={"courses": {x: {inputs.years[0]: 0.0} for x in model.inputs}}))
    values = fit.problem.prior.values(spread_over(fit.sample.flat, draws))
    cases = (
        problem.run(values, fit.posterior.step_factor, quick=True).flows[model.fitting.onset]
        for problem in (fit.problem, never)
    )
    return Hindsight(" and ".join(model.inputs.values()), inputs.years, *cases)
