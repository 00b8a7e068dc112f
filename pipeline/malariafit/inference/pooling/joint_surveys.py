"""Surveys of several places at once. Each measures their mean prevalence, weighted by population."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from malariafit.dynamics.timeline import knot_weights
from malariafit.inference.analysis import SeriesSettings
from malariafit.inference.priors import Prior
from malariafit.inference.series.surveys import effective_size, middle_of, same_fieldwork
from malariafit.tables.observations import Observation

LEAST_SHARE = 1e-6


class JointSurvey(NamedTuple):
    group: str  # its name
    row: Observation
    people: Mapping[str, float]  # by place
    season_offset: float = 0  # the mean of theirs, for its months


def without_doubles(surveys: Sequence[JointSurvey], own: Mapping[str, Sequence[Observation]]) -> list[JointSurvey]:
    """Those that are not wholly given again for smaller areas, whose children would count twice.

    `own` holds each place's own surveys.
    """

    def is_given_in_parts(survey: JointSurvey) -> bool:
        covered = {place for place, rows in own.items() if any(same_fieldwork(survey.row, row) for row in rows)}
        for other in surveys:
            if other.people.keys() < survey.people.keys() and same_fieldwork(survey.row, other.row):
                covered |= other.people.keys()
        return survey.people.keys() <= covered

    return [survey for survey in surveys if not is_given_in_parts(survey)]


def _as_normal(prior: Prior | None) -> tuple[float, float]:
    """Its centre and spread. Both are 0 where there is none."""
    return (float(prior.at(0.0)), float(prior.at(1.0) - prior.at(0.0))) if prior else (0.0, 0.0)


@dataclass(frozen=True)
class SurveyTerms:
    """Some joint surveys, as arrays whose last axis is the survey."""

    logits: np.ndarray  # of what each found
    variances: np.ndarray  # of those, from sampling and from what the model leaves out
    centres: np.ndarray  # how much higher each should read, for its test and its months, than a year's mean by slide
    rapid_spreads: np.ndarray  # of the offset of rapid tests, which is one for all of them; 0 for slides
    years: np.ndarray  # (years, surveys): the weights that interpolate to its fieldwork
    shares: np.ndarray  # (places, surveys): of its people
    rapid_centre: float = 0  # the part of the `centres` that a rapid test gives

    @classmethod
    def of(
        cls, surveys: Sequence[JointSurvey], places: Sequence[str], years: Sequence[int], settings: SeriesSettings
    ) -> Self:
        rows = [survey.row for survey in surveys]
        sizes, values = np.array([effective_size(row) for row in rows]), np.array([row.value for row in rows])
        positive, negative = sizes * values + 0.5, sizes * (1 - values) + 0.5
        rapid = np.array([row.test == "rapid" for row in rows])
        rapid_centre, rapid_spread = _as_normal(settings.rapid_offset)
        noise = np.sqrt(np.mean(settings.noise.at(special.ndtri((np.arange(200) + 0.5) / 200)) ** 2))
        seasons = np.array([survey.season_offset for survey in surveys])
        season_mean, season_spread = _as_normal(settings.season.effect if settings.season else None)
        people = np.array([[survey.people.get(place, 0.0) for survey in surveys] for place in places])
        return cls(
            logits=np.log(positive / negative),
            variances=1 / positive + 1 / negative + noise**2 + np.square(season_spread * seasons),
            centres=rapid * rapid_centre + season_mean * seasons,
            rapid_spreads=rapid * rapid_spread,
            years=knot_weights(np.array(years) + 0.5, np.array([middle_of(row) for row in rows])),
            shares=people / people.sum(axis=0),
            rapid_centre=rapid_centre,
        )

    @classmethod
    def none(cls, places: int) -> Self:
        return cls(np.empty(0), np.empty(0), np.empty(0), np.empty(0), np.empty((0, 0)), np.empty((places, 0)))

    @property
    def by_area(self) -> list[np.ndarray]:
        """The surveys, in sets that cover the same places."""
        areas = [tuple(np.flatnonzero(shares)) for shares in self.shares.T]
        return [np.flatnonzero([area == each for each in areas]) for area in dict.fromkeys(areas)]

    def offsets(self, rapid_scores: np.ndarray) -> np.ndarray:
        """(states, surveys): the `centres`, moved by each score of the offset of rapid tests."""
        return self.centres + rapid_scores[:, None] * self.rapid_spreads

    def as_if_by_slide(self, rapid_scores: np.ndarray) -> np.ndarray:
        return self.logits - self.offsets(rapid_scores)


def log_likelihoods(logits: np.ndarray, noise: np.ndarray | float, means: np.ndarray) -> np.ndarray:
    """Of surveys with these logits and variances of `noise`, where the places have these means. Less a constant."""
    means = means.clip(LEAST_SHARE, 1 - LEAST_SHARE)
    return -np.square(logits - np.log(means / (1 - means))) / (2 * noise)
