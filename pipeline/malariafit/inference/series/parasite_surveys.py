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
from malariafit.inference.series.surveys import SURVEYED

RAPID_OFFSET = "rapid_offset"


class ParasiteSurveys(ObservedSeries):
    """The model gives prevalence by slide. By rapid test its logit is higher by `rapid_offset`."""

    is_yearly = False
    fixes_equilibrium = True
    yearly_mean_label = "yearly mean, by slide"

    @classmethod
    def suits(cls, analysis: Analysis, measure: str) -> bool:
        return measure == SURVEYED and bool(analysis.series[measure].observable)

    @cached_property
    def _by_rapid_test(self) -> np.ndarray:
        return np.array([survey.test == "rapid" for survey in self.inputs.rows_of(self.measure)])

    def unknowns(self) -> list[SeriesUnknown]:
        if not self._by_rapid_test.any():
            return super().unknowns()
        if not (offset := self.settings.rapid_offset):
            raise UserError(f"{self.inputs.name}: series.{self.measure}: rapid tests need a '{RAPID_OFFSET}'.")
        meaning = "prevalence by rapid test, less that by slide"
        return [*super().unknowns(), SeriesUnknown(RAPID_OFFSET, offset, meaning, "logit")]

    def modelled(self, values: dict[str, Any], run: PlaceRun, periods: slice) -> np.ndarray:
        by_slide = super().modelled(values, run, periods)
        if RAPID_OFFSET not in values:
            return by_slide
        return special.expit(special.logit(by_slide) + self._by_rapid_test * by_walker(values[RAPID_OFFSET]))

    def describe(self) -> str:
        count = len(self.inputs.observed(self.measure))
        return f"{count} parasite survey{'s' if count > 1 else ''} ({self.years_covered})"

    def equations(self) -> list[str]:
        lines = super().equations()
        if (offset := self.settings.rapid_offset) and self._by_rapid_test.any():
            lines.append(f"  by rapid test, logit(μ) is higher by {RAPID_OFFSET} {offset.statement()}")
        return lines
