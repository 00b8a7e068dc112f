"""What summary.json holds."""

from typing import Any, Literal, Self

import numpy as np

from malariafit.base.records import Real, Record
from malariafit.inference.sampler.diagnostics import quantiles


class Quantiles(Record):
    """The median, and the ends of the central 50% and 95% intervals."""

    q025: Real
    q25: Real
    median: Real
    q75: Real
    q975: Real

    @classmethod
    def of(cls, draws: np.ndarray, **more: Any) -> Self:
        return cls(**quantiles(draws), **more)


ByYear = dict[int, Quantiles]


class Estimate(Quantiles):
    mean: Real
    sd: Real
    monte_carlo_error: dict[str, Real]  # of each quantile


class R0Estimate(Estimate):
    prob_above_1: Real


class R0Density(Record):
    """The densities of one year's R0, at each value in `r0`."""

    year: int
    r0: list[float]
    posterior: list[float]
    prior: list[float]


class Trend(Record):
    since: int
    until: int | None = None  # the last year, or that of the last survey if counts have risen since
    ratio: Quantiles
    prob_fell: Real
    prior_prob_fell: Real | None = None  # the same from the priors and the model's inputs alone


class Turn(Record):
    """A change in the counts after the last survey. Pairs are for the years `since` and `until`."""

    direction: Literal["rise", "fall"]
    since: int
    until: int
    cases: tuple[float, float]
    ratio: float  # of cases per head
    positivity: tuple[float, float] | None  # where the numbers tested are known
    follows_testing: bool  # positivity held, so the number of tests explains it

    @property
    def is_unexplained_rise(self) -> bool:
        return self.direction == "rise" and not self.follows_testing


class Split(Record):
    """Where the width of an interval comes from."""

    share_from_assumptions: Real  # of the variance of the logarithm
    with_assumptions_fixed: Quantiles


class ScaleByYear(Record):
    """The model's parameter that is set from R0."""

    name: str
    by_year: ByYear


class SamplingDiagnostics(Record):
    converged: bool
    r_hat_max: Real
    ess_min: Real
    steps: int


class Summary(Record):
    """A model with control in place adds such keys as `r0_without_nets`, which `by_year` gives."""

    analysis: str
    place: str
    question: str
    model: str
    assumptions: str
    r0: dict[int, R0Estimate]
    r0_density: R0Density | None = None  # in the last year, or in that of the last survey if cases have risen since
    trend: Trend | None = None
    r0_squared: ByYear
    last_survey_year: int | None = None
    turn: Turn | None = None
    reporting: ByYear  # the share of cases reported, or else `case_ratio` again
    case_ratio: ByYear | None = None  # confirmed cases for each episode, which may pass 1
    scale: ScaleByYear
    all_episodes: ByYear = {}
    observables: dict[str, ByYear] = {}
    parameters: dict[str, Estimate]
    assumed_parameters: list[str] = []
    uncertainty: dict[str, Split] = {}  # of the last year's `r0` and `all_episodes`, and of the `trend`
    diagnostics: SamplingDiagnostics

    @property
    def cases_rose(self) -> bool:
        """Whether cases rose after the last survey, and not for more testing that the data show."""
        return bool(self.turn and self.turn.is_unexplained_rise)

    def by_year(self, key: str) -> ByYear:
        return {int(year): Quantiles.model_validate(stored) for year, stored in self[key].items()}
