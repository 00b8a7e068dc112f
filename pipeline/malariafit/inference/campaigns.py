"""Dated campaigns of spraying or nets, as the course of a model's input."""

from collections.abc import Iterable

import numpy as np

from malariafit.inference.inputs import Inputs
from malariafit.inference.series.surveys import months_of
from malariafit.models.declaration import Campaign, Model
from malariafit.tables.observations import Observation

HALF_YEAR = 6  # months between the corners of such a course. The solver's steps end on each


def campaigns_among(rows: Iterable[Observation], model: Model) -> dict[str, Campaign]:
    """The model's kinds of campaign that these rows hold, by measure."""
    held = {row.measure for row in rows}
    return {name: x for name, x in model.fitting.campaigns.items() if name in held} if model.fitting else {}


def _cover(row: Observation, campaign: Campaign, first_year: int, months: np.ndarray) -> np.ndarray:
    """What one campaign gives at these months since the start: nothing before it, and less and less after it."""
    start, end = months_of(row, first_year)
    fading = 0.5 ** (np.maximum(months - end, 0) / (12 * campaign.half_life))
    return np.where(months >= start, row.value * campaign.uptake * fading, 0)


def courses_of(inputs: Inputs) -> dict[str, dict[float, float]]:
    """Each input that the place has data on, by years since the start.

    A yearly figure stands at the middle of its year. Campaigns set a floor under those, and the result is averaged
    about each half-year.
    """
    first_year = inputs.years[0]
    courses = {
        name: {year + 0.5 - first_year: course[year] for year in sorted(course)}
        for name, course in inputs.courses.items()
    }
    corners = HALF_YEAR * np.arange(2 * len(inputs.years) + 1)
    # The last corner looks back alone: what follows the data is not known.
    months = np.minimum(corners[:, None] + np.arange(HALF_YEAR) - (HALF_YEAR - 1) / 2, corners[-1])
    for measure, campaign in campaigns_among(inputs.observations, inputs.model).items():
        yearly = courses.get(campaign.raises) or {0: inputs.model.values[campaign.raises]}
        covers = [_cover(row, campaign, first_year, months) for row in inputs.observed(measure)]
        monthly = np.max([np.interp(months / 12, list(yearly), list(yearly.values())), *covers], axis=0)
        courses[campaign.raises] = dict(zip((corners / 12).tolist(), monthly.mean(axis=1).tolist(), strict=True))
    return courses
