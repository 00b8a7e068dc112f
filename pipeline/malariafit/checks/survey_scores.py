"""Scoring predictions of surveys that were left out, beside simple rules that need no model, on the logit scale."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas
from scipy import special

from malariafit.base.units import YEAR
from malariafit.checks.forecasts import crps
from malariafit.inference.inputs import Inputs
from malariafit.tables.observations import Observation

LEAST_SHARE = 0.001  # stands in for a survey that finds nobody, whose logit is infinite
NORMAL_DRAWS = special.ndtri((np.arange(2000) + 0.5) / 2000)


@dataclass(frozen=True)
class LeftOut:
    """A place's last survey, and the surveys that came before it."""

    survey: Observation
    earlier: tuple[Observation, ...]

    @classmethod
    def last_of(cls, surveys: Sequence[Observation], slides_only: bool = False) -> "LeftOut | None":
        """The last survey, or None if none came before it. Where it gives both tests, its slide is to be predicted."""
        eligible = [survey for survey in surveys if survey.test == "slide" or not slides_only]
        last = max(eligible, key=lambda survey: (survey.end, survey.test == "slide"), default=None)
        if last is None or not any(precedes(survey, last) for survey in eligible):
            return None
        return cls(last, tuple(survey for survey in surveys if precedes(survey, last)))

    def hidden_from(self, inputs: Inputs) -> Inputs:
        """The inputs without this survey, by either test, and without any that was not over when it began."""
        return inputs.without([survey for survey in inputs.surveys if not precedes(survey, self.survey)])

    def may_teach(self, other: "LeftOut") -> bool:
        """Whether all the surveys that this place keeps were over before the other's began."""
        return all(precedes(survey, other.survey) for survey in self.earlier)

    @property
    def comparable(self) -> list[Observation]:
        """The earlier surveys in order: those by the same test, if there are any."""
        same_test = [survey for survey in self.earlier if survey.test == self.survey.test]
        return sorted(same_test or self.earlier, key=lambda survey: survey.end)


def precedes(survey: Observation, other: Observation) -> bool:
    return survey.end < other.start


def logit(share: Any) -> Any:
    return special.logit(np.clip(share, LEAST_SHARE, 1 - LEAST_SHARE))


def _time(survey: Observation) -> float:
    return (survey.start.toordinal() + survey.end.toordinal()) / 2 / YEAR


def _points(case: LeftOut) -> tuple[np.ndarray, np.ndarray]:
    """Years since the left-out survey, which are negative, and logits."""
    times = np.array([_time(survey) for survey in case.comparable]) - _time(case.survey)
    return times, logit([survey.value for survey in case.comparable])


def _along_line(case: LeftOut, teachers: Iterable[LeftOut]) -> float:
    """The logit that a straight line predicts.

    It goes through the place's own mean, with the least-squares slope of the teachers. It is level if they have none.
    """
    products = squares = 0.0
    for times, logits in map(_points, teachers):
        products += (times - times.mean()) @ logits
        squares += np.square(times - times.mean()).sum()
    times, logits = _points(case)
    return float(logits.mean() - (products / squares if squares else 0) * times.mean())


def simple_rule_draws(cases: Mapping[str, LeftOut]) -> dict[str, dict[str, np.ndarray]]:
    """The simple rules' predictions as logits, by rule and then by place.

    A rule gives one number. Its range is normal, and as wide as its errors in the other places: a kindness, since
    those are not known beforehand.
    """
    guesses = {
        "carried forward": [float(logit(case.comparable[-1].value)) for case in cases.values()],
        "straight line": [_along_line(case, [case]) for case in cases.values()],
        "line with a shared slope": [
            _along_line(case, (other for other in cases.values() if other.may_teach(case))) for case in cases.values()
        ],
    }
    observed = logit([case.survey.value for case in cases.values()])
    draws = {}
    for rule, centres in guesses.items():
        squares = np.square(centres - observed)
        spreads = np.sqrt(np.maximum(squares.sum() - squares, 0) / max(len(cases) - 1, 1))
        draws[rule] = {place: centres[at] + spreads[at] * NORMAL_DRAWS for at, place in enumerate(cases)}
    return draws


def scored(survey: Observation, logits: np.ndarray) -> dict[str, Any]:
    """One prediction of one survey. Its quantiles are shares."""
    observed = logit(survey.value)
    low, median, high = np.quantile(logits, [0.025, 0.5, 0.975])
    return {
        "year": survey.year,
        "test": survey.test,
        "found": survey.value,
        "q025": special.expit(low),
        "median": special.expit(median),
        "q975": special.expit(high),
        "error": median - observed,
        "crps": crps(logits, observed),
        "inside": bool(low <= observed <= high),
    }


def score_table(predictions: pandas.DataFrame, keys: list[str]) -> pandas.DataFrame:
    """The means of `scored` rows, in groups. The `misses` of a row are the errors at that place's fitted surveys."""

    def root_mean_square(misses: pandas.Series) -> float:
        every = np.concatenate([[], *misses.dropna()])
        return float(np.sqrt(np.square(every).mean())) if len(every) else np.nan

    def mean_of_places(misses: pandas.Series) -> float:
        return misses.dropna().map(lambda own: root_mean_square(pandas.Series([own]))).mean()

    return (
        predictions.groupby(keys, sort=False)
        .agg(
            places=("error", "size"),
            mean_error=("error", lambda errors: errors.abs().mean()),
            crps=("crps", "mean"),
            inside=("inside", "sum"),
            fitted_rms=("misses", root_mean_square),
            fitted_rms_by_place=("misses", mean_of_places),
        )
        .reset_index()
    )
