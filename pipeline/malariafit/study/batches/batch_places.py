"""A batch's places, and the inputs of each."""

import re
import unicodedata
from functools import cached_property
from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError, suggest
from malariafit.base.files import digest
from malariafit.inference.analysis import analysis_from
from malariafit.inference.inputs import Inputs
from malariafit.inference.series.surveys import SURVEYED, one_test_each
from malariafit.study.batches.batch_config import BATCHES, batch_job, read_batch
from malariafit.study.job import ANALYSES, Job
from malariafit.study.stages.ingest_stage import prepare
from malariafit.tables.groups import Group, read_groups
from malariafit.tables.observations import Observation
from malariafit.tables.store import Stored, places_in, read_stored

MOST_YEARS_AWAY = 6  # from the places' own data. An older survey of them all says little of today, and slows every fit


def folder_name(place: str) -> str:
    """Safe on any file system, and the same whatever other places there are. The hash tells like names apart."""
    letters = unicodedata.normalize("NFKD", place).encode("ascii", "ignore").decode().lower()
    words = "_".join(re.findall("[a-z0-9]+", letters))[:40] or "place"
    return f"{words}-{digest(place.encode())[:10]}"


class BatchPlaces:
    """A mistake in the entry is no place's own, so it is raised here, before any fit."""

    def __init__(self, root: Path, name: str, job: Job | None = None) -> None:
        self.name, self.where = name, f"{BATCHES}: {name}"
        self.job = job or batch_job(root, name)
        self.settings, self.entry = read_batch(self.job, self.where)
        defaults = self.job.settings(ANALYSES, "defaults")
        self.analysis = analysis_from(name, defaults, self.entry | {"place": ""}, self.where, root)
        self.job.seed, data = self.analysis.seed, self.analysis.data
        self.known = places_in(self.job.track(data))
        if not self.known:
            raise UserError(f"{self.where}: data: {data} has no table with a column 'place'.")
        for place in self.settings.places or ():
            if place not in self.known:
                raise UserError(f"{self.where}: places: {data} has no {place!r}. {suggest(place, self.known)}")
        self.places = sorted(set(self.settings.places or self.known))

    def stored(self, place: str) -> Stored:
        return read_stored(self.job.root / self.analysis.data, place)

    def prepared(self, place: str) -> tuple[Inputs, list[str]]:
        """The place's inputs, and warnings about its data."""
        pooled = self._for_pooling(place) if self.settings.pool else {}
        return prepare(self.job, self.name, self.entry | pooled | {"place": place}, self.where)

    def _for_pooling(self, place: str) -> dict[str, Any]:
        """The keys of a pooled place: the measures that it has, and the years, and so knots, of the whole batch."""
        if not self._years_held.get(place):
            return {}  # its own fit will say what it lacks
        last = self.analysis.last_year or max(self._years)
        first = self.analysis.first_year or min(*self._years, last - 1)
        return {"first_year": first, "last_year": last, "observed": list(self._years_held[place]), "pooled": True}

    @cached_property
    def group_surveys(self) -> list[tuple[Group, Observation]]:
        """Each survey of several places, by slide where it used both tests."""
        groups = read_groups(self.job.root / self.analysis.data)
        surveys = ((group, [row for row in group.rows if row.measure == SURVEYED]) for group in groups)
        return [(group, row) for group, rows in surveys for row in one_test_each(rows)]

    @cached_property
    def _years(self) -> list[int]:
        """Those with any place's data, and those of the surveys of several places that lie near them."""
        own = {year for by_measure in self._years_held.values() for held in by_measure.values() for year in held}
        near = range(min(own) - MOST_YEARS_AWAY, max(own) + MOST_YEARS_AWAY + 1)
        return [*own, *(row.year for _, row in self.group_surveys if row.year in near)]

    @cached_property
    def _years_held(self) -> dict[str, dict[str, list[int]]]:
        """The years with data, by place and observed measure, among the years asked for."""
        first, last = self.analysis.first_year or 0, self.analysis.last_year or 9999
        by_place = {}
        for place in self.places:
            try:
                stored = self.stored(place)
                stored.require(self.analysis.observed)
            except UserError:
                continue
            table = stored.observations[stored.observations["year"].between(first, last)]
            years = {name: table["year"][table["measure"] == name].tolist() for name in self.analysis.observed}
            by_place[place] = {measure: held for measure, held in years.items() if held}
        return by_place
