"""The surveys of several places that a batch can use, and why it cannot use the rest."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.words import listed
from malariafit.inference.analysis import SeriesSettings
from malariafit.inference.assembly import with_size
from malariafit.inference.inputs import Inputs
from malariafit.inference.pooling.joint_surveys import JointSurvey, SurveyTerms, without_doubles
from malariafit.inference.series.survey_season import season_offsets
from malariafit.inference.series.surveys import SURVEYED
from malariafit.inference.summaries.prediction import survey_settings
from malariafit.study.batches.batch_places import BatchPlaces
from malariafit.tables.groups import Group
from malariafit.tables.observations import Observation
from malariafit.tables.population import population_for

LEAST_COVERED = 0.9  # of a survey's people must live in places that were fitted


class BatchSurveys:
    """`fitted` holds the inputs of each place that has a fit."""

    def __init__(self, batch: BatchPlaces, fitted: Mapping[str, Inputs]) -> None:
        self._batch, self._fitted = batch, fitted
        self.cautions: list[str] = []
        usable = []
        for group, row in batch.group_surveys if fitted else ():
            if cause := self._cause_against(group, row):
                self.cautions.append(f"The survey of {group.name} in {row.year} is not used, since {cause}.")
            else:
                people = {place: self._people(place, row.year) for place in group.places if place in fitted}
                usable.append(
                    JointSurvey(group.name, with_size(row, batch.analysis), people, self._offset(row, people))
                )
        self.used = without_doubles(usable, {place: inputs.surveys for place, inputs in fitted.items()})

    @cached_property
    def _any_inputs(self) -> Inputs:
        """A pooled batch's places have one model, and the same years."""
        return next(iter(self._fitted.values()))

    @cached_property
    def _settings(self) -> SeriesSettings | None:
        return self._batch.analysis.series.get(SURVEYED) or survey_settings(self._any_inputs)

    def _people(self, place: str, year: int) -> float:
        """A place's population. NaN if its tables have none, or cannot be read."""
        try:
            counts = self._batch.stored(place).measures.get("population", {})
            return float(population_for(counts, [year], "", rough=[year])[0][0])
        except UserError:
            return np.nan

    def _offset(self, row: Observation, people: Mapping[str, float]) -> float:
        season = self._settings.season if self._settings else None
        offsets = [season_offsets([row], self._fitted[place].season, season)[0] for place in people]
        return float(np.average(offsets, weights=list(people.values())))

    def _cause_against(self, group: Group, row: Observation) -> str:
        years, model = self._any_inputs.years, self._any_inputs.model
        if not self._batch.settings.pool:
            return "the batch is not pooled. Set `pool: true`"
        if not self._settings:
            return f"{model.name} does not say what a survey would find"
        if row.year not in years:
            return f"the batch covers {years[0]} to {years[-1]}. To use it, set first_year or last_year"
        people = {place: self._people(place, row.year) for place in group.places}
        if unknown := [place for place, count in people.items() if np.isnan(count)]:
            return f"it weighs places by their population, and there is none then for {listed(unknown[:5])}"
        covered = sum(count for place, count in people.items() if place in self._fitted) / sum(people.values())
        return f"the places that were fitted hold only {covered:.0%} of its people" if covered < LEAST_COVERED else ""

    @property
    def terms(self) -> SurveyTerms | None:
        if not (self.used and self._settings):
            return None
        return SurveyTerms.of(self.used, sorted(self._fitted), self._any_inputs.years, self._settings)
