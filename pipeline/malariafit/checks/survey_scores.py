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
from malariafit.inference.series.surveys import one_test_each
from malariafit.tables.observations import Observation

LEAST_SHARE = 0.001  # stands in for a survey that finds nobody, whose logit is infinite
NORMAL_DRAWS = special.ndtri((np.arange(2000) + 0.5) / 2000)


@dataclass(frozen=True)
class LeftOut:
    """One survey of a place, and its surveys that came before."""

    place: str
    survey: Observation
    earlier: tuple[Observation, ...]

    @classmethod
    def each_of(cls, place: str, surveys: Sequence[Observation]) -> list["LeftOut"]:
        """Every survey that follows another, in order. Where one gives both tests, its slide is to be predicted."""
        in_order = sorted(one_test_each(surveys), key=lambda survey: survey.end)
        cases = (cls(place, each, tuple(other for other in surveys if precedes(other, each))) for each in in_order)
        return [case for case in cases if case.earlier]

    @property
    def is_slide_after_slide(self) -> bool:
        return self.survey.test == "slide" and any(survey.test == "slide" for survey in self.earlier)

    def hidden_from(self, inputs: Inputs) -> Inputs:
        """The inputs without this survey, by either test, and without any that was not over when it began."""
        return inputs.without([survey for survey in inputs.surveys if not precedes(survey, self.survey)])


def _comparable(surveys: Sequence[Observation], survey: Observation) -> list[Observation]:
    """Those that were over before this one began, in order: by the same test as it, if any of them are."""
    earlier = sorted((other for other in surveys if precedes(other, survey)), key=lambda other: other.end)
    return [other for other in earlier if other.test == survey.test] or earlier


def precedes(survey: Observation, other: Observation) -> bool:
    return survey.end < other.start


def logit(share: Any) -> Any:
    return special.logit(np.clip(share, LEAST_SHARE, 1 - LEAST_SHARE))


def _time(survey: Observation) -> float:
    return (survey.start.toordinal() + survey.end.toordinal()) / 2 / YEAR


def _points(surveys: Sequence[Observation], survey: Observation) -> tuple[np.ndarray, np.ndarray]:
    """Of the comparable surveys: the years since the left-out one, which are negative, and the logits."""
    comparable = _comparable(surveys, survey)
    return np.array([_time(each) for each in comparable]) - _time(survey), logit([each.value for each in comparable])


def _along_line(case: LeftOut, teachers: Iterable[Sequence[Observation]]) -> float:
    """The logit that a straight line predicts.

    It goes through the place's own mean, with the least-squares slope of the teachers' earlier surveys. It is level if
    they have none.
    """
    products = squares = 0.0
    for times, logits in (_points(surveys, case.survey) for surveys in teachers):
        if len(times):
            products += (times - times.mean()) @ logits
            squares += np.square(times - times.mean()).sum()
    times, logits = _points(case.earlier, case.survey)
    return float(logits.mean() - (products / squares if squares else 0) * times.mean())


def simple_rule_draws(
    cases: Sequence[LeftOut], surveys: Mapping[str, Sequence[Observation]]
) -> dict[str, list[np.ndarray]]:
    """By rule, its predictions of each case as logits. `surveys` holds all those of every place.

    A rule gives one number. Its range is normal, and as wide as its errors in the other places: a kindness, since
    those are not known beforehand.
    """
    guesses = {
        "carried forward": [_points(case.earlier, case.survey)[1][-1] for case in cases],
        "straight line": [_along_line(case, [case.earlier]) for case in cases],
        "line with a shared slope": [_along_line(case, surveys.values()) for case in cases],
    }
    observed = logit([case.survey.value for case in cases])
    elsewhere = np.array([[other.place != case.place for other in cases] for case in cases])
    draws = {}
    for rule, centres in guesses.items():
        spreads = np.sqrt(elsewhere @ np.square(centres - observed) / np.maximum(elsewhere.sum(axis=1), 1))
        draws[rule] = [centre + spread * NORMAL_DRAWS for centre, spread in zip(centres, spreads, strict=True)]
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


def _standard_error(values: pandas.Series, places: pandas.Series) -> float:
    """Of the mean, from the scatter between places, since the surveys of one place err together. NaN for one place."""
    by_place = (values - values.mean()).groupby(places).sum()
    return float(np.sqrt(len(by_place) * by_place.var()) / len(values))


def _scores(rows: pandas.DataFrame) -> dict[str, float]:
    scores = {"places": rows["place"].nunique(), "surveys": len(rows), "inside": rows["inside"].sum()}
    for name, values in {"bias": rows["error"], "mean_error": rows["error"].abs(), "crps": rows["crps"]}.items():
        scores |= {name: values.mean(), f"{name}_standard_error": _standard_error(values, rows["place"])}
    misses = [np.square(own) for own in rows.drop_duplicates("place")["misses"].dropna() if len(own)]
    if not misses:
        return scores | {"fitted_rms": np.nan, "fitted_rms_by_place": np.nan}
    by_place = np.mean([np.sqrt(own.mean()) for own in misses])
    return scores | {"fitted_rms": np.sqrt(np.concatenate(misses).mean()), "fitted_rms_by_place": by_place}


def score_table(predictions: pandas.DataFrame, keys: list[str]) -> pandas.DataFrame:
    """The means of `scored` rows, in groups. The `misses` of a row are the errors at that place's fitted surveys."""
    groups = predictions.groupby(keys, sort=False)
    return pandas.DataFrame([dict(zip(keys, group, strict=True)) | _scores(rows) for group, rows in groups])
