"""Parasite surveys as a series: each has its own months of fieldwork, its own size and its own test."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from malariafit.base.errors import UserError
from malariafit.dynamics.contract import PlaceRun
from malariafit.inference.analysis import Analysis
from malariafit.inference.series.observed import ObservedSeries, by_walker
from malariafit.inference.series.reporting import SeriesUnknown
from malariafit.inference.series.survey_season import season_offsets
from malariafit.inference.series.surveys import SURVEYED

RAPID_OFFSET, SEASON_EFFECT = "rapid_offset", "season_effect"


class ParasiteSurveys(ObservedSeries):
    """The model gives prevalence by slide, with no seasons. A rapid test and a survey's months each move its logit."""

    is_yearly = False
    fixes_equilibrium = True
    yearly_mean_label = "yearly mean, by slide"

    @classmethod
    def suits(cls, analysis: Analysis, measure: str) -> bool:
        return measure == SURVEYED and bool(analysis.series[measure].observable)

    @cached_property
    def _by_rapid_test(self) -> np.ndarray:
        return np.array([survey.test == "rapid" for survey in self.inputs.rows_of(self.measure)])

    @cached_property
    def _season_offsets(self) -> np.ndarray:
        return season_offsets(self.inputs.rows_of(self.measure), self.inputs.season, self.settings.season)

    def unknowns(self) -> list[SeriesUnknown]:
        unknowns = super().unknowns()
        if self._by_rapid_test.any():
            if not (offset := self.settings.rapid_offset):
                raise UserError(f"{self.inputs.name}: series.{self.measure}: rapid tests need a '{RAPID_OFFSET}'.")
            unknowns.append(
                SeriesUnknown(RAPID_OFFSET, offset, "prevalence by rapid test, less that by slide", "logit")
            )
        if self.settings.season and self._season_offsets.any():
            meaning = "how far a survey follows the season, where 1 is as expected"
            unknowns.append(SeriesUnknown(SEASON_EFFECT, self.settings.season.effect, meaning))
        return unknowns

    def modelled(self, values: dict[str, Any], run: PlaceRun, periods: slice) -> np.ndarray:
        by_slide = super().modelled(values, run, periods)
        sizes = {RAPID_OFFSET: self._by_rapid_test, SEASON_EFFECT: self._season_offsets}
        offsets = [size * by_walker(values[key]) for key, size in sizes.items() if key in values]
        return special.expit(special.logit(by_slide) + sum(offsets)) if offsets else by_slide

    def describe(self) -> str:
        count = len(self.inputs.observed(self.measure))
        return f"{count} parasite survey{'s' if count > 1 else ''} ({self.years_covered})"

    def equations(self) -> list[str]:
        lines = super().equations()
        if (offset := self.settings.rapid_offset) and self._by_rapid_test.any():
            lines.append(f"  by rapid test, logit(μ) is higher by {RAPID_OFFSET} {offset.statement()}")
        if (season := self.settings.season) and self._season_offsets.any():
            lines.append(
                f"  logit(μ) is higher by its months' offset, times {SEASON_EFFECT} {season.effect.statement()}"
            )
        return lines
