"""What the likelihood needs to know of a parasite survey: when it ran, and how many people it is worth."""

from collections.abc import Sequence

import numpy as np

from malariafit.tables.observations import Observation

SURVEYED = "prevalence"  # the measure that surveys give
DESIGN_EFFECT = 2.8  # the median in the DHS and MIS tables of Ghana's ten old regions
USUAL_SIZE = 500.0
Z = 1.959964


def effective_size(survey: Observation) -> float:
    """The size of a simple random sample that would be as exact, since surveys are clustered.

    It is the size that gives the published interval, or its upper half if that is cut at zero.
    """
    share = survey.value
    if survey.low is not None and survey.high is not None and 0 < share < survey.high:
        half = (survey.high - survey.low) / 2 if survey.low > 0 else survey.high - share
        return min(share * (1 - share) * (Z / half) ** 2, survey.size or np.inf)
    return survey.size / DESIGN_EFFECT if survey.size else USUAL_SIZE


def interval_of(survey: Observation) -> tuple[float, float]:
    """The published 95% interval, or else Wilson's at the effective size."""
    if survey.low is not None and survey.high is not None:
        return survey.low, survey.high
    share, spread = survey.value, Z**2 / effective_size(survey)
    half = np.sqrt(spread * share * (1 - share) + spread**2 / 4)
    return (share + spread / 2 - half) / (1 + spread), (share + spread / 2 + half) / (1 + spread)


def months_of(row: Observation, first_year: int) -> tuple[int, int]:
    """Where its first month begins and its last ends, in months since 1 January of `first_year`."""
    return (
        12 * (row.start.year - first_year) + row.start.month - 1,
        12 * (row.end.year - first_year) + row.end.month,
    )


def middle_of(row: Observation) -> float:
    """The middle of an observation's months, as a decimal year."""
    return row.year + sum(months_of(row, row.year)) / 24


def same_fieldwork(first: Observation, second: Observation) -> bool:
    return first.start <= second.end and second.start <= first.end


def one_test_each(rows: Sequence[Observation]) -> list[Observation]:
    """The rows, less the rapid tests of surveys that also give slides, since the same children take both."""
    slides = [row for row in rows if row.test == "slide"]

    def has_slides(rapid: Observation) -> bool:
        return any(slide.year == rapid.year and same_fieldwork(slide, rapid) for slide in slides)

    return [row for row in rows if not (row.test == "rapid" and has_slides(row))]
