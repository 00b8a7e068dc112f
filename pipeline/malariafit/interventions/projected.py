"""What projection.json holds."""

from typing import Any

from malariafit.base.records import Real, Record
from malariafit.inference.summaries.estimates import Quantiles


class R0UnderControl(Quantiles):
    probability: Real  # that it is below 1


class OpenQuantiles(Record):
    """Quantiles of draws that may be infinite. Words, such as "out of reach", stand for a quantile that is."""

    q025: float | str
    q25: float | str
    median: float | str
    q75: float | str
    q975: float | str


class Elimination(OpenQuantiles):
    """The first year in which cases are below the threshold."""

    probability: Real
    note: str = ""  # what is assumed of imported infections


class AfterStopping(Record):
    """What follows once a scenario's interventions have ended. Each year is set against the same with no change."""

    last_year: int  # in which any is in place
    gain_gone_in: int | None  # the first year after it in which the median of the ratio of cases is near 1, or above
    worst_year: int  # of those after it, the one in which that median is highest
    ratio: Quantiles  # in that year


class BestAlone(Record):
    """Of the main scenarios that have one intervention, the one that averts most cases."""

    scenario: str
    probability: Real  # that it averts more than each of the others


class ScenarioResult(Record):
    """What one scenario achieves. Counts are totals over the horizon. Prevalence is that of its last year."""

    title: str
    source: str
    applicable: bool
    r0: R0UnderControl
    cases: Quantiles
    deaths: Quantiles | None = None
    cases_averted: Quantiles
    deaths_averted: Quantiles | None = None
    share_of_cases_averted: Quantiles
    share_of_deaths_averted: Quantiles | None = None
    prevalence: Quantiles | None = None
    elimination_year: Elimination
    size_assumed: bool = False  # whether any of its interventions has a size with no source
    size_sources: list[str] = []  # of the others
    caveats: list[str] = []  # of its interventions
    cases_by_year: dict[int, Quantiles] = {}
    change_from_today: Quantiles | None = None  # the last projected year's cases over the last fitted year's
    after_stopping: AfterStopping | None = None


class EliminationChance(Record):
    """The chance that cases fall below the threshold in some year, with so many imported infections a year."""

    scenario: str
    per_10000: float
    probability: Real


class NotApplicable(Record):
    """A scenario or a lever that the model has no parameter for, or the place no data."""

    title: str
    applicable: bool
    reason: str


class EffortNeeded(Record):
    """How far one lever must move to bring R0 below 1."""

    title: str
    applicable: bool
    parameter: str
    change: str
    most: float
    unit: str
    fitted: Quantiles
    needed: OpenQuantiles
    probability_within_reach: Real


class AvertedInYear(Record):
    cases: Quantiles
    share: Quantiles
    fitted: Quantiles
    without: Quantiles


class AvertedSoFar(Record):
    """The cases that the recorded control has averted. The share is of the cases that there would have been."""

    control: str
    first_year: int
    last_year: int
    cases: Quantiles
    share: Quantiles
    by_year: dict[int, AvertedInYear]


class ProjectionSummary(Record):
    analysis: str
    model: str
    first_year: int
    last_year: int
    draws: int
    elimination_cases_per_1000: float
    importation: str = "with no imported infections"  # no model of the release that did not say so had any
    today: dict[str, Quantiles] = {}  # the parameters that scenarios change
    past_cases: dict[int, Quantiles] = {}  # of the same draws and on the same grid as the scenarios
    population_growth: float | None = None  # from the last fitted year to the last projected year
    elimination_by_importation: list[EliminationChance] = []
    solver_error: Real
    warnings: list[str]
    unsupported_totals: dict[str, str] = {}
    scenarios: dict[str, ScenarioResult | NotApplicable]
    main_scenarios: list[str] | None = None
    best_alone: BestAlone | None = None
    missing_inputs: list[str] = []  # that some scenario would change, which is withheld for want of their data
    averted_so_far: AvertedSoFar | None = None
    effort: dict[str, EffortNeeded | NotApplicable]
    map: dict[str, Any] | None = None
    sobol: dict[str, Any]
