"""What the likelihood needs to know of a parasite survey: when it ran, and how many people it is worth."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from malariafit.base.settings import Settings

if TYPE_CHECKING:
    from malariafit.tables.surveys import Survey

SURVEYED = "prevalence"  # the measure that surveys give
DESIGN_EFFECT = 2.8  # the median in the DHS and MIS tables of Ghana's ten old regions
USUAL_SIZE = 500.0
Z = 1.959964


class Fieldwork(Settings):
    start: int  # in months since 1 January of the survey's year
    end: int  # the same, after its last month
    size: float = Field(gt=0)  # of a simple random sample that would be as exact
    name: str = ""
    low: float | None = None
    high: float | None = None
    examined: int | None = None


def effective_size(survey: "Survey") -> float:
    """Surveys are clustered, so it is the size that gives the published interval: its upper half if cut at zero."""
    share = survey.prevalence
    if survey.low is not None and survey.high is not None and 0 < share < survey.high:
        half = (survey.high - survey.low) / 2 if survey.low > 0 else survey.high - share
        return min(share * (1 - share) * (Z / half) ** 2, survey.examined or np.inf)
    return survey.examined / DESIGN_EFFECT if survey.examined else USUAL_SIZE


def interval_of(survey: "Survey") -> tuple[float, float]:
    """The published 95% interval, or else Wilson's at the effective size."""
    if survey.low is not None and survey.high is not None:
        return survey.low, survey.high
    share, spread = survey.prevalence, Z**2 / effective_size(survey)
    half = np.sqrt(spread * share * (1 - share) + spread**2 / 4)
    return (share + spread / 2 - half) / (1 + spread), (share + spread / 2 + half) / (1 + spread)


def fieldwork_of(survey: "Survey") -> Fieldwork:
    """With no months, a survey stands for its whole year."""

    def months(text: str) -> int:
        year, month = map(int, text.split("-"))
        return 12 * (year - survey.year) + month - 1

    first, last = survey.first_month or survey.last_month, survey.last_month or survey.first_month
    start, end = (months(first), months(last) + 1) if first and last else (0, 12)
    kept = {key: getattr(survey, key) for key in ("name", "low", "high", "examined")}
    return Fieldwork(start=start, end=end, size=round(effective_size(survey), 3), **kept)


def periods_and_sizes(fieldwork: Mapping[int, Fieldwork], years: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """For every year: edges in months since the start, and the size. A year with no survey has a usual one."""
    each = [fieldwork.get(year, Fieldwork(start=0, end=12, size=USUAL_SIZE)) for year in years]
    edges = 12 * np.arange(len(years))[:, None] + [[survey.start, survey.end] for survey in each]
    return np.maximum(edges, [0, 1]), np.array([survey.size for survey in each])
